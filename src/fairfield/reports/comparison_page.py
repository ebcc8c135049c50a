"""The report on a harvested trial."""

from functools import partial

import pandas as pd

from fairfield.preparation.replication import has_enough_replication
from fairfield.reports import trial_page
from fairfield.reports.answer import answer_of
from fairfield.reports.canvas import Picture
from fairfield.reports.comparison_answer import WORDS, comparison_answer, findings
from fairfield.reports.comparison_figures import (
    interaction_figure,
    plot_map,
    ranked_means,
    response_figure,
)
from fairfield.reports.farm_figures import counted_records
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS, NEXT
from fairfield.reports.pages import render
from fairfield.reports.planning_page import left_out
from fairfield.reports.response import NAMES
from fairfield.reports.terms import explained
from fairfield.shared.transforms import ANGLE
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.result import TreatmentComparison, of_chosen_model

_FIGURES = [
    "treatment_means",
    "response",
    "means_by_trials",
    "means_by_visits",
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
    field, result = tables.field, TreatmentComparison.from_tables(tables)
    model = result.model
    of_records: Gallery = {}
    if len(tables.get("plot_coverage", ())):
        of_records["counted_records"] = partial(counted_records, tables)
    if not model.is_tested:
        return of_records
    means, plots = of_chosen_model(result.treatment_means), result.trial_plots
    figures: Gallery = {
        "treatment_means": partial(ranked_means, field, means, model.alpha, WORDS[model.better])
    }
    if result.curve:
        factor, curves = result.curve.factor, (result.response, result.response_curves, model.alpha)
        figures["response"] = partial(
            response_figure, field, factor, result.rate_means(factor), *curves
        )
    for kind, own in (
        result.interaction_means.groupby("kind") if model.visits or model.trials > 1 else ()
    ):
        ranking = list(result.ranked.treatment)
        figures[f"means_by_{kind}"] = partial(interaction_figure, field, str(kind), own, ranking)
    for column in ("value", "field", "residual") if field.gridded else ():
        figures[f"trial_{column}"] = partial(plot_map, field, plots, column)
    return (
        figures
        | of_records
        | (trial_page.PAGE.gallery(plan) if (plan := _next_plan(tables)) else {})
    )


def _next_plan(tables: Tables) -> Tables | None:
    """Return the tables as those of a plan for a trial, if there is one."""
    if "recommendation" not in tables:
        return None
    return tables.only(set(tables) - {"comparison_record"}, purpose="trial")


def _page(name: str, tables: Tables, pictures: dict[str, Picture]) -> str:
    plan, result = _next_plan(tables), TreatmentComparison.from_tables(tables)
    model, means, plots, without = (
        result.model,
        result.ranked,
        result.trial_plots,
        result.without_slips,
    )
    best_check, contrasts = result.best_check, of_chosen_model(result.check_contrasts).itertuples()
    page = render(
        "comparison" if model.is_tested else "untested",
        title=name,
        field=tables.field,
        answer=comparison_answer(tables),
        doubt=result.doubt,
        findings=findings(result, tables.field),
        without=findings(without, tables.field) if without else "",
        model=model,
        words=WORDS[model.better],
        models=list(tables["trial_models"].itertuples()),
        anova=list(tables["anova"].itertuples()),
        responses=list(tables["response"].itertuples()),
        means=list(means.itertuples()),
        tests=lambda kind: list(result.tests_of(kind).itertuples()),
        contrasts=list(result.contrasts.itertuples()),
        curve_names=NAMES,
        proportions=tables.field.transform is ANGLE,
        has=lambda column: bool((means[column].notna() & (means[column] != "")).any()),
        two_way=_two_way_tables(of_chosen_model(result.two_way_means)),
        best_check=best_check,
        with_check={row.treatment: row for row in contrasts if row.check == best_check},
        rows=lambda table: list(of_chosen_model(tables[table]).itertuples()),
        suspects=result.suspects,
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
    means = TreatmentComparison.from_tables(tables).ranked.drop(columns="chosen")
    if tables.field.transform.logarithmic:
        means = means.assign(geometric_mean=tables.field.transform.back(means.estimate))
    if tables.field.transform.changes_values:
        means = means.assign(scale_of_tests=tables.field.value_label)
    if tables.field.transform is not ANGLE:
        means = means.drop(columns="as_tested", errors="ignore")
    return csv_text(means.dropna(axis=1, how="all"), "%.6g").encode("utf-8-sig")


PAGE = Page(_gallery, _report, _FIGURES)
