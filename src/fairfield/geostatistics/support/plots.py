"""The candidate plots of a field, and a model's means over them and over the field."""

import math

import numpy as np

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.auxiliary import is_tilted
from fairfield.geostatistics.support.dispersion import (
    SupportMeans,
    dispersion,
    rectangle_means,
    support_means,
)
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.geostatistics.variography.empirical import BLOCK_SIDE
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.domains.domain import Domain
from fairfield.shared.field import Field

_EVERY_SIDE_TO = 16
_LONGEST_SPACED_SIDE = 100


def shapes_up_to(most_x: int, most_y: int) -> tuple[Integers, Integers]:
    """List every shape from 1 × 1, as units along x and along y."""
    units_x, units_y = np.meshgrid(
        np.arange(1, most_x + 1), np.arange(1, most_y + 1), indexing="ij"
    )
    return units_x.ravel(), units_y.ravel()


def candidate_plots(
    field: Field, least: tuple[int, int], larger: bool, fixed: tuple[int, int] = (1, 1)
) -> tuple[Integers, Integers]:
    """List every shape that fits, up to 8 × 8 and ``least``; if ``larger``, to half the field.

    Past 16 units a side grows by 15% at a time: the cost is too flat there for more to matter.
    """
    sides = []
    for steps, needed, own in zip(field.steps, least, fixed, strict=True):
        longest = min(steps, _LONGEST_SPACED_SIDE if field.spaced else 5000)
        ladder = np.rint(_EVERY_SIDE_TO * 1.15 ** np.arange(45)).astype(int)
        every = np.union1d(np.arange(1, max(needed, _EVERY_SIDE_TO) + 1), [*ladder, longest, own])
        sides.append(every[every <= longest])
    units_x, units_y = (each.ravel() for each in np.meshgrid(*sides, indexing="ij"))
    keep = (units_x <= max(BLOCK_SIDE, least[0])) & (units_y <= max(BLOCK_SIDE, least[1]))
    keep |= larger & (2.0 * units_x * units_y <= math.prod(field.steps))
    keep |= (units_x == fixed[0]) & (units_y == fixed[1])
    return units_x[keep], units_y[keep]


def plot_means(
    model: Variogram, field: Field, units_x: Integers, units_y: Integers, method: str = "exact"
) -> SupportMeans:
    """Average a model over plots. Where units have gaps between them, a plot is its units alone."""
    step = field.step
    if not field.spaced:
        return rectangle_means(model, units_x * step.width, units_y * step.height, method)
    gamma = folded_gamma(model.bare, field, np.arange(units_x.max()), np.arange(units_y.max()))
    share_x, share_y = (
        np.array([lag_shares(np.ones(count), units.max()) for count in units])
        for units in (units_x, units_y)
    )
    between = ((share_x @ gamma) * share_y).sum(axis=1)
    within = rectangle_means(model, field.unit.width, field.unit.height, method)
    return SupportMeans(within.F + between, within.complement - between, 1 / (units_x * units_y))


def plot_variances(
    model: Variogram, field: Field, domain: Domain, units_x: Integers, units_y: Integers
) -> Floats:
    """Return V(W, W0) of some plots of a field."""
    plots = plot_means(model, field, units_x, units_y)
    return dispersion(model, plots, support_means(model, domain))


def folded_gamma(model: Variogram, field: Field, steps_x: Integers, steps_y: Integers) -> Floats:
    """Return γ between the cells of plots, by [x, y], as the mean at (x, y) and (x, −y)."""
    cell = field.unit if field.spaced else field.step
    dx, dy = steps_x[:, None] * field.step.width, steps_y * field.step.height
    signs = (1, -1) if any(map(is_tilted, model.structures)) else (1,)
    return np.mean([regularized_variogram(model, cell, dx, sign * dy) for sign in signs], axis=0)


def lag_shares(taken: Floats, lags: int) -> Floats:
    """Return the share of pairs at each distance below ``lags``, among a line's cells marked 1.

    >>> lag_shares(np.array([1.0, 0.0, 1.0]), 4).tolist()
    [0.5, 0.0, 0.5, 0.0]
    """
    pairs = np.correlate(taken, taken, "full")[len(taken) - 1 :] / taken.sum() ** 2
    pairs[1:] *= 2
    return np.pad(pairs, (0, lags - len(pairs)))
