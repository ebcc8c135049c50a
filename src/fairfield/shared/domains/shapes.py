"""Polygons: from rings and back, the cells that they cover, and one that follows some points."""

import math
import re
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.survey_lines import gap_between_lines
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle

Shape = Any
_MAX_POINTS = 5000
# An outline cuts into any gap between points that is wider than this many mean spacings.
_WIDEST_GAP = 3.5
# The ends of two lines are this many gaps apart, where the edge meets them at 30°.
_BETWEEN_ENDS = 2


def shape_of(rings: Sequence[Floats], name: str) -> Shape:
    """Return the area within some rings. One that lies inside another is a hole in it."""
    polygons = [
        _polygon(ring, f"{name}, ring {k}" if len(rings) > 1 else name)
        for k, ring in enumerate(rings, 1)
    ]
    tree = shapely.STRtree(polygons)
    for one, other in zip(*tree.query(polygons, "overlaps"), strict=True):
        x, y = shapely.get_coordinates(polygons[one].exterior & polygons[other].exterior)[0]
        raise InputError(
            f"{name}: rings {one + 1} and {other + 1} cross at {x:.10g}, {y:.10g}. A hole must lie "
            "inside its ring, and parts must lie apart."
        )
    depth = np.bincount(tree.query(polygons, "within")[0], minlength=len(polygons))
    return nested(np.array(polygons), depth)


def nested(polygons: np.ndarray, depth: np.ndarray) -> Shape:
    """Combine polygons by ``depth``: each level is a hole in the one before, or an island."""
    layers = [shapely.union_all(polygons[depth == k]) for k in np.unique(depth)]
    return reduce(shapely.symmetric_difference, layers)


def _polygon(ring: Floats, name: str) -> Shape:
    if len(np.unique(ring, axis=0)) < 3 or not shapely.multipoints(ring).convex_hull.area:
        raise InputError(f"{name} has no area. Give three or more corners that are not in line.")
    polygon = shapely.Polygon(ring)
    if not polygon.is_valid:
        x, y = map(float, re.findall(r"[-+.\de]+(?=[ \]])", shapely.is_valid_reason(polygon))[-2:])
        nearest = np.hypot(*(ring - [x, y]).T).argmin() + 1
        raise InputError(
            f"{name} crosses itself at {x:.10g}, {y:.10g}, near corner {nearest}. List the corners "
            "in order around the area."
        )
    return polygon


def rings_of(shape: Shape) -> list[Floats]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]


def ring_table(shape: Shape | None) -> pd.DataFrame:
    """Tabulate the corners. The first ring of a part is its outside, and the others are holes."""
    rings, part = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return pd.DataFrame(
        {"part": part[ring] + 1, "ring": ring + 1, "x": corners[:, 0], "y": corners[:, 1]}
    )


def shape_from(table: pd.DataFrame) -> Shape:
    rings = shapely.linearrings(table.x, table.y, indices=table.ring - 1)
    parts = table.drop_duplicates("ring").part - 1
    return shapely.multipolygons(shapely.polygons(rings, indices=parts))


def edges_of(shape: Shape) -> Floats:
    """Return the edges of a shape, by [(start, end), edge, (x, y)]."""
    return np.concatenate([np.array([ring[:-1], ring[1:]]) for ring in rings_of(shape)], axis=1)


def centres_inside(
    edges: Floats, corner: Sequence[float], step: Rectangle, counts: tuple[int, int]
) -> Mask:
    """Mark, by [row, col], the cells whose centres lie inside, by counting edges to their left."""
    cols, rows = counts
    start, end = (edges - corner) / [step.width, step.height] - 0.5
    low, high = np.sort(np.ceil([start[:, 1], end[:, 1]]).clip(0, rows).astype(int), axis=0)
    crossed = high - low
    edge = np.repeat(np.arange(len(start)), crossed)
    row = low[edge] + np.arange(len(edge)) - (np.cumsum(crossed) - crossed)[edge]
    (x, y), (run, rise) = start[edge].T, (end - start)[edge].T
    turns = np.zeros((rows, cols + 1), bool)
    np.logical_xor.at(
        turns, (row, np.ceil(x + (row - y) * run / rise).clip(0, cols).astype(int)), True
    )
    return np.logical_xor.accumulate(turns, axis=1)[:, :cols]


def outline_of(places: Floats, widened: bool = True) -> Shape | None:
    """Return a concave hull, widened by half the usual gap; or None for points in line.

    One that is ``widened`` also spans the gaps between lines of points.
    """
    some = np.unique(places[:: math.ceil(len(places) / _MAX_POINTS)], axis=0)
    points = shapely.multipoints(some)
    if points.convex_hull.area <= 1e-6 * points.convex_hull.length**2:
        return None
    spacing = math.sqrt(points.convex_hull.area / len(some))
    edges = shapely.length(shapely.get_parts(shapely.delaunay_triangles(points, only_edges=True)))
    gap = gap_between_lines(some, spacing) if widened else 0.0
    widest = max(_WIDEST_GAP * spacing, _BETWEEN_ENDS * gap)
    ratio = (widest - edges.min()) / (np.ptp(edges) or 1.0)
    hull = shapely.concave_hull(points, float(np.clip(ratio, 0, 1)))
    share = hull.area / len(some)
    step = share / gap if gap else math.sqrt(share)
    return hull.buffer(step / 2, quad_segs=2) if widened else hull
