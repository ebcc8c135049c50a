"""The Gaussian likelihood of observations that have a support (Skøien and Blöschl, Eq. 15, 16).

The restricted likelihood is that of differences between observations. It needs only γ, so it exists
for models with no sill too, and all hypotheses can be compared by it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, lapack, solve_triangular
from scipy.sparse import csr_array, vstack

from fairfield.geostatistics.fitting.conditioning import (
    EXACT_UP_TO,
    FULL,
    Conditioning,
    conditioning_sets,
)
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.sources import Sources, source_numbers
from fairfield.geostatistics.support.between import of_nugget, of_structure
from fairfield.geostatistics.support.interpolation import Interpolator
from fairfield.geostatistics.support.regularization import regularize
from fairfield.geostatistics.support.same_type import sill_share
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import stored_terms
from fairfield.shared.detrending import DEGREES, polynomial_terms, standardized
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle

_INTERPOLATE_FROM = 3000
_GROUPS_AT_ONCE = 256
# The integrals for one trial model may visit so many pairs of edges, and may be this far off.
_EDGE_PAIRS, _TOLERANCE = 3e6, 1e-4

# The variances of measurement error that were estimated, by source; or none.
Errors = tuple[float, ...]


class LikelihoodTerms(NamedTuple):
    """The parts of −2 log-likelihood: ``terms`` · ln 2π + ``determinant`` + ``squares``."""

    terms: int
    determinant: float
    squares: float

    @property
    def log_likelihood(self) -> float:
        return -(self.terms * math.log(2 * math.pi) + self.determinant + self.squares) / 2

    @property
    def best_factor(self) -> float:
        """The factor on all variances that gives the highest likelihood."""
        return self.squares / self.terms

    def scaled(self, factor: float) -> "LikelihoodTerms":
        """Return the terms that result if all variances are multiplied by ``factor``."""
        determinant = self.determinant + self.terms * math.log(factor)
        return LikelihoodTerms(self.terms, determinant, self.squares / factor)


class Innovations(NamedTuple):
    """Each observation's standardized residual given those before it, and the log of its SD."""

    residuals: Floats
    log_deviations: Floats

    @property
    def cost(self) -> float:
        """Minus the log-likelihood, but for a constant."""
        return float(self.residuals @ self.residuals / 2 + self.log_deviations.sum())


class _Factors(NamedTuple):
    """The Cholesky factor of the ``first`` group, and the last rows of the others' inverses."""

    first: Floats
    last_rows: Floats


