"""The field that observations lie in: its extent, its step and its outline."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Mask
from fairfield.domains.table import inside_outline
from fairfield.errors import InputError
from fairfield.field import Field
from fairfield.geometry import POINT, Rectangle
from fairfield.grids.units import seasons_of
from fairfield.reading.record import Record


def around_grid(field: Field, grid: Floats, record: Record) -> tuple[Field, Mask | None]:
    """The field, and the cells of its domain unless that is a rectangle."""
    present = np.asarray(np.isfinite(seasons_of(grid)).any(axis=0))
    rows, columns, count = *present.shape, present.sum()
    record.detected(
        f"A grid of {columns} columns × {rows} rows: {count:,} units with a value, "
        f"{present.size - count:,} without."
    )
    field = replace(field, rows=rows, columns=columns)
    if field.extent != POINT:
        return field, None
    field = replace(field, extent=field.step.times(columns, rows))
    inside = inside_outline(present)
    if inside.all():
        return field, None
    record.detected(f"The domain is the outline of the data: {inside.sum():,} units.")
    return field, inside


def around_points(field: Field, points: pd.DataFrame, record: Record) -> Field:
    if field.extent == POINT:
        spans = np.ptp(points[["x", "y"]].to_numpy(), axis=0)
        # A transect has no width of its own: give it that of the gap between its points.
        width, height = np.maximum(spans, spans.max() / (len(points) - 1))
        field = replace(
            field, extent=Rectangle(width + field.unit.width, height + field.unit.height)
        )
    middle_x, middle_y = ((points[axis].min() + points[axis].max()) / 2 for axis in "xy")
    left, bottom = middle_x - field.extent.width / 2, middle_y - field.extent.height / 2
    field = replace(field, left=left, bottom=bottom)
    if field.step == POINT:
        side = _round_down(min(field.spacing, field.extent.width, field.extent.height))
        field = replace(field, step=Rectangle(side, side))
        record.detected(f"Candidate plots grow in steps of {side:g} (`plot_step`).")
    if not (field.extent.holds(field.step) and field.step.holds(field.unit)):
        raise InputError("`plot_step` must lie between the unit and the field. Correct it.")
    return field


def _round_down(length: float) -> float:
    decade = 10.0 ** math.floor(math.log10(length * (1 + 1e-9)))
    return max(digit * decade for digit in (1, 2, 5) if digit * decade <= length * (1 + 1e-9))
