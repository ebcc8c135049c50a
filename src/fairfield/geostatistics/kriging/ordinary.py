"""Ordinary kriging: its weights and its variance (Warrick and Myers 1987, Eq. 4 to 8)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.kriging.solver import kriging_weights
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.regularization import (
    distinct_lags,
    regularized_variogram,
    shared_area,
)
from fairfield.geostatistics.support.unequal import sample_to_block
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import POINT, Rectangle

MAX_NEIGHBOURS = 1000


@dataclass(frozen=True)
class Kriging:
    """The samples' weights, the variance of the estimate's error, and the Lagrange multiplier."""

    weights: Floats
    variance: float
    multiplier: float


def ordinary_kriging(
    model: Variogram,
    x: ArrayLike,
    y: ArrayLike,
    target: tuple[float, float] = (0.0, 0.0),
    *,
    block: Rectangle | None = None,
    support: Rectangle = POINT,
) -> Kriging:
    """Krige from any pattern of samples, to a similar sample at ``target`` or to a block there.

    Args:
        model: The point variogram.
        x: The samples' places along x.
        y: Their places along y. Samples that share a place each have a nugget of their own.
        target: The place (x, y) to estimate.
        block: Estimate the mean over this rectangle about the target.
        support: The area that each sample is the mean over.

    >>> ordinary_kriging(Variogram("linear"), [-1, 3], [0, 0]).weights.round(9).tolist()
    [0.75, 0.25]
    """
    dx, dy = np.asarray(x, float) - target[0], np.asarray(y, float) - target[1]
    if dx.ndim != 1 or dx.shape != dy.shape or not (dx.size and np.isfinite([dx, dy]).all()):
        raise ValueError("x and y must be finite coordinates of one or more samples")
    lags = (dx[:, None] - dx) + 1j * (dy[:, None] - dy)
    lags = np.where(np.tri(len(dx), dtype=bool), lags, lags.T)
    lag_x, lag_y, place = distinct_lags(lags.ravel())
    if block is not None and block != POINT and not block.area:
        raise ValueError("a block needs both sides above 0")
    goal = support if block is None or block == POINT else block

    def to_target(part: Variogram) -> Floats:
        if goal is support:
            return regularized_variogram(part, support, dx, dy)
        return sample_to_block(part, support, goal, dx, dy)

    among = regularized_variogram(model, support, lag_x, lag_y)[place].reshape(lags.shape)
    toward = to_target(model)
    if (repeated := (lags == 0).sum(axis=1) > 1).any():
        # The noise of a repeated sample is no part of any other sample's, or of the target's.
        noise = model.nugget * float(model.nugget_share(support.area))
        own = (repeated[:, None] | repeated) & ~np.eye(len(dx), dtype=bool)
        among += own * noise * shared_area(support, lags.real, lags.imag)
        averaged_away = goal.area and not support.area
        at_goal = 0.0 if averaged_away else model.nugget * float(model.nugget_share(goal.area))
        apart = to_target(Variogram.of(model.structures, 0.0, 0.0)) + (noise + at_goal) / 2
        toward = np.where(repeated, apart, toward)
    weights, multiplier = kriging_weights(among, toward)
    return Kriging(weights, max(float(weights @ toward + multiplier), 0.0), float(multiplier))


def grid_kriging_variance(
    model: Variogram,
    spacing: float | tuple[float, float],
    neighbours: int = 25,
    *,
    block: Rectangle | None = None,
    support: Rectangle = POINT,
    standardized: bool = False,
) -> float:
    """Return the largest kriging variance inside a grid: that at the centre of a cell.

    Args:
        model: The point variogram.
        spacing: One length, or (x, y).
        neighbours: How many of the nearest nodes each estimate uses.
        block: Estimate means over this. Its variance may be largest on a node or between two,
            so those places are tried too.
        support: The area that each sample is the mean over.
        standardized: Divide by C0 + C1 (Eq. 8), after which only length / spacing and the relative
            nugget matter.

    >>> round(grid_kriging_variance(Variogram("spherical", length=50), spacing=25), 3)
    0.418
    """
    step_x, step_y = np.broadcast_to(np.asarray(spacing, float), 2)
    if not (0 < step_x < math.inf and 0 < step_y < math.inf):
        raise ValueError(f"spacing must be above 0, not {spacing}")
    if neighbours != int(neighbours) or not 1 <= neighbours <= MAX_NEIGHBOURS:
        raise ValueError(f"neighbours must be a whole number from 1 to {MAX_NEIGHBOURS}")
    places = [(0.5, 0.5)]
    if block and block.area:
        places += [(0.0, 0.0), (0.5, 0.0), (0.0, 0.5)]
    largest = largest_variance(model, (step_x, step_y), int(neighbours), places, block, support)
    return largest / (model.nugget + model.structured_sill if standardized else 1.0)


def largest_variance(
    model: Variogram,
    spacing: tuple[float, float],
    neighbours: int,
    places: list[tuple[float, float]],
    block: Rectangle | None,
    support: Rectangle,
) -> float:
    """Return the largest kriging variance over some places, given as shares of a cell's sides."""
    around = (_nearest_nodes(*spacing, place, neighbours) for place in places)
    return max(
        ordinary_kriging(model, x, y, block=block, support=support).variance for x, y in around
    )


def _nearest_nodes(
    step_x: float, step_y: float, place: tuple[float, float], count: int
) -> tuple[Floats, Floats]:
    radius = math.sqrt(count * step_x * step_y) + max(step_x, step_y)
    axes = []
    for step, offset in zip((step_x, step_y), place, strict=True):
        nodes_a_side = min(int(radius / step) + 1, count)
        axes.append((np.arange(-nodes_a_side, nodes_a_side + 1) - offset) * step)
    x, y = (each.ravel() for each in np.meshgrid(*axes))
    order = np.argsort((np.hypot(x, y) / radius).round(12), kind="stable")[:count]
    return x[order], y[order]
