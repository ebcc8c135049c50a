"""The map from a survey's samples, with its zones, its coefficients and its cross-validation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.geostatistics.conditional.variograms import Estimated
from fairfield.geostatistics.fitting.status import Fit, Flag, search_doubt
from fairfield.geostatistics.sources import outlines_in, source_numbers
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.results import Result, Row
from fairfield.shared.transforms import has_many_zeros, is_skewed
from fairfield.surveys.exceedance import CURVE_TYPES, SHARE_TYPES, exceedance
from fairfield.surveys.map_checks import SourceCheck, coverage_of, rmse_of, source_checks
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_places import MapPlaces
from fairfield.surveys.map_targets import MapTargets
from fairfield.surveys.mapping import STATISTICS
from fairfield.surveys.sheet_facts import SheetPlan

# Limits are in doubt if they hold this much less than they should, beyond what chance explains.
_SHORTFALL, _BEYOND_CHANCE = 0.1, 3
# A fitted variogram is rough from fewer samples than the first, and uncertain below the second.
_TOO_FEW, _ENOUGH = 30, 100
_FEWEST_ABOVE = 10
# The mean squared z-score of cross-validation, which should be 1.
_FAR_TOO_WIDE = 0.1
# A chance beyond a limit disagrees with it at this many times the chance beyond both limits.
_FAIR_CHANCE = 2
_HARDLY_BETTER = 0.95
# A support is below the samples' own if it has less than this share of their area.
_FINER = 0.5


@dataclass(frozen=True)
class MapSummary(Row):
    """How the map was kriged, how it did in cross-validation, and what its plan ``promised``.

    ``width`` and ``height`` are of the block that is predicted. ``outside`` counts the places to
    predict at that lie outside the area. ``doubt`` is any about the data or the variogram.
    ``finest_area`` is that of a sample of the finest source. The figures ``without`` are of a
    cross-validation with no covariates or trend. ``moving_means`` says that finer detail was asked
    for than the unit, which is what was predicted. `columns.toml` describes the other fields.
    """

    samples: int
    places: int
    neighbours: int
    resolution: float
    width: float
    height: float
    confidence: float
    outside: int
    mean_error: float
    rmse: float
    mean_squared_z: float
    coverage: float
    statistic: str = ""
    promised: float = math.nan
    achieved: float = math.nan
    doubt: str = ""
    finest_area: float = 0.0
    moving_means: bool = False
    repeat_variance: float = 0.0
    rmse_without: float = math.nan
    coverage_without: float = math.nan
    lowest: float = math.nan
    highest: float = math.nan
    censored: int = 0
    detection_limit: float = math.nan
    upper_limit: float = math.nan
    variograms: int = 0
    own_distribution: bool = False
    top_up_unused: bool = False

    @property
    def support(self) -> Rectangle:
        return Rectangle(self.width, self.height)

    def is_beyond_a_limit(self, threshold: float) -> bool:
        """Say whether some censored samples may lie on either side of a threshold."""
        # Only normal scores know a value as above its limit, and not at it.
        at_the_top = threshold == self.upper_limit and not self.own_distribution
        return threshold < self.detection_limit or threshold > self.upper_limit or at_the_top

    @property
    def has_a_promise(self) -> bool:
        return self.promised > 0 and self.achieved >= 0

    @property
    def has_too_few_samples(self) -> bool:
        return self.samples < _TOO_FEW

    @property
    def has_few_places(self) -> bool:
        return self.places < _ENOUGH


@dataclass(frozen=True)
class KrigedMap(Result):
    """The ``predictions`` on the scale that was measured, and those of the samples left out."""

    STORED_AS: ClassVar = {"summary": "kriging_record"}

    predictions: pd.DataFrame
    cross_validation: pd.DataFrame
    summary: MapSummary
    zone_means: pd.DataFrame
    coefficients: pd.DataFrame
    source_checks: pd.DataFrame
    exceedance: pd.DataFrame
    exceedance_curves: pd.DataFrame

    @property
    def doubt(self) -> str:
        """Why not to rely on the map: a failed fit, or limits that hold far too few samples."""
        if self.summary.doubt:
            return self.summary.doubt
        first = self.exceedance.threshold.iloc[0] if len(self.exceedance) else math.nan
        if self.summary.is_beyond_a_limit(first):
            return "The samples were not measured as far as the threshold."
        for source in self.sources if len(self.sources) > 1 else ():
            if source.is_on_another_scale:
                return (
                    f"The sources differ by more than an offset: the values of {source.name} vary "
                    f"{source.slope:.2g} times as much as the map predicts. Give them all in one "
                    "unit, or calibrate them first; or use the other source as a covariate."
                )
        confidence = self.summary.confidence
        chance = math.sqrt(confidence * (1 - confidence) / len(self.cross_validation))
        if confidence - self.summary.coverage <= max(_SHORTFALL, _BEYOND_CHANCE * chance):
            return ""
        return (
            "The standard errors are too small: the variogram does not describe these samples. Try "
            "other `hypotheses`; or for skewed values at points, `transform: normal_score`."
        )

    @property
    def sources(self) -> list[SourceCheck]:
        return SourceCheck.rows_of(self.source_checks)

    @property
    def polygons(self) -> int:
        """How many of the predictions are the means of polygons."""
        return int(self.predictions["area"].notna().sum()) if "area" in self.predictions else 0

    @property
    def extrapolated(self) -> float:
        """The share of the predictions at which a covariate lies beyond its sampled values."""
        return float(np.mean(self.predictions.get("extrapolated", False)))

    @property
    def is_below_the_samples(self) -> bool:
        """Whether anything is predicted on a finer support than any sample has."""
        areas = self.predictions.get("area", pd.Series([math.nan])).fillna(
            self.summary.support.area
        )
        least = min([areas.min(), *self.zone_means.get("area", [])])
        return bool(least < _FINER * self.summary.finest_area)

    @property
    def predictors_help(self) -> bool:
        return self.summary.rmse < self.summary.rmse_without

    @property
    def own_samples(self) -> pd.DataFrame:
        """The cross-validation of the dataset's own samples."""
        return self.cross_validation[source_numbers(self.cross_validation) == 0]

    @property
    def standard_error(self) -> float:
        """The root mean square of the predictions' standard errors."""
        return math.sqrt((self.predictions.standard_error**2).mean())

    @property
    def deviation(self) -> float:
        """The standard deviation of the samples, which is the error of their plain mean."""
        return self.own_samples.observed.std()

    @property
    def hardly_beats_the_mean(self) -> bool:
        return self.summary.rmse > _HARDLY_BETTER * self.deviation

    @property
    def is_skewed(self) -> bool:
        observed = self.own_samples.observed
        return is_skewed(observed) or has_many_zeros(observed)

    @property
    def chances_contradict_limits(self) -> bool:
        """Whether some of the map has a fair chance to lie on the far side of its own limits."""
        found, threshold = self.predictions, self.exceedance.threshold.iloc[0]
        fair = _FAIR_CHANCE * (1 - self.summary.confidence)
        above = (found.upper < threshold) & (found.probability > fair)
        below = (found.lower > threshold) & (found.probability < 1 - fair)
        return bool((above | below).any())

    def share_below_zero(self, column: str) -> float:
        """Return the share of a column that is negative, where no sample is."""
        below = self.predictions[column] < -1e-9 * self.summary.highest
        return float(below.mean()) if self.summary.lowest >= 0 else 0.0


