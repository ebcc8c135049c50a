"""The land that samples on several supports cover together."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fairfield.preparation.extent import around_grid, around_points
from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape, ring_table
from fairfield.shared.domains.table import area_from, run_table
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT
from fairfield.shared.grids.units import as_grid
from fairfield.shared.placed import Placed, SampleSet
from fairfield.shared.record import Record

# Gaps between polygons are closed up to twice this share of a usual polygon's side.
_SLIVER = 0.02
_PLAIN_CORNERS = 5000
# Polygons that fill less of their convex hull than this may be samples of a wider area.
_SPARSE = 0.25


def cover_of_grid(placed: Placed) -> Shape | None:
    """Return the area of a grid's units, or None if they are scattered."""
    if placed.step is None:
        return None
    grid = as_grid(placed.units) if placed.grid is None else placed.grid
    field = Field("grid", placed.unit, placed.step, POINT)
    field, inside = around_grid(field, grid, None, False, Record())
    return area_from(field, run_table(inside), ring_table(None))


def cover_of(sets: Sequence[SampleSet], field: Field, record: Record) -> Shape | None:
    """Return the union of all polygons and grids, and of the land around any points outside them.

    Return None where there are only points.
    """
    covers = [own.cover for own in sets if own.cover]
    points = [pd.DataFrame(columns=["x", "y"], dtype=float)]
    for own in sets:
        if "outline" in (units := own.placed.units):
            covers.append(_without_slivers(shapely.from_wkt(units.outline.to_numpy(object))))
        elif not own.cover:
            points.append(units[["x", "y"]])
    if not covers:
        return None
    cover, places = shapely.union_all(covers), pd.concat(points).drop_duplicates()
    shapely.prepare(cover)
    if len(loose := places[~shapely.intersects_xy(cover, places.x, places.y)]):
        cover = cover | _around(loose, field, math.sqrt(cover.area / len(places)), cover)
    record.detected("With no `boundary`, the area is what the polygons and the samples cover.")
    if (share := cover.area / cover.convex_hull.area) < _SPARSE:
        record.warn(
            f"With no `boundary`, the area is only what the samples cover: {share:.1%} of the land "
            "between them. To include that land, give a `boundary`."
        )
    return cover


def outer_places(sets: Sequence[SampleSet]) -> pd.DataFrame:
    """Return the places of all cores, and the corners of any units larger than the first set's."""
    first, places = sets[0].placed.unit, []
    for own in sets:
        unit = own.placed.unit
        beyond = np.maximum([unit.width - first.width, unit.height - first.height], 0) / 2
        corners = np.unique(beyond * [[-1, -1], [-1, 1], [1, -1], [1, 1]], axis=0)
        places += [own.placed.units[["x", "y"]].astype(float) + corner for corner in corners]
    return pd.concat(places).drop_duplicates()


def _without_slivers(polygons: np.ndarray) -> Shape:
    reach = _SLIVER * math.sqrt(np.median(shapely.area(polygons)))
    union = shapely.union_all(polygons)
    intricate = shapely.get_num_coordinates(union) > _PLAIN_CORNERS
    union = union.simplify(reach / 4) if intricate else union
    return union.buffer(reach, join_style="mitre").buffer(-reach, join_style="mitre")


def _around(loose: pd.DataFrame, field: Field, spacing: float, cover: Shape) -> Shape:
    """Return a square about each point outside a cover, and their own area if they are many."""
    half = max(min(spacing, math.sqrt(cover.area) / 10), field.unit.diagonal) / 2
    squares = shapely.union_all(
        shapely.box(*(loose.to_numpy() - half).T, *(loose.to_numpy() + half).T)
    )
    if len(loose) < limits.MIN_OBSERVATIONS:
        return squares
    own = replace(field, unit=POINT, step=POINT, extent=POINT, observations=len(loose))
    own, shape = around_points(own, loose, None, Record())
    land = area_from(own, run_table(None), ring_table(shape))
    shapely.prepare(land)
    return land if shapely.intersects_xy(land, loose.x, loose.y).all() else land | squares
