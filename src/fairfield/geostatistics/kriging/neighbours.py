"""The nearest samples of many targets."""

import math
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from fairfield.geostatistics.kriging.kernel import TILE, nearest
from fairfield.shared.arrays import Floats, Integers


def in_tiles(targets: Floats) -> Integers:
    """Return an order in which each ``TILE`` targets lie together: up and down strips along y."""
    tiles, (width, height) = -(-len(targets) // TILE), np.ptp(targets, axis=0)
    tall = min(height / width, tiles) if width > 0 else tiles
    per_strip = TILE * min(max(round(math.sqrt(tiles * tall)), 1), tiles)
    order = np.argsort(targets[:, 0], kind="stable")
    for number, start in enumerate(range(0, len(order), per_strip)):
        strip = order[start : start + per_strip]
        strip[:] = strip[np.argsort((-1) ** number * targets[strip, 1], kind="stable")]
    return order


class Neighbours:
    """Finds the ``count`` nearest samples. Of two at one distance, the earlier is the nearer."""

    def __init__(self, samples: Floats, count: int) -> None:
        self._samples, self._count = np.ascontiguousarray(samples), count
        self._tree = KDTree(samples, balanced_tree=False)

    def of(self, targets: Floats) -> Integers:
        """Return the samples by [target, neighbour]. It is quickest for targets `in_tiles`."""
        starts = np.arange(0, len(targets), TILE)
        low, high = np.minimum.reduceat(targets, starts), np.maximum.reduceat(targets, starts)
        centres = (low + high) / 2
        # A target's neighbours lie within this of its tile's centre, by the triangle inequality.
        reach = self._tree.query(centres, [self._count])[0][:, 0] + np.hypot(*(high - low).T)
        found = self._tree.query_ball_point(centres, reach * (1 + 1e-6), return_sorted=True)
        ends = np.cumsum([len(each) for each in found])
        candidates = np.fromiter(chain.from_iterable(found), np.int64, ends[-1])
        return nearest(self._samples, np.ascontiguousarray(targets), candidates, ends, self._count)
