"""Choosing the plan for a brief: which design, and on which land."""

import math
from dataclasses import dataclass, replace

from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.trials.brief import BEST, SELECTION, Brief, TrialStatus
from fairfield.trials.design import Design
from fairfield.trials.designs import designs
from fairfield.trials.frames import frame_objection
from fairfield.trials.land import fits_the_field
from fairfield.trials.plan import TrialPlan, plans_for
from fairfield.trials.power import TESTS
from fairfield.trials.selection import genetic_gain, genetic_variance, selection_plan
from fairfield.trials.site import Site
from fairfield.trials.sizing import Trials, trials_of

# A less usual design must do this much better than the one before it.
_MIN_GAIN = 1.02
# Where two replications do not fit, `best` tries these in turn.
_PARTIAL_REPLICATIONS = (1.75, 1.5, 1.25, 1.1, 1)


@dataclass(frozen=True)
class PlanningResult:
    """The chosen ``plan``, and the ``trials`` to tabulate beside it, its own first.

    ``rivals`` are the plans of the designs that were compared. ``elsewhere`` is what the target
    would take, where the field is too small for it.
    """

    plan: TrialPlan
    trials: list[Trials]
    rivals: list[TrialPlan]
    elsewhere: TrialPlan | None = None

    @property
    def brief(self) -> Brief:
        return self.trials[0].brief


def objection(brief: Brief) -> str:
    """Return why no design can meet the brief, and the nearest that can be met; or nothing."""
    ranked = [each for each in designs().values() if each.rank is not None]
    asked = ranked if brief.layout == BEST else [designs()[brief.layout]]
    if brief.block_size:
        # The reason to give is that of a design with incomplete blocks.
        asked.sort(key=lambda each: each.textbook)
    # A trial over the land or the budget gets that as its answer, and is never laid out.
    laid_out = not (brief.on_field or brief.max_area or brief.max_cost)
    plots = brief.treatments * (brief.replications or 0)
    found = [
        each.objection(brief)
        or frame_objection(each, brief)
        or (_size_objection(each, brief, plots) if laid_out else "")
        for each in asked
    ]
    return found[0] if all(found) else ""


def _size_objection(design: Design, brief: Brief, plots: float) -> str:
    """Return why a trial has too many plots to lay out; or nothing."""
    limit = limits.OPTIMIZED_PLOTS if design.optimized else limits.PLANNED_PLOTS
    columns, rows = brief.frame
    if columns and rows:
        plots, cause = columns * rows, "`design.rows` and `design.columns` make"
        mend = "Give fewer rows or columns"
    else:
        key = "replications" if brief.replications else "max_replications"
        verb = "make" if brief.replications else "(as planned for the target) make"
        count = math.ceil(plots / brief.treatments)
        cause = f"{brief.treatments:,} `design.treatments` in {count:,} replications {verb}"
        mend = f"Give `design.{key}: {limit // brief.treatments}` or fewer, or fewer treatments"
    if plots <= limit:
        return ""
    return f"{cause} {plots:,.0f} plots, and the limit for {design.label} is {limit:,}. {mend}."


def planned(site: Site, brief: Brief) -> PlanningResult:
    """Return the plan for a brief, or refuse one with too many plots to lay out."""
    outcome = _on_suitable_land(site, brief)
    plan, design = outcome.plan, designs()[outcome.brief.layout]
    plots = plan.trials.plots_a_count * plan.replications
    if plan.status != TrialStatus.OVER_LIMITS and (
        problem := _size_objection(design, brief, plots)
    ):
        raise InputError(problem)
    return outcome


def _on_suitable_land(site: Site, brief: Brief) -> PlanningResult:
    """Return the best plan, or one that fits the field if that misses both field and target."""
    outcome = _best(site, brief)
    if brief.on_field:
        short = outcome.plan.status != TrialStatus.OK
        return replace(outcome, elsewhere=_unbounded(site, outcome.brief)) if short else outcome
    fails_both = outcome.plan.status == TrialStatus.LIMITED and not fits_the_field(
        outcome.plan, site
    )
    if fails_both and not brief.max_area:
        fitting = _on_suitable_land(site, replace(brief, on_field=True))
        return outcome if fitting.plan.status == TrialStatus.OVER_LIMITS else fitting
    return outcome


