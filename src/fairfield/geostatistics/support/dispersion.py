"""The variance among plots in a field (Zhang et al. 1990, Eq. 12)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.variogram import Variogram, check_is_a_variogram
from fairfield.geostatistics.support.auxiliary import model_auxiliary
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.domain import Domain
from fairfield.shared.geometry import Disc, Rectangle, Support


class SupportMeans(NamedTuple):
    """The averages over some supports that Eq. 12 needs: F, 1 − F and w / W."""

    F: Floats
    complement: Floats
    nugget_share: Floats


INFINITE = SupportMeans(np.ones(1), np.zeros(1), np.zeros(1))


def dispersion_variance(
    model: Variogram,
    support: Rectangle | Disc,
    domain: Rectangle | Domain | None = None,
    *,
    method: str = "exact",
) -> float:
    """Return the variance among supports that tile a domain: γ̄(domain) − γ̄(support).

    Args:
        model: The point variogram.
        support: The area that one value is the mean over.
        domain: The field. With none it is infinite, which needs a model with a sill.
        method: As for ``auxiliary_function``.

    >>> soil = Variogram("spherical", length=25, partial_sill=23.4)
    >>> round(dispersion_variance(soil, Rectangle(30, 50), Rectangle(300, 500)), 2)
    4.07
    """
    check_is_a_variogram(model)
    if domain is None and not model.has_sill:
        raise ValueError("a model with no sill has no variance in an infinite field: give a domain")
    if domain is not None and not domain.holds(support.bounds):
        raise ValueError(f"the support {support} does not fit in the domain {domain.bounds}")
    return unchecked_dispersion_variance(model, support, domain, method)


def unchecked_dispersion_variance(
    model: Variogram, support: Support, domain: Support | None, method: str = "exact"
) -> float:
    """Return γ̄(domain) − γ̄(support), even if the domain is too narrow to hold the support."""
    field = support_means(model, domain, method) if domain else INFINITE
    return float(dispersion(model, support_means(model, support, method), field)[0])


def support_means(model: Variogram, support: Support, method: str = "exact") -> SupportMeans:
    """Average a model over any shape: within one of its cells, plus the mean γ between cells."""
    cell, dx, dy, pairs = support.lags
    within = rectangle_means(model, cell.width, cell.height, method)
    between = 0.0
    if len(pairs) > 1:
        between = np.average(regularized_variogram(model.bare, cell, dx, dy), weights=pairs)
    # Points have no area, but each has a nugget of its own.
    share = model.nugget_share([support.area]) if support.area else 1 / np.sqrt([pairs.sum()])
    return SupportMeans(within.F + between, within.complement - between, share)


def rectangle_means(
    model: Variogram, width: ArrayLike, height: ArrayLike, method: str
) -> SupportMeans:
    sides = np.atleast_1d(np.asarray(width, float), np.asarray(height, float))
    mean, rest = model_auxiliary(model, sides[0], sides[1], method)
    return SupportMeans(mean, rest, model.nugget_share(sides[0] * sides[1]))


def dispersion(model: Variogram, plots: SupportMeans, field: SupportMeans) -> Floats:
    """Return V(W, W0) = C0 (w/W − w/W0) + C1 (F(W0) − F(W))."""
    # Subtract whichever of F and 1 − F is the smaller, so that few digits cancel.
    drop = np.where(field.F > 0.5, plots.complement - field.complement, field.F - plots.F)
    noise = plots.nugget_share - field.nugget_share
    return np.maximum(model.nugget * noise + model.structured_sill * drop, 0.0)
