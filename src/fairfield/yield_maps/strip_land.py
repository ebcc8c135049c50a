"""The land that strips can use: where a crop grew, inside the headlands, on straight passes."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import binary_closing, uniform_filter1d
from shapely.affinity import translate

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.room import runs_of
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import centres
from fairfield.yield_maps.cleaning import outermost
from fairfield.yield_maps.parts import Parts
from fairfield.yield_maps.passes import CLOSELY, ROUGHLY, following, off_course, phase_of
from fairfield.yield_maps.season import YieldMapSeason

_CELLS_A_SWATH, _MOST_CELLS = 4, 4_000_000
# Land further than this many swaths from any crop has none. One pass that was not logged is nearer.
_BARE = 1.25
# A yield below this share of the median is no crop.
_NO_CROP = 0.05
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


def cropped_land(seasons: Sequence[YieldMapSeason], boundary: Shape | None) -> Shape:
    """Return the land that gave a yield in any season. Ponds and the like are holes in it."""
    width, crops, tips = seasons[-1].width, [], []
    for season in seasons:
        values, step = season.records["value"].to_numpy(), season.track.step if season.track else 0
        grew = values > _NO_CROP * np.nanmedian(values[values > 0])
        crops.append(season.places[grew])
        outer = outermost(crops[-1], width)
        corners = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])[:, None] / 2
        distance = (corners.real * step + 1j * corners.imag * width) * season.directions[grew][
            outer
        ]
        tips.append((crops[-1][outer] @ [1, 1j] + distance).ravel())
    around = np.concatenate(tips)
    field = boundary or shapely.multipoints(np.column_stack([around.real, around.imag])).convex_hull
    bare = _lengthened(_bare_land(field, np.vstack(crops), width), seasons[-1])
    parts = shapely.get_parts(field.difference(bare))
    return shapely.multipolygons(parts[shapely.area(parts) > width**2 / 4])


def without_holes(land: Shape) -> Shape:
    return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(land))))


def _lengthened(bare: Shape, season: YieldMapSeason) -> Shape:
    """Stretch bare land along the passes, where the crop ends half a step from the last record."""
    usual = np.exp(0.5j * np.angle(np.square(season.directions).sum()))
    shift = usual * max(season.width - season.track.step, 0) / 2 if season.track else 0j
    return shapely.union_all([translate(bare, s.real, s.imag) for s in (shift, 0j, -shift)])


def _bare_land(field: Shape, crop: Floats, width: float) -> Shape:
    corner, sides = np.array(field.bounds[:2]), np.diff(np.reshape(field.bounds, (2, 2)), axis=0)[0]
    cell = max(width / _CELLS_A_SWATH, math.sqrt(sides.prod() / _MOST_CELLS))
    # A map that was thinned has gaps by chance, and only a wider one is bare.
    by_chance = math.sqrt(math.log(100 * len(crop)) * field.area / len(crop) / math.pi)
    distance = max(_BARE * width, by_chance)
    # The margin lets bare land at the field's edge be as wide as any other.
    margin = math.ceil(2 * distance / cell)
    corner = corner - margin * cell
    empty = np.ones((sides / cell).astype(int)[::-1] + 2 * margin + 1, bool)
    col, row = ((crop - corner) / cell).astype(int).T
    within = (row >= 0) & (row < empty.shape[0]) & (col >= 0) & (col < empty.shape[1])
    empty[row[within], col[within]] = False
    row, start, stop = runs_of(_far_from_any(~empty, distance / cell + 0.5))
    far = shapely.union_all(shapely.box(start, row, stop, row + 1)).simplify(1)
    far = shapely.transform(far, lambda xy: corner + cell * xy)
    bare = far.buffer(distance - width / 2, quad_segs=3)
    # Along the field's own edge, a sliver is only the error of the cells.
    wide = bare.intersection(field).buffer(-width / 4, quad_segs=2)
    return bare.intersection(wide.buffer(2 * distance, quad_segs=2))


def _far_from_any(taken: Mask, radius: float) -> Mask:
    """Mark the cells with no ``taken`` one within a radius. A distance transform is slower.

    >>> _far_from_any(np.array([[True, False, False], [False, False, False]]), 1.2).astype(int)
    array([[0, 0, 1],
           [0, 1, 1]])
    """
    near, widened, width = np.zeros_like(taken), taken.copy(), 0
    # The disc is built row by row from its top, where it is narrowest.
    for up in range(min(int(radius), len(taken) - 1), -1, -1):
        while width < int(math.sqrt(radius**2 - up**2)):
            width += 1
            widened[:, width:] |= taken[:, :-width]
            widened[:, :-width] |= taken[:, width:]
        near[up:] |= widened[: len(taken) - up]
        near[: len(taken) - up] |= widened[up:]
    return ~near
