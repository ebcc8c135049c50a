"""The ingest stage: from a source to observations and the field that they lie in."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.arrays import Floats
from fairfield.config.base import Place
from fairfield.config.source import Source
from fairfield.errors import InputError
from fairfield.field import Field
from fairfield.geometry import POINT, Rectangle
from fairfield.grids.outline import NO_OUTLINE, inside_outline, outline_lags
from fairfield.grids.quadrats import densities
from fairfield.grids.units import as_grid, units_of
from fairfield.reading.events import mapped_events
from fairfield.reading.grid import grid_units
from fairfield.reading.long_table import read_lines
from fairfield.reading.matrix import read_matrix
from fairfield.reading.raster import read_raster
from fairfield.reading.record import Record
from fairfield.reading.values import analysed_values

_NO_EVENTS = pd.DataFrame({"x": [], "y": []}, dtype=float)


@dataclass(frozen=True)
class Ingested:
    field: Field
    observations: pd.DataFrame
    outline: pd.DataFrame
    events: pd.DataFrame
    record: Record


def ingest(source: Source, path: Path | None) -> Ingested:
    """Read and check one series. Observations come in a fixed order, whatever the file's."""
    record, events, outline = Record(), _NO_EVENTS, NO_OUTLINE
    unit = source.unit.rectangle if source.unit else POINT
    step = source.spacing.rectangle if source.spacing else unit
    extent = source.extent.rectangle if source.extent else POINT
    field = Field(source.layout, unit, step, extent, **_labels(source))
    if path is None:
        field = replace(field, layout="none", mean=source.mean or math.nan)
        return Ingested(
            field, events.assign(value=0.0), _outline(field, None, record), events, record
        )
    if source.layout == "raster":
        grid, pixel, length_unit = read_raster(path, source, record)
        units, field = units_of(grid), _raster_field(field, pixel, length_unit, source)
    elif source.layout == "matrix":
        units = read_matrix(path, source, record).sort_values(["row", "col"])
    elif source.layout == "events":
        lines = read_lines(path, source, record)
        events = mapped_events(lines, source.origin or Place(), extent, unit, record)
        units = units_of(densities(events, extent, unit))
    elif source.layout == "grid":
        spacing = source.spacing.rectangle if source.spacing else None
        units, pitch = grid_units(read_lines(path, source, record), unit, spacing, record)
        units, field = units.sort_values(["row", "col"]), replace(field, step=pitch)
    else:
        points = read_lines(path, source, record).frame
        record.left_out(points.index[points["value"].isna()], "no value")
        units = points.dropna().sort_values(["y", "x", "value"])
    step = field.step
    units = units.reset_index(drop=True)
    if "row" in units:
        units["x"] = (units.col - units.col.min() + 0.5) * step.width
        units["y"] = (units.row - units.row.min() + 0.5) * step.height
    values = analysed_values(units, source, path.name, record)
    if source.transform != "none" or source.trend != "none":
        units["measured"] = units["value"]
    units["value"] = values
    field = replace(field, observations=len(units), mean=values.mean(), variance=values.var())
    if "row" in units:
        grid = as_grid(units)
        own = Rectangle(grid.shape[1] * step.width, grid.shape[0] * step.height)
        field = replace(field, rows=grid.shape[0], columns=grid.shape[1])
        field = replace(field, extent=extent if source.extent else own)
        record.detected(
            f"A grid of {field.columns} columns × {field.rows} rows: {len(units):,} units with a "
            f"value, {grid.size - len(units):,} without."
        )
        outline = _outline(field, None if source.extent else grid, record)
    else:
        field = _scattered_field(field, units, source, record)
    order = [key for key in ("x", "y", "value", "row", "col", "measured") if key in units]
    return Ingested(field, units[order], outline, events, record)


def _raster_field(field: Field, pixel: Rectangle | None, length_unit: str, source: Source) -> Field:
    """A `unit` given alone takes the place of the file's pixel, unless it is a point."""
    step = field.step if field.step != POINT else pixel
    if step is None:
        raise InputError("the raster gives no pixel size. Add it, as in `unit: {x: 1, y: 1}`.")
    unit = field.unit if source.unit else pixel or step
    if not step.holds(unit):
        raise InputError("`spacing` is smaller than the raster's pixel. Give `unit` as well.")
    own = "" if source.unit else length_unit
    return replace(field, unit=unit, step=step, length_unit=field.length_unit or own)


def _labels(source: Source) -> dict:
    name = "density" if source.layout == "events" else "".join(source.value_columns) or "value"
    label = f"{name} ({source.value_unit})" if source.value_unit else name
    return {
        "length_unit": "m" if source.coordinates == "degrees" else source.length_unit,
        "value_label": f"ln {label}" if source.transform == "log" else label,
        "transform": source.transform,
        "trend": source.trend,
    }


def _outline(field: Field, grid: Floats | None, record: Record) -> pd.DataFrame:
    """The lags of the domain, unless it is one solid rectangle."""
    if grid is None:
        if not field.spaced:
            return NO_OUTLINE
        if math.prod(field.steps) > limits.GRID_CELLS:
            raise InputError(f"`extent` holds over {limits.GRID_CELLS:,} spaced units. Reduce it.")
        return outline_lags(np.broadcast_to(True, field.steps[::-1]), field.step)
    inside = inside_outline(~np.isnan(grid))
    if inside.all() and not field.spaced:
        return NO_OUTLINE
    if not inside.all():
        record.detected(f"The domain is the outline of the data: {inside.sum():,} units.")
    return outline_lags(inside, field.step)


def _scattered_field(field: Field, points: pd.DataFrame, source: Source, record: Record) -> Field:
    spans = np.ptp(points[["x", "y"]].to_numpy(), axis=0)
    if not spans.any():
        raise InputError("all the points are at one place. Check the `columns` x and y.")
    if repeats := int(points.duplicated(["x", "y"]).sum()):
        record.warn(
            f"Coincident points: {repeats:,} repeat the place of another. Pairs at distance 0 fall "
            "in no bin, and a likelihood uses one point from each place."
        )
    # A transect has no width of its own: give it that of the gap between its points.
    width, height = np.maximum(spans, spans.max() / (len(points) - 1))
    own = Rectangle(width + field.unit.width, height + field.unit.height)
    field = replace(field, extent=field.extent if source.extent else own)
    step = source.plot_step.rectangle if source.plot_step else field.unit
    if step == POINT:
        side = _round_down(min(field.spacing, field.extent.width, field.extent.height))
        step = Rectangle(side, side)
        record.detected(f"Candidate plots grow in steps of {side:g} (`plot_step`).")
    if not (field.extent.holds(step) and step.holds(field.unit)):
        raise InputError("`plot_step` must lie between the unit and the field. Correct it.")
    return replace(field, step=step)


def _round_down(length: float) -> float:
    decade = 10.0 ** math.floor(math.log10(length * (1 + 1e-9)))
    return max(digit * decade for digit in (1, 2, 5) if digit * decade <= length * (1 + 1e-9))
