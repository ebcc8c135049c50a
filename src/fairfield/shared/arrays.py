"""The array types used in annotations, and work on a large array in parts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

_VALUES_AT_ONCE = 100_000

# A rule for means over a standard normal. Even steps cope with kinks, as Gauss's do not.
NORMAL_NODES = np.linspace(-6.5, 6.5, 53)
NORMAL_WEIGHTS = np.exp(-(NORMAL_NODES**2) / 2) / np.exp(-(NORMAL_NODES**2) / 2).sum()


def parts_of(array: np.ndarray) -> list[np.ndarray]:
    """Split an array along its first axis, so that work on a large one needs no large copy."""
    return np.array_split(array, max(min(array.size // _VALUES_AT_ONCE, len(array)), 1))


def squares_about(centre: float, values: Floats) -> float:
    """Return Σ (value − centre)², leaving out any NaN.

    >>> squares_about(2, np.array([1.0, 4.0]))
    5.0
    """
    return float(sum(np.nansum(np.square(part - centre)) for part in parts_of(values)))
