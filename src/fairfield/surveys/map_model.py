"""A survey's samples under a variogram and a drift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.geostatistics.conditional.censoring import Censored, StandIns, stand_ins
from fairfield.geostatistics.fitting.conditioning import (
    QUICK,
    QUICK_OBSERVATIONS,
    likelihood_sample,
)
from fairfield.geostatistics.fitting.deduction import by_reml_alone
from fairfield.geostatistics.fitting.likelihood import Likelihood
from fairfield.geostatistics.fitting.rivals import Rival
from fairfield.geostatistics.kriging.cross_validation import left_out_in_turn, usual_neighbours
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.models.hypothesis import AUTO, StructureSpec, VariogramSpec
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.sources import Sources, source_numbers
from fairfield.geostatistics.support.supports import Supports
from fairfield.geostatistics.variography.clustering import declustering_weights, is_preferential
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.covariates import stored_terms
from fairfield.shared.detrending import DEGREES, POWERS, polynomial_terms
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import COVARIATE, LIMITS
from fairfield.shared.seeds import generator
from fairfield.shared.transforms import NORMAL_SCORE, Transform

INTERCEPT, OFFSET = "intercept", "offset of "
# Polygons are kriged from all of up to so many samples, even where a map uses the nearest.
_ALL_FOR_POLYGONS = 2000


@dataclass(frozen=True)
class MapModel:
    """The ``observations`` of a ``field``, with the point ``model`` of their residuals.

    They have x, y and `value`, and `measured` if that was changed. ``errors`` are the variances
    of measurement error that were estimated for the ``sources``. Predictions are on the scale of
    the first source. The errors of polygons allow for the ``rivals``, which the data fit as well.
    A ``fitted_scale`` saves fitting the transform again.
    """

    model: Variogram
    observations: pd.DataFrame
    field: Field
    sources: Sources
    errors: tuple[float, ...] = ()
    neighbours: int | None = None
    confidence: float = 0.9
    threads: int | None = None
    rivals: Sequence[Rival] = ()
    fitted_scale: Transform | None = None

    @property
    def unit(self) -> Rectangle:
        """What a single sample of the first source is the mean over."""
        return self.sources.rows[0].unit

    @cached_property
    def measured(self) -> Floats:
        return self.observations.get("measured", self.observations["value"]).to_numpy()

    @cached_property
    def covariates(self) -> pd.DataFrame:
        return stored_terms(self.observations)

    @property
    def has_predictors(self) -> bool:
        """Whether it has covariates or a trend."""
        return self.field.trend != "none" or not self.covariates.columns.empty

    @cached_property
    def limits(self) -> Floats:
        """The limits that samples are below, and those that they are above; else NaN."""
        return self.observations.reindex(columns=LIMITS).to_numpy(float).T

    @cached_property
    def weights(self) -> Floats:
        """The weight of each sample in the distribution of the values; 1, unless they crowd."""
        places = self.observations[["x", "y"]].to_numpy()
        if is_preferential(places[:, 0], places[:, 1], NORMAL_SCORE.forward(self.measured)):
            return declustering_weights(places)
        return np.ones(len(places))

    @cached_property
    def scale(self) -> Transform:
        """The field's transform, for these samples."""
        if self.fitted_scale:
            return self.fitted_scale
        transform = self.field.transform
        weights = self.weights if transform.by_rank else None
        return transform.fitted_to(self.measured, weights, self.limits)

    @cached_property
    def censored(self) -> Censored:
        return Censored.of(*self.scale.bounds(len(self.observations)))

    @cached_property
    def values(self) -> Floats:
        """The values on the analysed scale, with their drift."""
        if self.has_predictors or len(self.sources.rows) > 1 or self.scale.changes_values:
            values, censored = np.array(self.scale.forward(self.measured), float), self.censored
            # A value above a limit has that limit as its measurement.
            values[censored.positions] = np.maximum(
                values[censored.positions], censored.lower + 1e-9
            )
            return values
        return self.observations["value"].to_numpy()

    @cached_property
    def stand_ins(self) -> StandIns:
        """The samples as they are kriged, with stand-ins for any that are censored."""
        table, sources = self.observations, self.sources
        supports, number = sources.supports(table), source_numbers(table)
        samples = Samples.of(supports, self.values, self.terms(supports, self.covariates, number))
        samples = replace(samples, errors=sources.errors(table, self.errors), sources=number)
        return stand_ins(samples, self.censored, self._usual_kriger)

    @cached_property
    def kriger(self) -> Kriger:
        return self._usual_kriger(self.stand_ins.samples)

    def under(self, model: Variogram, errors: tuple[float, ...]) -> "MapModel":
        """Return the same samples under another variogram."""
        return replace(self, model=model, errors=errors, fitted_scale=self.scale)

    def kriger_of_polygons(self) -> Kriger:
        count = len(self.observations)
        usual = usual_neighbours(count) if count > _ALL_FOR_POLYGONS else None
        return self._kriger(self.stand_ins.samples, self.neighbours or usual)

    def is_extrapolated(self, table: pd.DataFrame) -> Mask:
        """Mark the rows in which a covariate lies beyond its values at the samples."""
        own, slack = stored_terms(table), 1e-9 * self.covariates.abs().max()
        beyond = (own < self.covariates.min() - slack) | (own > self.covariates.max() + slack)
        return beyond.any(axis=1).to_numpy()

    def cross_validation(self) -> pd.DataFrame:
        """Leave out each sample in turn. The index is its position among the observations."""
        number, how = source_numbers(self.observations), (self.scale, self.stand_ins.variances)
        every = (np.flatnonzero(number == source.source) for source in self.sources.rows)
        checked = [
            left_out_in_turn(self.kriger, self.measured, own, self.confidence, *how)
            for own in every
        ]
        return pd.concat(checked)

    def coefficients(self) -> pd.DataFrame:
        """Tabulate the drift, on the analysed scale. A trend is about the middle of the field."""
        degree = DEGREES.get(self.field.trend, 0)
        trend = POWERS[: degree * (degree + 3) // 2]
        offsets = [OFFSET + source.name for source in self.sources.rows[1:]]
        names = [*trend, *self.covariates, *offsets]
        estimates, errors = self.kriger.drift.coefficients() if names else np.empty((2, 0))
        terms = pd.array([INTERCEPT, *names] if names else [], "str")
        return pd.DataFrame({"term": terms, "estimate": estimates, "standard_error": errors})

    def without_predictors(self) -> "MapModel":
        """Return the model with no covariates or trend, and an exponential variogram of its own."""
        plain = self.observations.drop(
            columns=self.observations.columns[self.observations.columns.str.startswith(COVARIATE)]
        )
        plain = plain.assign(value=self.values)
        field = replace(self.field, trend="none", variance=plain["value"].var(ddof=0))
        return replace(self, observations=plain, field=field).refitted()

    def refitted(self) -> "MapModel":
        """Return the samples under an exponential variogram that is fitted to them, by REML."""
        hypothesis = VariogramSpec((StructureSpec("exponential"),), fit=AUTO)
        found = by_reml_alone(hypothesis, self.likelihood(), self._as_scattered)
        return self.under(found.model, found.errors)

    def likelihood(self) -> Likelihood:
        """Return a likelihood of the observations that is quick to evaluate."""
        field = self._as_scattered
        sample = likelihood_sample(self.observations, field, generator(0, "likelihood sample"))
        return Likelihood(sample.head(QUICK_OBSERVATIONS), field, field.unit, QUICK, self.sources)

    @property
    def _as_scattered(self) -> Field:
        return replace(self.field, columns=0, rows=0)

    def _usual_kriger(self, samples: Samples) -> Kriger:
        return self._kriger(samples, self.neighbours or usual_neighbours(len(samples)))

    def _kriger(self, samples: Samples, neighbours: int | None) -> Kriger:
        model = self.sources.without_repeats(self.model)
        local = self.neighbours is not None and len(self.sources.rows) == 1
        return Kriger(model, samples, neighbours, self.threads, local)

    def terms(
        self, supports: Supports, covariates: pd.DataFrame, source: Integers | int = 0
    ) -> Floats:
        """Return the trend's terms, the covariates', and an offset for each further source."""
        field, degree = self.field, DEGREES.get(self.field.trend, 0)
        x0, y0 = field.left + field.extent.width / 2, field.bottom + field.extent.height / 2
        trend = np.empty((len(supports), 0))
        if degree:
            trend = supports.means_of(lambda x, y: polynomial_terms(x - x0, y - y0, degree)[:, 1:])
        offsets = np.broadcast_to(source, len(supports))[:, None] == np.arange(
            1, len(self.sources.rows)
        )
        return np.hstack([trend, covariates[self.covariates.columns].to_numpy(float), offsets])
