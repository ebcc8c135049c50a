"""A quick approximation of γ between supports at fixed lags, for the search of a fit."""

import math

import numpy as np

from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support.regularization import regularize
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

# Within this many sides of a support, the cusp of γ at 0 needs more than two nodes.
_NEAR = 3.5
# Where the integral is cut, in sides: ever closer to the cusp.
_AT_CUSP = np.outer([-1, 1], [0, 1 / 64, 1 / 16, 1 / 4]).ravel()


class Quadrature:
    """One set of nodes and weights that serves every structure, in place of the exact integrals.

    >>> soil, lags = Structure("exponential", 3), np.array([2.0, 10.0])
    >>> quick = Quadrature(Rectangle(2, 1), lags, 0 * lags)(soil)
    >>> (quick / regularize(soil, Rectangle(2, 1), lags, 0 * lags)).round(2).tolist()
    [1.0, 1.0]
    """

    def __init__(self, support: Rectangle, dx: Floats, dy: Floats) -> None:
        self._support, self._lags = support, (dx, dy)
        if not support.area:
            return
        # The lag 0 comes first, and gives γ̄(v, v).
        x, y = np.append(0.0, dx), np.append(0.0, dy)
        nodes_x, weights_x = _rule(x, support.width, np.hypot(x, y))
        nodes_y, weights_y = _rule(y, support.height, np.hypot(x, y))
        lag, i, j = np.nonzero((weights_x > 0)[:, :, None] & (weights_y > 0)[:, None, :])
        self._nodes = nodes_x[lag, i], nodes_y[lag, j]
        self._weights = weights_x[lag, i] * weights_y[lag, j]
        self._first_nodes = np.searchsorted(lag, np.arange(len(x)))

    def __call__(self, structure: Structure) -> Floats:
        """Return γ_v of a structure that has unit sill."""
        if structure.model == NUGGET or not self._support.area:
            return regularize(structure, self._support, *self._lags)
        means = np.add.reduceat(structure.gamma(*self._nodes) * self._weights, self._first_nodes)
        gamma = means[1:] - means[0]
        # What is left of two equal means is rounding.
        return np.where(gamma > 1e-12 * means[0], gamma, 0.0)


def _rule(lags: Floats, side: float, distances: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights by [lag, node], for the triangular density of a lag on one axis."""
    centres = lags[:, None]
    corners = centres + side * np.array([-1.0, 0.0, 1.0])
    cuts = np.sort(np.hstack([corners, np.clip(side * _AT_CUSP, corners[:, :1], corners[:, 2:])]))
    middles, halves = (cuts[:, 1:] + cuts[:, :-1]) / 2, np.diff(cuts) / 2
    nodes = np.hstack([middles - halves / math.sqrt(3), middles + halves / math.sqrt(3)])
    weights = np.hstack([halves, halves]) * (1 - np.abs(nodes - centres) / side) / side
    weights[weights < 1e-12] = 0.0
    far = distances > _NEAR * side
    nodes[far, :2] = centres[far] + side / math.sqrt(6) * np.array([-1.0, 1.0])
    weights[far, :2], weights[far, 2:] = 0.5, 0.0
    return nodes, weights / weights.sum(axis=1, keepdims=True)
