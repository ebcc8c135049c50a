"""The reading of a field book that fairfield wrote: each plot's place, treatment and blocks."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.reading.detect.formats import as_sheet, detect
from fairfield.reading.detect.sheet import folded
from fairfield.reading.parse.numbers import NumberReader
from fairfield.reading.parse.table import Table, find_table
from fairfield.reading.record import Record
from fairfield.reading.source import FACTOR, Source
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import Rectangle

_LABELS = {
    "treatment": "treatment",
    "block": "replicate",
    "incomplete_block": "block",
    "role": "role",
}
# A plot's corner and sides, or else two of its corners.
_BOXES = (("offset_x", "offset_y", "width", "height"), ("x_min", "y_min", "x_max", "y_max"))
_ROUNDING = 1.025
# The apostrophe that keeps a spreadsheet from taking +N for a formula.
_FORMULA_GUARD = r"^'([=+\-@])"
_OWN = r"plot(_id)?|row|column|planting_order|geo_coordinates|outline|[xy][1-4]|"


class Book(NamedTuple):
    """A field book: its ``plots`` by id, with row, col and the labels.

    The plots lie ``step`` apart. Strips have ``outlines``, as polygons.
    """

    name: str
    plots: pd.DataFrame
    unit: Rectangle
    step: Rectangle
    outlines: np.ndarray | None = None


def read_field_book(file: Path, record: Record) -> Book:
    own, plain = Record(), Source.model_construct()
    table = find_table(as_sheet(detect(file, plain, own)), ["plot_id", "treatment"], own)
    ids = _cells(table, "plot_id")
    if ids.duplicated().any() or (ids == "").any():
        line = (ids.duplicated() | (ids == "")).idxmax()
        raise InputError(
            f"{file.name} (`field_book`), line {line}: the plot_id '{ids[line]}' is empty or "
            "appears twice. Give the field book as the plan wrote it."
        )
    labels = {name: _cells(table, h) for h, name in _LABELS.items() if _has(table, h)}
    labels = {name: cells for name, cells in labels.items() if (cells != "").any()}
    if (unnamed := _cells(table, "treatment") == "").any():
        raise InputError(f"{file.name}, line {unnamed.idxmax()} has no treatment. Fill it in.")
    places, unit, step = _places(table, NumberReader(table.sheet, plain, own), record)
    plots = places.assign(**labels, **_factors(table, labels))
    if (twice := plots.duplicated(["row", "col"], keep=False)).any():
        raise InputError(
            f"{file.name} (`field_book`) has plots that overlap: {listed(list(ids[twice]))}. Give "
            "the field book as the plan wrote it."
        )
    return Book(file.name, plots.set_index(ids), unit, step, _outlines(table))


def _outlines(table: Table) -> np.ndarray | None:
    if not _has(table, "outline"):
        return None
    shapes = shapely.from_wkt(_cells(table, "outline").to_numpy(object), on_invalid="ignore")
    return shapes if (shapely.area(shapes) > 0).all() else None


def _has(table: Table, *headers: str) -> bool:
    return set(headers) <= set(map(folded, table.headers))


def _cells(table: Table, header: str) -> pd.Series:
    """Return a column's text, without the apostrophes that guard against formulas."""
    cells = table.sheet.text[table.column(header, "field_book")]
    return cells.str.replace(_FORMULA_GUARD, r"\1", regex=True)


def _factors(table: Table, labels: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Return the factors: the further columns whose levels, joined, give the treatment's name."""
    known = "|".join([*_LABELS, *_BOXES[0], *_BOXES[1], _OWN])
    others = [h for h in table.headers if not re.fullmatch(known, folded(h))]
    planted = labels["role"] != "filler" if "role" in labels else slice(None)
    for count in range(len(others), 1, -1):
        first, *rest = levels = [_cells(table, header) for header in others[:count]]
        if (first.str.cat(rest, " × ") == labels["treatment"])[planted].all():
            names = [FACTOR + re.sub(_FORMULA_GUARD, r"\1", header) for header in others[:count]]
            return dict(zip(names, levels, strict=True))
    return {}


def _places(
    table: Table, numbers: NumberReader, record: Record
) -> tuple[pd.DataFrame, Rectangle, Rectangle]:
    headers = _BOXES[0] if _has(table, *_BOXES[0]) else _BOXES[1]
    columns = [table.column(header, "field_book") for header in headers]
    boxes = np.column_stack([numbers.places([k], f"column '{table.headers[k]}'") for k in columns])
    corner = boxes[:, :2]
    sides = boxes[:, 2:] if headers == _BOXES[0] else boxes[:, 2:] - corner
    if (invalid := ~(np.isfinite(corner) & (sides > 0)).all(axis=1)).any():
        raise InputError(
            f"{table.sheet.name} (`field_book`), line {table.sheet.text.index[invalid][0]} has no "
            "place or no size. Give the field book as the plan wrote it."
        )
    size = np.median(sides, axis=0)
    pitch = [_pitch(corner[:, axis], corner[:, 1 - axis], size[axis]) for axis in (0, 1)]
    size = np.where(pitch < _ROUNDING * size, pitch, size)
    steps = (corner - corner.min(axis=0)) / pitch
    col, row = np.floor(steps + 0.5 + 1e-6).astype("int64").T + 1
    if np.abs(steps - steps.round()).max() > 0.1:
        record.detected("Some plots are staggered, and are taken to lie in the nearest column.")
    places = pd.DataFrame({"row": row, "col": col}, table.sheet.text.index)
    return places, Rectangle(*size.tolist()), Rectangle(*pitch)


def _pitch(along: np.ndarray, across: np.ndarray, side: float) -> float:
    """Return the spacing of adjacent plots. It is a mean, since the book's places are rounded."""
    ordered = pd.Series(along).sort_values()
    gaps = ordered.groupby(pd.Series(across).round(6)).diff()
    gaps = gaps[gaps > side / 2]
    return float(gaps[gaps < _ROUNDING * gaps.min()].mean()) if len(gaps) else float(side)
