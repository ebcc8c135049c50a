"""Mapped individuals, counted into quadrats."""

import pandas as pd

from fairfield import limits
from fairfield.errors import InputError
from fairfield.georeference import Georeference
from fairfield.grids.quadrats import densities, quadrat_of, quadrats_in
from fairfield.grids.units import units_of
from fairfield.keys import Place
from fairfield.reading.degrees import in_lengths
from fairfield.reading.layout import TABLE_KEYS, Layout, Placed, require_columns, require_unit
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.record import Record
from fairfield.reading.source import Source


def validate(source: Source) -> None:
    require_columns(source, "x", "y", optional=("weight",))
    if source.extent is None and source.boundary is None:
        raise ValueError("events need the `extent` or the `boundary` that was searched.")
    require_unit(source)


def place(lines: Lines, source: Source, record: Record) -> Placed:
    assert source.extent is not None
    origin, extent, unit = source.origin or Place(), source.extent.rectangle, source.support
    cols, rows = quadrats_in(extent, unit)
    if cols * rows > limits.GRID_CELLS:
        raise InputError(
            f"`extent` and `unit` make {cols:,} × {rows:,} quadrats, over the limit of "
            f"{limits.GRID_CELLS:,}. Use a larger unit."
        )
    events = in_lengths(lines.frame, source, lines.name, record)[0][["x", "y"]] - [
        origin.x,
        origin.y,
    ]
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
    if source.columns.weight:
        events["weight"] = _weights(lines, source.columns.weight)
    events = events.sort_values(["y", "x", *events.columns[2:]], ignore_index=True)
    grid = densities(events, extent, unit)
    where = Georeference(origin.x, origin.y)
    name = f"{source.columns.weight} per unit of area" if source.columns.weight else "density"
    return Placed(
        units_of(grid, unit), unit, unit, grid, events, value_name=name, georeference=where
    )


def _weights(lines: Lines, header: str) -> pd.Series:
    weights = lines.frame.weight
    if (unfit := ~(weights >= 0)).any():
        raise InputError(
            f"{lines.name}, line {unfit.idxmax()} has no '{header}' of 0 or more. Fill it in: a "
            "stem that is left out would lower the total."
        )
    return weights


LAYOUT = Layout(TABLE_KEYS | {"origin"}, validate, read_lines, place)
