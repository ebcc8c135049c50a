"""Estimate the variogram by direction, its map, and the variances among blocks."""

import pandas as pd

from fairfield.config.sections import VariogramSettings
from fairfield.geostatistics.support.plots import ALWAYS
from fairfield.geostatistics.variography.blocks import observed_blocks
from fairfield.geostatistics.variography.empirical import empirical_tables
from fairfield.storage.tables import Tables


def empirical_variogram(
    tables: Tables, settings: VariogramSettings, threads: int | None = None
) -> dict[str, pd.DataFrame]:
    curves, cells = empirical_tables(
        tables.field, tables.grid, tables.points, settings.binning, threads
    )
    blocks = observed_blocks(tables.grid, ALWAYS, ALWAYS, threads or 1)
    return {"empirical_variogram": curves, "variogram_map": cells, "observed_blocks": blocks}
