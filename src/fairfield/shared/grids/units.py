"""Between a table of units and a ``[row, col]`` array."""

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.geometry import Rectangle


def as_grid(observations: pd.DataFrame) -> Floats:
    """Return values by ``[row, col]`` from the lowest row and column, with NaN where absent.

    Several seasons give ``[season, row, col]``.
    """
    row, col = (observations[key].to_numpy() - observations[key].min() for key in ("row", "col"))
    season = (
        pd.factorize(observations["season"])[0] if "season" in observations else np.zeros(1, int)
    )
    grid = np.full((season.max() + 1, row.max() + 1, col.max() + 1), np.nan)
    grid[season, row, col] = observations["value"].to_numpy()
    return grid if len(grid) > 1 else grid[0]


def seasons_of(grid: Floats) -> Floats:
    """Return a grid by ``[season, row, col]``, also where there is only one season."""
    return grid if grid.ndim == 3 else grid[None]


def units_of(
    grid: Floats, step: Rectangle, taken: Mask | None = None, first: tuple[int, int] = (1, 1)
) -> pd.DataFrame:
    """Tabulate the place, value, row and col of each cell with a value, or that is ``taken``."""
    taken = ~np.isnan(grid) if taken is None else taken
    col, row = np.arange(grid.shape[1]), np.arange(grid.shape[0])[:, None]
    x, y = centres(col, row, step)
    layers = {"x": x, "y": y, "value": grid, "row": row + first[0], "col": col + first[1]}
    columns = {name: np.broadcast_to(layer, grid.shape)[taken] for name, layer in layers.items()}
    return pd.DataFrame(columns, copy=False)


def centres(col: Integers, row: Integers, step: Rectangle) -> tuple[Floats, Floats]:
    """Return x and y of the centres of cells, which are counted from 0."""
    return (col + 0.5) * step.width, (row + 0.5) * step.height


def block_means(grid: Floats, units_x: int, units_y: int) -> Floats:
    """Return the means of whole blocks; NaN where a block has a unit missing."""
    rows, cols = grid.shape[-2] // units_y, grid.shape[-1] // units_x
    tiled = grid[..., : rows * units_y, : cols * units_x]
    strips = tiled.reshape(*grid.shape[:-2], rows, units_y, cols * units_x).sum(axis=-2)
    total = sum((strips[..., k::units_x] for k in range(1, units_x)), strips[..., ::units_x])
    return total / (units_x * units_y)
