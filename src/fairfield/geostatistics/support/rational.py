"""The rational approximations to F (Zhang et al. 1990, Eq. 22 to 24 and Tables 3 to 6)."""

import numpy as np

from fairfield.geostatistics.models.structure import Structure
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError

# Rows are a1 to a5, the powers of the shape factor S. Columns are C1 to C6.
_COEFFICIENTS = {
    "spherical": [
        [-0.425161, -1.081143, -0.119132, 0.634413, -0.008395, -0.133990],
        [-0.037814, 0.192535, -0.054080, -0.139323, -0.011925, 0.033019],
        [0.001358, -0.013799, 0.002599, 0.011678, 0.000600, -0.002995],
        [-0.000027, 0.000493, -0.000057, -0.000455, -0.000013, 0.000121],
        [0.0, -0.000008, 0.0, 0.000008, 0.0, -0.000002],
    ],
    "exponential": [
        [-0.186291, -0.689375, -0.079630, 0.219997, -0.009674, -0.025423],
        [-0.023883, 0.029925, -0.009455, -0.004286, -0.001095, -0.001437],
        [0.000722, -0.001136, 0.000268, 0.000120, 0.000028, 0.000089],
        [-0.000013, 0.000023, -0.000005, -0.000002, -0.000001, -0.000002],
    ],
    "gaussian": [
        [-0.090073, -1.287491, -0.072206, 0.720987, -0.014710, -0.139829],
        [-0.033220, 0.142961, -0.026861, -0.085023, -0.005428, 0.015277],
        [0.001070, -0.007253, 0.000983, 0.004891, 0.000217, -0.000954],
        [-0.000019, 0.000165, -0.000019, -0.000119, 0.000004, 0.000025],
        [0.0, -0.000001, 0.0, 0.000001, 0.0, 0.0],
    ],
    "michaelis_menten": [
        [-0.154016, -0.488876, -0.066783, 0.158284, -0.008307, -0.021946],
        [-0.014737, 0.031047, -0.007124, -0.011761, -0.000953, 0.001650],
        [0.000470, -0.001426, 0.000239, 0.000596, 0.000033, -0.000087],
        [-0.000009, 0.000031, -0.000004, -0.000014, -0.000001, 0.000002],
    ],
}
# The paper draws shapes up to 40, but with its coefficients as printed they fail past 10.
_LONGEST_SHAPE = 10
_USE_EXACT = "Use the exact method (`auxiliary: {method: exact}`), which has no such limit."


def rational_auxiliary(
    structure: Structure, width: Floats, height: Floats, complement: bool
) -> Floats:
    """Return F or 1 − F by Eq. 22, or by the closed form of Eq. 26 for the linear model."""
    if not structure.isotropic or structure.model not in (*_COEFFICIENTS, "linear"):
        kind = structure.model if structure.isotropic else "anisotropic or zonal"
        raise InputError(f"there is no rational approximation for {kind} models. {_USE_EXACT}")
    solid = width * height > 0
    mean = np.zeros(width.shape)
    size = (width * height)[solid] / structure.length**2
    shape = np.maximum(width, height)[solid] / np.minimum(width, height)[solid]
    if structure.model == "linear":
        mean[solid] = np.sqrt(size) * linear_shape_factor(shape)
        return 1 - mean if complement else mean
    y = np.log10(size)
    if (outside := (y < -3) | (y > 2) | (shape > _LONGEST_SHAPE * (1 + 1e-9))).any():
        first = outside.argmax()
        raise InputError(
            f"the rational approximation holds for W/a² from 0.001 to 100 and shapes up to "
            f"{_LONGEST_SHAPE}:1, but {width[solid][first]:g} × {height[solid][first]:g} has "
            f"W/a² = {size[first]:.3g} and shape {shape[first]:.3g}:1. {_USE_EXACT}"
        )
    c = np.polynomial.polynomial.polyval(shape, np.array(_COEFFICIENTS[structure.model]))
    above, below = c[0] + y * (c[2] + y * c[4]), 1 + y * (c[1] + y * (c[3] + y * c[5]))
    mean[solid] = 1 - 10 ** (above / below)
    return 1 - mean if complement else mean


def linear_shape_factor(shape: Floats) -> Floats:
    """Return g(S) of Eq. 27, whose second logarithm is misprinted: it is ln[S + √(S² + 1)].

    >>> linear_shape_factor(np.array([1.0, 5.0])).round(7).tolist()
    [0.5214054, 0.782086]
    """
    root = np.sqrt(shape + 1 / shape)
    logarithms = shape**1.5 * np.arcsinh(1 / shape) + shape**-1.5 * np.arcsinh(shape)
    # 2 S^2.5 − 2 (S + 1/S)^2.5, without the cancellation.
    powers = -2 * shape**2.5 * np.expm1(2.5 * np.log1p(shape**-2.0)) + 2 * shape**-2.5
    return (10 * root + 5 * logarithms + powers) / 30
