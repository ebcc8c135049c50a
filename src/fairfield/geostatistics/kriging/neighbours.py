"""The nearest samples of many targets."""

import math

import numpy as np

from fairfield.geostatistics.kriging.kernel import TILE, nearest
from fairfield.shared.arrays import Floats, Integers


def in_tiles(targets: Floats) -> Integers:
    """Return an order in which each ``TILE`` targets lie together: up and down strips along y."""
    tiles, (width, height) = -(-len(targets) // TILE), map(np.ptp, targets.T)
    tall = min(height / width, tiles) if width > 0 else tiles
    per_strip = TILE * min(max(round(math.sqrt(tiles * tall)), 1), tiles)
    order = np.argsort(targets[:, 0])
    for number, start in enumerate(range(0, len(order), per_strip)):
        strip = order[start : start + per_strip]
        strip[:] = strip[np.argsort((-1) ** number * targets[strip, 1])]
    return order


class Neighbours:
    """Finds the ``count`` nearest samples. Of two at one distance, the earlier is the nearer."""

    def __init__(self, samples: Floats, count: int) -> None:
        size, (x, y) = len(samples), samples.T
        per_strip = -(-size // math.ceil(math.sqrt(size / count)))
        order = np.argsort(x, kind="stable")
        starts = np.arange(0, size, per_strip)
        self._strips = np.column_stack(
            [way.reduceat(x[order], starts) for way in (np.minimum, np.maximum)]
        )
        self._index = order[np.lexsort((y[order], np.arange(size) // per_strip))]
        self._x, self._y, self._count = x[self._index], y[self._index], count
        self._reach = float(np.ptp(samples, axis=0).max() or 1.0) * math.sqrt(count / size) / 4

    def of(self, targets: Floats) -> Integers:
        """Return the samples by [target, neighbour]. It is quickest for targets `in_tiles`."""
        places = self._x, self._y, self._index, self._strips
        return nearest(*places, np.ascontiguousarray(targets), self._count, self._reach)
