"""The auxiliary function F: the mean of a unit-sill variogram over the pairs of a rectangle."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.moments import RadialMoments, radial_moments
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

_BATCH = 512


@overload
def auxiliary_function(
    model: Variogram, support: Rectangle, *, complement: bool = ..., method: str = ...
) -> float: ...
@overload
def auxiliary_function(
    model: Variogram, support: Sequence[Rectangle], *, complement: bool = ..., method: str = ...
) -> Floats: ...
def auxiliary_function(
    model: Variogram,
    support: Rectangle | Sequence[Rectangle],
    *,
    complement: bool = False,
    method: str = "exact",
) -> float | Floats:
    """Return F of a rectangle, or of each of several (Zhang et al. 1990, Eq. 14).

    Args:
        model: The point variogram. Its nugget is left out and its sill taken as 1; nested
            structures count by their partial sills.
        support: A rectangle, or several.
        complement: Give 1 − F, which keeps its precision where F is close to 1.
        method: ``"exact"``, or ``"rational"`` for the paper's approximations.

    >>> round(auxiliary_function(Variogram("spherical", length=1.5), Rectangle(2.4, 1.2)), 8)
    0.72694227
    """
    supports = [support] if isinstance(support, Rectangle) else support
    sides = np.array([(each.width, each.height) for each in supports], float).reshape(-1, 2)
    values = model_auxiliary(model, sides[:, 0], sides[:, 1], method)[int(complement)]
    return float(values[0]) if isinstance(support, Rectangle) else values


def model_auxiliary(model: Variogram, width: Floats, height: Floats, method: str) -> Floats:
    """Return F and 1 − F of a whole model, for arrays of sides. With no structure, F is 1."""
    structures, sill = model.structures, model.structured_sill
    both = np.zeros((2, len(width)))
    both[0] = not structures
    for each in structures:
        mean = structure_auxiliary(each, width, height, False, method)
        rest, close = 1 - mean, mean > 0.9
        if each.has_sill and close.any():
            rest[close] = structure_auxiliary(each, width[close], height[close], True, method)
        both += np.array([mean, rest]) * (each.partial_sill / sill if sill else 1 / len(structures))
    return both


def structure_auxiliary(
    structure: Structure,
    width: ArrayLike,
    height: ArrayLike,
    complement: bool = False,
    method: str = "exact",
) -> Floats:
    """Return F or 1 − F of one structure, for arrays of sides."""
    width, height = np.broadcast_arrays(np.asarray(width, float), np.asarray(height, float))
    if width.size == 1:
        mean = _of_one(structure.unit_sill, width.item(), height.item(), complement, method)
        return np.full(width.shape, mean)
    return _of_many(structure, width, height, complement, method)


@lru_cache(maxsize=256)
def _of_one(structure: Structure, width: float, height: float, *options: Any) -> float:
    """Return F of one rectangle. It is cached, since the unit and the field recur often."""
    return _of_many(structure, np.array([width]), np.array([height]), *options).item()


def _of_many(
    structure: Structure, width: Floats, height: Floats, complement: bool, method: str
) -> Floats:
    if method == "rational":
        from fairfield.geostatistics.support.rational import rational_auxiliary

        return rational_auxiliary(structure, width, height, complement)
    if method != "exact":
        raise ValueError(f"method must be 'exact' or 'rational', not {method!r}")
    mean = quadrant_mean(structure, width, height, complement)
    if is_tilted(structure):
        return (mean + quadrant_mean(structure, width, -height, complement)) / 2
    return mean


def is_tilted(structure: Structure) -> bool:
    """Return whether a structure differs between the lags (x, y) and (x, −y)."""
    return structure.ratio != 1 and structure.along is None and structure.angle % 90 != 0


def quadrant_mean(structure: Structure, dx: Floats, dy: Floats, complement: bool = False) -> Floats:
    """Average unit-sill γ (or 1 − γ) over a |dx| × |dy| rectangle's lags in that quadrant.

    The lags of that quadrant form two triangles with a corner at the origin. Along each ray the
    integral is a tabulated moment, which leaves one smooth integral along each far edge.
    """
    shape = dx.shape
    dx, dy = dx.ravel(), dy.ravel()
    span = structure.distance(dx, dy)
    if structure.model == NUGGET:
        kept = 1 / np.maximum(span, 1.0)
        return (kept if complement else 1 - kept).reshape(shape)
    moments = radial_moments(structure.model, structure.shape or 0.0, complement)
    mean = np.full(len(span), float(complement))
    solid = (dx != 0) & (dy != 0) & (structure.along is None)
    if (line := (span > 0) & ~solid).any():
        mean[line] = 2 * moments.of_lines(span[line])
    places = np.flatnonzero(solid)
    for start in range(0, len(places), _BATCH):
        part = places[start : start + _BATCH]
        none = np.zeros(len(part))
        along_x, along_y = structure.reduced(dx[part], none), structure.reduced(none, dy[part])
        corners = np.concatenate([along_x, along_y], axis=1)
        edges = np.concatenate([along_y, along_x], axis=1)
        halves = _triangles(moments, FORMULAS[structure.model].compact, corners, edges)
        mean[part] = 4 * (halves[: len(part)] + halves[len(part) :])
    return mean.reshape(shape)


def _triangles(moments: RadialMoments, compact: bool, corner: Floats, edge: Floats) -> Floats:
    """Integrate m_1(R) − t m_2(R) over t from 0 to 1, where R = |corner + t · edge|."""
    size = np.hypot(*edge)
    height = np.abs(corner[0] * edge[1] - corner[1] * edge[0]) / size
    foot = (corner * edge).sum(axis=0) / size
    # With R = height · cosh(w), the integrand is smooth in w however thin the triangle.
    start, end = np.arcsinh(foot / height), np.arcsinh((foot + size) / height)
    lows, spans = start, end - start
    if compact:
        kink = np.arccosh(np.maximum(1 / height, 1.0))
        cuts = np.clip([start, -kink, kink, end], start, end)
        lows, spans = cuts[:-1].ravel(), (cuts[1:] - cuts[:-1]).ravel()
    counts = np.ceil(spans / 0.8).astype(int)
    piece = np.repeat(np.arange(len(spans)), counts)
    owner = piece % len(size)
    step = spans[piece] / counts[piece]
    first = lows[piece] + step * (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece])
    nodes, weights = _gauss()
    grow = np.exp(first[:, None] + step[:, None] * nodes)
    half, shrink = height[owner, None] / 2, 1 / grow
    distance = half * (grow + shrink)
    t = (half * (grow - shrink) - foot[owner, None]) / size[owner, None]
    one, two = moments.of_areas(distance)
    panels = (((one - t * two) * distance) @ weights) * step
    return np.bincount(owner, panels, len(size)) / size


@cache
def _gauss() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(10)
    return (nodes + 1) / 2, weights / math.fsum(weights)
