"""The kriged map, as numbers and in words."""

import math
from dataclasses import dataclass

import pandas as pd

from fairfield.reports.decision_words import Share, percent, the_added_samples, the_shares
from fairfield.reports.survey_answer import STATISTICS
from fairfield.shared.errors import Outcome
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.words import counted, number, size, to_precision
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import KrigedMap, MapSummary
from fairfield.surveys.map_checks import SourceCheck
from fairfield.surveys.planned_survey import SurveyPlan

_FEW_SAMPLES = "So few samples give a rough variogram, and these errors may be far too small."
_TOP_UP = "`survey.top_up` is for a plan. To add samples to this map, give `kriging.add_samples`."


@dataclass(frozen=True)
class KrigingAnswer:
    """What the map is, and how far it can be trusted. ``str()`` is the report's headline.

    Attributes:
        samples, predictions: How many of each.
        resolution: The side of a cell. None for places that were given as ``at``.
        support: What each prediction is the mean over: a block, or the unit of a sample. A polygon
            of ``at`` is its own support.
        mean: Of the predictions.
        standard_error: Their root mean square standard error, in the unit of the measurements.
        rmse: The root mean square error of a sample, in leave-one-out cross-validation.
        coverage: The share of the samples that then lie within their limits.
        promised, achieved: The standard error by the statistic of the plan, if a sample sheet gives
            one; else None. Under a ``transform`` they are on its scale.
        status: ``ok``, or ``doubtful`` if the fit failed, or the limits hold far too few samples.
        zones: How many zones have a mean, in the table `zone_means`.
        rmse_without: The error of cross-validation with no covariates or trend; None if there are
            none.
        threshold: The first of ``kriging.threshold``, or None. The table `exceedance` has all.
        share, share_limits: The share of the map above it, from 0 to 1, and its limits; or None.
        added_samples: How many further samples are placed, in the table `sample_places`.
    """

    samples: int
    predictions: int
    resolution: float | None
    support: Rectangle
    mean: float
    standard_error: float
    rmse: float
    coverage: float
    promised: float | None
    achieved: float | None
    status: str
    headline: str
    zones: int = 0
    rmse_without: float | None = None
    threshold: float | None = None
    share: float | None = None
    share_limits: tuple[float, float] | None = None
    added_samples: int = 0

    def __str__(self) -> str:
        return self.headline


def kriging_answer(tables: Tables) -> KrigingAnswer:
    result, field = KrigedMap.from_tables(tables), tables.field
    record, mapped, support = result.summary, result.predictions, result.summary.support
    error, doubt = result.standard_error, result.doubt
    gridded, compared = record.resolution > 0, record.has_a_promise
    fitted = "point_models" in tables and any(fit.parameters for fit in tables.fits.values())
    cell = size(record.resolution, record.resolution, field.length_unit) if gridded else ""
    where = (
        f"{counted(len(mapped), 'cell')} of {cell}" if gridded else counted(len(mapped), "place")
    )
    highest = f"{number(mapped.estimate.max())} {field.value_unit}".strip()
    above, added = Share.if_any(result.exceedance), added_samples_in(tables)
    told = [
        f"Do not rely on this yet. {doubt}" if doubt else "",
        the_shares(result, field) if above else "",
        f"The map has {where}, kriged from {number(record.samples)} samples.",
        f"It runs from {number(mapped.estimate.min())} to {highest}, with a "
        f"standard error of about {number(error, 2)} for {_the_support(result, field)}.",
        _the_negatives(result) if result.share_below_zero("estimate") else "",
        _moving_means(record, field) if record.moving_means else "",
        _the_zones(result.zone_means) if len(result.zone_means) else "",
        *(_the_offset(source, result.sources[0], field) for source in result.sources[1:]),
        _the_scale(result.sources) if result.sources else "",
        _below_the_samples(record, field) if result.is_below_the_samples else "",
        _the_predictors(result) if record.rmse_without > 0 else "",
        _against_the_plan(record) if compared else "",
        _FEW_SAMPLES if fitted and record.has_too_few_samples else "",
        f"In cross-validation, the {100 * record.confidence:g}% limits contain "
        f"{record.coverage:.0%} of the samples.",
        the_added_samples(added) if added else "",
        _TOP_UP if record.top_up_unused else "",
    ]
    return KrigingAnswer(
        samples=record.samples,
        predictions=len(mapped),
        resolution=record.resolution if gridded else None,
        support=support,
        mean=float(mapped.estimate.mean()),
        standard_error=error,
        rmse=record.rmse,
        coverage=record.coverage,
        promised=record.promised if compared else None,
        achieved=record.achieved if compared else None,
        status=str(Outcome.DOUBTFUL if doubt else Outcome.OK),
        headline=" ".join(filter(None, told)),
        zones=len(result.zone_means),
        rmse_without=record.rmse_without if record.rmse_without > 0 else None,
        threshold=above.threshold if above else None,
        share=above.share if above else None,
        share_limits=(above.lower, above.upper) if above else None,
        added_samples=int(added.samples) if added else 0,
    )


