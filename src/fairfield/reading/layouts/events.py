"""Mapped individuals, counted into quadrats."""

import math

import pandas as pd
import shapely

from fairfield.keys.area import AreaKeys
from fairfield.keys.section import KeyedError, Place
from fairfield.keys.source import Source
from fairfield.keys.table import Columns
from fairfield.reading.coordinates import in_lengths
from fairfield.reading.layout import TABLE_KEYS, FileLayout, require_columns, require_unit
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.quadrats import densities, quadrat_of, quadrats_in
from fairfield.shared.grids.units import units_of
from fairfield.shared.lengths import metres_in
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record

# Where places have more lines than this on average, the lines are hardly stems of one tree.
_STEMS_OF_A_TREE = 4


def validate(source: Source) -> None:
    require_columns(source, "x", "y", optional=("weight", "diameter"))
    if source.columns.diameter and source.columns.weight:
        raise KeyedError("give a `weight` or a `diameter`, not both.", "columns")
    if bool(source.columns.diameter) != bool(source.diameter_unit):
        problem = "`columns.diameter` and `diameter_unit` (mm, cm, m or in) go together. Give both."
        raise KeyedError(problem, "diameter_unit")
    if source.extent is None and source.boundary is None:
        raise ValueError("events need the `extent` or the `boundary` that was searched.")
    require_unit(source)


def place(lines: Lines, source: Source, record: Record) -> Placed:
    events, where, length_unit = in_lengths(lines.frame, lines.crs, source, lines.name, record)
    _warn_of_trees_by_plot(events, record)
    if source.columns.weight:
        events["weight"] = _weights(lines, "weight", source.columns.weight)
    if source.columns.diameter:
        metres = _weights(lines, "diameter", source.columns.diameter) * metres_in(
            source.diameter_unit or ""
        )
        hectares = (metres_in(length_unit or source.length_unit) or 1.0) ** 2 / 10_000
        events = events[["x", "y"]].assign(weight=math.pi * metres**2 / 4 / hectares)
    return Placed(
        events, source.support, length_unit=length_unit, lines=events.index, georeference=where
    )


def count(placed: Placed, shape: Shape | None, source: Source, record: Record) -> Placed:
    """Count the events into quadrats. With no extent, the boundary is the area searched."""
    unit, (corner, extent) = source.support, _searched(placed, shape, source)
    cols, rows = quadrats_in(extent, unit)
    if cols * rows > limits.GRID_CELLS:
        raise InputError(
            f"`extent` and `unit` make {cols:,} × {rows:,} quadrats, over the limit of "
            f"{limits.GRID_CELLS:,}. Use a larger unit."
        )
    events = placed.units.set_axis(placed.lines)
    events[["x", "y"]] -= corner
    share = events[["x", "y"]] / [extent.width, extent.height]
    outside = ((share < -1e-9) | (share > 1 + 1e-9)).any(axis=1)
    if source.extent and outside.any():
        x, y = placed.georeference.to_data(*(events.loc[outside.idxmax(), ["x", "y"]] + corner))
        origin = source.origin or Place()
        raise InputError(
            f"{source.path}, line {outside.idxmax()}: the event at {x:.10g}, {y:.10g} is one of "
            f"{outside.sum():,} outside the `extent`, which starts at {origin.x:g}, {origin.y:g}. "
            "Correct `extent`, or give its corner as `origin: {x: …, y: …}`."
        )
    if (beyond := outside | (quadrat_of(events, extent, unit) < 0)).any():
        record.left_out(events.index[beyond], "beyond the last whole quadrat")
        record.warn(f"{beyond.sum():,} events lie beyond the last whole quadrat, and are left out.")
    record.detected(f"{len(events):,} events, counted into {cols} × {rows} quadrats.")
    events = events[~outside].sort_values(["y", "x", *events.columns[2:]], ignore_index=True)
    grid = densities(events, extent, unit)
    counted = Placed(
        units_of(grid, unit),
        unit,
        unit,
        grid,
        events,
        placed.length_unit,
        value_name=_value_name(source.columns),
        value_unit="m²/ha" if source.columns.diameter else "",
        georeference=placed.georeference.moved(*corner),
    )
    return counted if source.extent else _whole_quadrats(counted, shape, corner, record)


def _value_name(columns: Columns) -> str:
    if columns.diameter:
        return "basal area"
    return f"{columns.weight} per unit of area" if columns.weight else "density"


def _searched(placed: Placed, shape: Shape, source: AreaKeys) -> tuple[list[float], Rectangle]:
    if source.extent is None:
        left, bottom, right, top = shape.bounds
        return [left, bottom], Rectangle(right - left, top - bottom)
    origin = source.origin or Place()
    return list(
        map(float, placed.georeference.from_data(origin.x, origin.y))
    ), source.extent.rectangle


def _whole_quadrats(counted: Placed, shape: Shape, corner: list[float], record: Record) -> Placed:
    """Leave out the quadrats that the boundary cuts, since they were not searched in full."""
    x, y = (counted.units[["x", "y"]].to_numpy() + corner).T
    dx, dy = 0.499999 * counted.unit.width, 0.499999 * counted.unit.height
    shapely.prepare(shape)
    whole = shapely.covers(shape, shapely.box(x - dx, y - dy, x + dx, y + dy))
    if whole.all():
        return counted
    record.detected(
        f"{whole.sum():,} quadrats lie wholly inside the boundary, and only they count."
    )
    return counted.keeping(whole)


def _weights(lines: Lines, key: str, header: str) -> pd.Series:
    weights = lines.frame[key]
    if (unfit := ~(weights >= 0)).any():
        raise InputError(
            f"{lines.name}, line {unfit.idxmax()} has no '{header}' of 0 or more. Fill it in: a "
            "stem that is left out would lower the total."
        )
    return weights


def _warn_of_trees_by_plot(events: pd.DataFrame, record: Record) -> None:
    places = len(events.drop_duplicates(["x", "y"]))
    if len(events) > _STEMS_OF_A_TREE * places:
        record.warn(
            f"The {len(events):,} individuals stand at only {places:,} places, and are taken for "
            "a census of the whole area. If they are the trees of sample plots, that is far too "
            "low: give `purpose: estimate` and `layout: points`, with `columns.place`."
        )


LAYOUT = FileLayout(
    TABLE_KEYS | {"origin", "diameter_unit"}, validate, read_lines, place, count=count
)
