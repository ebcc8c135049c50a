"""The samples that kriging draws on, and the semivariances among them and toward targets."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from fairfield.geostatistics.kriging.solver import DenseSystem
from fairfield.geostatistics.models.formulas import FORMULAS
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.between import OfPairs, SupportSemivariances
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers

_PAIRS_AT_ONCE = 16_384
# So many ranges apart, two samples are independent.
_FAR = 1e4


@dataclass(frozen=True)
class Samples:
    """The ``values`` on their ``supports``, each the mean of ``counts`` samples.

    ``terms`` are those of the drift, by [sample, term]. ``errors`` are the variances of measurement
    error, which a prediction leaves out. A neighbourhood draws on each of the ``sources``.
    """

    supports: Supports
    values: Floats
    terms: Floats
    errors: Floats
    sources: Integers
    counts: Integers

    @classmethod
    def of(cls, supports: Supports, values: Floats, terms: Floats | None = None) -> "Samples":
        """Return single samples from one source, with no measurement error."""
        count = len(values)
        terms, none = np.empty((count, 0)) if terms is None else terms, np.zeros(count, np.int64)
        return cls(supports, values, terms, np.zeros(count), none, none + 1)

    def __len__(self) -> int:
        return len(self.values)

    def merged(self) -> tuple["Samples", Integers]:
        """Average the samples of one source and support. Return them, and each one's new index."""
        supports = self.supports
        keys = supports.places[:, 0] + 1j * supports.places[:, 1]
        if not supports.unit or self.sources.any():
            same_form = pd.factorize(shapely.to_wkb(supports.forms))[0][supports.form_of]
            kinds = same_form * (self.sources.max() + 1) + self.sources
            keys = np.unique(keys, return_inverse=True)[1] + 1j * kinds
        _, first, index, counts = np.unique(keys, True, True, True)
        columns = (self.values, self.errors, *self.terms.T)
        values, errors, *terms = (np.bincount(index, each) / counts for each in columns)
        by_sample = np.reshape(terms, (-1, len(first))).T
        merged = Samples(
            supports.take(first), values, by_sample, errors, self.sources[first], counts
        )
        return replace(merged, errors=errors / counts), index


class SampleSemivariances:
    """A variogram among `merged` samples.

    Samples that share a place each have a nugget of their own, which is no part of any other
    sample's or of a target's.
    """

    def __init__(self, model: Variogram, samples: Samples) -> None:
        self._model, self._supports, self._counts = model, samples.supports, samples.counts
        self._among = SupportSemivariances(model, self._supports, self._supports)
        self._repeated, self._errors = samples.counts > 1, samples.errors
        if samples.sources.any():
            places = pd.DataFrame(self._supports.places)[self._supports.areas == 0]
            self._repeated[places.index[places.duplicated(keep=False)]] = True
        if not self._supports.unit:
            # A smooth model would otherwise fit the error of the integrals.
            used = (each for each in model.structures if each.model in FORMULAS)
            smooth = sum(each.partial_sill for each in used if FORMULAS[each.model].smooth)
            self._errors = self._errors + self._supports.tolerance * smooth
        self._any_repeated, self._any_error = self._repeated.any(), self._errors.any()

    def among(self, first: Integers, second: Integers) -> Floats:
        """Return the semivariance of each pair.

        That of a sample with itself is the mean within it, less the variance of its error.
        """
        gamma = np.empty(len(first))
        for start in range(0, len(first), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            i, j = first[part], second[part]
            gamma[part] = self._among(i, j)
            if self._any_repeated:
                own = (self._repeated[i] | self._repeated[j]) * self._among.shared_noise(i, j)
                gamma[part] += own * (1 - (i == j) / self._counts[i])
            if self._any_error:
                gamma[part] -= (i == j) * self._errors[i]
        return gamma

    @cached_property
    def among_all(self) -> Floats:
        return self._matrix(np.arange(len(self._counts)))

    @cached_property
    def of_all(self) -> DenseSystem:
        return DenseSystem(self.among_all)

    def system(self, chosen: Integers) -> DenseSystem:
        """Return the kriging system of some samples, which are in order."""
        return (
            self.of_all if len(chosen) == len(self._counts) else DenseSystem(self._matrix(chosen))
        )

    def variance_of_the_first(self) -> float:
        """Return its semivariance with its like beyond all range, plus its error; or NaN."""
        if not self._model.has_sill:
            return math.nan
        own, first = self._supports, np.zeros(1, np.int64)
        far = replace(
            own, places=own.places + _FAR * (self._model.effective_range + np.ptp(own.places))
        )
        apart = SupportSemivariances(self._model, own, far)(first, first)
        return float(apart[0] - self.among(first, first)[0])

    def _matrix(self, chosen: Integers) -> Floats:
        """Return the semivariances among some samples."""
        count = len(chosen)
        matrix, step = np.empty((count, count)), max(min(_PAIRS_AT_ONCE // count, count // 8), 1)
        for start in range(0, count, step):
            stop = min(start + step, count)
            rows, columns = np.meshgrid(chosen[start:stop], chosen[:stop], indexing="ij")
            band = self.among(rows.ravel(), columns.ravel()).reshape(rows.shape)
            matrix[start:stop, :stop], matrix[:stop, start:stop] = band, band.T
        return matrix

    def toward(self, targets: Supports) -> OfPairs:
        """Return the semivariance from any sample to any of these targets."""
        between = self._among
        if targets is not self._supports:
            between = SupportSemivariances(self._model, self._supports, targets)
        if not self._any_repeated:
            return between
        return lambda i, j: between(i, j) + self._repeated[i] * between.shared_noise(i, j)
