"""A table, or an array, that is laid out like the field."""

import numpy as np
import pandas as pd

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.reading.lattice import refuse_sparse
from fairfield.reading.layout import TEXT_KEYS, FileLayout, require_unit
from fairfield.reading.parse.matrix import Matrix, read_matrix
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record


def validate(source: Source) -> None:
    for key in sorted(source.columns.changed - {"trial"}):
        raise KeyedError("a matrix has no such column. Remove the key.", "columns", key)
    require_unit(source)


def place(matrix: Matrix, source: Source, record: Record) -> Placed:
    rows = matrix.rows
    if source.up == "first_line" and rows[0] < rows[-1]:
        rows = rows.min() + rows.max() - rows
    edge = "first" if rows[0] <= rows[-1] else "last"
    record.detected(f"Which way is up: the {edge} line is the lowest row, at the bottom of maps.")
    line, column = np.nonzero(~np.isnan(matrix.values))
    cells = pd.DataFrame(
        {"row": rows[line], "col": matrix.cols[column], "value": matrix.values[line, column]},
        matrix.lines[line],
    )
    refuse_sparse(cells, matrix.name)
    cells = cells.astype({"row": "int64", "col": "int64"})
    return Placed.on_grid(cells, source.support, source.pitch)


_KEYS = TEXT_KEYS | {"row_labels", "column_labels", "up", "spacing", "where", "split_by", "columns"}
LAYOUT = FileLayout(_KEYS, validate, read_matrix, place)
