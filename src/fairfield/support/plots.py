"""The candidate plots of a field, and a model's means over them and over the field."""

import math

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Integers
from fairfield.field import Field
from fairfield.models.variogram import Variogram
from fairfield.support.dispersion import Means, dispersion, rectangle_means
from fairfield.support.regularization import regularized_variogram

ALWAYS = 8
_EVERY_SIDE_TO = 16
_LONGEST_SPACED_SIDE = 100


def shapes_up_to(most_x: int, most_y: int) -> tuple[Integers, Integers]:
    """Every shape from 1 × 1, as units along x and along y."""
    units_x, units_y = np.meshgrid(
        np.arange(1, most_x + 1), np.arange(1, most_y + 1), indexing="ij"
    )
    return units_x.ravel(), units_y.ravel()


def candidate_plots(
    field: Field, least: tuple[int, int], larger: bool
) -> tuple[Integers, Integers]:
    """Every shape up to 8 × 8 and up to ``least`` that fits; if ``larger``, more to half the field.

    Past 16 units a side grows by 15% at a time: the cost is too flat there for more to matter.
    """
    sides = []
    for steps, needed in zip(field.steps, least, strict=True):
        longest = min(steps, _LONGEST_SPACED_SIDE if field.spaced else 5000)
        ladder = np.rint(_EVERY_SIDE_TO * 1.15 ** np.arange(45)).astype(int)
        every = np.union1d(np.arange(1, max(needed, _EVERY_SIDE_TO) + 1), [*ladder, longest])
        sides.append(every[every <= longest])
    units_x, units_y = (each.ravel() for each in np.meshgrid(*sides, indexing="ij"))
    keep = (units_x <= max(ALWAYS, least[0])) & (units_y <= max(ALWAYS, least[1]))
    keep |= larger & (2.0 * units_x * units_y <= math.prod(field.steps))
    return units_x[keep], units_y[keep]


def plot_means(
    model: Variogram, field: Field, units_x: Integers, units_y: Integers, method: str = "exact"
) -> Means:
    """Means over plots. Where units have gaps between them, a plot is its units alone."""
    step = field.step
    if not field.spaced:
        return rectangle_means(model, units_x * step.width, units_y * step.height, method)
    lags_x, lags_y = np.arange(1 - units_x.max(), units_x.max()), np.arange(units_y.max())
    gamma = _structured(model, field, lags_x * step.width, lags_y[:, None] * step.height)
    share_x, share_y = (
        np.maximum(units[:, None] - np.abs(lags), 0) / units[:, None] ** 2
        for units, lags in ((units_x, lags_x), (units_y, lags_y))
    )
    share_y[:, 1:] *= 2
    between = ((share_y @ gamma) * share_x).sum(axis=1)
    return _of_units(model, field, between, units_x * units_y, method)


def field_means(
    model: Variogram, field: Field, outline: pd.DataFrame, method: str = "exact"
) -> Means:
    """Means over the domain: its rectangle, or the pairs of units inside its outline."""
    if outline.empty:
        return rectangle_means(model, field.extent.width, field.extent.height, method)
    gamma = _structured(model, field, outline.lag_x.to_numpy(), outline.lag_y.to_numpy())
    between = np.atleast_1d(np.average(gamma, weights=outline.pairs))
    return _of_units(model, field, between, np.sqrt([outline.pairs.sum()]), method)


def plot_variances(
    model: Variogram, field: Field, outline: pd.DataFrame, units_x: Integers, units_y: Integers
) -> Floats:
    """V(W, W0) of some plots of a field."""
    plots = plot_means(model, field, units_x, units_y)
    return dispersion(model, plots, field_means(model, field, outline))


def _structured(model: Variogram, field: Field, dx: Floats, dy: Floats) -> Floats:
    """γ between units, at unit sill and without the nugget."""
    sill = model.structured_sill
    bare = Variogram.of(model.structures, 0.0, 0.0).scaled(1 / sill if sill else 0.0)
    return regularized_variogram(bare, field.unit, dx, dy)


def _of_units(
    model: Variogram, field: Field, between: Floats, units: Floats | Integers, method: str
) -> Means:
    within = rectangle_means(model, field.unit.width, field.unit.height, method)
    return Means(within.F + between, within.complement - between, 1 / units)
