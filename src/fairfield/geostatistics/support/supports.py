"""Many supports, each at its place: points, rectangles, polygons and composites of points."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np
import shapely

from fairfield.geostatistics.support.parts import Parts
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.geometry import POINT, Rectangle

TOLERANCE = 1e-6
_FEWEST_CORNERS, _MOST_CORNERS = 12, 4000
# About so many polygons lie near enough to one that the integral runs along their edges.
_NEAR_POLYGONS = 150


@dataclass(frozen=True)
class Supports:
    """Supports with their centres at ``places``, which are by [support, (x, y)].

    Each has a form: one of the ``units``, which any number share, or one of Shapely's ``shapes``,
    which lies where it is drawn. ``form_of`` counts through the units, and then the shapes.
    Integrals simplify any part of a shape that has over ``most_corners``, and aim at an error of
    ``tolerance`` times the variance of a mean.
    """

    places: Floats
    form_of: Integers
    units: tuple[Rectangle, ...]
    shapes: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    most_corners: int = _MOST_CORNERS
    tolerance: float = TOLERANCE

    @classmethod
    def alike(cls, places: Floats, unit: Rectangle = POINT) -> "Supports":
        return cls(places, np.zeros(len(places), np.int64), (unit,))

    @classmethod
    def of_shapes(cls, shapes: np.ndarray) -> "Supports":
        places = shapely.get_coordinates(shapely.centroid(shapes))
        return cls.alike(places).drawn_as(shapes)

    def drawn_as(self, shapes: np.ndarray) -> "Supports":
        """Give some of the supports a shape. A single point, or None, leaves one as it is."""
        drawn = shapely.get_num_coordinates(shapes) > 1
        form_of, places = self.form_of.copy(), self.places.copy()
        form_of[drawn] = len(self.units) + np.arange(drawn.sum())
        places[drawn] = shapely.get_coordinates(shapely.centroid(shapes[drawn]))
        return Supports(places, form_of, self.units, shapes[drawn])

    def __len__(self) -> int:
        return len(self.places)

    def take(self, chosen: Integers | Mask | slice) -> "Supports":
        some = replace(self, places=self.places[chosen], form_of=self.form_of[chosen])
        used, rank = np.unique(some.form_of[some.is_drawn], return_inverse=True)
        form_of = some.form_of.copy()
        form_of[some.is_drawn] = len(self.units) + rank
        return replace(some, form_of=form_of, shapes=self.shapes[used - len(self.units)])

    def within_budget(self, edge_pairs: float, others: int = 0) -> "Supports":
        """Limit the corners, so that integrals with ``others`` polygons visit so many edges."""
        pairs = max(len(self.shapes), 1) * min(max(others, 1), _NEAR_POLYGONS)
        corners = min(max(math.sqrt(edge_pairs / pairs), _FEWEST_CORNERS), _MOST_CORNERS)
        return replace(self, most_corners=int(corners))

    @cached_property
    def simplified(self) -> Parts:
        return Parts.of(self.forms, self.most_corners)

    @cached_property
    def is_drawn(self) -> Mask:
        return self.form_of >= len(self.units)

    @cached_property
    def unit(self) -> Rectangle | None:
        """The rectangle or the point that all of them are, if there is one."""
        if self.is_drawn.any():
            return None
        used = {self.units[form] for form in np.flatnonzero(np.bincount(self.form_of, minlength=1))}
        return None if len(used) > 1 else next(iter(used), POINT)

    @cached_property
    def forms(self) -> np.ndarray:
        """The units and the shapes, all as Shapely's."""
        return np.concatenate([_as_shapes(self.units), self.shapes])

    def as_shapes(self) -> np.ndarray:
        """Return each support as Shapely's, where it lies."""
        shapes = self.forms[self.form_of]
        shifts = (self.places * ~self.is_drawn[:, None]).repeat(
            shapely.get_num_coordinates(shapes), axis=0
        )
        return shapely.transform(shapes, lambda corners: corners + shifts)

    @property
    def areas(self) -> Floats:
        return shapely.area(self.forms)[self.form_of]

    def means_of(self, function: Callable[[Floats, Floats], Floats]) -> Floats:
        """Average a function of x and y, by [place, column], over each. A cubic's are exact."""
        sides = np.array([(unit.width, unit.height) for unit in self.units])
        offsets = sides[np.where(self.is_drawn, 0, self.form_of)] / math.sqrt(12)
        corners = ((-1, -1), (-1, 1), (1, -1), (1, 1))
        means = reduce(np.add, (function(*(self.places + offsets * own).T) for own in corners)) / 4
        if self.is_drawn.any():
            drawn = self.take(self.is_drawn)
            shape, nodes, weights = Parts.of(drawn.shapes, _MOST_CORNERS).cubature()
            found = function(
                *(shapely.get_coordinates(shapely.centroid(drawn.shapes))[shape] + nodes).T
            )
            by_shape = np.column_stack([np.bincount(shape, weights * own) for own in found.T])
            means[self.is_drawn] = by_shape[drawn.form_of - len(self.units)]
        return means


def _as_shapes(units: Sequence[Rectangle]) -> np.ndarray:
    width, height = np.array([(unit.width, unit.height) for unit in units], float).T
    boxes = shapely.box(-width / 2, -height / 2, width / 2, height / 2)
    return np.where(width > 0, boxes, shapely.points(width, height))
