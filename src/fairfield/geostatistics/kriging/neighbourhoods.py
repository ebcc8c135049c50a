"""Which samples each target is kriged from: the nearest of each source, or all about a polygon."""

import math
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from fairfield.geostatistics.kriging.neighbours import Neighbours
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers, Mask

_ALONG_AN_EDGE = 48
# A polygon is halved until each piece holds no more samples than this.
_MOST_INSIDE = 1000


class Neighbourhoods:
    """Neighbourhoods of about ``count`` samples, which are shared evenly among the sources."""

    def __init__(self, samples: Samples, count: int) -> None:
        self._supports, self._places = samples.supports, samples.supports.places
        sources = np.unique(samples.sources)
        self._members = [np.flatnonzero(samples.sources == source) for source in sources]
        self._count, self._each = count, math.ceil(count / len(sources))
        self._searches = [
            Neighbours(self._places[own], min(self._each, len(own))) for own in self._members
        ]

    def of(self, targets: Floats) -> Integers:
        """Return the samples by [target, neighbour].

        All targets within a sampled polygon have its own neighbours, so they average to its value.
        """
        if len(self._members) == 1 and not len(self._supports.shapes):
            return self._searches[0].of(targets)
        found = []
        for own, search in zip(self._members, self._searches, strict=True):
            drawn = self._supports.is_drawn[own[0]]
            found.append(own.take(search.of(self._anchors(targets) if drawn else targets)))
        return np.hstack(found)

    def of_the_others(self, samples: Integers) -> Integers:
        """Return the neighbours of some samples, less each itself; or else less the farthest."""
        near = self.of(self._places[samples])
        apart = np.square(self._places[near] - self._places[samples, None]).sum(axis=2)
        apart[near == samples[:, None]] = np.inf
        return near[np.arange(near.shape[1]) != apart.argmax(axis=1)[:, None]].reshape(
            len(near), -1
        )

    def are_too_large(self, targets: Supports) -> Mask:
        """Mark the drawn targets that the neighbourhood of their centre would not surround."""
        large = targets.is_drawn.copy()
        if large.any():
            bounds = shapely.bounds(targets.forms[targets.form_of[large]])
            radii = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T) / 2
            held = self._tree.query_ball_point(targets.places[large], radii, return_length=True)
            large[large] = held > max(self._count / 8, 1)
        return large

    def around(self, shape: shapely.Geometry) -> Integers:
        """Return the samples within a shape, and those nearest to places all along its edge."""
        edge = shapely.get_coordinates(shape)
        if shape.area:
            steps = np.arange(_ALONG_AN_EDGE) / _ALONG_AN_EDGE
            edge = shapely.get_coordinates(
                shapely.line_interpolate_point(shape.boundary, steps, normalized=True)
            )
        return np.union1d(self._inside(shape), self.of(edge))

    def pieces(self, shape: shapely.Geometry) -> list[shapely.Geometry]:
        """Cut a polygon that holds very many samples. What lies beyond all samples stays whole."""
        if len(self._inside(shape)) <= _MOST_INSIDE or not shape.area:
            return [shape]
        hull = shapely.multipoints(self._places).convex_hull
        within, beyond = _polygons_of(shape & hull), _polygons_of(shape - hull)
        if not within.area:
            return [shape]
        return [*self._halved(within), *([beyond] if beyond.area else [])]

    def _halved(self, shape: shapely.Geometry) -> list[shapely.Geometry]:
        left, bottom, right, top = shape.bounds
        inside = self._places[self._inside(shape)]
        if len(inside) <= _MOST_INSIDE or not np.ptp(inside, axis=0).any():
            return [shape]
        x, y = (left + right) / 2, (bottom + top) / 2
        halves = [(left, bottom, x, top), (x, bottom, right, top)]
        if right - left < top - bottom:
            halves = [(left, bottom, right, y), (left, y, right, top)]
        cut = (_polygons_of(shape & shapely.box(*half)) for half in halves)
        return [piece for own in cut for piece in self._halved(own)]

    def _inside(self, shape: shapely.Geometry) -> Integers:
        left, bottom, right, top = shape.bounds
        middle, reach = (
            ((left + right) / 2, (bottom + top) / 2),
            max(right - left, top - bottom) / 2,
        )
        near = np.array(self._tree.query_ball_point(middle, reach, np.inf), np.int64)
        return near[shapely.intersects_xy(shape, *self._places[near].T)]

    def _anchors(self, targets: Floats) -> Floats:
        """Move each target that lies in a sampled polygon to the centre of that polygon."""
        target, shape = self._shapes.query(shapely.points(targets), "intersects")
        anchors = targets.copy()
        anchors[target] = self._places[self._supports.is_drawn][shape]
        return anchors

    @cached_property
    def _shapes(self) -> shapely.STRtree:
        supports = self._supports
        return shapely.STRtree(supports.forms[supports.form_of[supports.is_drawn]])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._places)


def _polygons_of(shape: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shape)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
