"""The report on a harvested trial."""

import math
from functools import partial

import numpy as np
import pandas as pd

from fairfield.reading.preparation.replication import has_enough_replication
from fairfield.reports import trial_page
from fairfield.reports.answer import answer_of
from fairfield.reports.canvas import Picture
from fairfield.reports.comparison_answer import (
    WORDS,
    chosen,
    comparison_answer,
    doubt_of,
    findings,
    findings_without_slips,
    place_in_words,
    rate_means,
)
from fairfield.reports.comparison_figures import plot_map, ranked_means
from fairfield.reports.farm_figures import counted_records
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS, NEXT
from fairfield.reports.pages import render
from fairfield.reports.planning_page import left_out
from fairfield.reports.response_figure import response_figure
from fairfield.reports.terms import explained
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables

_FIGURES = [
    "treatment_means",
    "response",
    "trial_value",
    "trial_field",
    "trial_residual",
    "counted_records",
]
_MAX_COLUMNS = 12
_MEANS_FILE = "treatment_means.csv"


def _report(name: str, tables: Tables) -> Report:
    pictures = drawn(tables, _FIGURES)
    page = _page(name, tables, {picture.name: picture for picture in pictures})
    files = {_MEANS_FILE: _means_file(tables)}
    if plan := _next_plan(tables):
        more = trial_page.trial_report(f"{name}: the next trial", plan, NEXT)
        pictures += more.pictures
        files |= more.files | {"next_plan.html": more.html.encode()}
    return Report(page, pictures, files)


def _gallery(tables: Tables) -> Gallery:
    field, [model] = tables.field, chosen(tables, "trial_models").itertuples()
    of_records: Gallery = {}
    if len(tables.get("plot_coverage", ())):
        of_records["counted_records"] = partial(counted_records, tables)
    if math.isnan(model.sed):
        return of_records
    means, plots = chosen(tables, "treatment_means"), tables["trial_plots"]
    ways: Gallery = {
        "treatment_means": partial(ranked_means, field, means, model.alpha, WORDS[model.better])
    }
    if len(response := tables.get("response", pd.DataFrame())):
        curves = response, tables["response_curves"], model.alpha
        factor = response.factor.iloc[0]
        ways["response"] = partial(response_figure, field, factor, rate_means(tables), *curves)
    for column in ("value", "field", "residual") if field.gridded else ():
        ways[f"trial_{column}"] = partial(plot_map, field, plots, column)
    return (
        ways | of_records | (trial_page.PAGE.gallery(plan) if (plan := _next_plan(tables)) else {})
    )


def _next_plan(tables: Tables) -> Tables | None:
    """Return the tables as those of a plan for a trial, if there is one."""
    if "recommendation" not in tables:
        return None
    return tables.only(set(tables) - {"comparison_record"}, purpose="trial")


def _page(name: str, tables: Tables, pictures: dict[str, Picture]) -> str:
    plan, plots = _next_plan(tables), tables["trial_plots"]
    [model] = chosen(tables, "trial_models").itertuples()
    suspects = plots[plots.suspect].sort_values("score", key=abs, ascending=False)
    means = chosen(tables, "treatment_means").sort_values("rank", kind="stable")
    best_check = next(iter(means.treatment[means.is_check]), None)
    contrasts = chosen(tables, "check_contrasts").itertuples()
    page = render(
        "untested" if math.isnan(model.sed) else "comparison",
        title=name,
        field=tables.field,
        answer=comparison_answer(tables),
        doubt=doubt_of(tables),
        findings=findings(tables),
        without=findings_without_slips(tables),
        model=model,
        words=WORDS[model.better],
        models=list(tables["trial_models"].itertuples()),
        anova=list(tables["anova"].itertuples()),
        responses=list(tables["response"].itertuples()),
        means=list(means.itertuples()),
        has=lambda column: bool((means[column].notna() & (means[column] != "")).any()),
        two_way=_two_way_tables(chosen(tables, "two_way_means")),
        best_check=best_check,
        with_check={row.treatment: row for row in contrasts if row.check == best_check},
        rows=lambda table: list(chosen(tables, table).itertuples()),
        suspects=[(place_in_words(plot), plot) for _, plot in suspects.iterrows()],
        plot_count=means.plots.sum(),
        line_count=len(plots),
        coverage=list(tables["plot_coverage"].itertuples()),
        pictures=pictures,
        files={_MEANS_FILE: HANDOUTS[_MEANS_FILE]},
        next_plan=plan and answer_of(plan),
        could_plan=tables.field.gridded and has_enough_replication(plots.treatment),
        warnings=tables.warnings,
        notes=list(tables["comparison_record"].query("kind == 'detected'").text),
        detected=list(tables["ingest_record"].query("kind == 'detected'").text),
        combined=None,
        left_out=left_out(tables["ingest_record"]),
    )
    return explained(page)


def _two_way_tables(cells: pd.DataFrame) -> list[dict]:
    """Arrange each factor's means in rows, with a column for each level of another factor."""
    return [
        {
            "factor": factor,
            "within": within,
            "columns": list(own.drop_duplicates("within_level").itertuples()),
            "rows": {k: list(row.itertuples()) for k, row in own.groupby("level", sort=False)},
        }
        for (factor, within), own in cells.groupby(["factor", "within_factor"], sort=False)
        if own.within_level.nunique() <= _MAX_COLUMNS
    ]


def _means_file(tables: Tables) -> bytes:
    """Return the chosen model's means as CSV, ranked, with the mark that Excel needs for UTF-8."""
    means = chosen(tables, "treatment_means").sort_values("rank").drop(columns="chosen")
    if tables.field.transform.logarithmic:
        means = means.assign(geometric_mean=np.exp(means.estimate))
    return csv_text(means.dropna(axis=1, how="all"), "%.6g").encode("utf-8-sig")


PAGE = Page(_gallery, _report, _FIGURES)
