"""A typical field of the public trials, to plan for when only a guess at the CV is known."""

import math

import numpy as np

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.calibration import constants
from fairfield.shared.geometry import Rectangle

# A guessed CV is taken to be that of a trial in compact blocks of this many plots.
PLOTS_A_BLOCK = 10
_PLOTS_A_SIDE, _MIN_A_SIDE = 60, 12


def typical_field(plot: Rectangle, error_variance: float) -> Variogram:
    known = constants()
    length = known.guess_length * math.sqrt(plot.area)
    sills = 1 - known.guess_nugget, known.guess_nugget
    model = Variogram("exponential", length, *sills, nugget_area=plot.area)
    blocks = [plot.times(k, PLOTS_A_BLOCK // k) for k in (1, 2, 5, 10)]
    within = min(dispersion_variance(model, plot, block) for block in blocks)
    return model.scaled(error_variance / within * (1 - 1 / PLOTS_A_BLOCK))


def roomy_extent(plot: Rectangle) -> Rectangle:
    """Return an extent that is about square, and large enough for any usual trial."""
    side = _PLOTS_A_SIDE * math.sqrt(plot.area)
    return plot.times(*(max(round(side / own), _MIN_A_SIDE) for own in (plot.width, plot.height)))


def guess_errors(units: Integers) -> Floats:
    """Return the standard error of ln V, which reflects how Smith's b differs among fields."""
    return constants().guess_spread * np.log(units)
