"""The ANOVA's F tests, least significant differences (LSD), and contrasts with a check."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.special import stdtr, stdtrit

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.inference import FTest, mean_pair_variance
from fairfield.trials.analysis.models import FittedModel
from fairfield.trials.groupings import Labels, crossed

TREATMENTS = "treatments"


class Difference(NamedTuple):
    """The standard error of a difference (SED), its degrees of freedom, and the LSD.

    ``sed`` is the square root of the mean variance of such differences.
    """

    sed: float
    df: float
    lsd: float


class PairwiseContrasts(NamedTuple):
    """The t-test of each treatment against one of them, whose own standard error is NaN."""

    difference: Floats
    standard_error: Floats
    df: Floats
    p: Floats


def is_complete_factorial(harvest: Harvest) -> bool:
    cells = np.prod([len(factor) for factor in harvest.factors])
    return bool(harvest.factors) and bool(cells == len(harvest.treatment))


def anova_f_tests(fitted: FittedModel) -> Iterator[tuple[str, FTest]]:
    """Yield the ANOVA: an F test of the treatments, or of each main effect and interaction."""
    harvest = fitted.harvest
    count, factors = len(harvest.treatment), harvest.factors
    steps = eye_array(count - 1, count) - eye_array(count - 1, count, k=1)
    if not is_complete_factorial(harvest):
        yield TREATMENTS, fitted.blues.f_test(csr_array(steps))
        return
    for name, term in _terms(factors).items():
        parts = [np.diff(level_weights(factor), axis=0) for factor in term]
        contrasts = reduce(lambda a, b: (a[:, None] * b).reshape(-1, count), parts)
        yield name, fitted.blues.f_test(csr_array(contrasts))


def _terms(factors: tuple[Labels, ...]) -> dict[str, tuple[Labels, ...]]:
    terms = (term for size in range(len(factors)) for term in combinations(factors, size + 1))
    return {" × ".join(factor.header for factor in term): term for term in terms}


def factors_of(harvest: Harvest, term: str) -> tuple[str, ...]:
    """Return the headers of the factors in a term of the ANOVA."""
    if not is_complete_factorial(harvest):
        return tuple(harvest.factor_levels)
    return tuple(factor.header for factor in _terms(harvest.factors)[term])


def level_weights(factor: Labels) -> Floats:
    """Return the weights that give a factor's marginal means, by [level, treatment]."""
    member = np.eye(len(factor))[:, factor.codes]
    return member / member.sum(axis=1, keepdims=True)


def least_significant_differences(
    fitted: FittedModel, alpha: float
) -> Iterator[tuple[str, Difference]]:
    """Yield the SED and LSD between treatments, and between the levels of each factor.

    Levels are compared both as marginal means and at the same level of the other factors.
    """

    def difference(variance: Callable[[Floats], float]) -> Difference:
        sed, df = np.sqrt(variance(fitted.covariance)), fitted.blues.satterthwaite_df(variance)
        return Difference(sed, df, sed * stdtrit(df, 1 - alpha / 2))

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


def contrasts_against(fitted: FittedModel, treatment: int) -> PairwiseContrasts:
    def variances(matrix: Floats) -> Floats:
        found = matrix.diagonal() + matrix[treatment, treatment] - 2 * matrix[treatment]
        found[treatment] = np.nan
        return found

    difference = fitted.blues.estimate - fitted.blues.estimate[treatment]
    errors, df = np.sqrt(variances(fitted.covariance)), fitted.blues.satterthwaite_df(variances)
    return PairwiseContrasts(difference, errors, df, 2 * stdtr(df, -np.abs(difference / errors)))


def holm_adjusted(p: Floats) -> Floats:
    """Return Holm-adjusted p-values, which control the familywise error rate.

    >>> holm_adjusted(np.array([0.01, 0.04, 0.03])).round(9).tolist()
    [0.03, 0.06, 0.06]
    """
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted
