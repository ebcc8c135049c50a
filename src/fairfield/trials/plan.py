"""The one plan: a plot, its block and its replications."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fairfield.geostatistics.intervals.resampling import Resampler
from fairfield.plot_size.candidates import NEAR, Candidates
from fairfield.plot_size.choice import Choice, direct_choice, smallest
from fairfield.plot_size.optimum import Optimum
from fairfield.trials.brief import TrialStatus
from fairfield.trials.design import Shape
from fairfield.trials.sizing import Planned, Sized, Trials, sides_of


@dataclass(frozen=True)
class Plan:
    """The ``choice`` of a plot, and its ``place`` among the ``trials`` as they were ``sized``."""

    choice: Choice
    trials: Trials
    sized: Sized
    place: int

    @property
    def pitch(self) -> Shape:
        """The units of the plot with its guards, along x and along y."""
        across, up = self.trials.brief.plot.guarded_sides(self.trials.plots)
        return int(across[self.place]), int(up[self.place])

    @property
    def block(self) -> Shape | None:
        blocking = self.trials.blocking
        across, up = blocking.block_x[self.place], blocking.block_y[self.place]
        return None if math.isnan(across) else (int(across), int(up))

    @property
    def replications(self) -> int:
        return int(self.sized.planned.planned_replications[self.place])

    @property
    def status(self) -> TrialStatus:
        return TrialStatus(self.sized.planned.plan_status[self.place])


def cheapest_choice(plots: Candidates, planned: Planned) -> Choice:
    """The smallest plot within 5% of the cheapest plan, or else of the one that comes nearest."""
    status, cost = planned.plan_status, planned.planned_cost
    detects, meets = planned.planned_absolute_difference, status == TrialStatus.OK
    least = cost[meets].min() if meets.any() else cost.max()
    relative = np.where(meets, cost / least, np.nan)
    if meets.any():
        good = relative <= NEAR
    elif (possible := status == TrialStatus.LIMITED).any():
        good = possible & (detects <= NEAR * detects[possible].min())
    else:
        good = cost == cost.min()
    return Choice(plots, smallest(plots, good, cost, detects), relative)


def cheapest_plot(trials: Trials, resampler: Resampler) -> Optimum:
    """That of the cheapest trial, with the spread of the size that wins."""
    brief, costs = trials.brief, None
    if resampler.possible:
        sides = sides_of(trials.plots, trials.blocking, trials.field, brief)
        variances = trials.assured[brief.horizon] * resampler.factors_within(*sides)
        costs = trials.needed(variances, brief.difference) * trials.price()
    return cheapest_choice(trials.plots, trials.as_asked.planned).optimum(costs, brief.plot)


def plans_for(
    plots: Candidates,
    trials: list[Trials],
    differences: Iterable[float],
    cost_ratio: float | None = None,
) -> Iterator[Plan]:
    """By the brief's objective. ``plots`` are all candidates; ``trials[0]`` is asked for."""
    asked = trials[0]
    if asked.brief.objective == "cheapest_trial":
        for difference in differences:
            sized = asked.sized(difference, cost_ratio)
            choice = cheapest_choice(asked.plots, sized.planned)
            yield Plan(choice, asked, sized, choice.place)
        return
    choice = direct_choice(plots, asked.field, asked.brief.plot, cost_ratio)
    roomy = next(each for each in trials if choice.place in each.blocking.places)
    place = int(np.searchsorted(roomy.blocking.places, choice.place))
    for difference in differences:
        yield Plan(choice, roomy, roomy.sized(difference, cost_ratio), place)
