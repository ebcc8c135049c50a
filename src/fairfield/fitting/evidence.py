"""A dataset as the fits see it. What several fits share is worked out once, when first needed."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fairfield.arrays import Floats
from fairfield.domains.domain import Domain
from fairfield.field import Field
from fairfield.fitting.ladder import Ladder
from fairfield.fitting.least_squares import Semivariances
from fairfield.fitting.likelihood import Likelihood
from fairfield.geometry import POINT


@dataclass(frozen=True)
class Evidence:
    """``sample`` is the observations that a likelihood uses, and ``grid`` all of them on a grid.

    ``variogram`` is the empirical one by direction, and ``cells`` is its map.
    """

    field: Field
    domain: Domain
    grid: Floats
    sample: pd.DataFrame
    variogram: pd.DataFrame
    cells: pd.DataFrame

    @property
    def bins(self) -> pd.DataFrame:
        return self.variogram[self.variogram.direction == "all"]

    @cached_property
    def at_unit(self) -> Likelihood:
        return Likelihood(self.sample, self.field, self.field.unit)

    @cached_property
    def at_points(self) -> Likelihood:
        return Likelihood(self.sample, self.field, POINT)

    @cached_property
    def ladder(self) -> Ladder:
        return Ladder(self.field, Semivariances.of_map(self.cells, self.field.unit))

    @cached_property
    def ladder_sills(self) -> Floats:
        return self.ladder.fit(self.cells.gamma.to_numpy())
