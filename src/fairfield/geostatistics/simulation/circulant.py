"""Exact Gaussian fields on a grid, by circulant embedding."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.fft import dctn

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.simulation.samples import MAX_SAMPLES, simulate_samples
from fairfield.geostatistics.support.auxiliary import is_tilted
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.grids.lag_sums import fast_size
from fairfield.shared.limits import GRID_CELLS
from fairfield.shared.seeds import generator

# The most by which any covariance of the field may differ from the model's, over the sill.
_TOLERANCE = 1e-9
_GROWTH = (1, 1.125, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32)


class Torus(NamedTuple):
    """The ``amplitudes`` of the half spectrum of a torus so ``wide``, and the grid's ``shape``."""

    amplitudes: Floats
    wide: int
    shape: tuple[int, int]

    @classmethod
    def of(cls, sizes: Floats, wide: int, shape: tuple[int, int]) -> "Torus":
        return cls(np.sqrt(np.maximum(sizes, 0.0) / 2), wide, shape)

    def draw(self, draws: np.random.Generator) -> Floats:
        noise = draws.standard_normal((*self.amplitudes.shape, 2)).view(complex)[..., 0]
        noise *= self.amplitudes
        # The first and last columns are their own mirror images, and lose their imaginary parts.
        noise[:, sorted({0, self.wide // 2})] *= math.sqrt(2)
        half = np.fft.ifft(noise, axis=0, norm="ortho")[: self.shape[0]]
        field = np.fft.irfft(half, self.wide, axis=1, norm="ortho")
        return np.ascontiguousarray(field[:, : self.shape[1]])


def simulate_field(
    model: Variogram,
    shape: tuple[int, int],
    spacing: tuple[float, float] = (1.0, 1.0),
    seed: int = 1,
    *,
    support: Rectangle = POINT,
) -> Floats:
    """Simulate a Gaussian field of mean 0.

    The grid is set in a torus, which grows until its covariance has no negative eigenvalue; if
    none will do, that is an error.

    Args:
        model: A point variogram with a sill.
        shape: (rows, columns).
        spacing: (x, y): from column to column, then from row to row.
        seed: The same seed gives the same field.
        support: The area that each value is the mean over.

    >>> simulate_field(Variogram("exponential", length=3), shape=(20, 30)).shape
    (20, 30)
    """
    rows, cols = shape
    if not model.has_sill:
        raise ValueError("only a model with a sill has a stationary field to simulate")
    if min(shape) < 1 or rows * cols > GRID_CELLS or not all(0 < s < math.inf for s in spacing):
        raise ValueError(f"shape needs 1 to {GRID_CELLS:,} cells, and spacing two lengths above 0")
    for covariance, sides in embeddings(model, shape, spacing, support):
        sizes = eigenvalues(covariance, sides)
        # A column of the half spectrum stands for two of the whole.
        if -2 * sizes[sizes < 0].sum() <= _TOLERANCE * covariance[0, 0] * math.prod(sides):
            return Torus.of(sizes, sides[1], shape).draw(generator(seed, "field"))
        if rows * cols <= MAX_SAMPLES and math.prod(sides) > 50 * rows * cols:
            break
    if rows * cols <= MAX_SAMPLES:
        row, col = np.indices(shape).reshape(2, -1)
        x, y = col * spacing[0], row * spacing[1]
        return simulate_samples(model, x, y, support=support, seed=seed).reshape(shape)
    raise ValueError(
        "no circulant embedding of a workable size is non-negative definite: the range is too long "
        f"for this grid. Shorten it, add a nugget, or simulate at most {MAX_SAMPLES} cells."
    )


def embeddings(
    model: Variogram, shape: tuple[int, int], spacing: tuple[float, float], support: Rectangle
) -> Iterator[tuple[Floats, list[int]]]:
    """Yield covariances on ever larger tori, with their sides.

    Each equals the model's at the grid's lags.
    """
    sill = dispersion_variance(model, support)
    least = _least_torus(model, shape, spacing, support)
    for growth in _GROWTH:
        sides = [2 * fast_size(math.ceil(side * growth / 2)) if side > 1 else 1 for side in least]
        if growth > 1 and math.prod(sides) > GRID_CELLS:
            return
        y, x = torus_lags(model, sides)
        gamma = regularized_variogram(model, support, x * spacing[0], y[:, None] * spacing[1])
        covariance = sill - gamma
        yield covariance, sides
        if growth > 1:
            # With a long range the covariance has a kink at the far side, so taper it.
            fade = np.outer(_fade(y, shape[0]), _fade(x, shape[1]))
            level = max(np.average(covariance, weights=fade * (1 - fade) + 1e-300), 0.0)
            yield level + (covariance - level) * fade, sides


def torus_lags(model: Variogram, sides: list[int]) -> list[np.ndarray]:
    """Return the steps along y and x, in the order of an FFT: 0, 1, …, −2, −1.

    Unless the model is tilted, one quadrant of the lags stands for all four.
    """
    tilted = any(map(is_tilted, model.structures))
    return [np.fft.fftfreq(n, 1 / n) if tilted else np.arange(n // 2 + 1.0) for n in sides]


def eigenvalues(covariance: Floats, sides: list[int]) -> Floats:
    """Return the half spectrum of the torus."""
    if list(covariance.shape) == sides:
        return np.fft.rfft2(covariance).real
    quadrant = dctn(covariance, 1, axes=[axis for axis in (0, 1) if sides[axis] > 1])
    return np.vstack([quadrant, quadrant[-2:0:-1]])


def _least_torus(
    model: Variogram, shape: tuple[int, int], spacing: tuple[float, float], support: Rectangle
) -> list[int]:
    """Size the smallest torus: twice each side, or less where the correlation is short."""
    correlated_to = math.inf
    if all(each.along is None for each in model.structures):
        longest = max((s.length * max(s.ratio, 1) for s in model.structures), default=0.0)
        turns = np.linspace(0, np.pi, 37)
        for lag in longest * np.array([1.0, 6.0, 28.0]):
            bare = Variogram.of(model.structures, 0, 0).gamma(
                lag * np.cos(turns), lag * np.sin(turns)
            )
            if bare.min() >= model.structured_sill * (1 - 1e-12):
                correlated_to = lag + support.diagonal
                break
    steps = (correlated_to / spacing[1], correlated_to / spacing[0])
    return [
        int(min(2 * n, n + 1 + far)) if n > 1 else 1 for n, far in zip(shape, steps, strict=True)
    ]


def _fade(lags: np.ndarray, count: int) -> Floats:
    """Return a taper that is 1 at the grid's lags, and falls to 0 halfway round the torus."""
    beyond = np.clip((np.abs(lags) - count + 1) / max(np.abs(lags).max() - count + 1, 1), 0, 1)
    return 1 - beyond**3 * (10 - 15 * beyond + 6 * beyond**2)
