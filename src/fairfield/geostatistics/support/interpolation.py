"""γ between supports at very many scattered lags, by cubic interpolation in a table."""

import numpy as np
from scipy.ndimage import map_coordinates

from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support.regularization import regularize
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

_MARGIN = 10


class Interpolator:
    """A table of γ, even in asinh(lag / side): fine across the support, logarithmic beyond."""

    def __init__(self, support: Rectangle, dx: Floats, dy: Floats, step: float = 0.2) -> None:
        self._support, self._places, axes = support, [], []
        for lags, side in ((dx, support.width), (dy, support.height)):
            steps = np.arcsinh(2 * lags / side) / step
            reach = int(np.abs(steps).max()) + _MARGIN
            self._places.append(steps + reach)
            axes.append(np.sinh(np.arange(-reach, reach + 1) * step) * side / 2)
        self._nodes = np.meshgrid(*axes, indexing="ij")

    def __call__(self, structure: Structure) -> Floats:
        table = regularize(structure, self._support, *self._nodes)
        return map_coordinates(table, self._places, order=3, mode="nearest")
