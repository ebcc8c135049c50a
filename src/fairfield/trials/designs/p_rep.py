"""The partially replicated design (Cullis et al. 2006): some entries twice, and the rest once."""

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.trials.arranging import optimized, randomize
from fairfield.trials.brief import Brief
from fairfield.trials.design import Allocation, TrialGround
from fairfield.trials.spaces import GridShape
from fairfield.trials.unreplicated import InOneTile

_USUAL = 1.25
_PLOTS_OF_A_CHECK = 4


class PartlyReplicated(InOneTile):
    name, label, rank, spatial, optimized = "p_rep", "a p-rep design", 4, True, True

    def objection(self, brief: Brief) -> str:
        count = brief.replications or _USUAL
        if not 1 < count < 2:
            return (
                f"a p-rep design has between 1 and 2 replications, and not {count:g}. Give "
                f"{_USUAL}, or choose `design.layout: {'alpha' if count >= 2 else 'augmented'}`."
            )
        if brief.block_size:
            return "a p-rep design has no small blocks. Remove `design.block_size`."
        if not round((count - 1) * brief.entries):
            return (
                f"{count:g} replications repeat none of {brief.entries} entries. Give more, or "
                "`design.layout: rcbd`."
            )
        return ""

    def counts(self, brief: Brief) -> np.ndarray:
        return np.array([brief.replications or _USUAL])

    def in_a_tile(self, brief: Brief) -> Integers:
        """Return each treatment's number of plots. The layout draws which entries get two."""
        repeated = np.cumsum(~brief.is_check) <= round((self.counts(brief)[0] - 1) * brief.entries)
        return np.where(brief.is_check, _PLOTS_OF_A_CHECK, 1 + repeated)

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        spaces, repeats = ground.spaces, self.in_a_tile(brief)
        repeats[~brief.is_check] = draws.permutation(repeats[~brief.is_check])
        treatment = randomize(spaces, repeats, brief, None, draws)
        return Allocation(
            optimized(
                spaces, treatment, brief, lambda own: ground.covariance(spaces.taken(own)), draws
            )
        )

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return (
            f"Lay out the {treatments} treatments in the order of the field book. Some entries, "
            "drawn at random, have two plots, and those estimate the error."
        )


DESIGN = PartlyReplicated()
