"""Whole trials: for each plot the replications that it needs, and what they cost."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.arrays import Floats
from fairfield.field import Field
from fairfield.plot_design.assurance import Horizon, Outlook
from fairfield.plot_design.brief import NEAR, Brief, TrialStatus
from fairfield.plot_design.power import MOST_REPLICATIONS, detectable_deviations

CHOICE = ["units_x", "units_y", "units", "width", "height", "block_x", "block_y"]


@dataclass(frozen=True)
class Trials:
    """The candidate ``plots``, with their blocks and error variances, under a layout and test."""

    plots: pd.DataFrame
    field: Field
    brief: Brief
    layout: str
    test: str
    outlook: Outlook

    @cached_property
    def deviations(self) -> Floats:
        given = self.brief
        return detectable_deviations(
            given.treatments, self.layout, self.test, given.alpha, given.power
        )

    @cached_property
    def variance(self) -> Floats:
        return self.plots.error_variance.to_numpy()

    @cached_property
    def assured(self) -> dict[str, Floats]:
        """By horizon: the variance that the real one stays below with the assurance asked for."""
        chance = self.brief.assurance
        return {each: self.variance * self.outlook.factor(each, chance) for each in Horizon}

    def needed(self, variance: Floats, difference: float) -> Floats:
        """The fewest replications that detect a difference; infinite if there are too many."""
        allowed = self.brief.gap(self.field, difference) / np.sqrt(np.maximum(variance, 1e-300))
        count = 2.0 + np.searchsorted(-self.deviations, -allowed)
        return np.where(count > MOST_REPLICATIONS, math.inf, count)

    def detects(self, variance: Floats, count: Floats) -> Floats:
        """The difference between analysed values that so many replications detect."""
        return self.deviations[count.astype(int) - 2] * np.sqrt(variance)

    def chances(self, plot: int, counts: Floats, horizon: str) -> Floats:
        """That a trial of this plot has the power asked for, with each count of replications."""
        gap = self.brief.gap(self.field, self.brief.difference)
        bearable = (gap / self.deviations[counts.astype(int) - 2]) ** 2
        return self.outlook.chance(horizon, bearable / max(self.variance[plot], 1e-200), plot)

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

    def columns(
        self, differences: Iterable[float], cost_ratio: float | None = None
    ) -> Iterator[dict]:
        """For each difference: every plot's trial as predicted, and then as it is planned."""
        price = self.price(cost_ratio)
        for difference in differences:
            yield {
                "layout": self.layout,
                "test": self.test,
                **self._given,
                **self._as_predicted(difference, price),
                **self._as_planned(difference, price),
            }

    @cached_property
    def as_asked(self) -> dict:
        """The columns for the brief's own difference and costs."""
        return next(self.columns([self.brief.difference]))

    def _as_predicted(self, difference: float, price: Floats) -> dict:
        """The ``best`` is the cheapest that meets the target, or else the nearest to it."""
        needed, allowed = self.needed(self.variance, difference), self.allowed(price)
        sensible = np.where(np.isinf(needed), self.brief.max_replications, needed)
        count = np.maximum(np.minimum(sensible, allowed), 2)
        cost, meets, possible = price * count, needed <= allowed, allowed >= 2
        detects = self.detects(self.variance, count)
        order = np.where(meets, cost, math.inf) if meets.any() else np.where(possible, 0, cost)
        best = np.lexsort((_rounded(detects), order.round(9)))[0]
        relative = np.where(meets, cost / cost[best], math.nan)
        return {
            "replications": count.astype(int),
            "detectable_difference": self.field.to_percent(detects),
            "cost": cost,
            "area": self.land * count,
            "status": _status(meets, possible),
            "relative_cost": relative,
            "near_optimal": relative <= NEAR,
            "best": np.arange(len(cost)) == best,
        }

    def _as_planned(self, difference: float, price: Floats) -> dict:
        """With the replications that give the assurance, or as many as are fixed or allowed."""
        brief, allowed = self.brief, self.allowed(price)
        needs = {each: self.needed(self.assured[each], difference) for each in Horizon}
        needed = needs[Horizon(brief.horizon)]
        count = np.maximum(np.minimum(needed, np.minimum(allowed, brief.max_replications)), 2)
        count = np.full(len(count), brief.replications) if brief.replications else count
        detects, possible = self.detects(self.assured[brief.horizon], count), count <= allowed
        return {
            **{f"replications_{h}": np.where(np.isinf(n), math.nan, n) for h, n in needs.items()},
            "planned_replications": count.astype(int),
            "planned_difference": self.field.to_percent(detects),
            "planned_absolute_difference": detects,
            "planned_cost": price * count,
            "planned_area": self.land * count,
            "plan_status": _status((needed <= count) & possible, possible),
        }

    @cached_property
    def _given(self) -> dict[str, np.ndarray]:
        given = {key: self.plots[key].to_numpy() for key in (*CHOICE, "error_variance")}
        return given | {"cv": self.field.cv(self.variance), "variance_error": self.outlook.errors}


def _status(meets: np.ndarray, possible: np.ndarray) -> np.ndarray:
    missed = np.where(possible, TrialStatus.LIMITED, TrialStatus.OVER_LIMITS)
    return np.where(meets, TrialStatus.OK, missed)


def _rounded(values: Floats) -> Floats:
    """Equal where they differ by rounding alone."""
    return (values / (values.max() or 1.0)).round(9)
