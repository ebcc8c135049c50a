"""Smith's law, V = V1 / n^b, and its form with an index for each axis (Zhang et al. 1994)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats, Integers


class Indices(NamedTuple):
    """The indices of heterogeneity. ``intercept`` is the V1 of the line for b.

    An index that lacks two sizes is NaN.
    """

    b: float
    b_x: float
    b_y: float
    b_s: float
    intercept: float


def usual_largest_block(steps: tuple[int, int]) -> tuple[int, int]:
    """Return a third of each side, but at least 2 units and at most 8, if the side has them.

    >>> usual_largest_block((25, 20)), usual_largest_block((4, 1))
    ((8, 6), (2, 1))
    """
    most_x, most_y = (min(max(side // 3, 2), 8, side) for side in steps)
    return most_x, most_y


def heterogeneity_indices(
    units_x: Integers,
    units_y: Integers,
    variance: Floats,
    weights: Floats | None = None,
    squares_only: bool = False,
) -> Indices:
    """Regress ln V on ln n by least squares, with an intercept. Variances of 0 are left out.

    b takes every shape; b_x the shapes n × 1; b_y, 1 × n; and b_s, n × n against ln n.

    >>> x, y = np.array([1, 2, 1, 2]), np.array([1, 1, 2, 2])
    >>> np.round(heterogeneity_indices(x, y, x**-0.6 * y**-0.2), 9).tolist()
    [0.4, 0.6, 0.2, 0.8, 1.0]
    """
    usable = variance > 0
    weights = (np.ones(len(variance)) if weights is None else weights) * usable
    logs = np.log(np.where(usable, variance, 1.0))
    slopes, level = slope_weights(units_x, units_y, weights, squares_only)
    b, b_x, b_y, b_s = (slopes @ logs).tolist() if len(logs) else [math.nan] * 4
    return Indices(b, b_x, b_y, b_s, math.exp(level @ logs) if not math.isnan(b) else math.nan)


def slope_weights(
    units_x: Integers, units_y: Integers, weights: Floats, squares_only: bool
) -> tuple[Floats, Floats]:
    """Return the weights that give each index, and ln V1, as a weighted sum of the ln V."""
    square, area = units_x == units_y, units_x * units_y
    lines = (
        (square | (not squares_only), area),
        (units_y == 1, area),
        (units_x == 1, area),
        (square, units_x),
    )
    slopes, levels = np.full((2, 4, len(area)), np.nan)
    for place, (chosen, size) in enumerate(lines):
        if len(np.unique(size[chosen & (weights > 0)])) > 1:
            share, x = weights * chosen / weights[chosen].sum(), np.log(size)
            slopes[place] = -share * (x - share @ x) / (share @ (x - share @ x) ** 2)
            levels[place] = share + slopes[place] * (share @ x)
    return slopes, levels[0]


def law_variance(b_x: float, b_y: float, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
    """Return V / V1 = 1 / (n_x^b_x · n_y^b_y) (1994, Eq. 3)."""
    return np.asarray(units_x, float) ** -b_x * np.asarray(units_y, float) ** -b_y
