"""The whole plan for a trial: its plot, design, replications, field book and prescription."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.plot_size.choice import direct_choice, drawn_costs
from fairfield.plot_size.optimum import optimum_table
from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import FACTOR, in_order
from fairfield.shared.record import Record
from fairfield.shared.results import Result
from fairfield.trials.analysis.harvest_building import without_fillers
from fairfield.trials.brief import SELECTION, Brief, TrialStatus
from fairfield.trials.field_book import COLUMNS, field_book, no_field_book
from fairfield.trials.guidance_lines import guidance_lines, no_guidance_lines
from fairfield.trials.land import fits_the_field, ground_for
from fairfield.trials.plan import cheapest_plot
from fairfield.trials.planner import PlanningResult, merit, planned
from fairfield.trials.prescription import Rates, no_prescription, prescription
from fairfield.trials.recommendation import Recommendation
from fairfield.trials.recommending import of_a_plot, with_its_trial
from fairfield.trials.replication_table import replication_table
from fairfield.trials.site import Site
from fairfield.trials.tables import (
    assurance_table,
    design_table,
    precision_table,
    rival_table,
    scenario_table,
)


@dataclass(frozen=True)
class Placement:
    """How a plan is put on the ground: its coordinates, and the draws of its randomization.

    Sites of one size are randomized alike unless they differ in ``name``. Strips get a
    prescription of any ``rates``, within the field's ``edge``.
    """

    georeference: Georeference
    seed: int
    name: str = ""
    rates: Rates | None = None
    edge: Shape | None = None


@dataclass(frozen=True)
class PlannedTrial(Result):
    """The ``recommendation``, with the plans that it was chosen from and the files to plant by."""

    recommendation: Recommendation
    plan_optima: pd.DataFrame
    designs: pd.DataFrame
    scenarios: pd.DataFrame
    assurance: pd.DataFrame
    layouts: pd.DataFrame
    precision: pd.DataFrame
    field_book: pd.DataFrame
    prescription: pd.DataFrame
    guidance_lines: pd.DataFrame
    replications: pd.DataFrame

    @property
    def doubt(self) -> str:
        return self.recommendation.doubt


def plan_trial(
    site: Site, brief: Brief, placement: Placement, traits: Mapping[str, Site] | None = None
) -> PlannedTrial:
    """Plan a trial on a site. ``traits`` has every trait that shares the plan, by name."""
    trait, outcome, deciding = "", None, site
    # A difference in percent needs a mean to be a percent of. Without one there is no trial.
    if site.field.has_scale or brief.absolute:
        sites = {name: each for name, each in (traits or {}).items() if each.field.has_scale}
        if len(sites) > 1 and all(each.field.steps == site.field.steps for each in sites.values()):
            trait, outcome = _for_all_traits(sites, brief)
            deciding = sites[trait]
        else:
            outcome = planned(site, brief)
    best, optima = _recommended(outcome, deciding, site, brief)
    plan, trials = (outcome.plan, outcome.trials) if outcome else (None, [])
    book, zones, lines = no_field_book(), no_prescription(), no_guidance_lines()
    if outcome and outcome.plan.status != TrialStatus.OVER_LIMITS:
        where, ground = placement.georeference, ground_for(outcome.plan, deciding)
        draws = placement.seed, placement.name
        book = field_book(ground, deciding.as_measured, outcome.brief, where, *draws, site.strips)
        step, guard = site.field.step, brief.plot.guard
        buffer = guard[0] * step.width, guard[1] * step.height
        if "outline" in book:
            lines = guidance_lines(book, buffer, site.machinery.boom, where)
        if "outline" in book and placement.rates:
            zones = prescription(book, buffer, placement.edge, where, placement.rates)
    return PlannedTrial(
        replace(best, deciding_trait=trait),
        optima,
        design_table(trials, plan),
        scenario_table(deciding.plots, trials),
        assurance_table(plan),
        rival_table(outcome, deciding),
        precision_table(outcome, deciding),
        book,
        zones,
        lines,
        replication_table(None if brief.objective == SELECTION else plan, deciding),
    )


def _recommended(
    outcome: PlanningResult | None, deciding: Site, own: Site, brief: Brief
) -> tuple[Recommendation, pd.DataFrame]:
    """Return the recommendation, and the table of the optimum plot under each objective."""
    direct = direct_choice(own.plots, own.field, brief.plot)
    drawn = drawn_costs(own.plots, own.bootstrap, brief.plot)
    found = {("direct_search", COMBINED): direct.optimum(drawn, brief.plot)}
    objective, choice = "direct_search", direct
    if outcome:
        plan = outcome.plan
        found["cheapest_trial", COMBINED] = cheapest_plot(outcome.trials[0], deciding.bootstrap)
        choice, searched = plan.choice, plan.choice.plots is not plan.trials.plots
        objective = "direct_search" if searched else "cheapest_trial"
        if brief.objective == SELECTION or deciding is not own:
            objective = SELECTION if brief.objective == SELECTION else objective
            found[objective, COMBINED] = choice.optimum(None, brief.plot)
    best = of_a_plot(objective, found[objective, COMBINED], choice, deciding, brief)
    if outcome:
        best = with_its_trial(best, outcome, deciding, fits_the_field(outcome.plan, deciding))
    return best, optimum_table(found, own.field, recommended=(objective, COMBINED))


def _for_all_traits(sites: Mapping[str, Site], brief: Brief) -> tuple[str, PlanningResult]:
    """Return the deciding trait and its plan. Each trait's own plot and design is tried on all."""
    own = {name: planned(site, brief) for name, site in sites.items()}
    options = []
    for plot, layout in dict.fromkeys((each.plan.plot, each.brief.layout) for each in own.values()):
        fixed = next(each.brief for each in own.values() if each.brief.layout == layout)
        tried = {name: planned(_only(site, plot), fixed) for name, site in sites.items()}
        worst = max(tried, key=lambda name: merit(tried[name].plan, sites[name]))
        options.append((merit(tried[worst].plan, sites[worst]), worst, tried[worst]))
    _, trait, outcome = min(options, key=lambda option: option[0])
    same = (
        outcome.plan.plot == own[trait].plan.plot
        and outcome.brief.layout == own[trait].brief.layout
    )
    return trait, own[trait] if same else outcome


def _only(site: Site, plot: tuple[int, int]) -> Site:
    plots = site.plots
    own = (plots.units_x == plot[0]) & (plots.units_y == plot[1])
    return replace(site, plots=plots.taken(own)) if own.any() else site


def treatments_to_repeat(harvest: pd.DataFrame) -> list[str] | dict[str, list[str]]:
    """Return the treatments of a harvested trial, by factor if they are a complete factorial."""
    planted = without_fillers(harvest, Record())
    names = in_order(list(planted.treatment.unique()))
    levels = {
        key: in_order(list(planted[key].unique())) for key in planted if key.startswith(FACTOR)
    }
    factors = {key.removeprefix(FACTOR): own for key, own in levels.items() if len(own) > 1}
    nameable = not any(name.casefold() in COLUMNS for name in factors)
    if len(names) > limits.PLANNED_TREATMENTS:
        return []
    complete = len(factors) > 1 and math.prod(map(len, factors.values())) == len(names)
    return factors if complete and nameable else names
