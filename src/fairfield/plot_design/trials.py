"""Whole trials: for each plot the replications that it needs, and the cheapest trial of all."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.arrays import Floats
from fairfield.field import Field
from fairfield.plot_design.brief import NEAR, Brief, TrialStatus
from fairfield.plot_design.power import MOST_REPLICATIONS, detectable_deviations

_COST_RATIOS = (0.0, 0.5, 1, 2, 4, 8, 16, 32, 64)
_DIFFERENCES = (2.5, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 50)
CHOICE = ["units_x", "units_y", "units", "width", "height", "block_x", "block_y"]


@dataclass(frozen=True)
class Trials:
    """The candidate ``plots``, with their blocks and error variances, under a layout and test."""

    plots: pd.DataFrame
    field: Field
    brief: Brief
    layout: str
    test: str

    @cached_property
    def deviations(self) -> Floats:
        given = self.brief
        return detectable_deviations(
            given.treatments, self.layout, self.test, given.alpha, given.power
        )

    def needed(self, variance: Floats, difference: float) -> Floats:
        """The fewest replications that detect a difference (%); infinite if there are too many."""
        allowed = self.field.from_percent(difference) / np.sqrt(np.maximum(variance, 1e-300))
        count = 2.0 + np.searchsorted(-self.deviations, -allowed)
        return np.where(count > MOST_REPLICATIONS, math.inf, count)

    def price(self, cost_ratio: float | None = None) -> Floats:
        """Of one replication. ``cost_ratio`` takes the place of the config's K1 / K2."""
        return self.brief.treatments * self.brief.plot_price(self.plots, cost_ratio)

    @cached_property
    def land(self) -> Floats:
        gross = np.multiply(*self.brief.guarded_sides(self.plots))
        return gross * self.plots.places.to_numpy() * self.field.step.area

    def allowed(self, price: Floats) -> Floats:
        """The most replications that the limits on land and budget leave room for."""
        land, budget = self.brief.max_area or math.inf, self.brief.max_cost or math.inf
        most = np.floor(np.minimum(land / self.land, budget / price) + 1e-9)
        return np.minimum(most, MOST_REPLICATIONS)

    def columns(self, difference: float, cost_ratio: float | None = None) -> dict:
        """Each plot with the replications that it needs, or as many as the limits allow.

        The ``best`` is the cheapest that meets the target, or else the one that comes nearest.
        """
        variance, price = self.plots.error_variance.to_numpy(), self.price(cost_ratio)
        needed, allowed = self.needed(variance, difference), self.allowed(price)
        count = np.maximum(np.minimum(needed, allowed), 2)
        cost, meets, possible = price * count, needed <= allowed, allowed >= 2
        detectable = self.field.to_percent(
            self.deviations[count.astype(int) - 2] * np.sqrt(variance)
        )
        order = np.where(meets, cost, math.inf) if meets.any() else np.where(possible, 0, cost)
        best = np.lexsort((detectable.round(9), order.round(9)))[0]
        missed = np.where(possible, TrialStatus.LIMITED, TrialStatus.OVER_LIMITS)
        relative = np.where(meets, cost / cost[best], math.nan)
        return {
            "layout": self.layout,
            "test": self.test,
            **self._given,
            "cv": self.field.cv(variance),
            "replications": count.astype(int),
            "detectable_difference": detectable,
            "cost": cost,
            "area": self.land * count,
            "status": np.where(meets, TrialStatus.OK, missed),
            "relative_cost": relative,
            "near_optimal": relative <= NEAR,
            "best": np.arange(len(cost)) == best,
        }

    @cached_property
    def _given(self) -> dict[str, np.ndarray]:
        return {key: self.plots[key].to_numpy() for key in (*CHOICE, "error_variance")}

    def scenarios(self) -> pd.DataFrame:
        """The best trial at each of some cost ratios and differences, the config's among them."""
        rows = []
        for ratio in np.union1d(_COST_RATIOS, self.brief.per_plot / self.brief.per_unit):
            for difference in np.union1d(_DIFFERENCES, self.brief.difference):
                found = self.columns(difference, ratio)
                best, near = found["best"].argmax(), found["units"][found["near_optimal"]]
                rows.append(
                    {
                        "cost_ratio": ratio,
                        "difference": difference,
                        **{
                            key: found[key][best]
                            for key in (*CHOICE, "replications", "detectable_difference", "status")
                        },
                        "near_smallest": min(near, default=math.nan),
                        "near_largest": max(near, default=math.nan),
                    }
                )
        return pd.DataFrame(rows)
