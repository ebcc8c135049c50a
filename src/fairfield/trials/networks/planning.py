"""Plan the next trials: their sites, years and replications, and a field book for each site."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.shared.errors import InputError
from fairfield.shared.results import Result, Row
from fairfield.shared.seeds import generator
from fairfield.trials.networks.allocation import NetworkBrief, allocations, drawn_components
from fairfield.trials.networks.analysis import NetworkAnalysis, NetworkSummary
from fairfield.trials.networks.plot_sizes import FACTORS
from fairfield.trials.networks.second_stage import RESIDUAL

_TYPES = {"plot_id": "str", "site": "str", "year": "str"} | dict.fromkeys(
    ("plot", "block", "row", "column"), "int64"
)
_TYPES |= dict.fromkeys(("treatment", "role"), "str")
# The most plots in one row of a block.
_ABREAST = 20
# A trial is assumed to cost as much as this many plots, besides its own.
_PLOTS_A_TRIAL = 50
# Another size of plot must gain or save this much.
_WORTH_A_CHANGE = 0.02
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS, _MOST_YEARS, _FEWEST_SITES = 2, 6, 3, 12


@dataclass(frozen=True)
class NetworkRequest:
    """What the user asks of the next trials. What is None follows from the trials so far.

    Attributes:
        per_plot, per_unit, per_trial: The costs of a plot, of its length and of a trial besides.
        assumed: The costs that were not given, in words.
        difference: To detect: in percent of the mean, or if ``absolute`` in the unit of the values.
            Without one, the plan is that with the most gain from keeping the best ``keep`` percent.
        books_in: The series that has the field books, if this one is a later trait.
    """

    per_plot: float
    per_unit: float
    per_trial: float | None = None
    assumed: str = ""
    entries: Sequence[str] | None = None
    checks: Sequence[str] = ()
    keep: float = 10
    difference: float | None = None
    absolute: bool = False
    replications: float | None = None
    max_replications: int | None = None
    max_sites: int | None = None
    max_years: int | None = None
    max_cost: float | None = None
    alpha: float = 0.05
    power: float = 0.8
    assurance: float = 0.8
    books_in: str = ""


@dataclass(frozen=True)
class NetworkTerms(Row):
    """What the plan was made under. The trials so far have ``spent`` so much."""

    objective: str
    entries: int
    kept: int
    budget: float
    spent: float
    per_trial: float
    per_plot: float
    difference: float
    assurance: float
    assumed: str
    replicated: bool
    books_in: str


@dataclass(frozen=True)
class NetworkAllocation(Row):
    """Some sites, years and replications, and what they would give: a row of `allocations`."""

    sites: int
    years: int
    replications: int
    sed: float
    heritability: float
    gain: float
    cost: float
    gain_lower: float
    gain_upper: float
    detectable_difference: float
    recommended: bool


@dataclass(frozen=True)
class PlannedNetwork(Result):
    """The next trials: every allocation, the best with plots of other sizes, and the books."""

    STORED_AS: ClassVar = {"terms": "network_plan"}

    allocations: pd.DataFrame
    terms: NetworkTerms
    plot_sizes: pd.DataFrame
    site_books: pd.DataFrame

    @cached_property
    def best(self) -> NetworkAllocation:
        return NetworkAllocation.from_frame(self.allocations[self.allocations.recommended])

    @property
    def detects_the_difference(self) -> bool:
        return self.terms.difference >= self.best.detectable_difference

    @property
    def is_over_budget(self) -> bool:
        return self.best.cost > self.terms.budget * (1 + 1e-9)

    @property
    def better_plot(self) -> tuple[float, float] | None:
        """The factor on a plot's length that would pay, and the share by which it does better."""
        sizes = self.plot_sizes.set_index("length_factor")
        if self.terms.difference > 0:
            merit = 1 / sizes.cost
        else:
            merit = sizes.gain if sizes.gain.any() else 1 / sizes.sed
        gain = merit.max() / merit[1.0] - 1
        return None if gain < _WORTH_A_CHANGE else (merit.idxmax(), gain)


def plan_network(network: NetworkAnalysis, asked: NetworkRequest, seed: int) -> PlannedNetwork:
    """Plan the next trials from the variance components of those so far."""
    trials, components = network.environments.query("used"), network.variances
    entries, checks = _entries(network, trials, asked)
    only_means = math.isnan(components[RESIDUAL])
    brief = _brief(asked, trials, network.summary, len(entries), only_means)
    estimated = network.variance_components.set_index("source")
    covariance = np.array(json.loads(network.summary.covariance))
    drawn = drawn_components(estimated, covariance, generator(seed, "components"))
    table = allocations(components, drawn, brief)
    best = NetworkAllocation.from_frame(table[table.recommended])
    terms = NetworkTerms(
        objective="cheapest_trial" if brief.difference else "selection",
        entries=brief.entries,
        kept=brief.kept,
        budget=brief.budget,
        spent=_spent(trials, brief),
        per_trial=brief.per_trial,
        per_plot=brief.per_plot,
        difference=brief.difference or math.nan,
        assurance=brief.assurance,
        assumed=asked.assumed,
        replicated=bool(asked.replications or not only_means),
        books_in=asked.books_in,
    )
    sites = list(trials.site[::-1].drop_duplicates()[: best.sites][::-1].replace("", "site"))
    sites += [f"new site {number + 1}" for number in range(best.sites - len(sites))]
    last = trials.year.iloc[-1]
    years = [str((int(last) if last.isdecimal() else 0) + k + 1) for k in range(best.years)]
    wanted = terms.replicated and not asked.books_in
    places = [(site, year) for year in years for site in sites] if wanted else []
    mean = f"{network.summary.mean:.6g}"
    books = site_books(places, entries, checks, best.replications, seed, mean)
    return PlannedNetwork(table, terms, _plot_sizes(trials, components, brief, asked), books)


