"""The variogram formulas, in distance over length (Zhang et al. 1990, Table 1).

A new model needs one entry in ``FORMULAS``. All else derives from it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fairfield.shared.arrays import Floats
from fairfield.shared.errors import suggestion

Curve = Callable[[Floats, float], Floats]


@dataclass(frozen=True)
class ShapeParameter:
    """A model's extra parameter: its name, its default and the values it may take."""

    name: str
    default: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Formula:
    """A variogram at unit sill and unit length, as a function of distance and shape.

    ``correlation`` is 1 − ``gamma``, written apart so that each keeps its precision where it is
    small; a model with no sill has none. ``practical_range`` is the customary round multiple of
    the length. ``compact`` says that the sill is reached at distance 1, where integrals must split.
    A ``smooth`` model is, or can be, that of a surface with a slope everywhere.
    """

    gamma: Curve
    correlation: Curve | None = None
    practical_range: float | None = None
    compact: bool = False
    smooth: bool = False
    shape: ShapeParameter | None = None


def _matern_correlation(r: Floats, smoothness: float) -> Floats:
    from scipy.special import kv

    r = np.clip(r, 1e-30, 700.0)
    return 2 ** (1 - smoothness) / math.gamma(smoothness) * r**smoothness * kv(smoothness, r)


def _matern_gamma(r: Floats, smoothness: float) -> Floats:
    from scipy.special import kv

    gamma = np.array(1 - _matern_correlation(r, smoothness))
    # Near the origin the subtraction cancels, so integrate the slope, r^ν K_(ν−1)(r), instead.
    near = gamma < 1e-4
    nodes, weights = np.polynomial.legendre.leggauss(32)
    power = 4 / min(smoothness, 1)
    fraction = (nodes + 1) / 2
    end = np.maximum(np.asarray(r)[near], 1e-30)[:, None]
    t = end * fraction**power
    slope = t**smoothness * kv(smoothness - 1, np.maximum(t, 1e-70))
    integral = (slope * t * power / fraction) @ weights / 2
    gamma[near] = 2 ** (1 - smoothness) / math.gamma(smoothness) * integral
    return np.where(r > 0, gamma, 0.0)


FORMULAS = {
    "exponential": Formula(
        gamma=lambda r, _: -np.expm1(-r),
        correlation=lambda r, _: np.exp(-r),
        practical_range=3,
    ),
    "spherical": Formula(
        gamma=lambda r, _: np.where(r < 1, r * (1.5 - 0.5 * r * r), 1.0),
        correlation=lambda r, _: np.where(r < 1, (1 - r) ** 2 * (1 + 0.5 * r), 0.0),
        practical_range=1,
        compact=True,
    ),
    "gaussian": Formula(
        gamma=lambda r, _: -np.expm1(-r * r),
        correlation=lambda r, _: np.exp(-r * r),
        practical_range=math.sqrt(3),
        smooth=True,
    ),
    "michaelis_menten": Formula(
        gamma=lambda r, _: r / (1 + r),
        correlation=lambda r, _: 1 / (1 + r),
        practical_range=19,
    ),
    "linear": Formula(gamma=lambda r, _: r),
    "matern": Formula(
        gamma=_matern_gamma,
        correlation=_matern_correlation,
        smooth=True,
        shape=ShapeParameter("smoothness", 1.5, 0.1, 5.0),
    ),
    "power": Formula(
        gamma=lambda r, exponent: r**exponent,
        shape=ShapeParameter("exponent", 1.0, 0.05, 1.95),
    ),
}
# White noise has no formula in distance: it belongs to a support, and scales with area.
NUGGET = "nugget"
ALIASES = {"langmuir": "michaelis_menten"}
MODEL_NAMES = (*FORMULAS, NUGGET, *ALIASES)


def model_name(name: str) -> str:
    """Return the name under which a model is known here."""
    if name not in MODEL_NAMES:
        raise ValueError(f"unknown model '{name}'. {suggestion(str(name), MODEL_NAMES)}")
    return ALIASES.get(name, name)


@lru_cache(maxsize=256)
def effective_range(model: str, shape: float) -> float:
    """Return the distance, in lengths, at which a model reaches 95% of its sill.

    >>> round(effective_range("michaelis_menten", 0), 9)
    19.0
    """
    if FORMULAS[model].correlation is None:
        return math.inf
    low, high = 0.0, 100.0
    for _ in range(9):
        r = np.linspace(low, high, 65)
        above = int(np.searchsorted(FORMULAS[model].gamma(r, shape), 0.95))
        low, high = r[above - 1], r[above]
    return float(high)
