"""The land on which a crop grew, by the combine's records."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.affinity import translate

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.room import runs_of
from fairfield.shared.domains.shapes import Shape
from fairfield.yield_maps.cleaning import outermost
from fairfield.yield_maps.season import YieldMapSeason

_CELLS_A_SWATH, _MOST_CELLS = 4, 4_000_000
# Land further than so many swaths from any crop has none. One pass that was not logged is nearer.
_BARE = 1.25
# A yield below this share of the median is no crop.
_NO_CROP = 0.05


def cropped_land(seasons: Sequence[YieldMapSeason], boundary: Shape | None) -> Shape:
    """Return the land that gave a yield in any season. Ponds and the like are holes in it."""
    width, crops, tips = seasons[-1].width, [], []
    for season in seasons:
        values, step = season.records["value"].to_numpy(), season.track.step if season.track else 0
        grew = values > _NO_CROP * np.nanmedian(values[values > 0])
        crops.append(season.places[grew])
        outer = outermost(crops[-1], width)
        corners = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])[:, None] / 2
        reach = (corners.real * step + 1j * corners.imag * width) * season.directions[grew][outer]
        tips.append((crops[-1][outer] @ [1, 1j] + reach).ravel())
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
    reach = max(_BARE * width, by_chance)
    # The margin lets bare land at the field's edge be as wide as any other.
    margin = math.ceil(2 * reach / cell)
    corner = corner - margin * cell
    empty = np.ones((sides / cell).astype(int)[::-1] + 2 * margin + 1, bool)
    col, row = ((crop - corner) / cell).astype(int).T
    within = (row >= 0) & (row < empty.shape[0]) & (col >= 0) & (col < empty.shape[1])
    empty[row[within], col[within]] = False
    row, start, stop = runs_of(_far_from_any(~empty, reach / cell + 0.5))
    far = shapely.union_all(shapely.box(start, row, stop, row + 1)).simplify(1)
    far = shapely.transform(far, lambda xy: corner + cell * xy)
    bare = far.buffer(reach - width / 2, quad_segs=3)
    # Along the field's own edge, a sliver is only the error of the cells.
    wide = bare.intersection(field).buffer(-width / 4, quad_segs=2)
    return bare.intersection(wide.buffer(2 * reach, quad_segs=2))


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
