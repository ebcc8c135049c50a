"""Each plot's value, split into its treatment, the field and the rest."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from fairfield.shared.arrays import Floats, Mask
from fairfield.trials.analysis.models import Fitted

# The chance that a trial of sound plots has any suspect.
_FALSE_ALARMS = 0.05


class Residuals(NamedTuple):
    """``expected`` is from the other plots alone, and ``score`` its error in standard errors.

    A treatment's only plot has neither.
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
