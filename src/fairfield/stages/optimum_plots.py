"""Find the best plot by each method, and the trial to lay out with it."""

import math

import pandas as pd

from fairfield.config.sections import DesignSettings
from fairfield.intervals.resampling import Resampler
from fairfield.models.hypothesis import COMBINED, OBSERVED
from fairfield.plot_design.journal_methods import journal_methods
from fairfield.plot_design.optimum import cost_table, optima_by_source
from fairfield.plot_design.recommendation import recommend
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
    resampler = Resampler(tables["spectra"], COMBINED, seed)
    chosen = recommend(field, room, models[COMBINED], plots, found, resampler, brief)
    return chosen | {"plot_costs": costs, "cv_curves": curves, "hatheway": hatheway}
