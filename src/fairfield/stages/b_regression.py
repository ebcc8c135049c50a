"""Regress Smith's b on the observed and the predicted variances."""

import pandas as pd

from fairfield.config.sections import HeterogeneitySettings
from fairfield.geostatistics.support.plots import ALWAYS
from fairfield.geostatistics.variography.blocks import observed_blocks
from fairfield.geostatistics.variography.power_law import usual_largest_block
from fairfield.plot_size.heterogeneity import block_table, heterogeneity_table
from fairfield.storage.tables import Tables
from fairfield.trials.seasons import no_seasons, season_table


def b_regression(
    tables: Tables, settings: HeterogeneitySettings, seed: int
) -> dict[str, pd.DataFrame]:
    field, given = tables.field, settings.max_units
    sides = (field.columns, field.rows) if field.gridded else field.steps
    largest = (given.x, given.y) if given else usual_largest_block(sides)
    observed = tables["observed_blocks"]
    if max(largest) > ALWAYS:
        observed = observed_blocks(tables.grid, *(max(side, ALWAYS) for side in largest))
    blocks = block_table(field, observed, largest)
    indices = heterogeneity_table(
        *(field, blocks, tables["dispersion"], tables.models, tables["spectra"], seed),
        largest=largest,
        squares=settings.shapes == "squares",
        federer=settings.weights == "federer",
        size_ratio=settings.size_ratio,
    )
    seasons = (
        season_table(field, tables.grid, tables["observations"])
        if field.seasons > 1
        else no_seasons()
    )
    return {"block_variances": blocks, "heterogeneity": indices, "seasons": seasons}
