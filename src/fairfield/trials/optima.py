"""The optimum plot by each published method, beside the plot of the plan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.plot_size.choice import direct_choice, drawn_costs
from fairfield.plot_size.classical import PlotSize
from fairfield.plot_size.journal_methods import Aim, journal_methods
from fairfield.plot_size.optimum import Optimum, optima_by_source, optimum_table
from fairfield.shared.errors import Outcome
from fairfield.shared.field import Field
from fairfield.shared.results import Result
from fairfield.trials.brief import Brief
from fairfield.trials.designs import designs
from fairfield.trials.planning import PlannedTrial
from fairfield.trials.recommendation import AskedFor
from fairfield.trials.site import Site

_DIRECT_SEARCH = ("direct_search", COMBINED)


@dataclass(frozen=True)
class OptimumPlots(Result):
    """The optima by method and source, and the costs and curves that they were found from."""

    optimum_plots: pd.DataFrame
    plot_costs: pd.DataFrame
    cv_curves: pd.DataFrame
    hatheway: pd.DataFrame


def find_optimum_plots(
    site: Site,
    brief: Brief,
    costs: pd.DataFrame,
    indices: pd.DataFrame,
    blocks: pd.DataFrame,
    plan: PlannedTrial | None,
) -> OptimumPlots:
    """Find the optima from the plots' ``costs``, Smith's ``indices`` and the observed ``blocks``.

    Where there is a ``plan``, its plot is the recommended one.
    """
    field, best = site.field, plan.recommendation if plan else None
    found = optima_by_source(site.room, costs, indices, brief.plot)
    b = indices.set_index("source").b.get(OBSERVED, math.nan)
    aim = _aim(field, brief, best.asked if best else AskedFor())
    journals = journal_methods(field, site.grid, blocks, b, aim)
    found |= {(name, OBSERVED): optimum for name, optimum in journals.optima.items()}
    if plan:
        for row in plan.plan_optima.to_dict("records"):
            found[row["method"], COMBINED] = Optimum(*(row[key] for key in Optimum._fields))
    else:
        drawn = drawn_costs(site.plots, site.bootstrap, brief.plot)
        direct = direct_choice(site.plots, field, brief.plot)
        found[_DIRECT_SEARCH] = direct.optimum(drawn, brief.plot)
    optima = optimum_table(found, field, (best.plot.method, COMBINED) if best else _DIRECT_SEARCH)
    if best and best.doubt:
        optima.loc[optima.recommended, "status"] = Outcome.DOUBTFUL
    optima = _with_equations(optima, indices, journals.fits)
    return OptimumPlots(optima, costs, journals.cv_curves, journals.hatheway)


def _with_equations(
    optima: pd.DataFrame, indices: pd.DataFrame, curves: Mapping[str, PlotSize]
) -> pd.DataFrame:
    """Add the equation and R² of each method that fits a curve."""
    rows = [("smith", law.source, law.equation, law.r_squared) for law in indices.itertuples()]
    rows += [(name, OBSERVED, fit.equation, fit.r_squared) for name, fit in curves.items()]
    fits = pd.DataFrame(rows, columns=["method", "source", "equation", "r_squared"])
    return optima.merge(fits, "left", ["method", "source"]).fillna({"equation": ""})


def _aim(field: Field, brief: Brief, asked: AskedFor) -> Aim:
    layout = designs().get(asked.asked_layout, next(iter(designs().values())))
    error_df = partial(layout.error_df, treatments=asked.treatments or brief.treatments)
    return Aim(brief.percent(field, brief.difference), brief.alpha, brief.power, error_df)
