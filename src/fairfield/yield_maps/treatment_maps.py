"""What was applied where: as polygons, or as the points of a log."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import FACTOR
from fairfield.shared.record import Record
from fairfield.yield_maps.target_rates import target_rates

_MOST_TREATMENTS, _LEAST_ON_TARGET = 200, 0.5
_SMOOTHED_METRES = 8
# A polygon of so many times the usual area is the field around the plots.
_BENEATH = 4
_UNTREATED = "untreated"


@dataclass(frozen=True)
class TreatmentMap:
    """Features of the file ``name``: polygons if it has ``shapes``, and else points at ``places``.

    ``labels`` has a row for each feature. It has a column of text or of rates for each factor, and
    perhaps `replicate` and `plot_id`. A point stands for the land within its ``reach``.
    Polygons that are ``trimmed``
    have lost their buffers already. Labels that are ``of_the_records`` are the yield map's own.
    The land outside all the features has the row ``elsewhere``, or none if that is −1.
    """

    name: str
    labels: pd.DataFrame
    places: Floats
    shapes: np.ndarray | None = None
    reach: float = math.inf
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
            away, found = self._tree.query(places, distance_upper_bound=self.reach, workers=2)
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
    targets = target_rates(rates, found.places, weights, _SMOOTHED_METRES * metre)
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
