"""Whole replications, arranged for the least variance of a difference under the variogram."""

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.arranging import optimized, randomize
from fairfield.trials.brief import Brief
from fairfield.trials.design import Allocation, Design, TrialGround
from fairfield.trials.spaces import GridShape

_MIN_TREATMENTS = 5


class Spatial(Design):
    name, label, rank, spatial, optimized = "spatial", "a spatial layout", 3, True, True

    def objection(self, brief: Brief) -> str:
        if brief.block_size:
            return "a spatial layout has no small blocks. Remove `design.block_size`."
        return super().objection(brief)

    def suits(self, brief: Brief, strips: bool) -> bool:
        """Return whether `layout: best` should try this design.

        Very few treatments have one best pattern, which leaves nothing to randomize.
        """
        return (
            brief.spatial and brief.treatments >= _MIN_TREATMENTS and super().suits(brief, strips)
        )

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        spaces = ground.spaces

        def covariance(own: Integers) -> Floats:
            """Return the field's covariance, with the replications as fixed effects."""
            field = ground.covariance(spaces.taken(own))
            return field + 100 * field.max() * (spaces.tile[own, None] == spaces.tile[own])

        treatment = randomize(spaces, self.in_a_tile(brief), brief, None, draws)
        return Allocation(optimized(spaces, treatment, brief, covariance, draws))

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return (
            f"Lay out the {treatments} treatments in the order of the field book. Each replication "
            "holds every one, arranged to suit the way that this field varies."
        )


DESIGN = Spatial()