class Decision(NamedTuple):
    """The ``thresholds`` to judge a map by, and what of its variogram is ``estimated``."""

    thresholds: Sequence[float] = ()
    estimated: Estimated = Estimated()
    seed: int = 1


def krige_map(
    model: MapModel,
    at: MapPlaces,
    block: Rectangle | None = None,
    zones: pd.DataFrame | None = None,
    nodes: pd.DataFrame | None = None,
    plan: SheetPlan | None = None,
    fit: Fit | None = None,
    doubt: str = "",
    decision: Decision | None = None,
) -> KrigedMap:
    """Krige the mean of a ``block`` at each place and of any ``zones``, and cross-validate.

    The block is by default that of the ``plan`` that the samples were taken by, or else the unit of
    a sample; for polygons, a cell of the map. ``fit`` is how the variogram was fitted, and
    ``doubt`` is any about the data. Any ``nodes`` are `of` the targets or the zones.
    """
    field, plan = model.field, plan if plan and plan.purpose == "map" else None
    planned = _planned_block(plan, _usual_block(model, at))
    asked, block = block, block or planned
    block = block if block.area else model.unit
    within = {} if nodes is None else dict(list(nodes.groupby("of")))
    mapped = targets_at(model, at, block, within.get("targets"))
    targets, (found, variances) = mapped.supports, mapped.predict()
    checked, coefficients = _cross_validation(model, at), model.coefficients()
    own = checked[source_numbers(checked) == 0]
    finer = asked == POINT or at.resolution < min(block.width, block.height) * (1 - 1e-9)
    mean_squared_z = np.square(checked.z_score).mean()
    summary = MapSummary(
        samples=len(model.observations),
        places=len(model.kriger.samples),
        neighbours=model.kriger.neighbours,
        resolution=at.resolution,
        width=float(block.width),
        height=float(block.height),
        confidence=model.confidence,
        outside=at.outside,
        mean_error=(own.estimate - own.observed).mean(),
        rmse=rmse_of(own),
        mean_squared_z=mean_squared_z,
        coverage=coverage_of(checked),
        doubt=doubt
        or _transform_doubt(model, mean_squared_z)
        or (_fit_doubt(fit, model, block) if fit else ""),
        finest_area=min(model.sources.areas),
        moving_means=bool(block.area and finer and block == model.unit and asked != block),
        repeat_variance=model.sources.in_nugget,
        lowest=model.measured.min(),
        highest=model.measured.max(),
        censored=len(model.censored.positions),
        detection_limit=pd.Series(model.limits[0]).max(),
        upper_limit=pd.Series(model.limits[1]).min(),
    )
    if model.has_predictors:
        plain = _cross_validation(model.without_predictors(), at)
        rmse = rmse_of(plain.loc[plain.index.intersection(own.index)])
        summary = replace(summary, rmse_without=rmse, coverage_without=coverage_of(plain))
    promised_support = block == planned and not targets.is_drawn.any()
    # No plan can be made on the scale of roots or scores.
    if (
        plan
        and promised_support
        and field.transform.has_cv
        and plan.statistic in ("max", *STATISTICS)
    ):
        sampled = model.kriger.samples.supports.places
        achieved = _achieved(plan.statistic, sampled, at.places, variances)
        in_percent = plan.target_percent > 0 and field.has_scale
        promised = field.from_percent(plan.target_percent) if in_percent else plan.target
        summary = replace(summary, statistic=plan.statistic, promised=promised, achieved=achieved)
    predictions = at.listed[["x", "y"]].join(found).join(at.listed.filter(["place", "row", "col"]))
    if targets.is_drawn.any():
        predictions["area"] = np.where(targets.is_drawn, targets.areas, np.nan)
    shares, curves = (
        pd.DataFrame(columns=[*own]).astype(own) for own in (SHARE_TYPES, CURVE_TYPES)
    )
    if decision and decision.thresholds:
        named = pd.DataFrame({"zone": []}) if zones is None else zones
        above = exceedance(mapped, decision.thresholds, named, decision.estimated, decision.seed)
        names = ["probability", *(f"probability_{k + 2}" for k in range(len(above.chances) - 1))]
        predictions[names], shares, curves = above.chances.T, above.shares, above.curves
        summary = replace(summary, variograms=above.variograms, own_distribution=above.by_rank)
    return KrigedMap(
        _marked(predictions, model, at.listed),
        checked.reset_index(drop=True),
        summary,
        _zone_means(model, zones, within.get("zones")),
        coefficients,
        source_checks(model, checked, coefficients),
        shares,
        curves,
    )


