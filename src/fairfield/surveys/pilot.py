"""Whether a pilot's variogram can be trusted, and its plain statistics for when it cannot."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.arrays import Floats
from fairfield.field import Field
from fairfield.fitting.status import Flag

# Webster and Oliver (1992) found variograms from fewer to be unreliable.
FEWEST_FOR_A_VARIOGRAM = 100
# The standard error of a variance, as a share of it, past which a few values decide the variogram.
_ROUGHEST = 0.3
_MISFIT = 1.5


class Pilot(NamedTuple):
    """``scale`` brings the variogram to the pilot's variance. ``doubt`` is why it is not used."""

    mean: float
    variance: float
    scale: float = 1.0
    doubt: str = ""


def pilot_of(
    field: Field, values: Floats, events: int, fit: pd.Series, triplet: pd.DataFrame
) -> Pilot:
    """``fit`` and ``triplet`` are of `combined`. ``values`` are as they were measured."""
    if not field.observations:
        return Pilot(field.mean, math.nan)
    mean, variance = float(values.mean()), float(values.var(ddof=1))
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
    elif np.std((values - mean) ** 2) / math.sqrt(len(values)) > _ROUGHEST * variance:
        doubt = (
            "The pilot is too small to trust its variogram: a few values hold most of its variance."
        )
    elif Flag.NOT_CONVERGED in fit.status or not 1 / _MISFIT < scale < _MISFIT:
        doubt = "The variogram does not fit the pilot well enough to trust."
    return Pilot(mean, variance, scale, doubt)
