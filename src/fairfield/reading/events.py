"""Mapped individuals: checking them against their extent."""

import pandas as pd

from fairfield import limits
from fairfield.config.base import Place
from fairfield.errors import InputError
from fairfield.geometry import Rectangle
from fairfield.grids.quadrats import quadrat_of, quadrats_in
from fairfield.reading.long_table import Lines
from fairfield.reading.record import Record


def mapped_events(
    lines: Lines, origin: Place, extent: Rectangle, unit: Rectangle, record: Record
) -> pd.DataFrame:
    """The events' x and y from the corner of the extent, in order."""
    cols, rows = quadrats_in(extent, unit)
    if cols * rows > limits.GRID_CELLS:
        raise InputError(
            f"`extent` and `unit` make {cols:,} × {rows:,} quadrats, over the limit of "
            f"{limits.GRID_CELLS:,}. Use a larger unit."
        )
    events = lines.frame[["x", "y"]] - [origin.x, origin.y]
    share = events / [extent.width, extent.height]
    if (outside := ((share < -1e-9) | (share > 1 + 1e-9)).any(axis=1)).any():
        line = outside.idxmax()
        raise InputError(
            f"{lines.name}, line {line}: the event at {lines.frame.x[line]:.10g}, "
            f"{lines.frame.y[line]:.10g} is one of {outside.sum():,} outside the `extent`, which "
            f"starts at {origin.x:g}, {origin.y:g}. Correct `extent`, or give its corner as "
            "`origin: {x: …, y: …}`."
        )
    if (beyond := quadrat_of(events, extent, unit) < 0).any():
        record.left_out(events.index[beyond], "beyond the last whole quadrat")
        record.warn(f"{beyond.sum():,} events lie beyond the last whole quadrat, and are left out.")
    record.detected(f"{len(events):,} events, counted into {cols} × {rows} quadrats.")
    return events.sort_values(["y", "x"], ignore_index=True)
