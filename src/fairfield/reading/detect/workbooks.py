"""Workbooks: xlsx, xls and ods."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.sheet import Sheet, text_frame
from fairfield.reading.detect.unseen import Unseen, unseen_in
from fairfield.shared import limits
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.labels import folded
from fairfield.shared.record import Record


def read_workbook(path: Path, source: TableKeys, record: Record) -> Sheet:
    """Read the sheet that is named or numbered, or else the only one with data or the headers."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        unseen = unseen_in(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            shown = [
                each.name
                for each in book.sheets_metadata
                if each.visible == SheetVisibleEnum.Visible
            ]
            names = (
                book.sheet_names
                if source.sheet is None
                else [_named(source.sheet, book.sheet_names, path)]
            )
            sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{path.name} is not a readable workbook. Save it again as xlsx, without a password."
        ) from None
    name = _with_the_data(sheets, shown, source.value_columns, path)
    record.detected(
        f"Format: workbook, sheet '{name}'"
        + (", which is hidden" if name not in shown else "")
        + "."
    )
    own = unseen.get(name, Unseen({}, [], False))
    rows = _with_faults(sheets[name], own)
    lines = list(range(1, len(rows) + 1))
    numbers = [[cell if type(cell) in (int, float) else np.nan for cell in row] for row in rows]
    text = text_frame([[_shown(cell) for cell in row] for row in rows], lines)
    return _as_seen(
        Sheet(path.name, text, pd.DataFrame(numbers, lines, dtype=float)), own, source, record
    )


def _with_the_data(
    sheets: dict[str, list], shown: list[str], headers: Sequence[str], path: Path
) -> str:
    found = [name for name, rows in sheets.items() if rows]
    tests = (
        lambda n: _has_headers(sheets[n], headers),
        lambda n: _has_numbers(sheets[n]),
        shown.__contains__,
    )
    for holds in tests:
        found = list(filter(holds, found)) or found
    if len(found) > 1:
        raise InputError(
            f"{path.name} has {len(found)} sheets with data: {', '.join(found)}. Say which, as in "
            f"`sheet: {found[0]}`, or `--sheet` for init."
        )
    if not found:
        raise InputError(
            f"{path.name} has nothing in {', '.join(sheets)}. Check `path` and `sheet`."
        )
    return found[0]


def _with_faults(rows: list[list], unseen: Unseen) -> list[list]:
    """Fill in the text of errors and of formulas with no result, which are read as empty."""
    height = max([len(rows), *(row + 1 for row, _ in unseen.faults)])
    width = max([len(rows[0]), *(column + 1 for _, column in unseen.faults)])
    rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
    for (row, column), text in unseen.faults.items():
        rows[row][column] = text
    return rows


def _as_seen(sheet: Sheet, unseen: Unseen, source: TableKeys, record: Record) -> Sheet:
    hidden = (sheet.text != "").any(axis=1) & sheet.text.index.isin([k + 1 for k in unseen.rows])
    if unseen.columns and source.layout == "matrix":
        record.warn("The sheet has hidden columns, and they are read like the others.")
    if source.hidden_rows == "drop":
        record.left_out(hidden.index[hidden], "hidden")
        return sheet.lines(~hidden)
    if hidden.any() and source.hidden_rows is None:
        record.warn(
            f"{hidden.sum():,} rows are hidden or filtered out, first line {hidden.idxmax()}, and "
            "are read like the others. Add `hidden_rows: drop` or `hidden_rows: keep`."
        )
    return sheet


def _shown(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _has_headers(rows: list[list], headers: Sequence[str]) -> bool:
    return set(map(folded, headers)) <= {folded(_shown(c)) for row in rows[:200] for c in row}


def _has_numbers(rows: list[list]) -> bool:
    cells = (_shown(cell) for row in rows[:200] for cell in row)
    return sum(bool(re.fullmatch(r"[-+.,\d\s]+", c)) for c in cells) >= limits.MIN_OBSERVATIONS


def _named(wanted: str, names: list[str], path: Path) -> str:
    for name in names:
        if folded(name) == folded(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{path.name} has no `sheet` '{wanted}'. {suggestion(wanted, names)}")
