"""The sample size of a trial: the replications that each plot needs, and what they cost."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairfield.plot_size.candidates import NEAR, Candidates
from fairfield.plot_size.choice import rounded
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.calibration import constants
from fairfield.shared.field import Field
from fairfield.trials.assurance import Horizon, VarianceRatio
from fairfield.trials.blocking import Blocking, blocking_of, is_spatial, mean_replications
from fairfield.trials.brief import Brief, TrialStatus
from fairfield.trials.design import Design
from fairfield.trials.designs import designs
from fairfield.trials.frames import filling
from fairfield.trials.guessed import guess_errors
from fairfield.trials.power import (
    critical_deviations,
    detectable_deviations,
)
from fairfield.trials.site import Site

# Where there is room, a strip trial has this many replications, and survives the loss of a strip.
_FEWEST_STRIPS = 3


@dataclass(frozen=True)
class Predicted:
    """The trial of each way, if the error variance is exactly as predicted.

    The ``best`` is the cheapest that meets the target, or else the nearest to it.
    """

    replications: np.ndarray
    detectable_difference: Floats
    cost: Floats
    area: Floats
    status: np.ndarray
    relative_cost: Floats
    near_optimal: Mask
    best: Mask


@dataclass(frozen=True)
class Planned:
    """The trial of each way, with the replications that give the assurance or that are allowed."""

    replications_same_season: Floats
    replications_next_season: Floats
    planned_replications: np.ndarray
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
    """The ways that a design can lay a trial out, each with its plot, under one test.

    A number of replications is known by its place among the design's ``counts``.
    """

    plots: Candidates
    blocking: Blocking
    field: Field
    brief: Brief
    design: Design
    test: str
    variance_ratio: VarianceRatio

    @cached_property
    def counts(self) -> np.ndarray:
        return self.design.counts(self.brief)

    def place_of(self, count: ArrayLike) -> Integers:
        """Return the index of the highest count up to this one, or else of the lowest."""
        return np.maximum(np.searchsorted(self.counts, count, "right") - 1, 0)

    @cached_property
    def deviations(self) -> Floats:
        """The detectable difference in error standard deviations, by count of replications."""
        given, design = self.brief, self.design
        test = (given.treatments, self.test, given.alpha, given.power)
        if len(self.counts) > 1:
            return detectable_deviations(test[0], design.name, *test[1:])
        df = design.error_df(mean_replications(design, given), given.treatments)
        return critical_deviations(df, *test) / np.sqrt(self.counts)

    def variance(self, at: Integers) -> Floats:
        """Return the error variance of each way, at its own count of replications."""
        table = self.blocking.variance
        return table[np.arange(len(table)), np.minimum(at, table.shape[1] - 1)]

    @cached_property
    def assured(self) -> dict[str, Floats]:
        """The ratio real / predicted variance that is covered with the assurance, by horizon."""
        return {each: self.variance_ratio.quantile(each, self.brief.assurance) for each in Horizon}

    def required_replications(self, factor: Floats | float, difference: float) -> Floats:
        """Return the sample size: the fewest replications that detect a difference.

        It is infinite where even the most replications are too few.
        """
        gap, table = self.brief.gap(self.field, difference), self.blocking.variance
        low, high = (
            np.searchsorted(-self.deviations, -gap / np.sqrt(np.maximum(end * factor, 1e-300)))
            for end in (table.min(axis=1), table.max(axis=1))
        )
        while (open_ := low < high).any():
            middle = np.minimum((low + high) // 2, len(self.counts) - 1)
            enough = self.detectable_difference(factor, middle) <= gap
            low, high = (
                np.where(open_ & ~enough, middle + 1, low),
                np.where(open_ & enough, middle, high),
            )
        return np.append(self.counts, math.inf)[low]

    def detectable_difference(self, factor: Floats | float, at: Integers) -> Floats:
        """Return each way's minimum detectable difference, between analysed values."""
        return self.deviations[at] * np.sqrt(self.variance(at) * factor)

    def assurance(self, way: int, counts: Floats, horizon: str) -> Floats:
        """Return the assurance, or probability of having the power asked for, by count."""
        at, variances = self.place_of(counts), self.blocking.variance[way]
        max_variance = (
            self.brief.gap(self.field, self.brief.difference) / self.deviations[at]
        ) ** 2
        variance = variances[np.minimum(at, len(variances) - 1)].clip(1e-200)
        return self.variance_ratio.cdf(horizon, max_variance / variance, way)

    @cached_property
    def plots_a_count(self) -> float:
        """The plots that are planted for each replication."""
        return (
            self.brief.treatments * mean_replications(self.design, self.brief)[0] / self.counts[0]
        )

    def price(self, cost_ratio: float | None = None) -> Floats:
        """Return the cost of one replication. ``cost_ratio`` replaces the config's K1 / K2."""
        return self.plots_a_count * self.brief.plot.price(self.plots, cost_ratio)

    @cached_property
    def land(self) -> Floats:
        gross = np.multiply(*self.brief.plot.guarded_sides(self.plots))
        return gross * self.blocking.spaces * self.field.step.area

    def allowed(self, price: Floats) -> Floats:
        """Return the most replications that the field and the limits allow, or 0 if none."""
        land, budget = self.brief.max_area or math.inf, self.brief.max_cost or math.inf
        most = np.minimum(np.minimum(land / self.land, budget / price) + 1e-9, self.blocking.most)
        return np.append(0, self.counts)[np.searchsorted(self.counts, most, "right")]

    def sized(self, difference: float, cost_ratio: float | None = None) -> Sized:
        price = self.price(cost_ratio)
        return Sized(self._predicted(difference, price), self._planned(difference, price))

    @cached_property
    def as_asked(self) -> Sized:
        """The trials as sized for the brief's own difference and costs."""
        return self.sized(self.brief.difference)

    def _predicted(self, difference: float, price: Floats) -> Predicted:
        needed, allowed = self.required_replications(1.0, difference), self.allowed(price)
        sensible = np.where(np.isinf(needed), self.brief.max_replications, needed)
        at = self.place_of(np.minimum(sensible, allowed))
        count, detects = self.counts[at], self.detectable_difference(1.0, at)
        cost, meets, possible = price * count, needed <= allowed, allowed > 0
        order = np.where(meets, cost, math.inf) if meets.any() else np.where(possible, 0, cost)
        best = np.lexsort((rounded(detects), order.round(9)))[0]
        relative = np.where(meets, cost / cost[best], math.nan)
        return Predicted(
            replications=count,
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
        needs = {
            each: self.required_replications(self.assured[each], difference) for each in Horizon
        }
        if brief.plot.longest and not brief.replications:
            least = np.minimum(allowed, _FEWEST_STRIPS)
            needs = {horizon: np.maximum(own, least) for horizon, own in needs.items()}
        needed = needs[Horizon(brief.horizon)]
        wanted = np.minimum(needed, np.minimum(allowed, brief.max_replications))
        at = self.place_of(
            np.full(len(wanted), brief.replications) if brief.replications else wanted
        )
        count, detects = (
            self.counts[at],
            self.detectable_difference(self.assured[brief.horizon], at),
        )
        same_season, next_season = (np.where(np.isinf(n), math.nan, n) for n in needs.values())
        return Planned(
            replications_same_season=same_season,
            replications_next_season=next_season,
            planned_replications=count,
            planned_difference=self.field.to_percent(detects),
            planned_absolute_difference=detects,
            planned_cost=price * count,
            planned_area=self.land * count,
            plan_status=_status((needed <= count) & (count <= allowed), count <= allowed),
        )


def trials_of(design: Design, site: Site, brief: Brief) -> Trials | None:
    """List a design's candidate trials under the brief's test, or None if no tile fits."""
    brief = replace(brief, replications=filling(design, brief))
    blocking, known = blocking_of(design, site, brief), constants()
    if not len(plots := site.plots.taken(blocking.places)):
        return None
    if site.field.guessed_cv > 0 or site.new_trial:
        errors = guess_errors(plots.units)
    else:
        errors = site.bootstrap.errors_within(*sides_of(plots, blocking, site.field, brief))
    picked = not (all(brief.plot.fixed) and (brief.block or not designs()[brief.layout].blocked))
    scatter = known.blocks_scatter if design.optimized else 1.0
    scatter = known.spatial_scatter if is_spatial(design, brief) else scatter
    variance_ratio = VarianceRatio(errors, picked, site.seasons, scatter, site.new_trial)
    return Trials(plots, blocking, site.field, brief, design, brief.test, variance_ratio)


def sides_of(
    plots: Candidates, blocking: Blocking, field: Field, brief: Brief
) -> tuple[tuple, tuple]:
    """Return the units along x and y of each plot, and of its block or else of the field."""
    across, up = brief.plot.guarded_sides(plots)
    blocks = (
        np.nan_to_num(across * blocking.block_x, nan=field.steps[0]),
        np.nan_to_num(up * blocking.block_y, nan=field.steps[1]),
    )
    return (plots.units_x, plots.units_y), blocks


def _status(meets: Mask, possible: Mask) -> np.ndarray:
    missed = np.where(possible, TrialStatus.LIMITED, TrialStatus.OVER_LIMITS)
    return np.where(meets, TrialStatus.OK, missed)