def _entries(
    network: NetworkAnalysis, trials: pd.DataFrame, asked: NetworkRequest
) -> tuple[list[str], list[str]]:
    """Return the next trials' entries, by default those of the last year; and the checks."""
    means, cells = network.entry_means, network.environment_means
    checks = list(asked.checks or means.treatment[means.is_check])
    if asked.entries is not None:
        return list(asked.entries), checks
    latest = trials.environment[trials.year == trials.year.iloc[-1]]
    sown = cells.treatment[cells.environment.isin(latest)]
    return list(means.treatment[means.treatment.isin(sown)]), checks


def _spent(trials: pd.DataFrame, brief: NetworkBrief) -> float:
    return float(len(trials) * brief.per_trial + trials.plots.sum() * brief.per_plot)


def _brief(
    asked: NetworkRequest,
    trials: pd.DataFrame,
    network: NetworkSummary,
    entries: int,
    only_means: bool,
) -> NetworkBrief:
    """Offer more sites only if there were several, and more years likewise."""
    per_plot = asked.per_plot + asked.per_unit
    sites, years = trials.site.nunique(), trials.year.nunique()
    most_sites = asked.max_sites or max(2 * sites, _FEWEST_SITES)
    most_years = asked.max_years or min(years, _MOST_YEARS)
    ranges = (
        range(1, most_sites + 1 if sites > 1 else 2),
        range(1, most_years + 1 if years > 1 else 2),
    )
    if len(ranges[0]) * len(ranges[1]) < 2:
        raise InputError(
            "`design.max_sites` and `max_years` allow only one trial. Raise one of them."
        )
    most = asked.max_replications or _MOST_REPLICATIONS
    replications = (
        [int(asked.replications or 1)]
        if asked.replications or only_means
        else range(_FEWEST_REPLICATIONS, most + 1)
    )
    brief = NetworkBrief(
        entries,
        min(max(round(asked.keep * entries / 100), 1), entries - 1),
        *ranges,
        replications,
        per_trial=_PLOTS_A_TRIAL * per_plot if asked.per_trial is None else asked.per_trial,
        per_plot=per_plot,
        budget=asked.max_cost or math.inf,
        difference=_difference(asked, network),
        alpha=asked.alpha,
        power=asked.power,
        assurance=asked.assurance,
    )
    return (
        brief
        if asked.max_cost or asked.difference
        else replace(brief, budget=_spent(trials, brief))
    )


def _difference(asked: NetworkRequest, network: NetworkSummary) -> float | None:
    """Return the difference to detect, on the scale of the analysis."""
    if asked.difference is None:
        return None
    if asked.absolute:
        return network.transform.from_absolute(asked.difference, network.mean)
    if network.signed:
        raise InputError(
            "a percent of the mean has no meaning for these values. Give "
            "`design.difference: {absolute: …}`."
        )
    return network.transform.from_percent(asked.difference, network.mean)


def _plot_sizes(
    trials: pd.DataFrame, components: dict[str, float], brief: NetworkBrief, asked: NetworkRequest
) -> pd.DataFrame:
    """Plan again with shorter and longer plots, if the trials' variograms tell of their errors."""
    known = trials.dropna(subset=["error_at_half", "error_variance"])
    rows = []
    for factor, ratios in zip(
        FACTORS, (known.error_at_half, 1.0, known.error_at_double), strict=True
    ):
        error = (ratios * known.error_variance).sum() / (known.error_variance.sum() or math.nan)
        own = components | {RESIDUAL: components[RESIDUAL] * error}
        dearer = replace(brief, per_plot=asked.per_plot + factor * asked.per_unit)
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
    return pd.concat(rows, ignore_index=True)[columns][: len(FACTORS) if len(known) else 0]


def site_books(
    trials: Sequence[tuple[str, str]],
    entries: Sequence[str],
    checks: Sequence[str],
    replications: int,
    seed: int,
    *words: object,
) -> pd.DataFrame:
    """Randomize each site and year by its place in the list, so that a name can be corrected.

    ``words`` tell this series of trials from another with the same seed.
    """
    count, books = len(entries), [pd.DataFrame(columns=list(_TYPES))]
    rows = -(-count // _ABREAST)
    block, place = np.divmod(np.arange(replications * count), count)
    row, column = np.divmod(place, -(-count // rows))
    plot = (block + 1) * 10 ** max(len(str(count)), 2) + place + 1
    for number, (site, year) in enumerate(trials):
        draws = generator(seed, "site book", number, count, replications, *words)
        order = draws.permuted(np.tile(np.arange(count), (replications, 1)), axis=1).ravel()
        names, code = np.array(entries, object)[order], draws.integers(16**6)
        places = {
            "plot": plot,
            "block": block + 1,
            "row": block * rows + row + 1,
            "column": column + 1,
        }
        book = pd.DataFrame(
            {"plot_id": [f"T{code:06X}_{k}" for k in plot], "site": site, "year": year, **places}
        )
        books.append(
            book.assign(treatment=names, role=np.where(np.isin(names, checks), "check", "entry"))
        )
    return pd.concat([each.astype(_TYPES) for each in books], ignore_index=True)
