"""The normal-score transform of some values (Gaussian anamorphosis), and its way back."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.special import ndtri

from fairfield.shared.arrays import Floats

# Means are tabulated over these scores, and these standard deviations about them.
_STEP, _FARTHEST, _DEVIATION_STEP = 0.01, 12, 0.04
_SCORES = np.arange(-_FARTHEST / _STEP, _FARTHEST / _STEP + 1) * _STEP
_DEVIATIONS = np.arange(76) * _DEVIATION_STEP
# Equal values are a class if they are so many, and this share of all. Fewer are due to rounding.
_FEWEST_IN_A_CLASS, _SHARE_OF_A_CLASS = 3, 0.05


class ScoreTable:
    """Gives each of the ``values`` the mean of a standard normal over its share of the weights.

    Between them the way back is linear. Beyond them it keeps the slope of the last unit of score,
    but values that are never negative stay so. The ``limits`` by [side, value] are those that
    a value is below, and above, or else NaN. One above a limit is taken to continue that slope.
    A mean that is ``negligible`` standard deviations above a class of lowest values counts as it.

    >>> table = ScoreTable(np.array([0, 0, 1, 10]))
    >>> table.forward([0, 1, 10]).round(2).tolist(), table.back([-3, 0.8]).round(1).tolist()
    ([-0.8, 0.32, 1.27], [0.0, 5.5])
    """

    def __init__(
        self,
        values: Floats,
        weights: Floats | None = None,
        limits: Floats | None = None,
        negligible: float = 0.0,
    ) -> None:
        self._limits, self._tops = np.full((2, len(values)), np.nan) if limits is None else limits
        values = _continued(values, weights, self._tops)
        self._values, self._group, counts = np.unique(values, False, True, True)
        shares = np.bincount(self._group, weights) / counts
        shares = shares / (shares @ counts)
        ends = np.cumsum(shares * counts)
        starts = ends - shares * counts
        self._scores = _mean_scores(starts, ends)
        # Equal values span the scores from that of the first of them to that of the last.
        self._first = _mean_scores(starts, starts + shares)
        self._last = np.where(counts > 1, _mean_scores(ends - shares, ends), self._first)
        self._scores = self._scores.clip(self._first, self._last)
        self._is_class = counts >= max(_FEWEST_IN_A_CLASS, _SHARE_OF_A_CLASS * len(values))
        self._is_class[0] |= self._values[0] == 0 and counts[0] > 1
        self._knots = self._with_tails()
        self.negligible = negligible * float(values.std()) * bool(self._is_class[0])

    @property
    def lowest(self) -> float:
        """The least value that the way back gives."""
        return float(self._knots[1, 0])

    def forward(self, values: ArrayLike) -> Floats:
        return np.interp(np.asarray(values, float), self._values, self._scores)

    def back(self, scores: ArrayLike) -> Floats:
        return np.interp(np.asarray(scores, float), *self._knots)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and highest score that each censored value may have; else NaN."""
        lower, upper = self._first.copy(), self._last.copy()
        lower[0], upper[-1] = -np.inf, np.inf
        lower, upper = (
            np.where(self._is_class, own, np.nan)[self._group] for own in (lower, upper)
        )
        below = ~np.isnan(self._limits)
        lower[below], upper[below] = -np.inf, _last_at(self._limits[below], *self._knots)
        above = ~np.isnan(self._tops)
        lower[above], upper[above] = _last_at(self._tops[above], *self._knots), np.inf
        return lower, upper

    def mean_back(self, scores: ArrayLike, variances: ArrayLike) -> Floats:
        """Return the mean of the values whose scores are normal with these means and variances."""
        scores, deviations = np.broadcast_arrays(scores, np.sqrt(np.maximum(variances, 0)))
        cells = [deviations.ravel() / _DEVIATION_STEP, (scores.ravel() + _FARTHEST) / _STEP]
        means = ndimage.map_coordinates(self._means, cells, order=1, mode="nearest")
        return np.where(deviations > 0, means.reshape(scores.shape), self.back(scores))

    def cut(self, threshold: float, variances: ArrayLike) -> Floats:
        """Return the score above which `mean_back` exceeds a threshold."""
        # No mean quite reaches the lowest value, so one that is all but there counts as it.
        least = self.lowest + self.negligible
        level = max(threshold, least) if threshold >= self.lowest else threshold
        rows = (np.sqrt(np.maximum(variances, 0)) / _DEVIATION_STEP).clip(max=len(_DEVIATIONS) - 1)
        used = np.arange(np.floor(rows.min()), np.ceil(rows.max()) + 1, dtype=int)
        cuts = [
            _last_at(level, _SCORES, self._means[row]) if row else _last_at(threshold, *self._knots)
            for row in used
        ]
        return np.interp(rows, used, cuts)

    @cached_property
    def _means(self) -> Floats:
        """The mean of the way back, by [deviation, score]."""
        plain, widths = self.back(_SCORES), _DEVIATIONS[1:] / _STEP
        smoothed = (ndimage.gaussian_filter1d(plain, w, mode="nearest", truncate=5) for w in widths)
        return np.maximum.accumulate([plain, *smoothed], axis=1).clip(plain[0], plain[-1])

    def _with_tails(self) -> Floats:
        """Return the scores and the values of the corners of the way back."""
        scores, values = np.column_stack([self._first, self._last]).ravel(), self._values.repeat(2)
        scores, steps = np.maximum.accumulate(scores), np.arange(1.0, _FARTHEST + 1)
        low, high = np.interp([scores[0] + 1, scores[-1] - 1], scores, values)
        least, most = values[0], values[-1]
        if self._is_class[0] or least == 0 or (self._limits[self._group == 0] >= least).any():
            below = least + 0 * steps
        else:
            below = least * (least / low) ** steps if least > 0 else least - (low - least) * steps
        above = most + (most - high) * steps * (not self._is_class[-1])
        every = [scores[0] - steps[::-1], scores, scores[-1] + steps], [below[::-1], values, above]
        return np.array([np.concatenate(parts) for parts in every])


