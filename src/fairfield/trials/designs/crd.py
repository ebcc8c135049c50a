"""The completely randomized design: any plot may get any treatment."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fairfield.plot_size.candidates import Candidates
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.field import Field
from fairfield.trials.brief import Brief
from fairfield.trials.design import Blocking, Design, Shape, Site


class CompletelyRandomized(Design):
    name, label, blocked = "crd", "no blocks", False

    def objection(self, brief: Brief) -> str:
        if brief.block:
            return "`design.layout: crd` has no blocks. Remove it, or `design.block`."
        return ""

    def error_freedom(self, replications: ArrayLike, treatments: int) -> Floats:
        return (np.atleast_1d(np.asarray(replications, float)) - 1) * treatments

    def blocking(self, plots: Candidates, site: Site, brief: Brief) -> Blocking:
        """Plots anywhere in the field: V(W, W0), divided by one less than their number."""
        count = np.maximum(site.room.cells / plots.units, 2)
        no_block = np.full(len(plots), math.nan)
        spaces = np.full(len(plots), float(brief.treatments))
        variance = plots.variance * count / (count - 1)
        return Blocking(np.arange(len(plots)), no_block, no_block, spaces, variance)

    def tiles(self, brief: Brief, field: Field) -> list[Shape]:
        return [(1, 1)]

    def randomized(
        self, tiles: int, spaces: int, treatments: int, draws: np.random.Generator
    ) -> Integers:
        return draws.permutation(np.arange(tiles * spaces) % treatments)

    def instructions(self, treatments: int, block: Shape | None, strips: bool) -> str:
        return f"Randomize the {treatments} treatments over the whole area."


DESIGN = CompletelyRandomized()
