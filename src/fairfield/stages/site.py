"""The land that a trial is planned on, and what each plot would cost there."""

import math

import numpy as np
import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.support.plot_tables import with_fixed_sides
from fairfield.plot_size.candidates import Candidates, PlotBrief
from fairfield.plot_size.optimum import cost_table
from fairfield.shared.domains.table import mask_from
from fairfield.shared.field import Field
from fairfield.shared.lengths import metres_in
from fairfield.stages.storage.tables import Tables
from fairfield.trials.site import Site

_BUFFER_METRES = 5


def design_on(field: Field, design: DesignSettings) -> DesignSettings:
    """Return the settings with the defaults of this field. Strips get a buffer at each end."""
    if not field.shortest_strip:
        return design
    metres = field.step.height * (metres_in(field.length_unit) or 1.0)
    return design.for_strips(math.ceil(_BUFFER_METRES / metres))


def plot_costs(tables: Tables, plot: PlotBrief, method: str) -> pd.DataFrame:
    """Return the cost of each candidate plot under each hypothesis."""
    field, domain = tables.field, tables.domain
    predicted = with_fixed_sides(
        tables["dispersion"], plot.fixed, tables.models, field, domain, method
    )
    return cost_table(field, domain.room(field.step), predicted, tables["heterogeneity"], plot)


def site_of(tables: Tables, plot: PlotBrief, method: str, seed: int) -> Site:
    field, costs = tables.field, plot_costs(tables, plot, method)
    effects = tables.get("treatment_effects")
    return Site(
        field,
        tables.domain.room(field.step),
        tables.models[COMBINED],
        Candidates.of(costs[costs.hypothesis == COMBINED]),
        Bootstrap(tables["spectra"], COMBINED, seed),
        np.log(tables["seasons"].relative_variance.to_numpy()),
        tables.grid,
        math.nan if effects is None else effects.genetic_variance.mean(),
        mask_from(field, tables["strip_land"]) if field.shortest_strip else None,
    )
