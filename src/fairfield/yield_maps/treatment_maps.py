"""What was applied where: as polygons, or as the points of a log."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import FACTOR
from fairfield.shared.record import Record

# With at most this many different values, or features, the rates are the targets themselves.
_FEW_VALUES, _FEW_FEATURES = 12, 200
_BINS, _SAMPLE, _NEAREST = 1000, 20_000, 5
# A target holds at least this share of the land, and stands out from the rates around it.
_LEAST_SHARE, _STANDS_OUT = 0.01, 0.35
# A rate is on target within this share of the way to the next target.
_REACH = 0.35
_MOST_TREATMENTS, _LEAST_ON_TARGET = 200, 0.5
_SMOOTHED_METRES = 8
# A polygon of this many times the usual area is the field around the plots.
_BENEATH = 4
_UNTREATED = "untreated"


@dataclass(frozen=True)
class TreatmentMap:
    """Features of the file ``name``: polygons if it has ``shapes``, and else points at ``places``.

    ``labels`` has a row for each feature. It has a column of text or of rates for each factor, and
    perhaps `replicate` and `plot_id`. A point stands for the land within its ``radius``.
    Polygons that are ``trimmed``
    have lost their buffers already. Labels that are ``of_the_records`` are the yield map's own.
    The land outside all the features has the row ``elsewhere``, or none if that is −1.
    """

    name: str
    labels: pd.DataFrame
    places: Floats
    shapes: np.ndarray | None = None
    radius: float = math.inf
    trimmed: bool = False
    of_the_records: bool = False
    elsewhere: int = -1

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places, balanced_tree=False, compact_nodes=False)

    def features_at(self, places: Floats) -> Integers:
        """Return the feature at each place.

        Where polygons overlap the later one counts, but a far larger one lies beneath the others.
        """
        if self.shapes is None:
            away, found = self._tree.query(places, distance_upper_bound=self.radius, workers=2)
            return np.where(np.isfinite(away), found, self.elsewhere)
        found, order = np.full(len(places), self.elsewhere), np.argsort(places[:, 0])
        x, y = np.ascontiguousarray(places[order].T)
        bounds = shapely.bounds(self.shapes)
        spans = np.searchsorted(x, bounds[:, [0, 2]])
        areas = shapely.area(self.shapes)
        from_below = np.argsort(~(areas > _BENEATH * np.nanmedian(areas)), kind="stable")
        for number in from_below[(spans[:, 1] > spans[:, 0])[from_below]]:
            (first, last), (_, bottom, _, top) = spans[number], bounds[number]
            near = first + np.flatnonzero((y[first:last] >= bottom) & (y[first:last] <= top))
            found[order[near[shapely.intersects_xy(self.shapes[number], x[near], y[near])]]] = (
                number
            )
        return found

    def codes(self, *keys: str) -> Integers:
        """Number the features by these labels. One with no treatment is −1, and so is the last."""
        own = self.labels.filter(keys)
        codes = own.groupby(list(own), sort=False, observed=True, dropna=False).ngroup()
        return np.append(np.where(self.labels.treatment.isna(), -1, codes), -1)


def with_treatments(
    found: TreatmentMap, under: Integers, metre: float, record: Record
) -> TreatmentMap:
    """Add the label `treatment`, where the records lie ``under`` these features."""
    weights = np.bincount(under[under >= 0], minlength=len(found.labels)).astype(float)
    factors = {
        key: _levels(found, key, weights, metre, record)
        for key in found.labels
        if key.startswith(FACTOR)
    }
    first, *others = factors.values()
    treatment = first.str.cat(others, " × ") if others else first
    if (count := treatment[weights > 0].nunique()) > _MOST_TREATMENTS or not count:
        raise InputError(
            f"{found.name} has {count:,} different treatments under the yield map. Check that "
            "`columns.treatment` names the rates or the products of a trial."
        )
    rest = found.labels.drop(columns=list(factors))
    labels = rest.assign(treatment=treatment, **(factors if others else {}))
    if count > 1 or weights[treatment.notna()].sum() == len(under):
        return replace(found, labels=labels)
    record.warn(
        f"There is only one treatment in {found.name}, so the rest of the field is taken to be its "
        f"control, '{_UNTREATED}'."
    )
    treatment = pd.concat([treatment, pd.Series([None])], ignore_index=True).fillna(_UNTREATED)
    return replace(found, labels=treatment.to_frame("treatment"), elsewhere=len(labels))


def _levels(
    found: TreatmentMap, key: str, weights: Floats, metre: float, record: Record
) -> pd.Series:
    """Return a factor's levels as text. Rates that vary are given as their targets."""
    cells, header = found.labels[key], key.removeprefix(FACTOR)
    if cells.dtype.kind != "f":
        return cells
    rates = cells.to_numpy()
    targets = _target_rates(rates, found.places, weights, _SMOOTHED_METRES * metre)
    codes, levels = pd.factorize(targets, sort=True)
    names = [f"{level:.10g}" for level in levels]
    if not np.array_equal(rates, targets, equal_nan=True):
        share = weights[codes >= 0].sum() / weights[np.isfinite(rates)].sum()
        if share < _LEAST_ON_TARGET or len(names) < 2:
            raise InputError(
                f"the rates of '{header}' in {found.name} do not gather about two or more targets, "
                "as those of a trial do. Give the column of the target rates as "
                "`columns.treatment`, or the trial's design polygons as `trial_map`."
            )
        record.warn(
            f"The logged rates of '{header}' are taken to aim at {listed(names, 20)}. On "
            f"{1 - share:.0%} of the land the rate was off target or changing, and that is left "
            "out."
        )
    return pd.Series(pd.Categorical.from_codes(codes, names), cells.index).astype("str")


def _target_rates(rates: Floats, places: Floats, weights: Floats, radius: float) -> Floats:
    """Return the target that each logged rate was at, or NaN while it was changing.

    ``weights`` are the land under each. Rates within ``radius`` of one another are smoothed first.
    """
    known = np.isfinite(rates) & (weights > 0)
    if known.sum() <= _FEW_FEATURES or len(np.unique(rates[known])) <= _FEW_VALUES:
        return rates
    rates = _median_of_neighbours(rates, places, radius)
    targets = _modes(rates[known], weights[known], _noise(rates[known], places[known]))
    nearest = np.searchsorted((targets[1:] + targets[:-1]) / 2, np.nan_to_num(rates))
    gaps = np.diff(targets, prepend=-np.inf, append=np.inf)
    allowed = np.minimum(_REACH * np.minimum(gaps[1:], gaps[:-1]), 0.15 * np.abs(targets).max())
    on_target = np.abs(rates - targets[nearest]) <= allowed[nearest]
    named = [
        _rounded(rates[known & on_target & (nearest == k)], targets) for k in range(len(targets))
    ]
    return np.where(on_target, np.array(named)[nearest], np.nan)


def _median_of_neighbours(rates: Floats, places: Floats, radius: float) -> Floats:
    tree, smoothed = KDTree(places, balanced_tree=False), rates.copy()
    padded = np.append(rates, np.nan)
    for part in np.array_split(np.arange(len(rates)), 1 + len(rates) // 200_000):
        near = np.sort(padded[tree.query(places[part], _NEAREST, distance_upper_bound=radius)[1]])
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
