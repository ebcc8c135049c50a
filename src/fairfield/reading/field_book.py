"""The reading of a field book that fairfield wrote: each plot's place, treatment and blocks."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.source import Source
from fairfield.keys.table import Columns
from fairfield.reading.book_labels import LABELS, book_labels
from fairfield.reading.detect.formats import as_sheet, detect
from fairfield.reading.parse.numbers import NumberReader, rough_numbers
from fairfield.reading.parse.spellings import plain_names
from fairfield.reading.parse.table import Table, find_table, joined, labelled_only
from fairfield.reading.parse.totals import without_totals
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import folded
from fairfield.shared.placed import Book
from fairfield.shared.record import Record

_NEEDED = ["plot_id", "treatment"]
# A plot's corner and sides, or else two of its corners.
_BOXES = (("offset_x", "offset_y", "width", "height"), ("x_min", "y_min", "x_max", "y_max"))
_ROUNDING = 1.025
# The apostrophe that keeps a spreadsheet from taking +N for a formula.
_FORMULA_GUARD = r"^'([=+\-@])"
_OWN = r"plot(_id)?|row|column|planting_order|geo_coordinates|outline|[xy][1-4]|"


def read_field_book(file: Path, record: Record) -> Book:
    own, plain = Record(), Source.model_construct(columns=Columns(value=_NEEDED))
    table = find_table(as_sheet(detect(file, plain, own)), _NEEDED, own)
    keys = [table.column(header, "field_book") for header in _NEEDED]
    rest = [place for place in range(len(table.headers)) if place not in keys]
    known_by = Source.model_construct(columns=Columns(plot="plot_id", treatment="treatment"))
    table = labelled_only(without_totals(table, known_by, record, asks=False), keys, rest, record)
    ids = _cells(table, "plot_id")
    if ids.empty:
        raise InputError(f"{file.name} (`field_book`) has no plots. Give it as the plan wrote it.")
    if ids.duplicated().any() or (ids == "").any():
        line = (ids.duplicated() | (ids == "")).idxmax()
        raise InputError(
            f"{file.name} (`field_book`), line {line}: the plot_id '{ids[line]}' is empty or "
            "appears twice. Give the field book as the plan wrote it."
        )
    if (unnamed := _cells(table, "treatment") == "").any():
        raise InputError(f"{file.name}, line {unnamed.idxmax()} has no treatment. Fill it in.")
    columns = {header: _cells(table, header) for header in LABELS if _has(table, header)}
    labels = book_labels(columns, _other_columns(table), file.name, record)
    places, unit, step = _places(table, NumberReader(table.sheet, plain, own), record)
    plots = places.assign(**labels, **_whole_numbers(table, planting_order="planting_order"))
    if "row" in plots and (twice := plots.duplicated(["row", "col"], keep=False)).any():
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
    return set(headers) <= set(map(joined, table.headers))


def _cells(table: Table, header: str) -> pd.Series:
    """Return a column's text, without the apostrophes that guard against formulas."""
    cells = table.sheet.text[table.column(header, "field_book")]
    return plain_names(cells.str.replace(_FORMULA_GUARD, r"\1", regex=True))


def _other_columns(table: Table) -> dict[str, pd.Series]:
    """Return the columns that a plan does not always write, which may be factors."""
    known = "|".join([*LABELS, *_BOXES[0], *_BOXES[1], _OWN])
    exact = set(map(folded, table.headers))
    # A factor may be called `plot id`, but only beside the book's own `plot_id`.
    own = (h for h in table.headers if not re.fullmatch(known, folded(h)))
    others = [h for h in own if joined(h) in exact or not re.fullmatch(known, joined(h))]
    return {re.sub(_FORMULA_GUARD, r"\1", header): _cells(table, header) for header in others}


def _whole_numbers(table: Table, **headers: str) -> dict[str, np.ndarray]:
    """Return these columns as integers, or none unless the book has all, with only integers."""
    if not _has(table, *headers.values()):
        return {}
    found = {key: rough_numbers(_cells(table, header)) for key, header in headers.items()}
    whole = all((np.isfinite(own) & (own == own.round())).all() for own in found.values())
    return {key: own.astype("int64") for key, own in found.items()} if whole else {}


def _places(
    table: Table, numbers: NumberReader, record: Record
) -> tuple[pd.DataFrame, Rectangle | None, Rectangle | None]:
    if not any(_has(table, header) for header in (*_BOXES[0][:2], *_BOXES[1])):
        counted = _whole_numbers(table, row="row", col="column")
        return pd.DataFrame(counted, table.sheet.text.index), None, None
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
