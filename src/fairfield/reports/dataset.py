"""The report on one dataset."""

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.status import MEANINGS
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.plot_size.candidates import NEAR
from fairfield.reports import comparison
from fairfield.reports.answer import answer_of, plain_answer, second_opinion
from fairfield.reports.canvas import Picture
from fairfield.reports.gallery import combined_rows, drawn
from fairfield.reports.handouts import HANDOUTS, handouts
from fairfield.reports.pages import render
from fairfield.reports.survey_answer import samples_in_words
from fairfield.reports.terms import explained
from fairfield.reports.trial_answer import amount, sliders
from fairfield.shared.field import Purpose
from fairfield.stages.storage.tables import Tables
from fairfield.trials.designs import designs
from fairfield.trials.recommendation import Recommendation

_LINES_SHOWN = 12
_MISFIT = 1.5


def dataset_report(name: str, tables: Tables) -> tuple[str, list[Picture], dict[str, bytes]]:
    """The page, the pictures in it, and the files that it links to."""
    if tables.purpose == Purpose.PILOT:
        return _pilot_report(name, tables)
    if tables.purpose != Purpose.COMPARISON:
        return _plan_report(name, tables)
    pictures = {picture.name: picture for picture in drawn(tables, comparison.FIGURES)}
    page = comparison.comparison_page(name, tables, pictures, _left_out(tables["ingest_record"]))
    shown, files = list(pictures.values()), {comparison.MEANS_FILE: comparison.means_file(tables)}
    if plan := tables.next_plan():
        plan_page, more, handed = _plan_report(f"{name}: the next trial", plan)
        shown, files = shown + more, files | handed | {"next_plan.html": plan_page.encode()}
    return page, shown, files


def _pilot_report(name: str, tables: Tables) -> tuple[str, list[Picture], dict[str, bytes]]:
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
    return explained(page), list(pictures.values()), files


def _plan_report(name: str, tables: Tables) -> tuple[str, list[Picture], dict[str, bytes]]:
    models = tables["point_models"].set_index("hypothesis", drop=False)
    ranked = models.drop(COMBINED).sort_values("rank")
    best = tables.recommendation
    pictures = {picture.name: picture for picture in drawn(tables)}
    doubt, without = second_opinion(tables)
    files = handouts(name, tables, pictures)
    flags = {flag for status in models.status for flag in status.split(", ")}
    record = tables["ingest_record"]
    page = render(
        "dataset",
        title=name,
        field=tables.field,
        best=best,
        answer=plain_answer(tables),
        doubt=doubt,
        without=without,
        sliders=sliders(tables["scenarios"], best, tables.field),
        trials=_trials(tables["designs"], best),
        triplet=next((row for row in tables["scale_triplet"].itertuples() if row.reference), None),
        misfit=_misfit(combined_rows(tables["scale_triplet"])),
        sparse=tables["spectra"].draw.any(),
        combined=models.loc[COMBINED],
        ranked=list(ranked.itertuples()),
        meanings={flag: text for flag, text in MEANINGS.items() if flag in flags},
        pictures=pictures,
        files={file: HANDOUTS[file] for file in files},
        purpose=tables.purpose,
        survey=next(tables["survey_plan"].itertuples(), None),
        designs=_survey_designs(tables["survey_designs"]),
        in_words=samples_in_words,
        outlined=any("no `boundary`" in text for text in record.text.unique()),
        amount=amount,
        trial_designs=designs(),
        rivals=list(tables["layouts"].itertuples()) if "layouts" in tables else [],
        chances=_chances(tables["assurance"], best),
        rows=lambda table: list(tables[table].itertuples()),
        combined_rows=lambda table: list(combined_rows(tables[table]).itertuples()),
        warnings=tables.warnings,
        detected=list(record.text[record.kind == "detected"]),
        left_out=_left_out(record),
    )
    return explained(page), list(pictures.values()), files


def notebook_view(tables: Tables) -> str:
    """The answer and the main figures, as a piece of a page."""
    return render(
        "notebook",
        answer=answer_of(tables),
        warnings=tables.warnings,
        pictures=drawn(
            tables,
            comparison.FIGURES
            if tables.purpose == Purpose.COMPARISON
            else [
                "field_plan",
                "sample_places",
                "error_map",
                "field",
                "variogram_all",
                "variance_and_size",
                "cost_surface",
            ],
        ),
    )


def _misfit(triplet: pd.DataFrame) -> pd.Series | None:
    """The row, if the variance that the model expects of the sample is far from the one found."""
    far = ~(triplet.expected_variance / triplet.variance).between(1 / _MISFIT, _MISFIT)
    return triplet[far].iloc[0] if far.any() else None


def _trials(designs: pd.DataFrame, best: Recommendation) -> dict[str, list]:
    """The plan and the plots that cost about as much, and the plan under each layout and test."""
    if designs.empty:
        return {"near": [], "others": []}
    own = designs[(designs.layout == best.layout) & (designs.test == best.test)]
    near = own[own.planned | (own.objective_cost <= NEAR)]
    near = near.sort_values(["planned", "units"], ascending=[False, True]).head(_LINES_SHOWN)
    return {"near": list(near.itertuples()), "others": list(designs[designs.planned].itertuples())}


def _survey_designs(designs: pd.DataFrame) -> dict[str, list]:
    """The cheapest under each scheme, the next cheapest under the answer's, and those asked for."""
    found = designs[~designs.asked].sort_values(
        ["meets", "cost"], ascending=[False, True], kind="stable"
    )
    rivals = found[found.scheme.isin(found.scheme[found.recommended])].head(_LINES_SHOWN)
    tables = {
        "schemes": found.drop_duplicates("scheme"),
        "plots": rivals,
        "asked": designs[designs.asked],
    }
    return {name: list(table.itertuples()) for name, table in tables.items()}


def _chances(assurance: pd.DataFrame, best: Recommendation) -> dict[int, pd.Series]:
    """By horizon, for the replications that the answer names and a few around them."""
    if assurance.empty:
        return {}
    table = assurance.pivot(index="replications", columns="horizon", values="chance")
    named = [best.replications, best.planned_replications]
    named += [best.replications_same_season, best.replications_next_season]
    around = [max(np.nanmin(named) * 2 // 3, 2), table.index.max()]
    return dict(table[table.index.isin([*named, *around])].iterrows())


def _left_out(record: pd.DataFrame) -> list[tuple[str, int, str]]:
    """Each reason, with how many lines it took and the first few runs of them."""
    reasons = []
    for reason, lines in record[record.kind == "left_out"].groupby("text", sort=False).line:
        runs = lines.groupby((lines.diff() != 1).fillna(True).cumsum()).agg(["min", "max"])
        spans = runs.head(_LINES_SHOWN).itertuples(index=False)
        listed = ", ".join(f"{a:.0f}" if a == b else f"{a:.0f}–{b:.0f}" for a, b in spans)
        reasons.append((reason, len(lines), listed + ", …" * (len(runs) > _LINES_SHOWN)))
    return reasons
