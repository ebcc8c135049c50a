"""The plan of a trial: its plot, its block and its number of replications."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.plot_size.candidates import NEAR, Candidates
from fairfield.plot_size.choice import Choice, direct_choice, smallest
from fairfield.plot_size.optimum import Optimum
from fairfield.shared.arrays import Mask
from fairfield.trials.brief import TrialStatus
from fairfield.trials.sizing import Planned, Sized, Trials, sides_of
from fairfield.trials.spaces import GridShape

# Shorter strips must detect this much less to be worth their changes of rate.
_CLEAR_GAIN = 1.15
_AS_LONG = 0.9


@dataclass(frozen=True)
class TrialPlan:
    """A chosen trial: the ``choice`` of a plot, and its index ``place`` among the ``trials``."""

    choice: Choice
    trials: Trials
    sized: Sized
    place: int

    @property
    def pitch(self) -> GridShape:
        """The units of the plot with its guards, along x and along y."""
        across, up = self.trials.brief.plot.guarded_sides(self.trials.plots)
        return int(across[self.place]), int(up[self.place])

    @property
    def block(self) -> GridShape | None:
        blocking = self.trials.blocking
        across, up = blocking.block_x[self.place], blocking.block_y[self.place]
        return None if math.isnan(across) else (int(across), int(up))

    @property
    def replications(self) -> float:
        return self.sized.planned.planned_replications[self.place].item()

    @property
    def plot(self) -> GridShape:
        plots = self.trials.plots
        return int(plots.units_x[self.place]), int(plots.units_y[self.place])

    @property
    def variance(self) -> float:
        return float(self.trials.variance(self.trials.place_of(self.replications))[self.place])

    @property
    def cost(self) -> float:
        return float(self.sized.planned.planned_cost[self.place])

    @property
    def detectable_difference(self) -> float:
        """The detectable difference between analysed values, at the assurance asked for."""
        return float(self.sized.planned.planned_absolute_difference[self.place])

    @property
    def status(self) -> TrialStatus:
        return TrialStatus(self.sized.planned.plan_status[self.place])


def cheapest_choice(plots: Candidates, planned: Planned, longest: bool) -> Choice:
    """Choose the smallest plot within 5% of the cheapest plan, or of the nearest to the target.

    With ``longest``, only the longest plots that meet the target, or come as near, are chosen from.
    """
    status, cost = planned.plan_status, planned.planned_cost
    detects, meets = planned.planned_absolute_difference, status == TrialStatus.OK
    possible = status == TrialStatus.LIMITED
    if longest and meets.any():
        meets = _longest_of(plots, meets)
    elif longest and possible.any():
        possible = _longest_of(plots, possible & (detects <= _CLEAR_GAIN * detects[possible].min()))
    least = cost[meets].min() if meets.any() else cost.max()
    relative = np.where(meets, cost / least, np.nan)
    if meets.any():
        good = relative <= NEAR
    elif possible.any():
        good = possible & (detects <= NEAR * detects[possible].min())
    else:
        good = cost == cost.min()
    return Choice(plots, smallest(plots, good, cost, detects), relative)


def _longest_of(plots: Candidates, among: Mask) -> Mask:
    return among & (plots.height >= _AS_LONG * plots.height[among].max())


def cheapest_plot(trials: Trials, bootstrap: Bootstrap) -> Optimum:
    """Return the plot of the cheapest trial, with a bootstrap interval for its size."""
    brief, costs = trials.brief, None
    if bootstrap.possible:
        sides = sides_of(trials.plots, trials.blocking, trials.field, brief)
        factors = trials.assured[brief.horizon] * bootstrap.factors_within(*sides)
        costs = trials.required_replications(factors, brief.difference) * trials.price()
    return cheapest_choice(trials.plots, trials.as_asked.planned, brief.plot.longest).optimum(
        costs, brief.plot
    )


def plans_for(
    plots: Candidates,
    trials: list[Trials],
    differences: Iterable[float],
    cost_ratio: float | None = None,
) -> Iterator[TrialPlan]:
    """Yield a plan for each difference, by the brief's objective.

    ``plots`` are all the candidates, and ``trials[0]`` is the design that was asked for. The plot
    of the direct search gives way where the trial must fit the field, and would not.
    """
    asked, direct = trials[0], None
    if asked.brief.objective == "direct_search":
        direct = direct_choice(plots, asked.field, asked.brief.plot, cost_ratio)
    for difference in differences:
        plan = direct and _with_plot(direct, trials, difference, cost_ratio)
        if not plan or (asked.brief.on_field and plan.status != TrialStatus.OK):
            sized = asked.sized(difference, cost_ratio)
            choice = cheapest_choice(asked.plots, sized.planned, asked.brief.plot.longest)
            plan = TrialPlan(choice, asked, sized, choice.place)
        yield plan


def _with_plot(
    choice: Choice, trials: list[Trials], difference: float, cost_ratio: float | None
) -> TrialPlan | None:
    """Plan a trial with a given plot, or return None if that plot has no layout.

    A plain brief goes without blocks where none of this plot fits the field.
    """
    brief = trials[0].brief
    for each in trials if brief.plain and not brief.on_field else trials[:1]:
        if len(ways := np.flatnonzero(each.blocking.places == choice.place)):
            sized = each.sized(difference, cost_ratio)
            meets = sized.planned.plan_status[ways] == TrialStatus.OK
            return TrialPlan(choice, each, sized, int(ways[meets.argmax()]))
    return None
