"""Whole trials: for each plot the replications that it needs, and what they cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairfield.geostatistics.intervals.resampling import Resampler
from fairfield.plot_size.candidates import NEAR, Candidates
from fairfield.plot_size.choice import rounded
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.field import Field
from fairfield.trials.assurance import Horizon, Outlook
from fairfield.trials.brief import Brief, TrialStatus
from fairfield.trials.design import Blocking, Design, Site
from fairfield.trials.designs import designs
from fairfield.trials.power import MOST_REPLICATIONS, TESTS, detectable_deviations


@dataclass(frozen=True)
class Predicted:
    """By plot: the trial if the variance is just as predicted.

    The ``best`` is the cheapest that meets the target, or else the nearest to it.
    """

    replications: Integers
    detectable_difference: Floats
    cost: Floats
    area: Floats
    status: np.ndarray
    relative_cost: Floats
    near_optimal: Mask
    best: Mask


@dataclass(frozen=True)
class Planned:
    """By plot: with the replications that give the assurance, or those fixed or allowed."""

    replications_same_season: Floats
    replications_next_season: Floats
    planned_replications: Integers
    planned_difference: Floats
    planned_absolute_difference: Floats
    planned_cost: Floats
    planned_area: Floats
    plan_status: np.ndarray


class Sized(NamedTuple):
    predicted: Predicted
    planned: Planned


@dataclass(frozen=True)
class Trials:
    """The candidate ``plots`` that a design can lay out, with their blocks, under one test."""

    plots: Candidates
    blocking: Blocking
    field: Field
    brief: Brief
    design: Design
    test: str
    outlook: Outlook

    @cached_property
    def deviations(self) -> Floats:
        given = self.brief
        return detectable_deviations(
            given.treatments, self.design.name, self.test, given.alpha, given.power
        )

    @property
    def variance(self) -> Floats:
        return self.blocking.error_variance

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
        return self.brief.treatments * self.brief.plot.price(self.plots, cost_ratio)

    @cached_property
    def land(self) -> Floats:
        gross = np.multiply(*self.brief.plot.guarded_sides(self.plots))
        return gross * self.blocking.spaces * self.field.step.area

    def allowed(self, price: Floats) -> Floats:
        """The most replications that the limits on land and budget leave room for."""
        land, budget = self.brief.max_area or math.inf, self.brief.max_cost or math.inf
        most = np.floor(np.minimum(land / self.land, budget / price) + 1e-9)
        return np.minimum(most, MOST_REPLICATIONS)

    def sized(self, difference: float, cost_ratio: float | None = None) -> Sized:
        price = self.price(cost_ratio)
        return Sized(self._predicted(difference, price), self._planned(difference, price))

    @cached_property
    def as_asked(self) -> Sized:
        """For the brief's own difference and costs."""
        return self.sized(self.brief.difference)

    def _predicted(self, difference: float, price: Floats) -> Predicted:
        needed, allowed = self.needed(self.variance, difference), self.allowed(price)
        sensible = np.where(np.isinf(needed), self.brief.max_replications, needed)
        count = np.maximum(np.minimum(sensible, allowed), 2)
        cost, meets, possible = price * count, needed <= allowed, allowed >= 2
        detects = self.detects(self.variance, count)
        order = np.where(meets, cost, math.inf) if meets.any() else np.where(possible, 0, cost)
        best = np.lexsort((rounded(detects), order.round(9)))[0]
        relative = np.where(meets, cost / cost[best], math.nan)
        return Predicted(
            replications=count.astype(int),
            detectable_difference=self.field.to_percent(detects),
            cost=cost,
            area=self.land * count,
            status=_status(meets, possible),
            relative_cost=relative,
            near_optimal=relative <= NEAR,
            best=np.arange(len(cost)) == best,
        )

    def _planned(self, difference: float, price: Floats) -> Planned:
        brief, allowed = self.brief, self.allowed(price)
        needs = {each: self.needed(self.assured[each], difference) for each in Horizon}
        needed = needs[Horizon(brief.horizon)]
        count = np.maximum(np.minimum(needed, np.minimum(allowed, brief.max_replications)), 2)
        count = np.full(len(count), brief.replications) if brief.replications else count
        detects, possible = self.detects(self.assured[brief.horizon], count), count <= allowed
        same_season, next_season = (np.where(np.isinf(n), math.nan, n) for n in needs.values())
        return Planned(
            replications_same_season=same_season,
            replications_next_season=next_season,
            planned_replications=count.astype(int),
            planned_difference=self.field.to_percent(detects),
            planned_absolute_difference=detects,
            planned_cost=price * count,
            planned_area=self.land * count,
            plan_status=_status((needed <= count) & possible, possible),
        )


def every_trial(
    plots: Candidates, site: Site, brief: Brief, resampler: Resampler, seasons: Floats
) -> list[Trials]:
    """Each design and test, the config's first. A design is left out if it fits nowhere."""
    asked = designs()[brief.layout]
    picked = not (all(brief.plot.fixed) and (brief.block or not asked.blocked))
    trials = []
    for design in designs().values():
        blocking = design.blocking(plots, site, brief)
        if len(own := plots.taken(blocking.places)):
            errors = resampler.errors_within(*sides_of(own, blocking, site.field, brief))
            outlook = Outlook(errors, picked, seasons)
            trials += [Trials(own, blocking, site.field, brief, design, t, outlook) for t in TESTS]
    return sorted(trials, key=lambda each: (each.design is not asked, each.test != brief.test))


def sides_of(
    plots: Candidates, blocking: Blocking, field: Field, brief: Brief
) -> tuple[tuple, tuple]:
    """The units along x and y of each plot, and of its block, or else of the whole field."""
    across, up = brief.plot.guarded_sides(plots)
    blocks = (
        np.nan_to_num(across * blocking.block_x, nan=field.steps[0]),
        np.nan_to_num(up * blocking.block_y, nan=field.steps[1]),
    )
    return (plots.units_x, plots.units_y), blocks


def _status(meets: Mask, possible: Mask) -> np.ndarray:
    missed = np.where(possible, TrialStatus.LIMITED, TrialStatus.OVER_LIMITS)
    return np.where(meets, TrialStatus.OK, missed)
