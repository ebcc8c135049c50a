"""A second round for a planned map: as few further samples as meet its target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from fairfield.geostatistics.kriging.infill import ErrorCovariances, one_by_one
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.georeference import Georeference
from fairfield.surveys.added_samples import candidates_over
from fairfield.surveys.mapping import STATISTICS, GridKriging
from fairfield.surveys.places import second_round_table
from fairfield.surveys.planned_survey import PlannedSurvey

_FEWEST_CELLS, _CELLS_A_NODE = 2000, 6


def topped_up(
    grid: PlannedSurvey, mapper: GridKriging, taken: Floats, where: Georeference
) -> PlannedSurvey:
    """Count the samples that are ``taken``, and add as few as meet the target of a map's ``grid``.

    Where that cannot be done, the grid stays, with a note that says why.
    """
    plan, area = grid.plan, mapper.area
    if not plan.samples > 0:
        return grid
    if not len(taken):
        return _with_note(grid, "there is no file of samples")
    if plan.samples > limits.ADDED_SAMPLES or len(taken) > limits.KRIGED_TOGETHER:
        most = f"{limits.ADDED_SAMPLES:,} new samples beside {limits.KRIGED_TOGETHER:,}"
        return _with_note(grid, f"it places at most {most}")
    search = _TopUp(
        mapper,
        taken,
        plan.target,
        plan.statistic,
        min(plan.spacing_x, plan.spacing_y),
        int(plan.samples),
    )
    chosen = one_by_one(
        search.errors, search.weights, min(int(plan.samples), len(search.candidates))
    )
    variances = search.errors.variances_with(chosen)
    if search.error(variances) > plan.target:
        return _with_note(grid, "counting the samples so far would save none")
    unlike_a_grid = dict.fromkeys(
        ("spacing_x", "spacing_y", "grid_angle", "pair_distance"), math.nan
    )
    row = plan.columns() | unlike_a_grid | {"scheme": "", "close_pairs": 0, "samples": len(chosen)}
    row |= {"samples_so_far": len(taken), "samples_of_a_grid": plan.samples}
    row |= {
        "error_so_far": search.error(search.errors.variances),
        "standard_error": search.error(variances),
    }
    x, y = search.cells.T
    return PlannedSurvey.of(
        row,
        sample_places=second_round_table(area, where, search.candidates[chosen], len(taken)),
        error_map=pd.DataFrame({"x": x, "y": y, "standard_error": np.sqrt(variances)}),
    )


@dataclass(frozen=True)
class _TopUp:
    """The search for a ``target`` that a grid of this ``spacing`` meets with so many ``nodes``."""

    mapper: GridKriging
    taken: Floats
    target: float
    statistic: str
    spacing: float
    nodes: int

    @cached_property
    def candidates(self) -> Floats:
        return candidates_over(self.mapper.area, self.nodes)

    @cached_property
    def cells(self) -> Floats:
        """Where the error is judged."""
        area = self.mapper.area
        cells = area.centres(area.cell(max(_FEWEST_CELLS, _CELLS_A_NODE * self.nodes)))
        return cells if len(cells) else self.candidates

    @cached_property
    def errors(self) -> ErrorCovariances:
        unit, block = self.mapper.support, self.mapper.block or self.mapper.support
        samples = Samples.of(Supports.alike(self.taken, unit), np.zeros(len(self.taken)))
        candidates, cells = Supports.alike(self.candidates, unit), Supports.alike(self.cells, block)
        return Kriger(self.mapper.model, samples).error_covariances(candidates, None, cells, None)

    @cached_property
    def _judged(self) -> np.ndarray:
        """The cells that count. As for a grid, the largest error is not that at the edge."""
        inner = shapely.intersects_xy(
            self.mapper.area.shape.buffer(-self.spacing / 2), *self.cells.T
        )
        return inner if self.statistic == "max" and inner.any() else np.ones(len(inner), bool)

    def error(self, variances: Floats) -> float:
        statistic: Callable[[Floats], float] = STATISTICS.get(self.statistic, np.max)
        return math.sqrt(max(statistic(variances[self._judged]), 0.0))

    def weights(self, variances: Floats) -> Floats:
        """Weigh the cells that are still above the target; or none, once it is met."""
        if self.error(variances) <= self.target * (1 - 1e-6):
            return 0 * variances
        above = self._judged & (variances > self.target**2 * (1 - 1e-5))
        return (above | (self.statistic == "mean")).astype(float)


def _with_note(grid: PlannedSurvey, cause: str) -> PlannedSurvey:
    note = f"`survey.top_up` changes nothing, since {cause}."
    return replace(grid, plan=replace(grid.plan, top_up_note=note))
