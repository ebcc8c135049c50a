"""The yield map of a strip trial, gathered into its plots."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import POINT
from fairfield.shared.placed import Book, Placed
from fairfield.shared.record import Record
from fairfield.yield_maps.cleaning import well_inside
from fairfield.yield_maps.found_plots import found_plots
from fairfield.yield_maps.header import HeaderFit, header_fit
from fairfield.yield_maps.levelling import check_not_confounded
from fairfield.yield_maps.season import YieldMapSeason
from fairfield.yield_maps.treatment_maps import TreatmentMap
from fairfield.yield_maps.yield_map import GatheredMap
from fairfield.yield_maps.zones import connected_zones

# At each end of a plot the rate is changing, and the combine still holds the last plot's grain.
_BUFFER_METRES = 10
# A plot needs this many records, this share of its own, and in a book this share of the usual.
_FEWEST, _OF_ITS_OWN, _OF_THE_USUAL = 4, 0.2, 0.2
# Polygons are plots if joining like neighbours leaves this share of them. If not, they are cells.
_ARE_PLOTS = 0.6
# Polygons with this many pieces each are no plots, as in a map with one feature to a rate.
_HOLD_SEVERAL = 1.5
_GAPS, _UNHARVESTED = 0.02, 0.05
_OUTSIDE, _BUFFER, _ASTRIDE = "in no plot", "buffer at a plot's end", "header across a plot's side"
_TOO_LITTLE = "plot with too little left"


def features_under(places: Floats, applied: TreatmentMap) -> Integers:
    """Return each record's feature of the map, or refuse a map that misses the field."""
    if applied.of_the_records:
        return np.arange(len(places))
    under = applied.features_at(places) if np.isfinite(applied.places).all() else np.array([-1])
    if (under < 0).all():
        away = np.hypot(*(np.median(applied.places, axis=0) - np.median(places, axis=0)))
        far = f", whose middle is {away:,.0f} away in the unit of x and y"
        raise InputError(
            f"no record of the yield map lies on {applied.name}{far if np.isfinite(away) else ''}. "
            "Check that both are of this field, and that the yield map has the right `crs`."
        )
    return under


def without_mixed_records(
    season: YieldMapSeason, applied: TreatmentMap, metre: float, record: Record
) -> YieldMapSeason:
    """Label the records with their treatments, and remove those that were cut from two."""
    feature, kinds = season.records.feature.to_numpy(), applied.codes("treatment")
    fit = _fit(season, applied, kinds, metre)
    treatment = np.append(applied.labels.treatment.to_numpy(object), _OUTSIDE)[feature]
    changing = (feature >= 0) & (kinds[feature] < 0)
    mixed = changing | ((kinds[feature] >= 0) & ~(fit.clear_of_ends & fit.within_sides))
    removed = _removed(season.records, {"between two treatments": mixed}, record)
    return replace(season, records=season.records.assign(treatment=treatment, removed=removed))


def plot_means(
    season: YieldMapSeason, applied: TreatmentMap, book: Book | None, metre: float, record: Record
) -> GatheredMap:
    """Return the mean of each plot, over the clean records whose header lay wholly in it."""
    records, feature = season.records, season.records.feature.to_numpy()
    if book:
        units = np.append(np.arange(len(book.plots)), -1)
        plot, plots = feature, book.plots.rename_axis("plot_id").reset_index()
    else:
        _warn_of_unharvested(season, applied, record)
        units, zones = _units_of(season, applied, record)
        labels = applied.labels.iloc[feature].reset_index(drop=True)
        plot, plots = found_plots(season, zones, labels, record)
    fit = _fit(season, applied, units, metre)
    eligible = (records.removed == "").to_numpy() & (plot >= 0) & fit.clear_of_ends
    counted = eligible & fit.within_sides
    coverage = plots[["plot_id", "treatment"]].assign(
        records=np.bincount(plot[eligible], minlength=len(plots)),
        counted=np.bincount(plot[counted], minlength=len(plots)),
    )
    usual = np.median(coverage.counted[coverage.counted > 0]) if book and counted.any() else 0
    least = np.maximum(_OF_ITS_OWN * coverage.records, max(_OF_THE_USUAL * usual, _FEWEST))
    coverage["used"] = used = (coverage.counted >= least).to_numpy()
    _check_enough(coverage, plots, applied, season.width, record)
    check_not_confounded(records[counted])
    reasons = {_OUTSIDE: plot < 0, _BUFFER: ~fit.clear_of_ends, _ASTRIDE: ~fit.within_sides}
    removed = _removed(records, reasons | {_TOO_LITTLE: ~used[plot]}, record)
    means = records["value"][counted].groupby(plot[counted]).mean()
    plots = plots.assign(value=means.reindex(plots.index).where(used))
    named = np.append(plots.treatment.to_numpy(object), "")[plot]
    shown = records[["x", "y", "value"]].assign(removed=removed, treatment=named)
    if book:
        placed = Placed.of_harvest(plots.set_index("plot_id"), book)
    else:
        placed = Placed.unlocated(plots[used].reset_index(drop=True), POINT, first=["value"])
    shown = shown.rename_axis("line").reset_index().sort_values("line")
    return GatheredMap(placed, shown, coverage=coverage)


