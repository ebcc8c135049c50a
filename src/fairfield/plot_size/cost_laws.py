"""What follows from Smith's law and a linear cost (Zhang et al. 1994)."""

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.variography.power_law import law_variance
from fairfield.shared.arrays import Floats


def optimum_over_cost_ratio(b: ArrayLike) -> Floats:
    """Return n0 / K = b / (1 − b) for 0 < b < 1, with K = K1 / K2 (Eq. 15; Eq. 16 corrected).

    >>> round(float(optimum_over_cost_ratio(0.794)), 2)
    3.85
    """
    b = np.asarray(b, float)
    return b / (1 - b)


def relative_cost(b: ArrayLike, z: ArrayLike) -> Floats:
    """Return the cost of a plot z times the optimum size, over the least cost (Eq. 18).

    >>> float(relative_cost(0.5, 4))
    1.25
    """
    b, z = np.asarray(b, float), np.asarray(z, float)
    return b * z ** (1 - b) + (1 - b) * z**-b


def costliest_index(z: ArrayLike) -> Floats:
    """Return the b at which a plot z times the optimum size costs most (Eq. 19), for z ≠ 1."""
    z = np.asarray(z, float)
    return 1 / np.log(z) - 1 / (z - 1)


def shape_effect(b_x: float, b_y: float, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
    """Return RV: the percent by which a shape's variance exceeds the isotropic one (Eq. 11, 12).

    >>> round(float(shape_effect(0.3, 0.6, 1, 4)), 1)
    -18.8
    """
    even = (b_x + b_y) / 2
    ratio = law_variance(b_x, b_y, units_x, units_y) / law_variance(even, even, units_x, units_y)
    return 100 * (ratio - 1)
