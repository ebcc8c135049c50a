"""The places, blocks and polygons of a map under its model, and their predictions."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.geostatistics.kriging.limits import with_limits
from fairfield.geostatistics.kriging.polygon_means import (
    PolygonNodes,
    polygon_means,
    variances_within,
    with_limits_of_a_mean,
)
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import rectangle_means
from fairfield.geostatistics.support.nodes import nodes_of
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import stored_terms
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.surveys.map_model import MapModel


@dataclass(frozen=True)
class MapTargets:
    """Some ``supports`` to predict, with a ``table`` of their covariates.

    A transform also needs to know how these vary within a target, from its ``nodes``: as `nodes_of`
    gives them, with their covariates.
    """

    model: MapModel
    supports: Supports
    table: pd.DataFrame
    nodes: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def terms(self) -> Floats:
        return self.model.terms(self.supports, stored_terms(self.table))

    @property
    def block(self) -> Rectangle:
        """The support of the targets that are no polygons."""
        return self.supports.units[0]

    @property
    def are_finer_than_samples(self) -> bool:
        return bool((self.supports.areas < self.model.unit.area * (1 - 1e-9)).any())

    def predict(self) -> tuple[pd.DataFrame, Floats]:
        """Return the estimates with their limits, and the variances on the analysed scale."""
        if self.model.scale.by_rank and self.are_finer_than_samples:
            raise InputError(
                "normal scores give the distribution of the samples, and of larger supports. Give "
                "a `kriging.block` and polygons of the `unit` or more, or another `transform`."
            )
        drawn, found = self.supports.is_drawn, []
        variances = np.full(len(drawn), np.nan)
        if not drawn.all():
            kriged = self.model.kriger.predict(self.supports.take(~drawn), self.terms[~drawn])
            kriged, within = self.as_sampled(kriged, ~drawn), self.variances_within_blocks()[~drawn]
            unshared = self._variances_of_the_drift[~drawn] + self.model.sources.in_nugget * (
                self.block != self.model.unit
            )
            kriged = kriged._replace(multipliers=kriged.multipliers - unshared / 2)
            variances[~drawn] = kriged.variances
            kriged = self._with_the_spread_of_patterns(kriged, within)
            own = with_limits(kriged, self.model.confidence, self.model.scale, within)
            found.append(own.set_axis(np.flatnonzero(~drawn)))
        if drawn.any():
            found.append(self._of_polygons().set_axis(np.flatnonzero(drawn)))
        return pd.concat(found).sort_index().reset_index(drop=True), variances

    def as_sampled(self, kriged: Kriged, chosen: np.ndarray | slice = slice(None)) -> Kriged:
        """Give single samples the variance within a place, and censored samples their values."""
        model = self.model
        if self.block != model.unit:
            return kriged
        estimates, variances, multipliers = (own.copy() for own in kriged)
        variances += model.sources.in_nugget * ~self.supports.is_drawn[chosen]
        sample = self._censored_sample[chosen]
        at_one = sample >= 0
        estimates[at_one] = model.values[sample[at_one]]
        variances[at_one] = multipliers[at_one] = 0.0
        return Kriged(estimates, variances, multipliers)

    def variances_within_blocks(self) -> Floats:
        """Return the variance of samples about each block's mean, where a transform needs it."""
        if not self.model.scale.changes_values:
            return np.zeros(len(self.supports))
        within = _variance_within(self.model.model, self.model.unit, self.block)
        return within + self._variances_of_the_drift

    def variances_within_polygons(self) -> Floats:
        """Return the same for each target that is a polygon."""
        drawn = self.supports.is_drawn
        if not (self.model.scale.changes_values and drawn.any()):
            return np.zeros(drawn.sum())
        kriger = self.model.kriger_of_polygons()
        kriged = kriger.predict(self.supports.take(drawn), self.terms[drawn])
        return (
            variances_within(kriger, kriged, self._polygon_nodes()) + self.model.sources.in_nugget
        )

    def under(self, model: MapModel) -> "MapTargets":
        return replace(self, model=model)

    @cached_property
    def _censored_sample(self) -> Integers:
        """The censored sample that each target is, or −1. One with an error is not reproduced."""
        model, own = self.model, self.model.censored.positions
        if not len(own) or len(model.sources.rows) > 1 or model.sources.has_errors:
            return np.full(len(self.supports), -1)
        sampled = pd.Series(own, model.observations[["x", "y"]].to_numpy()[own] @ [1, 1j])
        sampled = sampled[~sampled.index.duplicated()]
        found = sampled.reindex(self.supports.places @ [1, 1j], fill_value=-1).to_numpy()
        return np.where(self.supports.is_drawn, -1, found)

    @cached_property
    def _variances_of_the_drift(self) -> Floats:
        """The variance of the drift within each block. For logarithms, that of equal effect."""
        if self.nodes.empty or not self.model.scale.changes_values:
            return np.zeros(len(self.supports))
        apart = pd.Series(self._deviations(self.nodes) @ self.model.kriger.drift.slopes()[0])
        positions = self.nodes.position.to_numpy()
        found = (apart**2).groupby(positions).mean()
        if self.model.scale.logarithmic:
            found = 2 * np.log(np.exp(apart).groupby(positions).mean())
        return found.reindex(range(len(self.supports)), fill_value=0.0).to_numpy()

    def _with_the_spread_of_patterns(self, kriged: Kriged, within: Floats) -> Kriged:
        """Add the variance among blocks of one mean score, which differ in the pattern within.

        To second order it is c² mean(D²) / 2, for the covariances D about that mean, and the
        relative curvature c of the way back. Logarithms keep the usual lognormal formula.
        """
        model, scale, block = self.model, self.model.scale, self.block
        if not scale.may_censor or block.area <= model.unit.area:
            return kriged
        nodes = (np.indices((8, 8)).reshape(2, -1).T + 0.5) / 8 * [block.width, block.height]
        gamma = Variogram.of(model.model.structures, 0, 0).gamma(*(nodes[:, None] - nodes).T)
        about_the_mean = gamma.mean(axis=0) + gamma.mean(axis=1)[:, None] - gamma.mean() - gamma
        step = np.sqrt(np.maximum(within, 1e-6 * model.values.var()))
        low, middle, high = (
            scale.mean_back(kriged.estimates + k * step, within) for k in (-1, 0, 1)
        )
        curvature = (
            2
            * (high - 2 * middle + low)
            / np.maximum(high - low, 1e-12 * model.measured.std())
            / step
        )
        # Samples as large as a good part of the block see less of that pattern.
        seen = np.minimum(within / max(gamma.mean(), 1e-300), 1.0)
        added = np.square(curvature * seen) * np.mean(about_the_mean**2) / 2
        return Kriged(kriged.estimates, kriged.variances + added, kriged.multipliers + added / 2)

    def _of_polygons(self) -> pd.DataFrame:
        """Predict those of the targets that are drawn."""
        model, drawn, kriger = self.model, self.supports.is_drawn, self.model.kriger_of_polygons()
        polygons, terms = self.supports.take(drawn), self.terms[drawn]
        kriged = self._allowing_for_rivals(kriger.predict(polygons, terms), polygons, terms)
        if not model.scale.changes_values:
            return with_limits(kriged, model.confidence)
        how = self._polygon_nodes(), model.scale, model.sources.in_nugget
        estimates, variances = polygon_means(kriger, kriged, *how)
        if model.scale.by_rank:
            variances += _variance_from_the_shape(model, estimates) * (variances > 0)
        return with_limits_of_a_mean(estimates, variances, model.confidence, model.scale.lowest)

    def _polygon_nodes(self) -> PolygonNodes:
        drawn = np.flatnonzero(self.supports.is_drawn)
        nodes = nodes_of(self.supports) if self.nodes.empty else self.nodes
        nodes = nodes[nodes.position.isin(drawn)]
        samples = Supports.alike(nodes[["x", "y"]].to_numpy(), self.model.unit)
        terms = self.terms[nodes.position] + self._deviations(nodes)
        return PolygonNodes(samples, terms, np.searchsorted(drawn, nodes.position))

    def _allowing_for_rivals(self, kriged: Kriged, polygons: Supports, terms: Floats) -> Kriged:
        """Take the mean squared error, if each rival is as likely to be true as its weight says."""
        squares = np.zeros(len(polygons))
        for rival in self.model.rivals:
            other = self.model.under(rival.model, rival.errors).kriger_of_polygons()
            estimates, variances, _ = other.predict(polygons, terms)
            squares += rival.weight * (variances + np.square(estimates - kriged.estimates))
        return kriged._replace(variances=np.maximum(kriged.variances, squares))

    def _deviations(self, nodes: pd.DataFrame) -> Floats:
        """Return the terms of nodes, less their mean in each target; 0 where they are unknown."""
        covariates = stored_terms(nodes).reindex(columns=self.model.covariates.columns)
        points = Supports.alike(nodes[["x", "y"]].to_numpy())
        terms = pd.DataFrame(self.model.terms(points, covariates))
        means = terms.groupby(nodes.position.to_numpy()).transform("mean")
        return (terms - means).fillna(0).to_numpy()


def _variance_from_the_shape(model: MapModel, estimates: Floats) -> Floats:
    """Return the variance that means have since the distribution's shape is from a sample.

    Kriging has that of the part of the values that is linear in their scores. This is the rest.
    """
    values, scores, lowest = model.measured, model.values, model.scale.lowest
    of_the_mean = values.var() * (1 - np.corrcoef(values, scores)[0, 1] ** 2) / len(values)
    if not np.isfinite(lowest):
        return np.full(len(estimates), of_the_mean)
    return of_the_mean * np.square((estimates - lowest) / (values.mean() - lowest))


def _variance_within(model: Variogram, unit: Rectangle, block: Rectangle) -> float:
    """Return the variance of a sample less that of a block; below 0 for a smaller block."""
    if block == unit:
        return 0.0
    own = rectangle_means(model, [unit.width, block.width], [unit.height, block.height], "exact")
    noise = np.asarray(own.nugget_share) * [1, bool(unit.area)]
    return float(model.structured_sill * np.diff(own.F)[0] - model.nugget * np.diff(noise)[0])
