"""Sample size and power: the replications that detect a difference, by a t-test or Tukey's HSD."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri, nctdtr, ndtr, stdtrit

from fairfield.shared.arrays import Floats
from fairfield.shared.errors import warn
from fairfield.trials.design import MAX_REPLICATIONS
from fairfield.trials.designs import designs

TESTS = ("t", "tukey")
_EXACT_TO = 30
# An object of its own, so that `is` tells it from a 0.8 that the caller gives.
_DEFAULT_POWER = float("0.8")


def replications(
    cv: float,
    treatments: int,
    difference: float,
    design: str = "crd",
    *,
    test: str = "tukey",
    alpha: float = 0.05,
    power: float = _DEFAULT_POWER,
) -> float:
    """Return the sample size: the replications, not rounded, that detect a difference of means.

    Args:
        cv: The error's standard deviation, in percent of the mean.
        treatments: How many there are in the trial.
        difference: In percent of the mean.
        design: ``"crd"`` or ``"rcbd"``.
        test: With ``"tukey"``, r = (q · CV / d)²: an observed difference d is just significant.
            With ``"t"``, a true difference d is found with probability ``power``.
        alpha: The two-sided level of the test.
        power: Of the t-test; 0.8 by default. Tukey's test ignores it, with a warning.

    >>> round(replications(cv=9.25, treatments=10, difference=10), 1)
    17.6
    """
    if not (0 < cv < math.inf and 0 < difference < math.inf):
        raise ValueError("cv and difference must be above 0")
    if treatments < 2 or treatments != int(treatments):
        raise ValueError("treatments must be a whole number of 2 or more")
    textbook = sorted(name for name, each in designs().items() if each.textbook)
    if design not in textbook or test not in TESTS:
        known = " or ".join(map(repr, textbook))
        raise ValueError(f"design must be {known}, and test 't' or 'tukey'")
    if not 0 < alpha < power < 1:
        raise ValueError("alpha and power must lie between 0 and 1, with power the greater")
    if test == "tukey" and power is not _DEFAULT_POWER:
        warn(
            f"power={power:g} is ignored: Tukey's test, the default, gives the replications at "
            "which an observed difference is just significant. Give test='t' to plan for a power."
        )
    from scipy.optimize import brentq

    error_df = designs()[design].error_df

    def surplus(count: float) -> float:
        factor = critical_deviations(error_df(count, treatments), treatments, test, alpha, power)
        return count - float(factor[0] * cv / difference) ** 2

    # Below this the error would have less than one degree of freedom.
    minimum = 1 + 1 / float(error_df(2, treatments)[0])
    if (short := surplus(minimum)) >= 0:
        return minimum
    return float(brentq(surplus, minimum, minimum - short + 1, rtol=1e-10))


@lru_cache(maxsize=64)
def detectable_deviations(
    treatments: int, design: str, test: str, alpha: float, power: float
) -> Floats:
    """Return the detectable difference in error standard deviations, for 2, 3, … replications."""
    counts = np.arange(2, MAX_REPLICATIONS + 1)
    # With this many degrees of freedom, the critical value is linear in their inverse.
    knots = np.array([*range(2, _EXACT_TO + 1), 45, 80, 200, MAX_REPLICATIONS])
    df = designs()[design].error_df(knots, treatments)
    factors = critical_deviations(df, treatments, test, alpha, power)
    return np.interp(-1 / (counts - 1), -1 / (knots - 1), factors) / np.sqrt(counts)


def critical_deviations(
    df: Floats, treatments: int, test: str, alpha: float, power: float
) -> Floats:
    """Return the detectable difference in standard errors of one treatment's mean."""
    if test == "tukey":
        return studentized_range(1 - alpha, treatments, df)
    limit = stdtrit(df, 1 - alpha / 2)

    def power_at(noncentrality: Floats) -> Floats:
        # Far in a tail SciPy gives NaN where the probability is 0 to working precision.
        below, under = (np.nan_to_num(nctdtr(df, noncentrality, t)) for t in (limit, -limit))
        return 1 - below + under

    return math.sqrt(2) * _bisect(power_at, power, len(df))


def studentized_range(probability: float, means: int, df: Floats) -> Floats:
    """Return quantiles of the studentized range. SciPy takes a tenth of a second for each.

    >>> studentized_range(0.95, 3, np.array([10.0])).round(3).tolist()
    [3.877]
    """
    z, weights, width, within = _range_distribution(means)
    # The error's standard deviation, at the normal scores z.
    deviations = np.sqrt(chdtri(df[:, None], ndtr(-z)) / df[:, None])

    def cdf(q: Floats) -> Floats:
        return np.interp(q[:, None] * deviations, width, within) @ weights

    return _bisect(cdf, probability, len(df))


@lru_cache(maxsize=8)
def _range_distribution(means: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return normal scores, their weights, and the widths and CDF of the range of ``means``."""
    z, width = np.linspace(-8, 8, 161), np.linspace(0, 16, 3201)
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    # The scores lie 20 widths apart, so every z − width is on one fine scale.
    below = ndtr(np.linspace(8, -24, 6401))
    spans = ndtr(z) - sliding_window_view(below, len(width))[::-20].T
    return z, weights, width, means * spans.clip(0) ** (means - 1) @ weights


def _bisect(rising: Callable[[Floats], Floats], level: float, count: int) -> Floats:
    """Return where each of some increasing functions reaches a level, by bisection."""
    low, high = np.zeros(count), np.full(count, 4.0)
    while (short := rising(high) < level).any() and high.max() < 1e9:
        high[short] *= 4
    for _ in range(40):
        middle = (low + high) / 2
        short = rising(middle) < level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high
