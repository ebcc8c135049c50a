"""The kriged map, as numbers and in words."""

import math
from dataclasses import dataclass

import pandas as pd

from fairfield.reports.survey_answer import STATISTICS
from fairfield.shared.errors import Outcome
from fairfield.shared.geometry import Rectangle
from fairfield.shared.words import number, size
from fairfield.storage.tables import Tables

# Limits are in doubt if they hold this much less than they should, beyond what chance explains.
_SHORTFALL, _BEYOND_CHANCE = 0.1, 3
_ENOUGH = 30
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
        status: ``ok``, or ``doubtful`` if the limits hold far too few of the samples.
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
    record, mapped, field = tables["kriging_record"].iloc[0], tables["predictions"], tables.field
    support = Rectangle(float(record.width), float(record.height))
    error, doubt = math.sqrt((mapped.standard_error**2).mean()), doubt_of(tables)
    gridded, compared = record.resolution > 0, record.promised > 0 and record.achieved >= 0
    cell = size(record.resolution, record.resolution, field.length_unit) if gridded else ""
    where = f"cells of {cell}" if gridded else "places"
    block = size(support.width, support.height, field.length_unit)
    highest = f"{number(mapped.estimate.max())} {field.value_unit}".strip()
    told = [
        f"Do not rely on this yet. {doubt}" * bool(doubt),
        f"The map has {number(len(mapped))} {where}, kriged from {number(record.samples)} samples.",
        f"It runs from {number(mapped.estimate.min())} to {highest}, with a "
        f"standard error of about {number(error, 2)} for "
        + ("a single sample." if support == field.unit else f"the mean of {block}."),
        _against_the_plan(record) if compared else "",
        _FEW_SAMPLES * bool(record.samples < _ENOUGH and _is_fitted(tables)),
        f"In cross-validation, the {100 * record.confidence:g}% limits contain "
        f"{record.coverage:.0%} of the samples.",
    ]
    return KrigingAnswer(
        samples=int(record.samples),
        predictions=len(mapped),
        resolution=float(record.resolution) if gridded else None,
        support=support,
        mean=float(mapped.estimate.mean()),
        standard_error=error,
        rmse=float(record.rmse),
        coverage=float(record.coverage),
        promised=float(record.promised) if compared else None,
        achieved=float(record.achieved) if compared else None,
        status=str(Outcome.DOUBTFUL if doubt else Outcome.OK),
        headline=" ".join(filter(None, told)),
    )


def _is_fitted(tables: Tables) -> bool:
    return "point_models" in tables and bool(tables["point_models"].parameters.any())


def _against_the_plan(record: pd.Series) -> str:
    excess = record.achieved / record.promised - 1
    verdict = "which meets that" if excess <= 0 else f"{math.ceil(100 * excess)}% more"
    return (
        f"The plan promised a standard error of {number(record.promised)} or less "
        f"{STATISTICS[record.statistic]}. The map has {number(record.achieved)}, {verdict}."
    )


def doubt_of(tables: Tables) -> str:
    record, count = tables["kriging_record"].iloc[0], len(tables["cross_validation"])
    chance = math.sqrt(record.confidence * (1 - record.confidence) / count)
    if record.confidence - record.coverage <= max(_SHORTFALL, _BEYOND_CHANCE * chance):
        return ""
    return (
        "The standard errors are too small: the variogram does not describe these samples. Try "
        "other `hypotheses`, or `transform: log` for skewed values."
    )