def _continued(values: Floats, weights: Floats | None, tops: Floats) -> Floats:
    """Spread the values that are above a limit, with the slope that the others have below it."""
    if np.isnan(tops).all():
        return values
    order = np.lexsort((~np.isnan(tops), values))
    shares = np.ones(len(values)) if weights is None else weights[order]
    ends, found = np.cumsum(shares) / shares.sum(), values.astype(float)
    starts = ends - shares / shares.sum()
    scores = _mean_scores(starts, ends)
    for top in np.unique(tops[~np.isnan(tops)]):
        own = np.flatnonzero(tops[order] == top)
        at_the_top = max(ndtri(max(starts[own[0]], 0.0)), scores[0] - 1)
        slope = top - np.interp(at_the_top - 1, scores, values[order])
        found[order[own]] = top + max(slope, 1e-6 * abs(top)) * (scores[own] - at_the_top)
    return found


def _mean_scores(starts: Floats, ends: Floats) -> Floats:
    """Return the mean of a standard normal between two of its quantiles."""
    first, last = (np.exp(-np.square(ndtri(own.clip(0, 1))) / 2) for own in (starts, ends))
    return (first - last) / (ends - starts) / np.sqrt(2 * np.pi)


def _last_at(levels: ArrayLike, scores: Floats, values: Floats) -> Floats:
    """Return the highest score at which the rising ``values`` do not exceed each level."""
    after = np.searchsorted(values, levels, "right")
    low, high = (after - 1).clip(min=0), after.clip(max=len(values) - 1)
    share = (levels - values[low]) / np.where(low < high, values[high] - values[low], np.inf)
    return scores[low] + share * (scores[high] - scores[low])
