"""The report on the estimate from a survey."""

from functools import partial

import numpy as np
import shapely

from fairfield.reports.canvas import BLUE, GREY, ORANGE, RED, Picture, colour_bar, new_axes
from fairfield.reports.estimate_answer import findings, limits_of, rounded
from fairfield.reports.gallery import Gallery, Page, Report, drawn
from fairfield.reports.handouts import HANDOUTS
from fairfield.reports.pages import render
from fairfield.reports.planning_page import left_out
from fairfield.reports.survey_figures import area_axes, draw_outline
from fairfield.reports.terms import explained
from fairfield.shared.lengths import metres_in
from fairfield.shared.words import shortened
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables
from fairfield.surveys.estimation import SurveyEstimate

_FILE = "estimates.csv"
_MAX_ROWS = 40
_SCHEMES = {
    "random": "The places were drawn at random",
    "stratified": "The places were drawn at random within strata",
    "grid": "The places lie on a grid with a random start",
    "unknown": "It is not known how the places were chosen",
}


def _report(name: str, tables: Tables) -> Report:
    pictures = {picture.name: picture for picture in drawn(tables)}
    result = SurveyEstimate.from_tables(tables)
    estimates, facts = result.estimates, result.summary
    metres, ingest = metres_in(tables.field.length_unit), tables["ingest_record"]
    page = render(
        "estimate",
        title=name,
        field=tables.field,
        facts=facts,
        scheme=_SCHEMES[facts.scheme],
        hectares=facts.area * metres**2 / 1e4 if metres else np.nan,
        doubt=result.doubt,
        findings=findings(result, tables.field),
        without=findings(result.without_suspects, tables.field),
        estimates={
            key: list(own.itertuples()) for key, own in estimates.groupby("quantity", sort=False)
        },
        by_visit=estimates.visit.ne("").any(),
        strata=list(tables["strata"].itertuples()),
        unreached=list(tables["unreached"].place),
        rounded=rounded,
        limits=limits_of,
        notes=list(tables["estimate_record"].query("kind == 'detected'").text),
        warnings=tables.warnings,
        pictures=pictures,
        files={_FILE: HANDOUTS[_FILE]},
        detected=list(ingest.text[ingest.kind == "detected"]),
        left_out=left_out(ingest),
        combined=None,
    )
    files = {_FILE: csv_text(estimates, "%.8g").encode("utf-8-sig")}
    return Report(explained(page), list(pictures.values()), files)


def _gallery(tables: Tables) -> Gallery:
    figures: Gallery = {"sample_values": partial(_histogram, tables)}
    if tables["observations"].x.notna().any():
        figures = {"samples": partial(_sample_map, tables)} | figures
    if 1 < (tables["estimates"].quantity == "mean").sum() <= _MAX_ROWS:
        figures["estimates"] = partial(_means, tables)
    return figures


def _last_visit(tables: Tables) -> tuple[np.ndarray, str]:
    """Mark the observations of the last visit, and name it for a caption."""
    samples = tables["observations"]
    if "visit" not in samples:
        return np.ones(len(samples), bool), ""
    return (samples.visit == samples.visit.iloc[-1]).to_numpy(), f" of {samples.visit.iloc[-1]}"


def _sample_map(tables: Tables) -> Picture:
    field, (last, when) = tables.field, _last_visit(tables)
    samples, caption = tables["observations"][last], f"The samples{when}, with their values."
    picture, axes = area_axes("samples", caption, field, tables.area)
    for outline in filter(None, tables["strata"].outline):
        draw_outline(axes, shapely.from_wkt(outline))
    if len(empty := tables["unsampled"]):
        axes.plot(empty.x, empty.y, ".", color=ORANGE, markersize=1.5)
        picture.caption += " The dotted part has none."
    if len(missed := tables["unreached"].dropna(subset="x")):
        axes.plot(missed.x, missed.y, "x", color=RED, markersize=4)
        picture.caption += " Crosses were not reached."
    dots = axes.scatter(samples.x, samples.y, min(25, 3000 / len(samples)), samples["value"], lw=0)
    colour_bar(axes, dots, field.value_label)
    return picture


def _histogram(tables: Tables) -> Picture:
    last, when = _last_visit(tables)
    samples = tables["observations"][last]
    bulked = "composite" in samples
    values = (samples.drop_duplicates("composite") if bulked else samples)["value"]
    mean = SurveyEstimate.from_tables(tables).latest["mean"]
    caption = f"The values{when}. The line and its band are the mean of the area and its limits."
    picture, axes = new_axes("sample_values", caption, tables.field.value_label, "samples")
    axes.hist(values, min(max(len(values) // 4, 5), 40), color=GREY)
    axes.axvspan(mean.lower, mean.upper, color=BLUE, alpha=0.3, linewidth=0)
    axes.axvline(mean.estimate, color=BLUE)
    axes.locator_params("y", integer=True)
    return picture


def _means(tables: Tables) -> Picture:
    means = tables["estimates"].query("quantity == 'mean'")
    picture, axes = new_axes(
        "estimates", "The means, with their limits.", tables.field.value_label, ""
    )
    rows, colours = np.arange(len(means)), [GREY if own else BLUE for own in means.stratum]
    axes.hlines(rows, means.lower, means.upper, colours)
    axes.scatter(means.estimate, rows, 20, colours)
    names = (means.visit + " " + means.stratum.replace("", "whole area")).str.strip()
    axes.set_yticks(rows, shortened(names, 24))
    axes.set_ylim(len(means) - 0.5, -0.5)
    return picture


PAGE = Page(_gallery, _report, ["samples", "sample_values", "estimates"])
