"""The land that a survey covers, and the grids and random points within it."""

import math
from functools import cached_property

import numpy as np
import shapely

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.domain import Domain, Polygonal
from fairfield.shared.domains.shapes import Shape, centres_inside, edges_of
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import turned_places

_ANGLES = np.arange(900) / 10
_SLENDEREST = 500


class Area:
    """A shape to sample. One that is not ``known`` only stands for land too large to count."""

    def __init__(self, shape: Shape, known: bool = True) -> None:
        self.known = known
        shapely.prepare(shape)
        left, bottom, right, top = shape.bounds
        self.shape, self.size, self._edges = shape, float(shape.area), edges_of(shape)
        self.corner, self.bounds = np.array([left, bottom]), Rectangle(right - left, top - bottom)

    @classmethod
    def unknown(cls, unit: Rectangle) -> "Area":
        side = 1e6 * (unit.diagonal or 1.0)
        return cls(shapely.box(0, 0, side, side), known=False)

    @cached_property
    def domain(self) -> Domain:
        full = self.size > self.bounds.area * (1 - 1e-9)
        return Domain(self.bounds) if full else Polygonal(self.shape)

    @cached_property
    def breadth(self) -> float:
        """The width of a strip whose points have the same mean distance to the edge."""
        edge = self.shape.simplify(math.sqrt(self.size) / 500).boundary
        places = self.centres(self.cell(400))
        return float(4 * shapely.distance(edge, shapely.points(places)).mean())

    @cached_property
    def grid_angle(self) -> float:
        """The angle from x, in degrees, of a grid aligned with neither axes nor sides.

        Crop rows, drains and wheel tracks follow those. A very narrow area gets no rotation.
        """
        if self.bounds.diagonal**2 > _SLENDEREST * self.size:
            return 0.0
        clear = np.minimum(
            _misalignment(_ANGLES), _misalignment(_ANGLES - round(self.side_angle, 1))
        )
        return float(_ANGLES[clear.round(9).argmax()])

    @cached_property
    def side_angle(self) -> float:
        """The angle from x, in degrees, of the smallest rectangle around the area."""
        first, second = shapely.get_coordinates(shapely.oriented_envelope(self.shape))[:2]
        return math.degrees(math.atan2(*(second - first)[::-1])) % 90

    def turned(self, degrees: float) -> "Area":
        return Area(shapely.transform(self.shape, lambda xy: turned_places(xy, degrees)))

    @cached_property
    def on_grid_axes(self) -> "Area":
        """This area, rotated so that the lines of its sampling grid are the axes."""
        return self.turned(-self.grid_angle)

    def from_grid_axes(self, places: Floats) -> Floats:
        return turned_places(places, self.grid_angle)

    def cell(self, count: float) -> Rectangle:
        """Return a square of 1 / ``count`` of the area, narrowed to fit a slender area."""
        side = math.sqrt(self.size / count)
        width = max(min(side, self.bounds.width), side**2 / self.bounds.height)
        return Rectangle(width, side**2 / width)

    def inside(self, step: Rectangle, shift: Floats | float = 0.5) -> Mask:
        """Mark, by [row, col], the cells whose node at ``shift`` lies inside the area."""
        corner = self.corner + (shift - 0.5) * np.array([step.width, step.height])
        across, up = self.bounds.count_of(step)
        return centres_inside(self._edges, corner.tolist(), step, (across + 1, up + 1))

    def centres(self, step: Rectangle, shift: Floats | float = 0.5) -> Floats:
        """Return the grid nodes that lie inside the area, by [node, (x, y)]."""
        row, col = np.nonzero(self.inside(step, shift))
        return self.corner + (np.column_stack([col, row]) + shift) * [step.width, step.height]

    def holds(self, places: Floats) -> Mask:
        return shapely.contains_xy(self.shape, *places.T)

    def at_random(self, count: int, draws: np.random.Generator) -> Floats:
        found = np.empty((0, 2))
        while len(found) < count:
            tries = min(math.ceil(1.2 * count * self.bounds.area / self.size), 1_000_000)
            places = self.corner + draws.random((tries, 2)) * [
                self.bounds.width,
                self.bounds.height,
            ]
            found = np.vstack([found, places[self.holds(places)]])
        return found[:count]


def _misalignment(degrees: Floats) -> Floats:
    """Score how well a rotated square grid keeps its nodes off common lines along an axis.

    Of the nodes up to 8 steps from one, the least distance from it times that off its line.
    """
    along, across = np.mgrid[1:9, -8:9].reshape(2, -1)
    turns = np.radians(degrees)[:, None] + np.arctan2(across, along)
    off_line = np.minimum(np.abs(np.sin(turns)), np.abs(np.cos(turns)))
    return ((along**2 + across**2) * off_line).min(axis=1)
