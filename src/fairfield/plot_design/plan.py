"""The one plan: which plot, among the many that cost about the same."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Mask
from fairfield.domains.room import Room
from fairfield.errors import InputError
from fairfield.field import Field
from fairfield.intervals.resampling import Resampler
from fairfield.models.variogram import Variogram
from fairfield.plot_design.assurance import Outlook
from fairfield.plot_design.brief import NEAR, Brief, TrialStatus
from fairfield.plot_design.error_variance import in_blocks, randomized_completely
from fairfield.plot_design.optimum import at_edge, least_cost
from fairfield.plot_design.trials import Trials


@dataclass(frozen=True)
class Choice:
    """One of some ``plots``, and the cost of each over the least."""

    plots: pd.DataFrame
    place: int
    relative_cost: Floats

    @property
    def near(self) -> dict[str, float]:
        units = self.plots.units.to_numpy()[self.relative_cost <= NEAR]
        return {
            "near_smallest": float(min(units, default=math.nan)),
            "near_largest": float(max(units, default=math.nan)),
        }


@dataclass(frozen=True)
class Plan:
    """The ``choice``, and its ``place`` in the ``columns`` of the ``trials`` that hold it."""

    choice: Choice
    trials: Trials
    columns: dict
    place: int

    @cached_property
    def row(self) -> dict:
        own = {k: v if isinstance(v, str) else v[self.place] for k, v in self.columns.items()}
        return own | self.choice.near


def direct_choice(
    plots: pd.DataFrame, field: Field, brief: Brief, cost_ratio: float | None = None
) -> Choice:
    """The least cost for a set precision. At the edge of the data, a smaller plot as good."""
    cost = brief.plot_price(plots, cost_ratio) * plots.variance.to_numpy()
    relative = cost / cost.min() if cost.min() > 0 else np.ones(len(cost))
    place = least_cost(plots, relative)
    if field.observations and at_edge(plots, place, brief):
        place = _smallest(plots, relative <= NEAR, relative)
    return Choice(plots, place, relative)


def cheapest_choice(trials: Trials, columns: dict) -> Choice:
    """The smallest plot within 5% of the cheapest plan, or else of the one that comes nearest."""
    status, cost = columns["plan_status"], columns["planned_cost"]
    detects, meets = columns["planned_absolute_difference"], status == TrialStatus.OK
    relative = np.where(
        meets, cost / cost[meets].min(initial=math.inf).clip(max=cost.max()), np.nan
    )
    if meets.any():
        good = relative <= NEAR
    elif (possible := status == TrialStatus.LIMITED).any():
        good = possible & (detects <= NEAR * detects[possible].min())
    else:
        good = cost == cost.min()
    return Choice(trials.plots, _smallest(trials.plots, good, cost, detects), relative)


def _smallest(plots: pd.DataFrame, among: Mask, *tie_breaks: Floats) -> int:
    rounded = [(each / (each.max() or 1.0)).round(9) for each in reversed(tie_breaks)]
    return int(np.lexsort((*rounded, plots.units.to_numpy(), ~among))[0])


def plans_for(
    plots: pd.DataFrame,
    trials: list[Trials],
    differences: Iterable[float],
    cost_ratio: float | None = None,
) -> Iterator[Plan]:
    """By the brief's objective. ``plots`` are all candidates; ``trials[0]`` is asked for."""
    asked = trials[0]
    if asked.brief.objective == "cheapest_trial":
        for columns in asked.columns(differences, cost_ratio):
            choice = cheapest_choice(asked, columns)
            yield Plan(choice, asked, columns, choice.place)
        return
    choice = direct_choice(plots, asked.field, asked.brief, cost_ratio)
    chosen = plots.index[choice.place]
    roomy = next(each for each in trials if chosen in each.plots.index)
    for columns in roomy.columns(differences, cost_ratio):
        yield Plan(choice, roomy, columns, roomy.plots.index.get_loc(chosen))


def every_trial(
    plots: pd.DataFrame,
    model: Variogram,
    field: Field,
    room: Room,
    brief: Brief,
    resampler: Resampler,
    seasons: Floats,
) -> list[Trials]:
    """Each layout and test, the config's first. Blocks are left out if none fits the field."""
    layouts = {
        "rcbd": in_blocks(plots, model, field, room, brief),
        "crd": randomized_completely(plots, room, brief.treatments),
    }
    if brief.block and layouts["rcbd"].empty:
        raise InputError("`design.block` is over 256 units long with these plots. Shorten it.")
    picked = not (all(brief.fixed) and (brief.block or brief.layout == "crd"))
    outlooks = {
        layout: Outlook(resampler.errors_within(*sides_of(own, field, brief)), picked, seasons)
        for layout, own in layouts.items()
        if len(own)
    }
    trials = [
        Trials(layouts[layout], field, brief, layout, test, outlooks[layout])
        for layout, test in product(outlooks, ("t", "tukey"))
    ]
    return sorted(trials, key=lambda t: (t.layout != brief.layout, t.test != brief.test))


def sides_of(plots: pd.DataFrame, field: Field, brief: Brief) -> tuple[tuple, tuple]:
    """The units along x and y of each plot, and of its block, or else of the whole field."""
    across, up = brief.guarded_sides(plots)
    blocks = (
        (across * plots.block_x).fillna(field.steps[0]),
        (up * plots.block_y).fillna(field.steps[1]),
    )
    return (plots.units_x, plots.units_y), blocks
