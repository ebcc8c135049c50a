"""The residuals of a fitted trial, and the Bonferroni test for outliers among them."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from fairfield.shared.arrays import Floats, Mask
from fairfield.trials.analysis.models import Fitted

# The chance that a trial of sound plots has any suspect.
_FALSE_ALARMS = 0.05


class Residuals(NamedTuple):
    """Each plot's field effect and residual, and whether it is a suspected outlier.

    ``expected`` is the leave-one-out prediction, and ``score`` the standardized residual. A
    treatment's only plot has neither.
    """

    field: Floats
    residual: Floats
    expected: Floats
    score: Floats
    suspect: Mask


def residuals_of(fitted: Fitted) -> Residuals:
    fit, harvest, contrasts = fitted.fit, fitted.harvest, fitted.fit.contrasts
    pulls = contrasts.to_plots(fit.state.scores) / fit.scale
    precision = contrasts.to_plots(fit.state.projection).diagonal()
    precision = np.where(precision > 1e-9 * precision.max(), precision / fit.scale**2, np.nan)
    residual = fit.variances[0] * pulls
    field = harvest.values - fitted.averaged()[0][harvest.treatment.codes] - residual
    score, freedom = pulls / np.sqrt(precision), max(contrasts.freedom - 1, 1)
    # A wild plot swells the variance that it is judged by, so judge it by that of the others.
    outside = score * np.sqrt(freedom / np.maximum(freedom + 1 - score**2, 1e-9))
    chance = 2 * stdtr(freedom, -np.abs(outside)) * np.isfinite(score).sum()
    suspect = (chance < _FALSE_ALARMS) & (contrasts.freedom > 2)
    return Residuals(field, residual, harvest.values - pulls / precision, score, suspect)
