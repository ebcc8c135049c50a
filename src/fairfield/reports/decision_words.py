"""What a map says of a threshold, and what further samples will gain, in words."""

import math
from dataclasses import dataclass

from fairfield.shared.field import Field
from fairfield.shared.results import Row
from fairfield.shared.words import counted, number, size
from fairfield.surveys.kriged_map import KrigedMap
from fairfield.surveys.planned_survey import SurveyPlan

_THRESHOLDS_TOLD, _MANY = 3, 0.05
# In standard deviations of the samples.
_NEAR_THE_LOWEST = 0.02
# Further samples that leave this share of the error gain little.
_LITTLE_GAIN, _NO_GAIN = 0.97, 0.997
_FEW_CELLS = 200
_NONE, _ALL = "under 0.1%", "over 99.9%"


@dataclass(frozen=True)
class Share(Row):
    """A row of the table `exceedance`. The whole area has no ``zone``."""

    threshold: float
    zone: str
    share: float
    lower: float
    upper: float
    places: int

    @property
    def limits(self) -> str:
        lower, upper = percent(self.lower), percent(self.upper)
        if lower == upper:
            return lower
        return f"{lower.replace(_NONE, '0%')} to {upper.replace(_ALL, '100%')}"


def percent(share: float) -> str:
    """Word a share so that one near 0 or 1 is not taken for all or nothing.

    >>> [percent(share) for share in (0, 0.0001, 0.004, 0.63, 0.996, 0.9999)]
    ['under 0.1%', 'under 0.1%', '0.4%', '63%', '99.6%', 'over 99.9%']
    """
    if math.isnan(share):
        return "–"
    nearest = min(share, 1 - share)
    if nearest < 0.001:
        return _NONE if share < 0.5 else _ALL
    return f"{share:.1%}" if nearest < 0.02 else f"{share:.0%}"


def amount(threshold: float, field: Field) -> str:
    return f"{number(threshold, 6)} {field.value_unit}".strip()


def the_shares(result: KrigedMap, field: Field) -> str:
    every, record = Share.rows_of(result.exceedance), result.summary
    first, *others = (own for own in every if not own.zone)
    told = [
        f"{percent(first.share).capitalize()} of {_the_whole(result)} is above "
        f"{amount(first.threshold, field)}{_limits(first, f'{100 * record.confidence:g}% limits ')}"
        f", judged by {_the_support(result, field)}."
    ]
    told += [
        f"Above {amount(own.threshold, field)}, it is {percent(own.share)}{_limits(own)}."
        for own in others[: _THRESHOLDS_TOLD - 1]
    ]
    zones = [own for own in every if own.zone and own.threshold == first.threshold and own.places]
    if zones:
        most = max(zones, key=lambda own: own.share)
        told.append(
            f"Zone {most.zone} has {'the most' if zones[1:] else 'a share'} above "
            f"{amount(first.threshold, field)}: {percent(most.share)}{_limits(most)}."
        )
    if record.resolution > math.sqrt(record.support.area) and first.places < _FEW_CELLS:
        told.append(f"That is of only {first.places} cells: give a finer `kriging.resolution`.")
    return " ".join([*told, *threshold_warnings(result, field)])


def threshold_warnings(result: KrigedMap, field: Field) -> list[str]:
    record, told = result.summary, []
    has_many_lowest = (result.own_samples.observed == record.lowest).mean() > _MANY
    has_many_highest = (result.own_samples.observed == record.highest).mean() > _MANY
    for threshold in result.exceedance.threshold.unique():
        limit = amount(threshold, field)
        if record.is_beyond_a_limit(threshold):
            known = f"above {number(record.upper_limit)}"
            if threshold < record.detection_limit:
                known = f"below {number(record.detection_limit)}"
            told.append(
                f"Some samples are known only to be {known}, so the share above {limit} is a guess."
            )
        elif has_many_highest and threshold >= record.highest and math.isnan(record.upper_limit):
            told.append(
                f"Many samples have the highest value, {number(record.highest)}. If that is a "
                f"limit of measurement, the share above {limit} is too low."
            )
        elif has_many_lowest and _is_at_the_lowest(result, threshold) and _of_blocks(result, field):
            told.append(
                f"A mean is above {limit} if any small part of it is, which samples can hardly "
                "show. That share is rough: give a higher threshold, or no `block`."
            )
        elif not record.lowest <= threshold <= record.highest:
            told.append(
                f"The threshold {limit} lies outside the range of the samples, "
                f"{number(record.lowest)} to {number(record.highest)}, so its share rests on an "
                "assumed tail. Check its unit."
            )
    return told


def _is_at_the_lowest(result: KrigedMap, threshold: float) -> bool:
    return 0 <= threshold - result.summary.lowest < _NEAR_THE_LOWEST * result.deviation


def _of_blocks(result: KrigedMap, field: Field) -> bool:
    return bool(result.polygons) or result.summary.support != field.unit


def the_added_samples(plan: SurveyPlan) -> str:
    errors = _two(plan.error_so_far, plan.standard_error)
    more = counted(plan.samples, "more sample")
    told = f"With {more}, placed where they gain most, the standard error falls from {errors}."
    kept = plan.standard_error / max(plan.error_so_far, 1e-300)
    if plan.misjudged_so_far >= 0:
        wrong = _two(100 * plan.misjudged_so_far, 100 * plan.misjudged, "%")
        told = (
            f"With {more}, placed where the decision is least sure, the share that the map puts on "
            f"the wrong side is expected to fall from {wrong}."
        )
        kept = plan.misjudged / max(plan.misjudged_so_far, 1e-300)
        if plan.misjudged_so_far < 0.001:
            return f"The decision is all but sure everywhere, so {more} would not change it."
    if kept > _NO_GAIN or not plan.error_so_far:
        return f"Wherever they lie, {more} would hardly improve the map."
    little = " That is little: so few more cannot gain much." * (kept > _LITTLE_GAIN)
    return told + little


def _two(before: float, after: float, sign: str = "") -> str:
    digits = 2 if number(before, 2) != number(after, 2) and after < 0.9 * before else 3
    return f"{number(before, digits)}{sign} to {number(after, digits)}{sign}"


def _limits(share: Share, lead: str = "") -> str:
    """Word the limits, unless they would only repeat the share."""
    return f" ({lead}{share.limits})" if share.limits != percent(share.share) else ""


def _the_whole(result: KrigedMap) -> str:
    if result.summary.resolution > 0:
        return "the area"
    if result.polygons == len(result.predictions):
        return f"the area of the {counted(result.polygons, 'polygon')}"
    return f"the set of {counted(len(result.predictions), 'place')}"


def _the_support(result: KrigedMap, field: Field) -> str:
    support = result.summary.support
    if result.polygons:
        return "the mean of each" + " polygon" * (result.polygons < len(result.predictions))
    if support.area:
        return f"the means of {size(support.width, support.height, field.length_unit)}"
    return "single samples" if field.layout != "areas" else "the values at points"
