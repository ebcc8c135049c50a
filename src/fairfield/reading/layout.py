"""The interface of a file layout, and the checks of keys that several layouts share."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfield.keys.area import AreaKeys
from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.reading.coordinates import LATITUDE, LONGITUDE
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record

TEXT_KEYS = frozenset({"sheet", "encoding", "delimiter", "decimal", "layer", "hidden_rows"})
TEXT_KEYS |= {"below_limit", "above_limit", "totals"}
TABLE_KEYS = TEXT_KEYS | {"columns", "where", "split_by", "coordinates", "crs"}
# Keys that mean nothing for plots that lie on no grid.
GRID_KEYS = frozenset({"spacing", "extent", "boundary", "trend", "strays", "coordinates", "crs"})


@dataclass(frozen=True)
class FileLayout:
    """One way in which a file arranges its observations.

    ``parse`` takes what was detected, and ``place`` takes what that returns. ``keys`` are those of
    a source that not every layout has; ``validate`` refuses bad ones. ``count`` makes units of
    mapped individuals, within any boundary.
    """

    keys: frozenset[str]
    validate: Callable[[Source], None]
    parse: Callable[[Any, Source, Record], Any]
    place: Callable[[Any, Source, Record], Placed]
    scattered: bool = False
    count: Callable[[Placed, Shape | None, Source, Record], Placed] | None = None


def require_columns(source: Source, *keys: str, optional: tuple[str, ...] = ()) -> None:
    given = {key for key, header in source.columns if header} - set(optional)
    given |= {"value"} if source.visit_columns else set()
    if unknown := given - {"row", "col", "x", "y", "value", *keys}:
        problem = f"layout {source.layout} takes no such column. Remove the key."
        raise KeyedError(problem, "columns", min(unknown))
    names = source.columns.x or "", source.columns.y or ""
    if re.fullmatch(LATITUDE, names[0]) and re.fullmatch(LONGITUDE, names[1]):
        problem = f"x is the longitude and y the latitude. Give `x: {names[1]}, y: {names[0]}`."
        raise KeyedError(problem, "columns", "x")
    # A GIS file has coordinates of its own.
    if source.has_file and given not in (set(keys), set(keys) - {"x", "y"}):
        example = ", ".join(f"{key}: HEADER" for key in keys)
        raise KeyedError(f"layout {source.layout} needs `columns: {{{example}}}`.", "columns")


def require_unit(source: AreaKeys, may_be_a_point: bool = False) -> None:
    if source.coordinates == "degrees" and not source.boundary:
        raise KeyedError("degrees are for points and rasters. Use `layout: points`.", "coordinates")
    if source.unit is None:
        raise ValueError("give the size of one unit, as in `unit: {x: 2.5, y: 3}`.")
    if source.unit.x == 0 and not (may_be_a_point or source.spacing):
        raise KeyedError("give sides above 0, or for points on a grid a `spacing`.", "unit")


def refuse_transformed_means(source: Source) -> None:
    if result := source.scale.result:
        raise KeyedError(
            f"the value of a polygon or a composite is a mean, and the {result} of a mean is not "
            f"the mean of the {result}s. Remove the key.",
            "transform",
        )


def off_grid(plots: pd.DataFrame, source: AreaKeys, name: str) -> Placed:
    """List plots whose distances are unknown, in an order that is not the file's own."""
    for key in sorted(source.changed & GRID_KEYS):
        raise InputError(
            f"`{key}` needs plots on one grid, and {name} does not give each plot a place of its "
            "own. Remove the key."
        )
    keys = ("replicate", "block", "row", "col", "treatment", "plot_id", "value")
    plots = plots.sort_values([key for key in keys if key in plots], ignore_index=True)
    return Placed.unlocated(plots, source.support, list(plots.filter(["value", "row", "col"])))
