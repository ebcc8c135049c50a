"""Plan the next trials: their sites, years and replications, and a field book for each site."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.config.amounts import Absolute
from fairfield.config.design import ASSUMED_COSTS, DesignSettings
from fairfield.shared.errors import InputError
from fairfield.shared.seeds import generator
from fairfield.shared.transforms import TRANSFORMS
from fairfield.storage.tables import Tables
from fairfield.trials.networks.allocation import NetworkBrief, allocations, drawn_components
from fairfield.trials.networks.plot_sizes import FACTORS
from fairfield.trials.networks.second_stage import RESIDUAL
from fairfield.trials.networks.site_books import site_books

# A trial is assumed to cost as much as so many plots, besides its own.
_PLOTS_A_TRIAL = 50
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS, _MOST_YEARS, _FEWEST_SITES = 2, 6, 3, 12


def network_plan(
    tables: Tables, design: DesignSettings, seed: int, books_in: str
) -> dict[str, pd.DataFrame]:
    trials, network = tables["environments"].query("used"), tables["network"].iloc[0]
    estimated = tables["variance_components"].set_index("source")
    components = estimated.variance.to_dict()
    entries, checks = _entries(tables, trials, design)
    costs = ASSUMED_COSTS | design.cost.model_dump(exclude_none=True)
    brief = _brief(design, trials, network, costs, len(entries), math.isnan(components[RESIDUAL]))
    covariance = np.array(json.loads(network.covariance))
    drawn = drawn_components(estimated, covariance, generator(seed, "components"))
    table = allocations(components, drawn, brief)
    [best] = table[table.recommended].itertuples()
    known = design.replications or not math.isnan(components[RESIDUAL])
    facts = {
        "objective": "cheapest_trial" if brief.difference else "selection",
        "entries": brief.entries,
        "kept": brief.kept,
        "budget": brief.budget,
        "spent": _spent(trials, brief),
        "per_trial": brief.per_trial,
        "per_plot": brief.per_plot,
        "difference": brief.difference or math.nan,
        "assurance": brief.assurance,
        "assumed": ", ".join(
            f"cost.{k}" for k in ("per_trial", *ASSUMED_COSTS) if getattr(design.cost, k) is None
        ),
        "replicated": bool(known),
        "books_in": books_in,
    }
    sites = list(trials.site[::-1].drop_duplicates()[: best.sites][::-1].replace("", "site"))
    sites += [f"new site {number + 1}" for number in range(best.sites - len(sites))]
    last = trials.year.iloc[-1]
    years = [str((int(last) if last.isdecimal() else 0) + k + 1) for k in range(best.years)]
    books = site_books(
        [(site, year) for year in years for site in sites if known and not books_in],
        entries,
        checks,
        best.replications,
        seed,
        f"{network['mean']:.6g}",
    )
    return {
        "allocations": table,
        "network_plan": pd.DataFrame([facts]),
        "plot_sizes": _plot_sizes(trials, components, brief, costs),
        "site_books": books,
    }


def _entries(
    tables: Tables, trials: pd.DataFrame, design: DesignSettings
) -> tuple[list[str], list[str]]:
    """Return the next trials' entries, by default those of the last year; and the checks."""
    means, cells = tables["entry_means"], tables["environment_means"]
    checks = list(design.checks or means.treatment[means.is_check])
    if "treatments" in design.model_fields_set:
        return design.names, checks
    latest = trials.environment[trials.year == trials.year.iloc[-1]]
    return list(
        means.treatment[means.treatment.isin(cells.treatment[cells.environment.isin(latest)])]
    ), checks


def _spent(trials: pd.DataFrame, brief: NetworkBrief) -> float:
    return float(len(trials) * brief.per_trial + trials.plots.sum() * brief.per_plot)


def _brief(
    design: DesignSettings,
    trials: pd.DataFrame,
    network: pd.Series,
    costs: dict[str, float],
    entries: int,
    only_means: bool,
) -> NetworkBrief:
    """Offer more sites only if there were several, and more years likewise."""
    given, per_plot = design.model_fields_set, costs["per_plot"] + costs["per_unit"]
    sites, years = trials.site.nunique(), trials.year.nunique()
    most_sites = design.max_sites or max(2 * sites, _FEWEST_SITES)
    most_years = design.max_years or min(years, _MOST_YEARS)
    ranges = (
        range(1, most_sites + 1 if sites > 1 else 2),
        range(1, most_years + 1 if years > 1 else 2),
    )
    if len(ranges[0]) * len(ranges[1]) < 2:
        raise InputError(
            "`design.max_sites` and `max_years` allow only one trial. Raise one of them."
        )
    most = design.max_replications if "max_replications" in given else _MOST_REPLICATIONS
    replications = (
        [int(design.replications or 1)]
        if design.replications or only_means
        else range(_FEWEST_REPLICATIONS, most + 1)
    )
    detects = design.objective == "cheapest_trial" or (
        "difference" in given and not design.objective
    )
    brief = NetworkBrief(
        entries,
        min(max(round(design.keep * entries / 100), 1), entries - 1),
        *ranges,
        replications,
        per_trial=costs.get("per_trial", _PLOTS_A_TRIAL * per_plot),
        per_plot=per_plot,
        budget=design.max_cost or math.inf,
        difference=_difference(design, network) if detects else None,
        alpha=design.alpha,
        power=design.power,
        assurance=design.assurance,
    )
    return brief if design.max_cost or detects else replace(brief, budget=_spent(trials, brief))


def _difference(design: DesignSettings, network: pd.Series) -> float:
    transform = TRANSFORMS[network["transform"]]
    if isinstance(design.difference, Absolute):
        return transform.from_absolute(design.difference.absolute, network["mean"])
    if network.signed:
        raise InputError(
            "a percent of the mean has no meaning for these values. Give "
            "`design.difference: {absolute: …}`."
        )
    return transform.from_percent(design.difference, network["mean"])


def _plot_sizes(
    trials: pd.DataFrame, components: dict[str, float], brief: NetworkBrief, costs: dict[str, float]
) -> pd.DataFrame:
    """Plan again with shorter and longer plots, if the trials' variograms tell of their errors."""
    known = trials.dropna(subset=["error_at_half", "error_variance"])
    rows = []
    for factor, ratios in zip(
        FACTORS, (known.error_at_half, 1.0, known.error_at_double), strict=True
    ):
        error = (ratios * known.error_variance).sum() / (known.error_variance.sum() or math.nan)
        own = components | {RESIDUAL: components[RESIDUAL] * error}
        dearer = replace(brief, per_plot=costs["per_plot"] + factor * costs["per_unit"])
        table = allocations(
            own, {name: np.full((1, 1), each) for name, each in own.items()}, dearer
        )
        rows.append(table[table.recommended].assign(length_factor=factor, relative_error=error))
    columns = [
        "length_factor",
        "relative_error",
        "sites",
        "years",
        "replications",
        "sed",
        "gain",
        "cost",
    ]
    return pd.concat(rows, ignore_index=True)[columns][: len(FACTORS) * bool(len(known))]
