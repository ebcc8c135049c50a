"""Tables for a spreadsheet, in which text that looks like a formula stays text."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield.stages.storage.files import atomic, write_bytes

MOST_ROWS = 1_048_575
_FORMULA_START = r"^([=+\-@\t\r])"


def csv_text(table: pd.DataFrame, digits: str | None = "%.12g") -> str:
    """Return CSV in which a cell or header that starts like a formula has an apostrophe first."""
    guarded = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        guarded[name] = table[name].astype("string").str.replace(_FORMULA_START, r"'\1", regex=True)
    headers = [re.sub(_FORMULA_START, r"'\1", name) for name in table.columns]
    return guarded.to_csv(index=False, header=headers, float_format=digits, lineterminator="\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    # Excel takes a file for UTF-8 only if it starts with the byte order mark.
    write_bytes(path, csv_text(table, None).encode("utf-8-sig"))


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a sheet for each table. Each cell has its type, so no text is a formula or a link."""
    import xlsxwriter

    with atomic(path) as partial, xlsxwriter.Workbook(partial, {"constant_memory": True}) as book:
        for name, table in tables.items():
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


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this for its own XML, and not escape it. It escapes fragments.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
