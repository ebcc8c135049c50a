"""The report on the plan for a trial."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fairfield.plot_size.candidates import NEAR
from fairfield.reports import farm_figures, plot_figures
from fairfield.reports.gallery import Gallery, Page, Report
from fairfield.reports.plan_figures import plan_map, precision_curves
from fairfield.reports.planning_page import (
    LINES_SHOWN,
    combined_rows,
    field_figures,
    planning_report,
    size_figure,
)
from fairfield.reports.strip_plan import land_units
from fairfield.reports.trial_answer import amount, sliders
from fairfield.storage.tables import Tables
from fairfield.trials.designs import designs
from fairfield.trials.recommendation import Recommendation


def trial_report(name: str, tables: Tables, prefix: str = "") -> Report:
    return planning_report(
        "trial",
        name,
        tables,
        prefix,
        machinery=tables.machinery,
        trials=_trials(tables["designs"], tables.recommendation),
        land=land_units(tables),
        rivals=list(tables["layouts"].itertuples()) if "layouts" in tables else [],
        **plan_values(tables),
    )


def plan_values(tables: Tables) -> dict[str, Any]:
    """Return what a template shows of the plan itself."""
    best = tables.recommendation
    return {
        "best": best,
        "sliders": sliders(tables),
        "amount": amount,
        "trial_designs": designs(),
        "chances": _chances(tables["assurance"], best),
    }


def plan_figures(tables: Tables) -> Gallery:
    field, best = tables.field, tables.recommendation
    figures: Gallery = {}
    if "field_book" in tables and len(book := tables["field_book"]):
        drawing = farm_figures.strip_map if "outline" in book else plan_map
        figures["field_plan"] = partial(drawing, tables)
        if "precision" in tables and len(tables["precision"]) > 1:
            figures["precision"] = partial(precision_curves, field, tables["precision"], best)
    return figures


def _gallery(tables: Tables) -> Gallery:
    best, figures = tables.recommendation, plan_figures(tables)
    figures |= size_figure(tables)
    if "optimum_plots" in tables:
        costs, curves = combined_rows(tables["plot_costs"]), tables["cv_curves"]
        figures["cost_surface"] = partial(plot_figures.cost_surface, costs, best)
        if len(curves):
            figures["cv_curves"] = partial(plot_figures.cv_curves, curves, tables["optimum_plots"])
    return figures | field_figures(tables)


def _trials(designs: pd.DataFrame, best: Recommendation) -> dict[str, list]:
    """Return the plots that cost about as much as the plan's, and the plan under other tests."""
    if designs.empty:
        return {"near": [], "others": []}
    own = designs[(designs.layout == best.design.layout) & (designs.test == best.design.test)]
    near = own[own.planned | (own.objective_cost <= NEAR)]
    near = near.sort_values(["planned", "units"], ascending=[False, True]).head(LINES_SHOWN)
    return {"near": list(near.itertuples()), "others": list(designs[designs.planned].itertuples())}


def _chances(assurance: pd.DataFrame, best: Recommendation) -> dict[int, pd.Series]:
    """Return the assurance by horizon, of the answer's replications and of a few around them."""
    if assurance.empty:
        return {}
    table = assurance.pivot(index="replications", columns="horizon", values="chance")
    named = [best.predicted.replications, best.planned.replications]
    named += [best.assurance.replications_same_season, best.assurance.replications_next_season]
    around = [max(np.nanmin(named) * 2 // 3, 2), table.index.max()]
    return dict(table[table.index.isin([*named, *around])].iterrows())


PAGE = Page(
    _gallery,
    trial_report,
    ["field_plan", "field", "variogram_all", "variance_and_size", "cost_surface"],
)
