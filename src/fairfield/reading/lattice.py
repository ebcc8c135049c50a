"""The lattice that places lie on, and the errors in data that do not fit one."""

from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from fairfield.reading.parse.long_table import Lines
from fairfield.reading.parse.table import Table
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError


def lattice_of(places: Floats, pitch: float | None, least: float = 0.0) -> tuple[Floats, float]:
    """Return places in pitches from a node, and the pitch: as given, or else their usual gap.

    Gaps far below ``least``, or below the others, are taken for rounding. One place has pitch 0.
    """
    distinct, repeats = np.unique(places, return_counts=True)
    # A mistyped place stands alone, and must not set the pitch by which it is then judged.
    if np.median(repeats) > 2:
        distinct = distinct[repeats > 1]
    gaps = np.diff(distinct)
    gaps = gaps[gaps > max(least / 2, 1e-6 * np.ptp(distinct))]
    if pitch is None and len(gaps):
        # Coordinates are often rounded, so the pitch is best read from many gaps together.
        counts = np.rint(gaps / np.quantile(gaps, 0.25, method="lower"))
        whole = (counts > 0) & (counts <= 3)
        pitch = float(f"{gaps[whole].sum() / counts[whole].sum():.10g}")
        pitch = least if abs(pitch - least) <= 0.02 * least else pitch
    node = np.quantile(places, 0.5, method="lower")
    return (places - node) / (pitch or 1.0), pitch or 0.0


def refuse_fractions(units: pd.DataFrame, name: str) -> None:
    for key in ("row", "col"):
        if (broken := units[key] % 1 != 0).any():
            raise InputError(
                f"{name}, line {broken.idxmax()}: {key} {units[key][broken].iloc[0]:g} is "
                "not a whole number. Correct it; for coordinates, use the `columns` x and y."
            )


def refuse_sparse(units: pd.DataFrame, name: str) -> None:
    """Refuse a huge, nearly empty grid before it is built, and name the likely mistyped line."""
    places = units[["row", "col"]]
    if places.empty:
        return
    rows, cols = places.max() - places.min() + 1
    room = max(limits.SPARSE_CELLS, limits.SPARSENESS * len(units))
    if rows * cols <= min(room, limits.GRID_CELLS) and places.abs().max(axis=None) < 1e15:
        return
    spread = (places - places.median()).abs()
    worst = int((spread / (spread.median() + 1)).max(axis=1).argmax())
    line, (row, col) = places.index[worst], places.iloc[worst]
    raise InputError(
        f"{name}, line {line}: row {row:.0f}, col {col:.0f} makes a "
        f"grid of {rows:,.0f} × {cols:,.0f} cells for {len(units):,} values. The limit is "
        f"{limits.SPARSENESS} cells to a value and {limits.GRID_CELLS:,} in all. Correct that "
        "line; for scattered places, use `layout: points`."
    )


def refuse_duplicates(units: pd.DataFrame, lines: Lines) -> None:
    keys = ["row", "col", *(["season"] if "season" in units else [])]
    repeated = units[units.duplicated(keys, keep=False)]
    if repeated.empty:
        return
    row, col = repeated.row.iloc[0], repeated.col.iloc[0]
    same = repeated.index[(repeated[keys] == repeated[keys].iloc[0]).all(axis=1)]
    listed = ", ".join(map(str, same[:5])) + (", …" if len(same) > 5 else "")
    mend = "Keep one value for each unit."
    if columns := separating_columns(units[keys], lines.table):
        mend = splitting_advice(lines.table, columns, same[0])
        if len(columns) == 1 and "season" not in units:
            split = lines.table.headers[columns[0]]
            mend += f" If they are seasons of one field, `season: {split}` in `columns` pools them."
    raise InputError(
        f"{lines.name} has {len(same)} values for row {row:.0f}, col {col:.0f} "
        f"(lines {listed}). {mend}"
    )


def splitting_advice(table: Table, columns: Sequence[int], line: Hashable) -> str:
    """Say how to analyse apart the groups that these columns make, with one line's as example."""
    labels = {table.headers[column]: table.sheet.text[column][line] for column in columns}
    where = ", ".join(f"{header}: {label}" for header, label in labels.items())
    split = ", ".join(labels) if len(labels) == 1 else f"[{', '.join(labels)}]"
    named = " and ".join(f"'{header}'" for header in labels)
    subject = f"column {named} tells" if len(labels) == 1 else f"columns {named} tell"
    return (
        f"The {subject} them apart: add `where: {{{where}}}`, or `split_by: {split}` to "
        "analyse each."
    )


def separating_columns(places: pd.DataFrame, table: Table) -> tuple[int, ...]:
    """Find the first column, or else pair, with a few labels within which no place repeats."""
    text = table.sheet.text.loc[places.index]
    named = [column for column, header in enumerate(table.headers) if header]
    few = [column for column in named if text[column].nunique() <= np.sqrt(len(places))]
    for columns in (*combinations(few, 1), *combinations(few[:10], 2)):
        if not places.join(text[list(columns)]).duplicated().any():
            return columns
    return ()
