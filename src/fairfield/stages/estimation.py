"""Estimate the mean, the total and the change, from samples that are back."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import stdtrit

from fairfield.config.amounts import Absolute
from fairfield.config.sections import EstimateSettings, SurveySettings
from fairfield.keys.source import Source
from fairfield.shared.errors import listed
from fairfield.shared.field import Field
from fairfield.shared.lengths import metres_in
from fairfield.shared.record import Record
from fairfield.shared.value_units import per_area
from fairfield.stages.survey_design import SurveyDesign, survey_design
from fairfield.storage.tables import Tables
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


def estimation(
    tables: Tables, source: Source, settings: EstimateSettings, survey: SurveySettings
) -> dict[str, pd.DataFrame]:
    record = Record()
    design, samples = survey_design(tables, source, settings, record)
    sheet = next(tables["sheet_facts"].itertuples(), None)
    promised = (
        sheet is not None and sheet.confidence > 0 and "confidence" not in survey.model_fields_set
    )
    confidence = sheet.confidence if sheet and promised else survey.confidence
    estimates = _estimates(design, samples, tables.field, confidence, record)
    suspects = samples.index.isin(tables["suspects"].observation)
    rest = samples[~suspects]
    redone = suspects.any() and design.can_estimate(rest)
    without = (
        _estimates(design, rest, tables.field, confidence, Record()) if redone else estimates[:0]
    )
    decisive = _lies_outside(estimates, without)
    without = without if decisive else without[:0]
    gaps, gap_doubt = _gaps(design, samples, record)
    target, percent = _target(sheet, survey)
    doubts = gap_doubt or _missed_doubt(tables), _suspect_doubt(samples[suspects & decisive])
    facts = {
        "scheme": design.scheme,
        "area": design.size,
        "confidence": confidence,
        "target": target,
        "target_percent": percent,
        "depth": settings.depth or math.nan,
        "doubt": " ".join(filter(None, doubts)),
    }
    return {
        "estimates": estimates,
        "estimates_without": without,
        "estimate_facts": pd.DataFrame([facts]),
        "unsampled": gaps,
        "estimate_record": record.to_frame(),
    }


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
    keys += ["composite"] * ("composite" in before)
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


def _gaps(design: SurveyDesign, samples: pd.DataFrame, record: Record) -> tuple[pd.DataFrame, str]:
    """Find any part of the area that a visit left without samples, and the doubt that follows."""
    nodes, doubts = [pd.DataFrame(columns=["x", "y"], dtype=float)], []
    for visit, own in samples.groupby("visit", sort=False):
        for stratum, area in design.parts.items():
            places = own.loc[(own.stratum == stratum) | (not stratum), ["x", "y"]].dropna()
            if len(places) > 1 and (gap := largest_gap(area, places.to_numpy())):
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


def _missed_doubt(tables: Tables) -> str:
    samples, missed = tables["observations"], len(tables["unreached"])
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


def _target(sheet: pd.Series | None, survey: SurveySettings) -> tuple[float, float]:
    """Return the margin that was asked for: in the unit of the values, or else in percent."""
    if "margin" in survey.model_fields_set:
        margin = survey.margin
        return (margin.absolute, math.nan) if isinstance(margin, Absolute) else (math.nan, margin)
    if sheet is None or sheet.purpose != "mean":
        return math.nan, math.nan
    return (
        (math.nan, sheet.target_percent) if sheet.target_percent > 0 else (sheet.target, math.nan)
    )
