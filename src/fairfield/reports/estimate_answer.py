"""The estimate from a survey, as numbers and in words."""

import math
from dataclasses import dataclass

from fairfield.shared.errors import Outcome
from fairfield.shared.field import Field
from fairfield.shared.words import number, to_precision
from fairfield.storage.tables import Tables
from fairfield.surveys.estimation import Quantity, SurveyEstimate


@dataclass(frozen=True)
class EstimateAnswer:
    """The mean of an area, its total and its change. ``str()`` is the report's headline.

    With several visits, the figures are of the last. The table `estimates` has them all.

    Attributes:
        mean, standard_error, df, lower, upper: The mean, its error and its confidence limits.
        total: The mean times the area, in the total's own unit if it has one. None with no area.
        change: From the first visit to the last. None with one visit.
        estimator: By name, such as ``stratified random`` or ``block kriging``.
        meets_margin: Whether the limits are as narrow as was asked. None if nothing was.
        status: ``ok``, or ``doubtful`` if a few values decide it or a large part has no samples.
    """

    mean: float
    standard_error: float
    df: float
    lower: float
    upper: float
    total: float | None
    change: float | None
    estimator: str
    meets_margin: bool | None
    status: str
    headline: str

    def __str__(self) -> str:
        return self.headline


def estimate_answer(tables: Tables) -> EstimateAnswer:
    result = SurveyEstimate.from_tables(tables)
    last, doubt = result.latest, result.doubt
    mean, headline = last["mean"], findings(result, tables.field)
    if without := findings(result.without_suspects, tables.field):
        headline = f"With all the values: {headline} Without the suspects: {without}"
    return EstimateAnswer(
        mean=mean.estimate,
        standard_error=mean.standard_error,
        df=mean.df,
        lower=mean.lower,
        upper=mean.upper,
        total=last["total"].estimate if "total" in last else None,
        change=last["change"].estimate if "change" in last else None,
        estimator=mean.estimator,
        meets_margin=result.meets_margin,
        status=str(Outcome.DOUBTFUL if doubt else Outcome.OK),
        headline=f"Do not rely on this yet. {doubt} {headline}" if doubt else headline,
    )


def findings(result: SurveyEstimate | None, field: Field) -> str:
    """Say what the estimates are for the whole area."""
    if result is None:
        return ""
    last, facts = result.latest, result.summary
    mean, level = last["mean"], f"{100 * facts.confidence:g}%"
    when = f" in {mean.visit}" if mean.visit else ""
    relative = mean.lower > 0 and not field.signed
    margin = f", or ±{number(100 * mean.margin / mean.estimate, 2)}%" if relative else ""
    told = [f"The mean{when} is {_amount(mean)} ({level} limits {limits_of(mean)}{margin})."]
    if (meets := result.meets_margin) is not None:
        target = (
            f"{number(facts.target_percent)}%" if facts.target_percent > 0 else number(facts.target)
        )
        told.append(f"That {'meets' if meets else 'misses'} the margin of ±{target}.")
    if "total" in last and (total := last["total"]).unit:
        told.append(f"The total is {_amount(total)} ({limits_of(total)}).")
    if change := last.get("change"):
        clear = "a significant" if change.differs_from_zero else "no significant"
        sign, way = ("+", "rise") if change.estimate > 0 else ("", "fall")
        told.append(
            f"The change since {change.since} is {sign}{_amount(change)} ({limits_of(change)}): "
            f"{clear} {way}."
        )
    return " ".join(told)


def rounded(value: float, error: float) -> str:
    """Round to the second digit of the error.

    >>> rounded(12_035_210, 527_413), rounded(72.81, 2.647)
    ('12,040,000', '72.8')
    """
    if not error > 0:
        return number(value, 4)
    return to_precision(round(value, 1 - math.floor(math.log10(error))), error)


def limits_of(row: Quantity) -> str:
    return f"{rounded(row.lower, row.standard_error)} to {rounded(row.upper, row.standard_error)}"


def _amount(row: Quantity) -> str:
    return f"{rounded(row.estimate, row.standard_error)} {row.unit}".strip()
