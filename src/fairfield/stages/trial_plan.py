"""Plan the trial: its plot, design and replications, its field book and its prescription."""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from fairfield.config.design import MAX_TREATMENTS, DesignSettings
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.keys.source import Source
from fairfield.plot_size.choice import direct_choice, drawn_costs
from fairfield.plot_size.optimum import optimum_table
from fairfield.shared.domains.shapes import shape_from
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.labels import FACTOR, in_order
from fairfield.shared.record import Record
from fairfield.stages.harvest import without_fillers
from fairfield.stages.site import design_on, site_of
from fairfield.storage.tables import Tables
from fairfield.trials.brief import SELECTION, Brief, TrialStatus
from fairfield.trials.field_book import COLUMNS, field_book, no_field_book
from fairfield.trials.guidance_lines import guidance_lines, no_guidance_lines
from fairfield.trials.land import fits_the_field, ground_for
from fairfield.trials.plan import cheapest_plot
from fairfield.trials.planner import PlanningResult, planned
from fairfield.trials.prescription import no_prescription, prescription
from fairfield.trials.recommendation import of_a_plot, with_its_trial
from fairfield.trials.site import Site
from fairfield.trials.tables import (
    assurance_table,
    design_table,
    precision_table,
    rival_table,
    scenario_table,
)
from fairfield.trials.traits import for_all_traits


def trial_plan(
    tables: Tables,
    design: DesignSettings,
    source: Source,
    follows_a_harvest: bool,
    bounded: bool,
    method: str,
    seed: int,
    site: str,
    traits: Mapping[str, Tables] | None = None,
) -> dict[str, pd.DataFrame]:
    """Plan the trial. ``traits`` has the tables of all the series that share the plan, by name."""
    if follows_a_harvest and (entries := _entries_of(tables["observations"])):
        design = design.with_treatments(entries)
    if objection := design.objection_for(source):
        raise InputError(objection)
    field, design = tables.field, design_on(tables.field, design)
    brief, traits = design.brief_on(bounded), traits or {}
    own = site_of(tables, brief.plot, method, seed)
    trait, outcome, deciding = "", None, own
    # A difference in percent needs a mean to be a percent of. Without one there is no trial.
    if field.has_scale or brief.absolute:
        sites = {name: site_of(each, brief.plot, method, seed) for name, each in traits.items()}
        sites = {name: each for name, each in sites.items() if each.field.has_scale}
        if len(sites) > 1 and all(each.field.steps == field.steps for each in sites.values()):
            trait, outcome = for_all_traits(sites, brief)
            deciding = sites[trait]
        else:
            outcome = planned(own, brief)
    made = _planned(outcome, deciding, own, brief)
    made["recommendation"]["deciding_trait"] = trait
    book, zones, lines = no_field_book(), no_prescription(), no_guidance_lines()
    if outcome and outcome.plan.status != TrialStatus.OVER_LIMITS:
        ground = ground_for(outcome.plan, deciding)
        measured = _as_measured(traits.get(trait, tables))
        book = field_book(ground, measured, outcome.brief, tables.georeference, seed, site)
        buffer = design.guard.x * field.step.width, design.guard.y * field.step.height
        if "outline" in book:
            lines = guidance_lines(book, buffer, field, tables.georeference)
        if "outline" in book and (rates := design.rates):
            edge = shape_from(tables["field_edge"])
            zones = prescription(book, buffer, edge, tables.georeference, rates)
    return made | {"field_book": book, "prescription": zones, "guidance_lines": lines}


def _entries_of(harvest: pd.DataFrame) -> list[str] | dict[str, list[str]]:
    """Return the treatments of a harvested trial, by factor if they are a complete factorial."""
    planted = without_fillers(harvest, Record())
    names = in_order(list(planted.treatment.unique()))
    levels = {
        key: in_order(list(planted[key].unique())) for key in planted if key.startswith(FACTOR)
    }
    factors = {key.removeprefix(FACTOR): own for key, own in levels.items() if len(own) > 1}
    nameable = not any(name.casefold() in COLUMNS for name in factors)
    if len(names) > MAX_TREATMENTS:
        return []
    complete = len(factors) > 1 and math.prod(map(len, factors.values())) == len(names)
    return factors if complete and nameable else names


def _as_measured(tables: Tables) -> Field:
    """Return the field with its treatments left in, so that no fit has a part in a book's draws."""
    if not tables.field.effects:
        return tables.field
    values = tables["observations"].measured
    return replace(tables.field, mean=values.mean(), variance=values.var(ddof=0))


def _planned(
    outcome: PlanningResult | None, deciding: Site, own: Site, brief: Brief
) -> dict[str, pd.DataFrame]:
    direct = direct_choice(own.plots, own.field, brief.plot)
    drawn = drawn_costs(own.plots, own.bootstrap, brief.plot)
    found = {("direct_search", COMBINED): direct.optimum(drawn, brief.plot)}
    plan, trials = (outcome.plan, outcome.trials) if outcome else (None, [])
    objective, choice = "direct_search", direct
    if plan:
        found["cheapest_trial", COMBINED] = cheapest_plot(trials[0], deciding.bootstrap)
        choice, searched = plan.choice, plan.choice.plots is not plan.trials.plots
        objective = "direct_search" if searched else "cheapest_trial"
        if brief.objective == SELECTION or deciding is not own:
            objective = SELECTION if brief.objective == SELECTION else objective
            found[objective, COMBINED] = choice.optimum(None, brief.plot)
    best = of_a_plot(objective, found[objective, COMBINED], choice, deciding, brief)
    if outcome:
        best = with_its_trial(best, outcome, deciding, fits_the_field(outcome.plan, deciding))
    return {
        "plan_optima": optimum_table(found, own.field, recommended=(objective, COMBINED)),
        "recommendation": best.to_frame(),
        "designs": design_table(trials, plan),
        "scenarios": scenario_table(deciding.plots, trials),
        "assurance": assurance_table(plan),
        "layouts": rival_table(outcome, deciding),
        "precision": precision_table(outcome, deciding),
    }
