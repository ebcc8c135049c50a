"""Find the best plot by each method, and the trial to lay out with it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.geostatistics.intervals.resampling import Resampler
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.geostatistics.support.plot_tables import with_fixed_sides
from fairfield.plot_size.candidates import Candidates
from fairfield.plot_size.choice import direct_choice, drawn_costs
from fairfield.plot_size.journal_methods import Aim, journal_methods
from fairfield.plot_size.optimum import Optima, cost_table, optima_by_source, optimum_table
from fairfield.shared.domains.shapes import shape_from
from fairfield.shared.domains.table import mask_from
from fairfield.shared.field import Field
from fairfield.shared.lengths import metres_in
from fairfield.stages.storage.tables import Tables
from fairfield.trials.brief import SELECTION, Brief, TrialStatus
from fairfield.trials.designs import designs
from fairfield.trials.field_book import field_book, no_field_book
from fairfield.trials.land import fits_the_field, ground_for
from fairfield.trials.plan import cheapest_plot
from fairfield.trials.planner import Outcome, planned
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

_BUFFER_METRES = 5


def optimum_plots(
    tables: Tables,
    design: DesignSettings,
    bounded: bool,
    method: str,
    seed: int,
    site: str,
    traits: Mapping[str, Tables] | None = None,
) -> dict[str, pd.DataFrame]:
    """``traits`` has the tables of all that share this one's plan, by name."""
    if tables.field.shortest_strip:
        design = design.for_strips(_buffer(tables.field))
    field, brief, indices = tables.field, design.brief_on(bounded), tables["heterogeneity"]
    own, costs = site_of(tables, brief, method, seed)
    found = optima_by_source(own.room, costs, indices, brief.plot)
    trait, outcome, deciding = "", None, own
    # A difference in percent needs a mean to be a percent of. Without one there is no trial.
    if field.has_scale or brief.absolute:
        sites = {
            name: site_of(each, brief, method, seed)[0] for name, each in (traits or {}).items()
        }
        sites = {name: each for name, each in sites.items() if each.field.has_scale}
        if len(sites) > 1 and all(each.field.steps == field.steps for each in sites.values()):
            trait, outcome = for_all_traits(sites, brief)
            deciding = sites[trait]
        else:
            outcome = planned(own, brief)

    usual = designs()[outcome.brief.layout if outcome else next(iter(designs()))]
    freedom = partial(usual.error_freedom, treatments=brief.treatments)
    aim = Aim(brief.percent(field, brief.difference), brief.alpha, brief.power, freedom)
    b = indices.set_index("source").b.get(OBSERVED, math.nan)
    classical, curves, hatheway = journal_methods(
        field, tables.grid, tables["block_variances"], b, aim
    )
    found |= {(name, OBSERVED): optimum for name, optimum in classical.items()}
    made = _planned(outcome, deciding, own, found, brief)
    made["recommendation"]["deciding_trait"] = trait
    book, zones = no_field_book(), no_prescription()
    if outcome and outcome.plan.status != TrialStatus.OVER_LIMITS:
        ground = ground_for(outcome.plan, deciding)
        measured = _as_measured((traits or {}).get(trait, tables))
        book = field_book(ground, measured, outcome.brief, tables.georeference, seed, site)
        if field.shortest_strip and ground.in_field and (rates := design.rates):
            buffer = design.guard.x * field.step.width, design.guard.y * field.step.height
            edge = shape_from(tables["field_edge"])
            zones = prescription(book, buffer, edge, tables.georeference, rates)
    return made | {
        "plot_costs": costs,
        "cv_curves": curves,
        "hatheway": hatheway,
        "field_book": book,
        "prescription": zones,
    }


def _as_measured(tables: Tables) -> Field:
    """Return the field with its treatments left in, so that no fit has a part in a book's draws."""
    if not tables.field.effects:
        return tables.field
    values = tables["observations"].measured
    return replace(tables.field, mean=values.mean(), variance=values.var(ddof=0))


def _buffer(field: Field) -> int:
    """The units at each end of a strip, in which the applicator and the combine change over."""
    metres = field.step.height * (metres_in(field.length_unit) or 1.0)
    return math.ceil(_BUFFER_METRES / metres)


def site_of(tables: Tables, brief: Brief, method: str, seed: int) -> tuple[Site, pd.DataFrame]:
    """And the cost of each plot under each hypothesis."""
    field, models, room = tables.field, tables.models, tables.domain.room(tables.field.step)
    predicted = with_fixed_sides(
        tables["dispersion"], brief.plot.fixed, models, field, tables.domain, method
    )
    costs = cost_table(field, room, predicted, tables["heterogeneity"], brief.plot)
    effects = tables.get("treatment_effects")
    site = Site(
        field,
        room,
        models[COMBINED],
        Candidates.of(costs[costs.hypothesis == COMBINED]),
        Resampler(tables["spectra"], COMBINED, seed),
        np.log(tables["seasons"].relative_variance.to_numpy()),
        tables.grid,
        math.nan if effects is None else effects.genetic_variance.mean(),
        mask_from(field, tables["strip_land"]) if field.shortest_strip else None,
    )
    return site, costs


def _planned(
    outcome: Outcome | None, deciding: Site, own: Site, found: Optima, brief: Brief
) -> dict[str, pd.DataFrame]:
    direct = direct_choice(own.plots, own.field, brief.plot)
    drawn = drawn_costs(own.plots, own.resampler, brief.plot)
    found = found | {("direct_search", COMBINED): direct.optimum(drawn, brief.plot)}
    plan, trials = (outcome.plan, outcome.trials) if outcome else (None, [])
    objective, choice = "direct_search", direct
    if plan:
        found["cheapest_trial", COMBINED] = cheapest_plot(trials[0], deciding.resampler)
        choice, searched = plan.choice, plan.choice.plots is not plan.trials.plots
        objective = "direct_search" if searched else "cheapest_trial"
        if brief.objective == SELECTION or deciding is not own:
            objective = SELECTION if brief.objective == SELECTION else objective
            found[objective, COMBINED] = choice.optimum(None, brief.plot)
    best = of_a_plot(objective, found[objective, COMBINED], choice, deciding, brief)
    if outcome:
        best = with_its_trial(best, outcome, deciding, fits_the_field(outcome.plan, deciding))
    return {
        "optimum_plots": optimum_table(found, own.field, recommended=(objective, COMBINED)),
        "recommendation": best.to_frame(),
        "designs": design_table(trials, plan),
        "scenarios": scenario_table(deciding.plots, trials),
        "assurance": assurance_table(plan),
        "layouts": rival_table(outcome, deciding),
        "precision": precision_table(outcome, deciding),
    }
