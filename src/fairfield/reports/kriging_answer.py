"""The kriged map, as numbers and in words."""

import math
from dataclasses import dataclass

from fairfield.reports.survey_answer import STATISTICS
from fairfield.shared.errors import Outcome
from fairfield.shared.geometry import Rectangle
from fairfield.shared.words import counted, number, size
from fairfield.storage.tables import Tables
from fairfield.surveys.kriged_map import KrigedMap, MapSummary

_FEW_SAMPLES = "So few samples give a rough variogram, and these errors may be far too small."


@dataclass(frozen=True)
class KrigingAnswer:
    """What the map is, and how far it can be trusted. ``str()`` is the report's headline.

    Attributes:
        samples, predictions: How many of each.
        resolution: The side of a cell. None for places that were given as ``at``.
        support: What each prediction is the mean over: a block, or the unit of a sample.
        mean: Of the predictions.
        standard_error: Their root mean square standard error, in the unit of the measurements.
        rmse: The root mean square error of a sample, in leave-one-out cross-validation.
        coverage: The share of the samples that then lie within their limits.
        promised, achieved: The standard error by the statistic of the plan, if a sample sheet gives
            one; else None. Under ``transform: log`` they are of the logarithms.
        status: ``ok``, or ``doubtful`` if the fit failed, or the limits hold far too few samples.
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
    block = size(support.width, support.height, field.length_unit)
    highest = f"{number(mapped.estimate.max())} {field.value_unit}".strip()
    told = [
        f"Do not rely on this yet. {doubt}" if doubt else "",
        f"The map has {where}, kriged from {number(record.samples)} samples.",
        f"It runs from {number(mapped.estimate.min())} to {highest}, with a "
        f"standard error of about {number(error, 2)} for "
        + ("a single sample." if support == field.unit else f"the mean of {block}."),
        _against_the_plan(record) if compared else "",
        _FEW_SAMPLES if fitted and record.has_too_few_samples else "",
        f"In cross-validation, the {100 * record.confidence:g}% limits contain "
        f"{record.coverage:.0%} of the samples.",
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
    )


def _against_the_plan(record: MapSummary) -> str:
    excess = record.achieved / record.promised - 1
    verdict = "which meets that" if excess <= 0 else f"{math.ceil(100 * excess)}% more"
    return (
        f"The plan promised a standard error of {number(record.promised)} or less "
        f"{STATISTICS[record.statistic]}. The map has {number(record.achieved)}, {verdict}."
    )
