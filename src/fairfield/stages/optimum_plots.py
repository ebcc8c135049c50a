"""Find the optimum plot by each published method."""

import math
from functools import partial

import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.plot_size.candidates import Candidates
from fairfield.plot_size.choice import direct_choice, drawn_costs
from fairfield.plot_size.journal_methods import Aim, journal_methods
from fairfield.plot_size.optimum import Optimum, optima_by_source, optimum_table
from fairfield.shared.errors import Outcome
from fairfield.stages.site import design_on, plot_costs
from fairfield.storage.tables import Tables
from fairfield.trials.designs import designs

_DIRECT_SEARCH = ("direct_search", COMBINED)


def optimum_plots(
    tables: Tables, design: DesignSettings, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    """Tabulate the optima. Where a trial was planned, its plot is the recommended one."""
    field, indices = tables.field, tables["heterogeneity"]
    brief = design_on(field, design).brief_on(False)
    costs = plot_costs(tables, brief.plot, method)
    found = optima_by_source(tables.domain.room(field.step), costs, indices, brief.plot)
    plan = tables.recommendation if "recommendation" in tables else None

    layout = designs().get(plan.asked_layout if plan else "", next(iter(designs().values())))
    treatments = plan.treatments if plan and plan.treatments > 0 else brief.treatments
    error_df = partial(layout.error_df, treatments=treatments)
    aim = Aim(brief.percent(field, brief.difference), brief.alpha, brief.power, error_df)
    b = indices.set_index("source").b.get(OBSERVED, math.nan)
    classical, curves, hatheway = journal_methods(
        field, tables.grid, tables["block_variances"], b, aim
    )
    found |= {(name, OBSERVED): optimum for name, optimum in classical.items()}

    if plan:
        for row in tables["plan_optima"].to_dict("records"):
            found[row["method"], COMBINED] = Optimum(*(row[key] for key in Optimum._fields))
    else:
        plots = Candidates.of(costs[costs.hypothesis == COMBINED])
        drawn = drawn_costs(plots, Bootstrap(tables["spectra"], COMBINED, seed), brief.plot)
        found[_DIRECT_SEARCH] = direct_choice(plots, field, brief.plot).optimum(drawn, brief.plot)
    optima = optimum_table(found, field, (plan.method, COMBINED) if plan else _DIRECT_SEARCH)
    if plan and tables["recommendation"].doubt.item():
        optima.loc[optima.recommended, "status"] = Outcome.DOUBTFUL
    return {"optimum_plots": optima, "plot_costs": costs, "cv_curves": curves, "hatheway": hatheway}
