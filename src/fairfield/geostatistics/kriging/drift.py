"""The drift of all samples, by generalized least squares."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fairfield.geostatistics.fitting.conditioning import FULL, nearest_earlier
from fairfield.geostatistics.kriging.regression import Kriged, Regression
from fairfield.geostatistics.kriging.samples import Samples, SampleSemivariances
from fairfield.geostatistics.kriging.solver import neighbourhood_weights
from fairfield.shared.arrays import Floats
from fairfield.shared.threads import one_blas_thread

# Each sample beyond so many is conditioned on its nearest, as in Vecchia's likelihood.
_EXACT_UP_TO = 2000
_SAMPLES_AT_ONCE = 256


class Drift:
    """The ``columns`` are so many ``sets`` of values, and then any terms on a common scale."""

    def __init__(self, samples: Samples, gamma: SampleSemivariances, exact: bool) -> None:
        self._places, self._gamma, count = samples.supports.places, gamma, len(samples)
        self._middle, self._scale = samples.terms.mean(axis=0), samples.terms.std(axis=0)
        self.columns = np.column_stack([samples.values, self.scaled(samples.terms)]).copy("C")
        self.has_terms = bool(samples.terms.shape[1])
        self.sets = self.columns.shape[1] - samples.terms.shape[1]
        # These samples make one system.
        self._together = np.arange(0, count, 1 if exact else -(-count // _EXACT_UP_TO))

    def scaled(self, terms: Floats) -> Floats:
        return (terms - self._middle) / self._scale

    def applied(self, ordinary: Kriged, scaled_terms: Floats) -> Floats:
        """Turn the ``ordinary`` kriging of the columns into the rows of a `Kriged`."""
        if self.has_terms:
            return self.regression.applied(ordinary, scaled_terms).as_rows()
        return ordinary.as_rows()

    def slopes(self) -> tuple[Floats, Floats]:
        """Return the slopes of the terms as they were given, and their covariances."""
        slopes, covariance, _ = self.regression
        return slopes[:, 0] / self._scale, covariance / np.outer(self._scale, self._scale)

    def coefficients(self) -> tuple[Floats, Floats]:
        """Return the intercept and the slopes, and their standard errors.

        The intercept has none if the model has no sill.
        """
        slopes, covariance, means = self.regression
        slopes = slopes[:, 0]
        mean = self.columns[0, 0] + self._products[0, -1]
        of_mean = np.maximum(self._gamma.variance_of_the_first() - self._products[-1, -1], 0.0)
        to_zero = means + self._middle / self._scale
        variances = [of_mean + to_zero @ covariance @ to_zero, *covariance.diagonal()]
        scale = np.append(1.0, self._scale)
        return np.append(mean - to_zero @ slopes, slopes) / scale, np.sqrt(variances) / scale

    @cached_property
    def regression(self) -> Regression:
        with one_blas_thread():
            products = self._products.copy()
            for innovations in self._innovations():
                products[:-1, :-1] += innovations.T @ innovations
        return Regression.of(products, self.columns[0, self.sets :])

    @cached_property
    def _products(self) -> Floats:
        return self._gamma.system(self._together).products(self.columns[self._together])

    def _innovations(self) -> Iterator[Floats]:
        """Yield the other samples' columns less their kriging from earlier ones, over its error."""
        others, among = (
            np.setdiff1d(np.arange(len(self.columns)), self._together),
            self._gamma.among,
        )
        if not len(others):
            return
        order = np.concatenate([self._together, np.random.default_rng(0).permutation(others)])
        groups = order[nearest_earlier(self._places[order], len(self._together), FULL.neighbours)]
        for part in np.array_split(groups, 1 + len(groups) // _SAMPLES_AT_ONCE):
            near, own = part[:, :-1], part[:, -1]
            toward = among(near.ravel(), own.repeat(near.shape[1])).reshape(near.shape)
            solved = neighbourhood_weights(near, among, toward, columns=self.columns)
            variances = np.maximum(solved.variances - among(own, own), 1e-10 * toward.max())
            yield (self.columns[own] - solved.estimates) / np.sqrt(variances)[:, None]
