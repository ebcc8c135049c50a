"""One plot, among the many that cost about the same."""

import math
from dataclasses import dataclass

import numpy as np

from fairfield.geostatistics.intervals.resampling import Resampler, interval
from fairfield.plot_size.candidates import NEAR, Candidates, PlotBrief
from fairfield.plot_size.optimum import Optimum, at_edge, at_plot, least_cost
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.field import Field


@dataclass(frozen=True)
class Choice:
    """The ``place`` of one of some ``plots``, and the cost of each over the least."""

    plots: Candidates
    place: int
    relative_cost: Floats

    @property
    def near(self) -> tuple[float, float]:
        """The fewest and the most units of a plot that is about as cheap."""
        units = self.plots.units[self.relative_cost <= NEAR]
        return (float(units.min()), float(units.max())) if len(units) else (math.nan, math.nan)

    def optimum(self, costs: Floats | None, brief: PlotBrief) -> Optimum:
        """Costs by [draw, plot] give it the spread of the size that wins."""
        found = at_plot(self.plots, self.place, brief)
        if costs is None:
            return found
        lower, upper = interval(self.plots.units[costs.argmin(axis=1)] * 1.0, found.units)
        return found._replace(units_lower=float(lower), units_upper=float(upper))


def direct_choice(
    plots: Candidates, field: Field, brief: PlotBrief, cost_ratio: float | None = None
) -> Choice:
    """The least cost for a set precision. At the edge of the data, a smaller plot as good."""
    cost = brief.price(plots, cost_ratio) * plots.variance
    relative = cost / cost.min() if cost.min() > 0 else np.ones(len(cost))
    place = least_cost(plots, relative)
    if field.observations and at_edge(plots, place, brief):
        place = smallest(plots, relative <= NEAR, relative)
    return Choice(plots, place, relative)


def drawn_costs(plots: Candidates, resampler: Resampler, brief: PlotBrief) -> Floats | None:
    """By [draw, plot], for a set precision; none for a variogram that was given."""
    if not resampler.possible:
        return None
    return brief.price(plots) * plots.variance * resampler.factors(plots.units_x, plots.units_y)


def smallest(plots: Candidates, among: Mask, *tie_breaks: Floats) -> int:
    return int(np.lexsort((*map(rounded, reversed(tie_breaks)), plots.units, ~among))[0])


def rounded(values: Floats) -> Floats:
    """Equal where they differ by rounding alone."""
    return (values / (values.max() or 1.0)).round(9)
