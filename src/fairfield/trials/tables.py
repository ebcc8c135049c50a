"""The tables beside the recommendation: other plots, designs and targets, and the assurance."""

import math

import numpy as np
import pandas as pd

from fairfield.plot_size.candidates import Candidates
from fairfield.trials.assurance import Horizon
from fairfield.trials.blocking import is_spatial
from fairfield.trials.brief import SELECTION
from fairfield.trials.plan import TrialPlan, cheapest_choice, plans_for
from fairfield.trials.planner import PlanningResult
from fairfield.trials.selection import genetic_gain, genetic_variance
from fairfield.trials.site import Site
from fairfield.trials.sizing import Sized, Trials

_COST_RATIOS = (0.0, 0.5, 1, 2, 4, 8, 16, 32, 64)
_DIFFERENCES = np.array([2.5, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 50])
_PLOT = ["units_x", "units_y", "units", "width", "height"]
_BLOCK = ["block_x", "block_y"]
_PREDICTED = ["replications", "detectable_difference", "status"]
_PLANNED = ["replications_same_season", "replications_next_season", "planned_replications"]
_PLANNED += ["planned_difference", "planned_absolute_difference", "plan_status"]
_FIGURES = {"layout": "str", "analysis": "str"} | dict.fromkeys(
    ("units_x", "units_y", "plots"), "int64"
)
_FIGURES |= dict.fromkeys(
    ("replications", "cost", "area", "sed", "heritability", "gain"), "float64"
)
_FIGURES |= dict.fromkeys(("planned_difference", "planned_absolute_difference"), "float64")


def assurance_table(plan: TrialPlan | None) -> pd.DataFrame:
    """Tabulate the assurance, from 2 replications to 1.5 times those that the plan names."""
    rows: list[tuple] = []
    if plan:
        planned = plan.sized.planned
        needs = planned.replications_same_season, planned.replications_next_season
        named = np.nanmax([plan.replications, *(each[plan.place] for each in needs)])
        counts = plan.trials.counts[plan.trials.counts < max(1.5 * named, 12) + 1]
        for horizon in Horizon:
            chances = plan.trials.assurance(plan.place, counts, horizon)
            rows += [(horizon.value, *pair) for pair in zip(counts, chances, strict=True)]
    whole = not plan or plan.trials.counts.dtype.kind == "i"
    types = {"horizon": "str", "replications": "int64" if whole else "float64", "chance": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def design_table(trials: list[Trials], plan: TrialPlan | None) -> pd.DataFrame:
    """Tabulate every plot under each design and test, with its cost by the objective in use."""
    if plan is None:
        return pd.DataFrame(columns=[*_PLOT, *_BLOCK], dtype=float)
    tables = []
    for each in trials:
        choice, places = plan.choice, each.blocking.places
        sized = each.as_asked
        if plan.choice.plots is plan.trials.plots:
            choice, places = (
                cheapest_choice(each.plots, sized.planned, each.brief.plot.longest),
                np.arange(len(each.plots)),
            )
        if each.brief.objective == SELECTION and each.test == plan.trials.test:
            choice, sized = plan.choice, plan.sized
        judged = {"objective_cost": choice.relative_cost[places], "planned": places == choice.place}
        tables.append(pd.DataFrame(_columns(each, sized) | judged))
    return pd.concat(tables, ignore_index=True)


def scenario_table(plots: Candidates, trials: list[Trials]) -> pd.DataFrame:
    """Tabulate the plan at several cost ratios and differences, including the config's."""
    if not trials or trials[0].brief.objective == SELECTION:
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


def rival_table(outcome: PlanningResult | None, site: Site) -> pd.DataFrame:
    """Tabulate the best plan of each design that was compared."""
    rows = [
        _figures(plan.trials, plan.place, plan.replications, site)
        | {"status": str(plan.status), "chosen": outcome is not None and plan is outcome.plan}
        for plan in (outcome.rivals if outcome else ())
    ]
    types = _FIGURES | {"status": "str", "chosen": "bool"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def precision_table(outcome: PlanningResult | None, site: Site) -> pd.DataFrame:
    """Tabulate precision against replications, for the plan's plot and a smaller and larger one."""
    rows, types = [], _FIGURES | {"allowed": "bool", "chosen": "bool"}
    if outcome:
        plan, trials = outcome.plan, outcome.plan.trials
        most_shown = max(
            2 * plan.replications, 6, outcome.elsewhere.replications if outcome.elsewhere else 0
        )
        allowed = trials.allowed(trials.price())
        for way in _other_sizes(plan, allowed):
            rows += [
                _figures(trials, way, count, site)
                | {
                    "allowed": count <= allowed[way],
                    "chosen": (way, count) == (plan.place, plan.replications),
                }
                for count in trials.counts[trials.counts <= most_shown]
            ]
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _other_sizes(plan: TrialPlan, allowed: np.ndarray) -> list[int]:
    """Return the plan's way, and the most precise at up to half and at about twice its size."""
    units, variance = plan.trials.plots.units, plan.trials.blocking.variance[:, 0]
    own = units[plan.place]
    sizes = (units <= own / 2, (units >= 1.5 * own) & (units <= 2 * own))
    ways = [int(np.lexsort((variance, allowed == 0, ~among))[0]) for among in sizes if among.any()]
    return sorted([plan.place, *ways], key=lambda way: units[way])


def _figures(trials: Trials, way: int, count: float, site: Site) -> dict:
    brief, at = trials.brief, trials.place_of(count)
    detects = trials.detectable_difference(trials.assured[brief.horizon], at)[way]
    row = {
        "layout": trials.design.name,
        "analysis": "spatial" if is_spatial(trials.design, brief) else "blocks",
        "units_x": trials.plots.units_x[way],
        "units_y": trials.plots.units_y[way],
        "replications": count,
        "plots": round(count * trials.plots_a_count),
        "cost": count * trials.price()[way],
        "area": count * trials.land[way],
        "sed": math.sqrt(2 * trials.variance(at)[way] / count),
        "planned_difference": float(trials.field.to_percent(detects)),
        "planned_absolute_difference": detects,
    }
    if brief.objective == SELECTION:
        gain = genetic_gain(trials, count, genetic_variance(site, brief))
        row |= {"heritability": gain.heritability[way], "gain": gain.gain[way]}
    return row


def _columns(trials: Trials, sized: Sized) -> dict:
    variance = trials.variance(trials.place_of(sized.planned.planned_replications))
    return {
        "layout": trials.design.name,
        "test": trials.test,
        **{key: getattr(trials.plots, key) for key in _PLOT},
        **{key: getattr(trials.blocking, key) for key in _BLOCK},
        "error_variance": variance,
        "cv": trials.field.cv(variance),
        "variance_error": trials.variance_ratio.errors,
        **vars(sized.predicted),
        **vars(sized.planned),
    }
