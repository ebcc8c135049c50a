"""The values of an ESRI ASCII grid. GDAL would read any word among them as 0."""

import re

import numpy as np
import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.numbers import NumberReader
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record

_HEADER = (
    r"(?i)\s*(?:(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+\S+\s+)+"
)


def split_header(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8-sig", "replace").rstrip("\x1a")
    header = re.match(_HEADER, text)
    return (header[0], text[header.end() :]) if header else ("", text)


def read_values(header: str, body: str, name: str, source: TableKeys, record: Record) -> Floats:
    """Read the values, by [row, col] from the top. A row may be wrapped over several lines."""
    words = header.lower().split()
    given = dict(zip(words[::2], words[1::2], strict=True))
    if not all(given.get(key, "").isdecimal() for key in ("nrows", "ncols")):
        raise InputError(
            f"{name} has a damaged header. It needs whole numbers for ncols and nrows."
        )
    rows, cols = int(given["nrows"]), int(given["ncols"])
    if rows * cols > limits.GRID_CELLS:
        raise InputError(
            f"{name} has {cols:,} × {rows:,} pixels, over the limit of {limits.GRID_CELLS:,}. Crop "
            "it."
        )
    first, nodata = header.count("\n") + 1, given.get("nodata_value", "")
    quiet = source.model_copy(update={"missing": [*(source.missing or ()), nodata]})
    numbered = ((k, line.split()) for k, line in enumerate(body.splitlines(), first))
    lines = {k: _numbers(cells, k, name, quiet, record) for k, cells in numbered if cells}
    widths = pd.Series({k: len(line) for k, line in lines.items()}, dtype=int)
    odd = widths[widths != cols]
    swapped = rows != cols and len(widths) == cols and (widths == rows).all()
    if widths.sum() != rows * cols or swapped or (len(widths) == rows and len(odd)):
        where = f"Line {odd.index[0]} has {odd.iloc[0]:,}. " if len(odd) else ""
        raise InputError(
            f"{name} has {widths.sum():,} values on {len(widths):,} lines, but its header says "
            "ncols "
            f"{cols:,} and nrows {rows:,}. {where}Correct the header, or copy the file again."
        )
    return np.concatenate(list(lines.values())).reshape(rows, cols)


def _numbers(cells: list[str], line: int, name: str, source: TableKeys, record: Record) -> Floats:
    try:
        if "_" not in "".join(cells):
            return np.array(cells, float)
    except ValueError:
        pass
    sheet = Sheet(name, pd.DataFrame({0: cells}, [line] * len(cells), dtype="string[pyarrow]"))
    # A grid has no thousands separators, so a comma in it is the decimal mark.
    source = source.model_copy(update={"decimal": "," if "," in "".join(cells) else "."})
    return NumberReader(sheet, source, record).read([0], "the grid")[:, 0]
