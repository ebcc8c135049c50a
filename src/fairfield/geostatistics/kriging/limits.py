"""Kriged values with their limits, on the scale that was measured."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fairfield.geostatistics.kriging.regression import Kriged


def with_limits(kriged: Kriged, confidence: float) -> pd.DataFrame:
    """Return the estimates and their limits, for errors that are normal."""
    error = np.sqrt(kriged.variances)
    margin = ndtri((1 + confidence) / 2) * error
    estimate = kriged.estimates
    return pd.DataFrame(
        {"estimate": estimate, "standard_error": error}
        | {"lower": estimate - margin, "upper": estimate + margin}
    )


def back_transformed(kriged: Kriged, confidence: float, within: float = 0.0) -> pd.DataFrame:
    """Return the unbiased estimates exp(ŷ + σ² / 2 − μ) from kriged logarithms, and their limits.

    σ² − 2μ is the variance that a sample's logarithm has and ŷ lacks. The mean of a block has the
    expectation of a sample, so the formula holds for it too. The logarithm of that mean exceeds
    the mean logarithm by about half the variance of the samples ``within`` the block.
    """
    logs = with_limits(kriged, confidence)
    estimate = np.exp(kriged.estimates + kriged.variances / 2 - kriged.multipliers)
    error = estimate * np.sqrt(np.expm1(kriged.variances))
    limits = {key: np.exp(logs[key] + within / 2) for key in ("lower", "upper")}
    return pd.DataFrame({"estimate": estimate, "standard_error": error} | limits)
