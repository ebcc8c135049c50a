"""Observed variances among blocks of units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.threads import in_threads

_CELLS_AT_ONCE = 250_000
COLUMNS = {
    "units_x": "int64",
    "units_y": "int64",
    "blocks": "int64",
    "incomplete_blocks": "int64",
    "variance": "float64",
    "mean": "float64",
}


def block_variances(
    grid: Floats, units_x: Integers, units_y: Integers, threads: int = 1
) -> pd.DataFrame:
    """Return the variance of block means, for each shape that gives two blocks or more.

    Blocks tile from ``grid[0, 0]``, and the variance divides by their number. A block counts if
    half or more of its n units are present. The mean of m < n units is noisier than the block's by
    S² (1/m − 1/n), where S² is the variance within the block, and that much is taken off. Of
    several seasons, ``[season, row, col]``, the variances are averaged.

    >>> grid = np.array([[1.0, 3.0, 5.0, 7.0]])
    >>> block_variances(grid, np.array([1, 2]), np.array([1, 1])).variance.tolist()
    [5.0, 4.0]
    """
    if grid.ndim == 3:
        each = pd.concat(block_variances(season, units_x, units_y) for season in grid)
        ways = {"blocks": "max", "incomplete_blocks": "max", "variance": "mean", "mean": "mean"}
        return each.groupby(["units_x", "units_y"], as_index=False).agg(ways)
    present = ~np.isnan(grid)
    centre = float(grid.mean(where=present))
    centred = np.subtract(grid, centre, out=np.zeros(grid.shape), where=present)
    shapes = list(zip(units_x.tolist(), units_y.tolist(), strict=True))
    sums = {(nx, ny): _BlockSums(nx * ny) for nx, ny in shapes}

    def add_up(ny: int) -> None:
        for running in _running_sums(centred, present, ny):
            for nx in set(units_x[units_y == ny].tolist()):
                sums[nx, ny].add(*(each[:, ::nx] for each in running))

    in_threads(add_up, sorted(set(units_y.tolist())), threads)
    rows = [(*shape, *found) for shape in shapes if (found := sums[shape].statistics(centre))]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def observed_blocks(grid: Floats, most_x: int, most_y: int, threads: int = 1) -> pd.DataFrame:
    """Tabulate the block variances of every shape up to these sides. Off a grid there are none."""
    if not grid.size:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    units_x, units_y = np.indices((most_x, most_y)).reshape(2, -1) + 1
    return block_variances(grid, units_x, units_y, threads)


def _running_sums(centred: Floats, present: Mask, height: int) -> Iterator[list[np.ndarray]]:
    """Yield running sums of the values, their squares and their count, by [strip, col].

    A few strips come at a time, so that a large grid is worked through in the processor's cache.
    """
    rows, cols = len(centred) // height * height, centred.shape[1]
    step = height * max(_CELLS_AT_ONCE // cols, 1)
    for start in range(0, rows, step):
        values, known = (
            each[start : min(start + step, rows)].reshape(-1, height, cols)
            for each in (centred, present)
        )
        squares = np.einsum("shc,shc->sc", values, values)
        strips = (values.sum(axis=1), squares, known.sum(axis=1, dtype=np.int32))
        running = [np.zeros((len(values), cols + 1), each.dtype) for each in strips]
        for line, strip in zip(running, strips, strict=True):
            np.cumsum(strip, axis=1, dtype=strip.dtype, out=line[:, 1:])
        yield running


@dataclass
class _BlockSums:
    """Sums over the blocks of one ``size``, which take no more memory for a larger block."""

    size: int
    # Of the complete blocks: their number, Σ total and Σ total².
    complete: int = 0
    totals: float = 0.0
    squared_totals: float = 0.0
    # Of those that lack some units, but at most half: their number, Σ mean and Σ mean².
    incomplete: int = 0
    means: float = 0.0
    squared_means: float = 0.0
    # Of these, the number with only one unit; and of the others, Σ S² (1/m − 1/n).
    single: int = 0
    extra_variance: float = 0.0
    # Σ z² of the complete blocks.
    squares: float = 0.0

    def add(self, values: Floats, squares: Floats, counts: Integers) -> None:
        """Add the blocks between these running sums."""
        total, count = np.diff(values).ravel(), np.diff(counts).ravel()
        gapped = np.flatnonzero(count < self.size)
        gapped_squares = np.diff(squares).ravel()[gapped]
        used = count[gapped] >= self.size / 2
        self._add_incomplete(total[gapped][used], gapped_squares[used], count[gapped][used])
        total[gapped] = 0.0
        self.complete += len(total) - len(gapped)
        self.totals += total.sum()
        self.squared_totals += np.einsum("i,i", total, total)
        self.squares += squares[:, -1].sum() - gapped_squares.sum()

    def _add_incomplete(self, total: Floats, squares: Floats, count: Integers) -> None:
        mean, several = total / count, count > 1
        within = (squares - total * mean)[several] / (count[several] - 1)
        self.incomplete += len(mean)
        self.means += mean.sum()
        self.squared_means += np.square(mean).sum()
        self.single += len(mean) - len(within)
        self.extra_variance += (within * (1 / count[several] - 1 / self.size)).sum()

    def statistics(self, centre: float) -> tuple[int, int, float, float] | None:
        """Return the counts of blocks and of incomplete ones, their variance and their mean."""
        if (number := self.complete + self.incomplete) < 2:
            return None
        mean = (self.totals / self.size + self.means) / number
        mean_square = (self.squared_totals / self.size**2 + self.squared_means) / number
        variance, extra = max(mean_square - mean**2, 0.0), self.extra_variance
        if self.single:
            # These are halves of pairs. They have no S² of their own, and take that of whole pairs.
            within = self.squares - self.squared_totals / 2
            extra += self.single / 2 * within / self.complete if self.complete else np.nan
        variance -= extra / number * (1 - 1 / number)
        return number, self.incomplete, float(variance), centre + float(mean)
