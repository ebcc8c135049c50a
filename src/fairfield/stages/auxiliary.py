"""Tabulate the auxiliary function for each point model and candidate plot."""

import pandas as pd

from fairfield.geostatistics.support.plot_tables import auxiliary_table
from fairfield.geostatistics.support.plots import candidate_plots
from fairfield.keys.section import Counts
from fairfield.storage.tables import Tables


def auxiliary(tables: Tables, method: str, max_units: Counts | None) -> dict[str, pd.DataFrame]:
    least = (max_units.x, max_units.y) if max_units else (1, 1)
    # The approximations do not reach to long, thin plots.
    plots = candidate_plots(tables.field, least, larger=method == "exact")
    return {"auxiliary": auxiliary_table(tables.models, tables.field, tables.domain, plots, method)}
