"""The augmented design: each entry once, in blocks that all hold the same checks."""

import math

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.trials.arranging import apart, best_blocks, randomize
from fairfield.trials.brief import Brief
from fairfield.trials.design import Allocation, TrialGround
from fairfield.trials.designs.alpha import is_block_size, nearest_block_sizes
from fairfield.trials.precision import Strata, Tile
from fairfield.trials.spaces import GridShape
from fairfield.trials.unreplicated import InOneTile

# The error's degrees of freedom to aim for.
_ERROR_DF = 12
_USUAL_ENTRIES_A_BLOCK = 30


class Augmented(InOneTile):
    name, label, rank = "augmented", "an augmented design", 5

    def objection(self, brief: Brief) -> str:
        if not brief.checks or not brief.entries:
            return (
                "an augmented design compares unreplicated entries with checks. Name some, as in "
                "`design.checks: [A, B]`; without any, choose `layout: p_rep`."
            )
        if brief.replications not in (None, 1):
            return (
                "an augmented design has each entry once. Remove `design.replications`, or choose "
                "`p_rep` or `alpha`."
            )
        size, checks = brief.block_size, _check_plots(brief)
        if size and not 0 < size - checks < brief.entries:
            return (
                f"each of two or more blocks holds {checks} plots of checks, and some entries. "
                f"Give a `design.block_size` from {checks + 1} to "
                f"{checks + math.ceil(brief.entries / 2)}."
            )
        if size and not is_block_size(size - checks, brief.entries):
            return (
                f"{brief.entries} entries, with {checks} plots of checks in each block, do not "
                f"divide into blocks of {size}, even with some of {size - 1}. Give a "
                f"`design.block_size` of {nearest_block_sizes(size, brief.entries, checks)}."
            )
        return ""

    def counts(self, brief: Brief) -> np.ndarray:
        return np.array([1])

    def in_a_tile(self, brief: Brief) -> Integers:
        return np.where(
            brief.is_check, _blocks(brief) * _check_plots(brief) // len(brief.checks), 1
        )

    def strata(self, tile: Tile, brief: Brief) -> Strata:
        return best_blocks(tile, _blocks(brief))[1]

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        spaces, count = ground.spaces, _blocks(brief)
        block = spaces.runs(best_blocks(ground.tile(), count)[0], count)
        treatment = randomize(spaces, self.in_a_tile(brief), brief, block, draws)
        return Allocation(apart(spaces, treatment, brief, draws, check_pools=block), block)

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return (
            f"Lay out the {treatments} treatments in an augmented design. Each entry has one plot, "
            "and every block holds all the checks."
        )


def _check_plots(brief: Brief) -> int:
    """Return the check plots in a block. A single check has two, so that error is estimable."""
    return max(len(brief.checks), 2)


def _blocks(brief: Brief) -> int:
    if brief.block_size:
        return math.ceil(brief.entries / (brief.block_size - _check_plots(brief)))
    enough = math.ceil(_ERROR_DF / (_check_plots(brief) - 1)) + 1
    return max(
        min(enough, brief.entries // 3), math.ceil(brief.entries / _USUAL_ENTRIES_A_BLOCK), 2
    )


DESIGN = Augmented()
