"""The square cells of a kriged map."""

import math

import numpy as np
import pandas as pd

from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.surveys.area import Area

_USUAL_CELLS = 10_000


def checked_resolution(area: Area, asked: float | None) -> float:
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


def cells_of(area: Area, resolution: float) -> pd.DataFrame:
    """Return x, y, row and col of the cells whose centres lie in the area, from its lower left."""
    row, col = np.nonzero(area.inside(Rectangle(resolution, resolution)))
    if not len(row):
        raise InputError(
            f"at `kriging.resolution: {resolution:g}` no cell has its centre in the area, which "
            f"spans {area.bounds.width:.4g} × {area.bounds.height:.4g}. Give a smaller one."
        )
    x, y = area.corner[:, None] + (np.array([col, row]) + 0.5) * resolution
    return pd.DataFrame({"x": x, "y": y, "row": row, "col": col})
