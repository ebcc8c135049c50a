"""The reports on the plans for a mean, for a map and for a pilot."""

from functools import partial

import pandas as pd

from fairfield.reports import survey_figures
from fairfield.reports.answer import plain_answer
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS, handouts
from fairfield.reports.pages import render
from fairfield.reports.planning_page import LINES_SHOWN, field_figures, planning_report
from fairfield.reports.survey_answer import samples_in_words
from fairfield.reports.survey_plan_figure import sample_map
from fairfield.reports.terms import explained
from fairfield.storage.tables import Tables

_MAIN_FIGURES = ["sample_places", "error_map", "field", "variogram_all"]


def _mean_report(name: str, tables: Tables) -> Report:
    survey = tables.survey_plan
    places = tables["sample_places"]
    return planning_report(
        "mean",
        name,
        tables,
        survey=survey,
        designs=_survey_designs(tables["survey_designs"]),
        in_words=samples_in_words,
        strata=list(tables.get("allocation", pd.DataFrame()).itertuples()),
        reserves=len(tables.get("reserve_places", ())),
        unlocated=places.x.isna().any(),
        for_a_change=survey.correlation >= 0,
        modelled=not (survey.note or survey.pilot),
        shows_scales=len(tables["bias_correction"]) > 0,
    )


def _map_report(name: str, tables: Tables) -> Report:
    return planning_report("map", name, tables, survey=tables.survey_plan)


def _pilot_report(name: str, tables: Tables) -> Report:
    pictures = {picture.name: picture for picture in drawn(tables)}
    files = handouts(name, tables, pictures)
    page = render(
        "pilot",
        title=name,
        field=tables.field,
        answer=plain_answer(tables),
        pictures=pictures,
        files={file: HANDOUTS[file] for file in files},
        rows=lambda table: list(tables[table].itertuples()),
        warnings=tables.warnings,
    )
    return Report(explained(page), list(pictures.values()), files)


def places_figure(tables: Tables) -> Gallery:
    plan, places = tables.survey_plan, tables["sample_places"]
    taken = tables["observations"] if plan.is_a_second_round else None
    besides = taken, tables.get("reserve_places"), tables.get("strata")
    draw = partial(sample_map, tables.field, tables.area, places, plan, *besides)
    return {"sample_places": draw} if places.x.notna().any() else {}


def _gallery(tables: Tables) -> Gallery:
    field, figures = tables.field, places_figure(tables)
    if len(errors := tables["error_map"]):
        figures["error_map"] = partial(survey_figures.error_map, field, tables.area, errors)
    designs = tables["survey_designs"].query("meets and not asked")
    second_round = tables.survey_plan.is_a_second_round
    if designs.scheme.duplicated().any() and not second_round:
        figures["survey_costs"] = partial(survey_figures.cost_against_size, field, designs)
    return figures if field.guessed_cv else figures | field_figures(tables)


def _survey_designs(designs: pd.DataFrame) -> dict[str, list]:
    """Return the cheapest design of each scheme, more of the answer's, and those asked for."""
    found = designs[~designs.asked].sort_values(
        ["meets", "cost"], ascending=[False, True], kind="stable"
    )
    rivals = found[found.scheme.isin(found.scheme[found.recommended])].head(LINES_SHOWN)
    tables = {
        "schemes": found.drop_duplicates("scheme"),
        "plots": rivals,
        "asked": designs[designs.asked],
    }
    return {name: list(table.itertuples()) for name, table in tables.items()}


MEAN = Page(_gallery, _mean_report, _MAIN_FIGURES)
MAP = Page(_gallery, _map_report, _MAIN_FIGURES)
PILOT = Page(places_figure, _pilot_report, _MAIN_FIGURES)
