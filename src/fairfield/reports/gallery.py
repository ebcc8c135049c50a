"""The figures that a dataset has, each drawn only when asked for."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.reports import (
    comparison_figures,
    data_figures,
    farm_figures,
    plot_figures,
    sampling_figures,
    survey_figures,
    variogram_figures,
)
from fairfield.reports.canvas import Picture, styled
from fairfield.reports.comparison_answer import chosen
from fairfield.reports.plan_figures import plan_map, precision_curves
from fairfield.shared.field import Purpose
from fairfield.stages.storage.tables import Tables


def drawn(tables: Tables, names: Iterable[str] | None = None) -> list[Picture]:
    """Those of these names that there are, or else all."""
    ways = gallery(tables)
    with styled():
        return [ways[name]() for name in names or ways if name in ways]


def gallery(tables: Tables) -> dict[str, Callable[[], Picture]]:
    if tables.purpose == Purpose.PILOT:
        laid = tables.area, tables["sample_places"], tables["survey_plan"].iloc[0]
        return {"sample_places": partial(survey_figures.sample_map, tables.field, *laid)}
    if tables.purpose != Purpose.COMPARISON:
        return _of_a_plan(tables)
    field, alpha = tables.field, tables["trial_models"].alpha.iloc[0]
    means, plots = chosen(tables, "treatment_means"), tables["trial_plots"]
    ways: dict[str, Callable[[], Picture]] = {
        "treatment_means": partial(comparison_figures.ranked_means, field, means, alpha)
    }
    for column in ("value", "field", "residual"):
        ways[f"trial_{column}"] = partial(comparison_figures.plot_map, field, plots, column)
    return ways | (_of_a_plan(plan) if (plan := tables.next_plan()) else {})


def _of_a_plan(tables: Tables) -> dict[str, Callable[[], Picture]]:
    field, curves = tables.field, tables["regularized_variograms"]
    empirical, blocks = tables["empirical_variogram"], tables["block_variances"]
    ranked = list(tables["point_models"].dropna(subset="rank").sort_values("rank").hypothesis)
    law = tables["heterogeneity"].set_index("source").loc[OBSERVED if field.gridded else COMBINED]
    ways: dict[str, Callable[[], Picture]] = {}

    def offer(name: str, draw: Callable[..., Picture], *arguments: object) -> None:
        ways[name] = partial(draw, *arguments)

    if tables.purpose == Purpose.TRIAL:
        if "field_book" in tables and len(book := tables["field_book"]):
            best = tables.recommendation
            offer("field_plan", plan_map, field, tables.grid, tables.points, book, best)
            if "outline" in book:
                offer("field_plan", farm_figures.strip_map, tables)
            if "precision" in tables and len(tables["precision"]) > 1:
                offer("precision", precision_curves, field, tables["precision"], best)
        predicted, costs = (combined_rows(tables[name]) for name in ("dispersion", "plot_costs"))
        offer(
            "variance_and_size", plot_figures.variance_against_size, field, blocks, predicted, law
        )
        offer("cost_surface", plot_figures.cost_surface, costs, tables.recommendation)
        if len(tables["cv_curves"]):
            offer("cv_curves", plot_figures.cv_curves, tables["cv_curves"], tables["optimum_plots"])
    else:
        plan, places = tables["survey_plan"].iloc[0], tables["sample_places"]
        designs = tables["survey_designs"].query("meets and not asked")
        taken = tables["observations"] if plan.get("samples_so_far", 0) > 0 else None
        if len(places):
            offer(
                "sample_places", survey_figures.sample_map, field, tables.area, places, plan, taken
            )
        if len(tables["error_map"]):
            offer("error_map", survey_figures.error_map, field, tables.area, tables["error_map"])
        if designs.scheme.duplicated().any() and taken is None:
            offer("survey_costs", survey_figures.cost_against_size, field, designs)
    for direction in empirical.direction.unique() if field.observations else ["x", "y"]:
        data = (field, direction, empirical, curves, ranked)
        offer(f"variogram_{direction}", variogram_figures.fitted_variogram, *data)
    aggregated = tables["aggregated_variograms"]
    offer("change_of_support", variogram_figures.change_of_support, field, curves, aggregated)
    if (
        tables.purpose == Purpose.MAP
        or len(tables["sampling_plans"])
        or "survey_plan" not in tables
    ):
        grids = tables["kriging_variances"], tables["sampling_plans"]
        offer("kriging", sampling_figures.error_against_spacing, field, *grids)
    if field.observations:
        offer("field", _field_with_its_boundary, tables)
        offer("variogram_map", data_figures.variogram_map, field, tables["variogram_map"])
    if field.shortest_strip:
        for name, kept in (("records_before", False), ("records_after", True)):
            offer(name, farm_figures.yield_records, name, tables, kept)
    if len(tables["events"]):
        offer("histograms", data_figures.histograms, field, tables["histograms"])
    return ways


def _field_with_its_boundary(tables: Tables) -> Picture:
    picture = data_figures.field_map(tables.field, tables.grid, tables.points)
    if "boundary" in tables and len(tables["boundary"]):
        survey_figures.draw_outline(picture.figure.axes[0], tables.area)
        picture.caption += " The line is the area's boundary."
    return picture


def combined_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.hypothesis == COMBINED]
