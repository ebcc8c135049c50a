"""Ordinary kriging of many targets, and its leave-one-out cross-validation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.geostatistics.kriging.ordinary import MAX_NEIGHBOURS
from fairfield.geostatistics.kriging.solver import DenseSystem, neighbourhood_weights
from fairfield.geostatistics.models.variogram import Variogram, check_is_a_variogram
from fairfield.geostatistics.support.regularization import shared_area
from fairfield.geostatistics.support.unequal import shared_noise
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.threads import cores, in_threads, one_blas_thread

_PAIRS_AT_ONCE = 16_384
# Targets are split into parts of a fixed size, whatever the threads.
_PAIRS_A_PART = 1 << 20
_DENSE_TARGETS, _LAGS_AT_ONCE = 256, 16_384


class SampleSemivariances:
    """A variogram between distinct ``places``, each with the mean of ``counts`` samples.

    Samples that share a place each have a nugget of their own, which is no part of any other
    sample's or of a target's. No lag may be longer than ``longest_lag``.
    """

    def __init__(
        self,
        model: Variogram,
        places: Floats,
        counts: Integers,
        support: Rectangle,
        block: Rectangle | None,
        longest_lag: float,
    ) -> None:
        self.places, self.support = places, support
        self.goal = support if block is None or block == POINT else block
        self._x, self._y = np.ascontiguousarray(places.T)
        self._model, self._counts, self._repeated = model, counts, counts > 1
        self._any_repeated = bool(self._repeated.any())
        self._noise = model.nugget * float(model.nugget_share(support.area))
        self._among = self._toward = _of_lags(model, support, support, longest_lag)
        if self.goal != support:
            self._toward = _of_lags(model, support, self.goal, longest_lag)

    def among(self, first: Integers, second: Integers) -> Floats:
        """Return the semivariance of each pair; of a place with itself, the mean within it."""
        gamma = np.empty(len(first))
        for start in range(0, len(first), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            i, j = first[part], second[part]
            dx, dy = self._x.take(i) - self._x.take(j), self._y.take(i) - self._y.take(j)
            gamma[part] = self._among(dx, dy)
            if self._any_repeated:
                own = (self._repeated[i] | self._repeated[j]) * shared_area(self.support, dx, dy)
                gamma[part] += self._noise * own * (1 - (i == j) / self._counts[i])
        return gamma

    def matrix(self) -> Floats:
        """Return the semivariances among all places."""
        count = len(self.places)
        matrix, step = np.empty((count, count)), max(_PAIRS_AT_ONCE // count, 1)
        for start in range(0, count, step):
            stop = min(start + step, count)
            rows, columns = np.mgrid[start:stop, :stop]
            band = self.among(rows.ravel(), columns.ravel()).reshape(rows.shape)
            matrix[start:stop, :stop], matrix[:stop, start:stop] = band, band.T
        return matrix

    def toward(self, samples: Integers, x: Floats, y: Floats) -> Floats:
        """Return the semivariances from some places to targets at x and y, all broadcast."""
        dx, dy = self._x.take(samples) - x, self._y.take(samples) - y
        gamma = self._toward(dx, dy)
        if self._any_repeated and self.goal == self.support:
            gamma += self._repeated[samples] * self._noise * shared_area(self.support, dx, dy)
        elif self._any_repeated and self.support.area:
            shared = shared_noise(self._model, self.support, self.goal, dx, dy)
            gamma += self._repeated[samples] * shared
        return gamma


class Kriged(NamedTuple):
    """Each target's estimate, the variance of its error, and the Lagrange multiplier μ.

    For a block, μ is that of the usual system in mean semivariances, less half the variance of
    the samples within the block.
    """

    estimates: Floats
    variances: Floats
    multipliers: Floats


def krige(
    model: Variogram,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    to_x: ArrayLike,
    to_y: ArrayLike,
    block: Rectangle | None = None,
    neighbours: int | None = None,
    *,
    support: Rectangle = POINT,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict by ordinary kriging, and return each target's ``estimate`` and ``standard_error``.

    Args:
        model: The point variogram.
        x: The samples' places along x.
        y: Their places along y. Samples that share a place each have a nugget of their own.
        values: Their values. A sample with NaN is left out.
        to_x: The targets' places along x. The rows of the result are in their order.
        to_y: Their places along y.
        block: Predict the mean over this rectangle about each target, not a single sample.
        neighbours: Use the samples at so many of the nearest places; by default, all.
        support: The area that each sample is the mean over.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> krige(Variogram("linear"), [0, 4], [0, 0], [10, 30], [1], [0]).round(4)
       estimate  standard_error
    0      15.0          1.2247
    """
    samples, known, _ = known_samples(x, y, values)
    targets = _places(to_x, to_y, "to_x and to_y")
    kriging = Kriger(model, samples, known, support, block, neighbours, threads)
    estimates, variances, _ = kriging.predict(targets)
    return pd.DataFrame({"estimate": estimates, "standard_error": np.sqrt(variances)})


