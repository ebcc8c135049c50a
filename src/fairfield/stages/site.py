"""The land that a trial is planned on, and what each plot would cost there."""

import math

import numpy as np
import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.support.plot_tables import with_fixed_sides
from fairfield.plot_size.candidates import Candidates, PlotBrief
from fairfield.plot_size.optimum import cost_table, whole_strips
from fairfield.shared.arrays import Mask
from fairfield.shared.domains.table import mask_from
from fairfield.shared.lengths import metres_in
from fairfield.storage.tables import Tables
from fairfield.trials.site import Site

_BUFFER_METRES = 5


def design_on(tables: Tables, design: DesignSettings) -> DesignSettings:
    """Return the settings with the defaults of this field. Strips get a buffer at each end."""
    field = tables.field
    if not tables.machinery.in_strips:
        return design
    metres = field.step.height * (metres_in(field.length_unit) or 1.0)
    return design.for_strips(math.ceil(_BUFFER_METRES / metres))


def plot_costs(tables: Tables, plot: PlotBrief, method: str) -> pd.DataFrame:
    """Return the cost of each candidate plot under each hypothesis."""
    field, domain = tables.field, tables.domain
    land = _strip_land(tables) if plot.longest else None
    strips = [] if land is None else whole_strips(land, field, plot)
    predicted = with_fixed_sides(
        tables["dispersion"], plot.fixed, tables.models, field, domain, method, strips
    )
    room, shortest = domain.room(field.step), tables.machinery.shortest_strip
    return cost_table(field, room, predicted, tables["heterogeneity"], plot, shortest)


def site_of(tables: Tables, costs: pd.DataFrame, seed: int) -> Site:
    """Gather all that is known of the land. Its candidate plots are those that have ``costs``."""
    field, effects = tables.field, tables.get("treatment_effects")
    return Site(
        field,
        tables.domain.room(field.step),
        tables.models[COMBINED],
        Candidates.of(costs[costs.hypothesis == COMBINED]),
        Bootstrap(tables["spectra"], COMBINED, seed),
        np.log(tables["seasons"].relative_variance.to_numpy()),
        tables.grid,
        math.nan if effects is None else effects.genetic_variance.mean(),
        _strip_land(tables),
        tables.machinery,
        tables["observations"].measured if field.effects else None,
    )


def _strip_land(tables: Tables) -> Mask | None:
    has_land = tables.machinery.in_strips and "strip_land" in tables
    return mask_from(tables.field, tables["strip_land"]) if has_land else None
