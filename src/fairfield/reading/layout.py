"""The interface of a file layout, and the placed observations that it produces."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.reading.coordinates import LATITUDE, LONGITUDE
from fairfield.reading.field_book import Book
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import centres
from fairfield.shared.record import Record

TEXT_KEYS = frozenset({"sheet", "encoding", "delimiter", "decimal", "layer", "hidden_rows"})
TEXT_KEYS |= {"below_limit", "above_limit", "totals"}
TABLE_KEYS = TEXT_KEYS | {"columns", "where", "split_by", "coordinates", "crs"}
# Keys that mean nothing for plots that lie on no grid.
GRID_KEYS = frozenset({"spacing", "extent", "boundary", "trend", "strays", "coordinates", "crs"})


class Farm(NamedTuple):
    """A yield map's raw ``records``, and by [row, col] the ``land`` that strips can use.

    The field's ``edge`` is in the data's own coordinates, and has holes where no crop grew. The
    combine cuts a ``swath``, and the applicator has a ``boom``. A trial's map has no land or edge,
    but the ``coverage`` of each plot.
    """

    records: pd.DataFrame
    land: Mask | None = None
    edge: Shape | None = None
    swath: float = 0.0
    boom: float = 0.0
    coverage: pd.DataFrame | None = None


class Around(NamedTuple):
    """What goes with the data. The boundary and the guidance line are in the data's x and y."""

    shape: Shape | None = None
    guidance: Floats | None = None
    book: Book | None = None
    trial_map: Path | None = None
    compares: bool = False


@dataclass(frozen=True)
class Placed:
    """Observations with their places.

    ``units`` has x, y and value in a fixed order, and row and col on a grid. Scattered points have
    no ``step``. ``grid`` is the same values, where a layout has it at hand, and ``lines`` are those
    of the file that scattered points stand on. Plots that are not ``located`` have NaN as x and y.
    """

    units: pd.DataFrame
    unit: Rectangle
    step: Rectangle | None = None
    grid: Floats | None = None
    events: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"x": [], "y": []}))
    length_unit: str = ""
    value_name: str = ""
    value_unit: str = ""
    lines: pd.Index | None = None
    farm: Farm | None = None
    shortest_strip: float = 0.0
    georeference: Georeference = field(default_factory=Georeference)
    located: bool = True

    def keeping(self, kept: Mask) -> "Placed":
        """Keep some of the units. A grid then starts at the lowest row and column left."""
        units = self.units[kept].reset_index(drop=True)
        if self.step is None or units.empty:
            return replace(
                self, units=units, lines=None if self.lines is None else self.lines[kept]
            )
        dx, dy = units.x.min() - self.step.width / 2, units.y.min() - self.step.height / 2
        moved = units.assign(x=units.x - dx, y=units.y - dy)
        return replace(self, units=moved, grid=None, georeference=self.georeference.moved(dx, dy))

    @classmethod
    def on_grid(cls, cells: pd.DataFrame, unit: Rectangle, step: Rectangle) -> "Placed":
        """Place units on a grid, from the row, col and value of each, and any labels."""
        labels = [key for key in cells if key not in ("x", "y", "value", "row", "col")]
        order = ["season"] * ("season" in cells) + ["row", "col"]
        cells = cells.sort_values(order, ignore_index=True)
        x, y = centres(cells.col - cells.col.min(), cells.row - cells.row.min(), step)
        return cls(cells.assign(x=x, y=y)[["x", "y", "value", "row", "col", *labels]], unit, step)

    @classmethod
    def of_harvest(cls, plots: pd.DataFrame, book: Book) -> "Placed":
        """Place those of a field book's ``plots``, indexed by id, that have a value."""
        assert book.unit is not None and book.step is not None
        harvested = plots.dropna(subset="value").rename_axis("plot_id").reset_index()
        return cls.on_grid(harvested, book.unit, book.step)

    @classmethod
    def off_grid(cls, plots: pd.DataFrame, source: Source, name: str) -> "Placed":
        """List plots whose distances are unknown, in an order that is not the file's own."""
        for key in sorted(source.changed & GRID_KEYS):
            raise InputError(
                f"`{key}` needs plots on one grid, and {name} does not give each plot a place of "
                "its own. Remove the key."
            )
        keys = ("replicate", "block", "row", "col", "treatment", "plot_id", "value")
        plots = plots.sort_values([key for key in keys if key in plots], ignore_index=True)
        first = [key for key in ("x", "y", "value", "row", "col") if key in ("x", "y", *plots)]
        units = plots.assign(x=math.nan, y=math.nan)
        return cls(units[[*first, *units.columns.drop(first)]], source.support, located=False)


@dataclass(frozen=True)
class FileLayout:
    """One way in which a file arranges its observations.

    ``parse`` takes what was detected, and ``place`` takes what that returns. ``keys`` are those of
    a source that not every layout has; ``validate`` refuses bad ones. ``gather`` makes units of
    scattered records.
    """

    keys: frozenset[str]
    validate: Callable[[Source], None]
    parse: Callable[[Any, Source, Record], Any]
    place: Callable[[Any, Source, Record], Placed]
    scattered: bool = False
    gather: Callable[[Placed, Around, Source, Record], Placed] | None = None


def require_columns(source: Source, *keys: str, optional: tuple[str, ...] = ()) -> None:
    given = {key for key, header in source.columns if header} - set(optional)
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


def require_unit(source: Source, may_be_a_point: bool = False) -> None:
    if source.coordinates == "degrees" and not source.boundary:
        raise KeyedError("degrees are for points and rasters. Use `layout: points`.", "coordinates")
    if source.unit is None:
        raise ValueError("give the size of one unit, as in `unit: {x: 2.5, y: 3}`.")
    if source.unit.x == 0 and not (may_be_a_point or source.spacing):
        raise KeyedError("give sides above 0, or for points on a grid a `spacing`.", "unit")
