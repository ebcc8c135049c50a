"""Formats whose cells have types: Parquet and data frames."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.record import Record
from fairfield.shared import limits
from fairfield.shared.errors import InputError


def read_parquet(path: Path, record: Record) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            check_table_size(file.metadata.num_rows, file.metadata.num_columns, path.name)
            sheet = arrow_sheet(file.read(), path.name)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path.name} is not readable Parquet ({error}). Save it again.") from None
    record.detected("Format: Parquet.")
    return sheet


def read_frame(frame: pd.DataFrame, name: str) -> Sheet:
    import pyarrow as pa

    check_table_size(len(frame), frame.shape[1], name)
    named = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(named) if named else frame
    columns = [
        pa.array(cells if cells.dtype.kind in "iuf" else cells.astype("string"), from_pandas=True)
        for _, cells in frame.items()
    ]
    return arrow_sheet(pa.table(columns, names=list(map(str, frame.columns))), name)


def arrow_sheet(table: Any, name: str, crs: str | None = None) -> Sheet:
    """Convert an Arrow table to a sheet, with the column names as line 1."""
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
    return Sheet(name, words, pd.DataFrame(typed, lines), crs=crs)


def check_table_size(rows: int, columns: int, name: str) -> None:
    if rows * columns > limits.GRID_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows × {columns:,} columns, over the limit of "
            f"{limits.GRID_CELLS:,} cells. Delete stray cells and the columns that are not needed."
        )
