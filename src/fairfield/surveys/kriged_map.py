"""The map from a survey's samples, with its cross-validation."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
import shapely

from fairfield.geostatistics.fitting.status import Fit, search_doubt
from fairfield.geostatistics.kriging.cross_validation import (
    back_transformed,
    cross_validate,
    usual_neighbours,
    with_limits,
)
from fairfield.geostatistics.kriging.prediction import Kriger
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import rectangle_means
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import Result, Row
from fairfield.surveys.map_places import MapPlaces
from fairfield.surveys.mapping import STATISTICS
from fairfield.surveys.sheet_facts import SheetPlan

# Limits are in doubt if they hold this much less than they should, beyond what chance explains.
_SHORTFALL, _BEYOND_CHANCE = 0.1, 3
# A fitted variogram is rough from fewer samples than the first, and uncertain below the second.
_TOO_FEW, _ENOUGH = 30, 100
_HARDLY_BETTER = 0.95


@dataclass(frozen=True)
class MapSummary(Row):
    """How the map was kriged, how it did in cross-validation, and what its plan ``promised``.

    ``width`` and ``height`` are of the block that is predicted. ``outside`` counts the places to
    predict at that lie outside the area. ``doubt`` is any about the fit of the variogram.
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

    @property
    def support(self) -> Rectangle:
        return Rectangle(self.width, self.height)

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

    @property
    def doubt(self) -> str:
        """Why not to rely on the map: a failed fit, or limits that hold far too few samples."""
        if self.summary.doubt:
            return self.summary.doubt
        confidence = self.summary.confidence
        chance = math.sqrt(confidence * (1 - confidence) / len(self.cross_validation))
        if confidence - self.summary.coverage <= max(_SHORTFALL, _BEYOND_CHANCE * chance):
            return ""
        return (
            "The standard errors are too small: the variogram does not describe these samples. Try "
            "other `hypotheses`, or `transform: log` for skewed values."
        )

    @property
    def standard_error(self) -> float:
        """The root mean square of the predictions' standard errors."""
        return math.sqrt((self.predictions.standard_error**2).mean())

    @property
    def deviation(self) -> float:
        """The standard deviation of the samples, which is the error of their plain mean."""
        return self.cross_validation.observed.std()

    @property
    def hardly_beats_the_mean(self) -> bool:
        return self.summary.rmse > _HARDLY_BETTER * self.deviation

    @property
    def is_skewed(self) -> bool:
        observed = self.cross_validation.observed
        return observed.min() > 0 and observed.skew() > 1


def krige_map(
    model: Variogram,
    samples: pd.DataFrame,
    field: Field,
    at: MapPlaces,
    block: Rectangle | None = None,
    neighbours: int | None = None,
    confidence: float = 0.9,
    plan: SheetPlan | None = None,
    threads: int | None = None,
    fit: Fit | None = None,
) -> KrigedMap:
    """Krige the mean of a ``block`` at each place, and cross-validate the ``samples``.

    They have x, y and `value`, and `measured` if that was transformed. The block is by default that
    of the ``plan`` that they were taken by, or else the unit of a sample. ``fit`` is how the
    ``model`` was fitted.
    """
    samples = samples.dropna(subset="value")
    places, values = samples[["x", "y"]].to_numpy(), samples.value.to_numpy()
    plan = plan if plan and plan.purpose == "map" else None
    planned = _planned_block(plan, field.unit)
    block = block or planned
    block = block if block.area else field.unit
    neighbours = neighbours or usual_neighbours(len(values))
    kriger = Kriger(model, places, values, field.unit, block, neighbours, threads)
    mapped = kriger.predict(at.places)
    if log := field.transform.logarithmic:
        found = back_transformed(mapped, confidence, _variance_within(model, field, block))
    else:
        found = with_limits(mapped, confidence)
    checked = cross_validate(
        model,
        samples.x,
        samples.y,
        samples.get("measured", values) if log else values,
        support=field.unit,
        neighbours=neighbours,
        confidence=confidence,
        log=log,
        threads=threads,
    )
    checked["x"], checked["y"] = at.georeference.to_data(checked.x.to_numpy(), checked.y.to_numpy())
    errors = checked.estimate - checked.observed
    summary = MapSummary(
        samples=len(values),
        places=len(kriger.places),
        neighbours=kriger.neighbours,
        resolution=at.resolution,
        width=float(block.width),
        height=float(block.height),
        confidence=confidence,
        outside=at.outside,
        mean_error=errors.mean(),
        rmse=math.sqrt(np.square(errors).mean()),
        mean_squared_z=np.square(checked.z_score).mean(),
        coverage=checked.observed.between(checked.lower, checked.upper).mean(),
        doubt=search_doubt(fit, field) if fit else "",
    )
    if plan and block == planned and plan.statistic in ("max", *STATISTICS):
        achieved = _achieved(plan.statistic, kriger.places, at.places, mapped.variances)
        in_percent = plan.target_percent > 0 and field.has_scale
        promised = field.from_percent(plan.target_percent) if in_percent else plan.target
        summary = replace(summary, statistic=plan.statistic, promised=promised, achieved=achieved)
    predictions = at.listed[["x", "y"]].join(found).join(at.listed.iloc[:, 2:])
    return KrigedMap(predictions, checked.reset_index(drop=True), summary)


def _planned_block(plan: SheetPlan | None, unit: Rectangle) -> Rectangle:
    if plan is None or not (plan.block_x > 0 and plan.block_y > 0):
        return unit
    return Rectangle(plan.block_x, plan.block_y)


def _variance_within(model: Variogram, field: Field, block: Rectangle) -> float:
    """Return the variance of a sample less that of a block; below 0 for a smaller block.

    Only values that are transformed back depend on it.
    """
    unit = field.unit
    if block == unit or not field.transform.changes_values:
        return 0.0
    own = rectangle_means(model, [unit.width, block.width], [unit.height, block.height], "exact")
    noise = np.asarray(own.nugget_share) * [1, bool(unit.area)]
    return float(model.structured_sill * np.diff(own.F)[0] - model.nugget * np.diff(noise)[0])


def _achieved(statistic: str, samples: Floats, targets: Floats, variances: Floats) -> float:
    """Return the map's standard error, by the statistic of its plan."""
    if statistic != "max":
        return math.sqrt(STATISTICS[statistic](variances))
    # The plan's largest error is that between the samples, not beyond the outermost.
    between = shapely.intersects_xy(shapely.multipoints(samples).convex_hull, *targets.T)
    return math.sqrt(variances[between].max()) if between.any() else math.nan
