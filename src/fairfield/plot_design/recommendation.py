"""The tables of the one recommendation, and every method's optimum beside it."""

import math

import numpy as np
import pandas as pd

from fairfield.arrays import Floats
from fairfield.field import Field
from fairfield.intervals.resampling import LEVEL, Resampler, interval
from fairfield.models.hypothesis import COMBINED
from fairfield.plot_design.assurance import Horizon
from fairfield.plot_design.brief import Brief, TrialStatus
from fairfield.plot_design.optimum import Optimum, at_plot
from fairfield.plot_design.plan import Choice, Plan, cheapest_choice, plans_for, sides_of
from fairfield.plot_design.power import MOST_REPLICATIONS
from fairfield.plot_design.trials import CHOICE, Trials

_COST_RATIOS = (0.0, 0.5, 1, 2, 4, 8, 16, 32, 64)
_DIFFERENCES = np.array([2.5, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 50])
_PLANNED = ["replications_same_season", "replications_next_season", "planned_replications"]
_PLANNED += ["planned_difference", "planned_absolute_difference"]
_NUMBERS = [
    *("near_smallest", "near_largest", "block_x", "block_y", "replications"),
    *("detectable_difference", "cv", "cost", "area", "replications_lower", "replications_upper"),
    *(*_PLANNED, "planned_cost", "planned_area", "chance_same_season", "chance_next_season"),
    *("field_area", "field_units_x", "field_units_y", "field_replications", "field_difference"),
    *("field_absolute_difference", "variance_error"),
]
_SCENARIO = [*CHOICE, "replications", "detectable_difference", "status"]
_SCENARIO += ["near_smallest", "near_largest", *_PLANNED, "plan_status"]


def optimum_table(
    found: dict[tuple[str, str], Optimum],
    direct: Choice,
    trials: list[Trials],
    resampler: Resampler,
    field: Field,
    brief: Brief,
) -> pd.DataFrame:
    """``found`` has the other optima. The two searches get the spread of the size that wins."""
    plots, chosen = direct.plots, ("direct_search", COMBINED)
    costs = brief.plot_price(plots) * plots.variance.to_numpy()
    drawn = costs * resampler.factors(plots.units_x, plots.units_y) if resampler.possible else None
    found = found | {chosen: _optimum(direct, drawn, brief)}
    for asked in trials[:1]:
        if resampler.possible:
            factors = resampler.factors_within(*sides_of(asked.plots, field, brief))
            variances = asked.assured[brief.horizon] * factors
            drawn = asked.needed(variances, brief.difference) * asked.price()
        cheapest = cheapest_choice(asked, asked.as_asked)
        found["cheapest_trial", COMBINED] = _optimum(cheapest, drawn, brief)
        chosen = (brief.objective, COMBINED)
    rows = [{"method": m, "source": s, **o._asdict()} for (m, s), o in found.items()]
    optima = pd.DataFrame(rows)
    return optima.assign(
        width=optima.units_x * field.step.width,
        height=optima.units_y * field.step.height,
        recommended=[key == chosen for key in found],
    )


def _optimum(choice: Choice, drawn_costs: Floats | None, brief: Brief) -> Optimum:
    found = at_plot(choice.plots, choice.place, brief)
    if drawn_costs is None:
        return found
    lower, upper = interval(choice.plots.units.to_numpy()[drawn_costs.argmin(axis=1)], found.units)
    return found._replace(units_lower=float(lower), units_upper=float(upper))


