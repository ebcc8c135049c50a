"""What the pages of all plans that depend on a variogram have in common."""

from functools import partial

import pandas as pd

from fairfield.geostatistics.fitting.status import MEANINGS, variance_misfit
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.reports import (
    data_figures,
    farm_figures,
    plot_figures,
    survey_figures,
    variogram_figures,
)
from fairfield.reports.answer import plain_answer, second_opinion
from fairfield.reports.canvas import Picture
from fairfield.reports.gallery import Gallery, Report, drawn
from fairfield.reports.handouts import HANDOUTS, handouts
from fairfield.reports.model_table import model_lines
from fairfield.reports.pages import render
from fairfield.reports.terms import explained
from fairfield.storage.tables import Tables

LINES_SHOWN = 12


def planning_report(
    template: str, name: str, tables: Tables, prefix: str = "", **own: object
) -> Report:
    """Fill a template that extends `planning`. ``own`` are the values of its blocks.

    The ``prefix`` starts the name of each file that it links to.
    """
    pictures = {picture.name: picture for picture in drawn(tables)}
    doubt, without = second_opinion(tables)
    files = {prefix + file: content for file, content in handouts(name, tables, pictures).items()}
    values = variogram_values(tables) | {
        "title": name,
        "answer": plain_answer(tables),
        "doubt": doubt,
        "without": without,
        "modelled": True,
        "pictures": pictures,
        "files": {file: HANDOUTS[file] for file in files},
    }
    return Report(explained(render(template, **values | own)), list(pictures.values()), files)


def variogram_values(tables: Tables) -> dict[str, object]:
    """Return what the templates show of the data and of their variograms."""
    models = tables["point_models"].set_index("hypothesis", drop=False)
    flags = {flag for status in models.status for flag in status.split(", ")}
    record = tables["ingest_record"]

    def rows(table: str) -> list:
        return list(tables[table].itertuples()) if table in tables else []

    return {
        "rows": rows,
        "triplet": next((row for row in rows("scale_triplet") if row.reference), None),
        "misfit": variance_misfit(tables["scale_triplet"]) if "scale_triplet" in tables else None,
        "shows_scales": True,
        "sparse": "spectra" in tables and tables["spectra"].draw.any(),
        "model_lines": model_lines(tables["point_models"], tables["structures"]),
        "field": tables.field,
        "unequal": tables.field.layout == "areas" or len(tables.get("sources", ())) > 1,
        "combined": models.loc[COMBINED],
        "ranked": list(models.drop(COMBINED).sort_values("rank").itertuples()),
        "meanings": {flag: text for flag, text in MEANINGS.items() if flag in flags},
        "outlined": any("no `boundary`" in text for text in record.text.unique()),
        "combined_rows": lambda table: list(combined_rows(tables[table]).itertuples()),
        "warnings": tables.warnings,
        "detected": list(record.text[record.kind == "detected"]),
        "left_out": left_out(record),
    }


def field_figures(tables: Tables) -> Gallery:
    """Return the figures of the data, of their variograms and of kriging from a grid."""
    field = tables.field
    figures = _model_figures(tables) if "regularized_variograms" in tables else {}
    # The first release had no survey plans, and always drew this.
    if "sampling_plans" in tables and (
        len(tables["sampling_plans"]) or "survey_plan" not in tables
    ):
        grids = tables["kriging_variances"], tables["sampling_plans"]
        figures["kriging"] = partial(survey_figures.error_against_spacing, field, *grids)
    if field.observations:
        figures["field"] = partial(_field_with_its_boundary, tables)
        figures["variogram_map"] = partial(
            data_figures.variogram_map, field, tables["variogram_map"]
        )
    if tables.machinery.in_strips:
        for name, kept in (("records_before", False), ("records_after", True)):
            figures[name] = partial(farm_figures.yield_records, name, tables, kept)
    if len(tables["events"]) and "histograms" in tables:
        figures["histograms"] = partial(data_figures.histograms, field, tables["histograms"])
    return figures


def size_figure(tables: Tables) -> Gallery:
    """Return the figure of variance against plot size, with Smith's law."""
    field = tables.field
    law = tables["heterogeneity"].set_index("source").loc[OBSERVED if field.gridded else COMBINED]
    variances = tables["block_variances"], combined_rows(tables["dispersion"])
    return {
        "variance_and_size": partial(plot_figures.variance_against_size, field, *variances, law)
    }


def _model_figures(tables: Tables) -> Gallery:
    field, curves = tables.field, tables["regularized_variograms"]
    empirical, aggregated = tables["empirical_variogram"], tables["aggregated_variograms"]
    figures: Gallery = {}
    for direction in empirical.direction.unique() if field.observations else ["x", "y"]:
        data = (field, direction, empirical, curves, tables["point_models"])
        figures[f"variogram_{direction}"] = partial(variogram_figures.fitted_variogram, *data)
    figures["change_of_support"] = partial(
        variogram_figures.change_of_support, field, curves, aggregated
    )
    return figures


def _field_with_its_boundary(tables: Tables) -> Picture:
    picture = data_figures.field_map(tables.field, tables.grid, tables.points)
    if tables.drift_terms:
        picture.caption += " The values are shown less the fit of the covariates."
    if len(tables.get("sources", ())) > 1:
        picture.caption += " Each source is shifted to the mean of all."
    if "boundary" in tables and len(tables["boundary"]):
        survey_figures.draw_outline(picture.figure.axes[0], tables.area)
        picture.caption += " The line is the area's boundary."
    return picture


def combined_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.hypothesis == COMBINED]


def left_out(record: pd.DataFrame) -> list[tuple[str, int, str]]:
    """Return each reason, with how many lines it took and the first few runs of them."""
    reasons = []
    for reason, lines in record[record.kind == "left_out"].groupby("text", sort=False).line:
        runs = lines.groupby((lines.diff() != 1).fillna(True).cumsum()).agg(["min", "max"])
        spans = runs.head(LINES_SHOWN).itertuples(index=False)
        listed = ", ".join(f"{a:.0f}" if a == b else f"{a:.0f}–{b:.0f}" for a, b in spans)
        reasons.append((reason, len(lines), listed + (", …" if len(runs) > LINES_SHOWN else "")))
    return reasons
