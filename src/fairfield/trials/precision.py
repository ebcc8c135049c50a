"""The variance of a difference, for any design and analysis.

An ANOVA divides the contrasts among plots into strata, and weights each by its variance. Complete
blocks have one stratum. Incomplete blocks have two, and the spatial model one for each cosine wave.
Where the strata's precisions are q and treatments fall at random, r to each, the inverse of their
information is on average (r − 1) / (r w), where the mean of w / (q + w) is (r − 1) / r.
"""

from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.plots import folded_gamma, lag_shares
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.field import Field
from fairfield.trials.spaces import GridShape, Spaces

_CLASSES = 24
# In units: the longest side of a replication.
LONGEST_TILE = 256


class Strata(NamedTuple):
    """The error strata of an analysis: the variance and the degrees of freedom of each."""

    variance: Floats
    df: Floats

    @property
    def mean(self) -> float:
        return float(self.variance @ self.df / self.df.sum())

    def effective_error_variance(self, replications: Floats) -> Floats:
        """Return the error variance at which complete blocks would be equally precise.

        >>> strata = Strata(np.array([1.0, 1e9]), np.array([0.8, 0.2]))
        >>> strata.effective_error_variance(np.array([2.0])).round(3)
        array([1.667])
        """
        shares, variance = self.df / self.df.sum(), self.variance.clip(1e-12 * self.mean)
        if len(shares) == 1 or not self.mean > 0:
            return np.full(len(replications), self.mean)
        # The sum is convex in w, so Newton's steps from below do not overshoot.
        w = (replications - 1) / self.mean
        for _ in range(60):
            left = 1 / (1 + w[:, None] * variance)
            step = (left @ shares - 1 / replications) / (left**2 @ (shares * variance))
            w = w + step
            if (step < 1e-6 * w).all():
                break
        return (replications - 1) / w


class PlotSemivariances:
    """The means of γ within and between plots of any size, from γ between the field's cells."""

    def __init__(
        self, model: Variogram, field: Field, guard: GridShape, longest_lags: list[int]
    ) -> None:
        self._guard, self.longest_lags = guard, longest_lags
        self._gamma = folded_gamma(model, field, *map(np.arange, longest_lags))
        self._within = cache(self._shares_within)

    def span(self, axis: int, units: int, count: int) -> int:
        return count * units + (count - 1) * 2 * self._guard[axis]

    def among(self, plot: GridShape, shape: GridShape) -> float:
        """Return the error variance of complete blocks: the mean γ between a tile's plots."""
        whole, own = (
            float(self._within(0, plot[0], x) @ self._gamma @ self._within(1, plot[1], y))
            for x, y in (shape, (1, 1))
        )
        return float(f"{max((whole - own) / (1 - 1 / (shape[0] * shape[1])), 0):.10g}")

    def tile(self, plot: GridShape, shape: GridShape) -> "Tile":
        lags = (np.arange(shape[k]) * (plot[k] + 2 * self._guard[k]) for k in (0, 1))
        return Tile(self.between(plot, *lags))

    def between(self, plot: GridShape, lags_x: Integers, lags_y: Integers) -> Floats:
        """Return γ between two plots, by [x, y] of lags in units. The first lags must be 0."""
        along_x, along_y = self._shares(0, plot[0], lags_x), self._shares(1, plot[1], lags_y)
        means = along_x @ self._gamma @ along_y.T
        return means - means[0, 0]

    def _shares(self, axis: int, units: int, lags: Integers) -> Floats:
        apart = np.arange(1 - units, units)
        shares = np.zeros((len(lags), self.longest_lags[axis]))
        where = np.arange(len(lags))[:, None], np.abs(lags[:, None] + apart)
        np.add.at(shares, where, (units - np.abs(apart)) / units**2)
        return shares

    def _shares_within(self, axis: int, units: int, count: int) -> Floats:
        taken = np.tile([1.0] * units + [0.0] * 2 * self._guard[axis], count)
        return lag_shares(taken[: self.span(axis, units, count)], self.longest_lags[axis])


class Tile:
    """A rectangle of plots, described by ``gamma`` between two plots [x, y] apart."""

    def __init__(self, gamma: Floats) -> None:
        self.gamma, self.shape = gamma, (gamma.shape[0], gamma.shape[1])

    @cached_property
    def waves(self) -> Floats:
        """The variance of each cosine wave, by [x, y]. That at [0, 0] is the mean's, and is 0."""
        variances = (
            -_autocorrelations(self.shape[0]) @ self.gamma @ _autocorrelations(self.shape[1]).T
        )
        variances[0, 0] = 0.0
        return variances.clip(0)

    @property
    def whole(self) -> Strata:
        return _strata([self.waves.ravel()[1:]])

    @property
    def spatial(self) -> Strata:
        """The strata of the spatial model, in which waves of similar variance are pooled."""
        ordered = np.sort(self.waves.ravel()[1:])
        logs = np.log(ordered + 1e-9 * ordered[-1] + 1e-300)
        return _strata(
            np.split(ordered, np.searchsorted(logs, np.linspace(logs[0], logs[-1], _CLASSES)[1:-1]))
        )

    @property
    def rows_and_columns(self) -> Strata:
        return _strata([self.waves[1:, 0], self.waves[0, 1:], self.waves[1:, 1:].ravel()])

    def in_blocks(self, pairs: Floats, blocks: int) -> Strata:
        """Return the strata within and between blocks. ``pairs`` is from ``pairs_within``."""
        within, count = float((pairs * self.gamma).sum()), self.gamma.size
        squares = np.array([within, max(self.waves.sum() - within, 0.0)])
        df = np.array([count - blocks, blocks - 1.0])
        return Strata((squares / df.clip(1))[df > 0], df[df > 0])


def pairs_within(shape: GridShape, block: Integers) -> Floats:
    """Return each lag's weight in the sum of squares within the blocks of ``Spaces.of_one``."""
    spaces, weights = Spaces.of_one(shape), np.zeros(shape)
    one, other = np.nonzero(block[:, None] == block)
    lags = np.abs(spaces.col[one] - spaces.col[other]), np.abs(spaces.row[one] - spaces.row[other])
    np.add.at(weights, lags, 1 / np.bincount(block)[block[one]])
    return weights


def _strata(groups: list[Floats]) -> Strata:
    groups = [group for group in groups if group.size]
    return Strata(np.array([g.mean() for g in groups]), np.array([g.size for g in groups], float))


@lru_cache(maxsize=256)
def _autocorrelations(count: int) -> Floats:
    """Return the autocorrelation of each cosine wave, by [wave, lag], summed over ± lag."""
    turn, lag = np.pi * np.arange(count)[:, None] / count, np.arange(count)
    edge = np.sin(turn * lag) / np.sin(np.maximum(turn, 1e-9))
    products = ((count - lag) * np.cos(turn * lag) - edge) / count
    products[:, 1:] *= 2
    return products
