"""Samples at any places, drawn directly from their regularized covariance."""

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.geostatistics.support.interpolation import Interpolator
from fairfield.geostatistics.support.regularization import distinct_lags, regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.seeds import generator

MAX_SAMPLES = 5000
_INTERPOLATE_FROM = 30_000


def simulate_samples(
    model: Variogram,
    x: ArrayLike,
    y: ArrayLike,
    *,
    support: Rectangle = POINT,
    realizations: int = 1,
    seed: int = 1,
) -> Floats:
    """Simulate Gaussian values of mean 0, by [realization, sample].

    Args:
        model: The point variogram. With no sill there is no mean, and each realization is centred.
        x: The places along x.
        y: The places along y.
        support: The area that each value is the mean over. Supports may overlap.
        realizations: How many sets of values.
        seed: The same seed gives the same values.

    >>> simulate_samples(Variogram("spherical"), [0, 1, 2], [0, 0, 0], realizations=2).shape
    (2, 3)
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    if x.ndim != 1 or x.shape != y.shape or not 1 <= len(x) <= MAX_SAMPLES:
        raise ValueError(f"x and y must be 1-D, of one length, from 1 to {MAX_SAMPLES}")
    sill = dispersion_variance(model, support) if model.has_sill else None
    root = covariance_root(gamma_matrix(model, support, x, y), sill)
    return generator(seed, "samples").standard_normal((realizations, len(x))) @ root.T


def gamma_matrix(model: Variogram, support: Rectangle, x: Floats, y: Floats) -> Floats:
    """Return γ between all samples. Past 30,000 distinct lags it is interpolated, to about 1e-7."""
    first, second = np.triu_indices(len(x), 1)
    lags = (x[second] - x[first]) + 1j * (y[second] - y[first])
    if support == POINT:
        values = model.gamma(lags.real, lags.imag)
    else:
        dx, dy, place = distinct_lags(lags)
        if len(dx) <= _INTERPOLATE_FROM:
            values = regularized_variogram(model, support, dx, dy)[place]
        else:
            table = Interpolator(support, dx, dy, step=0.06)
            noise = Variogram.of([], model.nugget, model.nugget_area)
            parts = [each.partial_sill * table(each) for each in model.structures]
            values = np.sum([regularized_variogram(noise, support, dx, dy), *parts], axis=0)[place]
    gamma = np.zeros((len(x), len(x)))
    gamma[first, second] = np.where(lags == 0, model.nugget * (support == POINT), values)
    return gamma + gamma.T


def covariance_root(gamma: Floats, sill: float | None) -> Floats:
    """Return R such that R R′ is the covariance; with no sill, that of the centred values."""
    if sill is None:
        means = gamma.mean(axis=0)
        # That of the deviations plus a constant, which makes it definite and is taken out again.
        root = covariance_root(gamma - means - means[:, None], 0.0)
        return root - root.mean(axis=0)
    try:
        return np.asarray(np.linalg.cholesky(sill - gamma), float)
    except np.linalg.LinAlgError:
        # Singular but for rounding, as when the field is smooth or the supports overlap.
        sizes, directions = np.linalg.eigh(sill - gamma)
        return directions * np.sqrt(np.maximum(sizes, 0.0))