class Likelihood:
    """The lags within a sample's groups, indexed once and then used for any model.

    The observations are of one ``support``, unless their ``sources`` say otherwise.
    """

    def __init__(
        self,
        sample: pd.DataFrame,
        field: Field,
        support: Rectangle,
        conditioning: Conditioning = FULL,
        sources: Sources | None = None,
    ) -> None:
        self.support, self.count = support, len(sample)
        self.sources, self._sample = sources or Sources.of(pd.DataFrame(), support), sample
        self.exact = self.count <= conditioning.exact_up_to
        places = sample[["x", "y"]].to_numpy()
        self._groups = conditioning_sets(places - places.min(axis=0), conditioning)
        values = sample["value"].to_numpy()
        self._columns = np.column_stack([_drift(sample, field), values - values.mean()])
        self._factors = lru_cache(maxsize=1)(self._factorized)
        if self.sources.unequal:
            self._of_unequal_supports()
            return
        dx, dy, self._lag_of = _distinct_lags(sample, field, self._groups)
        column: Callable[[Structure], Floats] = partial(regularize, support=support, dx=dx, dy=dy)
        if support.area and not field.gridded and len(dx) > _INTERPOLATE_FROM:
            column = Interpolator(support, dx, dy)
        apart = ((dx != 0) | (dy != 0)).astype(float)
        self._column = lru_cache(maxsize=8)(column)
        self._of_nugget: Callable[[float], Floats] = lambda nugget_area: apart

    def _of_unequal_supports(self) -> None:
        """Take each pair of observations for itself, where no lag recurs."""
        one, other, self._lag_of = _distinct_pairs(self.count, self._groups)
        supports = replace(self.sources.supports(self._sample), tolerance=_TOLERANCE)
        supports = supports.within_budget(_EDGE_PAIRS, len(supports.shapes))
        self._column = lru_cache(maxsize=8)(
            lambda structure: of_structure(structure, supports, supports)(one, other)
        )
        points = np.where(supports.areas == 0, 1.0, 0.0)
        together = (supports.places[one] == supports.places[other]).all(axis=1) & (one != other)
        # Two samples at one point each have a nugget of their own.
        own = together * points[one] * points[other]
        self._of_nugget = cache(lambda area: of_nugget(area, supports, supports)(one, other) + own)
        self.support = Rectangle(*[math.sqrt(min(self.sources.areas))] * 2)

    def score(
        self, model: Variogram, restricted: bool, errors: Errors = ()
    ) -> LikelihoodTerms | None:
        """Evaluate the likelihood, or return None if the model's covariance is singular."""
        if not (found := self.innovations(model, restricted, errors)):
            return None
        terms = self.contrasts if restricted else self.count
        squares = float(found.residuals @ found.residuals)
        return LikelihoodTerms(terms, 2 * found.log_deviations.sum(), squares)

    def innovations(
        self, model: Variogram, restricted: bool, errors: Errors = ()
    ) -> Innovations | None:
        """Split the likelihood by observation, or return None if the covariance is singular."""
        try:
            factors = self._factors(model, restricted, errors)
        except np.linalg.LinAlgError:
            return None
        white = self._whitened(factors, self._columns, restricted)
        # The constant has no differences, and so no column in the restricted likelihood.
        drift, triangle = np.linalg.qr(white[:, int(restricted) : -1])
        residuals = white[:, -1] - drift @ (drift.T @ white[:, -1])
        logs = np.log(np.append(factors.first.diagonal(), 1 / factors.last_rows[:, -1]))
        if restricted:
            # The determinant for the drift is shared evenly among the observations.
            logs += np.log(np.abs(triangle.diagonal())).sum() / len(logs)
        return Innovations(residuals, logs)

    def cross_validation(self, model: Variogram, errors: Errors = ()) -> tuple[float, float]:
        """Cross-validate by leave-one-out kriging: return the RMSE and the mean (error / SE)²."""
        factors = self._factors(model, True, errors)
        rows = _with_reference(lapack.dtrtri(factors.first.T)[0].T)
        if not self.exact:
            rows = np.pad(rows, [(0, 0), (0, self.count - rows.shape[1])])
            weights, groups = _with_reference(factors.last_rows), self._groups[1]
            ends = np.arange(0, groups.size + 1, groups.shape[1])
            rest = csr_array((weights.ravel(), groups.ravel(), ends), (len(groups), self.count))
            rows = vstack([csr_array(rows), rest])
        # rows.T @ rows is the precision of the differences; then project out the trend.
        white = rows @ self._columns[:, 1:]
        drift = np.linalg.qr(white[:, :-1])[0]
        squares = np.einsum("ij,ij->j", rows, rows) if self.exact else (rows * rows).sum(axis=0)
        precision = squares - np.square(rows.T @ drift).sum(axis=1)
        residuals = rows.T @ (white[:, -1] - drift @ (drift.T @ white[:, -1]))
        able = precision > 1e-9 * precision.max()
        squares = np.square(residuals[able] / precision[able])
        return math.sqrt(np.mean(squares)), float(np.mean(squares * precision[able]))

    @property
    def contrasts(self) -> int:
        """The number of error contrasts: the observations less the terms of the drift."""
        return self.count - self._columns.shape[1] + 1

    def tridiagonal(self, structure: Structure) -> tuple[Floats, Floats]:
        """Return the covariance of an exact sample's contrasts, reduced to two diagonals.

        The contrasts are turned so that the data lie along the first. White noise is the same
        however they are turned, so the two serve for any nugget. The first of those beside the
        diagonal is the length of the data.
        """
        reflectors, sizes = self._reflectors
        turned = -self._column(structure)[self._lag_of[0][0]].T
        for side, transposed in ("LT", "RN"):
            turned = lapack.dormqr(side, transposed, reflectors, sizes, turned, len(turned))[0]
        own = slice(len(sizes) - 1, None)
        _, diagonal, beside, _, _ = lapack.dsytrd(turned[own, own], lower=1, lwork=32 * len(turned))
        return diagonal, np.append(reflectors[own, own][0, 0], beside)

    @cached_property
    def _reflectors(self) -> tuple[Floats, Floats]:
        """The Householder reflectors that rotate the drift, then the data, onto the axes."""
        return lapack.dgeqrf(self._columns)[:2]

    def _factorized(self, model: Variogram, restricted: bool, errors: Errors) -> _Factors:
        sill = self.sources.without_repeats(model).nugget
        gamma = sill * self._of_nugget(model.nugget_area if sill else 0.0)
        own_errors = None
        if errors or self.sources.has_errors:
            own_errors = self.sources.errors(self._sample, errors)
        for each in model.structures:
            if each.partial_sill:
                gamma += each.partial_sill * self._column(each.unit_sill)
                sill += 0 if restricted else each.partial_sill * sill_share(each, self.support)

        def covariances(lag_of: Integers, groups: Integers) -> Floats:
            g = gamma.take(lag_of)
            if own_errors is not None:
                np.einsum("nii->ni", g)[:] -= own_errors[groups]
            return contrast_covariance(g) if restricted else sill - g

        # Transposed, the same matrix is in LAPACK's order, and needs no copy.
        own = covariances(self._lag_of[0], self._groups[0])[0].T
        first = cholesky(own, overwrite_a=True, check_finite=False).T
        if self.exact:
            return _Factors(first, np.empty((0, 1)))
        # A few groups at a time stay in the processor's cache.
        count = 1 + len(self._groups[1]) // _GROUPS_AT_ONCE
        parts = (np.array_split(own[1], count) for own in (self._lag_of, self._groups))
        last_rows = [_last_rows(np.linalg.cholesky(own)) for own in map(covariances, *parts)]
        return _Factors(first, np.vstack(last_rows))

    def _whitened(self, factors: _Factors, columns: Floats, restricted: bool) -> Floats:
        taken = [columns[group] for group in self._groups]
        if restricted:
            taken = [part[:, 1:] - part[:, :1] for part in taken]
        white = [solve_triangular(factors.first, taken[0][0], lower=True, check_finite=False)]
        if not self.exact:
            white.append(np.einsum("nm,nmc->nc", factors.last_rows, taken[1]))
        return np.vstack(white)


