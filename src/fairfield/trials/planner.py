"""From a brief to the one plan: which design, and on which land."""

from dataclasses import dataclass, replace

from fairfield.trials.brief import BEST, SELECTION, Brief, TrialStatus
from fairfield.trials.design import Design
from fairfield.trials.designs import designs
from fairfield.trials.frames import frame_objection
from fairfield.trials.land import fits_the_field
from fairfield.trials.plan import Plan, plans_for
from fairfield.trials.power import TESTS
from fairfield.trials.selection import gain_of, genetic_variance, selection_plan
from fairfield.trials.site import Site
from fairfield.trials.sizing import Trials, trials_of

# A less usual design must do this much better than the one before it.
_WORTH = 1.02
# Where two replications do not fit, `best` tries these in turn.
_FEWER = (1.75, 1.5, 1.25, 1.1, 1)


@dataclass(frozen=True)
class Outcome:
    """The ``plan``, and the ``trials`` to tabulate beside it, its own first.

    ``rivals`` are the plans of the designs that were compared. ``elsewhere`` is what the target
    would take, where the field is too small for it.
    """

    plan: Plan
    trials: list[Trials]
    rivals: list[Plan]
    elsewhere: Plan | None = None

    @property
    def brief(self) -> Brief:
        return self.trials[0].brief


def objection(brief: Brief) -> str:
    """Why no layout can meet the brief, and the nearest that can be met; or nothing."""
    asked = designs().values() if brief.layout == BEST else [designs()[brief.layout]]
    found = [each.objection(brief) or frame_objection(each, brief) for each in asked]
    return found[0] if all(found) else ""


def planned(site: Site, brief: Brief) -> Outcome:
    """On any land too, a plan that fails both the field and the target yields to one that fits."""
    outcome = _best(site, brief)
    if brief.on_field:
        short = outcome.plan.status != TrialStatus.OK
        return replace(outcome, elsewhere=_unbounded(site, outcome.brief)) if short else outcome
    fails_both = outcome.plan.status == TrialStatus.LIMITED and not fits_the_field(
        outcome.plan, site
    )
    if fails_both and not brief.max_area:
        fitting = planned(site, replace(brief, on_field=True))
        return outcome if fitting.plan.status == TrialStatus.OVER_LIMITS else fitting
    return outcome


def _unbounded(site: Site, brief: Brief) -> Plan | None:
    if brief.objective == SELECTION:
        return None
    free = replace(brief, on_field=False, max_area=None, max_cost=None, frame=(None, None))
    design = designs()[brief.layout]
    if len(design.counts(brief)) == 1:
        free = replace(free, layout=BEST, block=None, block_size=None)
    return _best(site, replace(free, replications=None, objective="cheapest_trial")).plan


def _best(site: Site, brief: Brief) -> Outcome:
    if brief.layout != BEST:
        return _under(designs()[brief.layout], site, brief)
    outcomes = _suitable(site, brief, whole=(brief.replications or 2) >= 2)
    for count in () if brief.replications else _FEWER:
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
        rivals.insert(0, _under(rivals[0].trials.design, site, replace(brief, spatial=False)).plan)
    return replace(chosen, rivals=rivals)


def _suitable(site: Site, brief: Brief, whole: bool) -> list[Outcome]:
    possible = [
        design
        for design in designs().values()
        if design.rank is not None
        and (len(design.counts(brief)) > 1) == whole
        and not (design.objection(brief) or frame_objection(design, brief))
    ]
    suitable = [design for design in possible if design.suits(brief, site.strips)]
    return [_under(design, site, brief) for design in suitable or possible[:1]]


def _under(design: Design, site: Site, brief: Brief) -> Outcome:
    """A plain brief has its tables under both textbook designs."""
    brief = replace(brief, layout=design.name)
    others = [each for each in designs().values() if each.textbook and each is not design]
    found = [trials_of(each, site, brief) for each in (design, *others * brief.plain)]
    tests = sorted(TESTS, key=lambda test: test != brief.test)
    trials = [replace(each, test=test) for each in found if each for test in tests]
    if brief.objective == SELECTION:
        plan = selection_plan(trials[0], genetic_variance(site, brief))
    else:
        [plan] = plans_for(site.plots, trials, [brief.difference])
    return Outcome(plan, trials, [plan])


def merit(plan: Plan, site: Site) -> tuple[int, float, float]:
    """Lower is better: whether it meets the brief, what matters most, and what breaks a tie."""
    brief, standing = plan.trials.brief, list(TrialStatus).index(plan.status)
    if brief.objective == SELECTION:
        found = gain_of(plan.trials, plan.replications, genetic_variance(site, brief))
        return standing, 1 / found.heritability[plan.place], plan.cost
    shortfall = plan.detects / brief.gap(site.field, brief.difference)
    return (
        (standing, plan.cost, shortfall)
        if plan.status == TrialStatus.OK
        else (standing, shortfall**2, plan.cost)
    )


def is_better(plan: Plan, than: Plan, site: Site) -> bool:
    """A layout that is made for the analysis need only be as good."""
    (standing, *own), (other, *theirs) = merit(plan, site), merit(than, site)
    if standing != other:
        return standing < other
    margin = 1 - 1e-9 if plan.trials.design.spatial else _WORTH
    return own[0] * margin < theirs[0] or (own[0] <= theirs[0] and own[1] * margin < theirs[1])
