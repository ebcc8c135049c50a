"""One season's records: in driving order, with a yield each, and cleaned."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.reading.yield_maps.cleaning import Filters, faults, harvested_area
from fairfield.reading.yield_maps.measures import header_width, with_yield
from fairfield.reading.yield_maps.passes import width_of
from fairfield.reading.yield_maps.tracks import Track, driving_order, with_sections_merged
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError

_MIN_RECORDS = 100
_WIDEST_HEADER_METRES = 20
_LONGEST_HARVEST_DAYS = 120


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

    @property
    def places(self) -> Floats:
        return self.records[["x", "y"]].to_numpy()

    @property
    def headings(self) -> np.ndarray | None:
        return self.track.headings(self.width) if self.track else None


def season_of(
    name: str,
    records: pd.DataFrame,
    shape: Shape | None,
    metre: float,
    source: Source,
    record: Record,
) -> YieldMapSeason:
    """Order and clean one season's records.

    A single season has no ``name``. ``metre`` is the length of a metre in the places' unit.
    """
    about = f" of season {name}" if name else ""
    records, track = _in_order(records.dropna(axis=1, how="all"), metre, about, record)
    places = records[["x", "y"]].to_numpy()
    headings = track.headings(3 * track.step) if track else None
    if not (apart := source.swath or width_of(places, headings, source.pass_angle)):
        raise InputError(
            f"the records{about} show no passes. Give their width as `swath`, and if you know it "
            "`pass_angle`; or use `layout: points`."
        )
    logged = header_width(records, apart / metre)
    width = source.swath or (logged * metre if logged else apart)
    records = with_yield(records, track, width, metre, source, record)
    shape = shape or harvested_area(places, width)
    removed = _cleaned(records, width, track, shape, source, about, record)
    return YieldMapSeason(
        name, records.assign(removed=removed), track, width, bool(source.swath), shape
    )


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


def _cleaned(
    records: pd.DataFrame,
    width: float,
    track: Track | None,
    shape: Shape,
    source: Source,
    about: str,
    record: Record,
) -> np.ndarray:
    """Return the reason that each record is removed, or an empty string if it stays."""
    usual: dict = {"edge": width, "pass_ends": width, "highest": None}
    filters = Filters(**(usual | source.cleaning.model_dump(exclude_none=True)))
    removed = np.full(len(records), "", object)
    for reason, faulty in faults(records, filters, width, track, shape).items():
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
