"""The compiled loops of the integrals along edges. Importing this module imports numba.

All lengths are in a structure's own coordinates. A lag along y counts ``across`` times: 1, or 0 for
a zonal structure. Edges are halved until a Gauss rule on them is within the tolerance.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import njit

from fairfield.shared.arrays import Floats, Integers

# Each shape's first part; the parts; each part's first edge; and the edges, as x, y, x, y.
Shapes = tuple[Integers, Floats, Integers, Floats]
# The columns of the parts. XX, XY and YY are the covariances of the points of one.
_X, _Y, _SHARE, _AREA, _RADIUS, _XX, _XY, _YY = range(8)
_GAMMA, _FROM_A_POINT, _OF_TWO_AREAS = range(3)
# How much a lag along y counts; the distance below which K is level; the error allowed, as a share
# of the variance of a mean; and the radii beyond which a part is as good as four points.
_Rule = tuple[float, float, float, float]

# The error of a Gauss rule on edges that touch, as a share of their integral.
_ERROR_IN_TOUCH = 2e-3
_DEEPEST, _MOST_NODES = 60, 4
_NODES, _WEIGHTS = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
for _count in range(1, _MOST_NODES + 1):
    _NODES[_count, :_count], _WEIGHTS[_count, :_count] = (
        np.array(np.polynomial.legendre.leggauss(_count)) / 2
    )

# A curve is a cubic in r² on each of 32 panels of an octave, which the float's leading bits number.
_OCTAVES, _SHIFT = 64, 47
_LEAST, _MOST = 2.0**-_OCTAVES, 2.0**_OCTAVES * (1 - 1e-9)
_FIRST_PANEL = int(np.float64(_LEAST).view(np.int64)) >> _SHIFT

_compiled = njit(cache=True, nogil=True, fastmath={"nsz", "contract"}, error_model="numpy")
_inlined = njit(inline="always")


def tabulated(curve: Callable[[Floats], Floats]) -> Floats:
    """Return the coefficients of a curve in distance, by [panel, power]."""
    panels = _FIRST_PANEL + np.arange((2 * _OCTAVES << (52 - _SHIFT)) + 1)
    ends, nodes = (panels << _SHIFT).view(float), np.array([0, 0.25, 0.75, 1])
    values = curve(np.sqrt(ends[:-1, None] + np.outer(np.diff(ends), nodes)))
    return values @ np.linalg.inv(np.vander(nodes, increasing=True)).T


@_inlined
def _at(tables: Floats, curve: int, square: float) -> float:
    bits = np.float64(min(max(square, _LEAST), _MOST)).view(np.int64)
    panel, t = np.uint64((bits >> _SHIFT) - _FIRST_PANEL), (bits & (2**_SHIFT - 1)) / 2**_SHIFT
    upper = tables[curve, panel, 2] + t * tables[curve, panel, 3]
    return tables[curve, panel, 0] + t * (tables[curve, panel, 1] + t * upper)


@_compiled
def measures(edges: Floats, first_edge: Integers, across: float) -> Floats:
    """Return each part's area, its radius, and the covariances of its points."""
    found = np.zeros((len(first_edge) - 1, 5))
    for part in range(len(found)):
        area = radius = xx = xy = yy = 0.0
        for x0, y0, x1, y1 in edges[first_edge[part] : first_edge[part + 1]]:
            triangle = (x0 * y1 - x1 * y0) / 2
            area, radius = area + triangle, max(radius, math.hypot(x0, across * y0))
            xx += triangle * (x0 * x0 + x0 * x1 + x1 * x1) / 6
            xy += triangle * (2 * x0 * y0 + x0 * y1 + x1 * y0 + 2 * x1 * y1) / 12
            yy += triangle * (y0 * y0 + y0 * y1 + y1 * y1) / 6
        if area > 0:
            found[part] = area, radius, xx / area, across * xy / area, across * yy / area
    return found


