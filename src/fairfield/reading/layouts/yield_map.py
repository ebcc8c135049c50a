"""A combine's records: cleaned, turned to its passes, and gathered into units one swath wide."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fairfield.reading import systems
from fairfield.reading.coordinates import in_lengths, look_like_degrees, metres_in
from fairfield.reading.layout import TABLE_KEYS, Layout, Placed, require_columns
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.reading.strays import strays_among
from fairfield.reading.yield_maps.cleaning import Filters, faults
from fairfield.reading.yield_maps.passes import Passes, find_passes, in_driving_order
from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.georeference import turned
from fairfield.shared.keys import KeyedError

_MACHINE = ("duration", "distance", "speed", "swath", "moisture")
_FEWEST_RECORDS = 100
_RECORDS_A_UNIT = 2.5
_EDGE_METRES = 20
# Grain from one spot reaches the sensor over 15 to 25 m of travel (Lark et al. 1997).
_SMOOTHING_METRES = 30


def validate(source: Source) -> None:
    columns = source.columns
    if columns.flow and columns.value:
        raise KeyedError(
            "give a yield as `value`, or a `flow` to make one of; not both.", "columns"
        )
    require_columns(source, "x", "y", "flow" if columns.flow else "value", optional=_MACHINE)
    if columns.flow and not (columns.distance or columns.speed):
        raise KeyedError("a flow needs a `distance` or a `speed` to become a yield.", "columns")
    for key in source.changed & {"unit", "extent"}:
        raise KeyedError("a yield map has its own. Remove the key; `swath` sets the width.", key)


def place(lines: Lines, source: Source, record: Record) -> Placed:
    headers = source.columns.x or "", source.columns.y or ""
    undeclared = not (systems.of_points(source, lines.crs) or source.coordinates or source.boundary)
    if undeclared and look_like_degrees(lines.frame, *headers):
        raise InputError(
            f"the coordinates of {lines.name} look like degrees. Add `coordinates: degrees`, or "
            "`crs`."
        )
    records, where, length_unit = in_lengths(lines.frame, lines.crs, source, lines.name, record)
    for reason, keys in (
        ("no place", ["x", "y"]),
        ("no value", ["flow" if "flow" in records else "value"]),
    ):
        record.left_out(records.index[records[keys].isna().any(axis=1)], reason)
        records = records.dropna(subset=keys)
    if records.empty:
        raise InputError(f"{lines.name} has no record with a place and a yield. Check `columns`.")
    stray = strays_among(records[["x", "y"]].to_numpy()) & (source.strays != "keep")
    record.left_out(records.index[stray], "far from all the others")
    records = records[~stray]
    return Placed(records, POINT, length_unit=length_unit, lines=records.index, georeference=where)


def gather(placed: Placed, shape: Shape | None, source: Source, record: Record) -> Placed:
    if len(placed.units) < _FEWEST_RECORDS:
        raise InputError(
            f"{source.path} has {len(placed.units)} records, too few for a yield map. Use `layout: "
            "points`."
        )
    middle = placed.units[["x", "y"]].median().to_numpy()
    places = placed.units[["x", "y"]].to_numpy() - middle
    ordered = in_driving_order(places)
    passes = find_passes(places, ordered, source.pass_angle, source.swath)
    if passes is None:
        raise InputError(
            f"the records of {source.path} show no passes. Give their width as `swath`, and if "
            "you know it `pass_angle`; or use `layout: points`."
        )
    record.detected(
        f"The passes run at {passes.angle:.1f}° anticlockwise from x, {passes.width:.3g} apart. "
        "The "
        "axes are turned so that y runs along them."
    )
    records = _with_yield(placed.units.set_axis(placed.lines), passes.width, source, record)
    records[["x", "y"]] = passes.turn(places)
    shape = shape and shapely.transform(shape, lambda xy: passes.turn(xy - middle))
    metre = 1 / (metres_in(placed.length_unit or source.length_unit) or 1.0)
    records["removed"] = _cleaned(records, passes.width, ordered, shape, source, metre, record)
    units, corner = _units(records[records.removed == ""], passes, record)
    origin = middle + np.array(turned(corner[0], corner[1], passes.angle - 90))
    records[["x", "y"]] -= corner
    return replace(
        units,
        length_unit=placed.length_unit,
        value_name=f"yield from {source.columns.flow}" if source.columns.flow else "",
        records=records[["x", "y", "value", "removed"]].rename_axis("line").reset_index(),
        shortest_strip=max(
            _SMOOTHING_METRES * metre if source.smoothing is None else source.smoothing,
            units.unit.height,
        ),
        georeference=replace(placed.georeference.moved(*origin), angle=passes.angle - 90),
    )


def _with_yield(
    records: pd.DataFrame, width: float, source: Source, record: Record
) -> pd.DataFrame:
    """And with a speed, where the distance gives one."""
    seconds = records.get("duration", 1.0)
    if "distance" in records and "speed" not in records:
        records = records.assign(speed=(records.distance / seconds).replace(np.inf, np.nan))
    if "flow" not in records:
        return records
    area = records.get("distance", records.speed * seconds) * records.get("swath", width)
    dry = 1 - records.get("moisture", 0.0) / 100
    record.detected(
        "The yield is the flow times its duration, over the distance times the swath, in the "
        f"file's own units and times {source.yield_factor:g} (`yield_factor`)."
    )
    return records.assign(
        value=source.yield_factor * records.flow * seconds * dry / area.where(area > 0)
    )


def _cleaned(
    records: pd.DataFrame,
    width: float,
    ordered: bool,
    shape: Shape | None,
    source: Source,
    metre: float,
    record: Record,
) -> np.ndarray:
    """Why each record goes; empty for one that stays."""
    usual: dict = {
        "edge": min(2 * width, _EDGE_METRES * metre),
        "pass_ends": width,
        "highest": None,
    }
    filters = Filters(**(usual | source.cleaning.model_dump(exclude_none=True)))
    removed = np.full(len(records), "", object)
    for reason, faulty in faults(records, filters, width, ordered, shape).items():
        removed[faulty] = reason
        record.left_out(records.index[faulty], reason)
        record.detected(f"Cleaning, {reason}: {faulty.sum():,} records.")
    if not ordered:
        record.detected(
            "The records are not in driving order, so turns and pass ends cannot be found."
        )
    gone = np.count_nonzero(removed != "")
    if len(records) - gone < limits.FEWEST_OBSERVATIONS:
        raise InputError(
            f"cleaning leaves {len(records) - gone} of {len(records):,} records. Loosen the "
            "`cleaning` filters."
        )
    record.warn(
        f"Cleaning took out {gone:,} of {len(records):,} records ({gone / len(records):.0%}). "
        "`cleaning` sets each filter."
    )
    return removed


def _units(records: pd.DataFrame, passes: Passes, record: Record) -> tuple[Placed, np.ndarray]:
    """The mean of each unit, and the corner of the first. Sparse records need longer units."""
    width = passes.width
    col = np.rint((records.x - passes.offset) / width)
    coarse = len(np.unique(col // 4 + 1j * (records.y // (8 * width))))
    length = width * max(math.ceil(_RECORDS_A_UNIT * 32 * coarse / len(records) - 0.25), 1)
    row = (records.y - records.y.min()) // length
    if (np.ptp(col) + 1) * (row.max() + 1) > max(
        limits.SPARSENESS * len(records), limits.SPARSE_CELLS
    ):
        raise InputError(
            "the records lie in fields far apart. Take one at a time, with `boundary` or `where`."
        )
    cells = pd.DataFrame({"row": row + 1, "col": col - col.min() + 1}).astype("int64")
    means = records["value"].groupby([cells.row, cells.col]).mean().reset_index()
    record.detected(
        f"Units of {width:.3g} × {length:.3g} hold {len(records) / len(means):.1f} records on "
        "average."
    )
    unit = Rectangle(width, length)
    corner = np.array([passes.offset + (col.min() - 0.5) * width, records.y.min()])
    return Placed.on_grid(means, unit, unit), corner


_KEYS = TABLE_KEYS | {"cleaning", "swath", "pass_angle", "smoothing", "yield_factor", "strays"}
LAYOUT = Layout(_KEYS, validate, read_lines, place, gather=gather)
