"""Whether a pilot's variogram can be trusted, and its plain statistics for when it cannot."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.status import Flag
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field

# Webster and Oliver (1992) found variograms from fewer to be unreliable.
FEWEST_FOR_A_VARIOGRAM = 100
# The standard error of a variance, as a share of it, past which a few values decide the variogram.
_ROUGHEST = 0.3
_MISFIT = 1.5


class Pilot(NamedTuple):
    """``scale`` brings the variogram to the pilot's variance. ``doubt`` is why it is not used.

    ``allowance`` is the factor on either for a long tail.
    """

    mean: float
    variance: float
    scale: float = 1.0
    doubt: str = ""
    allowance: float = 1.0


def pilot_of(
    field: Field, values: Floats, events: int, fit: pd.Series, triplet: pd.DataFrame, area: float
) -> Pilot:
    """``fit`` and ``triplet`` are of `combined`. ``values`` are as they were measured."""
    if not field.observations:
        return Pilot(field.mean, math.nan)
    mean = float(values.mean())
    plain = Pilot(mean if mean > 0 and not field.signed else math.nan, float(values.var(ddof=1)))
    allowance = tail_allowance(values, unseen=1 - len(values) * field.unit.area / area)
    if field.transform != "none" or field.trend != "none":
        doubt = "The variogram is of logarithms or residuals, and the mean is not."
        return plain._replace(doubt=doubt, allowance=allowance)
    if not fit.parameters:
        return plain
    scale = (triplet.variance / triplet.expected_variance).item()
    doubt = _doubt(values, events, Flag.NOT_CONVERGED not in fit.status, scale)
    return plain._replace(scale=scale, doubt=doubt, allowance=allowance)


def tail_allowance(values: Floats, unseen: float) -> float:
    """A factor on the variance, since most samples from a long tail miss its end.

    It is the standard error that the tail adds to the logarithm of the variance. Kurtosis that
    normal values would show by chance does not count, and a census, with no share of the area
    ``unseen``, has missed nothing.

    >>> [round(tail_allowance(np.arange(50.0) ** power, 1), 2) for power in (1, 12)]
    [1.0, 1.45]
    """
    count, squares = len(values), np.square(values - values.mean())
    excess = np.mean(np.square(squares / squares.mean())) - 3 - 2 * math.sqrt(24 / count)
    return math.exp(math.sqrt(max(excess, 0.0) / count * round(max(unseen, 0.0), 9)))


def _doubt(values: Floats, events: int, converged: bool, scale: float) -> str:
    count, what = min((len(values), "samples"), (events or math.inf, "individuals"))
    if count < FEWEST_FOR_A_VARIOGRAM:
        return (
            f"The pilot is too small to trust its variogram: it has {count} {what}, and that takes "
            f"about {FEWEST_FOR_A_VARIOGRAM}."
        )
    error = np.std(np.square(values - values.mean())) / math.sqrt(len(values))
    if error > _ROUGHEST * values.var(ddof=1):
        return (
            "The pilot is too small to trust its variogram: a few values hold most of its variance."
        )
    if not (converged and 1 / _MISFIT < scale < _MISFIT):
        return "The variogram does not fit the pilot well enough to trust."
    return ""
