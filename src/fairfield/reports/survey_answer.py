"""The plan for a survey, as numbers and in words."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.geometry import Disc, Rectangle
from fairfield.shared.words import number, size
from fairfield.storage.tables import Tables
from fairfield.surveys.planned_survey import SurveyPlan
from fairfield.surveys.request import SurveyStatus

SCHEMES = {
    "random": "at random over the area",
    "stratified": "each at a random place in its own compact part of the area",
    "grid": "on a slanting grid",
}
STATISTICS = {
    "max": "everywhere between the samples",
    "mean": "on average over the area",
    "median": "over half of the area",
    "p90": "over nine tenths of the area",
}


@dataclass(frozen=True)
class MeanAnswer:
    """How many samples, of what size, for the mean of an area. ``str()`` is the report's headline.

    With a margin in percent and no mean to take it of, all but two are None.

    Attributes:
        scheme: ``random``, ``stratified`` or ``grid``.
        samples, cores: How many are analysed, and how many cores go into each. In a second round
            they are the further ones, and 0 if the margin is met.
        support: One core or plot.
        standard_error, margin: Of the mean, in the unit of the values.
        from_variogram: False if the pilot's variances alone were used, or a guessed CV.
        status: ``ok``, ``out_of_reach``, ``no_scale``, or ``doubtful`` if a few values decide it.
        power: To detect ``survey.change``, with ``samples`` places that are visited twice.
        samples_at_new_places: What each visit would need if the second went to new places.
    """

    scheme: str | None
    samples: int | None
    cores: int | None
    support: Rectangle | Disc | None
    standard_error: float | None
    margin: float | None
    cost: float | None
    from_variogram: bool | None
    status: str
    headline: str
    power: float | None = None
    samples_at_new_places: int | None = None

    def __str__(self) -> str:
        return self.headline


@dataclass(frozen=True)
class MapAnswer:
    """What spacing for a map of a set precision. ``str()`` is the report's headline.

    Attributes:
        spacing: Along x and along y. None, like the two counts, if the target is out of reach.
        samples, close_pairs: The nodes inside the area, and the extra samples beside some of them.
        standard_error: What the grid achieves, by the ``statistic`` that was asked for.
        status: ``ok``, ``out_of_reach``, or ``doubtful`` if a few values decide it.
    """

    spacing: tuple[float, float] | None
    samples: int | None
    close_pairs: int | None
    standard_error: float
    statistic: str
    status: str
    headline: str

    def __str__(self) -> str:
        return self.headline


@dataclass(frozen=True)
class PilotAnswer:
    """Where to take the first samples. ``str()`` is the report's headline.

    Attributes:
        samples, clusters: How many of each.
        support: One core or quadrat.
    """

    samples: int
    clusters: int
    support: Rectangle
    status: str
    headline: str

    def __str__(self) -> str:
        return self.headline


def pilot_answer(tables: Tables) -> PilotAnswer:
    plan, field = tables.survey_plan, tables.field
    clusters, scales = tables["sample_places"].cluster.nunique(), tables["pilot_scales"]
    seen = scales[scales.seen]
    span = f"{number(seen.lower.min(), 2)} to {number(seen.upper.max(), 2)} {field.length_unit}"
    told = (
        f"Take {samples_in_words(plan, field)}, in {clusters} clusters spread over the area. They "
        f"show the variation at distances from {span.strip()}."
    )
    return PilotAnswer(int(plan.samples), clusters, field.unit, plan.status, told)


def mean_answer(tables: Tables) -> MeanAnswer:
    plan = tables.survey_plan
    if plan.status == SurveyStatus.NO_SCALE:
        why = (
            "The values lie on both sides of 0"
            if tables.field.observations
            else "There is no `mean`"
        )
        key = "change" if plan.change_percent > 0 else "margin"
        told = (
            f"{why}, so a percent of the mean means nothing. Give the {key} in the unit of the "
            f"values: `survey.{key}: {{absolute: …}}`."
        )
        return MeanAnswer(None, None, None, None, None, None, None, None, plan.status, told)
    power, anew = plan.power, plan.samples_at_new_places
    return MeanAnswer(
        scheme=plan.scheme,
        samples=int(plan.samples),
        cores=int(plan.cores),
        support=plan.plot,
        standard_error=plan.standard_error,
        margin=plan.absolute_margin,
        cost=plan.cost,
        from_variogram=not plan.note,
        status=plan.status,
        headline=_mean_headline(plan, tables.field),
        power=None if pd.isna(power) else float(power),
        samples_at_new_places=None if pd.isna(anew) else int(anew),
    )


def samples_in_words(design: Any, field: Field) -> str:
    count, unit = number(design.samples * design.cores), field.length_unit
    if design.cores > 1:
        return f"{count} cores"
    if design.support.startswith("circle"):
        return f"{count} circular plots of radius {number(design.width / 2)} {unit}".strip()
    return (
        f"{count} plots of {size(design.width, design.height, unit)}"
        if design.width
        else f"{count} samples"
    )


def _target(plan: SurveyPlan) -> str:
    percent = plan.target_percent > 0
    return f"{number(plan.target_percent)}%" if percent else number(plan.target)


def _margin(plan: SurveyPlan, margin: float) -> str:
    return f"{number(100 * margin / plan.mean, 2)}%" if plan.target_percent > 0 else number(margin)


def _second_round(plan: SurveyPlan, field: Field) -> str:
    so_far = (
        f"The {number(plan.samples_so_far)} samples so far give a mean of {number(plan.mean)}, "
        f"to ±{_margin(plan, plan.margin_so_far)} with {100 * plan.confidence:g}% confidence."
    )
    if plan.was_met_so_far:
        return f"{so_far} That meets the margin of ±{_target(plan)}."
    more = f"Take another {samples_in_words(plan, field)}, where there are none yet"
    if plan.meets_the_margin:
        return f"{so_far} {more}, for ±{_target(plan)}."
    return (
        f"{so_far} {more}, for ±{_margin(plan, plan.absolute_margin)}. For ±{_target(plan)}, plan "
        "a new survey without `survey.top_up`."
    )


def _strata(plan: SurveyPlan) -> str:
    if plan.strata == 1:
        return "the one stratum"
    return f"{plan.strata:.0f} strata, by {plan.allocation} allocation"


def _change_headline(plan: SurveyPlan, take: str) -> str:
    change = f"{number(plan.change_percent)}%" if plan.change_percent > 0 else number(plan.change)
    told = (
        f"{take}, and go back to the same places. That detects a change of {change} with "
        f"{min(plan.power, 0.99):.0%} power, at the {100 * (1 - plan.confidence):.3g}% level."
    )
    if plan.power < plan.target_power:
        told = f"A power of {100 * plan.target_power:g}% is out of reach. {told}"
    if plan.target > 0:
        told += f" Each visit gives the mean to ±{_margin(plan, plan.absolute_margin)}."
    if plan.samples_at_new_places > plan.samples:
        told += f" With new places, each visit would need {number(plan.samples_at_new_places)}."
    return told


def _mean_headline(plan: SurveyPlan, field: Field) -> str:
    if plan.is_a_second_round:
        return _second_round(plan, field)
    how = "on a grid" if plan.grid_angle == 0 else SCHEMES[plan.scheme]
    if plan.strata > 0:
        how = f"at random within {_strata(plan)}"
    elif plan.scheme == "grid" and pd.isna(plan.area):
        how = "on a grid"
    take = f"Take {samples_in_words(plan, field)}, {how}"
    if plan.change > 0:
        return _change_headline(plan, take)
    if plan.cores > 1:
        take += f", and bulk them into {plan.samples:.0f} samples of {plan.cores:.0f}"
    sure = f"with {100 * plan.confidence:g}% confidence"
    if plan.meets_the_margin:
        return f"{take}. That gives the mean to ±{_target(plan)} {sure}."
    nearest = _margin(plan, plan.absolute_margin)
    return f"A margin of ±{_target(plan)} is out of reach. {take}, for ±{nearest} {sure}."


def map_answer(tables: Tables) -> MapAnswer:
    plan, field = tables.survey_plan, tables.field
    target = f"standard error of {_target(plan)}" + (
        " of the mean" if plan.target_percent > 0 else ""
    )
    facts = (plan.standard_error, plan.statistic, plan.status)
    if plan.is_a_second_round:
        return MapAnswer(None, int(plan.samples), 0, *facts, _topped_up(plan, target))
    if pd.isna(plan.spacing_x):
        told = (
            f"A {target} is out of reach: no grid does better than {number(plan.standard_error)}, "
            f"against the {number(plan.target)} asked for. Raise the target, or map the means of "
            "larger blocks (`sampling.block`)."
        )
        return MapAnswer(None, None, None, *facts, told)
    pairs = f", and {number(plan.close_pairs)} more close beside them" if plan.close_pairs else ""
    turned = f", turned by {plan.grid_angle:.0f}°" if abs(plan.grid_angle) > 0 else ""
    told = (
        f"Sample on a grid of {size(plan.spacing_x, plan.spacing_y, field.length_unit)}{turned}: "
        f"{number(plan.samples)} samples{pairs}. The map then has a {target} or less "
        f"{STATISTICS[plan.statistic]}. {plan.top_up_note}"
    )
    spacing = plan.spacing_x, plan.spacing_y
    return MapAnswer(spacing, int(plan.samples), int(plan.close_pairs), *facts, told.strip())


def _topped_up(plan: SurveyPlan, target: str) -> str:
    so_far = f"The {number(plan.samples_so_far)} samples so far"
    promise = f"a {target} or less {STATISTICS[plan.statistic]}"
    if not plan.samples:
        return f"{so_far} are enough: their map has {promise}. Make it with `purpose: kriging`."
    return (
        f"{so_far} count. Take another {number(plan.samples)} between them, where a new grid would "
        f"take {number(plan.samples_of_a_grid)}. The map then has {promise}."
    )
