"""Observations with their places, as they are handed from reading to the analyses."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import centres
from fairfield.shared.transforms import Transform
from fairfield.shared.words import counted


class Book(NamedTuple):
    """A field book: its ``plots`` by id, with row, col and the labels.

    The plots lie ``step`` apart. Strips have ``outlines``, as polygons. The copy for the Field
    Book app has no lengths, and so no ``unit`` or ``step``.
    """

    name: str
    plots: pd.DataFrame
    unit: Rectangle | None
    step: Rectangle | None
    outlines: np.ndarray | None = None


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
    georeference: Georeference = field(default_factory=Georeference)
    located: bool = True

    @property
    def corners(self) -> Floats:
        """The lower left and the upper right corner of the rectangle around the units."""
        places = self.units[["x", "y"]].to_numpy(float)
        if "outline" in self.units:
            drawn = shapely.from_wkt(self.units.outline.to_numpy(object, na_value=None))
            places = np.vstack([places, shapely.total_bounds(drawn).reshape(2, 2)])
        return np.array([places.min(axis=0), places.max(axis=0)])

    def labelled_as(self, other: "Placed") -> "Placed":
        """Return these units, with the other's name for the values and its units of measure."""
        labels = ("length_unit", "value_name", "value_unit")
        return replace(self, **{key: getattr(other, key) for key in labels})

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
        order = (["season"] if "season" in cells else []) + ["row", "col"]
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
    def unlocated(cls, plots: pd.DataFrame, unit: Rectangle, first: list[str]) -> "Placed":
        """List plots whose distances are unknown, with these columns ``first`` after x and y."""
        units, first = plots.assign(x=math.nan, y=math.nan), ["x", "y", *first]
        return cls(units[[*first, *units.columns.drop(first)]], unit, located=False)


class SampleSet(NamedTuple):
    """The samples of one file, in the frame that all files share. Only a grid has a ``cover``."""

    name: str
    placed: Placed
    measurement_error: float | None = None
    cover: Shape | None = None


def place_of(units: pd.DataFrame) -> str:
    """Word the place of the first of some units, for a message."""
    keys = ("row", "col") if "row" in units else ("x", "y")
    return ", ".join(f"{key} {units[key].iloc[0]:.8g}" for key in keys)


def check_transformable(
    values: pd.Series, transform: Transform, name: str, units: pd.DataFrame | None = None
) -> None:
    """Refuse values that have no logarithm or root. They are by line, or else of ``units``."""
    if not (unfit := transform.cannot_take(values)).any():
        return
    first = f"line {unfit.idxmax()}" if units is None else place_of(units[unfit])
    raise InputError(
        f"{name} has {counted(unfit.sum(), 'value')} {transform.impossible}, first at {first}. "
        f"Such values have no {transform.result}. Remove `transform: {transform.name}`; only if "
        "they are no measurements, list them under `missing`."
    )