@_compiled
def means(
    one: Shapes,
    other: Shapes,
    first: Integers,
    second: Integers,
    lags: Floats,
    tables: Floats,
    across: float,
    reach: float,
    tolerance: float,
) -> Floats:
    """Return the mean of γ between pairs of shapes. The ``lags`` lead from the second to the first.

    Beyond ``reach`` γ is constant. For white noise that is 0, and a point has none of it.
    """
    (starts_a, parts_a, first_a, edges_a), (starts_b, parts_b, first_b, edges_b) = one, other
    found, stack = np.zeros(len(first)), np.empty((_DEEPEST + 2, 6))
    radii_apart = tolerance ** (-1 / 6)
    rule = across, 0.3 if reach else 0.0, tolerance, radii_apart
    for pair in range(len(first)):
        for a in range(starts_a[first[pair]], starts_a[first[pair] + 1]):
            for b in range(starts_b[second[pair]], starts_b[second[pair] + 1]):
                x = lags[pair, 0] + parts_a[a, _X] - parts_b[b, _X]
                y = (lags[pair, 1] + parts_a[a, _Y] - parts_b[b, _Y]) * across
                apart, radii = math.sqrt(x * x + y * y), parts_a[a, _RADIUS] + parts_b[b, _RADIUS]
                of_a_point = min(parts_a[a, _AREA], parts_b[b, _AREA]) == 0
                if apart - radii >= reach or (of_a_point and reach == 0):
                    mean = _at(tables, _GAMMA, 1.0)
                elif apart >= radii_apart * radii and apart + radii <= reach:
                    xx = parts_a[a, _XX] + parts_b[b, _XX]
                    xy, yy = parts_a[a, _XY] + parts_b[b, _XY], parts_a[a, _YY] + parts_b[b, _YY]
                    mean = _far_apart(x, y, xx, xy, yy, tables)
                else:
                    small, large = parts_a[a], parts_b[b]
                    own, far = (
                        edges_a[first_a[a] : first_a[a + 1]],
                        edges_b[first_b[b] : first_b[b + 1]],
                    )
                    if small[_RADIUS] > large[_RADIUS]:
                        small, large, own, far, x, y = large, small, far, own, -x, -y
                    mean = _close(small, own, large[_AREA], far, x, y, tables, rule, stack)
                found[pair] += parts_a[a, _SHARE] * parts_b[b, _SHARE] * mean
    return found


@_inlined
def _spread(xx: float, xy: float, yy: float) -> tuple[float, float, float]:
    """Return a, b and c, such that the four points ±(a, b) ± (0, c) have these covariances."""
    a = math.sqrt(xx)
    b = xy / a if a > 0 else 0.0
    return a, b, math.sqrt(max(yy - b * b, 0.0))


@_inlined
def _far_apart(x: float, y: float, xx: float, xy: float, yy: float, tables: Floats) -> float:
    (a, b, c), total = _spread(xx, xy, yy), 0.0
    for i in (-1.0, 1.0):
        for j in (-1.0, 1.0):
            total += _at(tables, _GAMMA, (x + i * a) ** 2 + (y + i * b + j * c) ** 2)
    return total / 4


@_compiled
def _close(
    small: Floats,
    own: Floats,
    area: float,
    edges: Floats,
    x: float,
    y: float,
    tables: Floats,
    rule: _Rule,
    stack: Floats,
) -> float:
    """Return the mean between a ``small`` part at x and y, and a larger one with these edges."""
    total, size, (across, _, _, radii_apart) = 0.0, small[_RADIUS], rule
    if size == 0 or _gap(edges, x, y, across) >= (radii_apart * size) ** 2:
        spread = _spread(small[_XX], small[_XY], small[_YY])
        for edge in range(len(edges)):
            ex, ey = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
            hx, hy = edges[edge, 0] + ex / 2 - x, edges[edge, 1] + ey / 2 - y
            total += _to_an_edge(hx, hy, ex, ey, spread, area, tables, rule, stack)
        return total / area
    for i in range(len(own)):
        ax, ay = own[i, 2] - own[i, 0], own[i, 3] - own[i, 1]
        for j in range(len(edges)):
            bx, by = edges[j, 2] - edges[j, 0], edges[j, 3] - edges[j, 1]
            hx = x + own[i, 0] + ax / 2 - edges[j, 0] - bx / 2
            hy = y + own[i, 1] + ay / 2 - edges[j, 1] - by / 2
            stack[0] = hx, hy * across, ax, ay, bx, by
            total -= _of_two_edges(stack, min(small[_AREA], area), tables, rule)
    return total / (small[_AREA] * area)


@_inlined
def _gap(edges: Floats, x: float, y: float, across: float) -> float:
    """Return the squared distance from a point to the nearest edge."""
    least = np.inf
    for edge in range(len(edges)):
        hx, hy = x - edges[edge, 0], (y - edges[edge, 1]) * across
        ex, ey = edges[edge, 2] - edges[edge, 0], (edges[edge, 3] - edges[edge, 1]) * across
        t = min(max((hx * ex + hy * ey) / max(ex * ex + ey * ey, _LEAST), 0.0), 1.0)
        least = min(least, (hx - t * ex) ** 2 + (hy - t * ey) ** 2)
    return least


