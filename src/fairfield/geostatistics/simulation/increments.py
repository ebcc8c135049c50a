"""Fields on a grid with a model's variogram but any level, which is all that kriging needs.

A long range, or no sill, has no circulant embedding of a workable size. Intrinsic embedding
(Stein's method) takes a parabola out of the variogram, and puts it back as a random plane.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.simulation.circulant import Torus, eigenvalues, embeddings, torus_lags
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.lag_sums import fast_size

# The most by which any semivariance may be off, as a share of that between neighbouring cells.
_TOLERANCE = 0.005
# A torus may have so many cells for each of the grid's, and so many in all unless it is the least.
_MOST_GROWTH, _MOST_CELLS = 40, 12_000_000
_FURTHER_TORI = 8


class IncrementField(NamedTuple):
    """A ``torus``, and the covariance of a plane's slopes by [row or col, row or col]."""

    torus: Torus
    slopes: Floats

    def draw(self, draws: np.random.Generator) -> Floats:
        field = self.torus.draw(draws)
        if self.slopes.any():
            up, across = draws.multivariate_normal([0, 0], self.slopes, method="cholesky")
            field += up * np.arange(field.shape[0])[:, None] + across * np.arange(field.shape[1])
        return field


def increment_field(
    model: Variogram, shape: tuple[int, int], spacing: tuple[float, float], support: Rectangle
) -> IncrementField | None:
    """Return the first embedding that holds, or None if none of a workable size does."""
    one_step = regularized_variogram(model, support, [spacing[0], 0], [0, spacing[1]])
    allowed = _TOLERANCE * one_step[[shape[1] > 1, shape[0] > 1]].min(initial=math.inf)
    for covariance, sides, slopes in _candidates(model, shape, spacing, support):
        sizes = eigenvalues(covariance, sides)
        # This is the variance of the level.
        sizes[0, 0] = 0.0
        # A column of the half spectrum stands for two, and a semivariance has two covariances.
        if -4 * sizes[sizes < 0].sum() <= allowed * math.prod(sides):
            return IncrementField(Torus.of(sizes, sides[1], shape), slopes)
    return None


def _candidates(
    model: Variogram, shape: tuple[int, int], spacing: tuple[float, float], support: Rectangle
) -> Iterator[tuple[Floats, list[int], Floats]]:
    """Yield the least torus, then Stein's, and then larger ones."""
    most, no_plane = min(_MOST_GROWTH * math.prod(shape), _MOST_CELLS), np.zeros((2, 2))
    plain = embeddings(model, shape, spacing, support) if model.has_sill else iter(())
    for covariance, sides in islice(plain, 1):
        yield covariance, sides, no_plane
    if model.structured_sill and not any(each.along for each in model.structures):
        yield from _less_a_parabola(model, shape, spacing, support, most)
    for covariance, sides in islice(plain, _FURTHER_TORI):
        if math.prod(sides) > most:
            return
        yield covariance, sides, no_plane


def _less_a_parabola(
    model: Variogram,
    shape: tuple[int, int],
    spacing: tuple[float, float],
    support: Rectangle,
    most_cells: int,
) -> Iterator[tuple[Floats, list[int], Floats]]:
    """Yield a covariance that falls smoothly to 0 at the grid's diagonal, if its torus fits."""
    longest = max(model.structures, key=lambda each: each.length * bool(each.partial_sill))
    dx, dy = np.array([[0.0, 1, 1], [1, 0, 1]]) * np.array(spacing)[:, None]
    up, across, both = np.square(longest.distance(dx, dy))
    # The squared distance in that structure's own anisotropy, as a form in rows and columns.
    form = np.array([[2 * up, both - up - across], [both - up - across, 2 * across]]) / 2
    diagonal = max(corner @ form @ corner for corner in np.array([[1, 1], [1, -1]]) * shape)
    reach = np.sqrt(diagonal * np.linalg.inv(form).diagonal())
    sides = [2 * fast_size(math.ceil(side)) for side in reach]
    if math.prod(sides) > most_cells:
        return
    rows, columns = torus_lags(model, sides)
    x, y = np.broadcast_arrays(columns * spacing[0], rows[:, None] * spacing[1])
    squares = np.square(longest.distance(x, y))
    edge = spacing[0] * np.sqrt(diagonal * np.array([1, 1.001]) / across)
    at_edge, beyond = regularized_variogram(model, support, edge)
    rise, within = max(beyond - at_edge, 0.0) / (0.001 * diagonal), squares < diagonal
    covariance = np.zeros(squares.shape)
    gamma = regularized_variogram(model, support, x[within], y[within])
    covariance[within] = at_edge - gamma - rise * (diagonal - squares[within])
    yield covariance, sides, 2 * rise * form
