"""The one recommendation for a trial: the row of its table, as a record."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from fairfield.geostatistics.intervals.resampling import CONFIDENCE_LEVEL
from fairfield.plot_size.choice import Choice
from fairfield.plot_size.optimum import Optimum
from fairfield.trials.assurance import Horizon
from fairfield.trials.blocking import is_spatial
from fairfield.trials.brief import SELECTION, Brief, TrialStatus
from fairfield.trials.land import Attainable, best_in_field
from fairfield.trials.plan import TrialPlan
from fairfield.trials.planner import PlanningResult
from fairfield.trials.selection import genetic_gain, genetic_variance, kept
from fairfield.trials.site import Site
from fairfield.trials.spaces import Shape

_NONE = math.nan


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """The recommended plot and trial. `columns.toml` describes each field.

    With no trial, only the fields of the plot are known. A column that older results lack takes its
    default here.
    """

    method: str
    units: float
    units_x: float
    units_y: float
    units_lower: float
    units_upper: float
    status: str
    note: str
    width: float
    height: float
    layout: str = ""
    test: str = ""
    plan_status: str = ""
    trial_status: str = ""
    near_smallest: float = _NONE
    near_largest: float = _NONE
    block_x: float = _NONE
    block_y: float = _NONE
    replications: float = _NONE
    detectable_difference: float = _NONE
    cv: float = _NONE
    cost: float = _NONE
    area: float = _NONE
    replications_lower: float = _NONE
    replications_upper: float = _NONE
    replications_same_season: float = _NONE
    replications_next_season: float = _NONE
    planned_replications: float = _NONE
    planned_difference: float = _NONE
    planned_absolute_difference: float = _NONE
    planned_cost: float = _NONE
    planned_area: float = _NONE
    chance_same_season: float = _NONE
    chance_next_season: float = _NONE
    field_area: float = _NONE
    field_units_x: float = _NONE
    field_units_y: float = _NONE
    field_replications: float = _NONE
    field_difference: float = _NONE
    field_absolute_difference: float = _NONE
    variance_error: float = _NONE
    fits: bool | None = None
    treatments: int = 0
    alpha: float = _NONE
    power: float = _NONE
    assurance: float = _NONE
    horizon: str = ""
    objective_given: bool = False
    difference: float = _NONE
    absolute_difference: float = _NONE
    replications_fixed: bool = False
    asked_layout: str = ""
    guard_x: int = 0
    guard_y: int = 0
    cost_per_plot: float = _NONE
    cost_per_unit: float = _NONE
    assumed: str = ""
    doubt: str = ""
    analysis: str = "blocks"
    land: str = "any"
    plain: bool = True
    plots: float = _NONE
    sed: float = _NONE
    target_units_x: float = _NONE
    target_units_y: float = _NONE
    target_replications: float = _NONE
    target_area: float = _NONE
    field_plots: float = _NONE
    genetic_variance: float = _NONE
    heritability: float = _NONE
    kept: float = _NONE
    gain: float = _NONE
    deciding_trait: str = ""

    @property
    def block(self) -> Shape | None:
        return (int(self.block_x), int(self.block_y)) if self.block_x > 0 else None

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(self)])

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Recommendation":
        row = frame.to_dict("records")[0]
        return cls(**{key: row[key] for key in cls.__dataclass_fields__ if key in row})


def of_a_plot(
    method: str, optimum: Optimum, choice: Choice, site: Site, brief: Brief
) -> Recommendation:
    """Start a recommendation from the plot and from what the user asked for."""
    field, step = site.field, site.field.step
    return Recommendation(
        method=method,
        **optimum._asdict(),
        width=optimum.units_x * step.width,
        height=optimum.units_y * step.height,
        near_smallest=choice.near[0],
        near_largest=choice.near[1],
        field_area=float((site.plantable if site.strips else site.room).cells * step.area),
        fits=False,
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


def with_its_trial(
    plot: Recommendation, outcome: PlanningResult, site: Site, fits: bool
) -> Recommendation:
    plan, brief = outcome.plan, outcome.brief
    trials, at, (predicted, planned) = plan.trials, plan.place, plan.sized
    counts, most = (
        np.array([plan.replications]),
        Attainable() if fits else best_in_field(outcome.trials[0], site),
    )
    lower, upper = _replication_limits(plan)
    smallest = np.multiply(*brief.plot.guarded_sides(site.plots)).min()
    return replace(
        _with_its_target(_with_its_gain(plot, outcome, site), outcome.elsewhere),
        layout=trials.design.name,
        test=trials.test,
        plan_status=str(plan.status),
        trial_status=str(predicted.status[at]),
        block_x=trials.blocking.block_x[at],
        block_y=trials.blocking.block_y[at],
        replications=float(predicted.replications[at]),
        detectable_difference=predicted.detectable_difference[at],
        cv=float(trials.field.cv(plan.variance)),
        cost=predicted.cost[at],
        area=predicted.area[at],
        replications_lower=lower,
        replications_upper=upper,
        replications_same_season=planned.replications_same_season[at],
        replications_next_season=planned.replications_next_season[at],
        planned_replications=float(plan.replications),
        planned_difference=planned.planned_difference[at],
        planned_absolute_difference=planned.planned_absolute_difference[at],
        planned_cost=planned.planned_cost[at],
        planned_area=planned.planned_area[at],
        chance_same_season=trials.assurance(at, counts, Horizon.SAME_SEASON)[0],
        chance_next_season=trials.assurance(at, counts, Horizon.NEXT_SEASON)[0],
        field_units_x=most.units_x,
        field_units_y=most.units_y,
        field_replications=most.replications,
        field_difference=most.difference,
        field_absolute_difference=most.absolute_difference,
        variance_error=trials.variance_ratio.errors[at],
        fits=fits,
        asked_layout=brief.layout,
        analysis="spatial" if is_spatial(trials.design, brief) else "blocks",
        land="field" if brief.on_field else "any",
        plain=brief.plain,
        plots=float(round(plan.replications * trials.plots_a_count)),
        sed=math.sqrt(2 * plan.variance / plan.replications),
        field_plots=float(site.plantable.cells // smallest) if brief.on_field else math.nan,
        assumed=", ".join(trials.brief.assumed),
    )


def _with_its_target(plot: Recommendation, plan: TrialPlan | None) -> Recommendation:
    if plan is None or plan.status != TrialStatus.OK:
        return plot
    return replace(
        plot,
        target_units_x=float(plan.plot[0]),
        target_units_y=float(plan.plot[1]),
        target_replications=float(plan.replications),
        target_area=plan.sized.planned.planned_area[plan.place],
    )


def _with_its_gain(plot: Recommendation, outcome: PlanningResult, site: Site) -> Recommendation:
    plan, brief = outcome.plan, outcome.brief
    if brief.objective != SELECTION:
        return plot
    genetic = genetic_variance(site, brief)
    heritability, gain = (
        each[plan.place] for each in genetic_gain(plan.trials, plan.replications, genetic)
    )
    return replace(
        plot,
        genetic_variance=genetic,
        heritability=heritability,
        gain=gain,
        kept=float(kept(brief)),
    )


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