def _units_of(
    season: YieldMapSeason, applied: TreatmentMap, record: Record
) -> tuple[Integers, Integers]:
    """Return the units that a header must lie within, by feature; and the zones, by record."""
    feature, kinds = (
        season.records.feature.to_numpy(),
        applied.codes("treatment", "replicate", "block", "plot_id"),
    )
    if "plot_id" in applied.labels:
        kinds[:-1][applied.labels.plot_id == ""] = -1
    zones = connected_zones(season, kinds[feature])
    polygons = np.unique(feature[kinds[feature] >= 0])
    sized = np.median(np.bincount(feature[feature >= 0])[polygons]) >= 2 * _FEWEST
    pieces = (np.bincount(zones[zones >= 0]) >= _FEWEST).sum()
    drawn = applied.shapes is not None and applied.elsewhere < 0
    if drawn and sized and _ARE_PLOTS < pieces / len(polygons) < _HOLD_SEVERAL:
        record.detected(f"Each polygon of {applied.name} is a plot.")
        shapely.prepare(applied.shapes)
        units = np.where(kinds >= 0, np.arange(len(kinds)), -1)
        return units, units[feature]
    record.detected("A plot is taken to be a connected piece of land with one treatment.")
    _warn_of_gaps(season, applied.name, record)
    return kinds, zones


def _warn_of_unharvested(season: YieldMapSeason, applied: TreatmentMap, record: Record) -> None:
    treated = applied.places[applied.labels.treatment.notna().to_numpy()[: len(applied.places)]]
    outside = np.count_nonzero(~well_inside(season.shape, -season.width, *treated.T))
    if not applied.of_the_records and outside > _UNHARVESTED * len(treated):
        record.warn(
            f"{outside:,} of the {len(treated):,} features of {applied.name} lie outside the yield "
            "map, and are left out. Check that the yield map is whole, and that both have the "
            "right coordinate system."
        )


def _warn_of_gaps(season: YieldMapSeason, name: str, record: Record) -> None:
    """Warn of stretches that a log lacks, where it has the same pass before and after them."""
    order = season.along_the_passes
    logged = order[season.records.feature.to_numpy()[order] >= 0]
    steps = np.diff(season.places[logged] @ [1, 1j]) * season.directions[logged[:-1]].conj()
    skipped = np.diff(np.argsort(order)[logged]) - 1
    if (lacking := skipped[np.abs(steps.imag) < season.width / 2].sum()) > _GAPS * len(logged):
        record.warn(
            f"{lacking:,} records lie in gaps of {name}, and are left out. If the applicator was "
            "off there, as for a rate of 0, add those areas to the map, or give the design "
            "polygons."
        )


def _fit(season: YieldMapSeason, applied: TreatmentMap, units: Integers, metre: float) -> HeaderFit:
    return header_fit(
        season,
        units[season.records.feature.to_numpy()],
        lambda places: units[applied.features_at(places)],
        buffer=0 if applied.trimmed else _BUFFER_METRES * metre,
        across=not applied.of_the_records,
    )


def _removed(records: pd.DataFrame, reasons: dict[str, np.ndarray], record: Record) -> np.ndarray:
    """Give each record that is still kept the first of these reasons that holds for it."""
    removed = records.removed.to_numpy(object).copy()
    for reason, holds in reasons.items():
        gone = holds & (removed == "")
        removed[gone] = reason
        record.left_out(records.index[gone].sort_values(), reason)
    return removed


def _check_enough(
    coverage: pd.DataFrame, plots: pd.DataFrame, applied: TreatmentMap, swath: float, record: Record
) -> None:
    """Refuse a trial with too few plots left, and warn of any that are lost."""
    harvested = coverage[coverage.records >= _FEWEST]
    share = coverage.counted.sum() / max(coverage.records.sum(), 1)
    left = coverage[coverage.used].treatment.value_counts()
    planted = harvested.treatment.value_counts()
    blocks = plots.replicate[coverage.used].nunique() if "replicate" in plots else 1
    testable = (left > 1).sum() >= 2 and left.sum() > len(left) + blocks - 1
    replicated = testable or (planted > 1).sum() < 2 or left.sum() == len(harvested)
    if len(left) < 2 and len(planted) < 2:
        raise InputError(
            f"the yield map has clean records in {len(harvested)} plots of {applied.name}, and in "
            "fewer than two treatments. Check that it covers the trial, and `columns.treatment`."
        )
    if len(left) < 2 or not replicated or coverage.used.sum() < len(harvested) / 2:
        raise InputError(
            f"the passes of the combine do not match the plots of {applied.name}, so there is no "
            f"answer. The whole header, {swath:.3g} wide, lay in one plot for only {share:.0%} of "
            f"the records, and {coverage.used.sum()} of the {len(harvested)} plots have enough. "
            "The others mix two treatments. Check `swath`, and that both maps have the right "
            "`crs`. Next time, steer the combine by the trial's line, or make strips two headers "
            "wide."
        )
    if applied.of_the_records:
        record.detected(
            "The treatments are a column of the yield map, so each is taken to hold across the "
            "whole header. To have that checked, give the applied map as `trial_map`."
        )
    if len(lost := coverage[~coverage.used]):
        record.warn(
            f"{len(lost):,} of the {len(coverage):,} plots have too few clean records with the "
            f"whole header in them, and are taken as missing: {listed(list(lost.plot_id), 20)}."
        )
