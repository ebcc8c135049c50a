"""Between a table of units and a ``[row, col]`` array."""

import numpy as np
import pandas as pd

from fairfield.arrays import Floats


def as_grid(observations: pd.DataFrame) -> Floats:
    """Values as a ``[row, col]`` array from the lowest row and column, with NaN where absent."""
    row, col = (observations[key].to_numpy() - observations[key].min() for key in ("row", "col"))
    grid = np.full((row.max() + 1, col.max() + 1), np.nan)
    grid[row, col] = observations["value"].to_numpy()
    return grid


def units_of(grid: Floats) -> pd.DataFrame:
    """Row and col, from 1, and the value of each cell of an array that has one."""
    row, col = np.nonzero(~np.isnan(grid))
    return pd.DataFrame({"row": row + 1, "col": col + 1, "value": grid[row, col]}, copy=False)


def block_means(grid: Floats, units_x: int, units_y: int) -> Floats:
    """The means of whole blocks; NaN where a block has a unit missing."""
    rows, cols = grid.shape[0] // units_y, grid.shape[1] // units_x
    tiled = grid[: rows * units_y, : cols * units_x]
    return tiled.reshape(rows, units_y, cols, units_x).mean(axis=(1, 3))
