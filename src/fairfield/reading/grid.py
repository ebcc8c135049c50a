"""Units on a grid, from their row and column numbers or their coordinates."""

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.arrays import Floats
from fairfield.errors import InputError
from fairfield.geometry import Rectangle
from fairfield.reading.long_table import Lines
from fairfield.reading.record import Record
from fairfield.reading.table import Table


def grid_units(
    lines: Lines, unit: Rectangle, spacing: Rectangle | None, record: Record
) -> tuple[pd.DataFrame, Rectangle]:
    """Row, col and value of each unit that has a value, and the pitch of the grid."""
    frame = lines.frame.dropna(subset=lines.frame.columns.drop("value"))
    step = spacing or unit
    if "x" in frame and len(frame):
        frame, step = _on_lattice(frame, unit, spacing, lines.name, record)
    elif "x" in frame:
        frame = frame.set_axis(["col", "row", "value"], axis=1)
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
    known, sides = known.astype({"row": "int64", "col": "int64"}), [step.width, step.height]
    for axis, key in enumerate(("col", "row")):
        every = int(np.gcd.reduce(known[key] - known[key].min())) if len(known) else 0
        if every > 1:
            record.warn(
                f"The {key} numbers go in steps of {every}, so the units are taken to lie {every} "
                "pitches apart. If the numbers are coordinates, use the `columns` x and y."
            )
            known[key], sides[axis] = (
                (known[key] - known[key].min()) // every + 1,
                sides[axis] * every,
            )
    return known, Rectangle(*sides)


def lattice_of(places: Floats, pitch: float | None, least: float = 0.0) -> tuple[Floats, float]:
    """Places in pitches from a node, and the pitch: as given, or else the usual gap between them.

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


def _on_lattice(
    frame: pd.DataFrame, unit: Rectangle, spacing: Rectangle | None, name: str, record: Record
) -> tuple[pd.DataFrame, Rectangle]:
    numbers, pitches = {}, []
    for axis, key, side in (("x", "col", "width"), ("y", "row", "height")):
        given, least = getattr(spacing, side, None), getattr(unit, side)
        steps, pitch = lattice_of(frame[axis].to_numpy(), given, least)
        if (off := np.abs(steps - steps.round()) > 0.2).any() or 0 < pitch < least:
            line = frame.index[off.argmax()]
            raise InputError(
                f"{name}, line {line}: {axis} = {frame[axis][line]:.10g} is not on a lattice of "
                f"pitch {pitch:g} that holds the unit. Correct it, `unit` or `spacing`; "
                "for scattered places, use `layout: points`."
            )
        numbers[key] = steps.round() - steps.round().min() + 1
        pitches.append(pitch or least or 1.0)
    record.detected(f"The coordinates lie on a lattice of {pitches[0]:g} × {pitches[1]:g}.")
    return pd.DataFrame(numbers, frame.index).assign(value=frame["value"]), Rectangle(*pitches)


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
    worst = int((spread / (spread.median() + 1)).max(axis=1).argmax())
    line, (row, col) = places.index[worst], places.iloc[worst]
    raise InputError(
        f"{name}, line {line}: row {row:.0f}, col {col:.0f} makes a "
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
    if (place := separating_column(units[["row", "col"]], lines.table)) is not None:
        header, label = lines.table.headers[place], lines.table.sheet.text[place][same[0]]
        mend = (
            f"The column '{header}' tells them apart: add `where: {{{header}: {label}}}`, or "
            f"`split_by: {header}` to analyse each."
        )
    raise InputError(
        f"{lines.name} has {len(same)} values for row {row:.0f}, col {col:.0f} "
        f"(lines {listed}). {mend}"
    )


def separating_column(places: pd.DataFrame, table: Table) -> int | None:
    """The first column of a few labels within each of which no place repeats."""
    text = table.sheet.text.loc[places.index]
    for column, header in enumerate(table.headers):
        few = header and text[column].nunique() <= np.sqrt(len(places))
        if few and not places.assign(label=text[column]).duplicated().any():
            return column
    return None