def _unbounded(site: Site, brief: Brief) -> TrialPlan | None:
    if brief.objective == SELECTION:
        return None
    free = replace(brief, on_field=False, max_area=None, max_cost=None, frame=(None, None))
    design = designs()[brief.layout]
    if len(design.counts(brief)) == 1:
        free = replace(free, layout=BEST, block=None, block_size=None)
    return _best(site, replace(free, replications=None, objective="cheapest_trial")).plan


def _best(site: Site, brief: Brief) -> PlanningResult:
    if brief.layout != BEST:
        return _with_design(designs()[brief.layout], site, brief)
    outcomes = _suitable(site, brief, whole=(brief.replications or 2) >= 2)
    for count in () if brief.replications else _PARTIAL_REPLICATIONS:
        if any(each.plan.status != TrialStatus.OVER_LIMITS for each in outcomes):
            break
        fewer = _suitable(site, replace(brief, replications=count), whole=False)
        outcomes = [
            each for each in fewer if each.plan.status != TrialStatus.OVER_LIMITS
        ] or outcomes
    chosen = outcomes[0]
    for other in outcomes[1:]:
        chosen = other if is_better(other.plan, chosen.plan, site) else chosen
    rivals = [each.plan for each in outcomes]
    if brief.spatial and rivals[0].trials.design.textbook:
        rivals.insert(
            0, _with_design(rivals[0].trials.design, site, replace(brief, spatial=False)).plan
        )
    return replace(chosen, rivals=rivals)


def _suitable(site: Site, brief: Brief, whole: bool) -> list[PlanningResult]:
    possible = [
        design
        for design in designs().values()
        if design.rank is not None
        and (len(design.counts(brief)) > 1) == whole
        and not (design.objection(brief) or frame_objection(design, brief))
    ]
    suitable = [design for design in possible if design.suits(brief, site.strips)]
    return [_with_design(design, site, brief) for design in suitable or possible[:1]]


def _with_design(design: Design, site: Site, brief: Brief) -> PlanningResult:
    """Return the plan with one design. A plain brief has tables for both textbook designs."""
    brief = replace(brief, layout=design.name)
    others = [each for each in designs().values() if each.textbook and each is not design]
    found = [trials_of(each, site, brief) for each in (design, *others * brief.plain)]
    tests = sorted(TESTS, key=lambda test: test != brief.test)
    trials = [replace(each, test=test) for each in found if each for test in tests]
    if brief.objective == SELECTION:
        plan = selection_plan(trials[0], genetic_variance(site, brief))
    else:
        [plan] = plans_for(site.plots, trials, [brief.difference])
    return PlanningResult(plan, trials, [plan])


def merit(plan: TrialPlan, site: Site) -> tuple[int, float, float]:
    """Return a key to sort plans by, lowest first: status, main criterion, and tie-breaker."""
    brief, standing = plan.trials.brief, list(TrialStatus).index(plan.status)
    if brief.objective == SELECTION:
        found = genetic_gain(plan.trials, plan.replications, genetic_variance(site, brief))
        return standing, 1 / found.heritability[plan.place], plan.cost
    shortfall = plan.detectable_difference / brief.gap(site.field, brief.difference)
    return (
        (standing, plan.cost, shortfall)
        if plan.status == TrialStatus.OK
        else (standing, shortfall**2, plan.cost)
    )


def is_better(plan: TrialPlan, than: TrialPlan, site: Site) -> bool:
    """Return whether a plan beats another by a margin. A spatial layout need only be as good."""
    (standing, *own), (other, *theirs) = merit(plan, site), merit(than, site)
    if standing != other:
        return standing < other
    margin = 1 - 1e-9 if plan.trials.design.spatial else _MIN_GAIN
    return own[0] * margin < theirs[0] or (own[0] <= theirs[0] and own[1] * margin < theirs[1])
