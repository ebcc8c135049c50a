"""How far the variances estimated from one field may lie from those of the process behind it.

The cosine transform splits a field's variance into waves whose amplitudes are all but uncorrelated,
however strongly the values are correlated. The power of a band of waves is then a scaled χ², with a
degree of freedom for each wave, and the variance of any plot is a weighted sum of those powers.
Drawing the powers is a parametric bootstrap that needs no simulated field and no refit.

A sparse survey comes with plausible models instead, and their powers are the draws.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.arrays import Floats, Integers
from fairfield.field import Field
from fairfield.models.formulas import NUGGET
from fairfield.models.variogram import Variogram
from fairfield.seeds import generator
from fairfield.support.plots import folded_gamma

LEVEL = 0.9
_DRAWS = 999
_LONGEST_SIDE = 8192
# The draws leave out that the spectrum is itself an estimate. These three make up for it. They were
# set so that 90% intervals cover on simulated fields; benchmarks/coverage.py tests them on others.
_WIDENING = 1.2
_LEANING = 0.5
BLOCK_WIDENING = 1.15  # more, for statistics of the observed blocks, which no model has smoothed
_TYPES = {"hypothesis": "str", "draw": "int64"} | dict.fromkeys(
    ("frequency_x", "frequency_y", "variance", "noise", "freedom"), "float64"
)


def spectrum_table(
    models: Mapping[str, Variogram],
    point_models: pd.DataFrame,
    field: Field,
    plausible: Iterable[Variogram],
) -> pd.DataFrame:
    """Each model's variance by band, at a frequency in cycles a step; then each plausible one's.

    ``noise`` is the part of the nugget that point samples have and plots do not.
    """
    blocks = [pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)]
    # What was given, and not estimated, has no sampling error.
    models = {name: models[name] for name in point_models.hypothesis[point_models.parameters > 0]}
    if not models:
        return blocks[0]
    steps = [min(count, _LONGEST_SIDE) for count in field.steps]
    (lags_x, waves_x, weights_x), (lags_y, waves_y, weights_y) = map(_bands, steps)
    x, y = np.meshgrid(waves_x[0], waves_y[0], indexing="ij")
    waves, cells = np.outer(waves_x[1], waves_y[1]), math.prod(steps)
    varies = (x + y > 0) * waves / cells
    # Where observations are sparse, the shortest waves are poorly seen.
    density = field.observations / cells
    freedom = waves * np.minimum(density / np.maximum(4 * x * y, 1e-300), 1.0)
    unseen = 0.0 if field.gridded else max(1 / density - field.unit.area / field.step.area, 0.0)

    @cache
    def power_of(part: Variogram) -> Floats:
        return -weights_x @ folded_gamma(part, field, lags_x, lags_y) @ weights_y.T

    listed = [(name, 0, model, power_of(model)) for name, model in models.items()]
    for draw, model in enumerate(plausible, 1):
        # Many draws share a length, and power is linear in the sills.
        nugget = power_of(Variogram(NUGGET, nugget=1.0, nugget_area=model.nugget_area))
        structured = model.partial_sill * power_of(Variogram(model.model, model.length))
        listed.append(("", draw, model, model.nugget * nugget + structured))
    for name, draw, model, power in listed:
        parts = (x, y, np.maximum(power, 0.0) * varies, model.nugget * unseen * varies, freedom)
        columns = (name, draw, *(each.ravel() for each in parts))
        blocks.append(pd.DataFrame(dict(zip(_TYPES, columns, strict=True))))
    return pd.concat(blocks, ignore_index=True)


def _bands(count: int) -> tuple[Integers, Floats, Floats]:
    """For one axis: the lags at which γ is needed; each band's frequency and number of waves; and
    by [band, lag] the mean autocorrelation of its waves, with γ taken as linear between lags."""
    lags = np.unique(np.minimum([*range(24), *np.rint(24 * 1.1 ** np.arange(64))], count - 1))
    starts = np.unique(np.minimum([*range(8), *np.rint(8 * 1.3 ** np.arange(30))], count))
    every, bands, weights = np.arange(count), [], []
    place = np.interp(every, lags, np.arange(len(lags)))
    for low, high in zip(starts[:-1].astype(int), starts[1:].astype(int), strict=True):
        turn = np.pi * np.arange(low, high)[:, None] / count
        edge = np.sin(turn * every) / np.sin(turn) if low else 0.0
        both_ways = ((count - every) * np.cos(turn * every) - edge).mean(axis=0) / count
        both_ways[1:] *= 2
        below, share = place.astype(int), place % 1
        pooled = np.bincount(below, both_ways * (1 - share), len(lags) + 1)
        weights.append((pooled + np.bincount(below + 1, both_ways * share, len(lags) + 1))[:-1])
        bands.append((turn.mean() / (2 * np.pi), high - low))
    return lags.astype(int), np.array(bands).T, np.array(weights)


class Resampler:
    """Draws, for one hypothesis, of the true variance over the estimated one."""

    def __init__(self, spectra: pd.DataFrame, hypothesis: str, seed: int) -> None:
        bands = spectra[spectra.hypothesis == hypothesis]
        self.possible = bool(bands.variance.sum() > 0)
        # In this order a transposed field gets the same draws.
        axes = sorted(("frequency_x", "frequency_y"), key=lambda key: bands[key].max())
        self._bands = bands = bands.sort_values(axes)
        power, noise, freedom = (bands[key].to_numpy() for key in ("variance", "noise", "freedom"))
        self._power, self._noise, self._plausible = power, noise, None
        if len(bands) and spectra.draw.any():
            drawn = spectra[spectra.draw > 0].sort_values(["draw", *axes])
            self._plausible = drawn.variance.to_numpy().reshape(-1, len(bands))
        else:
            draws = generator(seed, "bands").chisquare(freedom, (_DRAWS, len(bands))) / freedom
            self._drawn = (power + noise) * draws

    def factors(self, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
        """By [draw, plot]: the factor on each plot's variance in the field."""
        return self._ratio(self._kept(units_x, units_y))

    def limits(self, units_x: ArrayLike, units_y: ArrayLike, variance: Floats) -> Floats:
        """The lower and upper limit of each plot's variance; NaN where there are no draws.

        A field that happens to lack long waves looks both less variable and better known than its
        process is. So the limits lean upward, as far as a few waves govern the error.
        """
        kept, freedom = self._kept(units_x, units_y), self._bands.freedom.to_numpy()
        if self._plausible is not None:
            return interval(self._plausible @ kept.T, variance)
        if not self.possible:
            return np.full((2, len(variance)), np.nan)
        shares = kept * self._power / np.maximum(kept @ self._power, 1e-300)[:, None]
        spread = np.maximum(shares**2 @ (1 / freedom), 1e-100)
        # How fast the standard error of ln V grows with ln V.
        growth = np.maximum(shares**3 @ freedom**-2.0 / spread**2 - 1, 0.0)
        ends = np.log(interval(self._errors(kept), 1.0))
        ends *= 1 + np.tanh(_LEANING * growth * ends / _WIDENING)
        return variance * self._without_noise(kept, np.exp(ends))

    def factors_within(self, plots: tuple[ArrayLike, ...], blocks: tuple[ArrayLike, ...]) -> Floats:
        """The same for the variance of each plot within its block. Both are (units_x, units_y)."""
        return self._ratio(np.maximum(self._kept(*plots) - self._kept(*blocks), 0.0))

    def _kept(self, units_x: ArrayLike, units_y: ArrayLike) -> Floats:
        """By [plot, band]: the share of a wave's power that a mean over the plot keeps."""
        kept = np.ones(1)
        for units, key in ((units_x, "frequency_x"), (units_y, "frequency_y")):
            frequency = self._bands[key].to_numpy()
            kept = (
                kept
                * (np.sinc(np.outer(np.asarray(units, float), frequency)) / np.sinc(frequency)) ** 2
            )
        return kept

    def _ratio(self, kept: Floats) -> Floats:
        if self._plausible is not None:
            return _over(self._plausible @ kept.T, kept @ self._power)
        return self._without_noise(kept, self._errors(kept))

    def _errors(self, kept: Floats) -> Floats:
        """By [draw, plot]: the factor on the variance that is seen, which has the noise in it."""
        seen = kept @ (self._power + self._noise)
        return _over(seen, np.maximum(self._drawn @ kept.T, 1e-3 * seen)) ** _WIDENING

    def _without_noise(self, kept: Floats, errors: Floats) -> Floats:
        gain = _over(kept @ (self._power + self._noise), kept @ self._power)
        return np.maximum(1 + gain * (errors - 1), np.minimum(errors, 1e-3))


def _over(top: Floats, bottom: Floats) -> Floats:
    """The ratio, or 1 where there is no variance to take one of."""
    ones = np.ones(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=ones, where=bottom > 0)


def interval(draws: Floats, estimate: ArrayLike) -> Floats:
    """The lower and upper 90% limits over the first axis, widened to hold the estimate."""
    tails = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    lower, upper = np.quantile(draws, tails, axis=0, method="inverted_cdf")
    return np.array([np.minimum(lower, estimate), np.maximum(upper, estimate)])
