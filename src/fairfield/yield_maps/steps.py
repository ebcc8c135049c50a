"""The steps from a yield map to its units or plots: label, clean, straighten and average."""

from dataclasses import replace

import pandas as pd

from fairfield.shared.record import Record
from fairfield.yield_maps.gathering import in_units
from fairfield.yield_maps.parts import Parts, driven_parts
from fairfield.yield_maps.passes import given_passes, straight_passes, with_offset
from fairfield.yield_maps.season import YieldMapSeason, season_of
from fairfield.yield_maps.treatment_maps import TreatmentMap, with_treatments
from fairfield.yield_maps.trial import features_under, plot_means, without_mixed_records
from fairfield.yield_maps.yield_map import GatheredMap, YieldMap

# Grain from one spot reaches the sensor over 15 to 25 m of travel (Lark et al. 1997).
_SMOOTHING_METRES = 30


def gather_yield_map(given: YieldMap, compares: bool, record: Record) -> GatheredMap:
    """Clean a yield map, and average it in the plots of a trial or else in units along the passes.

    It is averaged in plots if it has a field book, or if it ``compares`` what was applied.
    """
    harvesting = given.harvesting
    records, applied = _with_treatments(given, record)
    of_plots = applied and (given.book or compares)
    edge = bool(given.boundary or not of_plots)
    groups = records.groupby("season", observed=True) if "season" in records else [("", records)]
    seasons = [
        season_of(str(name), own, given.boundary, harvesting, record, edge) for name, own in groups
    ]
    if applied and of_plots:
        return plot_means(seasons[0], applied, given.book, harvesting.metre, record)
    if applied:
        seasons = [without_mixed_records(seasons[0], applied, harvesting.metre, record)]
    gathered = in_units(seasons, _parts(seasons[-1], given), given, record)
    smoothing = harvesting.smoothing
    smoothing = _SMOOTHING_METRES * harvesting.metre if smoothing is None else smoothing
    shortest = max(smoothing, gathered.placed.unit.height)
    return replace(gathered, machinery=replace(gathered.machinery, shortest_strip=shortest))


def _with_treatments(given: YieldMap, record: Record) -> tuple[pd.DataFrame, TreatmentMap | None]:
    """Give each record of a trial its `feature` of the map of treatments, and its `zone`."""
    if (applied := given.applied) is None:
        return given.records, None
    under = features_under(given.records[["x", "y"]].to_numpy(), applied)
    if not given.book:
        applied = with_treatments(applied, under, given.harvesting.metre, record)
    under[under < 0] = applied.elsewhere
    return given.records.assign(feature=under, zone=applied.codes("treatment")[under]), applied


def _parts(last: YieldMapSeason, given: YieldMap) -> Parts:
    """Find the passes of the last season, unless the user gives a guidance line."""
    angle = given.harvesting.pass_angle
    if given.guidance is not None:
        return Parts([given_passes(given.guidance, last.width)])
    if last.track and angle is None and not given.harvesting.straight:
        return driven_parts(last)
    passes = straight_passes(last.places, last.headings, angle, last.width, last.exact)
    return Parts([with_offset(passes, last.places)])
