"""How the error of a plot would change with its size, by the variogram that a trial showed."""

import numpy as np

from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support.regularization import regularize
from fairfield.geostatistics.support.same_type import sill_share
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

# The lengths of a plot to try, as shares of its present one.
FACTORS = (0.5, 1.0, 2.0)


def relative_errors(plot: Rectangle, nugget: float, surface: float, lengths: Floats) -> Floats:
    """Return the semivariance of two plots side by side, for each length, over the present one.

    ``nugget`` and ``surface`` are variances among the present plots, and ``lengths`` are those of
    the surface along x and y. A plot grows along its longer side.
    """
    point = Structure("exponential", lengths[0], ratio=lengths[1] / lengths[0])
    sill, upright = surface / sill_share(point, plot), plot.height >= plot.width
    errors = []
    for factor in FACTORS:
        own = (
            Rectangle(plot.width, factor * plot.height)
            if upright
            else Rectangle(factor * plot.width, plot.height)
        )
        beside = np.array([own.width * upright]), np.array([own.height * (not upright)])
        errors.append(nugget / factor + sill * regularize(point, own, *beside).item())
    return np.array(errors) / errors[FACTORS.index(1.0)]
