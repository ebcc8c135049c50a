"""The best entries over several sites and years, and the plan for the next trials."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfield.shared.errors import Outcome, listed
from fairfield.shared.transforms import TRANSFORMS
from fairfield.shared.words import number, p_value, to_precision
from fairfield.storage.tables import Tables
from fairfield.trials.networks.second_stage import ENTRY

_NAMED = 3
_LEVEL = 0.05
# Another size of plot must gain or save this much.
_WORTH_A_CHANGE = 0.02


@dataclass(frozen=True)
class NetworkAnswer:
    """Which entries are best over the trials, and which trials to run next.

    ``str()`` is the report's headline.

    Attributes:
        ranking: The entries from the best BLUP to the worst; of the largest group, if some trials
            have no entry in common with the others.
        heritability: Cullis's, of the entries' means over these trials.
        sites, years, replications: Of the recommended plan. With only the trials' means, the
            replications are 1, which stands for as many as before.
        gain, sed, cost: What that plan gains by selection, its error of a difference, and its cost.
        status: ``ok``, or ``doubtful`` if the fit failed, or if a trial or a mean that may be wrong
            weighs much in the answer.
    """

    ranking: tuple[str, ...]
    heritability: float
    sites: int
    years: int
    replications: int
    gain: float
    sed: float
    cost: float
    status: str
    headline: str

    def __str__(self) -> str:
        return self.headline


def doubt_of(tables: Tables) -> str:
    return str(tables["network"].doubt.item())


def network_answer(tables: Tables) -> NetworkAnswer:
    best, doubt = recommended(tables), doubt_of(tables)
    told = [
        f"Do not rely on this yet. {doubt}" * bool(doubt),
        findings(tables),
        plan_in_words(tables),
    ]
    return NetworkAnswer(
        ranking=tuple(ranked(tables).query("group == 1").treatment),
        heritability=tables["network"].heritability.item(),
        sites=best.sites,
        years=best.years,
        replications=best.replications,
        gain=best.gain,
        sed=best.sed,
        cost=best.cost,
        status=str(Outcome.DOUBTFUL if doubt else Outcome.OK),
        headline=" ".join(filter(None, told)),
    )


def ranked(tables: Tables) -> pd.DataFrame:
    return tables["entry_means"].sort_values(["group", "rank"])


def recommended(tables: Tables) -> Any:
    return next(tables["allocations"].query("recommended").itertuples())


def _genetic(tables: Tables) -> Any:
    return tables["variance_components"].set_index("source").loc[ENTRY]


def findings(tables: Tables) -> str:
    entries, network, genetic = ranked(tables), tables["network"].iloc[0], _genetic(tables)
    trials, groups = tables["environments"].query("group == 1"), entries.group.max()
    every = len(tables["environments"])
    over = f"Over {len(trials):,}{f' of the {every:,}' * (every > len(trials))} trials"
    if groups > 1:
        over = f"The trials are {groups} groups, which cannot be compared. Over the first"
    if not genetic.variance:
        return (
            f"{over}, there is no variance among the entries to select on: they differ no more "
            "than their changes from trial to trial explain."
        )
    top, unit = entries.query("group == 1").head(_NAMED), network.value_unit
    error, transform = top.blup_standard_error.median(), TRANSFORMS[network["transform"]]
    values = (
        map(number, transform.back(top.blup))
        if transform.changes_values
        else (to_precision(v, error) for v in top.blup)
    )
    named = [f"{name} ({value})" for name, value in zip(top.treatment, values, strict=True)]
    doubt = (
        "transformed back"
        if transform.changes_values
        else f"each about ±{to_precision(error, error)}"
    )
    told = (
        f"{over}, the best BLUPs{f' in {unit}' * bool(unit)} are those of {listed(named)}, "
        f"{doubt}. The heritability is {network.heritability:.2f}."
    )
    unsure = f" The entries may not truly differ ({p_value(network.p)}), so this order is unsure."
    return told + unsure * bool(network.p > _LEVEL)


def allocation_in_words(row: Any, replicated: bool = True) -> str:
    sites = f"{row.sites} site{'s' * int(row.sites > 1)}"
    years = f" for {row.years} years" * int(row.years > 1)
    count = f"{row.replications} replication{'s' * int(row.replications > 1)}"
    return f"{sites}{years}, " + (f"with {count}" if replicated else "replicated as before")


def amount(value: float, network: pd.Series) -> str:
    """Word a difference in its unit and in percent, as far as each has a meaning."""
    transform, mean = TRANSFORMS[network["transform"]], network["mean"]
    absolute = f"{number(transform.to_absolute(value, mean), 2)} {network.value_unit}".strip()
    if network.signed:
        return absolute
    percent = f"{number(transform.to_percent(value, mean), 2)}%"
    return percent if transform.logarithmic else f"{absolute} ({percent})"


def plan_in_words(tables: Tables) -> str:
    best, plan, network = (
        recommended(tables),
        tables["network_plan"].iloc[0],
        tables["network"].iloc[0],
    )
    how, detects = (
        allocation_in_words(best, plan.replicated),
        amount(best.detectable_difference, network),
    )
    over = " Even that is over the budget." * bool(best.cost > plan.budget * (1 + 1e-9))
    if plan.difference >= best.detectable_difference:
        return f"To detect a difference of {amount(plan.difference, network)}, use {how}.{over}"
    if plan.difference > 0:
        return (
            "No plan within the limits detects a difference of "
            f"{amount(plan.difference, network)}. The nearest is {how}, which detects "
            f"{detects}.{over}"
        )
    budget = "the same cost" if math.isclose(plan.budget, plan.spent) else "your budget"
    if not best.gain:
        return f"For {budget}, the most precise plan is {how}, but no gain can be foretold.{over}"
    return (
        f"For {budget}, test {plan.entries:,} entries at {how}: keeping the best {plan.kept:,} "
        f"gains {amount(best.gain, network)}.{over}"
    )


def plot_size_in_words(tables: Tables) -> str:
    sizes, plan = tables["plot_sizes"].set_index("length_factor"), tables["network_plan"].iloc[0]
    if sizes.empty:
        return ""
    merit = (
        1 / sizes.cost if plan.difference > 0 else sizes.gain if sizes.gain.any() else 1 / sizes.sed
    )
    gain = merit.max() / merit[1.0] - 1
    if gain < _WORTH_A_CHANGE:
        return "By the trials' variograms, plots of half or twice the length would not pay."
    length = "half" if merit.idxmax() < 1 else "twice"
    return f"By the trials' variograms, plots of {length} the length would do {gain:.0%} better."
