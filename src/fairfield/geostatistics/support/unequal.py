"""The semivariance between a sample, which may be a point, and a block of another size."""

from functools import cache

import numpy as np

from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.auxiliary import structure_auxiliary
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle


def sample_to_block(
    model: Variogram, sample: Rectangle, block: Rectangle, dx: Floats, dy: Floats
) -> Floats:
    """Return half the variance of a sample less a block's mean, to about 1e-6 of the sill.

    A point sample has a nugget of its own, which the block averages away.
    """
    gamma = np.full(len(dx), model.nugget / 2)
    if sample.area:
        mean_share = (1 / sample.area + 1 / block.area) / 2
        noise = model.nugget * model.nugget_share(1.0) * mean_share
        gamma = noise - shared_noise(model, sample, block, dx, dy)
    for each in model.structures:
        own = structure_auxiliary(each, [sample.width, block.width], [sample.height, block.height])
        if each.model == NUGGET:
            axis = each.along or "x"
            strips = [
                max(r.width if axis == "x" else r.height, each.length) for r in (sample, block)
            ]
            between = 1 - each.length * offset_density(dx if axis == "x" else dy, *strips)
        else:
            u, weight_u = _lags(dx, sample.width, block.width)
            v, weight_v = _lags(dy, sample.height, block.height)
            values = each.unit_sill.gamma(u[:, :, None], v[:, None, :])
            between = np.einsum("nij,ni,nj->n", values, weight_u, weight_v)
        gamma = gamma + each.partial_sill * (between - own.mean())
    return gamma


def shared_noise(
    model: Variogram, sample: Rectangle, block: Rectangle, dx: Floats, dy: Floats
) -> Floats:
    """Return the covariance that the nugget gives to a sample and a block which overlap."""
    along_x = offset_density(dx, sample.width, block.width)
    along_y = offset_density(dy, sample.height, block.height)
    return model.nugget * model.nugget_share(1.0) * along_x * along_y


def offset_density(offset: Floats, one: float, other: float) -> Floats:
    """Return the trapezoidal density of the offset between points of two concentric sides."""
    short, long = sorted((one, other))
    inside = (short + long) / 2 - np.abs(offset)
    return (np.clip(inside / short, 0, 1) if short else inside >= 0) / long


def _lags(centre: Floats, one: float, other: float) -> tuple[Floats, Floats]:
    """Return nodes and weights for the lag on one axis, split at the trapezium's corners and 0."""
    outer, inner = (one + other) / 2, abs(one - other) / 2
    corners = np.broadcast_to([-outer, -inner, inner, outer], (len(centre), 4))
    cuts = np.sort(np.column_stack([corners, np.clip(-centre, -outer, outer)]), axis=1)
    spans, (nodes, weights) = np.diff(cuts)[:, :, None], _crowded_gauss()
    offsets = (cuts[:, :-1, None] + spans * nodes).reshape(len(centre), -1)
    shares = (spans * weights).reshape(offsets.shape) * offset_density(offsets, one, other)
    return centre[:, None] + offsets, shares


@cache
def _crowded_gauss() -> tuple[Floats, Floats]:
    """Return Gauss nodes on [0, 1], denser toward the ends, where γ has its cusp."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    t = (nodes + 1) / 2
    return t * t * (3 - 2 * t), weights * 3 * t * (1 - t)
