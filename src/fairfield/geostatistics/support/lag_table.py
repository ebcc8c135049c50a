"""The semivariance between a sample and a block, tabulated once for millions of lags."""

import math
from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse

from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.auxiliary import structure_auxiliary
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.geostatistics.support.unequal import offset_density, sample_to_block
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

# Lags are tabulated at scale × sinh(_STEP × k): evenly near the block, by ratios far from it.
_STEP = 0.05
# Nodes beyond the lags in use, over which the spline's end condition dies away.
_MARGIN = 10
_ROWS_AT_ONCE = 32


class LagTable:
    """Half the variance of a ``sample`` less the mean of a ``block``, for lags up to ``reach``.

    The structures are interpolated by a bicubic spline, to about 1e-4 of the sill where a spherical
    model meets its sill and closer elsewhere. The nugget is exact.
    """

    def __init__(self, model: Variogram, sample: Rectangle, block: Rectangle, reach: float) -> None:
        smooth = Variogram.of((s for s in model.structures if s.model != NUGGET), 0.0, 0.0)
        strips = (each for each in model.structures if each.model == NUGGET)
        self._noise = Variogram.of(strips, model.nugget, model.nugget_area)
        self._sample, self._block = sample, block
        self._scales = max(sample.width, block.width) / 2, max(sample.height, block.height) / 2
        # In whole tens, so that tables for nearly the same lags are one.
        along_x, along_y = (
            10 * math.ceil(math.asinh(reach / s) / _STEP / 10) + _MARGIN for s in self._scales
        )
        # γ(h) = γ(−h), so the lags with dy ≥ 0 are enough.
        self._origin = along_x, _MARGIN
        self._spline = _spline(smooth, sample, block, along_x, along_y)

    def gamma(self, dx: Floats, dy: Floats) -> Floats:
        x, y = np.where(dy < 0, -dx, dx).ravel(), np.abs(dy).ravel()
        axes = zip((x, y), self._scales, self._origin, strict=True)
        nodes = [np.arcsinh(lag / scale) / _STEP + origin for lag, scale, origin in axes]
        gamma = ndimage.map_coordinates(self._spline, nodes, mode="mirror", prefilter=False)
        if self._sample == self._block:
            gamma += regularized_variogram(self._noise, self._sample, x, y)
        else:
            gamma += sample_to_block(self._noise, self._sample, self._block, x, y)
        return gamma.reshape(dx.shape)


@lru_cache(maxsize=8)
def _spline(
    smooth: Variogram, sample: Rectangle, block: Rectangle, along_x: int, along_y: int
) -> Floats:
    widths, heights = [sample.width, block.width], [sample.height, block.height]
    u, weights_u = _rule(np.arange(-along_x, along_x + 1), *widths)
    v, weights_v = _rule(np.arange(-_MARGIN, along_y + 1), *heights)
    parts = np.array_split(u, -(-len(u) // _ROWS_AT_ONCE))
    table = weights_u @ np.vstack([smooth.gamma(p[:, None], v) @ weights_v.T for p in parts])
    if sample == block:
        table -= table[along_x, _MARGIN]
    else:
        for each in smooth.structures:
            table -= each.partial_sill * structure_auxiliary(each, widths, heights).mean()
    return ndimage.spline_filter(table, mode="mirror")


def _rule(steps: np.ndarray, one: float, other: float) -> tuple[Floats, sparse.csr_array]:
    """Return nodes on one axis, and weights by [lag, node] that average over two sides.

    All lags share the nodes: two Gauss nodes between any corners of their trapezoidal densities.
    """
    scale, outer, inner = max(one, other) / 2, (one + other) / 2, abs(one - other) / 2
    lags = scale * np.sinh(_STEP * steps)
    at_cusp = scale * np.outer([-1, 0, 1], 0.6 ** np.arange(4, 18))
    corners = lags[:, None] + [-outer, -inner, inner, outer]
    cuts = np.unique(np.concatenate([corners.ravel(), at_cusp.ravel()]))
    middles, halves = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / 2
    nodes = (middles[:, None] + np.outer(halves, [-1, 1]) / math.sqrt(3)).ravel()
    weights = offset_density(nodes - lags[:, None], one, other) * halves.repeat(2)
    used = weights.any(axis=0)
    return nodes[used], sparse.csr_array(weights[:, used] / weights.sum(axis=1, keepdims=True))