def known_samples(x: ArrayLike, y: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats, Integers]:
    """Return the places that have a value, those values, and their positions among all."""
    samples, values = _places(x, y, "x and y"), np.asarray(values, float).ravel()
    if len(values) != len(samples) or np.isinf(values).any() or np.isnan(values).all():
        raise ValueError(
            f"values must be a finite number or NaN for each of the {len(samples)} places in x and "
            "y, with at least one number"
        )
    known = np.flatnonzero(~np.isnan(values))
    return samples[known], values[known], known


def _places(x: ArrayLike, y: ArrayLike, names: str) -> Floats:
    x, y = np.asarray(x, float), np.asarray(y, float)
    if x.shape != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError(f"{names} must be finite coordinates, as many of one as of the other")
    return np.column_stack([x.ravel(), y.ravel()])


class Kriger:
    """Kriging from one set of samples, as `krige` describes it. Places are by [place, (x, y)].

    Samples that share a place are averaged: ``places`` has the distinct ones, and ``place_of``
    each sample's index in them.
    """

    def __init__(
        self,
        model: Variogram,
        samples: Floats,
        values: Floats,
        support: Rectangle = POINT,
        block: Rectangle | None = None,
        neighbours: int | None = None,
        threads: int | None = None,
    ) -> None:
        check_is_a_variogram(model)
        for name, own in (("block", block), ("support", support)):
            if own is not None and not (isinstance(own, Rectangle) and (own.area or own == POINT)):
                raise ValueError(f"{name} must be a Rectangle with both sides above 0, not {own}")
        if neighbours is not None and not (neighbours >= 1 and neighbours % 1 == 0):
            raise ValueError(f"neighbours must be a whole number above 0, not {neighbours}")
        self._keys, self.place_of, self._counts = np.unique(
            samples[:, 0] + 1j * samples[:, 1], return_inverse=True, return_counts=True
        )
        self.places = np.column_stack([self._keys.real, self._keys.imag])
        self._values = np.bincount(self.place_of, values) / self._counts
        self._model, self._support, self._block = model, support, block
        count = len(self.places)
        self.neighbours, self._threads = int(min(neighbours or count, count)), threads or cores()
        most = limits.KRIGED_TOGETHER if self.neighbours == count else MAX_NEIGHBOURS
        if self.neighbours > most:
            raise InputError(
                f"{self.neighbours:,} places are too many for one kriging system. The limit is "
                f"{MAX_NEIGHBOURS:,} neighbours, or all of {limits.KRIGED_TOGETHER:,} places. Give "
                "`neighbours` a number such as 64."
            )

    def predict(self, targets: Floats) -> Kriged:
        found = np.empty((3, len(targets)))
        if not len(targets):
            return Kriged(*found)
        gamma = self._semivariances(targets, self._block)
        with one_blas_thread():
            if self.neighbours == len(self.places):
                self._from_all(gamma, targets, found)
            else:
                self._from_nearest(gamma, targets, found)
        if gamma.goal == self._support:
            self._honour_samples(targets, found)
        return Kriged(*found)

    def cross_validate(self, samples: Integers) -> Kriged:
        """Predict each of these samples from the samples at all other places."""
        places, back = np.unique(self.place_of[samples], return_inverse=True)
        gamma, found = self._semivariances(self.places, None), np.empty((3, len(places)))
        with one_blas_thread():
            if self.neighbours < len(self.places):
                self._from_nearest(gamma, self.places[places], found, places)
                return Kriged(*found[:, back])
            # Each place's weights are a row of the precision matrix (Dubrule 1983).
            among = gamma.matrix()
            contrasts = DenseSystem(among).contrasts
            precision = contrasts[:, places].T @ contrasts
            own = np.arange(len(places)), places
            weights = -precision / np.maximum(precision[own], 1e-300)[:, None]
            weights[own] = 0.0
            toward = (weights * among[places]).sum(axis=1)
            multipliers = toward - (weights @ among * weights).sum(axis=1)
            variances = np.maximum(toward + multipliers, 0.0)
            return Kriged((weights @ self._values)[back], variances[back], multipliers[back])

    def _semivariances(self, targets: Floats, block: Rectangle | None) -> SampleSemivariances:
        longest_lag = float(max(map(np.ptp, np.vstack([self.places, targets]).T)))
        return SampleSemivariances(
            self._model, self.places, self._counts, self._support, block, longest_lag
        )

    def _from_all(self, gamma: SampleSemivariances, targets: Floats, found: Floats) -> None:
        system, every = DenseSystem(gamma.matrix()), np.arange(len(self.places))[:, None]
        whitened = system.contrasts @ (self._values - self._values[0])
        bands = np.array_split(every, -(-len(every) * _DENSE_TARGETS // _LAGS_AT_ONCE))

        def solve(start: int) -> None:
            part = slice(start, start + _DENSE_TARGETS)
            x, y = np.ascontiguousarray(targets[part].T)
            toward = np.vstack([gamma.toward(band, x, y) for band in bands])
            found[:, part] = system.predict(toward, whitened)

        in_threads(solve, range(0, len(targets), _DENSE_TARGETS), self._threads)
        found[0] += self._values[0]

    def _from_nearest(
        self,
        gamma: SampleSemivariances,
        targets: Floats,
        found: Floats,
        left_out: Integers | None = None,
    ) -> None:
        """Solve the targets in parts, each target without any place that is ``left_out`` for it."""
        from fairfield.geostatistics.kriging.kernel import TILE
        from fairfield.geostatistics.kriging.neighbours import Neighbours, in_tiles

        search = Neighbours(self.places, self.neighbours + (left_out is not None))
        size = TILE * min(max(_PAIRS_A_PART // self.neighbours**2 // TILE, 1), 64)
        order = in_tiles(targets)

        def solve(start: int) -> None:
            part = order[start : start + size]
            own = targets[part]
            near = search.of(own)
            if left_out is not None:
                near = near[near != left_out[part, None]].reshape(len(part), -1)
            toward = gamma.toward(near, own[:, :1], own[:, 1:])
            solved = neighbourhood_weights(near, gamma.among, toward)
            estimates = np.einsum("ij,ij->i", solved.weights, self._values.take(solved.near))
            found[:, part] = estimates, solved.variances, solved.multipliers

        in_threads(solve, range(0, len(order), size), self._threads)

    def _honour_samples(self, targets: Floats, found: Floats) -> None:
        """Give a target at a single sample that sample's value, with no rounding error."""
        sill = self._model.nugget + self._model.structured_sill
        small = np.flatnonzero(found[1] <= 1e-6 * sill)
        keys = targets[small, 0] + 1j * targets[small, 1]
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        same = (self._keys[places] == keys) & (self._counts[places] == 1)
        found[0, small[same]], found[1:, small[same]] = self._values[places[same]], 0.0


def _of_lags(
    model: Variogram, support: Rectangle, goal: Rectangle, longest_lag: float
) -> Callable[[Floats, Floats], Floats]:
    if not goal.area:
        return model.gamma
    from fairfield.geostatistics.support.lag_table import LagTable

    return LagTable(model, support, goal, longest_lag).gamma
