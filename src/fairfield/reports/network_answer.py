"""The best entries over several sites and years, and the plan for the next trials."""

import math
from dataclasses import dataclass

from fairfield.shared.errors import Outcome, listed
from fairfield.shared.words import counted, number, p_value, to_precision
from fairfield.storage.tables import Tables
from fairfield.trials.networks.analysis import NetworkAnalysis, NetworkSummary
from fairfield.trials.networks.planning import NetworkAllocation, PlannedNetwork
from fairfield.trials.networks.second_stage import ENTRY

_NAMED = 3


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


def network_answer(tables: Tables) -> NetworkAnswer:
    result, plan = NetworkAnalysis.from_tables(tables), PlannedNetwork.from_tables(tables)
    best, doubt = plan.best, result.doubt
    told = [
        f"Do not rely on this yet. {doubt}" if doubt else "",
        findings(result),
        plan_in_words(plan, result.summary),
    ]
    return NetworkAnswer(
        ranking=tuple(result.ranked.query("group == 1").treatment),
        heritability=result.summary.heritability,
        sites=best.sites,
        years=best.years,
        replications=best.replications,
        gain=best.gain,
        sed=best.sed,
        cost=best.cost,
        status=str(Outcome.DOUBTFUL if doubt else Outcome.OK),
        headline=" ".join(filter(None, told)),
    )


def findings(result: NetworkAnalysis) -> str:
    entries, network, every = result.ranked, result.summary, len(result.environments)
    trials, groups = result.environments.query("group == 1"), entries.group.max()
    over = f"Over {len(trials):,}{f' of the {every:,}' if every > len(trials) else ''} trials"
    if groups > 1:
        over = f"The trials are {groups} groups, which cannot be compared. Over the first"
    if not result.variances[ENTRY]:
        return (
            f"{over}, there is no variance among the entries to select on: they differ no more "
            "than their changes from trial to trial explain."
        )
    top, unit = entries.query("group == 1").head(_NAMED), network.value_unit
    error, transform = top.blup_standard_error.median(), network.transform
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
        f"{over}, the best BLUPs{f' in {unit}' if unit else ''} are those of {listed(named)}, "
        f"{doubt}. The heritability is {network.heritability:.2f}."
    )
    unsure = f" The entries may not truly differ ({p_value(network.p)}), so this order is unsure."
    return told + (unsure if network.entries_may_not_differ else "")


def allocation_in_words(row: NetworkAllocation, replicated: bool = True) -> str:
    sites, count = counted(row.sites, "site"), counted(row.replications, "replication")
    years = f" for {row.years} years" if row.years > 1 else ""
    return f"{sites}{years}, " + (f"with {count}" if replicated else "replicated as before")


def amount(value: float, network: NetworkSummary, is_a_gain: bool = False) -> str:
    """Word a difference in its unit and in percent, as far as each has a meaning.

    Under a transform a fall is smaller than a rise, so a gain is taken in the better direction.
    """
    transform, mean = network.transform, network.mean
    sign = -1 if network.better == "lower" and is_a_gain else 1
    size = sign * transform.to_absolute(sign * value, mean)
    absolute = f"{number(size, 2)} {network.value_unit}".strip()
    if network.signed:
        return absolute
    percent = f"{number(sign * transform.to_percent(sign * value, mean), 2)}%"
    return percent if transform.logarithmic else f"{absolute} ({percent})"


def plan_in_words(planned: PlannedNetwork, network: NetworkSummary) -> str:
    best, plan = planned.best, planned.terms
    how, detects = (
        allocation_in_words(best, plan.replicated),
        amount(best.detectable_difference, network),
    )
    over = " Even that is over the budget." if planned.is_over_budget else ""
    if planned.detects_the_difference:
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
        f"gains {amount(best.gain, network, is_a_gain=True)}.{over}"
    )


def plot_size_in_words(planned: PlannedNetwork) -> str:
    if planned.plot_sizes.empty:
        return ""
    if planned.better_plot is None:
        return "By the trials' variograms, plots of half or twice the length would not pay."
    factor, gain = planned.better_plot
    length = "half" if factor < 1 else "twice"
    return f"By the trials' variograms, plots of {length} the length would do {gain:.0%} better."
