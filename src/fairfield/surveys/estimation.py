"""Estimate the mean, the total and the change, from samples that are back."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import stdtrit

from fairfield.shared.errors import listed
from fairfield.shared.field import Field
from fairfield.shared.lengths import metres_in
from fairfield.shared.record import Record
from fairfield.shared.results import Result, Row
from fairfield.shared.value_units import is_a_concentration, per_area
from fairfield.surveys.design import Survey, SurveyDesign, survey_design
from fairfield.surveys.estimators import Estimate, independent_change
from fairfield.surveys.gaps import largest_gap

_TEXTS = ("quantity", "visit", "stratum")
_NUMBERS = ("estimate", "standard_error", "df", "lower", "upper")
_TYPES = dict.fromkeys(_TEXTS, "str") | dict.fromkeys(_NUMBERS, "float64")
_TYPES |= {"estimator": "str", "samples": "int64", "unit": "str", "since": "str"}
# Visits are paired if this share of the smaller one's places are in both.
_SHARED = 0.5
# A revisit is this near, as a share of the usual distance to the next place.
_SAME_PLACE = 0.2
# With this share of the planned places lacking, the answer is doubtful.
_MANY_MISSED = 0.3
# An empty part of this share of the area makes the answer doubtful.
_LARGE_GAP = 0.1
_IN_SOIL = (
    r"(?i)soil|carbon|(?<![a-z])(so[cmn]|to[cn])(?![a-z])|(?<!growing.)stock|\b(t|[kM]?g) ?C\b"
)


@dataclass(frozen=True)
class Quantity(Row):
    """A mean, a total or a change, of a `visit` and a `stratum` that may be empty."""

    quantity: str
    visit: str
    stratum: str
    estimate: float
    standard_error: float
    df: float
    lower: float
    upper: float
    estimator: str
    samples: int
    unit: str
    since: str

    @property
    def margin(self) -> float:
        return self.upper - self.estimate

    @property
    def differs_from_zero(self) -> bool:
        return self.lower > 0 or self.upper < 0


@dataclass(frozen=True)
class EstimateSummary(Row):
    """The design and the area, the margin that was asked for, and any cause for ``doubt``."""

    scheme: str
    area: float
    confidence: float
    target: float
    target_percent: float
    depth: float
    doubt: str


@dataclass(frozen=True)
class SurveyEstimate(Result):
    """The ``estimates`` of a survey; and where a few values decide them, those ``without`` these.

    ``unsampled`` has places in any part of the area that has no samples.
    """

    STORED_AS: ClassVar = {
        "without": "estimates_without",
        "summary": "estimate_facts",
        "record": "estimate_record",
    }

    estimates: pd.DataFrame
    without: pd.DataFrame
    summary: EstimateSummary
    unsampled: pd.DataFrame
    record: pd.DataFrame

    @property
    def doubt(self) -> str:
        return self.summary.doubt

    @property
    def latest(self) -> dict[str, Quantity]:
        """Each quantity of the whole area, at the last visit."""
        return {own.quantity: own for own in Quantity.rows_of(self.estimates) if not own.stratum}

    @property
    def meets_margin(self) -> bool | None:
        """Whether the limits of the mean are as narrow as was asked. None if nothing was."""
        mean, target, percent = (
            self.latest["mean"],
            self.summary.target,
            self.summary.target_percent,
        )
        target = abs(mean.estimate) * percent / 100 if percent > 0 else target
        return None if math.isnan(target) else mean.margin <= target

    @property
    def without_suspects(self) -> "SurveyEstimate | None":
        return replace(self, estimates=self.without) if len(self.without) else None


def estimate_mean(
    survey: Survey,
    confidence: float = 0.95,
    margin: float = math.nan,
    margin_percent: float = math.nan,
) -> SurveyEstimate:
    """Estimate the mean, the total and any change, by the design that the samples were drawn by.

    A margin to meet is either in the unit of the values, or in percent of their mean.
    """
    record, field = Record(), survey.field
    design, samples = survey_design(survey, record)
    estimates = _estimates(design, samples, field, confidence, record)
    if (estimates.quantity == "change").any() and _may_be_a_soil_stock(survey):
        record.warn(
            "If the values are stocks in the soil to a fixed depth, the change also reflects any "
            "change in bulk density: compacted soil has more mass above that depth, and so seems "
            "to gain. Where tillage or land use has changed, give stocks for an equivalent soil "
            "mass instead."
        )
    suspects = samples.index.isin(survey.suspects)
    rest, without = samples[~suspects], estimates[:0]
    if suspects.any() and design.can_estimate(rest):
        without = _estimates(design, rest, field, confidence, Record())
    decisive = _lies_outside(estimates, without)
    gaps, gap_doubt = _gaps(design, samples, survey.angle, record)
    doubts = gap_doubt or _missed_doubt(survey), _suspect_doubt(samples[suspects & decisive])
    summary = EstimateSummary(
        design.scheme,
        design.size,
        confidence,
        margin,
        margin_percent,
        survey.depth or math.nan,
        " ".join(filter(None, doubts)),
    )
    without = without if decisive else without[:0]
    return SurveyEstimate(estimates, without, summary, gaps, record.to_frame())


def _may_be_a_soil_stock(survey: Survey) -> bool:
    label, unit = survey.field.value_label, survey.field.value_unit
    if is_a_concentration(unit or label):
        return False
    return bool(survey.depth or survey.in_horizons or re.search(_IN_SOIL, label))


def _estimates(
    design: SurveyDesign, samples: pd.DataFrame, field: Field, confidence: float, record: Record
) -> pd.DataFrame:
    visits = dict(list(samples.groupby("visit", sort=False)))
    means = {visit: design.estimates(own) for visit, own in visits.items()}
    per_unit, total_unit = _total_unit(field)
    rows = []
    for visit, by_stratum in means.items():
        for stratum, found in by_stratum.items():
            if found.approximation:
                record.detected(found.approximation)
            count = design.sample_size(visits[visit], stratum)
            where = {"visit": visit, "stratum": stratum, "samples": count, "since": ""}
            rows.append(_row("mean", found, 1.0, field.value_unit) | where)
            if (area := design.size_of(stratum)) > 0:
                rows.append(_row("total", found, area * per_unit, total_unit) | where)
    for where, found in _changes(design, visits, means, record):
        rows.append(_row("change", found, 1.0, field.value_unit) | where)
        if (area := design.size_of(where["stratum"])) > 0 and total_unit:
            rows.append(_row("total_change", found, area * per_unit, total_unit) | where)
    table = pd.DataFrame(rows, columns=list(_TYPES))
    margin = table.standard_error * stdtrit(table.df.astype(float), (1 + confidence) / 2)
    return table.assign(lower=table.estimate - margin, upper=table.estimate + margin).astype(_TYPES)


def _row(quantity: str, found: Estimate, factor: float, unit: str) -> dict:
    return {
        "quantity": quantity,
        "estimate": factor * found.mean,
        "standard_error": factor * math.sqrt(found.variance),
        "df": found.df,
        "estimator": found.estimator,
        "unit": unit,
    }


def _total_unit(field: Field) -> tuple[float, str]:
    """Return the factor from a mean times an area to a total, and the total's unit if it has one.

    Only a value per area has a total that is an amount.
    """
    known, metres = per_area(field.value_unit), metres_in(field.length_unit)
    return (metres**2 / known.square_metres, known.amount) if known and metres else (1.0, "")


def _changes(
    design: SurveyDesign,
    visits: dict[str, pd.DataFrame],
    means: dict[str, dict[str, Estimate]],
    record: Record,
) -> Iterator[tuple[dict, Estimate]]:
    """Yield the change from the first visit to each later one, paired where the places allow."""
    first, *later = visits
    for visit in later:
        before, after = visits[first], visits[visit]
        pairs = _differences(before, after)
        if len(near := _differences(before, _at_earlier_places(before, after))) > len(pairs):
            pairs = near
            record.warn(
                f"The places of {visit} lie very close to those of {first}, and are paired with "
                "them. To be sure of the pairs, name the places' ids as `columns.place`."
            )
        paired = len(pairs) >= _SHARED * min(len(before), len(after)) and design.can_estimate(pairs)
        if paired:
            own = design.estimates(pairs).items()
            found = {
                name: each._replace(estimator=f"{each.estimator}, paired") for name, each in own
            }
            if unpaired := len(before) + len(after) - 2 * len(pairs):
                record.warn(
                    f"The change from {first} to {visit} is that of the {len(pairs):,} places in "
                    f"both. It leaves out {unpaired:,} samples from places with only one of these "
                    "visits, and so may not be the difference of the two means."
                )
        else:
            found = {s: independent_change(means[first][s], own) for s, own in means[visit].items()}
            record.warn(
                f"Few places or none are in both {first} and {visit}, so they are not paired. If "
                "you went back to the same places, name their ids as `columns.place`."
            )
        for stratum, change in found.items():
            used = [pairs] if paired else [before, after]
            count = sum(design.sample_size(each, stratum) for each in used)
            yield {"visit": visit, "stratum": stratum, "samples": count, "since": first}, change


def _differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Return the later samples at the places of earlier ones, with the change as their value."""
    keys = ["place"] if "place" in before else ["x", "y"]
    if "composite" in before:
        keys.append("composite")
    earlier = before.dropna(subset=keys).drop_duplicates(keys, keep=False)[[*keys, "measured"]]
    pairs = after.merge(earlier.rename(columns={"measured": "earlier"}), on=keys)
    return pairs.assign(measured=pairs.measured - pairs.earlier)


