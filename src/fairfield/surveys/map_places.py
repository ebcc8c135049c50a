"""The places that a map is kriged at: square cells, or those that the user lists."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.surveys.area import Area

_USUAL_CELLS = 10_000


@dataclass(frozen=True)
class MapPlaces:
    """The ``places`` in the samples' x and y, and as they are ``listed`` in the data's own.

    Cells have a ``resolution``. Of the user's own places, some may lie ``outside`` the area.
    """

    places: Floats
    listed: pd.DataFrame
    georeference: Georeference
    resolution: float = math.nan
    outside: int = 0

    def only(self, cells: pd.DataFrame) -> "MapPlaces":
        """Keep those ``cells`` that have covariates, and take these on. With none, keep all."""
        if cells.empty:
            return self
        own, kept = (
            pd.MultiIndex.from_frame(each[["row", "col"]]) for each in (self.listed, cells)
        )
        return replace(self, places=self.places[own.get_indexer(kept)], listed=cells)


def cells_over(shape: Shape, where: Georeference, resolution: float | None = None) -> MapPlaces:
    """Return square cells over an area."""
    area = Area(shape)
    resolution = _checked_resolution(area, resolution)
    cells = _cells_of(area, resolution)
    x, y = where.to_data(cells.x, cells.y)
    return MapPlaces(cells[["x", "y"]].to_numpy(), cells.assign(x=x, y=y), where, resolution)


def listed_in(shape: Shape, where: Georeference, listed: pd.DataFrame, file: str) -> MapPlaces:
    """Return the places that a file lists, or refuse one that is far from the area."""
    area, places = Area(shape), np.column_stack(where.from_data(listed.x, listed.y))
    far = ~(np.hypot(*(places - area.corner).T) < 10 * area.bounds.diagonal)
    if far.any():
        x, y = listed[["x", "y"]].to_numpy()[far.argmax()]
        raise InputError(
            f"{file} (`kriging.at`) has a place far from the samples: {x:.10g}, {y:.10g}. Correct "
            "it, and give all places in the coordinates of the data."
        )
    outside = int((~shapely.intersects_xy(shape, *places.T)).sum())
    return MapPlaces(places, listed, where, outside=outside)


def _checked_resolution(area: Area, asked: float | None) -> float:
    """Return the side of a cell: that asked for, or a round one that gives 10,000 or more."""
    width, height = area.bounds.width, area.bounds.height
    finest = _finest(width, height)
    if asked is None:
        side = min(math.sqrt(area.size / _USUAL_CELLS), width, height)
        power = 10.0 ** math.floor(math.log10(side))
        return max(power * max(k for k in (1, 2, 2.5, 5) if k <= side / power + 1e-9), finest)
    if np.ceil(width / asked - 1e-9) * np.ceil(height / asked - 1e-9) > limits.MAP_CELLS:
        raise InputError(
            f"`kriging.resolution: {asked:g}` gives over {limits.MAP_CELLS:,} cells, the limit, on "
            f"an area that spans {width:.4g} × {height:.4g}. Give {finest:g} or more."
        )
    return asked


def _finest(width: float, height: float) -> float:
    """Return a side, of two digits, at which (width / side + 1)(height / side + 1) cells fit."""
    half, most = (width + height) / 2, limits.MAP_CELLS - 1
    side = (half + math.sqrt(half**2 + most * width * height)) / most
    digits = 1 - math.floor(math.log10(side))
    return round(math.ceil(side * 10.0**digits) / 10.0**digits, digits)


def _cells_of(area: Area, resolution: float) -> pd.DataFrame:
    """Return x, y, row and col of the cells whose centres lie in the area, from its lower left."""
    row, col = np.nonzero(area.inside(Rectangle(resolution, resolution)))
    if not len(row):
        raise InputError(
            f"at `kriging.resolution: {resolution:g}` no cell has its centre in the area, which "
            f"spans {area.bounds.width:.4g} × {area.bounds.height:.4g}. Give a smaller one."
        )
    x, y = area.corner[:, None] + (np.array([col, row]) + 0.5) * resolution
    return pd.DataFrame({"x": x, "y": y, "row": row, "col": col})