def targets_at(
    model: MapModel, at: MapPlaces, block: Rectangle, nodes: pd.DataFrame | None = None
) -> MapTargets:
    """Return a block at each place, or the polygon that it is."""
    supports = Supports.alike(at.places, block).drawn_as(outlines_in(at.listed))
    return MapTargets(model, supports, at.listed, pd.DataFrame() if nodes is None else nodes)


def _transform_doubt(model: MapModel, mean_squared_z: float) -> str:
    within_limits = np.isnan(model.limits).all(axis=0)
    above = int((within_limits & (model.measured > model.measured.min())).sum())
    if (len(model.censored.positions) or not within_limits.all()) and above < _FEWEST_ABOVE:
        return (
            f"{f'Only {above}' if above else 'None'} of the samples lie above the lowest value and "
            "within any limits of measurement. That is too few to show their distribution or "
            "their pattern."
        )
    if model.scale.may_censor and mean_squared_z < _FAR_TOO_WIDE:
        return (
            "The standard errors are far too large. A variogram under `hypotheses` must be that of "
            f"the {model.scale.result}s, whose variance is {model.values.var():.2g}."
        )
    if not model.stand_ins.converged:
        return "The kriging of the censored values did not converge. Try other `hypotheses`."
    return ""


def _usual_block(model: MapModel, at: MapPlaces) -> Rectangle:
    """Return the unit of a sample. Polygons have none, so a cell of the map takes its place."""
    if model.sources.polygons[0] and at.resolution > 0:
        return Rectangle(at.resolution, at.resolution)
    if model.sources.polygons[0] and model.sources.finest:
        return model.sources.rows[model.sources.finest[0]].unit
    return model.unit


