"""The field that observations lie in: its extent, its step and its outline."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape, centres_inside, edges_of, outline_of
from fairfield.shared.domains.survey_lines import transect_angle
from fairfield.shared.domains.table import inside_outline
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.grids.units import seasons_of
from fairfield.shared.lengths import round_length
from fairfield.shared.record import Record

# Points whose outline fills this much of the rectangle around them are taken to fill it all.
_AS_GOOD_AS_FULL = 0.9
_STEPS_A_SIDE = 20


def around_grid(
    field: Field, grid: Floats, shape: Shape | None, of_passes: bool, record: Record
) -> tuple[Field, Mask | None]:
    """Return the field of a grid, and the cells of its domain unless that is a rectangle."""
    present = np.asarray(np.isfinite(seasons_of(grid)).any(axis=0))
    rows, columns, count = *present.shape, present.sum()
    record.detected(
        f"A grid of {columns} columns × {rows} rows: {count:,} units with a value, "
        f"{present.size - count:,} without."
    )
    field = replace(field, rows=rows, columns=columns)
    if field.extent != POINT and shape is None:
        return field, None
    field = replace(field, extent=field.step.times(columns, rows))
    if of_passes:
        # Uneven passes leave a column empty here and there, which is no alley.
        present[:, 1:-1] |= present[:, :-2] & present[:, 2:]
    inside = inside_outline(present)
    if shape is not None:
        bounded = inside & centres_inside(edges_of(shape), (0, 0), field.step, (columns, rows))
        inside = bounded if bounded.any() else inside
    if inside.all():
        return field, None
    record.detected(f"The domain is the outline of the data: {inside.sum():,} units.")
    return field, inside


def around_points(
    field: Field, points: pd.DataFrame, shape: Shape | None, record: Record
) -> tuple[Field, Shape | None]:
    """Return the field of scattered points, and its shape unless that is a rectangle."""
    places, given = points[["x", "y"]].to_numpy(), field.extent != POINT
    if shape is not None:
        return stepped(around_shape(field, shape), record), shape
    if not given:
        field = replace(field, extent=extent_of_points(places, field.unit))
    left, bottom = _corner(places, field.extent, given)
    field = stepped(replace(field, left=left, bottom=bottom), record)
    box = shapely.box(left, bottom, left + field.extent.width, bottom + field.extent.height)
    box = box.buffer(1e-9 * field.extent.diagonal, join_style="mitre")
    outline = None if given or transect_angle(places) is not None else outline_of(places)
    if outline is None or (outline & box).area >= _AS_GOOD_AS_FULL * box.area:
        return field, None
    shape = outline.buffer(field.unit.diagonal / 2) & box
    record.detected(
        "With no `boundary`, the area is an outline around the points: "
        f"{shape.area / box.area:.0%} "
        "of the rectangle that holds them."
    )
    return around_shape(field, shape), shape


def extent_of_points(places: Floats, unit: Rectangle) -> Rectangle:
    spans = np.ptp(places, axis=0)
    # A transect has no width of its own: give it that of the gap between its points.
    width, height = np.maximum(spans, spans.max() / (len(places) - 1))
    return Rectangle(width + unit.width, height + unit.height)


def _corner(places: Floats, extent: Rectangle, given: bool) -> tuple[float, float]:
    """Place the extent: at 0, 0 if a given one holds the points from there, else around them."""
    low, high = places.min(axis=0), places.max(axis=0)
    sides = np.array([extent.width, extent.height])
    left, bottom = (
        (0, 0) if given and (low >= 0).all() and (high <= sides).all() else (low + high - sides) / 2
    )
    return float(left), float(bottom)


def around_shape(field: Field, shape: Shape) -> Field:
    left, bottom, right, top = shape.bounds
    return replace(field, left=left, bottom=bottom, extent=Rectangle(right - left, top - bottom))


def stepped(field: Field, record: Record) -> Field:
    """Give the field a step for candidate plots, where no grid gives one."""
    if field.step == POINT:
        usual = (
            field.spacing if field.observations else math.sqrt(field.extent.area) / _STEPS_A_SIDE
        )
        side = round_length(min(usual, field.extent.width, field.extent.height))
        field = replace(field, step=Rectangle(side, side))
        record.detected(f"Candidate plots grow in steps of {side:g} (`plot_step`).")
    if not (field.extent.holds(field.step) and field.step.holds(field.unit)):
        raise InputError(
            "`unit` and `plot_step` must fit in the field, in that order. Correct them."
        )
    return field
