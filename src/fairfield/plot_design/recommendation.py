"""Every method's optimum, and the one recommendation."""

import math
from itertools import product

import numpy as np
import pandas as pd

from fairfield.domains.room import Room
from fairfield.field import Field
from fairfield.intervals.resampling import Resampler, interval
from fairfield.models.hypothesis import COMBINED
from fairfield.models.variogram import Variogram
from fairfield.plot_design.brief import NEAR, Brief, TrialStatus
from fairfield.plot_design.error_variance import in_blocks, randomized_completely
from fairfield.plot_design.optimum import Optimum, at_plot
from fairfield.plot_design.trials import CHOICE, Trials

_TRIAL = ["block_x", "block_y", "replications", "detectable_difference", "cv", "cost", "area"]


def recommend(
    field: Field,
    room: Room,
    model: Variogram,
    plots: pd.DataFrame,
    found: dict[tuple[str, str], Optimum],
    resampler: Resampler,
    brief: Brief,
) -> dict[str, pd.DataFrame]:
    """``model`` and ``plots`` are those of `combined`. ``found`` has the other optima."""
    chosen, near = ("direct_search", COMBINED), plots.units[plots.relative_cost <= NEAR]
    if resampler.possible:
        drawn = brief.plot_price(plots) * plots.variance.to_numpy()
        drawn = drawn * resampler.factors(plots.units_x, plots.units_y)
        found[chosen] = _with_interval(found[chosen], plots, drawn)
    trials = _trials(plots, model, field, room, brief) if field.has_scale else []
    designs = [pd.DataFrame(each.columns(brief.difference)) for each in trials]
    row: dict = {}
    if trials:
        cheapest, table = ("cheapest_trial", COMBINED), designs[0]
        needed = _needed_draws(trials[0], resampler)
        found[cheapest] = at_plot(table[table.best].iloc[0], table, brief)
        if needed is not None:
            found[cheapest] = _with_interval(found[cheapest], table, needed * trials[0].price())
        if brief.objective == "cheapest_trial":
            chosen, near = cheapest, table.units[table.near_optimal]
        row = _trial_of(found[chosen], trials, designs, resampler)

    optima = pd.DataFrame(
        [{"method": m, "source": s, **o._asdict()} for (m, s), o in found.items()]
    )
    optima = optima.assign(
        width=optima.units_x * field.step.width,
        height=optima.units_y * field.step.height,
        recommended=[key == chosen for key in found],
    )
    return {
        "optimum_plots": optima,
        "recommendation": _recommendation(optima[optima.recommended], row, near, brief),
        "designs": pd.concat(designs, ignore_index=True) if designs else _no_trials(),
        "scenarios": trials[0].scenarios() if trials else _no_trials(),
    }


def _no_trials() -> pd.DataFrame:
    return pd.DataFrame(columns=CHOICE, dtype=float)


def _trials(
    plots: pd.DataFrame, model: Variogram, field: Field, room: Room, brief: Brief
) -> list[Trials]:
    """Each layout and test, the config's first. Blocks are left out if none fits the field."""
    layouts = {
        "rcbd": in_blocks(plots, model, field, room, brief.treatments, brief.guard),
        "crd": randomized_completely(plots, room, brief.treatments),
    }
    trials = [
        Trials(layouts[layout], field, brief, layout, test)
        for layout, test in product(layouts, ("t", "tukey"))
        if len(layouts[layout])
    ]
    return sorted(trials, key=lambda t: (t.layout != brief.layout, t.test != brief.test))


def _needed_draws(trials: Trials, resampler: Resampler) -> np.ndarray | None:
    """The replications needed, by [draw, plot]."""
    if not resampler.possible:
        return None
    plots = trials.plots
    if trials.layout == "crd":
        factors = resampler.factors(plots.units_x, plots.units_y)
    else:
        across, up = trials.brief.guarded_sides(plots)
        blocks = (across * plots.block_x, up * plots.block_y)
        factors = resampler.factors_within((plots.units_x, plots.units_y), blocks)
    return trials.needed(plots.error_variance.to_numpy() * factors, trials.brief.difference)


def _with_interval(optimum: Optimum, plots: pd.DataFrame, costs: np.ndarray) -> Optimum:
    """The spread of the size that is cheapest in each draw."""
    lower, upper = interval(plots.units.to_numpy()[costs.argmin(axis=1)], optimum.units)
    return optimum._replace(units_lower=float(lower), units_upper=float(upper))


def _trial_of(
    plot: Optimum, trials: list[Trials], designs: list[pd.DataFrame], resampler: Resampler
) -> dict:
    """The trial with this plot, in the first layout that has room for it."""
    for each, table in zip(trials, designs, strict=True):
        if (same := (table.units_x == plot.units_x) & (table.units_y == plot.units_y)).any():
            row, needed = table[same].iloc[0], _needed_draws(each, resampler)
            found = {**row[["layout", "test", *_TRIAL]], "trial_status": row.status}
            if needed is not None and row.status == TrialStatus.OK:
                limits = interval(needed[:, same.argmax()], row.replications)
                found |= {"replications_lower": limits[0], "replications_upper": limits[1]}
            return found
    return {}


def _recommendation(plot: pd.DataFrame, trial: dict, near: pd.Series, brief: Brief) -> pd.DataFrame:
    assumed = [key for key in brief.assumed if trial or key.startswith("cost")]
    numbers = [*_TRIAL, "replications_lower", "replications_upper"]
    return plot.drop(columns=["source", "recommended"]).assign(
        near_smallest=float(near.min()),
        near_largest=float(near.max()),
        **{key: trial.get(key, "") for key in ("layout", "test", "trial_status")},
        **{key: float(trial.get(key, math.nan)) for key in numbers},
        **{key: getattr(brief, key) for key in ("treatments", "difference", "alpha", "power")},
        asked_layout=brief.layout,
        guard_x=brief.guard[0],
        guard_y=brief.guard[1],
        cost_per_plot=brief.per_plot,
        cost_per_unit=brief.per_unit,
        assumed=", ".join(assumed),
        objective_given=brief.objective_given,
    )
