"""From the planner's result to the recommendation."""

import math
from dataclasses import replace

import numpy as np

from fairfield.geostatistics.intervals.resampling import CONFIDENCE_LEVEL
from fairfield.plot_size.choice import Choice
from fairfield.plot_size.optimum import Optimum
from fairfield.trials.assurance import Horizon
from fairfield.trials.blocking import is_spatial
from fairfield.trials.brief import SELECTION, Brief, TrialStatus
from fairfield.trials.land import Attainable, best_in_field
from fairfield.trials.plan import TrialPlan
from fairfield.trials.planner import PlanningResult
from fairfield.trials.recommendation import (
    AskedFor,
    AsPlanned,
    AsPredicted,
    Assurance,
    BestInField,
    ChosenDesign,
    ChosenPlot,
    ExpectedGain,
    OnMoreLand,
    Recommendation,
)
from fairfield.trials.selection import genetic_gain, genetic_variance, kept
from fairfield.trials.site import Site


def of_a_plot(
    method: str, optimum: Optimum, choice: Choice, site: Site, brief: Brief
) -> Recommendation:
    """Start a recommendation from the plot and from what the user asked for."""
    field, step = site.field, site.field.step
    plot = ChosenPlot(
        method=method,
        **optimum._asdict(),
        width=optimum.units_x * step.width,
        height=optimum.units_y * step.height,
        near_smallest=choice.near[0],
        near_largest=choice.near[1],
    )
    asked = AskedFor(
        treatments=brief.treatments,
        alpha=brief.alpha,
        power=brief.power,
        assurance=brief.assurance,
        horizon=brief.horizon,
        objective_given=brief.objective_given,
        difference=brief.percent(field, brief.difference),
        absolute_difference=brief.difference if brief.absolute else math.nan,
        replications_fixed=brief.replications is not None,
        asked_layout=brief.layout,
        guard_x=brief.plot.guard[0],
        guard_y=brief.plot.guard[1],
        cost_per_plot=brief.plot.per_plot,
        cost_per_unit=brief.plot.per_unit,
        assumed=", ".join(key for key in brief.assumed if key.startswith("cost")),
    )
    area = float((site.plantable if site.strips else site.room).cells * step.area)
    return Recommendation(plot, asked, in_field=BestInField(area=area), fits=False)


def with_its_trial(
    start: Recommendation, outcome: PlanningResult, site: Site, fits: bool
) -> Recommendation:
    plan, brief = outcome.plan, outcome.brief
    trials, at, planned = plan.trials, plan.place, plan.sized.planned
    counts = np.array([plan.replications])
    most = Attainable() if fits else best_in_field(outcome.trials[0], site)
    smallest = np.multiply(*brief.plot.guarded_sides(site.plots)).min()
    return Recommendation(
        start.plot,
        replace(
            start.asked,
            asked_layout=brief.layout,
            land="field" if brief.on_field else "any",
            plain=brief.plain,
            assumed=", ".join(trials.brief.assumed),
        ),
        ChosenDesign(
            layout=trials.design.name,
            test=trials.test,
            block_x=trials.blocking.block_x[at],
            block_y=trials.blocking.block_y[at],
            analysis="spatial" if is_spatial(trials.design, brief) else "blocks",
            plots=float(round(plan.replications * trials.plots_a_count)),
            sed=math.sqrt(2 * plan.variance / plan.replications),
        ),
        _as_predicted(plan),
        Assurance(
            replications_same_season=planned.replications_same_season[at],
            replications_next_season=planned.replications_next_season[at],
            chance_same_season=trials.assurance(at, counts, Horizon.SAME_SEASON)[0],
            chance_next_season=trials.assurance(at, counts, Horizon.NEXT_SEASON)[0],
        ),
        AsPlanned(
            replications=float(plan.replications),
            difference=planned.planned_difference[at],
            absolute_difference=planned.planned_absolute_difference[at],
            cost=planned.planned_cost[at],
            area=planned.planned_area[at],
        ),
        BestInField(
            area=start.in_field.area,
            plots=float(site.plantable.cells // smallest) if brief.on_field else math.nan,
            **most._asdict(),
        ),
        _on_more_land(outcome.elsewhere),
        _expected_gain(outcome, site),
        plan_status=str(plan.status),
        fits=fits,
    )


def _as_predicted(plan: TrialPlan) -> AsPredicted:
    predicted, at = plan.sized.predicted, plan.place
    lower, upper = _replication_limits(plan)
    return AsPredicted(
        trial_status=str(predicted.status[at]),
        replications=float(predicted.replications[at]),
        replications_lower=lower,
        replications_upper=upper,
        detectable_difference=predicted.detectable_difference[at],
        cv=float(plan.trials.field.cv(plan.variance)),
        cost=predicted.cost[at],
        area=predicted.area[at],
        variance_error=plan.trials.variance_ratio.errors[at],
    )


def _on_more_land(plan: TrialPlan | None) -> OnMoreLand:
    if plan is None or plan.status != TrialStatus.OK:
        return OnMoreLand()
    area = plan.sized.planned.planned_area[plan.place]
    return OnMoreLand(float(plan.plot[0]), float(plan.plot[1]), float(plan.replications), area)


def _expected_gain(outcome: PlanningResult, site: Site) -> ExpectedGain:
    plan, brief = outcome.plan, outcome.brief
    if brief.objective != SELECTION:
        return ExpectedGain()
    genetic = genetic_variance(site, brief)
    heritability, gain = genetic_gain(plan.trials, plan.replications, genetic)
    return ExpectedGain(genetic, heritability[plan.place], float(kept(brief)), gain[plan.place])


def _replication_limits(plan: TrialPlan) -> tuple[float, float]:
    """Return the 90% limits of the replications that the plan needs."""
    trials, predicted = plan.trials, plan.sized.predicted
    if predicted.status[plan.place] != TrialStatus.OK:
        return math.nan, math.nan

    def needed(chance: float) -> float:
        factor = trials.variance_ratio.quantile(Horizon.SAME_SEASON, chance)
        return trials.required_replications(factor, trials.brief.difference)[plan.place]

    middle = float(predicted.replications[plan.place])
    return min(needed((1 - CONFIDENCE_LEVEL) / 2), middle), max(
        needed((1 + CONFIDENCE_LEVEL) / 2), middle
    )
