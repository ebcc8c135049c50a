"""The error variance of a trial: that among the plots which the treatments are randomized over."""

import math
from functools import cache

import numpy as np
import pandas as pd

from fairfield.arrays import Floats
from fairfield.domains.room import Room
from fairfield.field import Field
from fairfield.models.variogram import Variogram
from fairfield.plot_design.brief import Brief
from fairfield.support.plots import folded_gamma, lag_shares

_LONGEST_BLOCK = 256


def randomized_completely(plots: pd.DataFrame, room: Room, treatments: int) -> pd.DataFrame:
    """Plots anywhere in the field: V(W, W0), divided by one less than their number."""
    count = np.maximum(room.cells / plots.units, 2)
    variance = plots.variance * count / (count - 1)
    return plots.assign(
        block_x=math.nan, block_y=math.nan, places=treatments, error_variance=variance
    )


def in_blocks(
    plots: pd.DataFrame, model: Variogram, field: Field, room: Room, brief: Brief
) -> pd.DataFrame:
    """Each plot in its best block, of ``block_x`` × ``block_y`` plots, if one fits the domain.

    The expected error mean square is the mean of γ over the distinct pairs of a block's plots. A
    block that the brief fixes is taken even if it does not fit.
    """
    guard, limits = brief.guard, [min(steps, _LONGEST_BLOCK) for steps in field.steps]
    if brief.block:
        sides = zip(brief.guarded_sides(plots), brief.block, strict=True)
        limits = [min(side.max() * count, _LONGEST_BLOCK) for side, count in sides]
    gamma = folded_gamma(model, field, np.arange(limits[0]), np.arange(limits[1]))

    def span(axis: int, units: int, count: int) -> int:
        return count * units + (count - 1) * 2 * guard[axis]

    @cache
    def shares(axis: int, units: int, count: int) -> Floats:
        taken = np.tile([1.0] * units + [0.0] * 2 * guard[axis], count)
        return lag_shares(taken[: span(axis, units, count)], limits[axis])

    def mean_gamma(units: tuple[int, int], counts: tuple[int, int]) -> float:
        width, height = (span(axis, units[axis], counts[axis]) for axis in (0, 1))
        if max(width, height) > _LONGEST_BLOCK or not (brief.block or room.fits(width, height)):
            return math.inf
        return float(shares(0, units[0], counts[0]) @ gamma @ shares(1, units[1], counts[1]))

    # Strips lie side by side, so that a machine takes one treatment the whole length of a block.
    usual = [(brief.treatments, 1)] if field.shortest_strip else block_shapes(brief.treatments)
    shapes, rows = [brief.block] if brief.block else usual, []
    for units in zip(plots.units_x, plots.units_y, strict=True):
        within, options = mean_gamma(units, (1, 1)), [(math.inf, math.nan, math.nan)]
        for across, up in shapes if within < math.inf else ():
            among = (mean_gamma(units, (across, up)) - within) / (1 - 1 / (across * up))
            options.append((float(f"{max(among, 0):.10g}"), across, up))
        rows.append(min(options, key=lambda option: option[0]))
    variance, block_x, block_y = np.array(rows).reshape(-1, 3).T
    table = plots.assign(block_x=block_x, block_y=block_y, places=block_x * block_y)
    return table.assign(error_variance=variance)[np.isfinite(variance)]


def block_shapes(treatments: int) -> list[tuple[int, int]]:
    """Rectangles of plots that hold every treatment. A prime number may leave one place spare.

    >>> block_shapes(4), block_shapes(5)
    ([(1, 4), (2, 2), (4, 1)], [(1, 5), (5, 1), (2, 3), (3, 2)])
    """

    def rectangles(count: int) -> list[tuple[int, int]]:
        return [(k, count // k) for k in range(1, count + 1) if count % k == 0]

    exact = rectangles(treatments)
    return exact + (rectangles(treatments + 1)[1:-1] if len(exact) == 2 and treatments > 3 else [])
