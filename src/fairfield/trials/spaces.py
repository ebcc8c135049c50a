"""The positions of a trial's plots, and ways to divide them into blocks and to spread checks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.shared.geometry import Rectangle

GridShape = tuple[int, int]
# A path through some plots: in bands this many plots wide, that run along x (0) or along y (1).
Route = tuple[int, int]


@dataclass(frozen=True)
class Spaces:
    """The positions of plots: the lower left unit and the ``tile`` of each, and their ``pitch``."""

    first_x: Integers
    first_y: Integers
    pitch: GridShape
    tile: Integers

    @classmethod
    def of_tiles(cls, corners: Integers, shape: GridShape, pitch: GridShape) -> "Spaces":
        tile, across, up = np.indices((len(corners), *shape)).reshape(3, -1)
        return cls(
            corners[tile, 0] + across * pitch[0], corners[tile, 1] + up * pitch[1], pitch, tile
        )

    @classmethod
    def of_one(cls, shape: GridShape) -> "Spaces":
        return cls.of_tiles(np.zeros((1, 2), int), shape, (1, 1))

    def __len__(self) -> int:
        return len(self.tile)

    @cached_property
    def col(self) -> Integers:
        """Each space's column, counted from the left. Staggered tiles take the nearest."""
        return (2 * (self.first_x - self.first_x.min()) + self.pitch[0]) // (2 * self.pitch[0])

    @cached_property
    def row(self) -> Integers:
        return (2 * (self.first_y - self.first_y.min()) + self.pitch[1]) // (2 * self.pitch[1])

    @property
    def tiles(self) -> list[Integers]:
        return np.split(
            np.argsort(self.tile, kind="stable"), np.cumsum(np.bincount(self.tile))[:-1]
        )

    def taken(self, which: np.ndarray) -> "Spaces":
        return Spaces(self.first_x[which], self.first_y[which], self.pitch, self.tile[which])

    def along(self, path: Route, which: Integers) -> Integers:
        """Sort these spaces along a serpentine path, which turns at the end of each band."""
        own = self.col[which] - self.col[which].min(), self.row[which] - self.row[which].min()
        axis, width = path
        forward, sideways = own[axis], own[1 - axis]
        band = sideways // width
        return which[np.lexsort((sideways, np.where(band % 2, -forward, forward), band))]

    def runs(self, path: Route, count: int) -> Integers:
        """Cut each tile into ``count`` about equal runs, and return each space's run."""
        run = np.empty(len(self), int)
        for own in self.tiles:
            run[self.along(path, own)] = np.arange(len(own)) * count // len(own)
        return run

    def spread(self, groups: list[Integers], draws: np.random.Generator) -> Integers:
        """Draw one space from each group in turn, far from those already drawn."""
        far_enough = math.sqrt(len(self) / max(len(groups), 1))
        nearest, found = np.full(len(self), far_enough), list[int]()
        for group in groups:
            free = np.setdiff1d(group, found)
            far = free[nearest[free] >= 0.8 * nearest[free].max()]
            found.append(int(draws.choice(far)))
            away = np.hypot(self.col - self.col[found[-1]], self.row - self.row[found[-1]])
            nearest = np.minimum(nearest, away)
        return np.array(found, int)

    def neighbours(self) -> Integers:
        """Return the space beside each space, or −1, by [space, side]."""
        index = np.full((self.row.max() + 3, self.col.max() + 3), -1)
        row, col = self.row + 1, self.col + 1
        index[row, col] = np.arange(len(self))
        beside = [
            index[row, col - 1],
            index[row, col + 1],
            index[row - 1, col],
            index[row + 1, col],
        ]
        return np.column_stack(beside)


def paths(shape: GridShape, run: int) -> list[Route]:
    """List the paths on which a run of this many plots can be compact."""
    widths = range(1, math.isqrt(run) + 1)
    return [(axis, width) for axis in (0, 1) for width in widths if shape[1 - axis] % width == 0]


def rectangles(count: int) -> list[GridShape]:
    return [(k, count // k) for k in range(1, count + 1) if count % k == 0]


def roomy_rectangles(count: int) -> list[GridShape]:
    """List the rectangles that hold ``count`` plots with no empty line and few spare plots.

    At most 4% of the plots, or one plot, may be spare.

    >>> roomy_rectangles(5)
    [(1, 5), (2, 3), (3, 2), (5, 1)]
    """
    spare = max(count // 25, int(count > 3))
    shapes = ((across, -(-count // across)) for across in range(1, count + 1))
    return [(a, b) for a, b in shapes if a * b - count <= spare and a * b - count < min(a, b)]


def most_compact(spans: Mapping[GridShape, Sequence[int]], step: Rectangle) -> GridShape:
    """Return the tile with the shortest diagonal, given the units that each spans."""
    return min(
        spans, key=lambda shape: round(step.times(*spans[shape]).diagonal / step.diagonal, 9)
    )
