"""Universal kriging, as ordinary kriging and a regression on the terms of the drift.

Ordinary kriging of the terms misses their values at a target by r. With the generalized
least-squares slopes β and their covariance V, universal kriging adds rᵀ β to the estimate, and
rᵀ V r to its variance. So one solver serves both.
"""

from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Floats

# A term cannot be told from the others if they leave less than this share of its variance.
_SINGULAR = 1e-10


class Kriged(NamedTuple):
    """Each target's estimate, the variance of its error, and the Lagrange multiplier μ.

    For a block, μ is that of the usual system in mean semivariances, less half the variance of
    the samples within the block. With a drift, it is the sum over all the multipliers.
    """

    estimates: Floats
    variances: Floats
    multipliers: Floats

    def as_rows(self) -> Floats:
        """Stack the estimates of each set of values, then the variances and the multipliers."""
        return np.vstack([self.estimates.T, self.variances, self.multipliers])


class Regression(NamedTuple):
    """The ``slopes``, their ``covariance``, and the kriged ``means`` of the terms.

    There is one for all targets, or else the first axis of each is the target. The slopes are by
    [term, set of values].
    """

    slopes: Floats
    covariance: Floats
    means: Floats

    @classmethod
    def of(cls, products: Floats, first_terms: Floats) -> "Regression":
        """Solve from the `products` of the values and the terms, and the first sample's terms.

        A neighbourhood in which a term is constant, or follows from the others, gets NaN.
        """
        covariance: Floats
        sets = products.shape[-1] - first_terms.shape[-1] - 1
        of_terms = products[..., sets:-1, :]
        if products.ndim == 2:
            covariance = np.linalg.inv(of_terms[:, sets:-1]).astype(float)
        else:
            from fairfield.geostatistics.kriging.kernel import inverses

            covariance = inverses(np.ascontiguousarray(of_terms[..., sets:-1]), _SINGULAR)
        return cls(covariance @ of_terms[..., :sets], covariance, first_terms + of_terms[..., -1])

    def applied(self, ordinary: Kriged, terms: Floats) -> Kriged:
        """Correct the ``ordinary`` kriging of the values and the terms, by [target, column]."""
        sets = self.slopes.shape[-1]
        missed = terms - ordinary.estimates[:, sets:]
        spread = np.einsum("...ij,...j->...i", self.covariance, missed)
        return Kriged(
            ordinary.estimates[:, :sets] + np.einsum("...i,...is->...s", missed, self.slopes),
            ordinary.variances + np.einsum("ij,ij->i", spread, missed),
            ordinary.multipliers + np.einsum("ij,ij->i", spread, terms - self.means),
        )