def _at_earlier_places(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Move later samples onto the earlier ones, if most are only as far off as a GPS may be."""
    earlier, later = before[["x", "y"]].to_numpy(), after[["x", "y"]].to_numpy()
    if "place" in before or np.isnan(earlier).any():
        return after
    tree = KDTree(earlier)
    away, nearest = tree.query(later)
    close = away < _SAME_PLACE * np.median(tree.query(earlier, [2])[0])
    close &= np.bincount(nearest[close], minlength=len(earlier))[nearest] == 1
    x, y = np.where(close[:, None], earlier[nearest], later).T
    return after.assign(x=x, y=y) if close.mean() >= _SHARED else after


def _gaps(
    design: SurveyDesign, samples: pd.DataFrame, angle: float, record: Record
) -> tuple[pd.DataFrame, str]:
    """Find any part of the area that a visit left without samples, and the doubt that follows."""
    nodes, doubts = [pd.DataFrame(columns=["x", "y"], dtype=float)], []
    for visit, own in samples.groupby("visit", sort=False):
        for stratum, area in design.parts.items():
            places = own.loc[(own.stratum == stratum) | (not stratum), ["x", "y"]].dropna()
            if len(places) > 1 and (gap := largest_gap(area, places.to_numpy(), angle)):
                part = f"the stratum '{stratum}'" if stratum else "the area"
                told = (
                    f"A part in the {gap.side} of {part}, about {gap.share:.0%} of it, has no "
                    f"samples{f' in {visit}' if visit else ''}. The estimate takes it to be like "
                    "the rest. Sample it, or give the part that was sampled as the `boundary`."
                )
                record.warn(told) if gap.share < _LARGE_GAP else doubts.append(told)
                nodes.append(pd.DataFrame(gap.nodes, columns=["x", "y"]))
    return pd.concat(nodes, ignore_index=True), next(iter(doubts), "")


def _lies_outside(estimates: pd.DataFrame, others: pd.DataFrame) -> bool:
    """Say whether any estimate of the whole area is outside the limits that the others give it."""
    both = estimates.merge(others, on=list(_TEXTS), suffixes=("", "_other")).query("stratum == ''")
    return not both.estimate.between(both.lower_other, both.upper_other).all()


def _missed_doubt(survey: Survey) -> str:
    samples, missed = survey.samples, survey.unreached
    taken = len(samples.drop_duplicates(list(samples.filter(["place", "composite"])) or None))
    if missed <= _MANY_MISSED * (missed + taken):
        return ""
    return (
        f"{missed:,} of the plan's places have no result, and only {taken:,} have one. Check that "
        "the sheet is of this survey, and that the places which were missed are like the others."
    )


def _suspect_doubt(suspects: pd.DataFrame) -> str:
    if suspects.empty:
        return ""
    values = [f"{value:.6g}" for value in suspects.measured.unique()]
    return f"Check these values, which decide the estimate: {listed(values, 5)}."
