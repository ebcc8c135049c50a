"""Does a trial with treatments give the variances of the same field without them?"""

from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import analyse
from validation.public_trials import public_fields, trimmed

REPLICATIONS = 4
_PLACES = {"row": "row", "col": "col", "value": "value"}


def with_treatments(grid: np.ndarray, seed: int) -> pd.DataFrame:
    """Four blocks along the longer side, with effects twice as spread as the field."""
    draws, (row, col) = np.random.default_rng(seed), np.nonzero(np.isfinite(grid))
    table = pd.DataFrame({"row": row, "col": col, "field": grid[row, col]})
    table = table.sort_values("col" if grid.shape[1] > grid.shape[0] else "row", kind="stable")
    count = len(table) // REPLICATIONS
    table = table.head(count * REPLICATIONS)
    treatment = np.concatenate([draws.permutation(count) for _ in range(REPLICATIONS)])
    effects = draws.normal(0, 2 * table.field.std(), count)
    return table.assign(treatment=treatment, value=table.field + effects[treatment])


def log_variances(table: pd.DataFrame, **columns: str) -> pd.Series:
    keys = {"columns": _PLACES | columns, "unit": {"x": 1, "y": 1}, "missing": []}
    predicted = analyse(table, hypotheses=["ladder"], lazy=True, **keys).table("dispersion")
    small = predicted.query("hypothesis == 'combined' and units_x <= 4 and units_y <= 4")
    return np.log(small.set_index(["units_x", "units_y"]).variance.loc[lambda v: v > 0])


def errors(grid: np.ndarray, seed: int = 1) -> pd.DataFrame:
    """In ln V, by shape: with `columns.treatment`, and from plain residuals."""
    table = with_treatments(grid, seed)
    table["residual"] = table.value - table.groupby("treatment").value.transform("mean")
    found = {"reml": log_variances(table, treatment="treatment")}
    found["plain"] = log_variances(table, value="residual")
    return pd.DataFrame(found).sub(log_variances(table, value="field"), axis=0)


def summary(folder: Path) -> dict[str, object]:
    grids = [trimmed(next(iter(field.seasons.values()))) for field in public_fields(folder)]
    chosen = [grid for grid in grids if 400 <= np.isfinite(grid).sum() <= 1000]
    each = [errors(grid) for grid in chosen if min(grid.shape) >= 8]
    every, worst = pd.concat(each), pd.Series([one.reml.abs().max() for one in each])
    return {
        "treated_fields": len(each),
        "treated_bias": every.reml.mean(),
        "treated_error": every.reml.abs().mean(),
        "plain_bias": every.plain.mean(),
        "treated_within": int((worst <= 0.15).sum()),
        "treated_worst": worst.max(),
    }
