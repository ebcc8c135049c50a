"""Trends: polynomial surfaces, and row and column effects."""

from typing import Literal

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats, Integers

Trend = Literal["none", "linear", "quadratic", "cubic", "rows_and_columns"]
DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
# The names of `polynomial_terms`, after the constant.
POWERS = ("x", "y", "x²", "xy", "y²", "x³", "x²y", "xy²", "y³")
_BATCH = 500_000


def trend_of(units: pd.DataFrame, values: Floats, trend: str) -> Floats:
    """Return the trend at each unit, less the mean."""
    if trend in DEGREES:
        return polynomial_trend(units.x.to_numpy(), units.y.to_numpy(), values, DEGREES[trend])
    return row_and_column_trend(units.row.to_numpy(), units.col.to_numpy(), values)


def polynomial_terms(x: Floats, y: Floats, degree: int) -> Floats:
    """Return a column for each of 1, x, y, x², xy, … up to a degree."""
    powers = [(total - j, j) for total in range(degree + 1) for j in range(total + 1)]
    return np.column_stack([x**i * y**j for i, j in powers])


def standardized(place: Floats) -> Floats:
    return (place - place.mean()) / (place.std() or 1.0)


def polynomial_trend(x: Floats, y: Floats, values: Floats, degree: int) -> Floats:
    """Return the least-squares surface at each place, less the mean."""
    x, y, centred = standardized(x), standardized(y), values - values.mean()
    parts = [slice(start, start + _BATCH) for start in range(0, len(x), _BATCH)]
    normal, moments = np.zeros((1, 1)), np.zeros(1)
    for part in parts:
        terms = polynomial_terms(x[part], y[part], degree)
        normal, moments = normal + terms.T @ terms, moments + centred[part] @ terms
    weights = np.linalg.lstsq(normal, moments, rcond=1e-12)[0]
    return np.concatenate([polynomial_terms(x[p], y[p], degree) @ weights for p in parts])


def row_and_column_trend(row: Integers, col: Integers, values: Floats) -> Floats:
    """Return the least-squares sum of a row effect and a column effect, less the mean."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import lsqr

    row, col = row - row.min(), col - col.min()
    effects = np.column_stack([row, row.max() + 1 + col]).ravel()
    weights = 1 / np.sqrt(np.bincount(effects)[effects])
    design = csr_array((weights, effects, np.arange(0, len(effects) + 1, 2)))
    return design @ lsqr(design, values - values.mean(), atol=1e-13, btol=1e-13)[0]
