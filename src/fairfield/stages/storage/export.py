"""Tables for a spreadsheet, in which text that looks like a formula stays text."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.stages.storage.files import atomic, write_bytes

MOST_ROWS = 1_048_575


def csv_text(table: pd.DataFrame, digits: str | None = "%.12g") -> str:
    """CSV has no types, so text that starts like a formula gets an apostrophe before it."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    guarded = {
        name: cells.astype("string").str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
        for name, cells in texts.items()
    }
    return table.assign(**guarded).to_csv(index=False, float_format=digits, lineterminator="\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    # Excel takes a file for UTF-8 only if it starts with the mark.
    write_bytes(path, csv_text(table, None).encode("utf-8-sig"))


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each table. Each cell is written with its type."""
    import xlsxwriter

    with atomic(path) as partial, xlsxwriter.Workbook(partial, {"constant_memory": True}) as book:
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, table.columns)
            for row, cells in enumerate(table.itertuples(index=False), 1):
                for column, cell in enumerate(cells):
                    if isinstance(cell, bool):
                        sheet.write_boolean(row, column, cell)
                    elif isinstance(cell, str) or (pd.notna(cell) and np.isinf(cell)):
                        sheet.write_string(row, column, str(cell))
                    elif pd.notna(cell):
                        sheet.write_number(row, column, cell)