def recommendation_table(
    optima: pd.DataFrame, facts: dict, field: Field, brief: Brief
) -> pd.DataFrame:
    """``facts`` are what is known of the plan. With no trial, they are only of the plot."""
    assumed = [key for key in brief.assumed if "layout" in facts or key.startswith("cost")]
    return (
        optima[optima.recommended]
        .drop(columns=["source", "recommended"])
        .assign(
            **{key: str(facts.get(key, "")) for key in ("layout", "test", "plan_status")},
            trial_status=str(facts.get("status", "")),
            **{key: float(facts.get(key, math.nan)) for key in _NUMBERS},
            fits=facts.get("fits", False),
            **{key: getattr(brief, key) for key in ("treatments", "alpha", "power")},
            **{key: getattr(brief, key) for key in ("assurance", "horizon", "objective_given")},
            difference=brief.percent(field, brief.difference),
            absolute_difference=brief.difference if brief.absolute else math.nan,
            replications_fixed=brief.replications is not None,
            asked_layout=brief.layout,
            guard_x=brief.guard[0],
            guard_y=brief.guard[1],
            cost_per_plot=brief.per_plot,
            cost_per_unit=brief.per_unit,
            assumed=", ".join(assumed),
        )
    )


def facts_of(plan: Plan) -> dict:
    """The plan's row, with its chances and the 90% limits of the replications that it needs."""
    trials, facts = plan.trials, dict(plan.row)
    planned = np.array([facts["planned_replications"]])
    facts |= {f"chance_{h}": trials.chances(plan.place, planned, h)[0] for h in Horizon}
    if facts["status"] == TrialStatus.OK:
        for key, chance, wider in (
            ("lower", (1 - LEVEL) / 2, min),
            ("upper", (1 + LEVEL) / 2, max),
        ):
            variance = trials.variance * trials.outlook.factor(Horizon.SAME_SEASON, chance)
            needed = trials.needed(variance, trials.brief.difference)[plan.place]
            facts[f"replications_{key}"] = wider(needed, facts["replications"])
    return facts


def assurance_table(plan: Plan | None) -> pd.DataFrame:
    """From 2 replications to half as many again as the plan names."""
    rows: list[tuple] = []
    if plan:
        named = np.nanmax([plan.row[key] for key in _PLANNED[:3]])
        counts = np.arange(2, min(max(1.5 * named, 12), MOST_REPLICATIONS) + 1, dtype=int)
        for horizon in Horizon:
            chances = plan.trials.chances(plan.place, counts, horizon)
            rows += [(horizon.value, *pair) for pair in zip(counts, chances, strict=True)]
    types = {"horizon": "str", "replications": "int64", "chance": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def design_table(trials: list[Trials], plan: Plan | None) -> pd.DataFrame:
    """Every plot under each layout and test, with its cost by the objective that is in use."""
    if plan is None:
        return pd.DataFrame(columns=CHOICE, dtype=float)
    tables = []
    for each in trials:
        columns, choice = each.as_asked, plan.choice
        if each.brief.objective == "cheapest_trial":
            choice = cheapest_choice(each, columns)
        relative = pd.Series(choice.relative_cost, choice.plots.index)[each.plots.index]
        planned = each.plots.index == choice.plots.index[choice.place]
        judged = {"objective_cost": relative.to_numpy(), "planned": planned}
        tables.append(pd.DataFrame(columns | judged))
    return pd.concat(tables, ignore_index=True)


def scenario_table(plots: pd.DataFrame, trials: list[Trials]) -> pd.DataFrame:
    """The plan at each of some cost ratios and differences, the config's among them."""
    if not trials:
        return pd.DataFrame(columns=CHOICE, dtype=float)
    brief, field, rows = trials[0].brief, trials[0].field, []
    usual = _DIFFERENCES / 10 * brief.difference if brief.absolute else _DIFFERENCES
    differences = np.union1d(usual, brief.difference)
    for ratio in np.union1d(_COST_RATIOS, brief.per_plot / brief.per_unit):
        plans = plans_for(plots, trials, differences, ratio)
        for difference, plan in zip(differences, plans, strict=True):
            rows.append(
                {"cost_ratio": ratio, "difference": brief.percent(field, difference)}
                | {key: plan.row[key] for key in _SCENARIO}
                | {"absolute_difference": difference if brief.absolute else math.nan}
            )
    return pd.DataFrame(rows)
