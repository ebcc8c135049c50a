"""Formats whose cells have types: Parquet and data frames."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fairfield.reading.detect.sheet import Sheet
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.threads import in_threads

_WORTH_TWO_THREADS = 100_000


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
    threads = 2 if table.num_rows > _WORTH_TWO_THREADS else 1
    named = zip(table.column_names, table.columns, strict=True)
    columns = in_threads(lambda column: _text_and_numbers(*column), named, threads)
    lines = pd.RangeIndex(1, table.num_rows + 2)
    text = pd.DataFrame({place: own[0] for place, own in enumerate(columns)}, lines)
    typed = pd.DataFrame({place: own[1] for place, own in enumerate(columns)}, lines, copy=False)
    return Sheet(name, text.fillna(""), typed, crs=crs)


def _text_and_numbers(header: str, column: Any) -> tuple[Any, Floats]:
    """Return a column under its header as trimmed text, and as numbers where it stores numbers."""
    import pyarrow as pa
    import pyarrow.compute as pc

    plain = not (pa.types.is_nested(column.type) or "binary" in str(column.type))
    cells = column.cast(pa.string()).chunks if plain else [pa.nulls(len(column), pa.string())]
    numbers = np.full(len(column) + 1, np.nan)
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        numbers[1:] = column.cast(pa.float64(), safe=False).to_numpy()
    else:
        cells = list(map(pc.utf8_trim_whitespace, cells))
    cells = [pc.utf8_trim_whitespace(pa.array([header])), *cells]
    return pd.array(pa.chunked_array(cells), "string[pyarrow]"), numbers


def check_table_size(rows: int, columns: int, name: str) -> None:
    if rows * columns > limits.GRID_CELLS:
        raise InputError(
            f"{name} spans {rows:,} rows × {columns:,} columns, over the limit of "
            f"{limits.GRID_CELLS:,} cells. Delete stray cells and the columns that are not needed."
        )
