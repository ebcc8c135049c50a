"""The variogram between equal rectangles: γ_v(h) = γ̄(v, v + h) − γ̄(v, v)."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.auxiliary import is_tilted, quadrant_mean
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import Rectangle

# Above this many diagonals of the support, γ is smooth across it and a Gauss rule is as good.
_FAR = 5.0
_FEW_LAGS = 2048


def regularized_variogram(
    model: Variogram, support: Rectangle, dx: ArrayLike, dy: ArrayLike = 0.0
) -> Floats:
    """Return the semivariance of two rectangles, which may overlap, ``dx`` and ``dy`` apart.

    Bellehumeur et al. (1997), Eq. 5. The nugget is white noise, so overlapping supports share it.

    Args:
        model: The point variogram.
        support: Each of the two rectangles.
        dx: The lags along x.
        dy: The lags along y.

    >>> forest = Variogram("exponential", length=33)
    >>> regularized_variogram(forest, Rectangle(20, 20), [10, 20]).round(6).tolist()
    [0.066479, 0.205805]
    """
    dx, dy = np.broadcast_arrays(np.asarray(dx, float), np.asarray(dy, float))
    gamma = model.nugget * model.nugget_share(support.area) * (1 - shared_area(support, dx, dy))
    for structure in model.structures:
        gamma = gamma + structure.partial_sill * regularize(structure, support, dx, dy)
    return gamma


def shared_area(support: Rectangle, dx: Floats, dy: Floats) -> Floats:
    """Return the share of a support that it has in common with itself at a lag."""
    return _overlap(dx, support.width) * _overlap(dy, support.height)


def distinct_lags(lags: np.ndarray) -> tuple[Floats, Floats, Integers]:
    """Return dx and dy of the distinct lags among some dx + i dy, and each lag's index in them.

    The lags of a grid recur but for rounding, and each is slow to regularize.
    """
    scale = np.abs(lags).max(initial=0.0) or 1.0
    _, first, place = np.unique(np.round(lags / scale, 13), True, True)
    return lags[first].real, lags[first].imag, place


def regularize(structure: Structure, support: Rectangle, dx: Floats, dy: Floats) -> Floats:
    """Return γ_v of one structure at unit sill."""
    width = 0.0 if structure.along == "y" else support.width
    height = 0.0 if structure.along == "x" else support.height
    if width == 0 and height == 0:
        return (structure if structure.partial_sill == 1 else structure.unit_sill).gamma(dx, dy)
    if structure.model == NUGGET:
        strip = max(width + height, structure.length)
        lag = dx if structure.along == "x" else dy
        return structure.length / strip * (1 - _overlap(lag, strip))
    if structure.along is None and (width == 0 or height == 0):
        raise ValueError("a support must be a point or have both sides above 0")
    reach = float(structure.distance([width, width], [height, -height]).max())
    formula, shape = FORMULAS[structure.model], structure.shape or 0.0
    # Where F is near 1, work with the correlation: the result is a small difference of the two.
    complement = structure.has_sill and bool(formula.gamma(np.array(reach / 3), shape) > 0.5)
    # The lag 0 comes first, and gives γ̄(v, v).
    x, y = np.append(0.0, dx), np.append(0.0, dy)
    distance = structure.distance(x, y)
    near = distance < _FAR * reach
    if formula.compact:
        # A Gauss rule is poor across the kink, until the differences have lost more digits still.
        near |= (np.abs(distance - 1) < reach) & (distance < 60 * reach)
    means = np.empty(x.shape)
    for lags, way in ((near, _by_differences), (~near, _by_gauss)):
        if lags.any():
            means[lags] = way(structure, width, height, x[lags], y[lags], complement)
    gamma = means[0] - means[1:] if complement else means[1:] - means[0]
    return np.where(distance[1:] > 0, np.maximum(gamma, 0.0), 0.0).reshape(dx.shape)


def _by_differences(
    structure: Structure, width: float, height: float, dx: Floats, dy: Floats, complement: bool
) -> Floats:
    """Return γ̄(v, v + h) at unit sill, or its complement.

    x² y² F(x, y) is a double antiderivative of γ in x and in y: take second differences.
    """
    stencil = _kept_corners if len(dx) <= _FEW_LAGS else _corners
    corners, place, weights = stencil(
        dx.tobytes(), dy.tobytes(), width, height, is_tilted(structure)
    )
    means = quadrant_mean(structure, corners.real * width, corners.imag * height, complement)
    return (means[place] * weights).sum(axis=1)


def _corners(
    dx: bytes, dy: bytes, width: float, height: float, tilted: bool
) -> tuple[np.ndarray, Integers, Floats]:
    """Return the distinct corners, as x + i y in sides, and indices and weights by [lag, term]."""
    x, weight_x = _stencil(np.frombuffer(dx), width)
    y, weight_y = _stencil(np.frombuffer(dy), height)
    x, y = x[:, :, None], y[:, None, :]
    sign = np.where(x * y < 0, -1.0, 1.0) if tilted else 1.0
    weights = (weight_x[:, :, None] * weight_y[:, None, :]).reshape(len(x), -1)
    corners = (np.abs(x) + 1j * sign * np.abs(y)).reshape(weights.shape)
    # A term with no weight may take any corner, so it takes one that costs nothing.
    distinct, place = np.unique(np.where(weights, corners, 0).ravel(), return_inverse=True)
    return distinct, place.reshape(weights.shape), weights


# A fit asks for the same few lags under one structure after another.
_kept_corners = lru_cache(maxsize=32)(_corners)


def _stencil(lag: Floats, side: float) -> tuple[Floats, Floats]:
    """Return the points of a second difference, in sides, and their weights."""
    if side == 0:
        return np.zeros((len(lag), 1)), np.ones((len(lag), 1))
    steps = lag / side
    # Snap rounding noise, so that the lags of a grid share their corners.
    whole = np.rint(steps)
    points = np.where(np.abs(steps - whole) < 1e-12 * np.abs(whole), whole, steps)[:, None]
    points = points + np.array([-1.0, 0.0, 1.0])
    return points, points**2 * np.array([0.5, -1.0, 0.5])


def _by_gauss(
    structure: Structure, width: float, height: float, dx: Floats, dy: Floats, complement: bool
) -> Floats:
    formula = FORMULAS[structure.model]
    curve = formula.correlation if complement and formula.correlation else formula.gamma
    nodes, weights = _triangular_gauss()
    offset_u, offset_v = structure.reduced(nodes[0] * width, nodes[1] * height)
    u, v = structure.reduced(dx, dy)
    mean = np.empty(dx.shape)
    for start in range(0, len(dx), _FEW_LAGS):
        part = slice(start, start + _FEW_LAGS)
        along, across = u[part, None] + offset_u, v[part, None] + offset_v
        mean[part] = curve(np.sqrt(along**2 + across**2), structure.shape or 0.0) @ weights
    return mean


@cache
def _triangular_gauss() -> tuple[Floats, Floats]:
    """Return the five-point Gauss rule for the density 1 − |t| (Golub and Welsch), in 2-D."""
    order = np.add.outer(np.arange(6), np.arange(6))
    upper = np.linalg.cholesky(np.where(order % 2, 0, 2 / ((order + 1) * (order + 2)))).T
    beside = upper.diagonal()[1:5] / upper.diagonal()[:4]
    nodes, vectors = np.linalg.eigh(np.diag(beside, -1))
    weights = vectors[0] ** 2
    return np.reshape(np.meshgrid(nodes, nodes), (2, -1)), np.outer(weights, weights).ravel()


def _overlap(lag: Floats, side: float) -> Floats:
    """Return the share of a side that it has in common with itself, moved by ``lag``."""
    return np.maximum(1 - np.abs(lag) / side, 0.0) if side > 0 else (lag == 0).astype(float)
