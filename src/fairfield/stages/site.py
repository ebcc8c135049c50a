"""The land that a trial is planned on, and what each plot would cost there."""

import math

import numpy as np
import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.support.plot_tables import with_fixed_sides
from fairfield.plot_size.candidates import Candidates, PlotBrief
from fairfield.plot_size.optimum import WIDEST_STRIP, cost_table
from fairfield.shared.domains.room import runs_of
from fairfield.shared.domains.table import mask_from
from fairfield.shared.field import Field
from fairfield.shared.lengths import metres_in
from fairfield.storage.tables import Tables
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
        tables["dispersion"],
        plot.fixed,
        tables.models,
        field,
        domain,
        method,
        _whole_lengths(tables, plot),
    )
    return cost_table(field, domain.room(field.step), predicted, tables["heterogeneity"], plot)


def _whole_lengths(tables: Tables, plot: PlotBrief) -> list[tuple[int, int]]:
    """List the strips that run the length of the land, or fill it two or three in a line."""
    land = (
        mask_from(tables.field, tables["strip_land"])
        if plot.longest and "strip_land" in tables
        else None
    )
    if land is None or not land.any():
        return []
    _, start, stop = runs_of(land.T)
    runs = np.quantile(
        stop - start, [0.1, 0.3, 0.5, 0.7, 0.9], weights=stop - start, method="inverted_cdf"
    )
    lengths = np.unique(runs[:, None] // [1, 2, 3] - 2 * plot.guard[1]).astype(int)
    widths = range(1, min(WIDEST_STRIP, tables.field.steps[0]) + 1)
    return [(across, up) for across in widths for up in lengths[lengths > 0].tolist()]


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
