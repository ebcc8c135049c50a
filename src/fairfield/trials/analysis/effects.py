"""The ANOVA's F tests, least significant differences (LSD), and contrasts with a check."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.special import stdtr, stdtrit

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.harvest import Harvest, Labels, crossed
from fairfield.trials.analysis.inference import FTest, mean_pair_variance
from fairfield.trials.analysis.models import Fitted

TREATMENTS = "treatments"


class Difference(NamedTuple):
    """The standard error of a difference (SED), its degrees of freedom, and the LSD.

    ``sed`` is the square root of the mean variance of such differences.
    """

    sed: float
    freedom: float
    lsd: float


class Against(NamedTuple):
    """The t-test of each treatment against one of them, whose own standard error is NaN."""

    difference: Floats
    standard_error: Floats
    freedom: Floats
    p: Floats


def is_complete_factorial(harvest: Harvest) -> bool:
    cells = np.prod([len(factor) for factor in harvest.factors])
    return bool(harvest.factors) and bool(cells == len(harvest.treatment))


def f_tests(fitted: Fitted) -> Iterator[tuple[str, FTest]]:
    """Yield the ANOVA: an F test of the treatments, or of each main effect and interaction."""
    harvest = fitted.harvest
    count, factors = len(harvest.treatment), harvest.factors
    steps = eye_array(count - 1, count) - eye_array(count - 1, count, k=1)
    if not is_complete_factorial(harvest):
        yield TREATMENTS, fitted.means.test(csr_array(steps))
        return
    for size in range(len(factors)):
        for term in combinations(factors, size + 1):
            parts = [np.diff(level_weights(factor), axis=0) for factor in term]
            contrasts = reduce(lambda a, b: (a[:, None] * b).reshape(-1, count), parts)
            yield " × ".join(f.header for f in term), fitted.means.test(csr_array(contrasts))


def level_weights(factor: Labels) -> Floats:
    """Return the weights that give a factor's marginal means, by [level, treatment]."""
    member = np.eye(len(factor))[:, factor.codes]
    return member / member.sum(axis=1, keepdims=True)


def differences(fitted: Fitted, alpha: float) -> Iterator[tuple[str, Difference]]:
    """Yield the SED and LSD between treatments, and between the levels of each factor.

    Levels are compared both as marginal means and at the same level of the other factors.
    """

    def difference(variance: Callable[[Floats], float]) -> Difference:
        sed, freedom = np.sqrt(variance(fitted.covariance)), fitted.means.freedom(variance)
        return Difference(sed, freedom, sed * stdtrit(freedom, 1 - alpha / 2))

    yield TREATMENTS, difference(mean_pair_variance)
    factors = fitted.harvest.factors if is_complete_factorial(fitted.harvest) else ()
    for factor in factors:
        yield factor.header, difference(partial(_between_means, level_weights(factor)))
    for factor in factors:
        others = [other for other in factors if other is not factor]
        name = f"{factor.header} at the same {' and '.join(other.header for other in others)}"
        yield name, difference(partial(_within, crossed(*(other.codes for other in others))))


def _between_means(weights: Floats, covariance: Floats) -> float:
    return mean_pair_variance(weights @ covariance @ weights.T)


def _within(groups: Integers, covariance: Floats) -> float:
    members = (groups == group for group in range(groups.max() + 1))
    return float(np.mean([mean_pair_variance(covariance[np.ix_(own, own)]) for own in members]))


def against(fitted: Fitted, treatment: int) -> Against:
    def variances(matrix: Floats) -> Floats:
        found = matrix.diagonal() + matrix[treatment, treatment] - 2 * matrix[treatment]
        found[treatment] = np.nan
        return found

    difference = fitted.means.estimate - fitted.means.estimate[treatment]
    errors, freedom = np.sqrt(variances(fitted.covariance)), fitted.means.freedom(variances)
    return Against(difference, errors, freedom, 2 * stdtr(freedom, -np.abs(difference / errors)))


def holm(p: Floats) -> Floats:
    """Return Holm-adjusted p-values, which control the familywise error rate.

    >>> holm(np.array([0.01, 0.04, 0.03])).round(9).tolist()
    [0.03, 0.06, 0.06]
    """
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted
