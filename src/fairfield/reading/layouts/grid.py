"""A line for each unit of a grid, with its row and column or its coordinates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.keys.table import LABELS, OF_A_HARVEST, TableKeys
from fairfield.preparation.strays import without_strays
from fairfield.reading.coordinates import in_lengths
from fairfield.reading.lattice import lattice_of, refuse_duplicates, refuse_fractions, refuse_sparse
from fairfield.reading.layout import (
    GRID_KEYS,
    TABLE_KEYS,
    FileLayout,
    require_columns,
    require_unit,
)
from fairfield.reading.parse.covariates import read_with_covariates
from fairfield.reading.parse.long_table import Lines
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.units import centres
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record


def validate(source: Source) -> None:
    if source.field_book:
        return _validate_harvest(source)
    if source.numbering and not source.columns.plot:
        raise KeyedError(
            "this key needs `columns: {plot: HEADER, …}`. Add that, or remove it.", "numbering"
        )
    if source.columns.treatment and source.has_file:
        return _validate_trial(source)
    require_places(source)


def require_places(source: Source) -> None:
    """Refuse a source that does not give the place and the size of each unit."""
    if source.columns.plot and source.numbering is None:
        raise KeyedError(
            "say how the plot numbers run, since that is never guessed: `numbering: straight` if "
            "each row starts from the same side, or `numbering: serpentine` if they turn.",
            "numbering",
        )
    keys = source.position_keys or ("row", "col")
    require_columns(source, *keys, "value", optional=(*LABELS, "covariates", "trial"))
    require_unit(source, may_be_a_point=keys == ("x", "y"))


def _validate_trial(source: Source) -> None:
    """Check a table with treatments, which as a harvest needs neither places nor a unit."""
    keys = source.position_keys
    if keys == ("row", "col") and not (source.columns.row and source.columns.col):
        problem = "give both `row` and `col`. A comparison may have neither, and take one as its"
        raise KeyedError(f"{problem} `block`.", "columns")
    optional = (*LABELS, "covariates", "site", "year", "trial", *["plot"] * ("plot" not in keys))
    require_columns(source, *keys, "value", optional=(*optional, *OF_A_HARVEST))
    if keys and (source.unit or keys == ("x", "y")):
        return require_unit(source, may_be_a_point=keys == ("x", "y"))
    for key in sorted(source.changed & GRID_KEYS):
        problem = "this key needs the plots' `row` and `col`, and their `unit`."
        raise KeyedError(f"{problem} Add those, or remove it.", key)


def _validate_harvest(source: TableKeys) -> None:
    problem = "the field book already gives this. Remove the key."
    for key in sorted(source.columns.changed - {"value", "plot", "covariates", *OF_A_HARVEST}):
        raise KeyedError(problem, "columns", key)
    for key in sorted(source.changed & {"numbering", "boundary", "extent", "spacing"}):
        raise KeyedError(problem, key)
    if not source.value_columns:
        raise KeyedError("name the trait to analyse: `columns: {value: HEADER}`.", "columns")


def place(lines: Lines, source: Source, record: Record) -> Placed:
    frame, where, length_unit = in_lengths(lines.frame, lines.crs, source, lines.name, record)
    keys = ["x", "y"] if "x" in frame else ["row", "col"]
    frame, step = frame.dropna(subset=keys), source.pitch
    coordinates = frame[["x", "y"]] if "x" in frame else None
    if "x" in frame and len(frame):
        spacing = source.spacing.rectangle if source.spacing else None
        frame, step = _on_lattice(frame, source.support, spacing, lines.name, record)
    frame = frame.rename(columns={"x": "col", "y": "row"})
    refuse_fractions(frame, lines.name)
    known = frame.dropna(subset="value")
    refuse_sparse(known, lines.name)
    refuse_duplicates(known, lines)
    record.left_out(lines.frame.index.difference(known.index), "no value")
    known = known[
        without_strays(known[["row", "col"]], lines.frame[keys], source.strays, lines.name, record)
    ]
    known = known.astype({"row": "int64", "col": "int64"})
    strides = []
    for key in ("col", "row"):
        known[key], stride = _closed_up(known[key], key, record)
        strides.append(stride)
    step = step.times(*strides)
    if coordinates is not None and len(known):
        x, y = centres(known.col - known.col.min(), known.row - known.row.min(), step)
        left, bottom = (coordinates.x - x).median(), (coordinates.y - y).median()
        where = where.moved(left, bottom)
    return replace(
        Placed.on_grid(known, source.support, step), georeference=where, length_unit=length_unit
    )


def _closed_up(numbers: pd.Series, key: str, record: Record) -> tuple[pd.Series, int]:
    """Renumber rows or columns that go in steps of more than 1, and return that step too."""
    every = int(np.gcd.reduce(numbers - numbers.min())) if len(numbers) else 0
    if every <= 1:
        return numbers, 1
    record.warn(
        f"The {key} numbers go in steps of {every}, so the units are taken to lie {every} "
        "pitches apart. If the numbers are coordinates, use the `columns` x and y."
    )
    return (numbers - numbers.min()) // every + 1, every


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
    return frame.drop(columns=["x", "y"]).assign(**numbers), Rectangle(*pitches)


LAYOUT = FileLayout(
    TABLE_KEYS | {"spacing", "numbering", "strays", "field_book"},
    validate,
    read_with_covariates,
    place,
)
