"""The kriging error against the spacing of a grid, and the spacing that meets each target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fairfield.geostatistics.kriging.grid_tables import Grids
from fairfield.geostatistics.kriging.spacing import GridPlan
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import Row
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import GridKriging, rotated_variogram

# A grid along x is the easier to lay out, so a turned one must have this much more room a sample.
_WORTH_A_TURN = 1.03


@dataclass(frozen=True)
class SpacingBrief:
    """What is asked of a grid of samples. The first of the ``neighbours`` and ``targets`` counts.

    The ``targets`` are standard errors by the ``statistic``, of a ``block`` or else of a unit. An
    ``angle`` of None is chosen to suit the field, and so is the ``aspect`` if it may ``stretch``.
    """

    targets: Sequence[float]
    neighbours: Sequence[int] = (25,)
    statistic: str = "max"
    block: Rectangle | None = None
    aspect: float = 1.0
    angle: float | None = 0.0
    stretch: bool = False

    def kriging(self, area: Area, model: Variogram, unit: Rectangle) -> GridKriging:
        """Return the kriging that is asked for first, on a grid along x."""
        return GridKriging(area, model, self.neighbours[0], self.aspect, unit, self.block)


@dataclass(frozen=True)
class GridSpacing(Row):
    """The widest grid that meets one target, or the least error if none does."""

    target: float
    status: str
    statistic: str
    standard_error: float
    spacing_x: float
    spacing_y: float
    aspect: float
    grid_angle: float


def spacing_table(grids: Grids, brief: SpacingBrief, area: Area | None, seed: int) -> pd.DataFrame:
    """Return the widest spacing for each target. The statistic `max` needs no ``area``."""

    def over_the_area(model: Variogram, neighbours: int, target: float) -> GridPlan:
        assert area is not None
        mapper = GridKriging(area, model, neighbours, grids.aspect, grids.field.unit, grids.block)
        return mapper.widest(target, brief.statistic, seed)

    plans = grids.plans(list(brief.targets), None if brief.statistic == "max" else over_the_area)
    return plans.assign(
        statistic=pd.Series(brief.statistic, plans.index, "str"),
        aspect=grids.aspect,
        grid_angle=0.0,
    )


def map_spacing_table(grids: Grids, brief: SpacingBrief, area: Area, seed: int) -> pd.DataFrame:
    """Return the spacings on the grid, turned and stretched as allowed, with the fewest samples."""
    asked = brief.kriging(area, next(iter(grids.models.values())), grids.field.unit)
    if brief.angle is None:
        mappers = asked.turns(stretch=brief.stretch)
    else:
        mappers = [replace(asked, angle=brief.angle)]

    def plans(mapper: GridKriging) -> pd.DataFrame:
        turned = {name: rotated_variogram(own, mapper.angle) for name, own in grids.models.items()}
        own = replace(grids, models=turned, aspect=mapper.aspect)
        land = None if brief.statistic == "max" else mapper.on_its_axes.area
        return spacing_table(own, brief, land, seed).assign(grid_angle=mapper.angle)

    tried = list(map(plans, mappers))
    cells = [first.spacing_x * first.spacing_y for first in map(GridSpacing.from_frame, tried)]
    preference = [1.0 if each.angle else _WORTH_A_TURN for each in mappers]
    return tried[int(np.argmax(np.nan_to_num(cells) * preference))]
