"""Pairs of records that lie side by side, on neighbouring passes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask

_ANCHORS = 40_000
# The cosine of the angle within which two passes are parallel.
_PARALLEL = 0.95


class SideBySide(NamedTuple):
    """Records ``own`` and those ``beside`` them, which may be driven the ``opposite`` way."""

    own: Integers
    beside: Integers
    on_the_left: Mask
    opposite: Mask


def side_by_side(places: Floats, headings: np.ndarray, width: float) -> SideBySide:
    """Pair records, spread evenly over the track, with the nearest one a swath to each side."""
    own = np.repeat(np.arange(0, len(places), 1 + len(places) // _ANCHORS), 2)
    left = np.arange(len(own)) % 2 == 0
    sought = places[own] @ [1, 1j] + np.where(left, 1j, -1j) * width * headings[own]
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    away, beside = tree.query(np.column_stack([sought.real, sought.imag]))
    cosine = (headings[own] * headings[beside].conj()).real
    found = (away < width / 2) & (np.abs(cosine) > _PARALLEL)
    return SideBySide(own[found], beside[found], left[found], cosine[found] < 0)
