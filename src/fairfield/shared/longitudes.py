"""Longitudes on both sides of the 180th meridian, where their numbers jump by 360."""

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats


def unbroken(longitudes: ArrayLike) -> Floats:
    """Take 360 off the longitudes beyond a gap of over half the globe, so that none jumps.

    >>> unbroken([179, -179]).tolist(), unbroken([10, -10]).tolist()
    ([-181.0, -179.0], [10.0, -10.0])
    """
    longitudes = np.asarray(longitudes, float)
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, prepend=ordered[:1])
    if not (gaps > 180).any() or np.abs(ordered).max() > 360:
        return longitudes
    return np.where(longitudes >= ordered[gaps.argmax()], longitudes - 360, longitudes)


def least_longitude(longitudes: ArrayLike) -> float:
    """Return the start of the range that longitudes are written in: −180, or 0 for up to 360."""
    return 0.0 if np.max(np.asarray(longitudes)) > 180 else -180.0


def near_longitude(longitudes: Floats, middle: float) -> Floats:
    """Add or take 360, so that each lies within 180 of the ``middle``.

    >>> near_longitude(np.array([179.0, -179.0]), 180).tolist()
    [179.0, 181.0]
    """
    return longitudes - 360 * np.round((longitudes - middle) / 360)
