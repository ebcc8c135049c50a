"""The ANOVA's F tests, least significant differences (LSD), and contrasts with a check."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.inference import FTest, mean_pair_variance
from fairfield.trials.analysis.models import FittedModel
from fairfield.trials.analysis.sums_of_squares import ErrorLine, error_lines, stratum_of
from fairfield.trials.groupings import crossed
from fairfield.trials.terms import TREATMENTS, Term, level_weights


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


def anova_f_tests(fitted: FittedModel) -> Iterator[tuple[Term, FTest]]:
    """Yield the ANOVA: an F test of the treatments, or of each main effect and interaction."""
    return ((term, fitted.blues.f_test(term.contrasts)) for term in fitted.harvest.terms)


def interaction_tests(harvest: Harvest) -> Iterator[tuple[str, FTest]]:
    """Test whether each effect differs among the trials, against the error of its plots.

    Its interactions with the sites and with the years are tested against that with the trials,
    before any is pooled: only a small mean square is pooled, so the result would be too small.
    """
    errors = error_lines(harvest) if harvest.environments else []
    lines = {error.name: error for error in errors}
    unpooled = error_lines(replace(harvest, pooled=())) if harvest.pooled else errors
    whole_lines = {error.name: error for error in unpooled}
    with_trials = {term.name: stratum.name for term, stratum in harvest.interactions}
    for term, stratum in harvest.interactions:
        error = errors[stratum_of(harvest, term.classes, within_trials=True)]
        line = lines.get(stratum.name)
        if stratum.name != with_trials[term.name]:
            line = whole_lines.get(stratum.name)
            error = whole_lines.get(with_trials[term.name], error)
        if line and line.df:
            yield line.name, f_ratio(line.df, line.sum_of_squares, error)


def f_ratio(df: int, sum_of_squares: float, error: ErrorLine) -> FTest:
    ratio = sum_of_squares / df / error.mean_square
    return FTest(ratio, df, error.df, float(fdtrc(df, error.df, ratio)))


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
    factors = fitted.harvest.structure.factors
    for factor in factors:
        yield factor.header, difference(partial(_between_means, level_weights(factor)))
    for factor in factors if fitted.harvest.structure.is_complete else ():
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
