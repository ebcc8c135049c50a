"""The figures that a dataset has, each drawn only when asked for."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from fairfield.models.hypothesis import COMBINED, OBSERVED
from fairfield.reporting import data_figures, plot_figures, sampling_figures, variogram_figures
from fairfield.reporting.canvas import Picture, styled
from fairfield.reporting.plan_figures import plan_map
from fairfield.results.tables import Tables


def drawn(tables: Tables, names: Iterable[str] | None = None) -> list[Picture]:
    """Those of these names that there are, or else all."""
    ways = gallery(tables)
    with styled():
        return [ways[name]() for name in names or ways if name in ways]


def gallery(tables: Tables) -> dict[str, Callable[[], Picture]]:
    field, curves = tables.field, tables["regularized_variograms"]
    empirical, blocks = tables["empirical_variogram"], tables["block_variances"]
    ranked = list(tables["point_models"].dropna(subset="rank").sort_values("rank").hypothesis)
    law = tables["heterogeneity"].set_index("source").loc[OBSERVED if field.gridded else COMBINED]
    ways: dict[str, Callable[[], Picture]] = {}

    def offer(name: str, draw: Callable[..., Picture], *arguments: object) -> None:
        ways[name] = partial(draw, *arguments)

    if "field_book" in tables and len(book := tables["field_book"]):
        fits = tables["recommendation"].fits.item()
        offer("field_plan", plan_map, field, tables.grid, tables.points, book, fits)
    for direction in empirical.direction.unique() if field.observations else ["x", "y"]:
        data = (field, direction, empirical, curves, ranked)
        offer(f"variogram_{direction}", variogram_figures.fitted_variogram, *data)
    predicted, costs = (combined_rows(tables[name]) for name in ("dispersion", "plot_costs"))
    offer("variance_and_size", plot_figures.variance_against_size, field, blocks, predicted, law)
    offer("cost_surface", plot_figures.cost_surface, costs, tables["recommendation"].iloc[0])
    aggregated = tables["aggregated_variograms"]
    offer("change_of_support", variogram_figures.change_of_support, field, curves, aggregated)
    grids = tables["kriging_variances"], tables["sampling_plans"]
    offer("kriging", sampling_figures.error_against_spacing, field, *grids)
    if field.observations:
        offer("field", data_figures.field_map, field, tables.grid, tables.points)
        offer("variogram_map", data_figures.variogram_map, field, tables["variogram_map"])
    if len(tables["cv_curves"]):
        offer("cv_curves", plot_figures.cv_curves, tables["cv_curves"], tables["optimum_plots"])
    if len(tables["events"]):
        offer("histograms", data_figures.histograms, field, tables["histograms"])
    return ways


def combined_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.hypothesis == COMBINED]
