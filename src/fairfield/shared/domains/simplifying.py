"""An outline with fewer corners and the same area."""

import math

import shapely

from fairfield.shared.domains.shapes import Shape


def simplified(shape: Shape, most_corners: int) -> Shape:
    """Return a shape like this one, of the same area, with no more corners than these.

    >>> found = simplified(circle := shapely.Point(0, 0).buffer(1, quad_segs=500), 50)
    >>> int(shapely.get_num_coordinates(found)) <= 50, round(found.area / circle.area, 6)
    (True, 1.0)
    """
    slack = min(shape.length / most_corners, math.sqrt(shape.area)) / 64
    while True:
        # Widening joins small parts and fills small holes, which would each keep their corners.
        wider = _widened(shape.simplify(slack / 2), slack).simplify(slack)
        if shapely.get_num_coordinates(wider) <= most_corners:
            found = _with_area(wider, shape.area)
            if shapely.get_num_coordinates(found) <= most_corners:
                return found
        slack *= 1.5


def _with_area(shape: Shape, area: float) -> Shape:
    from scipy.optimize import brentq

    side = math.sqrt(max(area, shape.area))
    distance = brentq(lambda by: _widened(shape, by).area - area, -side, side, xtol=1e-10 * side)
    return _widened(shape, distance)


def _widened(shape: Shape, distance: float) -> Shape:
    return shape.buffer(distance, join_style="mitre")
