"""The optimum-plot stage: every method's optimum, and the one recommendation."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from fairfield.config.hypotheses import COMBINED
from fairfield.config.sections import DesignSettings
from fairfield.field import Field
from fairfield.models.variogram import Variogram
from fairfield.plot_design.error_variance import in_blocks, randomized_completely
from fairfield.plot_design.heterogeneity import OBSERVED
from fairfield.plot_design.journal_methods import journal_methods
from fairfield.plot_design.optimum import (
    NEAR,
    Optimum,
    at_plot,
    cost_table,
    costs_of,
    guarded_sides,
    optima_by_source,
    plot_price,
)
from fairfield.plot_design.trials import CHOICE, Trials, has_scale
from fairfield.support.uncertainty import Resampler, interval

# Any of these makes the trial the user's own, and its cheapest form the recommendation.
_TARGET_KEYS = {
    "treatments",
    "difference",
    "power",
    "alpha",
    "layout",
    "test",
    "max_area",
    "max_cost",
}
_TRIAL = ["block_x", "block_y", "replications", "detectable_difference", "cv", "cost", "area"]


def design_tables(
    field: Field,
    model: Variogram,
    tables: Mapping[str, pd.DataFrame],
    settings: DesignSettings,
    seed: int,
) -> dict[str, pd.DataFrame]:
    """``model`` is `combined`."""
    indices, prices = tables["heterogeneity"], costs_of(settings)
    costs = cost_table(field, tables["dispersion"], indices, settings)
    plots = costs[costs.hypothesis == COMBINED].reset_index(drop=True)
    resampler = Resampler(tables["spectra"], COMBINED, seed)
    found = optima_by_source(field, costs, indices, settings)
    observed = indices.set_index("source").b.get(OBSERVED, math.nan)
    classical, curves, hatheway = journal_methods(field, tables, observed, settings)
    found |= {(method, OBSERVED): each for method, each in classical.items()}

    chosen, near = ("direct_search", COMBINED), plots.units[plots.relative_cost <= NEAR]
    if resampler.possible:
        drawn = plot_price(plots, settings) * plots.variance.to_numpy()
        drawn = drawn * resampler.factors(plots.units_x, plots.units_y)
        found[chosen] = _with_interval(found[chosen], plots, drawn)
    trials = _trials(plots, model, field, settings) if has_scale(field) else []
    designs = [pd.DataFrame(each.columns(settings.difference)) for each in trials]
    row: dict = {}
    if trials:
        cheapest, table = ("cheapest_trial", COMBINED), designs[0]
        needed = _needed_draws(trials[0], resampler)
        found[cheapest] = at_plot(table[table.best].iloc[0], table, settings)
        if needed is not None:
            found[cheapest] = _with_interval(found[cheapest], table, needed * trials[0].price())
        if settings.model_fields_set & _TARGET_KEYS:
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
        "recommendation": _recommendation(optima[optima.recommended], row, near, settings),
        "plot_costs": costs,
        "designs": pd.concat(designs, ignore_index=True) if designs else _no_trials(),
        "scenarios": trials[0].scenarios(prices["per_plot"] / prices["per_unit"])
        if trials
        else _no_trials(),
        "cv_curves": curves,
        "hatheway": hatheway,
    }


def _no_trials() -> pd.DataFrame:
    return pd.DataFrame(columns=CHOICE, dtype=float)


def _trials(
    plots: pd.DataFrame, model: Variogram, field: Field, settings: DesignSettings
) -> list[Trials]:
    """Each layout and test, the config's first. Blocks are left out if none fits the field."""
    layouts = {
        "rcbd": in_blocks(plots, model, field, settings.treatments, settings.guard),
        "crd": randomized_completely(plots, field, settings.treatments),
    }
    trials = [
        Trials(layouts[layout], field, settings, layout, test)
        for layout, test in product(layouts, ("t", "tukey"))
        if len(layouts[layout])
    ]
    return sorted(trials, key=lambda t: (t.layout != settings.layout, t.test != settings.test))


def _needed_draws(trials: Trials, resampler: Resampler) -> np.ndarray | None:
    """The replications needed, by [draw, plot]."""
    if not resampler.possible:
        return None
    plots = trials.plots
    if trials.layout == "crd":
        factors = resampler.factors(plots.units_x, plots.units_y)
    else:
        across, up = guarded_sides(plots, trials.settings.guard)
        blocks = (across * plots.block_x, up * plots.block_y)
        factors = resampler.factors_within((plots.units_x, plots.units_y), blocks)
    return trials.needed(plots.error_variance.to_numpy() * factors, trials.settings.difference)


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
            if needed is not None and row.status == "ok":
                limits = interval(needed[:, same.argmax()], row.replications)
                found |= {"replications_lower": limits[0], "replications_upper": limits[1]}
            return found
    return {}


def _recommendation(
    plot: pd.DataFrame, trial: dict, near: pd.Series, settings: DesignSettings
) -> pd.DataFrame:
    prices = costs_of(settings)
    assumed = [f"cost.{key}" for key in prices if getattr(settings.cost, key) is None]
    assumed += sorted({"treatments", "difference"} - settings.model_fields_set) if trial else []
    numbers = [*_TRIAL, "replications_lower", "replications_upper"]
    return plot.drop(columns=["source", "recommended"]).assign(
        near_smallest=float(near.min()),
        near_largest=float(near.max()),
        **{key: trial.get(key, "") for key in ("layout", "test", "trial_status")},
        **{key: float(trial.get(key, math.nan)) for key in numbers},
        **settings.model_dump(include={"treatments", "difference", "power", "alpha"}),
        asked_layout=settings.layout,
        guard_x=settings.guard.x,
        guard_y=settings.guard.y,
        cost_per_plot=prices["per_plot"],
        cost_per_unit=prices["per_unit"],
        assumed=", ".join(assumed),
    )
