"""The variance among plots in a field (Zhang et al. 1990, Eq. 12)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairfield.arrays import Floats
from fairfield.geometry import Rectangle
from fairfield.models.variogram import Variogram
from fairfield.support.auxiliary import model_auxiliary


class Means(NamedTuple):
    """What Eq. 12 needs of some supports: F, 1 − F and w / W."""

    F: Floats
    complement: Floats
    nugget_share: Floats


INFINITE = Means(np.ones(1), np.zeros(1), np.zeros(1))


def dispersion_variance(
    model: Variogram, support: Rectangle, domain: Rectangle | None = None, *, method: str = "exact"
) -> float:
    """Variance among supports that tile a domain: γ̄(domain) − γ̄(support).

    With no domain the field is infinite, which needs a model with a sill. ``method`` is that of
    ``auxiliary_function``.

    >>> soil = Variogram("spherical", length=25, partial_sill=23.4)
    >>> round(dispersion_variance(soil, Rectangle(30, 50), Rectangle(300, 500)), 2)
    4.07
    """
    if domain is None and not model.has_sill:
        raise ValueError("a model with no sill has no variance in an infinite field: give a domain")
    if domain is not None and not domain.holds(support):
        raise ValueError(f"the support {support} does not fit in the domain {domain}")
    plot = rectangle_means(model, support.width, support.height, method)
    field = rectangle_means(model, domain.width, domain.height, method) if domain else INFINITE
    return float(dispersion(model, plot, field)[0])


def rectangle_means(model: Variogram, width: ArrayLike, height: ArrayLike, method: str) -> Means:
    sides = np.atleast_1d(np.asarray(width, float), np.asarray(height, float))
    mean, rest = model_auxiliary(model, sides[0], sides[1], method)
    return Means(mean, rest, model.nugget_share(sides[0] * sides[1]))


def dispersion(model: Variogram, plots: Means, field: Means) -> Floats:
    """V(W, W0) = C0 (w/W − w/W0) + C1 (F(W0) − F(W))."""
    # Subtract whichever of F and 1 − F is the smaller, so that few digits cancel.
    drop = np.where(field.F > 0.5, plots.complement - field.complement, field.F - plots.F)
    noise = plots.nugget_share - field.nugget_share
    return np.maximum(model.nugget * noise + model.structured_sill * drop, 0.0)
