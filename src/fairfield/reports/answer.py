"""A dataset's answer, of the kind that its purpose asks for."""

from dataclasses import replace
from pkgutil import resolve_name

from fairfield.reports.comparison_answer import ComparisonAnswer
from fairfield.reports.estimate_answer import EstimateAnswer
from fairfield.reports.kriging_answer import KrigingAnswer
from fairfield.reports.network_answer import NetworkAnswer
from fairfield.reports.survey_answer import MapAnswer, MeanAnswer, PilotAnswer
from fairfield.reports.trial_answer import TrialAnswer
from fairfield.reports.variogram_answer import VariogramAnswer
from fairfield.storage.tables import Tables

Answer = (
    TrialAnswer
    | MeanAnswer
    | MapAnswer
    | ComparisonAnswer
    | PilotAnswer
    | EstimateAnswer
    | KrigingAnswer
    | NetworkAnswer
    | VariogramAnswer
)


def answer_of(tables: Tables) -> Answer:
    """Return the answer. A doubtful one says so first, and ends with that without the suspects."""
    answer, (doubt, without) = plain_answer(tables), second_opinion(tables)
    if not doubt:
        return answer
    told = f"Do not rely on this yet. {doubt} "
    told += (
        f"With all the values: {answer} Without the suspects: {without}" if without else str(answer)
    )
    return replace(answer, headline=told)


def plain_answer(tables: Tables) -> Answer:
    return resolve_name(tables.purpose.answer)(tables)


def second_opinion(tables: Tables) -> tuple[str, Answer | None]:
    """Return any doubt about a plan, and the plan without the values that cause it."""
    name = tables.purpose.answered_in
    doubt = _doubt(tables) if name else ""
    if not doubt or tables[f"{name}_without"].empty:
        return doubt, None
    without = {"field": tables["field"], name: tables[f"{name}_without"]}
    return doubt, plain_answer(Tables(without, tables.purpose.name))


def verdict_of(tables: Tables) -> tuple[str, str]:
    """Return the headline, and any cause to doubt it."""
    return str(answer_of(tables)), _doubt(tables)


def _doubt(tables: Tables) -> str:
    # A plan's doubt is in one table, so the others need not be read.
    own = tables.only([name]) if (name := tables.purpose.answered_in) else tables
    return resolve_name(tables.purpose.result).from_tables(own).doubt
