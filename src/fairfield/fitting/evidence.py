"""A dataset as the fits see it. What several fits share is worked out once, when first needed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fairfield.arrays import Floats
from fairfield.field import Field
from fairfield.fitting.conditioning import likelihood_sample
from fairfield.fitting.ladder import Ladder
from fairfield.fitting.least_squares import Semivariances
from fairfield.fitting.likelihood import Likelihood
from fairfield.geometry import POINT
from fairfield.seeds import generator


@dataclass(frozen=True)
class Evidence:
    """``variogram`` is the empirical one by direction, and ``cells`` is its map."""

    field: Field
    observations: pd.DataFrame
    outline: pd.DataFrame
    variogram: pd.DataFrame
    cells: pd.DataFrame
    seed: int

    @classmethod
    def of(cls, field: Field, tables: Mapping[str, pd.DataFrame], seed: int) -> "Evidence":
        observations, outline = tables["observations"], tables["outline"]
        variogram, cells = tables["empirical_variogram"], tables["variogram_map"]
        return cls(field, observations, outline, variogram, cells, seed)

    @property
    def bins(self) -> pd.DataFrame:
        return self.variogram[self.variogram.direction == "all"]

    @cached_property
    def sample(self) -> pd.DataFrame:
        draws = generator(self.seed, "likelihood sample")
        return likelihood_sample(self.observations, self.field, draws)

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
