"""The reading of a field book that fairfield wrote: each plot's place, treatment and blocks."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.table import Columns, TableKeys
from fairfield.reading.detect.formats import as_sheet, detect
from fairfield.reading.parse.numbers import NumberReader
from fairfield.reading.parse.slips import check_doubled_names, warn_of_slips
from fairfield.reading.parse.spellings import plain_names, usual_spellings
from fairfield.reading.parse.table import Table, find_table, joined, labelled_only
from fairfield.reading.parse.totals import without_totals
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import FACTOR, folded, label_key
from fairfield.shared.placed import Book
from fairfield.shared.record import Record
from fairfield.shared.words import rough_numbers

LABELS = {
    "treatment": "treatment",
    "block": "replicate",
    "incomplete_block": "block",
    "role": "role",
    "trial_design": "design",
}
_ROLES = ("entry", "check", "filler")
# The sign between the levels in a treatment's name, and what it becomes in another encoding.
_CROSSES = (" × ", " Ã— ", " ? ", " \ufffd ", " x ")
_NEEDED = ["plot_id", "treatment"]
# A plot's corner and sides, or else two of its corners.
_BOXES = (("offset_x", "offset_y", "width", "height"), ("x_min", "y_min", "x_max", "y_max"))
_ROUNDING = 1.025
# The apostrophe that keeps a spreadsheet from taking +N for a formula.
_FORMULA_GUARD = r"^'([=+\-@])"
_OWN = r"plot(_id)?|row|column|planting_order|geo_coordinates|outline|[xy][1-4]|"


def read_field_book(file: Path, record: Record) -> Book:
    own, plain = Record(), TableKeys.model_construct(columns=Columns(value=_NEEDED))
    table = find_table(as_sheet(detect(file, plain, own)), _NEEDED, own)
    keys = [table.column(header, "field_book") for header in _NEEDED]
    rest = [place for place in range(len(table.headers)) if place not in keys]
    known_by = TableKeys.model_construct(columns=Columns(plot="plot_id", treatment="treatment"))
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
    labels = _book_labels(columns, _other_columns(table), file.name, record)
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


def _book_labels(
    columns: dict[str, pd.Series], others: dict[str, pd.Series], name: str, record: Record
) -> dict[str, pd.Series]:
    """Return the labels and the factors, by line.

    ``columns`` has the book's columns of `LABELS`, and ``others`` those that may be factors.
    """
    labels = {LABELS[header]: cells for header, cells in columns.items() if (cells != "").any()}
    for key in labels.keys() & {"replicate", "block"}:
        labels[key] = labels[key].str.replace(r"^0*(\d+)([.,]0*)?$", r"\1", regex=True)
    for key in labels.keys() & {"role", "design"}:
        labels[key] = labels[key].map(joined).str.rstrip(".")
    names, blocks = labels["treatment"], labels.get("replicate")
    role = labels.get("role", pd.Series("entry", names.index))
    if blocks is not None and (blank := (blocks == "") & (role != "filler")).any():
        raise InputError(f"{name} (`field_book`), line {blank.idxmax()} has no block. Fill it in.")
    if (strange := ~role.isin([*_ROLES, ""])).any():
        record.warn(
            f"{name}, line {strange.idxmax()}: the role '{role[strange].iloc[0]}' is taken as "
            f"entry. The roles are {listed(_ROLES)}."
        )
    planted, place = role != "filler", f"the field book {name}"
    spelling = usual_spellings(names[planted], blocks, place, record)
    labels["treatment"] = names = names.mask(planted, names.map(spelling))
    check_doubled_names(names[planted & (role != "check")], blocks, place, record)
    warn_of_slips(names[planted], blocks, place, record)
    factors = _joining_to(names, planted, others) or _like_parts(
        names, planted, others, name, record
    )
    return labels | {FACTOR + header: levels for header, levels in factors.items()}


def _joining_to(
    names: pd.Series, planted: pd.Series, others: dict[str, pd.Series]
) -> dict[str, pd.Series]:
    """Return the first columns whose levels, joined, give the treatment's name."""
    for count in range(len(others), 1, -1):
        factors = dict(list(others.items())[:count])
        first, *rest = factors.values()
        if (first.str.cat(rest, _CROSSES[0]) == names)[planted].all():
            return factors
    return {}


def _like_parts(
    names: pd.Series, planted: pd.Series, others: dict[str, pd.Series], name: str, record: Record
) -> dict[str, pd.Series]:
    """Find the column of each part of the names, where columns were moved or their numbers changed.

    The levels are the parts themselves, since a spreadsheet leaves a whole name as it is.
    """
    crosses = (c for c in _CROSSES if names[planted].str.contains(c, regex=False).mean() > 0.5)
    if (cross := next(crosses, None)) is None:
        return {}
    parts = names[planted].str.split(cross, regex=False, expand=True).fillna("")
    keys = {header: cells[planted].map(_level_key) for header, cells in others.items()}
    found, agreeing = {}, pd.Series(True, parts.index)
    for _, levels in parts.loc[:, (parts != "").mean() > 0.5].items():
        same = {h: own == levels.map(_level_key) for h, own in keys.items() if h not in found}
        header = max(same, key=lambda h: same[h].sum(), default="")
        if not header or same[header].mean() < 0.5:
            if cross == _CROSSES[0] and others:
                record.warn(
                    f"{name} has no column with the levels {listed(list(levels.unique()))} of its "
                    "treatments, so they are not analysed as a factorial. If they are one, give "
                    "the field book as the plan wrote it."
                )
            return {}
        found[header], agreeing = (
            levels.reindex(names.index, fill_value=""),
            agreeing & same[header],
        )
    # A check that stands outside the factorial has no levels.
    outside = pd.concat([keys[header] == "" for header in found], axis=1).all(axis=1)
    outside &= parts[1] == ""
    if (wrong := ~agreeing & ~outside).any():
        line = wrong.idxmax()
        given = " and ".join(f"{header} '{others[header][line]}'" for header in found)
        raise InputError(
            f"{name} (`field_book`), line {line}: the treatment '{names[line]}' does not agree "
            f"with its {given}. Correct the one that is wrong."
        )
    return {} if outside.any() else found


def _level_key(level: str) -> str:
    """Return a key that is equal for a level and for what a spreadsheet makes of it."""
    return str(label_key(re.sub(r"(?<=\d)\s?%$", "", level)))
