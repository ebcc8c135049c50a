"""Kriged values with their limits, on the scale that was measured."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.shared.arrays import Floats
from fairfield.shared.transforms import AS_MEASURED, Transform


def with_limits(
    kriged: Kriged, confidence: float, scale: Transform = AS_MEASURED, within: Floats | float = 0.0
) -> pd.DataFrame:
    """Return unbiased estimates and their limits, for errors that are normal on this ``scale``.

    σ² − 2μ is the variance that a sample has there and ŷ lacks; for logarithms, the estimate is
    exp(ŷ + σ² / 2 − μ). The mean of a block has the expectation of a sample, so that holds for it
    too. Its limits are those of the mean of samples that have the variance ``within`` about it.
    """
    means, variances, multipliers = kriged
    estimate = scale.mean_back(means, variances - 2 * multipliers)
    margin = ndtri((1 + confidence) / 2) * np.sqrt(variances)
    lower, upper = (scale.block_back(means + side * margin, within) for side in (-1, 1))
    if scale.may_censor:
        # Where a value is all but surely 0, its mean would lie above its upper limit.
        lower, upper = np.minimum(lower, estimate), np.maximum(upper, estimate)
    error = scale.error_back(estimate, means, variances, within)
    return pd.DataFrame(
        {"estimate": estimate, "standard_error": error, "lower": lower, "upper": upper}
    )
