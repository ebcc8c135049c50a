"""Find the best plot by each method, and the trial to lay out with it."""

import math

import numpy as np
import pandas as pd

from fairfield.config.sections import DesignSettings
from fairfield.domains.room import Room
from fairfield.intervals.resampling import Resampler
from fairfield.models.hypothesis import COMBINED, OBSERVED
from fairfield.plot_design.brief import Brief, TrialStatus
from fairfield.plot_design.field_book import field_book, no_field_book
from fairfield.plot_design.journal_methods import journal_methods
from fairfield.plot_design.land import best_in_field, ground_for
from fairfield.plot_design.optimum import cost_table, optima_by_source
from fairfield.plot_design.plan import direct_choice, every_trial, plans_for
from fairfield.plot_design.recommendation import (
    assurance_table,
    design_table,
    facts_of,
    optimum_table,
    recommendation_table,
    scenario_table,
)
from fairfield.results.tables import Tables
from fairfield.support.plot_tables import with_fixed_sides


def optimum_plots(
    tables: Tables, design: DesignSettings, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    field, models, brief = tables.field, tables.models, design.brief
    room, indices = tables.domain.room(field.step), tables["heterogeneity"]
    predicted = with_fixed_sides(
        tables["dispersion"], brief.fixed, models, field, tables.domain, method
    )
    costs = cost_table(field, room, predicted, indices, brief)
    b = indices.set_index("source").b.get(OBSERVED, math.nan)
    classical, curves, hatheway = journal_methods(
        field, tables.grid, tables["block_variances"], b, brief
    )
    found = optima_by_source(room, costs, indices, brief)
    found |= {(name, OBSERVED): optimum for name, optimum in classical.items()}
    plots = costs[costs.hypothesis == COMBINED].reset_index(drop=True)
    others = {"plot_costs": costs, "cv_curves": curves, "hatheway": hatheway}
    return others | _planned(tables, plots, found, room, brief, seed)


def _planned(
    tables: Tables, plots: pd.DataFrame, found: dict, room: Room, brief: Brief, seed: int
) -> dict[str, pd.DataFrame]:
    """A difference in percent needs a mean to be a percent of. Without one there is no trial."""
    field, resampler = tables.field, Resampler(tables["spectra"], COMBINED, seed)
    direct, trials, plan = direct_choice(plots, field, brief), [], None
    facts, book = direct.near | {"field_area": room.cells * field.step.area}, no_field_book()
    if field.has_scale or brief.absolute:
        seasons = np.log(tables["seasons"].relative_variance.to_numpy())
        trials = every_trial(plots, tables.models[COMBINED], field, room, brief, resampler, seasons)
        [plan] = plans_for(plots, trials, [brief.difference])
        ground = ground_for(plan, room)
        facts |= facts_of(plan) | {"fits": ground.in_field}
        facts |= {} if ground.in_field else best_in_field(trials[0], room)
        if facts["plan_status"] != TrialStatus.OVER_LIMITS:
            book = field_book(ground, field, brief, tables.georeference, seed)
    optima = optimum_table(found, direct, trials, resampler, field, brief)
    return {
        "optimum_plots": optima,
        "recommendation": recommendation_table(optima, facts, field, brief),
        "designs": design_table(trials, plan),
        "scenarios": scenario_table(plots, trials),
        "assurance": assurance_table(plan),
        "field_book": book,
    }
