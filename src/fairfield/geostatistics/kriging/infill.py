"""Where further samples lower a weighted sum of kriging variances most.

The variances do not depend on the values, so the gain of any set of places is known beforehand.
Places are chosen one by one, and then each in turn gives way to any better one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fairfield.shared.arrays import Floats, Integers

# Exchanges take long among many, and gain little.
_MOST_TO_EXCHANGE, _MOST_SWEEPS = 100, 4


class ErrorCovariances(NamedTuple):
    """Of the present errors: ``among`` candidates, ``toward`` targets, and their ``variances``.

    A sample's own noise is only on the diagonal of the first.
    """

    among: Floats
    toward: Floats
    variances: Floats

    def variances_with(self, chosen: Integers) -> Floats:
        """Return the targets' variances once these candidates are sampled."""
        if not len(chosen):
            return self.variances
        toward = self.toward[chosen]
        gains = toward * cho_solve(cho_factor(self.among[np.ix_(chosen, chosen)]), toward)
        return np.maximum(self.variances - gains.sum(axis=0), 0.0)


def best_places(errors: ErrorCovariances, weights: Floats, count: int) -> Integers:
    """Return the candidates that lower the targets' variances most, by these ``weights``."""
    chosen = one_by_one(errors, lambda _: weights, count)
    if not 1 < count <= _MOST_TO_EXCHANGE:
        return chosen
    products = errors.toward * weights @ errors.toward.T
    for _ in range(_MOST_SWEEPS):
        before = chosen.copy()
        for turn in range(count):
            chosen[turn] = _best_beside(errors.among, products, np.delete(chosen, turn))
        if (chosen == before).all():
            break
    return chosen


def one_by_one(
    errors: ErrorCovariances, weights_for: Callable[[Floats], Floats], most: int
) -> Integers:
    """Add the best candidate, until the weights for the targets' variances are all 0."""
    toward, variances, own = (
        errors.toward.copy(),
        errors.variances.copy(),
        errors.among.diagonal().copy(),
    )
    factor, chosen = np.zeros((most, len(own))), list[int]()
    while len(chosen) < most and (weights := weights_for(variances)).any():
        gains = np.einsum("ij,ij,j->i", toward, toward, weights) / np.maximum(own, 1e-300)
        gains[chosen] = -1.0
        best, done = _first_best(gains), factor[: len(chosen)]
        row = (errors.among[best] - done[:, best] @ done) / np.sqrt(own[best])
        gained = toward[best] / np.sqrt(own[best])
        toward -= np.outer(row, gained)
        factor[len(chosen)], own, variances = row, own - row**2, variances - gained**2
        chosen.append(best)
    return np.array(chosen, int)


def _best_beside(among: Floats, products: Floats, others: Integers) -> int:
    """Return the best candidate, given some others. ``products`` sum covariances over targets."""
    weights = cho_solve(cho_factor(among[np.ix_(others, others)]), among[others])
    left = among.diagonal() - (weights * among[others]).sum(axis=0)
    shared = 2 * products[others] - products[np.ix_(others, others)] @ weights
    gains = (products.diagonal() - (weights * shared).sum(axis=0)) / np.maximum(left, 1e-300)
    gains[others] = -1.0
    return _first_best(gains)


def _first_best(gains: Floats) -> int:
    """Of candidates that are equal but for rounding, take the first."""
    return int(np.argmax(gains >= gains.max() - 1e-9 * abs(gains.max())))