def _fit_doubt(fit: Fit, model: MapModel, block: Rectangle) -> str:
    below = block.area < _FINER * min(model.sources.areas) and not model.sources.finest
    too_short = Flag.RANGE_BELOW_SPACING in fit.flags and Flag.LENGTH_AT_BOUND in fit.flags
    if below and (fit.is_structureless or too_short):
        return (
            "Neighbouring polygons are no more alike than distant ones, so they cannot show what "
            "happens within one. Add small samples as `other_samples`."
        )
    return search_doubt(fit, model.field)


def _cross_validation(model: MapModel, at: MapPlaces) -> pd.DataFrame:
    """Return the samples that others can predict, in the data's own coordinates."""
    checked = model.cross_validation().dropna(subset="estimate")
    checked["x"], checked["y"] = at.georeference.to_data(checked.x.to_numpy(), checked.y.to_numpy())
    if len(model.sources.rows) > 1:
        checked["source"] = source_numbers(model.observations)[checked.index]
    return checked


def _marked(found: pd.DataFrame, model: MapModel, table: pd.DataFrame) -> pd.DataFrame:
    if model.covariates.columns.empty:
        return found
    return found.assign(extrapolated=model.is_extrapolated(table))


def _zone_means(
    model: MapModel, zones: pd.DataFrame | None, nodes: pd.DataFrame | None
) -> pd.DataFrame:
    if zones is None or zones.empty:
        numbers = dict.fromkeys(["area", "estimate", "standard_error", "lower", "upper"], float)
        return pd.DataFrame(columns=["zone", *numbers]).astype({"zone": "str"} | numbers)
    polygons = Supports.of_shapes(outlines_in(zones))
    targets = MapTargets(model, polygons, zones, pd.DataFrame() if nodes is None else nodes)
    found = zones[["zone"]].assign(area=polygons.areas).join(targets.predict()[0])
    return _marked(found, model, zones)


def _planned_block(plan: SheetPlan | None, unit: Rectangle) -> Rectangle:
    if plan is None or not (plan.block_x > 0 and plan.block_y > 0):
        return unit
    return Rectangle(plan.block_x, plan.block_y)


def _achieved(statistic: str, samples: Floats, targets: Floats, variances: Floats) -> float:
    """Return the map's standard error, by the statistic of its plan."""
    if statistic != "max":
        return math.sqrt(STATISTICS[statistic](variances))
    # The plan's largest error is that between the samples, not beyond the outermost.
    between = shapely.intersects_xy(shapely.multipoints(samples).convex_hull, *targets.T)
    return math.sqrt(variances[between].max()) if between.any() else math.nan
