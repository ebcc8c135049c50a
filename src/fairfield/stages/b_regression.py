"""Regress Smith's b on the observed and the predicted variances."""

import pandas as pd

from fairfield.config.sections import HeterogeneitySettings
from fairfield.plot_size.heterogeneity import estimate_heterogeneity
from fairfield.storage.tables import Tables
from fairfield.trials.seasons import no_seasons, season_table


def b_regression(
    tables: Tables, settings: HeterogeneitySettings, seed: int
) -> dict[str, pd.DataFrame]:
    field = tables.field
    found = estimate_heterogeneity(
        *(field, tables.grid, tables["observed_blocks"]),
        *(tables.models, tables["dispersion"], tables["spectra"]),
        regression=settings.regression,
        size_ratio=settings.size_ratio,
        seed=seed,
    )
    seasons = (
        season_table(field, tables.grid, tables["observations"])
        if field.seasons > 1
        else no_seasons()
    )
    return found.to_tables() | {"seasons": seasons}
