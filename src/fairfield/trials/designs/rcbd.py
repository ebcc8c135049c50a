"""Randomized complete blocks: each replication is a block that holds every treatment once."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.support.plots import folded_gamma, lag_shares
from fairfield.plot_size.candidates import Candidates
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.trials.brief import Brief
from fairfield.trials.design import Blocking, Design, Shape, Site

_LONGEST_BLOCK = 256


class CompleteBlocks(Design):
    name, label, blocked = "rcbd", "blocks", True

    def objection(self, brief: Brief) -> str:
        if not brief.block or 0 <= math.prod(brief.block) - brief.treatments < max(brief.block):
            return ""
        return (
            f"`design.block` has {math.prod(brief.block)} plots for {brief.treatments} "
            "treatments. Give a block that holds each once, with less than a line to spare."
        )

    def error_freedom(self, replications: ArrayLike, treatments: int) -> Floats:
        return (np.atleast_1d(np.asarray(replications, float)) - 1) * (treatments - 1)

    def blocking(self, plots: Candidates, site: Site, brief: Brief) -> Blocking:
        """Each plot in its best block, if one fits. One that the brief fixes need not fit."""
        blocks = _Blocks(plots, site, brief)
        shapes = [brief.block] if brief.block else self.tiles(brief, site.field)
        best = [
            blocks.best(plot, shapes) for plot in zip(plots.units_x, plots.units_y, strict=True)
        ]
        places = np.flatnonzero([math.isfinite(variance) for variance, *_ in best])
        if brief.block and not len(places):
            raise InputError(
                f"`design.block` is over {_LONGEST_BLOCK} units long with these plots. Shorten it."
            )
        variance, block_x, block_y = np.array(best).reshape(-1, 3)[places].T
        return Blocking(places, block_x, block_y, block_x * block_y, variance)

    def tiles(self, brief: Brief, field: Field) -> list[Shape]:
        # Strips lie side by side, so that a machine takes one treatment a block's whole length.
        return [(brief.treatments, 1)] if field.shortest_strip else block_shapes(brief.treatments)

    def randomized(
        self, tiles: int, spaces: int, treatments: int, draws: np.random.Generator
    ) -> Integers:
        return draws.permuted(np.tile(np.arange(spaces), (tiles, 1)), axis=1).ravel()

    def instructions(self, treatments: int, block: Shape | None, strips: bool) -> str:
        if strips:
            how = "side by side along the combine's passes, one such block"
        elif block:
            how = f"in blocks of {block[0]} × {block[1]} plots, one block"
        else:
            how = "in compact blocks, one"
        return f"Lay the {treatments} treatments {how} for each replication."


class _Blocks:
    """The expected error mean square is the mean γ over the distinct pairs of a block's plots."""

    def __init__(self, plots: Candidates, site: Site, brief: Brief) -> None:
        self._room, self._guard = None if brief.block else site.room, brief.plot.guard
        reach = list(site.field.steps)
        if brief.block:
            sides = zip(brief.plot.guarded_sides(plots), brief.block, strict=True)
            reach = [int(side.max()) * count for side, count in sides]
        lags = (np.arange(min(steps, _LONGEST_BLOCK)) for steps in reach)
        self._gamma = folded_gamma(site.model, site.field, *lags)
        self._shares = cache(self._shares_by_lag)

    def best(self, plot: Shape, shapes: list[Shape]) -> tuple[float, float, float]:
        """The least error variance, and its block's plots along x and y; infinite if none fits."""
        within, options = self._mean_gamma(plot, (1, 1)), [(math.inf, math.nan, math.nan)]
        for across, up in shapes if within < math.inf else ():
            among = (self._mean_gamma(plot, (across, up)) - within) / (1 - 1 / (across * up))
            options.append((float(f"{max(among, 0):.10g}"), across, up))
        return min(options, key=lambda option: option[0])

    def _mean_gamma(self, plot: Shape, block: Shape) -> float:
        width, height = (self._span(axis, plot[axis], block[axis]) for axis in (0, 1))
        fits = self._room is None or self._room.fits(width, height)
        if max(width, height) > _LONGEST_BLOCK or not fits:
            return math.inf
        along_x, along_y = (self._shares(axis, plot[axis], block[axis]) for axis in (0, 1))
        return float(along_x @ self._gamma @ along_y)

    def _span(self, axis: int, units: int, count: int) -> int:
        return count * units + (count - 1) * 2 * self._guard[axis]

    def _shares_by_lag(self, axis: int, units: int, count: int) -> Floats:
        taken = np.tile([1.0] * units + [0.0] * 2 * self._guard[axis], count)
        return lag_shares(taken[: self._span(axis, units, count)], self._gamma.shape[axis])


def block_shapes(treatments: int) -> list[Shape]:
    """Rectangles of plots that hold every treatment. A prime number may leave one place spare.

    >>> block_shapes(4), block_shapes(5)
    ([(1, 4), (2, 2), (4, 1)], [(1, 5), (5, 1), (2, 3), (3, 2)])
    """

    def rectangles(count: int) -> list[Shape]:
        return [(k, count // k) for k in range(1, count + 1) if count % k == 0]

    exact = rectangles(treatments)
    return exact + (rectangles(treatments + 1)[1:-1] if len(exact) == 2 and treatments > 3 else [])


DESIGN = CompleteBlocks()
