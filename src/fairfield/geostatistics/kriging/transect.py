"""Kriging along a line, in closed form (Hemyari and Nofziger 1987)."""

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.kriging.ordinary import Kriging
from fairfield.geostatistics.models.variogram import Variogram


def transect_kriging(model: Variogram, x: ArrayLike, target: float) -> Kriging:
    """Interpolate linearly between the two samples beside the target; beyond them, take the last.

    That is what kriging comes to for the linear model with no nugget, and for no other. The paper
    allows a nugget, but its Eq. 5 drops it.

    Args:
        model: A linear variogram with no nugget.
        x: The samples' places on the line.
        target: The place to estimate.

    >>> found = transect_kriging(Variogram("linear"), [0, 4, 9], 1)
    >>> found.weights.tolist(), found.variance
    ([0.75, 0.25, 0.0], 1.5)
    """
    if model.nugget or {each.model for each in model.structures} != {"linear"}:
        raise ValueError(
            "the closed form needs a linear model with no nugget: use ordinary_kriging"
        )
    x = np.asarray(x, float)
    if x.ndim != 1 or not x.size or len(np.unique(x)) < len(x) or not np.isfinite(x).all():
        raise ValueError("x must hold one or more distinct, finite places")
    order = np.argsort(x)
    place = np.interp(target, x[order], np.arange(len(x)))
    weights = np.maximum(1 - np.abs(np.argsort(order) - place), 0.0)
    multiplier = float(model.gamma(max(x.min() - target, target - x.max(), 0.0)))
    return Kriging(weights, multiplier + float(weights @ model.gamma(x - target)), multiplier)
