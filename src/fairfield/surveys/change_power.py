"""The power of a t-test for a change in the mean between two visits."""

import math

import numpy as np
from scipy.special import nctdtr, stdtrit


def t_test_power(difference: float, standard_error: float, df: float, alpha: float) -> float:
    """Return the power of a two-sided t-test, by the noncentral t.

    >>> round(t_test_power(1.0, 1 / math.sqrt(10), 9, 0.05), 3)
    0.803
    """
    if not standard_error:
        return 1.0
    limit = stdtrit(df, 1 - alpha / 2)
    # Far in a tail, where the probability is 0, SciPy gives NaN.
    below, under = np.nan_to_num(nctdtr(df, difference / standard_error, [limit, -limit]))
    return float(1 - below + under)


def paired_power(change: float, error: float, df: float, correlation: float, alpha: float) -> float:
    """Return the power when the same places are revisited.

    ``error`` and ``df`` are those of one visit's mean. The change's variance is 2 (1 − ρ) error².
    """
    return t_test_power(change, error * math.sqrt(2 * (1 - correlation)), df, alpha)


def unpaired_power(change: float, error: float, df: float, alpha: float) -> float:
    """Return the power when the second visit goes to as many new places."""
    return t_test_power(change, error * math.sqrt(2), 2 * df, alpha)