def contrast_covariance(gamma: Floats) -> Floats:
    """Return the covariance of the differences from the first observation: γ_i0 + γ_0j − γ_ij.

    ``gamma`` is a stack of matrices of semivariances between the observations. Any measurement
    error is a variance that is subtracted from their diagonals.
    """
    covariance = gamma[:, 1:, :1] + (gamma[:, :1, 1:] - gamma[:, :1, :1])
    covariance -= gamma[:, 1:, 1:]
    return covariance


def _last_rows(factors: np.ndarray) -> Floats:
    """Return the last row of each lower triangle's inverse, by back substitution on all at once."""
    rows = np.zeros(factors.shape[:2])
    rows[:, -1] = 1 / factors[:, -1, -1]
    for k in range(factors.shape[1] - 2, -1, -1):
        later = np.einsum("nm,nm->n", rows[:, k + 1 :], factors[:, k + 1 :, k])
        rows[:, k] = -later / factors[:, k, k]
    return rows


def _with_reference(weights: Floats) -> Floats:
    """Convert weights on differences from a group's first observation to weights on all."""
    return np.hstack([-weights.sum(axis=1, keepdims=True), weights])


def _distinct_lags(
    sample: pd.DataFrame, field: Field, groups: list[Integers]
) -> tuple[Floats, Floats, list[Integers]]:
    """Return the lags that occur within groups, and each group's matrix of indices into them."""
    if not field.gridded:
        (a, b, lag_of), x, y = (
            _distinct_pairs(len(sample), groups),
            sample.x.to_numpy(),
            sample.y.to_numpy(),
        )
        return x[b] - x[a], y[b] - y[a], lag_of
    col, row = (sample[key].to_numpy() - sample[key].min() for key in ("col", "row"))
    width = 2 * col.max() + 1
    place = (row * width + col).astype(np.int32)
    keys = [place[g][:, :, None] - place[g][:, None, :] for g in groups]
    distinct, lag_of = _distinct([np.abs(key, out=key) for key in keys])
    rows = (distinct.astype(np.int64) + width // 2) // width
    return (distinct - rows * width) * field.step.width, rows * field.step.height, lag_of


def _distinct_pairs(
    count: int, groups: list[Integers]
) -> tuple[Integers, Integers, list[Integers]]:
    """Return the pairs that occur within groups, and each group's matrix of indices into them."""
    ends = [(g[:, :, None], g[:, None, :]) for g in groups]
    distinct, pair_of = _distinct([np.minimum(a, b) * count + np.maximum(a, b) for a, b in ends])
    return distinct // count, distinct % count, pair_of


def _distinct(keys: list[np.ndarray]) -> tuple[Integers, list[Integers]]:
    # Without a hint of their number, the hash table is made as large as all the keys.
    index, distinct = pd.factorize(np.concatenate([key.ravel() for key in keys]), size_hint=4096)
    parts = np.split(index, np.cumsum([key.size for key in keys])[:-1])
    return distinct, [part.reshape(key.shape) for part, key in zip(parts, keys, strict=True)]


def _drift(sample: pd.DataFrame, field: Field) -> Floats:
    """Return a constant, then independent columns that span the trend, covariates and offsets."""
    x, y = standardized(sample.x.to_numpy()), standardized(sample.y.to_numpy())
    terms = polynomial_terms(x, y, DEGREES.get(field.trend, 0))
    if field.trend == "rows_and_columns" and len(sample) <= EXACT_UP_TO:
        terms = pd.get_dummies(sample[["row", "col"]].astype(str)).to_numpy(float)
    covariates, number = stored_terms(sample).to_numpy(float), source_numbers(sample)
    offsets = number[:, None] == np.arange(1, number.max() + 1)
    terms = np.column_stack([terms, *map(standardized, covariates.T), offsets])
    basis, sizes, _ = np.linalg.svd(terms - terms.mean(axis=0), full_matrices=False)
    return np.column_stack([np.ones(len(sample)), basis[:, sizes > 1e-8]])
