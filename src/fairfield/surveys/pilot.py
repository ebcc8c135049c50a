"""Whether a pilot's variogram can be trusted, and its plain statistics for when it cannot."""

import math
from typing import NamedTuple

import pandas as pd

from fairfield.field import Field
from fairfield.fitting.status import Flag

# Webster and Oliver (1992) found variograms from fewer to be unreliable.
FEWEST_FOR_A_VARIOGRAM = 100
_MISFIT = 1.5


class Pilot(NamedTuple):
    """``scale`` brings the variogram to the pilot's variance. ``doubt`` is why it is not used."""

    mean: float
    variance: float
    scale: float = 1.0
    doubt: str = ""


def pilot_of(
    field: Field, measured: pd.Series | None, events: int, fit: pd.Series, triplet: pd.DataFrame
) -> Pilot:
    """``fit`` and ``triplet`` are of `combined`. ``measured`` is given if the values changed."""
    if not field.observations:
        return Pilot(field.mean, math.nan)
    mean, variance = field.mean, field.sample_variance
    if measured is not None:
        mean, variance = measured.mean(), measured.var()
    mean = mean if mean > 0 and not field.signed else math.nan
    if field.transform != "none" or field.trend != "none":
        doubt = "The variogram is of logarithms or residuals, and the mean is not."
        return Pilot(mean, variance, doubt=doubt)
    if not fit.parameters:
        return Pilot(mean, variance)
    count, what = min((field.observations, "samples"), (events or math.inf, "individuals"))
    scale = (triplet.variance / triplet.expected_variance).item()
    doubt = ""
    if count < FEWEST_FOR_A_VARIOGRAM:
        doubt = (
            f"The pilot is too small to trust its variogram: it has {count} {what}, and that takes "
            f"about {FEWEST_FOR_A_VARIOGRAM}."
        )
    elif Flag.NOT_CONVERGED in fit.status or not 1 / _MISFIT < scale < _MISFIT:
        doubt = "The variogram does not fit the pilot well enough to trust."
    return Pilot(mean, variance, scale, doubt)
