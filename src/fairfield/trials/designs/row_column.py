"""The resolvable row-column design: in each replication both rows and columns are blocks."""

from dataclasses import replace

import numpy as np

from fairfield.shared.errors import InputError
from fairfield.trials.arranging import fixed_block_covariance, optimized, randomize
from fairfield.trials.brief import BEST, Brief
from fairfield.trials.design import Allocation, Design, TrialGround
from fairfield.trials.frames import filling, tile_shapes
from fairfield.trials.precision import Strata, Tile
from fairfield.trials.spaces import GridShape, roomy_rectangles

_MIN_TREATMENTS = 9


class RowsAndColumns(Design):
    name, label, rank, optimized = "row_column", "a row-column design", 2, True

    def objection(self, brief: Brief) -> str:
        if brief.treatments < 4 or 1 in (*(brief.block or ()), *brief.frame):
            return (
                "a row-column design needs two rows and two columns in each replication, and so "
                "4 treatments or more. Choose `design.layout: rcbd` or `alpha`."
            )
        if brief.block_size and not self.shapes(brief, False):
            return f"rows of {brief.block_size} leave no columns. Remove `design.block_size`."
        if brief.block_size and brief.layout == BEST:
            return "`best` takes `design.block_size` for incomplete blocks, and not for rows."
        if problem := super().objection(brief):
            return problem
        shapes = tile_shapes(self, replace(brief, replications=filling(self, brief)), False)
        problems = [_size_objection(shape, brief) for shape in shapes]
        return problems[0] if all(problems) else ""

    def suits(self, brief: Brief, strips: bool) -> bool:
        wanted = brief.treatments >= _MIN_TREATMENTS and not (strips or brief.block_size)
        return wanted and super().suits(brief, strips)

    def shapes(self, brief: Brief, strips: bool) -> list[GridShape]:
        """Take a block size for the length of a row, or of a column."""
        count, size = brief.treatments, brief.block_size
        shapes = (
            [(size, -(-count // size)), (-(-count // size), size)]
            if size
            else roomy_rectangles(count)
        )
        return [shape for shape in shapes if min(shape) > 1]

    def strata(self, tile: Tile, brief: Brief) -> Strata:
        return tile.rows_and_columns

    def arranged(self, ground: TrialGround, brief: Brief, draws: np.random.Generator) -> Allocation:
        # Fixed rows and columns may allow several shapes, and the field decides among them.
        if problem := _size_objection(ground.shape, brief):
            raise InputError(problem)
        spaces = ground.spaces
        treatment = randomize(spaces, self.in_a_tile(brief), brief, None, draws)
        lines = fixed_block_covariance(spaces, spaces.row, spaces.col)
        return Allocation(optimized(spaces, treatment, brief, lines, draws))

    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        return (
            f"Lay out the {treatments} treatments in a row-column design. Within each replication "
            "both the rows and the columns are blocks, so work along one or the other."
        )


def _size_objection(shape: GridShape, brief: Brief) -> str:
    if brief.block_size in (None, *shape):
        return ""
    return (
        f"`design.block`, `rows` or `columns` give replications of {shape[0]} × {shape[1]} plots, "
        f"with no row or column of {brief.block_size}. Remove them, or `design.block_size`."
    )


DESIGN = RowsAndColumns()
