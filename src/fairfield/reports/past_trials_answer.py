"""The plan from several old trials, in words."""

import math
from dataclasses import replace

import pandas as pd

from fairfield.plot_size.cost_laws import optimum_over_cost_ratio
from fairfield.reports.trial_answer import TrialAnswer, trial_answer
from fairfield.shared.errors import listed
from fairfield.shared.words import counted, fixed, number
from fairfield.storage.tables import Tables
from fairfield.trials.past.curves import CurveBasis
from fairfield.trials.past.pooled_error import PooledError
from fairfield.trials.past.spread import FEWEST_FOR_A_SPREAD
from fairfield.trials.recommendation import Recommendation


def past_trials_answer(tables: Tables) -> TrialAnswer:
    answer, best = trial_answer(tables), tables.recommendation
    pooled, trials = tables.pooled_error, tables["past_trials"]
    told = [
        _the_errors(pooled, trials[trials.used]),
        str(answer),
        _the_plot_size(pooled, best, tables["designs"]),
        _the_spread(pooled),
    ]
    if apart := list(trials.trial[trials.stands_apart]):
        told.append(f"Unlike the rest, and kept: {listed(apart, 4)}.")
    if unused := list(trials.trial[~trials.used]):
        told.append(f"Left out: {listed(unused, 4)}.")
    return replace(answer, headline=" ".join(filter(None, told)))


def _the_errors(pooled: PooledError, used: pd.DataFrame) -> str:
    name, own, typical, unit = "CV", used.cv, pooled.cv, "%"
    if pooled.absolute:
        name, own, typical = "error SD", used.standard_deviation, math.sqrt(pooled.variance)
        unit = ""
    if pooled.trials == 1:
        return f"The one trial has a {name} of {number(typical, 2)}{unit}."
    if number(own.min(), 2) == number(own.max(), 2):
        return f"The {pooled.trials:,} trials have {name}s of {number(typical, 2)}{unit}."
    return (
        f"The {pooled.trials:,} trials have {name}s from {number(own.min(), 2)} to "
        f"{number(own.max(), 2)}{unit}, and typically {number(typical, 2)}{unit}."
    )


def _the_spread(pooled: PooledError) -> str:
    if pooled.public_spread:
        return "With fewer than three trials, the spread between trials comes from the public ones."
    if pooled.trials < FEWEST_FOR_A_SPREAD:
        return (
            "With fewer than three trials the spread between trials comes from the public ones, "
            "unless their own is wider, as here."
        )
    return ""


def _the_plot_size(pooled: PooledError, best: Recommendation, designs: pd.DataFrame) -> str:
    if pooled.b_from == CurveBasis.NONE:
        return "The plot size cannot be judged from these trials."
    if pooled.b_from == CurveBasis.BLOCKS:
        return _from_blocks(pooled, best)
    same = (designs.layout == best.design.layout) & (designs.test == best.design.test)
    needs = designs.replications_next_season[same & (designs.units == 1)].min()
    if best.plot.units == 1 or best.selects or math.isnan(needs):
        return ""
    return f"Plots like the old ones would take {counted(needs, 'replication')}."


def _from_blocks(pooled: PooledError, best: Recommendation) -> str:
    told = f"The variance components give Smith's b as {fixed(pooled.b)}"
    if best.plot.units > 1:
        return f"{told}, and say nothing of a plot's shape."
    ratio = best.asked.cost_per_plot / best.asked.cost_per_unit
    optimum = float(optimum_over_cost_ratio(max(pooled.b, 0))) * ratio if pooled.b < 1 else math.inf
    if (size := round(min(optimum, pooled.largest_x))) <= 1:
        return f"{told}, at which larger plots would not pay."
    return (
        f"{told}, at which plots {size} times as large would pay, roughly; "
        f"`design.fixed_units: {{y: {size}}}` plans for them."
    )
