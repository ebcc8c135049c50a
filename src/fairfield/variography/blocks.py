"""Observed variances among blocks of units."""

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Integers

COLUMNS = {
    "units_x": "int64",
    "units_y": "int64",
    "blocks": "int64",
    "incomplete_blocks": "int64",
    "variance": "float64",
    "mean": "float64",
}


def block_variances(grid: Floats, units_x: Integers, units_y: Integers) -> pd.DataFrame:
    """The variance of block means, for each shape that gives two blocks or more.

    Blocks tile from ``grid[0, 0]``, and the variance divides by their number. A block counts if
    half or more of its n units are present. The mean of m < n units is noisier than the block's by
    S² (1/m − 1/n), where S² is the variance within the block, and that much is taken off.

    >>> grid = np.array([[1.0, 3.0, 5.0, 7.0]])
    >>> block_variances(grid, np.array([1, 2]), np.array([1, 1])).variance.tolist()
    [5.0, 4.0]
    """
    present = ~np.isnan(grid)
    centre = float(grid.mean(where=present))
    centred = np.where(present, grid - centre, 0.0)
    layers = [centred] if present.all() else [centred, present.astype(np.int32), centred**2]
    running = [_summed(layer) for layer in layers]
    rows = []
    for nx, ny in zip(units_x.tolist(), units_y.tolist(), strict=True):
        size = nx * ny
        total, *gaps = (
            np.diff(np.diff(table[::ny, ::nx], axis=0), axis=1).ravel() if size > 1 else one.ravel()
            for table, one in zip(running, layers, strict=True)
        )
        if gaps:
            kept = 2 * gaps[0] >= size
            total, count, squares = total[kept], gaps[0][kept], gaps[1][kept]
        if len(total) < 2:
            continue
        means = total / (count if gaps else size)
        variance, incomplete = float(means.var()), int((count < size).sum()) if gaps else 0
        if incomplete:
            variance -= _sampling_noise(squares - total * means, count, size)
        rows.append((nx, ny, len(means), incomplete, variance, centre + float(means.mean())))
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _summed(layer: np.ndarray) -> np.ndarray:
    table = np.zeros((layer.shape[0] + 1, layer.shape[1] + 1), layer.dtype)
    np.cumsum(layer, axis=1, out=table[1:, 1:])
    return np.cumsum(table, axis=0, out=table)


def _sampling_noise(deviations: Floats, count: Integers, size: int) -> float:
    """What the missing units add to the variance of the block means, in expectation."""
    several = count > 1
    if not several.any():
        return np.nan
    within = deviations / np.maximum(count - 1, 1)
    within[~several] = within[several].mean()
    return float((within * (1 / count - 1 / size)).mean() * (1 - 1 / len(count)))
