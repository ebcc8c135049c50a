"""Units on a grid, from their row and column numbers."""

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.errors import InputError
from fairfield.reading.long_table import Lines
from fairfield.reading.record import Record


def grid_units(lines: Lines, record: Record) -> pd.DataFrame:
    """Row, col and value of each unit that has a value."""
    frame = lines.frame.dropna(subset=["row", "col"])
    for key in ("row", "col"):
        if (broken := frame[key] % 1 != 0).any():
            raise InputError(
                f"{lines.name}, line {broken.idxmax()}: {key} {frame[key][broken].iloc[0]:g} is "
                "not a whole number. Correct it; for coordinates, use the `columns` x and y."
            )
    known = frame.dropna()
    refuse_sparse(known, lines.name)
    refuse_duplicates(known, lines)
    record.left_out(lines.frame.index.difference(known.index), "no value")
    return known.astype({"row": "int64", "col": "int64"})


def refuse_sparse(units: pd.DataFrame, name: str) -> None:
    """A mistyped number makes a vast and empty grid: name its line before building that grid."""
    places = units[["row", "col"]]
    if places.empty:
        return
    rows, cols = places.max() - places.min() + 1
    room = max(limits.SPARSE_CELLS, limits.SPARSENESS * len(units))
    if rows * cols <= min(room, limits.GRID_CELLS) and places.abs().max(axis=None) < 1e15:
        return
    spread = (places - places.median()).abs()
    line = (spread / (spread.median() + 1)).max(axis=1).idxmax()
    raise InputError(
        f"{name}, line {line}: row {places.row[line]:.0f}, col {places.col[line]:.0f} makes a "
        f"grid of {rows:,.0f} × {cols:,.0f} cells for {len(units):,} values. The limit is "
        f"{limits.SPARSENESS} cells to a value and {limits.GRID_CELLS:,} in all. Correct that "
        "line; for scattered places, use `layout: points`."
    )


def refuse_duplicates(units: pd.DataFrame, lines: Lines) -> None:
    repeated = units[units.duplicated(["row", "col"], keep=False)]
    if repeated.empty:
        return
    row, col = repeated.row.iloc[0], repeated.col.iloc[0]
    same = repeated.index[(repeated.row == row) & (repeated.col == col)]
    listed = ", ".join(map(str, same[:5])) + (", …" if len(same) > 5 else "")
    mend = "Keep one value for each unit."
    text = lines.table.sheet.text.loc[units.index]
    for place, header in enumerate(lines.table.headers):
        labels = text[place]
        few = header and labels.nunique() <= np.sqrt(len(units))
        if few and not units.assign(label=labels).duplicated(["row", "col", "label"]).any():
            mend = (
                f"The column '{header}' tells them apart: add `where: {{{header}: "
                f"{labels[same[0]]}}}`, or `split_by: {header}` to analyse each."
            )
            break
    raise InputError(
        f"{lines.name} has {len(same)} values for row {row:.0f}, col {col:.0f} "
        f"(lines {listed}). {mend}"
    )
