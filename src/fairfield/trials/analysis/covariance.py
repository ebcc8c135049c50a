"""The covariance of a trial's plots: random effects of groups of plots, and a spatial surface."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support.regularization import regularize
from fairfield.geostatistics.support.same_type import sill_share
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import Rectangle

_DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True)
class RandomTerm:
    """A random effect for each group of plots, numbered from 0. Plots in group −1 have none.

    With a ``share``, the prior expects that much of the variance here. Without one the variance is
    left to the data, and may be 0. Single plots may each have a ``relative`` variance.
    """

    name: str
    groups: Integers
    share: float | None = None
    relative: Floats | float = 1.0

    @cached_property
    def pairs(self) -> Integers:
        """The indices, in the flattened matrix of all plots, of pairs in one group."""
        return np.flatnonzero((self.groups[:, None] == self.groups) & (self.groups >= 0))

    def sums(self, by_plot: Floats) -> Floats:
        """Return, for each plot, the sum over its group."""
        sums = np.bincount(self.groups + 1, by_plot)[self.groups + 1]
        return np.where(self.groups >= 0, sums, 0) * self.relative


class Surface:
    """The spatial term: an exponential variogram with a length on each axis, averaged by plot."""

    def __init__(self, row: Integers, col: Integers, plot: Rectangle, pitch: Rectangle) -> None:
        self.plot, self.pitch = plot, pitch
        across = int(np.ptp(col)) + 1
        lag = np.abs(row[:, None] - row) * across + np.abs(col[:, None] - col)
        occurs = np.bincount(lag.ravel()) > 0
        self.lag_of = (np.cumsum(occurs) - 1)[lag]
        rows, cols = np.divmod(np.flatnonzero(occurs), across)
        self._dx, self._dy = cols * pitch.width, rows * pitch.height
        self.correlation = lru_cache(maxsize=4)(self._correlation)

    def _correlation(self, log_x: float, log_y: float) -> Floats:
        """Return the correlation at each distinct lag, from the logarithms of the lengths."""
        point = Structure("exponential", math.exp(log_x), ratio=math.exp(log_y - log_x))
        return 1 - regularize(point, self.plot, self._dx, self._dy) / sill_share(point, self.plot)


@dataclass(frozen=True)
class Prior:
    """The prior of the spatial model's variance parameters, which is normal in their logarithms.

    The ``surface`` has that share of the variance, and lengths of about this many ``pitches``. The
    spreads are standard deviations: of each share, of the mean length, and of the lengths' ratio.
    """

    surface: float
    pitches: float
    share_spread: float
    length_spread: float
    ratio_spread: float


class Covariance:
    """The covariance matrix of the plots, as a function of the variance parameters.

    The parameters are each term's variance, then the surface's variance and its two lengths. Those
    that have a prior are held as logarithms. Variances are in units of about the whole.
    """

    def __init__(
        self,
        terms: Sequence[RandomTerm],
        surface: Surface | None = None,
        prior: Prior | None = None,
    ) -> None:
        self.terms, self.surface, self.prior = list(terms), surface, prior
        self._shape = (len(terms[0].groups),) * 2
        shares = [term.share for term in terms]
        if surface:
            shares.append(prior.surface if prior else None)
        free = 0.1 if any(shares) else 1 / len(shares)
        of_lengths = [True, True] if surface else []
        self.logarithmic = np.array([bool(share) for share in shares] + of_lengths)
        self.start = np.array([math.log(share) if share else free for share in shares])
        self.precision = np.zeros((len(self.logarithmic),) * 2)
        if surface and prior:
            self._set_prior(surface.pitch, prior)

    def _set_prior(self, pitch: Rectangle, prior: Prior) -> None:
        # Soil is alike in all directions, and tillage follows the plots: expect something between.
        sides = np.log([pitch.width, pitch.height])
        self.start = np.append(self.start, math.log(prior.pitches) + (sides + sides.mean()) / 2)
        shared = np.flatnonzero(self.logarithmic[:-2])
        among = np.eye(len(shared)) - 1 / len(shared)
        self.precision[np.ix_(shared, shared)] = among / prior.share_spread**2
        for way, spread in (([0.5, 0.5], prior.length_spread), ([1, -1], prior.ratio_spread)):
            self.precision[-2:, -2:] += np.outer(way, way) / spread**2

    def values(self, theta: Floats) -> Floats:
        """Return the variances and lengths on their natural scale."""
        return np.exp(theta, out=theta.copy(), where=self.logarithmic)

    def matrix(self, theta: Floats) -> Floats:
        values, total = self.values(theta), np.zeros(self._shape)
        if self.surface:
            total = (values[-3] * self.surface.correlation(*theta[-2:])).take(self.surface.lag_of)
        for variance, term in zip(values, self.terms, strict=False):
            total.ravel()[term.pairs] += variance * term.relative
        return total

    def derivatives(self, theta: Floats) -> Iterator[Floats]:
        """Yield the matrix's derivative by each parameter, one at a time to save memory."""
        for rate, term in zip(self._rates(theta), self.terms, strict=False):
            derivative = np.zeros(self._shape)
            derivative.ravel()[term.pairs] = rate * term.relative
            yield derivative
        if self.surface:
            yield from (by_lag.take(self.surface.lag_of) for by_lag in self._by_lag(theta))

    def traces(self, theta: Floats, matrix: Floats) -> Floats:
        """Return the trace of each derivative times a symmetric matrix."""
        traces = [(matrix.take(term.pairs) * term.relative).sum() for term in self.terms]
        traces = list(self._rates(theta)[: len(traces)] * traces)
        if self.surface:
            traces += list(
                self._by_lag(theta) @ np.bincount(self.surface.lag_of.ravel(), matrix.ravel())
            )
        return np.array(traces)

    def products(self, theta: Floats, vector: Floats) -> Floats:
        """Return each derivative times a vector, by [plot, parameter]."""
        rates = self._rates(theta)
        products = [rate * term.sums(vector) for rate, term in zip(rates, self.terms, strict=False)]
        if self.surface:
            products += [each.take(self.surface.lag_of) @ vector for each in self._by_lag(theta)]
        return np.column_stack(products)

    def _rates(self, theta: Floats) -> Floats:
        return np.where(self.logarithmic, self.values(theta), 1.0)

    def _by_lag(self, theta: Floats) -> Floats:
        """Return the three derivatives of the spatial term, by distinct lag."""
        assert self.surface
        here = self.surface.correlation(*theta[-2:])
        shifted = [
            self.surface.correlation(*each) for each in theta[-2:] + _DIFFERENCE_STEP * np.eye(2)
        ]
        return np.exp(theta[-3]) * np.vstack([here, (np.array(shifted) - here) / _DIFFERENCE_STEP])
