"""Estimate the variogram by direction, and its map."""

import pandas as pd

from fairfield.config.sections import VariogramSettings
from fairfield.results.tables import Tables
from fairfield.variography.empirical import empirical_tables


def empirical_variogram(
    tables: Tables, settings: VariogramSettings, threads: int | None = None
) -> dict[str, pd.DataFrame]:
    curves, cells = empirical_tables(
        tables.field, tables.grid, tables.points, settings.binning, threads
    )
    return {"empirical_variogram": curves, "variogram_map": cells}
