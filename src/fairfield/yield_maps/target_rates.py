"""The target rates behind the rates that a machine logged."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats

# So few different values, or so few features, are the targets themselves.
_FEW_VALUES, _FEW_FEATURES = 12, 200
_BINS, _SAMPLE, _NEAREST = 1000, 20_000, 5
# A target holds at least this share of the land, and stands out from the rates around it.
_LEAST_SHARE, _STANDS_OUT = 0.01, 0.35
# A rate is on target within this share of the way to the next target.
_REACH = 0.35


def target_rates(rates: Floats, places: Floats, weights: Floats, reach: float) -> Floats:
    """Return the target that each logged rate was at, or NaN while it was changing.

    ``weights`` are the land under each. Rates within ``reach`` of one another are smoothed first.
    """
    known = np.isfinite(rates) & (weights > 0)
    if known.sum() <= _FEW_FEATURES or len(np.unique(rates[known])) <= _FEW_VALUES:
        return rates
    rates = _median_of_neighbours(rates, places, reach)
    targets = _modes(rates[known], weights[known], _noise(rates[known], places[known]))
    nearest = np.searchsorted((targets[1:] + targets[:-1]) / 2, np.nan_to_num(rates))
    gaps = np.diff(targets, prepend=-np.inf, append=np.inf)
    allowed = np.minimum(_REACH * np.minimum(gaps[1:], gaps[:-1]), 0.15 * np.abs(targets).max())
    on_target = np.abs(rates - targets[nearest]) <= allowed[nearest]
    named = [
        _rounded(rates[known & on_target & (nearest == k)], targets) for k in range(len(targets))
    ]
    return np.where(on_target, np.array(named)[nearest], np.nan)


def _median_of_neighbours(rates: Floats, places: Floats, reach: float) -> Floats:
    tree, smoothed = KDTree(places, balanced_tree=False), rates.copy()
    padded = np.append(rates, np.nan)
    for part in np.array_split(np.arange(len(rates)), 1 + len(rates) // 200_000):
        near = np.sort(padded[tree.query(places[part], _NEAREST, distance_upper_bound=reach)[1]])
        count = np.isfinite(near).sum(axis=1)
        middle = near[np.arange(len(part)), count // 2]
        smoothed[part] = np.where((count > 2) & np.isfinite(rates[part]), middle, rates[part])
    return smoothed


def _noise(rates: Floats, places: Floats) -> float:
    """Estimate the standard deviation of a steady rate, from nearest neighbours."""
    some = np.arange(0, len(rates), 1 + len(rates) // _SAMPLE)
    nearest = KDTree(places, balanced_tree=False).query(places[some], [2])[1][:, 0]
    # The lower quartile, since many neighbours may be in different plots.
    return float(np.quantile(np.abs(rates[some] - rates[nearest]), 0.25) / 0.45)


def _modes(rates: Floats, weights: Floats, noise: float) -> Floats:
    # It takes half a second to import, and few analyses need it.
    from scipy.signal import find_peaks

    low, high = np.quantile(rates, [0.002, 0.998], weights=weights, method="inverted_cdf")
    if low == high:
        return np.array([low])
    margin = (high - low) / 5
    counts, edges = np.histogram(rates, _BINS, (low - margin, high + margin), weights=weights)
    step = edges[1] - edges[0]
    spread = max(noise, (high - low) / 100) / step
    density = gaussian_filter1d(counts / weights.sum(), spread, mode="constant")
    peaks, found = find_peaks(density, prominence=0)
    peaks = peaks[found["prominences"] > _STANDS_OUT * density[peaks]]
    shares = [
        counts[max(k - round(3 * spread), 0) : k + round(3 * spread) + 1].sum() for k in peaks
    ]
    large = np.array(shares) > _LEAST_SHARE * weights.sum()
    return edges[peaks[large] if large.any() else [density.argmax()]] + step / 2


def _rounded(rates: Floats, targets: Floats) -> float:
    """Return the median, as it is if most rates equal it, and else to a hundredth of the span."""
    if not len(rates):
        return math.nan
    middle, span = float(np.median(rates)), np.ptp(targets) or np.abs(targets).max() or 1.0
    exact = (rates == middle).mean() > 0.8
    return middle if exact else round(middle, 2 - math.floor(math.log10(span) + 0.3)) + 0.0
