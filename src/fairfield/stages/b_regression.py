"""Regress Smith's b on the observed and the predicted variances."""

import pandas as pd

from fairfield.config.sections import HeterogeneitySettings
from fairfield.plot_design.heterogeneity import block_table, heterogeneity_table
from fairfield.plot_design.seasons import season_table
from fairfield.results.tables import Tables
from fairfield.variography.power_law import usual_largest_block


def b_regression(
    tables: Tables, settings: HeterogeneitySettings, seed: int
) -> dict[str, pd.DataFrame]:
    field, given = tables.field, settings.max_units
    sides = (field.columns, field.rows) if field.gridded else field.steps
    largest = (given.x, given.y) if given else usual_largest_block(sides)
    blocks = block_table(field, tables.grid, largest)
    indices = heterogeneity_table(
        *(field, blocks, tables["dispersion"], tables.models, tables["spectra"], seed),
        largest=largest,
        squares=settings.shapes == "squares",
        federer=settings.weights == "federer",
        size_ratio=settings.size_ratio,
    )
    pooled = tables["observations"] if field.seasons > 1 else pd.DataFrame()
    seasons = season_table(field, tables.grid, pooled)
    return {"block_variances": blocks, "heterogeneity": indices, "seasons": seasons}
