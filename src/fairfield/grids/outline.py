"""The outline of a grid, held as the share of its pairs of units at each lag."""

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Mask
from fairfield.geometry import Rectangle
from fairfield.grids.lag_cells import lag_cells
from fairfield.grids.lag_sums import autocorrelation

_FINEST = 512
NO_OUTLINE = pd.DataFrame({name: pd.Series(dtype=float) for name in ("lag_x", "lag_y", "pairs")})


def inside_outline(present: Mask) -> Mask:
    """The units that have an observed one on either side, in their row and in their column."""
    inside = np.ones(present.shape, bool)
    for axis in (0, 1):
        inside &= np.logical_or.accumulate(present, axis)
        inside &= np.flip(np.logical_or.accumulate(np.flip(present, axis), axis), axis)
    return inside


def outline_lags(inside: Mask, step: Rectangle) -> pd.DataFrame:
    """Ordered pairs of units by lag. They sum to the square of the number of units."""
    weights, (coarse_y, coarse_x) = _coarsened(inside)
    rows, cols = weights.shape
    pairs = 2 * autocorrelation(weights, cols - 1, rows - 1)
    pairs[0, : cols - 1] = 0.0
    pairs[0, cols - 1] /= 2
    cells = lag_cells(pairs, pairs)
    return pd.DataFrame(
        {
            "lag_x": cells.steps_x * step.width * coarse_x,
            "lag_y": cells.steps_y * step.height * coarse_y,
            "pairs": cells.pairs,
        }
    )


def _coarsened(inside: Mask) -> tuple[Floats, list[int]]:
    """Counts in blocks of units: on a large grid only the long lags carry weight."""
    counts, factors = inside, [-(-size // _FINEST) for size in inside.shape]
    for axis, factor in enumerate(factors):
        counts = np.add.reduceat(counts, np.arange(0, inside.shape[axis], factor), axis, np.int32)
    return counts.astype(float), factors
