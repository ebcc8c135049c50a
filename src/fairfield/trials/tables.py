"""The tables beside the recommendation: other plots and designs, other targets, and the chances."""

import math

import numpy as np
import pandas as pd

from fairfield.plot_size.candidates import Candidates
from fairfield.trials.assurance import Horizon
from fairfield.trials.plan import Plan, cheapest_choice, plans_for
from fairfield.trials.power import MOST_REPLICATIONS
from fairfield.trials.sizing import Sized, Trials

_COST_RATIOS = (0.0, 0.5, 1, 2, 4, 8, 16, 32, 64)
_DIFFERENCES = np.array([2.5, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 50])
_PLOT = ["units_x", "units_y", "units", "width", "height"]
_BLOCK = ["block_x", "block_y"]
_PREDICTED = ["replications", "detectable_difference", "status"]
_PLANNED = ["replications_same_season", "replications_next_season", "planned_replications"]
_PLANNED += ["planned_difference", "planned_absolute_difference", "plan_status"]


def assurance_table(plan: Plan | None) -> pd.DataFrame:
    """From 2 replications to half as many again as the plan names."""
    rows: list[tuple] = []
    if plan:
        planned = plan.sized.planned
        needs = planned.replications_same_season, planned.replications_next_season
        named = np.nanmax([plan.replications, *(each[plan.place] for each in needs)])
        counts = np.arange(2, min(max(1.5 * named, 12), MOST_REPLICATIONS) + 1, dtype=int)
        for horizon in Horizon:
            chances = plan.trials.chances(plan.place, counts, horizon)
            rows += [(horizon.value, *pair) for pair in zip(counts, chances, strict=True)]
    types = {"horizon": "str", "replications": "int64", "chance": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def design_table(trials: list[Trials], plan: Plan | None) -> pd.DataFrame:
    """Every plot under each design and test, with its cost by the objective that is in use."""
    if plan is None:
        return pd.DataFrame(columns=[*_PLOT, *_BLOCK], dtype=float)
    tables = []
    for each in trials:
        choice, places = plan.choice, each.blocking.places
        if each.brief.objective == "cheapest_trial":
            choice = cheapest_choice(each.plots, each.as_asked.planned)
            places = np.arange(len(each.plots))
        judged = {"objective_cost": choice.relative_cost[places], "planned": places == choice.place}
        tables.append(pd.DataFrame(_columns(each, each.as_asked) | judged))
    return pd.concat(tables, ignore_index=True)


def scenario_table(plots: Candidates, trials: list[Trials]) -> pd.DataFrame:
    """The plan at each of some cost ratios and differences, the config's among them."""
    if not trials:
        return pd.DataFrame(columns=[*_PLOT, *_BLOCK], dtype=float)
    brief, field, rows = trials[0].brief, trials[0].field, []
    usual = _DIFFERENCES / 10 * brief.difference if brief.absolute else _DIFFERENCES
    differences = np.union1d(usual, brief.difference)
    for ratio in np.union1d(_COST_RATIOS, brief.plot.per_plot / brief.plot.per_unit):
        plans = plans_for(plots, trials, differences, ratio)
        for difference, plan in zip(differences, plans, strict=True):
            columns = _columns(plan.trials, plan.sized)
            rows.append(
                {"cost_ratio": ratio, "difference": brief.percent(field, difference)}
                | {key: columns[key][plan.place] for key in (*_PLOT, *_BLOCK, *_PREDICTED)}
                | dict(zip(("near_smallest", "near_largest"), plan.choice.near, strict=True))
                | {key: columns[key][plan.place] for key in _PLANNED}
                | {"absolute_difference": difference if brief.absolute else math.nan}
            )
    return pd.DataFrame(rows)


def _columns(trials: Trials, sized: Sized) -> dict:
    return {
        "layout": trials.design.name,
        "test": trials.test,
        **{key: getattr(trials.plots, key) for key in _PLOT},
        **{key: getattr(trials.blocking, key) for key in (*_BLOCK, "error_variance")},
        "cv": trials.field.cv(trials.variance),
        "variance_error": trials.outlook.errors,
        **vars(sized.predicted),
        **vars(sized.planned),
    }