def added_samples_in(tables: Tables) -> SurveyPlan | None:
    return SurveyPlan.if_any(tables.get("survey_plan", pd.DataFrame()))


def _the_negatives(result: KrigedMap) -> str:
    share = percent(result.share_below_zero("estimate"))
    return (
        f"No sample is negative, but {share} of the predictions are. For amounts that cannot be, "
        "give `transform: normal_score`."
    )


def _the_support(result: KrigedMap, field: Field) -> str:
    support = result.summary.support
    if result.polygons == len(result.predictions):
        return "the mean of a polygon"
    plain = f"the mean of {size(support.width, support.height, field.length_unit)}"
    if not support.area:
        plain = "a single sample" if field.layout != "areas" else "the value at a point"
    return f"the mean of a polygon, or at other places {plain}" if result.polygons else plain


def _moving_means(record: MapSummary, field: Field) -> str:
    return (
        f"These are moving means of {size(record.width, record.height, field.length_unit)}, as the "
        "samples are. For the means of smaller cells, give their size as `kriging.block`."
    )


def _the_zones(zones: pd.DataFrame) -> str:
    low, high = (zones.loc[row] for row in (zones.estimate.idxmin(), zones.estimate.idxmax()))
    first, last = (to_precision(own.estimate, own.standard_error) for own in (low, high))
    error = number(zones.standard_error.median(), 2)
    if len(zones) == 1:
        return f"The mean of zone {low.zone} is {first}, with a standard error of {error}."
    return (
        f"The means of the {len(zones):,} zones run from {first} ({low.zone}) to {last} "
        f"({high.zone}), with a standard error of about {error}."
    )


def _the_offset(source: SourceCheck, first: SourceCheck, field: Field) -> str:
    scale = f" in the {field.transform.result}s" if field.transform.changes_values else ""
    amount = to_precision(abs(source.offset), source.offset_error)
    told = (
        f"{source.name} reads {amount} {'higher' if source.offset > 0 else 'lower'} than "
        f"{first.name}{scale} (standard error {number(source.offset_error, 2)})"
    )
    return f"{told}." if source.has_a_clear_offset else f"{told}, which is no clear offset."


def _the_scale(sources: list[SourceCheck]) -> str:
    first, told = sources[0], []
    if any(source.has_a_clear_offset for source in sources):
        told.append(f"The map is on the scale of {first.name}.")
    if first.measurement_error:
        error = number(first.measurement_error, 2)
        told.append(f"The map leaves out a measurement error of {error} in {first.name}.")
    return " ".join(told)


def _below_the_samples(record: MapSummary, field: Field) -> str:
    squared = f" {field.length_unit}²" if field.length_unit else ""
    return (
        f"Below the samples' own area of {number(record.finest_area)}{squared}, the errors rest on "
        "the model alone, and their variance can be three times off or more. A few small samples, "
        "as `other_samples`, mend that."
    )


def _the_predictors(result: KrigedMap) -> str:
    record, has_covariates = result.summary, "extrapolated" in result.predictions
    what = "the covariates" if has_covariates else "the trend"
    errors = f"{number(record.rmse)} with {what}, and {number(record.rmse_without)} without"
    verdict = "" if result.predictors_help else f", so do without {what}"
    told = f"The error of a sample left out is {errors}{verdict}."
    if not result.extrapolated:
        return told
    share = f"{result.extrapolated:.0%}" if result.extrapolated >= 0.01 else "under 1%"
    return f"{told} On {share} of the map, a covariate lies beyond its sampled values."


def _against_the_plan(record: MapSummary) -> str:
    excess = record.achieved / record.promised - 1
    verdict = "which meets that" if excess <= 0 else f"{math.ceil(100 * excess)}% more"
    return (
        f"The plan promised a standard error of {number(record.promised)} or less "
        f"{STATISTICS[record.statistic]}. The map has {number(record.achieved)}, {verdict}."
    )
