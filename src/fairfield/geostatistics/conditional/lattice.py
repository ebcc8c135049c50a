"""The regular grid that some places lie on, and its nodes about or within other supports."""

from typing import NamedTuple

import numpy as np
import shapely

from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers

# Places may lie this share of a step off their nodes, as rounded coordinates do.
_OFF_A_NODE = 1e-3
_MOST_NODES_A_PLACE = 10
# The lines of nodes about a place: so many strides from the near or the far side of its cell.
_STRIDES, _FAR_SIDE = [-5, -2, -1, 0, 0, 1, 2, 5], [0, 0, 0, 0, 1, 1, 1, 1]


class Lattice(NamedTuple):
    """Nodes from an ``origin`` at a ``spacing``, both as (x, y), and the ``node_of`` each place.

    The ``shape`` is (rows, columns), and nodes are numbered along the rows.
    """

    origin: Floats
    spacing: tuple[float, float]
    shape: tuple[int, int]
    node_of: Integers

    @classmethod
    def of(cls, places: Floats) -> "Lattice | None":
        """Return the grid of these places, or None if they lie on none that they fairly fill.

        >>> Lattice.of(np.array([[0.5, 10], [2.5, 10], [6.5, 15]]))[1:]
        ((2.0, 5.0), (2, 4), array([0, 1, 7]))
        """
        origin, spans = places.min(axis=0), np.ptp(places, axis=0)
        steps, indices = [], []
        for along, span in zip((places - origin).T, spans, strict=True):
            gaps = np.diff(np.unique(along))
            gaps = gaps[gaps > _OFF_A_NODE * gaps.max(initial=0.0)]
            last = np.rint(gaps / gaps.min()).sum() if len(gaps) else 0
            steps.append(float(span / last if last else spans.max() / len(places) or 1.0))
            indices.append(np.rint(along / steps[-1]).astype(np.int64))
            if np.abs(along / steps[-1] - indices[-1]).max() > _OFF_A_NODE:
                return None
        column, row = indices
        shape = int(row.max()) + 1, int(column.max()) + 1
        if shape[0] * shape[1] > min(_MOST_NODES_A_PLACE * len(places), limits.MAP_CELLS):
            return None
        return cls(origin, (steps[0], steps[1]), shape, row * shape[1] + column)

    @property
    def outline(self) -> shapely.Geometry:
        """The rectangle of all its cells."""
        corner = self.origin - np.divide(self.spacing, 2)
        return shapely.box(*corner, *(corner + np.multiply(self.shape[::-1], self.spacing)))

    def places(self, nodes: Integers) -> Floats:
        row, column = np.divmod(nodes, self.shape[1])
        return self.origin + np.column_stack([column, row]) * self.spacing

    def around(self, places: Floats, sides: Floats) -> Integers:
        """Return 8 × 8 nodes about each place: the nearest, and others over and past its sides.

        They lie the wider apart, the farther the place is from the grid.
        """
        positions, lines = (places - self.origin) / self.spacing, []
        inside = positions.clip(0, np.subtract(self.shape[::-1], 1))
        away = np.hypot(*((positions - inside) * self.spacing).T)
        for axis, count in enumerate(self.shape[::-1]):
            stride = np.maximum(sides[:, axis] / 4, away / 2) / self.spacing[axis]
            offsets = stride.clip(1, max(count / 8, 1))[:, None] * _STRIDES + _FAR_SIDE
            wanted = np.rint(np.floor(inside[:, axis, None]) + offsets)
            lines.append(_distinct_below(wanted.astype(np.int64), count))
        columns, rows = lines
        return (rows[:, :, None] * self.shape[1] + columns[:, None]).reshape(len(places), -1)

    def within(self, shape: shapely.Geometry) -> Integers:
        corners = (np.reshape(shape.bounds, (2, 2)) - self.origin) / self.spacing
        first, last = np.ceil(corners).clip(0, self.shape[::-1]).astype(np.int64)
        rows, columns = np.mgrid[first[1] : last[1], first[0] : last[0]]
        nodes = (rows * self.shape[1] + columns).ravel()
        return nodes[shapely.contains_xy(shape, *self.places(nodes).T)]


def _distinct_below(wanted: Integers, count: int) -> Integers:
    """Move the rising numbers of each row as little as keeps them distinct, and in range(count)."""
    rank = np.arange(min(wanted.shape[1], count))
    return (wanted[:, : len(rank)] - rank).clip(0, count - len(rank)) + rank
