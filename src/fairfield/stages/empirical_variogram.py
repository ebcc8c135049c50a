"""Estimate the variogram by direction, its map, and the variances among blocks."""

import pandas as pd

from fairfield.config.sections import VariogramSettings
from fairfield.geostatistics.sources import of_one_source
from fairfield.geostatistics.variography.empirical import Variography
from fairfield.storage.tables import Tables


def empirical_variogram(
    tables: Tables, settings: VariogramSettings, threads: int | None = None
) -> dict[str, pd.DataFrame]:
    points = of_one_source(tables.points)
    found = Variography(tables.field, tables.grid, points, settings.binning, threads)
    return found.stored.to_tables()
