"""The BLUEs of the treatments, with the Kenward-Roger adjustment of their covariance.

The adjustment and the degrees of freedom are those of Kenward and Roger (1997), to first order.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import fdtrc

from fairfield.shared.arrays import Floats
from fairfield.trials.analysis.reml import RemlFit

_LARGE, _SPARSE = 200, 0.01


class FTest(NamedTuple):
    statistic: float
    numerator_df: int
    denominator_df: float
    p: float


class TreatmentBlues:
    """The best linear unbiased estimates (BLUEs) of the treatment means.

    They are those of generalized least squares. Each is the value of its treatment's first plot,
    less what the error contrasts predict of that plot's error. ``unadjusted`` is the covariance of
    the means if the fitted variances were the true ones.
    """

    def __init__(self, fit: RemlFit) -> None:
        self.fit, contrasts = fit, fit.contrasts
        matrix = fit.covariance.matrix(fit.state.theta)
        blocks = _, crossed, among = self._blocks(matrix)
        ols = contrasts.others[contrasts.first] @ np.linalg.pinv(contrasts.drift)
        self._weights = ols + (crossed - ols @ among) @ fit.state.projection
        self.estimate = fit.values[contrasts.first] - self._weights @ contrasts.of(fit.values)
        self.unadjusted = fit.scale**2 * self._propagated(*blocks)[0]

    def _blocks(self, matrix: Floats) -> tuple[Floats, Floats, Floats]:
        """Split a covariance: first plots, first plots with contrasts, and contrasts."""
        contrasts = self.fit.contrasts
        of_first = matrix.take(contrasts.first, axis=1)
        crossed, among = contrasts.of(of_first).T, contrasts.among(matrix)
        return of_first[contrasts.first], _sparse_if_quicker(crossed), _sparse_if_quicker(among)

    def _propagated(self, first: Floats, crossed: Floats, among: Floats) -> tuple[Floats, Floats]:
        """Return the covariance of the BLUEs, and their covariance with the contrasts."""
        with_differences = crossed - self._weights @ among
        both = first - self._weights @ crossed.T - with_differences @ self._weights.T
        return (both + both.T) / 2, with_differences

    @cached_property
    def _kenward_roger_adjustment(self) -> tuple[Floats, Floats]:
        """The term to add to the covariance, and the derivatives that the df need.

        The derivatives are those of ``unadjusted``, along independent errors of the variance
        parameters.
        """
        fit, projection = self.fit, self.fit.state.projection
        rates, shifts, turned = [], [], []
        for derivative in fit.covariance.derivatives(fit.state.theta):
            blocks = self._blocks(derivative)
            rate, shift = self._propagated(*blocks)
            rates.append(rate)
            shifts.append(shift)
            turned.append(projection @ blocks[2])
        information = (
            np.array([[np.vdot(a, b) for a in turned] for b in map(_transposed, turned)]) / 2
        )
        del turned
        errors = _inverse_root(information + fit.covariance.precision)
        adjustment = np.zeros(self.unadjusted.shape)
        for error in errors:
            mixed = sum(weight * each for weight, each in zip(error, shifts, strict=True))
            adjustment += 2 * mixed @ projection @ np.transpose(mixed)
        del shifts
        return fit.scale**2 * adjustment, np.tensordot(fit.scale**2 * errors, rates, 1)

    @cached_property
    def adjusted(self) -> Floats:
        """The Kenward-Roger covariance of the BLUEs.

        Errors in the estimated variances both add to the error of a mean and bias its estimate
        down.
        """
        return self.unadjusted + self._kenward_roger_adjustment[0]

    def satterthwaite_df(self, quadratic: Callable[[Floats], Any]) -> Any:
        """Return Satterthwaite's degrees of freedom for some variances of the BLUEs.

        ``quadratic`` computes those variances from a covariance matrix of the BLUEs.
        """
        spread = sum(np.square(quadratic(rate)) for rate in self._kenward_roger_adjustment[1])
        return 2 * np.square(quadratic(self.unadjusted)) / spread

    def f_test(self, contrasts: csr_array) -> FTest:
        """Test that independent contrasts of the BLUEs, one to a row, are all 0."""
        count = contrasts.shape[0]

        def of(matrix: Floats) -> Floats:
            return np.asarray(contrasts @ (contrasts @ matrix).T)

        found = contrasts @ self.estimate
        wald = found @ np.linalg.solve(of(self.adjusted), found) / count
        precision, sums = np.linalg.inv(of(self.unadjusted)), np.zeros(2)
        for rate in self._kenward_roger_adjustment[1]:
            relative = precision @ of(rate)
            sums += np.trace(relative) ** 2, np.vdot(relative, _transposed(relative))
        df, factor = _kenward_roger_df(count, *sums)
        return FTest(factor * wald, count, df, float(fdtrc(count, df, factor * wald)))


def mean_pair_variance(covariance: Floats) -> float:
    """Return the variance of a difference, averaged over all pairs.

    >>> mean_pair_variance(np.eye(3))
    2.0
    """
    count = len(covariance)
    return float(2 * (np.trace(covariance) - covariance.sum() / count) / (count - 1))


def _sparse_if_quicker(matrix: Floats) -> Any:
    """Return a large matrix of nearly all zeros as a sparse one, for its products."""
    quicker = len(matrix) > _LARGE and np.count_nonzero(matrix) < _SPARSE * matrix.size
    return csr_array(matrix) if quicker else matrix


def _transposed(matrix: Floats) -> Floats:
    return np.ascontiguousarray(matrix.T)


def _inverse_root(information: Floats) -> Floats:
    """Return R such that R′R is the generalized inverse of the information matrix."""
    size = np.sqrt(np.maximum(information.diagonal(), 1e-300))
    strengths, ways = np.linalg.eigh(information / np.outer(size, size))
    known = strengths > 1e-10 * strengths.max()
    return (ways[:, known] / np.sqrt(strengths[known])).T / size


def _kenward_roger_df(count: int, a1: float, a2: float) -> tuple[float, float]:
    """Return Kenward and Roger's denominator df and their scale factor for F.

    These match two moments of the statistic to those of an F distribution.
    """
    exact = 2 * count / a2
    # With so few, the F has no such moments. In a balanced trial this is right in any case.
    if exact <= 4.5:
        return exact, 1.0
    b, g = (a1 + 6 * a2) / (2 * count), ((count + 1) * a1 - (count + 4) * a2) / ((count + 2) * a2)
    c1, c2, c3 = np.array([g, count - g, count + 2 - g]) / (3 * count + 2 * (1 - g))
    mean = 1 / (1 - a2 / count)
    variance = 2 / count * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
    excess = count * variance / (2 * mean**2) - 1
    if not excess > 0:
        return exact, 1.0
    df = 4 + (count + 2) / excess
    return df, df / (mean * (df - 2))
