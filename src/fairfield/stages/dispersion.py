"""Predict the variance among plots of each size and shape, with its confidence limits."""

import pandas as pd

from fairfield.geostatistics.intervals.plausible import posterior_models
from fairfield.geostatistics.intervals.resampling import with_confidence_limits
from fairfield.geostatistics.intervals.spectrum import spectrum_table
from fairfield.geostatistics.support.plot_tables import dispersion_table
from fairfield.storage.tables import Tables


def dispersion(tables: Tables, seed: int) -> dict[str, pd.DataFrame]:
    field, models = tables.field, tables.models
    plausible = posterior_models(field, tables.points, seed)
    spectra = spectrum_table(models, tables["point_models"], field, plausible)
    variances = dispersion_table(models, tables["auxiliary"])
    return {"dispersion": with_confidence_limits(variances, spectra, seed), "spectra": spectra}
