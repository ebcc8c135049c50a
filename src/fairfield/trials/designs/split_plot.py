"""The split plot: the first factor goes on whole plots, and the others on the plots within them."""

import numpy as np

from fairfield.trials.brief import Brief
from fairfield.trials.design import FILLER, Allocation, Design, TrialGround
from fairfield.trials.spaces import GridShape, rectangles


class SplitPlot(Design):
    name, label = "split_plot", "a split-plot design"

    def objection(self, brief: Brief) -> str:
        if len(brief.factors) < 2 or brief.checks:
            return (
                "a split plot needs two or more factors, and has no checks beside them. Give "
                "`design.treatments: {water: [dry, wet], variety: [A, B, C]}`, with the factor of "
                "the whole plots first; or choose `layout: rcbd`."
            )
        if brief.block_size not in (None, _sub_plots(brief)):
            return f"a whole plot holds {_sub_plots(brief)} plots. Remove `design.block_size`."
        return super().objection(brief)

    def shapes(self, brief: Brief, strips: bool) -> list[GridShape]:
        return super().shapes(brief, strips) if strips else rectangles(brief.treatments)

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        spaces, wholes, within = ground.spaces, len(brief.factors[0][1]), _sub_plots(brief)
        path = _whole_plot_path(ground.shape, within)
        treatment, block = np.full(len(spaces), FILLER), np.full(len(spaces), wholes - 1)
        for own in spaces.tiles:
            planted = spaces.along(path, own)[: brief.treatments]
            inner = draws.permuted(np.tile(np.arange(within), (wholes, 1)), axis=1)
            treatment[planted] = (within * draws.permutation(wholes)[:, None] + inner).ravel()
            block[planted] = np.repeat(np.arange(wholes), within)
        return Allocation(treatment, block)

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return (
            f"Lay out the {treatments} treatments as a split plot. The first factor goes on whole "
            "plots, and is compared less precisely than the others, which go on the plots within."
        )


def _sub_plots(brief: Brief) -> int:
    return brief.treatments // len(brief.factors[0][1])


def _whole_plot_path(shape: GridShape, within: int) -> tuple[int, int]:
    """Choose a path on which each whole plot is a rectangle, as long as possible for machinery."""
    wholes = [(x, y) for x, y in rectangles(within) if shape[0] % x == shape[1] % y == 0]
    return 0, max(wholes, key=max, default=(within, 1))[1]


DESIGN = SplitPlot()
