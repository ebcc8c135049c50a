"""Find the optimum plot by each published method."""

import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.stages.site import design_on, plot_costs, site_of
from fairfield.storage.tables import Tables
from fairfield.trials.optima import find_optimum_plots
from fairfield.trials.planning import PlannedTrial


def optimum_plots(
    tables: Tables, design: DesignSettings, method: str, seed: int
) -> dict[str, pd.DataFrame]:
    brief = design_on(tables, design).brief_on(False)
    costs = plot_costs(tables, brief.plot, method)
    plan = PlannedTrial.from_tables(tables) if "recommendation" in tables else None
    observed = tables["heterogeneity"], tables["block_variances"]
    return find_optimum_plots(
        site_of(tables, costs, seed), brief, costs, *observed, plan
    ).to_tables()
