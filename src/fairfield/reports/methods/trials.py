"""The sentences on trials: a plan, old trials that were pooled, a harvest, and a network."""

from collections.abc import Iterator

from fairfield.plot_size.candidates import PlotStatus
from fairfield.reports.methods.context import Done, joined, percent
from fairfield.reports.trial_answer import amount
from fairfield.shared.words import counted, number, size
from fairfield.trials.analysis.models import ErrorModel
from fairfield.trials.analysis.result import TreatmentComparison, of_chosen_model
from fairfield.trials.designs import designs
from fairfield.trials.networks.analysis import NetworkAnalysis
from fairfield.trials.networks.planning import PlannedNetwork
from fairfield.trials.past.pooling import CurveBasis, PooledError

_OBJECTIVES = {
    "cheapest_trial": "the cheapest trial that meets the target",
    "direct_search": "the least cost for a set precision",
    "selection": "the gain from selection",
}
_OPTIMA = {
    "smith": ("Smith's cost law", "smith1938"),
    "anisotropic": ("its anisotropic form", "zhang1994"),
    "maximum_curvature": ("the modified maximum curvature", "meier1971"),
    "linear_plateau": ("a linear plateau", "paranaiba2009"),
    "quadratic_plateau": ("a quadratic plateau", ""),
    "paranaiba": ("the curvature of a model of the CV", "paranaiba2009"),
    "hatheway": ("the convenient plot size", "hatheway1961"),
}
_MODELS = {
    ErrorModel.INCOMPLETE_BLOCKS: "a mixed model with random incomplete blocks",
    ErrorModel.SPATIAL: "a spatial mixed model with an exponential variogram averaged over the plots",
}


def of_past_trials(done: Done) -> Iterator[str]:
    if "pooled_error" not in done.tables:
        return
    pooled, trials = PooledError.from_frame(done.tables["pooled_error"]), done.tables["past_trials"]
    used, field = trials[trials.used], done.tables.field
    error = "error standard deviation" if pooled.absolute else "coefficient of variation (CV)"
    basis = (
        "in complete blocks, from its analysis of variance"
        if pooled.entries_from
        else "over its whole field"
    )
    yield f"The data were {counted(len(used), 'earlier trial')} of {field.value_label}, with {used.plots.sum():,.0f} plots."
    if len(used) < len(trials):
        yield f"Of {len(trials):,} trials, {len(trials) - len(used):,} could not be used."
    yield f"Each trial gave its {error} {basis}."
    spread = (
        "that between the seasons of public uniformity trials"
        if pooled.public_spread
        else "that between the trials"
    )
    yield (
        f"Its logarithm in a new trial was taken to follow a t distribution on {number(pooled.df, 2)} "
        f"degrees of freedom about the trials' mean, with a standard deviation of "
        f"{number(pooled.deviation, 2)}, {spread}, widened for the error of that mean."
    )
    shrunk = (
        f"with the typical public uniformity trial as one more, which gave b = {pooled.b:.2f}"
        if pooled.b_trials
        else ""
    )
    if pooled.b_from == CurveBasis.PLACES:
        yield (
            f"The variograms of {counted(pooled.b_trials, 'trial')} were scaled to one error and "
            f"averaged, {shrunk} {done.cite('smith1938')}. The error of other plots and blocks was "
            f"derived from that mean {done.cite('zhang1990')}."
        )
    elif pooled.b_from == CurveBasis.BLOCKS:
        yield (
            f"The index of heterogeneity {done.cite('smith1938')} was estimated from the variance "
            f"components of {counted(pooled.b_trials, 'trial')} {done.cite('koch1951')} and averaged, {shrunk}."
        )
    else:
        yield "The trials did not allow the plot size to be judged."


def of_a_plan(done: Done) -> Iterator[str]:
    tables = done.tables
    if not (done.has("recommendation") and tables.purpose.lays_out_plots):
        return
    best = tables.recommendation
    asked, plot = best.asked, size(best.plot.units_x, best.plot.units_y)
    yield (
        f"A plot of {plot} {'old plots' if tables.purpose.pools else 'units'} was chosen for "
        f"{_OBJECTIVES[best.plot.method]}, at a cost of {number(asked.cost_per_plot)} a plot and "
        f"{number(asked.cost_per_unit)} a unit."
    )
    if best.design.layout:
        trial = f"{asked.treatments:,} treatments in {designs()[best.design.layout].label}"
        trial += ", analysed by a spatial model" * (best.design.analysis == "spatial")
        yield _for_a_selection(done, trial) if best.selects else _for_a_target(done, trial)
    if done.has("optimum_plots"):
        optima = tables["optimum_plots"]
        made = set(optima.method[optima.status != PlotStatus.NO_INDEX])
        named = [
            f"{name} {done.cite(key)}" if key else name
            for method, (name, key) in _OPTIMA.items()
            if method in made
        ]
        if named:
            yield f"For comparison, the optimum plot size was also sought by {joined(named)}."


