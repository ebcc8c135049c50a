"""A combine's records: cleaned, straightened along its passes, and gathered into units."""

from dataclasses import replace
from statistics import median_low

import numpy as np
import pandas as pd
import shapely

from fairfield.reading import systems
from fairfield.reading.coordinates import in_lengths, look_like_degrees
from fairfield.reading.layout import TABLE_KEYS, Around, Farm, FileLayout, Placed, require_columns
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.parse.monitors import logged_columns
from fairfield.reading.record import Record
from fairfield.reading.source import STRAIGHT, Source
from fairfield.reading.strays import strays_among
from fairfield.reading.yield_maps.gathering import (
    strip_land,
    swaths_a_unit,
    unit_length,
    unit_means,
)
from fairfield.reading.yield_maps.passes import Passes, driven_passes, given_passes, straight_passes
from fairfield.reading.yield_maps.season import YieldMapSeason, season_of
from fairfield.reading.yield_maps.trial import strip_means, strip_of
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.keys import KeyedError
from fairfield.shared.lengths import metres_in

_OPTIONAL = ("duration", "distance", "speed", "swath", "moisture", "season")
# Grain from one spot reaches the sensor over 15 to 25 m of travel (Lark et al. 1997).
_SMOOTHING_METRES = 30


def validate(source: Source) -> None:
    columns = source.columns
    if columns.flow and columns.value:
        raise KeyedError(
            "give a yield as `value`, or a `flow` to make one of; not both.", "columns"
        )
    require_columns(source, "x", "y", "flow" if columns.flow else "value", optional=_OPTIONAL)
    if columns.flow and not (columns.distance or columns.speed):
        raise KeyedError("a flow needs a `distance` or a `speed` to become a yield.", "columns")
    if source.flow_unit and not columns.flow:
        raise KeyedError("this key needs `columns.flow`. Remove it.", "flow_unit")
    for key in source.changed & {"unit", "extent"}:
        raise KeyedError("a yield map has its own. Remove the key; `swath` sets the width.", key)
    if len(source.paths) > 1 and (columns.season or source.field_book or source.split_by):
        problem = "several files are seasons to pool, and take no `split_by`, `field_book` or "
        raise KeyedError(f"{problem}`columns.season`. Give one file.", "path")
    if source.guidance and source.guidance != STRAIGHT and source.pass_angle is not None:
        raise KeyedError("`guidance` already gives the direction. Remove one.", "pass_angle")


def place(lines: Lines, source: Source, record: Record) -> Placed:
    headers = source.columns.x or "", source.columns.y or ""
    undeclared = not (systems.of_points(source, lines.crs) or source.coordinates or source.boundary)
    if undeclared and look_like_degrees(lines.frame, *headers):
        raise InputError(
            f"the coordinates of {lines.name} look like degrees. Add `coordinates: degrees`, or "
            "`crs`."
        )
    records = lines.frame.assign(**logged_columns(lines.table))
    records, where, length_unit = in_lengths(records, lines.crs, source, lines.name, record)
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


def gather(placed: Placed, around: Around, source: Source, record: Record) -> Placed:
    records = placed.units.set_axis(placed.lines)
    middle = records[["x", "y"]].median().to_numpy()
    records[["x", "y"]] -= middle
    ground = placed.georeference.moved(*middle)
    shape = around.shape and shapely.transform(around.shape, lambda xy: xy - middle)
    metre = 1 / (metres_in(placed.length_unit or source.length_unit) or 1.0)
    if around.book:
        strip = strip_of(records[["x", "y"]].to_numpy(), around.book, ground)
        zones = np.append(pd.factorize(around.book.plots.treatment)[0], -1)
        records = records.assign(strip=strip, zone=zones[strip])
    groups = records.groupby("season", observed=True) if "season" in records else [("", records)]
    seasons = [season_of(str(name), own, shape, metre, source, record) for name, own in groups]
    if around.book:
        gathered = strip_means(seasons[0].records, around.book, record)
    else:
        line = None if around.guidance is None else around.guidance - middle
        passes = _passes(seasons[-1], line, source, record)
        gathered = _in_units(seasons, passes, ground, source, record)
        smoothing = _SMOOTHING_METRES * metre if source.smoothing is None else source.smoothing
        gathered = replace(gathered, shortest_strip=max(smoothing, gathered.unit.height))
    dry = "dry matter" if source.columns.moisture else "yield"
    return replace(
        gathered,
        length_unit=placed.length_unit,
        value_name=f"{dry} from {source.columns.flow}" if source.columns.flow else "",
        value_unit="t/ha" if source.flow_unit else "",
    )


def _passes(last: YieldMapSeason, line: Floats | None, source: Source, record: Record) -> Passes:
    """Find the passes of the last season, unless the user gives a guidance line."""
    if line is not None:
        passes = given_passes(line, last.width)
    elif last.track and source.pass_angle is None and source.guidance != STRAIGHT:
        passes = driven_passes(last.track, last.width, last.exact)
    else:
        passes = straight_passes(
            last.places, last.headings, source.pass_angle, last.width, last.exact
        )
    way = f"run at {passes.frame.angle + 90:.1f}° anticlockwise from x"
    record.detected(
        f"The passes {'curve' if passes.frame.guide else way}, {passes.width:.3g} apart. The "
        "field is laid out so that y runs along them."
    )
    return passes


def _in_units(
    seasons: list[YieldMapSeason],
    passes: Passes,
    ground: Georeference,
    source: Source,
    record: Record,
) -> Placed:
    parts = []
    for season in seasons:
        x, y = passes.frame.from_data(*season.places.T)
        own = season.records.filter(["value", "removed", "season"]).assign(x=x, y=y)
        parts.append(own.rename_axis("line").reset_index())
    swaths = swaths_a_unit(passes.width, source.applicator)
    length = median_low(
        unit_length(season, own[own.removed == ""], passes.width)
        for season, own in zip(seasons, parts, strict=True)
    )
    unit, records = Rectangle(swaths * passes.width, length), pd.concat(parts, ignore_index=True)
    kept = records.removed == ""
    side = (
        passes.offset
        - (source.applicator if source.guidance and source.applicator else passes.width) / 2
    )
    left = side + (records.x[kept].min() - side) // unit.width * unit.width
    corner = float(left), float(records.y[kept].min())
    records[["x", "y"]] -= np.array(corner)
    means = unit_means(records[kept], unit)
    record.detected(
        f"Units of {unit.width:.3g} × {length:.3g} hold {kept.sum() / len(means):.1f} records on "
        "average."
    )
    frame, cells = passes.frame.moved(*corner), (means.row.max(), means.col.max())
    land = strip_land(seasons[-1], records[-len(parts[-1]) :], frame, unit, cells)
    edge = shapely.transform(seasons[-1].shape, lambda xy: np.column_stack(ground.to_data(*xy.T)))
    return replace(
        Placed.on_grid(means, unit, unit),
        farm=Farm(records.sort_values([*records.filter(["season"]), "line"]), land, edge, swaths),
        georeference=replace(ground, angle=frame.angle, guide=frame.guide).moved(*corner),
    )


_KEYS = TABLE_KEYS | {"cleaning", "swath", "pass_angle", "smoothing", "yield_factor", "strays"}
_KEYS |= {"flow_unit", "guidance", "applicator", "field_book"}
LAYOUT = FileLayout(_KEYS, validate, read_lines, place, gather=gather)
