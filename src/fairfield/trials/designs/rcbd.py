"""The randomized complete block design (RCBD): each block holds every treatment once."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats
from fairfield.trials.arranging import apart, randomize
from fairfield.trials.brief import Brief
from fairfield.trials.design import FILLER, Allocation, Design, TrialGround
from fairfield.trials.spaces import GridShape, rectangles


class CompleteBlocks(Design):
    name, label, rank, textbook = "rcbd", "complete blocks", 0, True

    def objection(self, brief: Brief) -> str:
        if brief.block_size not in (None, brief.treatments):
            return (
                f"a complete block holds all {brief.treatments} treatments, and not "
                f"{brief.block_size}. Remove `design.block_size`, or choose `layout: alpha`."
            )
        return super().objection(brief)

    def shapes(self, brief: Brief, strips: bool) -> list[GridShape]:
        plain = brief.plain and not (strips or brief.on_field)
        return block_shapes(brief.treatments) if plain else super().shapes(brief, strips)

    def error_df(self, replications: ArrayLike, treatments: int) -> Floats:
        return (np.atleast_1d(np.asarray(replications, float)) - 1) * (treatments - 1)

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        spaces = ground.spaces
        if brief.plain:
            order = np.tile(np.arange(math.prod(ground.shape)), (spaces.tile.max() + 1, 1))
            drawn = draws.permuted(order, axis=1).ravel()
            return Allocation(np.where(drawn < brief.treatments, drawn, FILLER))
        treatment = randomize(spaces, self.in_a_tile(brief), brief, None, draws)
        return Allocation(apart(spaces, treatment, brief, draws) if brief.keep_apart else treatment)

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        if strips:
            how = "side by side along the combine's passes, one such block"
        elif shape:
            how = f"in blocks of {shape[0]} × {shape[1]} plots, one block"
        else:
            how = "in compact blocks, one"
        return f"Lay out the {treatments} treatments {how} for each replication."


def block_shapes(treatments: int) -> list[GridShape]:
    """List the rectangles that hold every treatment. A prime number may leave one plot spare.

    >>> block_shapes(4), block_shapes(5)
    ([(1, 4), (2, 2), (4, 1)], [(1, 5), (5, 1), (2, 3), (3, 2)])
    """
    exact = rectangles(treatments)
    return exact + (rectangles(treatments + 1)[1:-1] if len(exact) == 2 and treatments > 3 else [])


DESIGN = CompleteBlocks()