def _for_a_target(done: Done, trial: str) -> str:
    best = done.tables.recommendation
    asked = best.asked
    test = (
        f"a power of {percent(asked.power)} in a two-sided t-test"
        if best.design.test == "t"
        else "significance in Tukey's test"
    )
    when = "another season" if asked.horizon == "next_season" else "a like season"
    basis = f"in {when}, calibrated on public uniformity trials"
    return (
        f"The trial was planned with {trial}. Its replications were computed for a difference of "
        f"{amount(best, asked)} and {test} at α = {asked.alpha:g}, with an assurance of {percent(asked.assurance)} "
        f"{'for a new trial' if done.tables.purpose.pools else basis}."
    )


def _for_a_selection(done: Done, trial: str) -> str:
    gain = done.tables.recommendation.selection
    return (
        f"The gain from keeping the best {gain.kept:,.0f} of {trial} was predicted by the breeder's "
        f"equation, with a genetic variance of {number(gain.genetic_variance)}."
    )


def of_a_harvest(done: Done) -> Iterator[str]:
    if "trial_models" not in done.tables:
        return
    result = TreatmentComparison.from_tables(done.tables)
    model, means = result.model, result.ranked
    trial = f"The trial had {len(means):,} treatments on {means.plots.sum():,} plots"
    if not model.is_tested:
        yield f"{trial}, and showed no error to test them against. Plain means are given."
        return
    yield f"{trial}, and was analysed as {model.design}."
    if covariates := list(result.anova.source[result.anova.kind == "covariate"]):
        yield f"The means were adjusted for {joined(covariates)}."
    if model.model == ErrorModel.BLOCKS:
        yield "The means came from the analysis of variance of that design."
    else:
        yield f"The means came from {_MODELS[ErrorModel(model.model)]}, fitted by restricted maximum likelihood (REML)."
    if len(terms := list(of_chosen_model(result.trial_variances).source)) > 1:
        yield f"Its random terms were {joined(terms)}, and its F tests were adjusted for their estimation {done.cite('kenward1997')}."
    yield f"Means were compared by Fisher's protected least significant difference at α = {model.alpha:g}."
    if result.best_check:
        yield "Comparisons with a check were adjusted by Holm's method."
    if model.heritability >= 0:
        yield f"The heritability is the generalized one {done.cite('cullis2006')}."
    if curve := result.curve:
        ratio = result.response.price_ratio.iloc[0]
        yield (
            f"Of {len(result.response)} curves fitted to the means of {curve.factor}, the "
            f"{curve.model.replace('_', ' ')} was chosen"
            + (f", and its optimum is for a price ratio of {number(ratio)}." if ratio >= 0 else ".")
        )


def of_a_network(done: Done) -> Iterator[str]:
    if "entry_means" not in done.tables:
        return
    result, plan = NetworkAnalysis.from_tables(done.tables), PlannedNetwork.from_tables(done.tables)
    trials, terms = result.environments.query("used"), plan.terms
    places = (
        f"{counted(trials.site.nunique(), 'site')} and {counted(trials.year.nunique(), 'year')}"
    )
    yield (
        f"The data were {result.summary.value_label} of {len(result.entry_means):,} entries in "
        f"{len(trials):,} trials ({places}), on {trials.plots.sum():,.0f} plots."
    )
    weights = (
        "weighted by their errors" if trials.error_variance.notna().any() else "with equal weights"
    )
    yield (
        f"They were analysed in two stages {done.cite('mohring2009')}: each trial by its own design, "
        f"and then the means, {weights}, in a mixed model with fixed trials and with random entries "
        "and interactions, fitted by restricted maximum likelihood (REML)."
    )
    yield f"Entries were ranked by their BLUPs, and the heritability is the generalized one {done.cite('cullis2006')}."
    if result.entry_means.slope.notna().any():
        yield f"Stability was measured by regression on the trials' effects {done.cite('finlay1963')}."
    aim = (
        f"the least cost to detect a difference of {number(terms.difference)}"
        if terms.difference > 0
        else f"the most gain from keeping {terms.kept:,} of {terms.entries:,} entries"
    )
    yield f"Sites, years and replications were allocated for {aim}, at a cost of {number(terms.per_trial)} a trial and {number(terms.per_plot)} a plot."
