"""The parametric bootstrap of the true variance over the estimated one, from a spectrum.

The power of a band is a scaled χ², with a degree of freedom for each wave, and the variance of any
plot is a weighted sum of those powers. Drawing the powers is a parametric bootstrap that needs no
simulated field and no refit. A sparse survey comes with plausible models instead, and their powers
are the draws.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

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

    def factors(self, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
        """Draw the factor on each plot's variance in the field, by [draw, plot]."""
        return self._ratio(self._kept(units_x, units_y))

    def limits(self, units_x: ArrayLike, units_y: ArrayLike, variance: Floats) -> Floats:
        """Return the confidence limits of each plot's variance, or NaN if there are no draws.

        A field that happens to lack long waves looks both less variable and better known than its
        process is. So the limits are shifted upward, the more so if a few waves dominate.
        """
        kept, df = self._kept(units_x, units_y), self._df
        if self._plausible is not None:
            return percentile_interval(self._plausible @ kept.T, variance)
        if not self.possible:
            return np.full((2, len(variance)), np.nan)
        shares = kept * self._power / np.maximum(kept @ self._power, 1e-300)[:, None]
        squares = shares * shares
        spread = np.maximum(squares @ (1 / df), 1e-100)
        # How fast the standard error of ln V grows with ln V.
        growth = np.maximum((squares * shares) @ df**-2.0 / spread**2 - 1, 0.0)
        # The errors fall as the drawn variances rise, so only the limits of those are needed.
        seen = kept @ (self._power + self._noise)
        drawn = percentile_interval(self._drawn_variances(units_x, units_y), seen)
        ends = constants().widening * np.log(_errors(seen, drawn[::-1]))
        ends *= 1 + np.tanh(_SKEWNESS_WEIGHT * growth * ends / constants().widening)
        return variance * self._without_noise(kept, np.exp(ends))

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

    def _drawn_variances(self, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
        """Draw the variances by [draw, plot], summing the bands one axis at a time."""
        (along_x, plot_x, band_x), (along_y, plot_y, band_y) = self._by_axis(units_x, units_y)
        drawn = np.zeros((along_x.shape[1], along_y.shape[1], _DRAWS))
        drawn[band_x, band_y] = self._drawn.T
        by_side = along_y @ np.tensordot(along_x, drawn, 1)
        return by_side[plot_x, plot_y].T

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
        errors = _errors(kept @ (self._power + self._noise), self._drawn @ kept.T)
        return self._without_noise(kept, errors ** constants().widening)

    def _without_noise(self, kept: Floats, errors: Floats) -> Floats:
        gain = _over(kept @ (self._power + self._noise), kept @ self._power)
        return np.maximum(1 + gain * (errors - 1), np.minimum(errors, 1e-3))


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