@_inlined
def _nodes_for(size: float, length: float, distance: float, tolerance: float) -> int:
    """Return the Gauss nodes that an edge needs, for an integral of this size; 0 if too many."""
    if length > 1.5 * distance:
        return _MOST_NODES - 1 if size * _ERROR_IN_TOUCH < tolerance else 0
    ratio = (length / (4 * distance)) ** 2 if length > 0 else 0.0
    for count in range(2, _MOST_NODES + 1):
        size *= ratio
        if size * ratio < tolerance:
            return count
    return 0


@_inlined
def _to_an_edge(
    hx: float,
    hy: float,
    ex: float,
    ey: float,
    spread: tuple[float, float, float],
    area: float,
    tables: Floats,
    rule: _Rule,
    stack: Floats,
) -> float:
    """Integrate (h × e) G(h) along an edge, from a point or from four points about it."""
    (a, b, c), (across, _, tolerance, _), total, depth = spread, rule, 0.0, 1
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = hx, hy * across, ex, ey
    while depth:
        depth -= 1
        hx, hy, ex, ey = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        side = ey * across
        length, distance = math.sqrt(ex * ex + side * side), math.sqrt(hx * hx + hy * hy)
        size = (abs(hx * ey - hy * ex) + (abs(a * ey) + abs(c * ex))) / area
        size += (1 - across) * length * abs(ey) / area
        count = _nodes_for(size, length, distance, tolerance)
        if not count and depth < _DEEPEST:
            for half in (-0.25, 0.25):
                stack[depth, 0], stack[depth, 1] = hx + half * ex, hy + half * side
                stack[depth, 2], stack[depth, 3] = ex / 2, ey / 2
                depth += 1
            continue
        for point in range(4 if a > 0 else 1):
            i, j = 1 - (point & 2), 1 - 2 * (point & 1)
            px, py = hx + i * a, hy + i * b + j * c
            for node in range(count):
                u, v = px + _NODES[count, node] * ex, py + _NODES[count, node] * side
                weight = _WEIGHTS[count, node] * (u * ey - v * ex)
                total += weight * _at(tables, _FROM_A_POINT, u * u + v * v)
    return total / 4 if a > 0 else total


@_inlined
def _of_two_edges(stack: Floats, area: float, tables: Floats, rule: _Rule) -> float:
    """Integrate (h × a) (h × b) K(h) along two edges. The first row of the stack has h, a and b."""
    (across, level, tolerance, _), total, depth = rule, 0.0, 1
    while depth:
        depth -= 1
        hx, hy, ax, ay = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        bx, by = stack[depth, 4], stack[depth, 5]
        av, bv = ay * across, by * across
        one, other = math.sqrt(ax * ax + av * av), math.sqrt(bx * bx + bv * bv)
        distance = math.sqrt(hx * hx + hy * hy)
        # Bounds on the two cross products, from the middles of the edges to their ends.
        of_a = abs(hx * ay - hy * ax) + (abs(ax * ay - av * ax) + abs(bx * ay - bv * ax)) / 2
        of_b = abs(hx * by - hy * bx) + (abs(ax * by - av * bx) + abs(bx * by - bv * bx)) / 2
        if of_a * of_b == 0:
            continue
        # K falls as 1 / h², but is level where h is below the structure's length.
        nearest, farthest = distance - (one + other) / 2, distance + (one + other) / 2
        span = min(max(nearest, 0.0) + level, farthest)
        size = min(of_a * of_b / span**2, 30 * min(of_a, of_b)) / area
        size = size if across else of_a * of_b / (area * area)
        along_a = _nodes_for(size, one, distance - other / 2, tolerance)
        along_b = _nodes_for(size, other, distance - one / 2, tolerance)
        if not (along_a and along_b) and depth < _DEEPEST:
            for half in (-0.25, 0.25):
                if one >= other:
                    stack[depth] = hx + half * ax, hy + half * av, ax / 2, ay / 2, bx, by
                else:
                    stack[depth] = hx + half * bx, hy + half * bv, ax, ay, bx / 2, by / 2
                depth += 1
            continue
        for i in range(along_a):
            px, py, inner = hx + _NODES[along_a, i] * ax, hy + _NODES[along_a, i] * av, 0.0
            for j in range(along_b):
                u, v = px + _NODES[along_b, j] * bx, py + _NODES[along_b, j] * bv
                weight = _WEIGHTS[along_b, j] * (u * ay - v * ax) * (u * by - v * bx)
                inner += weight * _at(tables, _OF_TWO_AREAS, u * u + v * v)
            total += _WEIGHTS[along_a, i] * inner
    return total
