"""Find the best plot by each method, and the trial to lay out with it."""

import math
from functools import partial

import numpy as np
import pandas as pd

from fairfield.config.sections import DesignSettings
from fairfield.geostatistics.intervals.resampling import Resampler
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.geostatistics.support.plot_tables import with_fixed_sides
from fairfield.plot_size.candidates import Candidates
from fairfield.plot_size.choice import direct_choice, drawn_costs
from fairfield.plot_size.journal_methods import Aim, journal_methods
from fairfield.plot_size.optimum import Optima, cost_table, optima_by_source, optimum_table
from fairfield.stages.storage.tables import Tables
from fairfield.trials.brief import Brief, TrialStatus
from fairfield.trials.design import Site
from fairfield.trials.designs import designs
from fairfield.trials.field_book import field_book, no_field_book
from fairfield.trials.land import best_in_field, ground_for
from fairfield.trials.plan import cheapest_plot, plans_for
from fairfield.trials.recommendation import of_a_plot, with_its_trial
from fairfield.trials.sizing import every_trial
from fairfield.trials.tables import assurance_table, design_table, scenario_table


def optimum_plots(
    tables: Tables, design: DesignSettings, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    field, models, brief = tables.field, tables.models, design.brief
    room, indices = tables.domain.room(field.step), tables["heterogeneity"]
    predicted = with_fixed_sides(
        tables["dispersion"], brief.plot.fixed, models, field, tables.domain, method
    )
    costs = cost_table(field, room, predicted, indices, brief.plot)
    b = indices.set_index("source").b.get(OBSERVED, math.nan)
    freedom = partial(designs()[brief.layout].error_freedom, treatments=brief.treatments)
    aim = Aim(brief.percent(field, brief.difference), brief.alpha, brief.power, freedom)
    classical, curves, hatheway = journal_methods(
        field, tables.grid, tables["block_variances"], b, aim
    )
    found = optima_by_source(room, costs, indices, brief.plot)
    found |= {(name, OBSERVED): optimum for name, optimum in classical.items()}
    plots = Candidates.of(costs[costs.hypothesis == COMBINED])
    others = {"plot_costs": costs, "cv_curves": curves, "hatheway": hatheway}
    return others | _planned(tables, plots, found, Site(field, room, models[COMBINED]), brief, seed)


def _planned(
    tables: Tables, plots: Candidates, found: Optima, site: Site, brief: Brief, seed: int
) -> dict[str, pd.DataFrame]:
    """A difference in percent needs a mean to be a percent of. Without one there is no trial."""
    field, resampler = site.field, Resampler(tables["spectra"], COMBINED, seed)
    direct, drawn = (
        direct_choice(plots, field, brief.plot),
        drawn_costs(plots, resampler, brief.plot),
    )
    found = found | {("direct_search", COMBINED): direct.optimum(drawn, brief.plot)}
    trials, plan, book = [], None, no_field_book()
    if field.has_scale or brief.absolute:
        seasons = np.log(tables["seasons"].relative_variance.to_numpy())
        trials = every_trial(plots, site, brief, resampler, seasons)
        [plan] = plans_for(plots, trials, [brief.difference])
        found["cheapest_trial", COMBINED] = cheapest_plot(trials[0], resampler)
    objective, choice = (brief.objective, plan.choice) if plan else ("direct_search", direct)
    best = of_a_plot(objective, found[objective, COMBINED], choice, site, brief)
    if plan:
        ground = ground_for(plan, site.room)
        in_field = None if ground.in_field else best_in_field(trials[0], site.room)
        best = with_its_trial(best, plan, in_field)
        if plan.status != TrialStatus.OVER_LIMITS:
            book = field_book(ground, field, brief, tables.georeference, seed)
    return {
        "optimum_plots": optimum_table(found, field, recommended=(objective, COMBINED)),
        "recommendation": best.to_frame(),
        "designs": design_table(trials, plan),
        "scenarios": scenario_table(plots, trials),
        "assurance": assurance_table(plan),
        "field_book": book,
    }
