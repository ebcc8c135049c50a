"""A dataset's answer, of the kind that its purpose asks for."""

from dataclasses import replace

from fairfield.reports.comparison_answer import ComparisonAnswer, comparison_answer, doubt_of
from fairfield.reports.survey_answer import (
    MapAnswer,
    MeanAnswer,
    PilotAnswer,
    map_answer,
    mean_answer,
    pilot_answer,
)
from fairfield.reports.trial_answer import TrialAnswer, trial_answer
from fairfield.shared.field import Purpose
from fairfield.stages.storage.tables import Tables

Answer = TrialAnswer | MeanAnswer | MapAnswer | ComparisonAnswer | PilotAnswer


def answer_of(tables: Tables) -> Answer:
    """A doubtful answer says so first, and ends with what it would be without the cause."""
    if tables.purpose == Purpose.COMPARISON:
        return comparison_answer(tables)
    answer, (doubt, without) = plain_answer(tables), second_opinion(tables)
    if not doubt:
        return answer
    told = f"Do not rely on this yet. {doubt} "
    told += (
        f"With all the values: {answer} Without the suspects: {without}" if without else str(answer)
    )
    return replace(answer, headline=told)


def plain_answer(tables: Tables) -> Answer:
    if tables.purpose == Purpose.TRIAL:
        return trial_answer(tables)
    if tables.purpose == Purpose.PILOT:
        return pilot_answer(tables)
    return mean_answer(tables) if tables.purpose == Purpose.MEAN else map_answer(tables)


def second_opinion(tables: Tables) -> tuple[str, Answer | None]:
    """Any doubt, and the answer without the values that cause it."""
    name = tables.answered_in
    doubt = tables[name].iloc[0].get("doubt", "")
    if not doubt or tables[f"{name}_without"].empty:
        return doubt, None
    same = {key: tables[key] for key in ("field", "survey_plan")}
    return doubt, plain_answer(Tables(same | {name: tables[f"{name}_without"]}))


def verdict_of(tables: Tables) -> tuple[str, str]:
    """The headline, and any cause to doubt it."""
    doubt = doubt_of(tables) if tables.purpose == Purpose.COMPARISON else second_opinion(tables)[0]
    return str(answer_of(tables)), doubt
