"""The residuals of a fitted trial, and the Bonferroni test for outliers among them."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from fairfield.shared.arrays import Floats, Mask
from fairfield.trials.analysis.models import FittedModel

# The probability that a trial with no outliers has any plot marked as one.
_FAMILYWISE_ALPHA = 0.05


class Residuals(NamedTuple):
    """Each plot's field effect and residual, and whether it is a suspected outlier.

    ``expected`` is the leave-one-out prediction, and ``score`` the standardized residual. A
    treatment's only plot has neither. ``outlier_p`` allows for the number of plots.
    """

    field: Floats
    residual: Floats
    expected: Floats
    score: Floats
    suspect: Mask
    outlier_p: Floats


def residuals_of(fitted: FittedModel) -> Residuals:
    fit, harvest, contrasts = fitted.fit, fitted.harvest, fitted.fit.contrasts
    weighted_residuals = contrasts.to_plots(fit.state.scores) / fit.scale
    precision = contrasts.to_plots(fit.state.projection).diagonal()
    precision = np.where(precision > 1e-9 * precision.max(), precision / fit.scale**2, np.nan)
    residual = fit.variances[0] * weighted_residuals / harvest.precision
    field = harvest.values - fitted.adjusted_means()[0][harvest.treatment.codes] - residual
    score, df = weighted_residuals / np.sqrt(precision), max(contrasts.residual_df - 1, 1)
    # An outlier inflates the error variance, so each plot is tested against that of the others.
    studentized_residuals = score * np.sqrt(df / np.maximum(df + 1 - score**2, 1e-9))
    bonferroni_p = 2 * stdtr(df, -np.abs(studentized_residuals)) * np.isfinite(score).sum()
    suspect = (bonferroni_p < _FAMILYWISE_ALPHA) & (contrasts.residual_df > 2)
    return Residuals(
        field,
        residual,
        harvest.values - weighted_residuals / precision,
        score,
        suspect,
        np.minimum(bonferroni_p, 1),
    )
