"""Formats whose cells have types: workbooks, Parquet and data frames."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.errors import InputError, suggestion
from fairfield.reading.detect.sheet import Sheet, folded, letter_number, text_frame
from fairfield.reading.record import Record


def read_parquet(path: Path, record: Record) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            _refuse_vast(file.metadata.num_rows, file.metadata.num_columns, path.name)
            sheet = _arrow_sheet(file.read(), path.name)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path.name} is not readable Parquet ({error}). Save it again.") from None
    record.detected("Format: Parquet.")
    return sheet


def read_frame(frame: pd.DataFrame, name: str) -> Sheet:
    import pyarrow as pa

    _refuse_vast(len(frame), frame.shape[1], name)
    named = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(named) if named else frame
    columns = [
        pa.array(cells if cells.dtype.kind in "iuf" else cells.astype("string"), from_pandas=True)
        for _, cells in frame.items()
    ]
    return _arrow_sheet(pa.table(columns, names=list(map(str, frame.columns))), name)


def _arrow_sheet(table: Any, name: str) -> Sheet:
    """The column names count as line 1, as they would in a text file."""
    import pyarrow as pa

    text, typed = {}, {}
    for place, (header, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        plain = not (pa.types.is_nested(column.type) or "binary" in str(column.type))
        cells = column.cast(pa.string()).chunks if plain else [pa.nulls(len(column), pa.string())]
        text[place] = pd.array(pa.chunked_array([pa.array([header]), *cells]), "string[pyarrow]")
        typed[place] = np.full(len(column) + 1, np.nan)
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            typed[place][1:] = column.cast(pa.float64(), safe=False).to_numpy()
    lines = pd.RangeIndex(1, table.num_rows + 2)
    words = pd.DataFrame(text, lines).fillna("").apply(lambda column: column.str.strip())
    return Sheet(name, words, pd.DataFrame(typed, lines))


def read_workbook(path: Path, wanted: str | None, headers: Sequence[str], record: Record) -> Sheet:
    """The sheet that is named or numbered; or else the only one with data, or with the headers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _refuse_vast_archive(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = book.sheet_names if wanted is None else [_named(wanted, book.sheet_names, path)]
            sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{path.name} is not a readable workbook. Save it again as xlsx, without a password."
        ) from None
    found = [name for name, rows in sheets.items() if rows]
    for holds in (lambda rows: _has_headers(rows, headers), _has_numbers):
        found = [name for name in found if holds(sheets[name])] or found
    if len(found) > 1:
        raise InputError(
            f"{path.name} has {len(found)} sheets with data: {', '.join(found)}. Say which, as in "
            f"`sheet: {found[0]}`, or `--sheet` for init."
        )
    if not found:
        raise InputError(
            f"{path.name} has nothing in {', '.join(names)}. Check `path` and `sheet`."
        )
    rows = sheets[found[0]]
    record.detected(f"Format: workbook, sheet '{found[0]}'.")
    lines = list(range(1, len(rows) + 1))
    numbers = [[cell if type(cell) in (int, float) else np.nan for cell in row] for row in rows]
    text = text_frame([[_shown(cell) for cell in row] for row in rows], lines)
    return Sheet(path.name, text, pd.DataFrame(numbers, lines, dtype=float))


def _shown(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _has_headers(rows: list[list], headers: Sequence[str]) -> bool:
    return set(map(folded, headers)) <= {folded(_shown(c)) for row in rows[:200] for c in row}


def _has_numbers(rows: list[list]) -> bool:
    cells = (_shown(cell) for row in rows[:200] for cell in row)
    return sum(bool(re.fullmatch(r"[-+.,\d\s]+", c)) for c in cells) >= limits.FEWEST_OBSERVATIONS


def _named(wanted: str, names: list[str], path: Path) -> str:
    for name in names:
        if folded(name) == folded(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{path.name} has no `sheet` '{wanted}'. {suggestion(wanted, names)}")


def _refuse_vast_archive(path: Path) -> None:
    """A small workbook can unpack to gigabytes, or have one stray cell a million rows down."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.TEXT_BYTES:
            raise InputError(f"{path.name} unpacks to over {limits.TEXT_BYTES:,} bytes, the limit.")
        for member in archive.namelist():
            with archive.open(member) as file:
                span = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(2000))
            if span:
                _refuse_vast(int(span[2]), letter_number(span[1].decode()), path.name)


def _refuse_vast(rows: int, columns: int, name: str) -> None:
    if rows * columns > limits.GRID_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows × {columns:,} columns, over the limit of "
            f"{limits.GRID_CELLS:,} cells. Delete stray cells and the columns that are not needed."
        )
