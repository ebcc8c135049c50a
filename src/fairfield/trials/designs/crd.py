"""The completely randomized design (CRD): any plot may get any treatment."""

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats
from fairfield.trials.brief import Brief
from fairfield.trials.design import FILLER, Allocation, Design, TrialGround
from fairfield.trials.spaces import GridShape


class CompletelyRandomized(Design):
    """A design without blocks, in which a tile is one plot."""

    name, label, textbook, blocked = "crd", "a random layout", True, False

    def objection(self, brief: Brief) -> str:
        if brief.block or brief.block_size:
            key = "block" if brief.block else "block_size"
            return f"`design.layout: crd` has no blocks. Remove it, or `design.{key}`."
        return super().objection(brief)

    def tile_count(self, replications: ArrayLike, brief: Brief) -> np.ndarray:
        return np.asarray(replications) * brief.treatments

    def shapes(self, brief: Brief, strips: bool) -> list[GridShape]:
        return [(1, 1)]

    def error_df(self, replications: ArrayLike, treatments: int) -> Floats:
        return (np.atleast_1d(np.asarray(replications, float)) - 1) * treatments

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        count = len(ground.spaces)
        planted = np.arange(count) < count // brief.treatments * brief.treatments
        treatment = draws.permutation(
            np.where(planted, np.arange(count) % brief.treatments, FILLER)
        )
        return Allocation(treatment)

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return f"Randomize the {treatments} treatments over the whole area."


DESIGN = CompletelyRandomized()
