"""A survey's samples under a variogram and a drift, which predicts any support on request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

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
from fairfield.geostatistics.kriging.limits import back_transformed, with_limits
from fairfield.geostatistics.kriging.lognormal_means import lognormal_means
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.models.hypothesis import AUTO, StructureSpec, VariogramSpec
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.sources import Sources, source_numbers
from fairfield.geostatistics.support.dispersion import rectangle_means
from fairfield.geostatistics.support.nodes import nodes_of
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.covariates import stored_terms
from fairfield.shared.detrending import DEGREES, POWERS, polynomial_terms
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import COVARIATE
from fairfield.shared.seeds import generator

INTERCEPT, OFFSET = "intercept", "offset of "
# Polygons are kriged from all of up to so many samples, even where a map uses the nearest.
_ALL_FOR_POLYGONS = 2000


@dataclass(frozen=True)
class MapModel:
    """The ``observations`` of a ``field``, with the point ``model`` of their residuals.

    They have x, y and `value`, and `measured` if that was changed. ``errors`` are the variances
    of measurement error that were estimated for the ``sources``. Predictions are on the scale of
    the first source. The errors of polygons allow for the ``rivals``, which the data fit as well.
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
    def kriger(self) -> Kriger:
        return self._kriger(self.neighbours or usual_neighbours(len(self.observations)))

    def predict(
        self, targets: Supports, table: pd.DataFrame, nodes: pd.DataFrame | None = None
    ) -> tuple[pd.DataFrame, Floats]:
        """Return the estimates with their limits, and the variances on the analysed scale.

        The ``table`` has the targets' covariates. Logarithms also need to know how these vary
        within a target, from its ``nodes``: as `nodes_of` gives them, with their covariates.
        """
        terms, found = self._terms(targets, stored_terms(table)), []
        variances, drawn = np.full(len(targets), np.nan), targets.is_drawn
        if not drawn.all():
            own, variances[~drawn] = self._of_units(targets.take(~drawn), terms[~drawn])
            own = own.set_axis(np.flatnonzero(~drawn))
            found.append(
                own.mul(self._gain_from_varying(nodes).reindex(own.index, fill_value=1), axis=0)
            )
        if drawn.any():
            found.append(self._of_polygons(targets, terms, nodes).set_axis(np.flatnonzero(drawn)))
        return pd.concat(found).sort_index().reset_index(drop=True), variances

    def is_extrapolated(self, table: pd.DataFrame) -> Mask:
        """Mark the rows in which a covariate lies beyond its values at the samples."""
        own, slack = stored_terms(table), 1e-9 * self.covariates.abs().max()
        beyond = (own < self.covariates.min() - slack) | (own > self.covariates.max() + slack)
        return beyond.any(axis=1).to_numpy()

    def cross_validation(self) -> pd.DataFrame:
        """Leave out each sample in turn. The index is its position among the observations."""
        number, log = source_numbers(self.observations), self.field.transform.logarithmic
        every = (np.flatnonzero(number == source.source) for source in self.sources.rows)
        checked = [
            left_out_in_turn(self.kriger, self.measured, own, self.confidence, log) for own in every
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
        plain = plain.assign(value=self._values)
        field = replace(
            self.field, trend="none", variance=plain["value"].var(ddof=0), columns=0, rows=0
        )
        sample = likelihood_sample(plain, field, generator(0, "likelihood sample"))
        likelihood = Likelihood(
            sample.head(QUICK_OBSERVATIONS), field, field.unit, QUICK, self.sources
        )
        hypothesis = VariogramSpec((StructureSpec("exponential"),), fit=AUTO)
        found = by_reml_alone(hypothesis, likelihood, field)
        return replace(
            self, model=found.model, observations=plain, field=field, errors=found.errors
        )

    @cached_property
    def _values(self) -> Floats:
        """The values on the analysed scale, with their drift."""
        if self.has_predictors or len(self.sources.rows) > 1:
            return np.asarray(self.field.transform.forward(self.measured), float)
        return self.observations["value"].to_numpy()

    def _kriger(self, neighbours: int | None) -> Kriger:
        table, sources = self.observations, self.sources
        supports, number = sources.supports(table), source_numbers(table)
        samples = Samples.of(supports, self._values, self._terms(supports, self.covariates, number))
        samples = replace(samples, errors=sources.errors(table, self.errors), sources=number)
        local = self.neighbours is not None and len(sources.rows) == 1
        return Kriger(sources.without_repeats(self.model), samples, neighbours, self.threads, local)

    def _terms(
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

    def _of_units(self, targets: Supports, terms: Floats) -> tuple[pd.DataFrame, Floats]:
        kriged = self.kriger.predict(targets, terms)
        block, within_a_place = targets.unit, self.sources.in_nugget
        assert block is not None
        if block == self.unit:
            kriged = kriged._replace(variances=kriged.variances + within_a_place)
        else:
            kriged = kriged._replace(multipliers=kriged.multipliers - within_a_place / 2)
        if not self.field.transform.logarithmic:
            return with_limits(kriged, self.confidence), kriged.variances
        within = _variance_within(self.model, self.unit, block)
        return back_transformed(kriged, self.confidence, within), kriged.variances

    def _kriger_of_polygons(self) -> Kriger:
        count = len(self.observations)
        return self._kriger(
            self.neighbours or (usual_neighbours(count) if count > _ALL_FOR_POLYGONS else None)
        )

    def _of_polygons(
        self, targets: Supports, terms: Floats, nodes: pd.DataFrame | None
    ) -> pd.DataFrame:
        """Predict those of the targets that are drawn."""
        drawn, kriger = np.flatnonzero(targets.is_drawn), self._kriger_of_polygons()
        polygons, terms = targets.take(drawn), terms[drawn]
        kriged = self._allowing_for_rivals(kriger.predict(polygons, terms), polygons, terms)
        if not self.field.transform.logarithmic:
            return with_limits(kriged, self.confidence)
        nodes = nodes_of(targets) if nodes is None or nodes.empty else nodes
        nodes = nodes[nodes.position.isin(drawn)]
        samples = Supports.alike(nodes[["x", "y"]].to_numpy(), self.unit)
        polygon_of = np.searchsorted(drawn, nodes.position)
        node_terms = terms[polygon_of] + self._deviations(nodes)
        how = self.confidence, self.sources.in_nugget
        return lognormal_means(kriger, kriged, samples, node_terms, polygon_of, *how)

    def _allowing_for_rivals(self, kriged: Kriged, polygons: Supports, terms: Floats) -> Kriged:
        """Take the mean squared error, if each rival is as likely to be true as its weight says."""
        squares = np.zeros(len(polygons))
        for rival in self.rivals:
            other = replace(self, model=rival.model, errors=rival.errors)._kriger_of_polygons()
            estimates, variances, _ = other.predict(polygons, terms)
            squares += rival.weight * (variances + np.square(estimates - kriged.estimates))
        return kriged._replace(variances=np.maximum(kriged.variances, squares))

    def _deviations(self, nodes: pd.DataFrame) -> Floats:
        """Return the terms of nodes, less their mean in each target; 0 where they are unknown."""
        covariates = stored_terms(nodes).reindex(columns=self.covariates.columns)
        terms = pd.DataFrame(self._terms(Supports.alike(nodes[["x", "y"]].to_numpy()), covariates))
        return (
            (terms - terms.groupby(nodes.position.to_numpy()).transform("mean"))
            .fillna(0)
            .to_numpy()
        )

    def _gain_from_varying(self, nodes: pd.DataFrame | None) -> pd.Series:
        """Return each target's mean of exp(drift) over the exponential of its mean drift."""
        if nodes is None or nodes.empty:
            return pd.Series(dtype=float)
        factors = np.exp(self._deviations(nodes) @ self.kriger.drift.slopes()[0])
        return pd.Series(factors).groupby(nodes.position.to_numpy()).mean()


def _variance_within(model: Variogram, unit: Rectangle, block: Rectangle) -> float:
    """Return the variance of a sample less that of a block; below 0 for a smaller block."""
    if block == unit:
        return 0.0
    own = rectangle_means(model, [unit.width, block.width], [unit.height, block.height], "exact")
    noise = np.asarray(own.nugget_share) * [1, bool(unit.area)]
    return float(model.structured_sill * np.diff(own.F)[0] - model.nugget * np.diff(noise)[0])
