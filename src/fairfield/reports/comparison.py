"""The report on a harvested trial."""

import numpy as np

from fairfield.reports.answer import answer_of
from fairfield.reports.canvas import Picture
from fairfield.reports.comparison_answer import chosen, comparison_answer, place_in_words
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.pages import render
from fairfield.reports.terms import explained
from fairfield.stages.storage.export import csv_text
from fairfield.stages.storage.tables import Tables

FIGURES = ["treatment_means", "trial_value", "trial_field", "trial_residual"]
MEANS_FILE = "treatment_means.csv"


def comparison_page(name: str, tables: Tables, pictures: dict[str, Picture], left_out: list) -> str:
    plan, plots = tables.next_plan(), tables["trial_plots"]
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
        files={MEANS_FILE: HANDOUTS[MEANS_FILE]},
        next_plan=plan and answer_of(plan),
        warnings=tables.warnings,
        notes=list(tables["comparison_record"].query("kind == 'detected'").text),
        detected=list(tables["ingest_record"].query("kind == 'detected'").text),
        combined=None,
        left_out=left_out,
    )
    return explained(page)


def means_file(tables: Tables) -> bytes:
    """The chosen model's, ranked. Excel takes a file for UTF-8 only if it starts with the mark."""
    means = chosen(tables, "treatment_means").sort_values("rank").drop(columns="chosen")
    if tables.field.transform == "log":
        means = means.assign(geometric_mean=np.exp(means.estimate))
    return csv_text(means.dropna(axis=1, how="all"), "%.6g").encode("utf-8-sig")
