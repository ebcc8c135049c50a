"""The mean of a structure between shapes of any form, from integrals along their edges.

By Green's theorem, with h the lag and e an edge as a vector, the mean of γ

    from a point to a polygon A is       1 / |A|      Σ  ∫ (h × e) G(h),  G(h) = ∫ s γ(sh) ds,
    between two polygons A and B is    − 1 / |A| |B|  ΣΣ ∬ (h × e_A) (h × e_B) K(h),

where K is the moment m_1 that also gives the F of a rectangle. So holes and narrow parts cost no
accuracy, and the mean over two polygons together is that of their own means.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import shapely

from fairfield.geostatistics.models.formulas import FORMULAS, NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support import edge_kernel
from fairfield.geostatistics.support.moments import radial_moments
from fairfield.geostatistics.support.parts import Parts, edges_by_part
from fairfield.shared.arrays import Floats, Integers


class Outlines:
    """Shapes as their parts and edges, in the coordinates in which a structure is isotropic.

    A part may be a point. The structure has unit sill. For the plain nugget, γ stands for minus
    the covariance of white noise whose variance is 1 on an area of 1.
    """

    def __init__(self, shapes: Parts, structure: Structure, tolerance: float) -> None:
        self._turn, zonal, white = (
            _reduction(structure),
            bool(structure.along),
            structure.model == NUGGET,
        )
        reach = 0.0 if white else 1.0 if FORMULAS[structure.model].compact else math.inf
        across = 0.0 if zonal else 1.0
        self._curve = (
            _tables(structure.model, structure.shape or 0.0, zonal),
            across,
            reach,
            tolerance,
        )
        edges, part = shapes.edges
        if white and zonal:
            edges, part = edges_by_part(_as_wide_as_a_strip(shapes.parts, structure))
        edges = (edges.reshape(-1, 2) @ self._turn).reshape(-1, 4)
        first_edge = np.searchsorted(part, np.arange(len(shapes.parts) + 1))
        measures = edge_kernel.measures(edges, first_edge, across)
        parts = np.column_stack([shapes.centres @ self._turn, shapes.shares, measures])
        self._shapes = shapes.first_part, parts, first_edge, edges
        every = np.arange(len(shapes.first_part) - 1)
        self.within = self.means(self, every, every, np.zeros((len(every), 2)))

    def means(self, other: "Outlines", first: Integers, second: Integers, lags: Floats) -> Floats:
        """Return γ̄ between each ``first`` shape and the other's ``second``, at these lags."""
        lags = lags @ self._turn
        return edge_kernel.means(self._shapes, other._shapes, first, second, lags, *self._curve)


def _reduction(structure: Structure) -> Floats:
    """Return the matrix that takes a row (x, y) to the structure's own coordinates."""
    if structure.along:
        axes = [[1.0, 0.0], [0.0, 1.0]] if structure.along == "x" else [[0.0, -1.0], [1.0, 0.0]]
        return np.array(axes) / structure.length
    return np.column_stack(structure.reduced([1.0, 0.0], [0.0, 1.0]))


@lru_cache(maxsize=32)
def _tables(model: str, shape: float, zonal: bool) -> Floats:
    """Tabulate γ, G and K. A zonal structure has one dimension, and so one power of s less."""
    curves: list[Callable[[Floats], Floats]]
    if model == NUGGET and zonal:
        curves = [np.ones_like, lambda r: 1 - 0.5 / r, lambda r: 0.5 - 0.5 / r]
    elif model == NUGGET:
        curves = [np.zeros_like, *[lambda r: -0.5 / (np.pi * r * r)] * 2]
    else:
        moments = radial_moments(model, shape, False)
        curves = [
            lambda r: FORMULAS[model].gamma(r, shape),
            lambda r: moments.from_a_point(r)[int(not zonal)],
            moments.of_lines if zonal else lambda r: moments.of_areas(r)[0],
        ]
    return np.array([edge_kernel.tabulated(curve) for curve in curves])


def _as_wide_as_a_strip(parts: np.ndarray, strips: Structure) -> np.ndarray:
    """Widen any part that is narrower than the rows or columns which have an effect each."""
    axis = "xy".index(strips.along or "x")
    bounds = shapely.bounds(parts)
    narrow = bounds[:, axis + 2] - bounds[:, axis] < strips.length
    return np.where(narrow, shapely.box(0, 0, strips.length, strips.length), parts)
