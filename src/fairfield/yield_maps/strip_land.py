"""The land that strips can take: inside the headlands, where the passes follow the line."""

import math

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import binary_closing, uniform_filter1d

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import centres
from fairfield.yield_maps.parts import Parts
from fairfield.yield_maps.passes import CLOSELY, ROUGHLY, following, off_course, phase_of

_HEADLAND_SWATHS = 1.75
# Regular passes may lie this share of their width off their lines.
_OFF_THE_LINE = 0.2


def inside_the_headlands(field: Shape, swath: float) -> Shape:
    inner = field.buffer(-_HEADLAND_SWATHS * swath)
    shapely.prepare(inner)
    return inner


def strip_land(
    records: pd.DataFrame,
    headings: np.ndarray | None,
    parts: Parts,
    number: int,
    frame: Georeference,
    room: Shape,
    unit: Rectangle,
    shape: tuple[int, int],
    closely: bool,
) -> Mask:
    """Mark, by [row, col], the units of one part that lie in the ``room``, and along its passes.

    ``records`` are the part's own, in its ``frame``. A line that was found from them must be
    followed ``closely``. The user's own line will be, whatever was driven before.
    """
    x, y, passes = records.x.to_numpy(), records.y.to_numpy(), parts.passes[number]
    row, col = (y // unit.height).astype(int), (x // unit.width).astype(int)
    within = (row >= 0) & (row < shape[0]) & (col >= 0) & (col < shape[1])

    def sums(values: np.ndarray) -> np.ndarray:
        cell = (row * shape[1] + col)[within]
        return np.bincount(cell, values[within], math.prod(shape)).reshape(shape)

    along = following(frame, x, y, headings, ROUGHLY)
    votes = sums(along - 0.49)
    # A unit that a wobble turned, or that uneven passes missed, is like those around it.
    cut = votes != 0
    cut[:, 1:-1] |= cut[:, :-2] & cut[:, 2:]
    land = cut & binary_closing(np.pad(votes > 0, 1), np.ones((3, 3)))[1:-1, 1:-1]
    if closely and headings is not None:

        def usual(values: Floats) -> Floats:
            """Return the mean over each unit and the two before and after it."""
            total, count = (uniform_filter1d(sums(v), 5, axis=0) for v in (values * along, along))
            return total / count.clip(1e-9)

        land &= usual(np.abs(off_course(frame, y, headings))) < CLOSELY
        if passes.regular:
            across = passes.frame.from_data(records.east, records.north)[0]
            land &= usual(np.abs(phase_of(passes, across))) < _OFF_THE_LINE
    row, col = np.nonzero(land)
    x, y = centres(col, row, unit)
    shapely.prepare(room)
    for dx in np.linspace(-0.5, 0.5, 2 + int(unit.width / passes.width / 1.5)) * unit.width:
        for dy in (-unit.height / 2, unit.height / 2):
            places = np.column_stack(frame.to_data(x + dx, y + dy))
            inside = shapely.contains_xy(room, *places.T) & (parts.at(places) == number)
            land[row, col] &= inside & following(frame, x + dx, y + dy, None)
    return land
