"""How a field's variance changes from season to season."""

from itertools import product

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.grids.units import block_means

_SHAPES = [(1, 1), (2, 1), (1, 2), (2, 2), (4, 1), (1, 4)]
_MIN_PAIRS = 8
_TYPES = {"season": "str", "observations": "int64"} | dict.fromkeys(
    ("mean", "cv", "relative_variance"), "float64"
)


def no_seasons() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


def season_table(field: Field, grid: Floats, observations: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the mean and variance of each season. ``grid`` is by [season, row, col]."""
    rows, groups = [], observations.groupby("season", sort=False)
    for (season, own), relative in zip(groups, relative_variances(grid), strict=True):
        cv = float(field.cv(own["value"].var(ddof=0)))
        rows.append((season, len(own), own.measured.mean(), cv, relative))
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def relative_variances(grid: Floats) -> Floats:
    """Return each season's variance between neighbouring plots, relative to all seasons'.

    It is a geometric mean over small plots. Neighbours are what the plots of a block are.
    """
    logs = []
    for shape, axis in product(_SHAPES, (1, 2)):
        squares = np.diff(block_means(grid, *shape), axis=axis).reshape(len(grid), -1) ** 2
        pairs, total = np.isfinite(squares).sum(axis=1), np.nansum(squares, axis=1)
        if pairs.min() >= _MIN_PAIRS and total.min() > 0:
            logs.append(np.log(total / pairs / (total / pairs).mean()))
    overall = np.nanvar(grid, axis=(1, 2))
    return np.exp(np.mean(logs, axis=0)) if logs else overall / overall.mean()
