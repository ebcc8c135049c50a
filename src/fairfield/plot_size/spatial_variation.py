"""How a field varies: its model, its variance at each support, and Smith's b, with any doubt."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.conditioning import MAX_OBSERVATIONS
from fairfield.geostatistics.fitting.status import Fit, Flag, fit_doubt, variance_misfit
from fairfield.geostatistics.models.hypothesis import COMBINED, LADDER, OBSERVED
from fairfield.geostatistics.models.table import models_from
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.scales.triplet import LEAST_EXTENT
from fairfield.geostatistics.support.dispersion import unchecked_dispersion_variance
from fairfield.shared.domains.survey_lines import SLENDER
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import Result, Row
from fairfield.shared.words import counted, number, size

# A variogram from fewer values than the first is of little use, and below the second it is rough
# (Webster and Oliver 1992).
_TOO_FEW, _ENOUGH = 50, 100
# An observed variance among this many blocks contradicts a prediction that is off by this factor.
_MANY_BLOCKS, _FAR_OFF = 20, 2.0
# In n ln(s² / the mean squared error of cross-validation). Pure noise seldom gains as much.
_CLEAR_GAIN = 12.0
# Twice the angle between two sectors of the variogram map, with room for rounding.
_ONE_SECTOR = math.radians(46)
# In steps across a transect.
_NARROW = 2


@dataclass(frozen=True)
class SupportVariance(Row):
    """The variance among supports of one size, within the dataset's extent.

    Attributes:
        width, height: The sides of the support.
        variance: What `combined` predicts. None if the support does not fit in the extent, or is a
            point and the nugget belongs to an area.
        lower, upper: Its 90% limits, for a support of whole units; else None.
        variance_observed: Among the data's own blocks of this size, if they make any; else None.
        variance_classical: The unit's variance over the number of units, as if they were
            independent. None for data at points.
        model_only: Whether the support is smaller than the unit, so that no data bear on it.
    """

    width: float
    height: float
    variance: float | None
    lower: float | None
    upper: float | None
    variance_observed: float | None
    variance_classical: float | None
    model_only: bool

    @property
    def support(self) -> Rectangle:
        return Rectangle(self.width, self.height)


@dataclass(frozen=True)
class SpatialVariation(Result):
    """What the stages of the variogram found, read together."""

    STORED_AS: ClassVar = {"described_field": "field"}

    described_field: pd.DataFrame
    suspects: pd.DataFrame
    point_models: pd.DataFrame
    structures: pd.DataFrame
    single_models: pd.DataFrame
    single_structures: pd.DataFrame
    supports: pd.DataFrame
    aggregated: pd.DataFrame
    dispersion: pd.DataFrame
    heterogeneity: pd.DataFrame
    variogram_map: pd.DataFrame
    scale_triplet: pd.DataFrame

    @cached_property
    def field(self) -> Field:
        return Field.from_frame(self.described_field)

    @cached_property
    def combined(self) -> Fit:
        """The fit that the variances and b come from."""
        return Fit.from_frame(self.point_models[self.point_models.hypothesis == COMBINED])

    @property
    def has_a_single_model(self) -> bool:
        """Whether the model in words is another than `combined`, since that is a ladder."""
        return not self.single_models.empty

    @cached_property
    def _fits(self) -> dict[str, Fit]:
        table = self.single_models if self.has_a_single_model else self.point_models
        return {fit.hypothesis: fit for fit in Fit.rows_of(table)}

    @cached_property
    def _models(self) -> dict[str, Variogram]:
        return models_from(self.single_structures if self.has_a_single_model else self.structures)

    @property
    def fit(self) -> Fit:
        """The fit of the model in words."""
        return self._fits[COMBINED]

    @property
    def model(self) -> Variogram:
        return self._models[COMBINED]

    @property
    def is_a_ladder(self) -> bool:
        return self.fit.model == LADDER

    def in_a_single_model(self) -> "SpatialVariation":
        """Return it with the best other hypothesis in words, in place of a ladder."""
        others = self.point_models[self.point_models.model != LADDER].sort_values("rank").head(1)
        if not self.is_a_ladder or others.empty:
            return self
        terms = self.structures[self.structures.hypothesis == others.hypothesis.item()]
        return replace(
            self,
            single_models=others.assign(hypothesis=COMBINED),
            single_structures=terms.assign(hypothesis=COMBINED),
        )

    @property
    def has_rivals(self) -> bool:
        """Whether there are other hypotheses than the one in words."""
        return len(self._fits) > 2

    @property
    def is_structureless(self) -> bool:
        return self.fit.is_structureless or not self.model.structured_sill

    @property
    def tests_a_direction(self) -> bool:
        """Whether any hypothesis but the ladder had a direction fitted."""
        fitted = (n for n, fit in self._fits.items() if fit.parameters and fit.model != LADDER)
        return not all(self._models[name].isotropic for name in fitted)

    @property
    def sill_is_seen(self) -> bool:
        """Whether the model has a sill that is reached within the data, or that was given."""
        return self.model.has_sill and Flag.RANGE_BEYOND_FIELD not in self.fit.flags

    @property
    def nugget_share(self) -> float:
        """The nugget's share of the sill at the unit; of its variance, if no sill is seen."""
        domain = None if self.sill_is_seen else self.field.extent
        whole = unchecked_dispersion_variance(self.model, self.field.unit, domain)
        return min(self.model.nugget / whole, 1.0) if whole > 0 else math.nan

    @cached_property
    def variances(self) -> list[SupportVariance]:
        """The variance among units, and then at each other support."""
        sides = ["width", "height"]
        table = self.supports[self.supports.hypothesis == COMBINED]
        observed = self.aggregated[sides].assign(variance_observed=self.aggregated.variance)
        limits = self.dispersion[self.dispersion.hypothesis == COMBINED]
        if self.field.spaced:
            # A plot of spaced units is not the rectangle around them.
            limits = limits[:0]
        table = table.assign(key=_keys(table)).merge(observed, "left", on=sides)
        limits = limits[["lower", "upper"]].assign(key=_keys(limits))
        table = table.merge(limits, "left", on="key")
        return SupportVariance.rows_of(table.astype(object).where(table.notna(), None))

    def b(self, observed: bool) -> float:
        """Return Smith's b, or NaN if there is none."""
        laws = self.heterogeneity.set_index("source")
        return float(laws.b.get(OBSERVED if observed else COMBINED, math.nan))

    @property
    def has_few_values(self) -> bool:
        return bool(self.combined.parameters) and self.field.observations < _ENOUGH

    @property
    def is_a_strip(self) -> bool:
        """Whether scattered samples have an area as slender as that of a transect."""
        short, long = sorted([self.field.extent.width, self.field.extent.height])
        return self.field.scattered and long > SLENDER * short

    @property
    def is_a_transect(self) -> bool:
        """Whether all lags lie in one sector of the variogram map, or in two that touch."""
        if self.is_a_strip:
            # The errors of a GPS give the shortest lags any direction.
            return True
        lags = self.variogram_map.lag_x.to_numpy() + 1j * self.variogram_map.lag_y.to_numpy()
        # Doubling the angles makes opposite lags one direction.
        return bool(len(lags)) and np.abs(np.angle((lags / lags[0]) ** 2)).max() < _ONE_SECTOR

    @property
    def is_oblique(self) -> bool:
        """Whether the model's patches are longest in a direction that is far from both axes."""
        tilted = (each for each in self.model.structures if each.ratio != 1 and each.partial_sill)
        return any(15 < each.angle % 90 < 75 for each in tilted)

    @property
    def is_weak(self) -> bool:
        """Whether the fitted structure predicts a value hardly better than chance could."""
        if not self.fit.parameters or self.is_structureless:
            return False
        count = min(self.field.observations, MAX_OBSERVATIONS)
        return count * math.log(self.field.sample_variance / self.fit.cv_rmse**2) < _CLEAR_GAIN

    @property
    def spans_few_ranges(self) -> bool:
        """Whether a sill that the data seem to reach is too near their extent to be trusted."""
        if not (self.fit.parameters and self.sill_is_seen):
            return False
        extent, length = self.field.extent, self.model.effective_range / math.log(20)
        side = extent.diagonal if self.is_a_transect else math.sqrt(extent.area)
        return side < LEAST_EXTENT * length

    @property
    def doubt(self) -> str:
        """Why not to rely on the model and its variances, or ""."""
        if not self.field.observations:
            return ""
        of_the_fit = self._doubt_of_the_fit() if self.combined.parameters else ""
        return self._doubt_of_the_data() or of_the_fit or self._disagreement()

    def _doubt_of_the_data(self) -> str:
        field, fitted = self.field, self.combined.parameters
        if fitted and len(self.suspects):
            value = self.suspects.get("measured", self.suspects["value"]).iloc[0]
            return (
                f"Much of the variance is that of {counted(len(self.suspects), 'outlier')}, "
                f"starting with {value:.6g}. Check the table `suspects` against the source. For "
                "skewed values, try `transform: log`."
            )
        if fitted and field.observations < _TOO_FEW:
            return f"{field.observations} values are too few: a variogram needs about 100."
        wide = field.scattered and not self.is_a_strip and min(field.steps) > _NARROW
        if wide and self.is_a_transect:
            return (
                "The samples lie on a line, but the variances are for the area around it. For "
                "those of the line, remove any `boundary` or `extent`, or give the distance along "
                "it as x and 0 as y."
            )
        return ""

    def _doubt_of_the_fit(self) -> str:
        if self.combined.runs_away:
            return (
                "The range ended at the bound of the search, so the range and the sill are no "
                "estimates. Take out a `trend`, or fit a `linear` or `power` model."
            )
        if self.field.scattered and self.is_weak:
            return "The spatial structure is so weak that it may be due to chance."
        return fit_doubt(self.combined, self.field, self.variances[0].variance or 0.0, True)

    def _disagreement(self) -> str:
        """Say where the model is far from a variance that the data show."""
        if misfit := variance_misfit(self.scale_triplet):
            return (
                f"The model expects a variance of {number(misfit.expected_variance)} among the "
                f"values, and they have {number(misfit.variance)}. Its other variances may be off "
                "by as much. Try other `hypotheses`, a `trend`, or for skewed values a `transform`."
            )
        for own in self.variances:
            predicted, observed = own.variance or 0.0, own.variance_observed
            many = self.field.extent.area >= _MANY_BLOCKS * own.support.area
            if observed and many and not 1 / _FAR_OFF < predicted / observed < _FAR_OFF:
                return (
                    f"At {size(own.width, own.height, self.field.length_unit)} the model gives "
                    f"{number(predicted)}, but the data have {number(observed)}. Use the observed "
                    f"variances. {self._likely_cause(own.model_only, observed < predicted)}"
                )
        return ""

    def _likely_cause(self, finer: bool, lower: bool) -> str:
        if finer:
            return "For a model of such small quadrats, give a smaller `unit`."
        if lower and self.b(observed=True) > 1:
            return "Neighbours seem to compete, which no variogram model here can represent."
        return "Other `hypotheses` may fit better."


def _keys(table: pd.DataFrame) -> pd.Series:
    """Name each support by its sides, without their rounding errors."""
    names = [f"{w:.9g} {h:.9g}" for w, h in zip(table.width, table.height, strict=True)]
    return pd.Series(names, table.index, "str")
