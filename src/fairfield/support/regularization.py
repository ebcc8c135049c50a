"""The variogram between equal rectangles: γ_v(h) = γ̄(v, v + h) − γ̄(v, v)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fairfield.arrays import Floats, Integers
from fairfield.geometry import Rectangle
from fairfield.models.formulas import FORMULAS, NUGGET
from fairfield.models.variogram import Structure, Variogram
from fairfield.support.auxiliary import is_tilted, quadrant_mean, structure_auxiliary

# Past this many diagonals of the support, γ is smooth across it and a Gauss rule is as good.
_FAR = 5.0


def regularized_variogram(
    model: Variogram, support: Rectangle, dx: ArrayLike, dy: ArrayLike = 0.0
) -> Floats:
    """Semivariance of two rectangles whose centres lie ``dx`` and ``dy`` apart. They may overlap.

    Bellehumeur et al. (1997), Eq. 5. The nugget is white noise, so overlapping supports share it.

    Args:
        model: The point variogram.
        support: Each of the two rectangles.
        dx: The lags along x.
        dy: And along y.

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
    """The share of a support that it has in common with itself at a lag."""
    return _overlap(dx, support.width) * _overlap(dy, support.height)


def distinct_lags(lags: np.ndarray) -> tuple[Floats, Floats, Integers]:
    """Of lags given as dx + i dy: dx and dy of those that differ, and each lag's place among them.

    The lags of a grid recur but for rounding, and each is dear to regularize.
    """
    scale = np.abs(lags).max(initial=0.0) or 1.0
    _, first, place = np.unique(np.round(lags / scale, 13), True, True)
    return lags[first].real, lags[first].imag, place


def regularize(structure: Structure, support: Rectangle, dx: Floats, dy: Floats) -> Floats:
    """γ_v of one structure at unit sill."""
    width = 0.0 if structure.along == "y" else support.width
    height = 0.0 if structure.along == "x" else support.height
    if width == 0 and height == 0:
        return structure.unit_sill.gamma(dx, dy)
    if structure.model == NUGGET:
        strip = max(width + height, structure.length)
        lag = dx if structure.along == "x" else dy
        return structure.length / strip * (1 - _overlap(lag, strip))
    if structure.along is None and (width == 0 or height == 0):
        raise ValueError("a support must be a point or have both sides above 0")
    within = float(structure_auxiliary(structure, width, height))
    # Where F is near 1, work with the correlation: the result is a small difference of the two.
    complement = structure.has_sill and within > 0.5
    if complement:
        within = float(structure_auxiliary(structure, width, height, complement=True))
    between = _between(structure, width, height, dx.ravel(), dy.ravel(), complement)
    gamma = (within - between if complement else between - within).reshape(dx.shape)
    return np.where(structure.distance(dx, dy) > 0, np.maximum(gamma, 0.0), 0.0)


def _between(
    structure: Structure, width: float, height: float, dx: Floats, dy: Floats, complement: bool
) -> Floats:
    """γ̄(v, v + h) at unit sill, or its complement."""
    reach = float(structure.distance([width, width], [height, -height]).max())
    distance = structure.distance(dx, dy)
    near = distance < _FAR * reach
    if FORMULAS[structure.model].compact:
        # A Gauss rule is poor across the kink, until the differences have lost more digits still.
        near |= (np.abs(distance - 1) < reach) & (distance < 60 * reach)
    mean = np.empty(dx.shape)
    for lags, way in ((near, _by_differences), (~near, _by_gauss)):
        if lags.any():
            mean[lags] = way(structure, width, height, dx[lags], dy[lags], complement)
    return mean


def _by_differences(
    structure: Structure, width: float, height: float, dx: Floats, dy: Floats, complement: bool
) -> Floats:
    """x² y² F(x, y) is a double antiderivative of γ in x and in y: take second differences."""
    x, weight_x = _stencil(dx, width)
    y, weight_y = _stencil(dy, height)
    x, y = x[:, :, None], y[:, None, :]
    sign = np.where(x * y < 0, -1.0, 1.0) if is_tilted(structure) else 1.0
    corners = np.abs(x) + 1j * sign * np.abs(y)
    distinct, place = np.unique(corners.ravel(), return_inverse=True)
    means = quadrant_mean(structure, distinct.real * width, distinct.imag * height, complement)
    return np.einsum("nij,ni,nj->n", means[place].reshape(corners.shape), weight_x, weight_y)


def _stencil(lag: Floats, side: float) -> tuple[Floats, Floats]:
    """The points of a second difference, in sides, and their weights."""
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
    total = np.zeros(dx.shape)
    y = dy[:, None] + nodes * height
    for node, weight in zip(nodes, weights, strict=True):
        r = structure.distance(np.repeat(dx + node * width, len(nodes)).reshape(y.shape), y)
        total += weight * (curve(r, structure.shape or 0.0) @ weights)
    return total


@cache
def _triangular_gauss() -> tuple[Floats, Floats]:
    """The five-point Gauss rule for the density 1 − |t|, from its moments (Golub and Welsch)."""
    order = np.add.outer(np.arange(6), np.arange(6))
    upper = np.linalg.cholesky(np.where(order % 2, 0, 2 / ((order + 1) * (order + 2)))).T
    beside = upper.diagonal()[1:5] / upper.diagonal()[:4]
    nodes, vectors = np.linalg.eigh(np.diag(beside, -1))
    return nodes, vectors[0] ** 2


def _overlap(lag: Floats, side: float) -> Floats:
    """The share of a side that it has in common with itself, moved by ``lag``."""
    return np.maximum(1 - np.abs(lag) / side, 0.0) if side > 0 else (lag == 0).astype(float)
