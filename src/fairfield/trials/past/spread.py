"""How the error variance differs from trial to trial, and what to expect of a new one."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import polygamma, stdtr

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.calibration import constants

# Fewer trials than this say too little of their own spread.
FEWEST_FOR_A_SPREAD = 3
_LEVEL = 0.05
# A CV stands apart at this many times the median, or at that part of it.
_FAR = 2.5


class Spread(NamedTuple):
    """The ln error variance of a new trial is ``centre`` + ``scale`` × Student's t on ``df``.

    ``deviation`` is the standard deviation between trials, and may be that of the ``public`` ones.
    """

    centre: float
    scale: float
    df: float
    deviation: float
    public: bool


def predictive_spread(logs: Floats, df: Floats) -> Spread:
    """Return the prediction for a new trial, from each old one's ln error variance and its df.

    The spread is at least what the trials' own sampling errors would cause.

    >>> spread = predictive_spread(np.log([1.0, 4.0, 16.0]), np.full(3, 30.0))
    >>> round(math.exp(spread.centre), 6), round(spread.scale, 4), spread.df
    (4.0, 1.6008, 2)
    """
    count, known = len(logs), constants()
    own = logs.std(ddof=1) if count > 1 else 0.0
    deviation = max(own, _sampling_deviation(df))
    few = count < FEWEST_FOR_A_SPREAD
    public = few and known.season_spread >= deviation
    deviation = known.season_spread if public else deviation
    scale = deviation * math.sqrt(1 + 1 / count)
    return Spread(
        float(logs.mean()), float(scale), known.df if few else count - 1, deviation, public
    )


def outlying(values: Floats, least_deviation: float) -> Mask:
    """Mark the values that the others would not predict, by a Bonferroni test of each."""
    count = len(values)
    if count <= FEWEST_FOR_A_SPREAD:
        return np.zeros(count, bool)
    others = np.array([np.delete(values, place) for place in range(count)])
    deviations = np.maximum(others.std(axis=1, ddof=1), least_deviation)
    scores = (values - others.mean(axis=1)) / (deviations * math.sqrt(count / (count - 1)))
    return 2 * stdtr(count - 2, -np.abs(scores)) < _LEVEL / count


def far_errors(logs: Floats, df: Floats) -> Mask:
    """Mark the errors that stand apart. Two such would hide each other from the test alone."""
    far = np.abs(logs - np.median(logs)) > 2 * math.log(_FAR)
    return outlying(logs, _sampling_deviation(df)) | (far & (len(logs) >= FEWEST_FOR_A_SPREAD))


def _sampling_deviation(df: Floats) -> float:
    """Return how much the ln error variances of trials with these df differ by chance alone."""
    return math.sqrt(polygamma(1, df / 2).mean())
