"""Preferential sampling: do the samples crowd where the values are high, or where they are low?"""

import math

import numpy as np
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats

_NEIGHBOURS = 4
_MOST_PLACES = 500
# The CV of the areas around places that lie at random. Crowded places have a higher one.
_AS_AT_RANDOM = 0.5
# Weighing must move the mean by this many standard deviations of the values, and standard errors.
_LEAST_SHIFT, _BEYOND_CHANCE = 0.2, 3.0


def is_preferential(x: Floats, y: Floats, values: Floats) -> bool:
    """Say whether weighing each place by the area around it (declustering) moves the mean.

    >>> x = np.append(np.arange(0.0, 100), np.linspace(90.01, 99.01, 100))
    >>> is_preferential(x, 0 * x, x), is_preferential(x, 0 * x, np.cos(5 * x))
    (True, False)
    """
    step = math.ceil(len(values) / _MOST_PLACES)
    x, y, values = x[::step], y[::step], values[::step]
    _, kept = np.unique(x + 1j * y, return_index=True)
    if len(kept) <= 2 * _NEIGHBOURS:
        return False
    places, values = np.column_stack([x[kept], y[kept]]), values[kept]
    weights = declustering_weights(places)
    if weights.std() < _AS_AT_RANDOM:
        return False
    shift = abs(np.mean(weights * (values - values.mean())))
    standard_error = weights.std() / math.sqrt(len(values))
    return bool(shift > max(_LEAST_SHIFT, _BEYOND_CHANCE * standard_error) * values.std())


def declustering_weights(places: Floats) -> Floats:
    """Weigh each place by the area around it. The mean weight is 1."""
    radii = KDTree(places, balanced_tree=False).query(places, [_NEIGHBOURS + 1])[0].ravel()
    # A few remote samples are not to decide.
    areas = np.minimum(radii, np.sort(radii)[len(radii) * 9 // 10]) ** 2
    return areas / areas.mean()
