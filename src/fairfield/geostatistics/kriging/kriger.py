"""Kriging from one set of samples: any support to any support, with or without a drift."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from fairfield.geostatistics.kriging.drift import Drift
from fairfield.geostatistics.kriging.infill import ErrorCovariances
from fairfield.geostatistics.kriging.ordinary import MAX_NEIGHBOURS
from fairfield.geostatistics.kriging.regression import Kriged, Regression
from fairfield.geostatistics.kriging.samples import Samples, SampleSemivariances
from fairfield.geostatistics.kriging.solver import DenseSystem, neighbourhood_weights
from fairfield.geostatistics.models.variogram import Variogram, check_is_a_variogram
from fairfield.geostatistics.support.between import OfPairs, SupportSemivariances, noise_shares
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.threads import cores, in_threads, one_blas_thread

if TYPE_CHECKING:
    from fairfield.geostatistics.kriging.neighbourhoods import Neighbourhoods

# Targets are split into parts of a fixed size, whatever the threads.
_PAIRS_A_PART = 1 << 19
_DENSE_TARGETS, _LAGS_AT_ONCE = 256, 16_384
# The integrals of one set of polygons may visit so many pairs of edges: some seconds' work.
_EDGE_PAIRS = 2e8
# The semivariances among so many polygons are computed once, and kept.
_KEPT_PAIRS = 2000
# The covariances of errors come from so many samples at most.
_ABOUT_A_POLYGON = 600


class _Errors(NamedTuple):
    """The `error_parts` of some targets, what kriging ``missed`` of their terms, their nugget."""

    targets: Supports
    first: Floats
    solved: Floats
    missed: Floats
    noise: Floats


class Kriger:
    """Kriging from ``samples``, which are `merged`: ``place_of`` has each one's index in them.

    The slopes of a drift are those of all samples. With ``local_drift``, each neighbourhood that
    can estimate its own does so.
    """

    def __init__(
        self,
        model: Variogram,
        samples: Samples,
        neighbours: int | None = None,
        threads: int | None = None,
        local_drift: bool = False,
    ) -> None:
        check_is_a_variogram(model)
        if neighbours is not None and not (neighbours >= 1 and neighbours % 1 == 0):
            raise ValueError(f"neighbours must be a whole number above 0, not {neighbours}")
        merged, self.place_of = samples.merged()
        supports = merged.supports.within_budget(_EDGE_PAIRS, len(merged.supports.shapes))
        self.samples, self.model = replace(merged, supports=supports), model
        count, self._given_errors = len(merged), samples.errors
        self.neighbours, self.threads = int(min(neighbours or count, count)), threads or cores()
        most = limits.KRIGED_TOGETHER if self.neighbours == count else MAX_NEIGHBOURS
        if self.neighbours > most:
            raise InputError(
                f"{self.neighbours:,} places are too many for one kriging system. The limit is "
                f"{MAX_NEIGHBOURS:,} neighbours, or all of {limits.KRIGED_TOGETHER:,} places. Give "
                "`neighbours` a number such as 64."
            )
        self._uses_all = self.neighbours == count
        self.gamma = SampleSemivariances(model, self.samples)
        self.drift = Drift(self.samples, self.gamma, exact=self._uses_all)
        self._local_drift = local_drift and self.drift.has_terms

    @property
    def _columns(self) -> Floats:
        return self.drift.columns

    def predict(self, targets: Supports, terms: Floats | None = None) -> Kriged:
        """Predict the mean over each target, where the drift has these ``terms``."""
        return Kriged(*self._predicted(targets, terms))

    def predict_sets(self, values: Floats, targets: Supports, terms: Floats | None) -> Kriged:
        """Predict from other ``values``, by [place, set]. The estimates are by [set, target]."""
        other = copy.copy(self)
        other.drift = Drift(replace(self.samples, values=values), self.gamma, self._uses_all)
        found = other._predicted(targets, terms)
        return Kriged(found[:-2], found[-2], found[-1])

    def _predicted(self, targets: Supports, terms: Floats | None) -> Floats:
        """Return the rows of a `Kriged`."""
        found = np.empty((self.drift.sets + 2, len(targets)))
        if not len(targets):
            return found
        targets = targets.within_budget(_EDGE_PAIRS, len(self.samples.supports.shapes))
        terms = self.drift.scaled(np.empty((len(targets), 0)) if terms is None else terms)
        with one_blas_thread():
            if self._uses_all:
                found = self._from_all(targets, terms)
            elif (large := self._neighbourhoods.are_too_large(targets)).any():
                found[:, large] = self._from_around(targets.take(large), terms[large])
                found[:, ~large] = self._from_nearest(targets.take(~large), terms[~large])
            else:
                found = self._from_nearest(targets, terms)
        if targets.unit and targets.unit == self.samples.supports.unit:
            self._honour_samples(targets.places, found)
        return found

    def cross_validate(self, samples: Integers) -> Kriged:
        """Predict each of these samples, with its error, from the samples at all other places."""
        places, back = np.unique(self.place_of[samples], return_inverse=True)
        with one_blas_thread():
            if self._uses_all:
                found = self._from_all_others(places)
            else:
                found = self._from_nearest(self.samples.supports, self._columns[:, 1:], places)
        estimates, variances, multipliers = found[:, back]
        return Kriged(estimates, variances + self._given_errors[samples], multipliers)

    def error_covariance(self, points: Floats, terms: Floats) -> Floats:
        """Return the covariances of the errors at some close points, without their nugget."""
        near: Integers = np.arange(len(self.samples))
        targets = Supports.alike(points)
        if len(near) > _ABOUT_A_POLYGON:
            near = self._neighbourhoods.around(shapely.multipoints(points).convex_hull)
            near = near[:: -(-len(near) // _ABOUT_A_POLYGON)]
        errors = self._errors(self.gamma.system(near), near, targets, terms)
        return self._covariances(errors, errors)

    def error_covariances(
        self,
        candidates: Supports,
        candidate_terms: Floats | None,
        targets: Supports,
        terms: Floats | None,
        own_error: float = 0.0,
    ) -> ErrorCovariances:
        """Return what further samples at the ``candidates`` would tell of the ``targets``.

        Each has a nugget of its own, and the variance ``own_error`` of measurement.
        """
        system, every = self.gamma.of_all, np.arange(len(self.samples))
        new = self._errors(system, every, candidates, candidate_terms)
        mapped = self._errors(system, every, targets, terms)
        among = self._covariances(new, new)
        # A little more keeps a candidate at a sample's place solvable.
        own = new.noise + own_error + 1e-8 * np.abs(new.first).max()
        among[np.diag_indices(len(among))] += own
        return ErrorCovariances(
            among, self._covariances(new, mapped), self.predict(targets, terms).variances
        )

    def _errors(
        self, system: DenseSystem, near: Integers, targets: Supports, terms: Floats | None
    ) -> "_Errors":
        toward = self.gamma.toward(targets)(near[:, None], np.arange(len(targets)))
        missed = np.empty((len(targets), 0))
        if terms is not None and self.drift.has_terms:
            missed = (
                self.drift.scaled(terms) - self._ordinary(system, near, toward).estimates[:, 1:]
            )
        noise = self.model.nugget * noise_shares(self.model, self.samples.supports, targets)
        return _Errors(targets, *system.error_parts(toward), missed, noise)

    def _covariances(self, one: "_Errors", other: "_Errors") -> Floats:
        """Return the covariances of two sets of errors, as if no nugget were shared."""
        smooth = Variogram.of(self.model.structures, 0.0, 0.0)
        rows, columns = np.arange(len(one.first))[:, None], np.arange(len(other.first))
        gamma = SupportSemivariances(smooth, one.targets, other.targets)(rows, columns)
        covariance = (one.first - one.noise / 2)[:, None] + (other.first - other.noise / 2) - gamma
        covariance -= one.solved.T @ other.solved
        if self.drift.has_terms:
            covariance += one.missed @ self.drift.regression.covariance @ other.missed.T
        return covariance

    @cached_property
    def _neighbourhoods(self) -> "Neighbourhoods":
        return self._nearest(_ABOUT_A_POLYGON // 10 if self._uses_all else self.neighbours)

    def _nearest(self, count: int) -> "Neighbourhoods":
        from fairfield.geostatistics.kriging.neighbourhoods import Neighbourhoods

        return Neighbourhoods(self.samples, count)

    def _ordinary(self, system: DenseSystem, near: Integers, toward: Floats) -> Kriged:
        """Krige the values and the terms, by [target, column], from the samples ``near``."""
        first = self._columns[near[0]]
        whitened = system.contrasts @ (self._columns[near] - first)
        estimates, variances, multipliers = system.predict(toward, whitened)
        return Kriged(first + estimates, variances, multipliers)

    def _from_all(self, targets: Supports, terms: Floats) -> Floats:
        system, every = self.gamma.of_all, np.arange(len(self.samples))[:, None]
        whitened = system.contrasts @ (self._columns - self._columns[0])
        bands = np.array_split(every, -(-len(every) * _DENSE_TARGETS // _LAGS_AT_ONCE))
        gamma, count = self.gamma.toward(targets), len(targets)
        ordinary = Kriged(np.empty((count, whitened.shape[1])), *np.empty((2, count)))

        def solve(start: int) -> None:
            part = np.arange(start, min(start + _DENSE_TARGETS, count))
            toward = np.vstack([gamma(band, part) for band in bands])
            for column, found in zip(ordinary, system.predict(toward, whitened), strict=True):
                column[part] = found

        in_threads(solve, range(0, count, _DENSE_TARGETS), self.threads)
        return self.drift.applied(
            ordinary._replace(estimates=ordinary[0] + self._columns[0]), terms
        )

    def _from_all_others(self, places: Integers) -> Floats:
        """Leave out each place. Its weights are a row of the precision matrix (Dubrule 1983)."""
        among, contrasts = self.gamma.among_all, self.gamma.of_all.contrasts
        own = np.arange(len(places)), places
        without_drift = np.square(contrasts[:, places]).sum(axis=0)
        if self.drift.has_terms:
            drift = np.linalg.qr(contrasts @ self._columns[:, 1:])[0]
            contrasts = contrasts - drift @ (drift.T @ contrasts)
        precision = contrasts[:, places].T @ contrasts
        weights = -precision / np.maximum(precision[own], 1e-300)[:, None]
        # The only sample of a class cannot be predicted from the others.
        weights[precision[own] < 1e-9 * without_drift] = np.nan
        weights[own] = 0.0
        toward = (weights * among[places]).sum(axis=1)
        multipliers = toward - (weights @ among * weights).sum(axis=1)
        variances = np.maximum(toward + multipliers, 0.0)
        return np.array([weights @ self.samples.values, variances, multipliers])

    def _from_nearest(
        self, targets: Supports, terms: Floats, left_out: Integers | None = None
    ) -> Floats:
        """Solve the targets in parts; or only those samples that are each ``left_out`` in turn."""
        from fairfield.geostatistics.kriging.kernel import TILE
        from fairfield.geostatistics.kriging.neighbours import in_tiles

        chosen = np.arange(len(targets)) if left_out is None else left_out
        found = np.empty((self.drift.sets + 2, len(chosen)))
        if not len(chosen):
            return found
        search = self._neighbourhoods if left_out is None else self._nearest(self.neighbours + 1)
        size = TILE * min(max(_PAIRS_A_PART // self.neighbours**2 // TILE, 1), 64)
        order, gamma = in_tiles(targets.places[chosen]), self.gamma.toward(targets)
        among = self._among_neighbours
        if self.drift.has_terms and not self._local_drift:
            # Found once, before the threads start.
            _ = self.drift.regression

        def solve(start: int) -> None:
            part = order[start : start + size]
            own = chosen[part]
            near = search.of(targets.places[own]) if left_out is None else search.of_the_others(own)
            found[:, part] = self._from_these(near, among, gamma(near, own[:, None]), terms[own])

        in_threads(solve, range(0, len(order), size), self.threads)
        return found

    @property
    def _among_neighbours(self) -> OfPairs:
        """The semivariances among samples. Those of polygons are slow, and so are kept."""
        if self.samples.supports.unit or len(self.samples) > _KEPT_PAIRS:
            return self.gamma.among
        matrix = self.gamma.among_all
        return lambda first, second: matrix[first, second]

    def _from_these(self, near: Integers, among: OfPairs, toward: Floats, terms: Floats) -> Floats:
        solved = neighbourhood_weights(near, among, toward, True, self._columns, self._local_drift)
        ordinary = Kriged(solved.estimates, solved.variances, solved.multipliers)
        if not self._local_drift:
            return self.drift.applied(ordinary, terms)
        local = Regression.of(solved.products, self._columns[near[:, 0], self.drift.sets :])
        found = local.applied(ordinary, terms).as_rows()
        if (unable := np.isnan(found[0])).any():
            found[:, unable] = self.drift.applied(ordinary, terms)[:, unable]
        return found

    def _from_around(self, targets: Supports, terms: Floats) -> Floats:
        """Krige large polygons, each from the samples in and around it.

        One that holds very many is cut in pieces, whose errors are then all but independent.
        """
        search, shapes = self._neighbourhoods, targets.forms[targets.form_of]
        cut = [search.pieces(shape) for shape in shapes]
        owner = np.repeat(np.arange(len(cut)), list(map(len, cut)))
        pieces = np.array([piece for own in cut for piece in own])
        supports = replace(Supports.of_shapes(pieces), most_corners=targets.most_corners)
        gamma, found = self.gamma.toward(supports), []
        for number, piece in enumerate(pieces):
            near = search.around(piece)
            toward = gamma(near[:, None], np.array([number]))
            found.append(np.column_stack(self._ordinary(self.gamma.system(near), near, toward))[0])
        sizes = np.maximum(shapely.area(pieces), 1e-300)
        shares, by_piece = sizes / np.bincount(owner, sizes)[owner], np.array(found)
        # A variance counts by the square of its share.
        by_piece[:, -2] *= shares
        sums = np.add.reduceat(shares[:, None] * by_piece, np.searchsorted(owner, range(len(cut))))
        return self.drift.applied(Kriged(sums[:, :-2], sums[:, -2], sums[:, -1]), terms)

    def _honour_samples(self, targets: Floats, found: Floats) -> None:
        """Give a target at a single sample that sample's value, with no rounding error."""
        samples, sill = self.samples, self.model.nugget + self.model.structured_sill
        small = np.flatnonzero(found[-2] <= 1e-6 * sill)
        keys, known = targets[small] @ [1, 1j], samples.supports.places @ [1, 1j]
        places = np.searchsorted(known, keys).clip(max=len(known) - 1)
        same = (
            (known[places] == keys) & (samples.counts[places] == 1) & (samples.errors[places] == 0)
        )
        found[:-2, small[same]] = self._columns[places[same], : self.drift.sets].T
        found[-2:, small[same]] = 0.0
