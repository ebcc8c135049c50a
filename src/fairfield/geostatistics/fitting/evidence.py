"""The data that the fits use. What several fits share is computed once, when first needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fairfield.geostatistics.fitting.conditioning import (
    FULL,
    QUICK,
    QUICK_OBSERVATIONS,
    grid_sample,
    likelihood_sample,
    with_covariates,
)
from fairfield.geostatistics.fitting.ladder import Ladder
from fairfield.geostatistics.fitting.least_squares import Semivariances
from fairfield.geostatistics.fitting.likelihood import Likelihood
from fairfield.geostatistics.sources import SampleSource, Sources
from fairfield.geostatistics.variography.clustering import is_preferential
from fairfield.geostatistics.variography.empirical import StoredVariography, Variography
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.domain import Domain
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.seeds import generator


@dataclass(frozen=True)
class Evidence:
    """The values, as a ``grid`` or else as scattered ``points``, and their ``empirical`` tables.

    Values that ``have_drift`` are residuals, from covariates or from a trend that is to be mapped.
    Beside a grid, ``points`` then has the covariates of its units.
    """

    field: Field
    domain: Domain
    grid: Floats
    points: pd.DataFrame
    empirical: Variography | StoredVariography
    seed: int
    source_rows: Sequence[SampleSource] = ()
    have_drift: bool = False

    @cached_property
    def sources(self) -> Sources:
        return Sources.of(self.points, self.field.unit, self.source_rows)

    @cached_property
    def needs_reml(self) -> bool:
        """Whether a variogram of plain differences would be biased, by a drift or by errors."""
        return self.have_drift or self.sources.has_errors

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The observations that the likelihood uses."""
        draws = generator(self.seed, "likelihood sample")
        if self.field.gridded:
            return with_covariates(
                grid_sample(self.grid, self.field, draws), self.points, self.field
            )
        return likelihood_sample(self.points, self.field, draws)

    @cached_property
    def preferential(self) -> bool:
        """Whether scattered samples crowd where the values are high, or where they are low."""
        columns = (self.points[key].to_numpy() for key in ("x", "y", "value"))
        return self.field.scattered and not self.sources.unequal and is_preferential(*columns)

    @cached_property
    def cells_in_fit(self) -> Semivariances:
        cells = self.empirical.cells
        return Semivariances.of_map(cells[cells.in_fit], self.field.unit)

    @property
    def at_unit(self) -> Likelihood:
        return self.likelihood(self.field.unit)

    def likelihood(self, support: Rectangle, quick: bool = False) -> Likelihood:
        """Return the likelihood of the sample, taken to be of this support."""
        # The lags of a grid recur, so its exact likelihood is quick enough.
        exact_up_to = (QUICK if self.field.scattered else FULL).exact_up_to
        quick = quick and len(self.sample) > exact_up_to
        if (key := (support, quick)) not in self._likelihoods:
            # Thinning a grid would lose its neighbouring units, which decide the short lags.
            thinned = quick and self.field.scattered
            sample = self.sample.head(QUICK_OBSERVATIONS) if thinned else self.sample
            conditioning = QUICK if quick else FULL
            self._likelihoods[key] = Likelihood(
                sample, self.field, support, conditioning, self.sources
            )
        return self._likelihoods[key]

    @cached_property
    def _likelihoods(self) -> dict[tuple[Rectangle, bool], Likelihood]:
        return {}

    @cached_property
    def ladder(self) -> Ladder:
        return Ladder(self.field, Semivariances.of_map(self.empirical.cells, self.field.unit))

    @cached_property
    def ladder_sills(self) -> Floats:
        return self.ladder.fit(self.empirical.cells.gamma.to_numpy())
