"""Shapes as their parts, and each part as its edges."""

from typing import NamedTuple

import numpy as np
import shapely

from fairfield.shared.arrays import Floats, Integers


class Parts(NamedTuple):
    """The ``parts`` of some shapes, in order: polygons, or the points of a composite.

    Each has its share of its shape, and its centre as seen from that of the shape.
    """

    first_part: Integers
    parts: np.ndarray
    shares: Floats
    centres: Floats
    edges: tuple[Floats, Integers]

    @classmethod
    def of(cls, shapes: np.ndarray, most_corners: int) -> "Parts":
        """Split shapes. A part with over ``most_corners`` is simplified, about the same centre."""
        parts, owner = shapely.get_parts(shapes, return_index=True)
        sizes = np.where(shapely.get_dimensions(parts) == 0, 1.0, shapely.area(parts))
        shares = sizes / np.bincount(owner, sizes)[owner]
        first_part = np.searchsorted(owner, np.arange(len(shapes) + 1))
        centres, simple = (
            _centres(parts) - _centres(shapes)[owner],
            _simplified(parts, most_corners),
        )
        return cls(first_part, simple, shares, centres, edges_by_part(simple))

    def cubature(self) -> tuple[Integers, Floats, Floats]:
        """Return the shape, the offset and the weight of nodes that average any cubic exactly.

        Each edge makes a signed triangle with its part's centre, which gets four nodes.
        """
        (edges, part), points = self.edges, np.flatnonzero(shapely.area(self.parts) == 0)
        start, end = edges[:, :2], edges[:, 2:]
        shares = (
            (start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) / 2 / shapely.area(self.parts)[part]
        )
        rule = (
            (1 / 3, 1 / 3, -27 / 48),
            (0.2, 0.2, 25 / 48),
            (0.6, 0.2, 25 / 48),
            (0.2, 0.6, 25 / 48),
        )
        nodes = np.vstack([np.zeros((len(points), 2)), *(a * start + b * end for a, b, _ in rule)])
        weights = np.concatenate([np.ones(len(points)), *(own * shares for _, _, own in rule)])
        part = np.concatenate([points, np.tile(part, len(rule))])
        shape = np.searchsorted(self.first_part, part, "right") - 1
        return shape, self.centres[part] + nodes, self.shares[part] * weights


def _centres(shapes: np.ndarray) -> Floats:
    return shapely.get_coordinates(shapely.centroid(shapes))


def edges_by_part(parts: np.ndarray) -> tuple[Floats, Integers]:
    """Return each edge as x, y, x, y from its part's centre, and that part.

    The area lies to the left of every edge.
    """
    rings, part = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    corners -= _centres(parts)[part[ring]]
    is_outer = np.diff(part, prepend=-1) > 0
    backwards = (shapely.is_ccw(rings) != is_outer)[ring[1:], None]
    start, end = corners[:-1], corners[1:]
    edges = np.where(backwards, np.hstack([end, start]), np.hstack([start, end]))
    real = (ring[1:] == ring[:-1]) & (start != end).any(axis=1)
    return edges[real], part[ring[1:]][real]


def _simplified(parts: np.ndarray, most_corners: int) -> np.ndarray:
    """Leave out the corners that matter least, until few enough remain or the form would go."""
    simple, sizes = parts.copy(), np.sqrt(shapely.area(parts))
    for tolerance in np.geomspace(1e-5, 0.1, 17):
        intricate = np.flatnonzero(shapely.get_num_coordinates(simple) > most_corners + 1)
        if not len(intricate):
            break
        found = shapely.simplify(
            parts[intricate], tolerance * sizes[intricate], preserve_topology=False
        )
        same_area = np.abs(shapely.area(found) / sizes[intricate] ** 2 - 1) < 0.1
        whole = same_area & (shapely.get_type_id(found) == shapely.GeometryType.POLYGON)
        simple[intricate[whole]] = found[whole]
    return simple
