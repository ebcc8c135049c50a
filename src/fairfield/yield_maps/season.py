"""One season's records: in driving order, with a yield each, and cleaned."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.words import counted
from fairfield.yield_maps.cleaning import Filters, faults, harvested_area
from fairfield.yield_maps.delay import estimated_delay, moved_back
from fairfield.yield_maps.levelling import levelled
from fairfield.yield_maps.measures import header_width, with_yield
from fairfield.yield_maps.neighbours import SideBySide, side_by_side
from fairfield.yield_maps.passes import Passes, straight_passes, width_of
from fairfield.yield_maps.tracks import Track, driving_order, with_sections_merged
from fairfield.yield_maps.yield_map import Harvesting

_MIN_RECORDS = 100
_WIDEST_HEADER_METRES = 20
_LONGEST_HARVEST_DAYS = 120
_LONGEST_DELAY_METRES, _TURN = 30, 60
# The logged swath and the spacing of the passes may differ by this share.
_SAME_WIDTH = 0.06


@dataclass(frozen=True)
class YieldMapSeason:
    """One season of a yield map.

    ``records`` are by line, and their column ``removed`` says why each is left out. They lie within
    ``shape``. There is no ``track`` if their order cannot be found. An ``exact`` width was not
    estimated.
    """

    name: str
    records: pd.DataFrame
    track: Track | None
    width: float
    exact: bool
    shape: Shape

    @cached_property
    def places(self) -> Floats:
        return self.records[["x", "y"]].to_numpy()

    @cached_property
    def headings(self) -> np.ndarray | None:
        return self.track.headings(self.width) if self.track else None

    @cached_property
    def _straight(self) -> Passes:
        return straight_passes(self.places, None, None, self.width, self.exact)

    @cached_property
    def directions(self) -> np.ndarray:
        """The headings; or with no track, the one direction of straight passes."""
        if self.headings is not None:
            return self.headings
        return np.full(len(self.records), 1j * np.exp(1j * np.radians(self._straight.frame.angle)))

    @cached_property
    def along_the_passes(self) -> Integers:
        """The records in the order of one pass after another."""
        if self.track:
            return np.arange(len(self.records))
        x, y = self._straight.frame.from_data(*self.places.T)
        return np.lexsort((y, np.rint((x - self._straight.offset) / self._straight.width)))


def season_of(
    name: str,
    records: pd.DataFrame,
    shape: Shape | None,
    harvesting: Harvesting,
    record: Record,
    edge: bool = True,
) -> YieldMapSeason:
    """Order, correct and clean one season's records.

    A single season has no ``name``. A map whose outline may be that of a trial, and not the
    field's, has no ``edge`` to leave out.
    """
    about, metre = f" of season {name}" if name else "", harvesting.metre
    records, track = _in_order(records.dropna(axis=1, how="all"), metre, about, record)
    places = records[["x", "y"]].to_numpy()
    headings = track.headings(3 * track.step) if track else None
    apart = width_of(places, headings, harvesting.pass_angle)
    if not (known := harvesting.swath or apart):
        raise InputError(
            f"the records{about} show no passes. Give their width as `swath`, and if you know it "
            "`pass_angle`; or use `layout: points`."
        )
    logged = header_width(records, known / metre)
    header = harvesting.swath or (logged * metre if logged else known)
    records = with_yield(records, track, header, metre, harvesting.flow, record)
    width = _width_cut(records, header, apart, harvesting, about, record)
    shape = shape or harvested_area(places, width)
    season = YieldMapSeason(name, records, track, width, bool(harvesting.swath), shape)
    pairs = side_by_side(places, season.directions, width)
    records, lost = _without_delay(season, pairs, harvesting, about, record)
    if "machine" in records and harvesting.level:
        records = levelled(records, pairs, about, record)
    usual: dict = {"edge": width * edge, "pass_ends": width, "highest": None}
    found = faults(records, Filters(**{**usual, **harvesting.filters}), width, track, shape, lost)
    return replace(season, records=records.assign(removed=_removed(records, found, about, record)))


def _width_cut(
    records: pd.DataFrame,
    header: float,
    apart: float | None,
    harvesting: Harvesting,
    about: str,
    record: Record,
) -> float:
    """Return the width of a pass, and warn if the log and the places disagree on it."""
    logged = records.swath.median() if "swath" in records else 0
    if not (apart and (logged > 0 or harvesting.swath)):
        return header
    unconverted = header == apart and not harvesting.swath
    if unconverted or abs(header / apart - 1) > _SAME_WIDTH:
        told = f"{logged:.4g} in the file's own unit" if unconverted else f"{header:.3g}"
        used = (
            "`swath` is followed"
            if harvesting.swath
            else "Their spacing is taken for the width cut"
        )
        record.warn(
            f"The swath{about} is given as {told}, but the passes lie {apart:.3g} apart, in the "
            "unit of x and y. If the monitor had the wrong width, its yields are off in the same "
            f"proportion. {used}."
        )
        return harvesting.swath or apart
    return header


def _without_delay(
    season: YieldMapSeason,
    pairs: SideBySide,
    harvesting: Harvesting,
    about: str,
    record: Record,
) -> tuple[pd.DataFrame, Mask | None]:
    """Move the yields back by the delay of the grain. Mark those that then have no place."""
    records, track, given = season.records, season.track, harvesting.delay
    if not track and given:
        raise InputError(
            f"`cleaning.delay` needs the records{about} in driving order. Export them with their "
            "times, or remove the key."
        )
    if not track or given == 0:
        return records, None
    passes = track.runs(track.turning(season.width) > _TURN)
    most = max(round(_LONGEST_DELAY_METRES * harvesting.metre / track.step), 1)
    values = records["value"].to_numpy()
    zones = records.zone.to_numpy() + 1 if "zone" in records else None
    lag = (
        round(given / track.step) if given else estimated_delay(values, zones, passes, pairs, most)
    )
    if not lag:
        record.detected(f"Neighbouring passes{about} show no clear delay of the grain.")
        return records, None
    moved = (
        f"The yields{about} are moved {'back' if lag > 0 else 'forward'} along their passes by "
        f"{abs(lag) * track.step:.3g} ({counted(abs(lag), 'record')}), for the delay of the grain."
    )
    if given:
        record.detected(moved)
    else:
        record.warn(f"{moved} Neighbouring passes then agree best. `cleaning.delay` sets it.")
    return moved_back(records, passes, lag)


def _in_order(
    records: pd.DataFrame, metre: float, about: str, record: Record
) -> tuple[pd.DataFrame, Track | None]:
    if "section" in records:
        count, records = len(records), with_sections_merged(records, _WIDEST_HEADER_METRES * metre)
        if len(records) < count:
            record.warn(
                f"The {count:,} records{about} are of sections of the header, and are merged into "
                f"{len(records):,} of its whole width."
            )
    if len(records) < _MIN_RECORDS:
        raise InputError(
            f"{len(records)} records{about} are too few for a yield map. Use `layout: points`."
        )
    times, bearings = (records[k].to_numpy() if k in records else None for k in ("time", "heading"))
    if times is not None and _are_years_apart(times):
        record.warn(
            f"The times of the records{about} span more than one harvest, and they are merged. "
            "Give each season a file of its own under `path`, or name a column as `columns.season`."
        )
    if (order := driving_order(records[["x", "y"]].to_numpy(), times, bearings)) is None:
        record.detected(
            f"The records{about} are not in driving order, so turns and pass ends cannot be found, "
            "and the passes are taken to be straight."
        )
        return records, None
    records = records.iloc[order]
    return records, Track(records.x.to_numpy() + 1j * records.y.to_numpy())


def _are_years_apart(times: Floats) -> bool:
    """Return whether times, if they are seconds since 1970, span more than one harvest."""
    early, late = np.nanquantile(times, [0.02, 0.98])
    return bool(6e8 < early < late < 4e9 and late - early > _LONGEST_HARVEST_DAYS * 86400)


def _removed(
    records: pd.DataFrame, found: dict[str, Mask], about: str, record: Record
) -> np.ndarray:
    """Return the reason that each record is removed, or an empty string if it stays."""
    removed = np.full(len(records), "", object)
    for reason, faulty in found.items():
        removed[faulty] = reason
        record.left_out(records.index[faulty].sort_values(), reason + about.replace(" of", ",", 1))
        record.detected(f"Cleaning, {reason}: {faulty.sum():,} records{about}.")
    gone = np.count_nonzero(removed != "")
    if len(records) - gone < limits.MIN_OBSERVATIONS:
        raise InputError(
            f"cleaning leaves {len(records) - gone} of {len(records):,} records{about}. Loosen the "
            "`cleaning` filters."
        )
    record.warn(
        f"Cleaning took out {gone:,} of {len(records):,} records{about} "
        f"({gone / len(records):.0%}). `cleaning` sets each filter."
    )
    return removed
