"""The semivariances among samples of one support, and from them to points or blocks."""

from collections.abc import Callable

import numpy as np

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.regularization import shared_area
from fairfield.geostatistics.support.unequal import shared_noise
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import POINT, Rectangle

_PAIRS_AT_ONCE = 16_384


class SampleSemivariances:
    """A variogram between distinct ``places``, each with the mean of ``counts`` samples.

    Samples that share a place each have a nugget of their own, which is no part of any other
    sample's or of a target's. No lag may be longer than ``reach``.
    """

    def __init__(
        self,
        model: Variogram,
        places: Floats,
        counts: Integers,
        support: Rectangle,
        block: Rectangle | None,
        reach: float,
    ) -> None:
        self.places, self.support = places, support
        self.goal = support if block is None or block == POINT else block
        self._x, self._y = np.ascontiguousarray(places.T)
        self._model, self._counts, self._repeated = model, counts, counts > 1
        self._any_repeated = bool(self._repeated.any())
        self._noise = model.nugget * float(model.nugget_share(support.area))
        self._among = self._toward = _of_lags(model, support, support, reach)
        if self.goal != support:
            self._toward = _of_lags(model, support, self.goal, reach)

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


def _of_lags(
    model: Variogram, support: Rectangle, goal: Rectangle, reach: float
) -> Callable[[Floats, Floats], Floats]:
    if not goal.area:
        return model.gamma
    from fairfield.geostatistics.support.lag_table import LagTable

    return LagTable(model, support, goal, reach).gamma
