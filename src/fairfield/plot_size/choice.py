"""The choice of one plot among the many that cost about the same."""

import math
from dataclasses import dataclass

import numpy as np

from fairfield.geostatistics.intervals.resampling import Bootstrap, percentile_interval
from fairfield.plot_size.candidates import NEAR, Candidates, PlotBrief
from fairfield.plot_size.optimum import Optimum, at_edge, at_plot, least_cost
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.field import Field


@dataclass(frozen=True)
class Choice:
    """The index ``place`` of the chosen one of some ``plots``, and each one's relative cost."""

    plots: Candidates
    place: int
    relative_cost: Floats

    @property
    def near(self) -> tuple[float, float]:
        """The fewest and the most units of a plot that is about as cheap."""
        units = self.plots.units[self.relative_cost <= NEAR]
        return (float(units.min()), float(units.max())) if len(units) else (math.nan, math.nan)

    def optimum(self, costs: Floats | None, brief: PlotBrief) -> Optimum:
        """Return the chosen plot, with an interval for its size from costs by [draw, plot]."""
        found = at_plot(self.plots, self.place, brief)
        if costs is None:
            return found
        lower, upper = percentile_interval(
            self.plots.units[costs.argmin(axis=1)] * 1.0, found.units
        )
        return found._replace(units_lower=float(lower), units_upper=float(upper))


def direct_choice(
    plots: Candidates, field: Field, brief: PlotBrief, cost_ratio: float | None = None
) -> Choice:
    """Choose the plot of least cost for a set precision.

    If it is as large as the data allow, a smaller plot of about the same cost is chosen.
    """
    cost = brief.price(plots, cost_ratio) * plots.variance
    relative = cost / cost.min() if cost.min() > 0 else np.ones(len(cost))
    place = least_cost(plots, relative)
    if field.observations and at_edge(plots, place, brief):
        place = smallest(plots, relative <= NEAR, relative)
    return Choice(plots, place, relative)


def drawn_costs(plots: Candidates, bootstrap: Bootstrap, brief: PlotBrief) -> Floats | None:
    """Draw the cost of a set precision by [draw, plot], or return None for a given variogram."""
    if not bootstrap.possible:
        return None
    return brief.price(plots) * plots.variance * bootstrap.factors(plots.units_x, plots.units_y)


def smallest(plots: Candidates, among: Mask, *tie_breaks: Floats) -> int:
    return int(np.lexsort((*map(rounded, reversed(tie_breaks)), plots.units, ~among))[0])


def rounded(values: Floats) -> Floats:
    """Scale and round values, so that those which differ by rounding error alone are equal."""
    return (values / (values.max() or 1.0)).round(9)
