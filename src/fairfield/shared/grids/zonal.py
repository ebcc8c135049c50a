"""Exact zonal means of pixels, for many small polygons at once.

By Green's theorem ∬ f dx dy = ∮ F dy, where F is the integral of f along x. Within a pixel F is
linear, so the work grows with a polygon's perimeter and not with its area.
"""

from typing import NamedTuple

import numpy as np
import shapely

from fairfield.shared.arrays import Floats, Integers


class PixelWeights(NamedTuple):
    """Terms of each ``shape``'s mean: the weight of a pixel, and of the row's sum ``before`` it."""

    shape: Integers
    row: Integers
    col: Integers
    own: Floats
    before: Floats

    def means(self, pixels: Floats, shapes: int) -> Floats:
        """Return each shape's mean of pixels by [row, col], which are 0 outside the raster."""
        values = pixels[self.row, self.col]
        terms = self.own * values
        if self.before.any():
            terms += self.before * (pixels.cumsum(axis=1)[self.row, self.col] - values)
        return np.asarray(np.bincount(self.shape, terms, shapes), float)


def pixel_weights(shapes: np.ndarray, width: int, height: int) -> PixelWeights:
    """Weigh the pixels for points and polygons whose x counts columns, and whose y counts rows.

    >>> shapes = np.array([shapely.box(0.5, 0, 2, 1), shapely.Point(0.2, 0.5)])
    >>> pixel_weights(shapes, 2, 1).means(np.array([[3.0, 6.0]]), 2).round(9).tolist()
    [5.0, 3.0]
    """
    located = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    is_point = shapely.get_dimensions(shapes) == 0
    points = _of_points(np.where(located & is_point, shapes, np.array(None)), width, height)
    areas = _of_polygons(np.where(located & ~is_point, shapes, np.array(None)), width, height)
    return PixelWeights._make(map(np.concatenate, zip(points, areas, strict=True)))


def _of_points(points: np.ndarray, width: int, height: int) -> PixelWeights:
    places, shape = shapely.get_coordinates(points, return_index=True)
    # A point on the raster's outer edge is inside, whatever the rounding.
    inside = ((places > -1e-6) & (places < np.add([width, height], 1e-6))).all(axis=1)
    col, row = (places[inside] + 1e-9).astype(int).clip(0, [width - 1, height - 1]).T
    return PixelWeights(shape[inside], row, col, np.ones(len(row)), np.zeros(len(row)))


def _of_polygons(polygons: np.ndarray, width: int, height: int) -> PixelWeights:
    start, step, shape = _edges(polygons)
    edge, begin, end = _cut_at_pixels(start, step, (width, height))
    x, y = (start[edge] + (begin + end)[:, None] / 2 * step[edge]).T
    weight = (end - begin) * step[edge, 1] / shapely.area(polygons)[shape[edge]]
    inside = (y >= 0) & (y < height)
    x, row, weight = x[inside].clip(0, width), y[inside].astype(int), weight[inside]
    col = np.minimum(x.astype(int), width - 1)
    return PixelWeights(shape[edge[inside]], row, col, weight * (x - col), weight)


def _edges(polygons: np.ndarray) -> tuple[Floats, Floats, Integers]:
    """Return the start, the step and the polygon of each edge that is not level, anticlockwise."""
    parts, polygon = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    step = np.diff(corners, axis=0)
    kept = (ring[:-1] == ring[1:]) & (step[:, 1] != 0)
    return corners[:-1][kept], step[kept], polygon[part[ring[:-1][kept]]]


def _cut_at_pixels(
    start: Floats, step: Floats, counts: tuple[int, int]
) -> tuple[Integers, Floats, Floats]:
    """Cut edges into pieces in one pixel. Return each piece's edge, and its ends from 0 to 1."""
    every = np.arange(len(start))
    edges, shares = [every, every], [np.zeros(len(start)), np.ones(len(start))]
    for axis, count in enumerate(counts):
        low, high = np.sort([start[:, axis], start[:, axis] + step[:, axis]], axis=0)
        first, last = np.clip([np.floor(low) + 1, np.ceil(high)], 0, count + 1).astype(int)
        crossed = np.maximum(last - first, 0)
        edge = np.repeat(every, crossed)
        line = first[edge] + np.arange(len(edge)) - (np.cumsum(crossed) - crossed)[edge]
        edges.append(edge)
        shares.append(((line - start[edge, axis]) / step[edge, axis]).clip(0, 1))
    edge, share = np.concatenate(edges), np.concatenate(shares)
    order = np.argsort(edge + share / 2, kind="stable")
    edge, share = edge[order], share[order]
    within = edge[:-1] == edge[1:]
    return edge[:-1][within], share[:-1][within], share[1:][within]
