"""The parametric bootstrap of the true variance over the estimated one, from a spectrum.

The power of a band is a scaled χ², with a degree of freedom for each wave, and the variance of any
plot is a weighted sum of those powers. Drawing the powers is a parametric bootstrap that needs no
simulated field and no refit. A sparse survey comes with plausible models instead, and their powers
are the draws.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.calibration import constants
from fairfield.shared.seeds import generator

CONFIDENCE_LEVEL = 0.9
_DRAWS = 999
_SKEWNESS_WEIGHT = 0.5
_COLUMNS = ("frequency_x", "frequency_y", "variance", "noise", "freedom", "draw")


class Bootstrap:
    """Bootstrap draws, for one hypothesis, of the true variance over the estimated one."""

    def __init__(self, spectra: pd.DataFrame, hypothesis: str, seed: int) -> None:
        own = np.flatnonzero(spectra.hypothesis == hypothesis)
        x, y, power, noise, df, draw = (spectra[key].to_numpy() for key in _COLUMNS)
        self.possible = bool(power[own].sum() > 0)
        # In this order a transposed field gets the same draws.
        first, second = sorted((x[own], y[own]), key=lambda each: each.max(initial=0))
        order = np.lexsort((second, first))
        self._x, self._y, self._power, self._noise, self._df = (
            each[own[order]] for each in (x, y, power, noise, df)
        )
        self._plausible = None
        if len(own) and draw.any():
            # Every draw lists its bands as a hypothesis does.
            self._plausible = power[draw > 0].reshape(-1, len(own))[:, order]
        else:
            self._drawn = (self._power + self._noise) * _powers(seed, tuple(self._df))

    @classmethod
    def without_draws(cls) -> "Bootstrap":
        """Return that of a variogram which no spectrum lies behind."""
        return cls(pd.DataFrame(columns=["hypothesis", *_COLUMNS], dtype=float), "", 0)

    def factors(self, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
        """Draw the factor on each plot's variance in the field, by [draw, plot]."""
        return self._ratio(self._kept(units_x, units_y))

    def limits(self, units_x: ArrayLike, units_y: ArrayLike, variance: Floats) -> Floats:
        """Return the confidence limits of each plot's variance, or NaN if there are no draws.

        A field that happens to lack long waves looks both less variable and better known than its
        process is. So the limits are shifted upward, the more so if a few waves dominate.
        """
        if self._plausible is not None:
            return percentile_interval(self._plausible @ self._kept(units_x, units_y).T, variance)
        if not self.possible:
            return np.full((2, len(variance)), np.nan)
        summed, power, df = partial(self._summed, units_x, units_y), self._power, self._df
        true, seen = summed(power), summed(power + self._noise)
        # Sums of the squares and the cubes of each band's share in a plot's variance.
        scale = np.maximum(true / power.sum(), 1e-90)
        spread = np.maximum(summed((power / power.sum()) ** 2 / df, 2) / scale**2, 1e-100)
        skewness = summed((power / power.sum()) ** 3 / df**2, 3) / scale**3
        # How fast the standard error of ln V grows with ln V.
        growth = np.maximum(skewness / spread**2 - 1, 0.0)
        # The errors fall as the drawn variances rise, so only the limits of those are needed.
        drawn = percentile_interval(summed(self._drawn), seen)
        ends = constants().widening * np.log(_errors(seen, drawn[::-1]))
        ends *= 1 + np.tanh(_SKEWNESS_WEIGHT * growth * ends / constants().widening)
        return variance * _without_noise(seen, true, np.exp(ends))

    def factors_within(self, plots: tuple[ArrayLike, ...], blocks: tuple[ArrayLike, ...]) -> Floats:
        """Draw the factor on each plot's variance within its block. Both are (units_x, units_y)."""
        return self._ratio(np.maximum(self._kept(*plots) - self._kept(*blocks), 0.0))

    def errors_within(self, plots: tuple[ArrayLike, ...], blocks: tuple[ArrayLike, ...]) -> Floats:
        """Return the standard error of ln of each variance within a block, with no widening."""
        kept = np.maximum(self._kept(*plots) - self._kept(*blocks), 0.0)
        if self._plausible is not None:
            return np.log(np.maximum(self._ratio(kept), 1e-3)).std(axis=0)
        seen = kept * (self._power + self._noise)
        deviation = np.sqrt(seen**2 @ (2 / self._df.clip(1e-300)))
        return np.minimum(_over(deviation, kept @ self._power), math.sqrt(2)) * self.possible

    def _kept(self, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
        """Return the share of a wave's power that a plot's mean keeps, by [plot, band]."""
        (along_x, plot_x, band_x), (along_y, plot_y, band_y) = self._by_axis(units_x, units_y)
        return along_x[:, band_x][plot_x] * along_y[:, band_y][plot_y]

    def _summed(
        self, units_x: ArrayLike, units_y: ArrayLike, terms: Floats, exponent: int = 1
    ) -> Floats:
        """Sum ``terms`` by [..., band], times a power of the share kept, for each [..., plot].

        The share is a product of two, so the bands are summed one axis at a time.
        """
        (along_x, plot_x, band_x), (along_y, plot_y, band_y) = self._by_axis(units_x, units_y)
        laid = np.zeros((along_x.shape[1], along_y.shape[1], terms.size // len(band_x)))
        laid[band_x, band_y] = np.atleast_2d(terms).T
        by_side = along_y**exponent @ np.tensordot(along_x**exponent, laid, 1)
        return by_side[plot_x, plot_y].T.reshape(*terms.shape[:-1], -1)

    def _by_axis(self, *units: ArrayLike) -> Iterator[tuple[Floats, Integers, Integers]]:
        """Yield, for each axis, the share kept by [side, frequency], and the indices into it."""
        for own, frequency in zip(units, (self._x, self._y), strict=True):
            sides, plot = np.unique(np.asarray(own, float), return_inverse=True)
            distinct, band = np.unique(frequency, return_inverse=True)
            yield (np.sinc(np.outer(sides, distinct)) / np.sinc(distinct)) ** 2, plot, band

    def _ratio(self, kept: Floats) -> Floats:
        if self._plausible is not None:
            return _over(self._plausible @ kept.T, kept @ self._power)
        # The draws leave out that the spectrum is itself an estimate, and are widened for that.
        seen = kept @ (self._power + self._noise)
        errors = _errors(seen, self._drawn @ kept.T) ** constants().widening
        return _without_noise(seen, kept @ self._power, errors)


def _without_noise(seen: Floats, true: Floats, errors: Floats) -> Floats:
    """Turn factors on the variance that is ``seen``, with noise, into factors on the ``true``."""
    return np.maximum(1 + _over(seen, true) * (errors - 1), np.minimum(errors, 1e-3))


def _errors(seen: Floats, drawn: Floats) -> Floats:
    """Return the factor on the observed variance, which includes noise, by [draw, plot]."""
    return _over(seen, np.maximum(drawn, 1e-3 * seen))


def _over(top: Floats, bottom: Floats) -> Floats:
    """Divide two variances, with 1 as the result where the divisor is 0."""
    if (bottom > 0).all():
        return top / bottom
    ones = np.ones(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=ones, where=bottom > 0)


def percentile_interval(draws: Floats, estimate: ArrayLike) -> Floats:
    """Return the 90% percentile limits over the first axis, widened to include the estimate."""
    tails = [(1 - CONFIDENCE_LEVEL) / 2, (1 + CONFIDENCE_LEVEL) / 2]
    lower, upper = np.sort(draws, axis=0)[np.ceil(np.multiply(tails, len(draws))).astype(int) - 1]
    return np.array([np.minimum(lower, estimate), np.maximum(upper, estimate)])


def with_confidence_limits(
    predicted: pd.DataFrame, spectra: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """Add the lower and upper confidence limits of each variance to a dispersion table."""
    units_x, units_y, variance = predicted[["units_x", "units_y", "variance"]].to_numpy().T
    limits = np.empty((2, len(predicted)))
    for name, rows in predicted.groupby("hypothesis").indices.items():
        bootstrap = Bootstrap(spectra, name, seed)
        limits[:, rows] = bootstrap.limits(units_x[rows], units_y[rows], variance[rows])
    table = predicted.assign(lower=limits[0], upper=limits[1])
    return table.assign(variance_infinite=table.pop("variance_infinite"))


@lru_cache(maxsize=1)
def _powers(seed: int, df: tuple[float, ...]) -> Floats:
    """Draw each band's power over its expectation, by [draw, band]. Hypotheses share the draws."""
    return generator(seed, "bands").chisquare(df, (_DRAWS, len(df))) / np.array(df)
