"""Across datasets: does b_x + b_y equal b_s? (Zhang et al. 1994, Table 3 and Fig. 1.)"""

import numpy as np
import pandas as pd
from scipy.special import stdtr

_COLUMNS = ["datasets", "mean_difference", "t", "p", "slope", "intercept", "r_squared"]


def additivity_test(indices: pd.DataFrame) -> pd.DataFrame:
    """Run a paired, two-sided t-test, and regress b_s on the sum. It needs 3 datasets or more."""
    b_x, b_y, b_s = indices[["b_x", "b_y", "b_s"]].dropna().to_numpy(float).T
    total, count, rows = b_x + b_y, len(b_s), []
    difference = total - b_s
    if count >= 3 and min(np.ptp(total), np.ptp(b_s), np.ptp(difference)) > 1e-9:
        t = difference.mean() / difference.std(ddof=1) * np.sqrt(count)
        slope, intercept = np.polyfit(total, b_s, 1)
        fit = np.corrcoef(total, b_s)[0, 1] ** 2
        rows = [(count, difference.mean(), t, 2 * stdtr(count - 1, -abs(t)), slope, intercept, fit)]
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float).astype({"datasets": "int64"})
