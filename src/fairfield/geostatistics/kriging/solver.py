"""The ordinary kriging system, Σ_j λ_j γ_ij + μ = γ_i0 with Σ λ = 1, for any semivariances.

The first sample's weight is 1 less the others', which leaves a positive definite system whether
or not the variogram has a sill: K λ = b, where K is the covariance of the samples' differences from
the first. A semivariance toward a target is half the variance of a sample less that target, so the
kriging variance is Σ λ_i γ_i0 + μ for a point and for a block alike.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fairfield.geostatistics.support.between import OfPairs
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError

_LEAST_RCOND, _LEAST_PIVOT = 1e-11, 1e-9
_ROUNDING, _NEAR_ROUNDING = 1e-14, 1e-12
_BANDS = 6


class LocalWeights(NamedTuple):
    """The ``weights`` by [target, neighbour], and the ``estimates`` by [target, column]."""

    weights: Floats
    variances: Floats
    multipliers: Floats
    estimates: Floats
    products: Floats


class DenseSystem:
    """The system of all samples, factored once for any number of targets: K⁻¹ = Wᵀ W.

    A smooth model with no nugget makes K singular to working precision. Leaving out the directions
    lost to rounding error still gives valid weights, and a variance that is no lower than the true
    one. It is the true one if leaving out more of them hardly changes it.
    """

    def __init__(self, among: Floats) -> None:
        self._own, from_first = float(among[0, 0]), among[1:, 0] - among[0, 0]
        covariance = from_first[:, None] + among[0, 1:]
        covariance -= among[1:, 1:]
        root, self._doubtful = _inverse_root(covariance)
        self._triangular = self._doubtful is None
        # Takes the samples' values to W times their differences from the first.
        self.contrasts = np.column_stack([-root.sum(axis=1), root])
        self._offset = root @ from_first

    def weights(self, toward: Floats) -> Floats:
        """Return the weights by [sample, target], from semivariances by [sample, target]."""
        weights = self.contrasts.T @ self._whitened(toward)
        weights[0] += 1.0
        return weights

    def predict(self, toward: Floats, whitened_values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the estimates less the first value, their variances and the multipliers.

        ``whitened_values`` are ``contrasts @ values``, by [contrast, column]. This
        takes half the work of the weights.
        """
        solved = self._whitened(toward)
        variances = 2 * toward[0] - self._own - np.einsum("ij,ij->j", solved, solved)
        multipliers = toward[0] - self._own - self._offset @ solved
        return solved.T @ whitened_values, np.maximum(variances, 0.0), multipliers

    def products(self, columns: Floats) -> Floats:
        """Return Dᵀ K⁻¹ D, from which generalized least squares follows.

        D has the differences from the first sample of the ``columns``, and then of the
        semivariance to that sample.
        """
        whitened = np.column_stack([self.contrasts @ (columns - columns[0]), self._offset])
        return whitened.T @ whitened

    def error_parts(self, toward: Floats) -> tuple[Floats, Floats]:
        """Return a and S. Two targets' errors have the covariance a₁ + a₂ − γ₁₂ − S₁ᵀ S₂."""
        return toward[0] - self._own / 2, self._whitened(toward)

    def _whitened(self, toward: Floats) -> Floats:
        """Return W b. A triangular W is multiplied in bands, to skip most of its zeros."""
        rows = len(self.contrasts)
        solved, step = np.empty((rows, toward.shape[1])), max(-(-rows // _BANDS), 32)
        for start in range(0, rows, step):
            band, used = slice(start, start + step), start + step + 1 if self._triangular else None
            np.matmul(self.contrasts[band, :used], toward[:used], out=solved[band])
        np.subtract(self._offset[:, None], solved, out=solved)
        if self._doubtful is not None:
            variances = 2 * toward[0] - self._own - np.square(solved).sum(axis=0)
            at_stake = np.square(solved[self._doubtful]).sum(axis=0)
            if (at_stake > np.maximum(1e-3 * variances, 1e-7 * toward.max(axis=0))).any():
                raise InputError(
                    "the kriging system is too ill-conditioned to solve, as happens to a Gaussian "
                    "model with no nugget. Add a small nugget, or use fewer neighbours."
                )
        return solved


def _inverse_root(covariance: Floats) -> tuple[Floats, Integers | None]:
    """Return W, and if it is no Cholesky factor, its rows that are near to rounding error."""
    if not len(covariance):
        return covariance, None
    factor, failed = lapack.dpotrf(covariance, lower=True)
    norm = np.abs(covariance).sum(axis=0).max()
    if not failed and lapack.dpocon(factor, norm, uplo="L")[0] > _LEAST_RCOND:
        return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0], None
    sizes, directions = np.linalg.eigh(covariance)
    largest = sizes.max(initial=0.0)
    kept = sizes > _ROUNDING * largest
    root = (directions[:, kept] / np.sqrt(sizes[kept])).T
    return root, np.flatnonzero(sizes[kept] <= _NEAR_ROUNDING * largest)


def kriging_weights(among: Floats, toward: Floats) -> tuple[Floats, Floats]:
    """Return the weights by [sample, target], and each target's Lagrange multiplier μ.

    Args:
        among: The semivariances among n samples, n × n. For a sample that is the mean of several,
            the diagonal has the mean semivariance within it.
        toward: Those from the samples to m targets, n × m; or of length n, for one target.

    The kriging variance is ``(weights * toward).sum(axis=0) + multipliers``. Where ``toward`` is
    the mean semivariance to an area, subtract the mean semivariance within that area.

    >>> weights, multiplier = kriging_weights(np.array([[0.0, 4], [4, 0]]), np.array([1.0, 3]))
    >>> weights.round(9).tolist(), abs(round(float(multiplier), 9))
    ([0.75, 0.25], 0.0)
    """
    columns = toward.reshape(len(among), -1)
    # Differences from the nearest sample lose the fewest digits.
    order, nearest = np.arange(len(among)), columns.sum(axis=1).argmin()
    order[[0, nearest]] = nearest, 0
    weights = DenseSystem(among[np.ix_(order, order)]).weights(columns[order])[order]
    multipliers = (weights * (columns - among @ weights)).sum(axis=0)
    return weights.reshape(toward.shape), multipliers.reshape(toward.shape[1:])


def neighbourhood_weights(
    near: Integers,
    among: OfPairs,
    toward: Floats,
    checked: bool = True,
    columns: Floats | None = None,
    with_products: bool = False,
) -> LocalWeights:
    """Solve the system of each target, from the samples ``near`` it.

    ``near`` and ``toward`` are by [target, neighbour]. Consecutive targets that share neighbours
    share the work. If ``checked``, a system that is nearly singular is solved as a dense one.
    Any ``columns``, by [sample, column], are kriged, and can give their `DenseSystem.products`.
    """
    from fairfield.geostatistics.kriging.kernel import shared_pairs, solve

    near, toward = np.ascontiguousarray(near, np.int64), np.ascontiguousarray(toward, float)
    count = int(near.max()) + 1
    columns = np.empty((count, 0)) if columns is None else np.ascontiguousarray(columns)
    first, second, starts, ranks = shared_pairs(near, count)
    weights, multipliers, pivots, estimates, products = solve(
        among(first, second), starts, ranks, toward, near, columns, with_products
    )
    for target in np.flatnonzero(pivots < _LEAST_PIVOT) if checked else ():
        one, other = np.meshgrid(near[target], near[target])
        own = among(one.ravel(), other.ravel()).reshape(one.shape)
        weights[target], multipliers[target] = kriging_weights(own, toward[target])
        estimates[target] = weights[target] @ columns[near[target]]
    variances = np.maximum(np.einsum("ij,ij->i", weights, toward) + multipliers, 0.0)
    return LocalWeights(weights, variances, multipliers, estimates, products)
