"""Tables for a spreadsheet, in which text that looks like a formula stays text."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from fairfield.shared.markup import valid_in_markup

MOST_ROWS = 1_048_575
_FORMULA_START = r"^([=+\-@\t\r])"


def csv_text(table: pd.DataFrame, digits: str | None = "%.12g") -> str:
    """Return CSV in which a cell or header that starts like a formula has an apostrophe first."""
    guarded = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        guarded[name] = table[name].astype("string").str.replace(_FORMULA_START, r"'\1", regex=True)
    headers = [re.sub(_FORMULA_START, r"'\1", name) for name in table.columns]
    return guarded.to_csv(index=False, header=headers, float_format=digits, lineterminator="\n")


def csv_bytes(table: pd.DataFrame) -> bytes:
    # Excel takes a file for UTF-8 only if it starts with the byte order mark.
    return csv_text(table, None).encode("utf-8-sig")


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    _write_sheets(packed := io.BytesIO(), tables)
    return packed.getvalue()


def zipped(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _write_sheets(file: io.BytesIO, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a sheet for each table. Each cell has its type, so no text is a formula or a link."""
    import xlsxwriter

    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        # With no time in it, the same tables are the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        for name, table in zip(_sheet_names(tables), tables.values(), strict=True):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(table.columns):
                _write_text(sheet, 0, column, header)
            for row, cells in enumerate(table.itertuples(index=False), 1):
                for column, cell in enumerate(cells):
                    if isinstance(cell, bool):
                        sheet.write_boolean(row, column, cell)
                    elif isinstance(cell, str) or (pd.notna(cell) and np.isinf(cell)):
                        _write_text(sheet, row, column, str(cell))
                    elif pd.notna(cell):
                        sheet.write_number(row, column, cell)


def _sheet_names(wanted: Iterable[str]) -> list[str]:
    """Make names that a spreadsheet allows: short, distinct, and without some characters."""
    names: list[str] = []
    for number, name in enumerate(wanted, 1):
        name = re.sub(r"[][:*?/\\']", "_", valid_in_markup(name))
        if len(name) > 31 or name.casefold() in ("history", *map(str.casefold, names)):
            name = f"{name[:12]}…{name[12:][-12:]} {number}"
        names.append(name)
    return names


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this for its own XML, and not escape it. It escapes fragments.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
