"""The report on a harvested trial."""

from functools import partial

import numpy as np

from fairfield.reading.preparation.replication import has_enough_replication
from fairfield.reports import trial_page
from fairfield.reports.answer import answer_of
from fairfield.reports.canvas import Picture
from fairfield.reports.comparison_answer import chosen, comparison_answer, place_in_words
from fairfield.reports.comparison_figures import plot_map, ranked_means
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.pages import render
from fairfield.reports.planning_page import left_out
from fairfield.reports.terms import explained
from fairfield.stages.storage.export import csv_text
from fairfield.stages.storage.tables import Tables

_FIGURES = ["treatment_means", "trial_value", "trial_field", "trial_residual"]
_MEANS_FILE = "treatment_means.csv"


def _report(name: str, tables: Tables) -> Report:
    pictures = drawn(tables, _FIGURES)
    page = _page(name, tables, {picture.name: picture for picture in pictures})
    files = {_MEANS_FILE: _means_file(tables)}
    if plan := _next_plan(tables):
        more = trial_page.PAGE.report(f"{name}: the next trial", plan)
        pictures += more.pictures
        files |= more.files | {"next_plan.html": more.html.encode()}
    return Report(page, pictures, files)


def _gallery(tables: Tables) -> Gallery:
    field, alpha = tables.field, tables["trial_models"].alpha.iloc[0]
    means, plots = chosen(tables, "treatment_means"), tables["trial_plots"]
    ways: Gallery = {"treatment_means": partial(ranked_means, field, means, alpha)}
    for column in ("value", "field", "residual"):
        ways[f"trial_{column}"] = partial(plot_map, field, plots, column)
    return ways | (trial_page.PAGE.gallery(plan) if (plan := _next_plan(tables)) else {})


def _next_plan(tables: Tables) -> Tables | None:
    """Return the tables as those of a plan for a trial, if there is one."""
    if "recommendation" not in tables:
        return None
    return tables.only(set(tables) - {"comparison_record"}, purpose="trial")


def _page(name: str, tables: Tables, pictures: dict[str, Picture]) -> str:
    plan, plots = _next_plan(tables), tables["trial_plots"]
    suspects = plots[plots.suspect].sort_values("score", key=abs, ascending=False)
    contrasts = chosen(tables, "check_contrasts")
    means = chosen(tables, "treatment_means").sort_values("rank")
    best_check = next(iter(means.treatment[means.is_check]), None)
    page = render(
        "comparison",
        title=name,
        field=tables.field,
        answer=comparison_answer(tables),
        model=next(chosen(tables, "trial_models").itertuples()),
        models=list(tables["trial_models"].itertuples()),
        means=list(means.itertuples()),
        best_check=best_check,
        with_check={
            row.treatment: row for row in contrasts.itertuples() if row.check == best_check
        },
        rows=lambda table: list(chosen(tables, table).itertuples()),
        suspects=[(place_in_words(plot), plot) for _, plot in suspects.iterrows()],
        plot_count=len(plots),
        pictures=pictures,
        files={_MEANS_FILE: HANDOUTS[_MEANS_FILE]},
        next_plan=plan and answer_of(plan),
        warnings=tables.warnings,
        notes=list(tables["comparison_record"].query("kind == 'detected'").text),
        detected=list(tables["ingest_record"].query("kind == 'detected'").text),
        combined=None,
        left_out=left_out(tables["ingest_record"]),
        could_plan=has_enough_replication(plots.treatment),
    )
    return explained(page)


def _means_file(tables: Tables) -> bytes:
    """Return the chosen model's means as CSV, ranked, with the mark that Excel needs for UTF-8."""
    means = chosen(tables, "treatment_means").sort_values("rank").drop(columns="chosen")
    if tables.field.transform == "log":
        means = means.assign(geometric_mean=np.exp(means.estimate))
    return csv_text(means.dropna(axis=1, how="all"), "%.6g").encode("utf-8-sig")


PAGE = Page(_gallery, _report, _FIGURES)
