"""The sentences on trials: a plan, old trials that were pooled, a harvest, and a network."""

import math
from collections.abc import Iterator

import pandas as pd

from fairfield.plot_size.candidates import PlotStatus
from fairfield.reports.methods.context import Done, joined, percent
from fairfield.reports.trial_answer import amount
from fairfield.shared.transforms import ANGLE
from fairfield.shared.words import counted, number, size
from fairfield.trials.analysis.interactions import OF_VISITS
from fairfield.trials.analysis.models import ErrorModel
from fairfield.trials.analysis.result import TreatmentComparison, of_chosen_model
from fairfield.trials.brief import TrialStatus
from fairfield.trials.designs import designs
from fairfield.trials.networks.analysis import NetworkAnalysis
from fairfield.trials.networks.planning import PlannedNetwork
from fairfield.trials.past.curves import CurveBasis
from fairfield.trials.past.pooled_error import PooledError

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
    ErrorModel.SPATIAL: (
        "a spatial mixed model with an exponential variogram averaged over the plots"
    ),
}


def of_past_trials(done: Done) -> Iterator[str]:
    if "pooled_error" not in done.tables:
        return
    pooled, trials = done.tables.pooled_error, done.tables["past_trials"]
    used, source = trials[trials.used], done.settings.source
    kind = "trial" if pooled.entries_from else "uniformity trial"
    of = f" of {source.value_columns[0]}" if source and source.value_columns else ""
    yield (
        f"The data{of} came from {counted(len(used), f'earlier {kind}')}, with "
        f"{used.plots.sum():,.0f} plots."
    )
    if len(used) < len(trials):
        yield f"Another {len(trials) - len(used):,} could not be used."
    yield from _the_errors(done, pooled, used.design)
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
            f"components of {counted(pooled.b_trials, 'trial')} {done.cite('koch1951')} and "
            f"averaged, {shrunk}."
        )
    else:
        yield "The trials did not allow the plot size to be judged."


def _the_errors(done: Done, pooled: PooledError, followed: pd.Series) -> Iterator[str]:
    error, typical = "coefficient of variation (CV)", f"{number(pooled.cv)}%"
    if pooled.absolute:
        error, typical = "error standard deviation", number(math.sqrt(pooled.variance))
    elif done.tables.field.transform.logarithmic:
        error, typical = (
            "error standard deviation of the natural logarithms",
            number(math.sqrt(pooled.variance)),
        )
    basis = "over its whole field"
    if pooled.entries_from:
        analysed = joined(
            [f"{design} ({count:,})" for design, count in followed.value_counts().items()]
        )
        basis = f"for a plot in complete blocks, from its analysis of variance as {analysed}"
    yield f"The {error} of a trial was taken {basis}."
    origin = "the seasons of public uniformity trials" if pooled.public_spread else "the trials"
    yield (
        f"Its geometric mean was {typical}, and its logarithm had a standard deviation of "
        f"{number(pooled.deviation, 2)} between {origin}. A new trial was predicted from these by "
        f"a t distribution on {number(pooled.df, 2)} degrees of freedom."
    )


def of_a_plan(done: Done) -> Iterator[str]:
    tables = done.tables
    if not (done.has("recommendation") and tables.purpose.lays_out_plots):
        return
    best = tables.recommendation
    yield _the_plot(done)
    if best.design.layout:
        trial = f"{best.asked.treatments:,} treatments in {designs()[best.design.layout].label}"
        trial += " (for a spatial analysis)" * (best.design.analysis == "spatial")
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


def _the_plot(done: Done) -> str:
    tables, fixed = done.tables, done.settings.design.fixed_units
    best, pools = tables.recommendation, tables.purpose.pools
    plot = size(best.plot.units_x, best.plot.units_y) + (" earlier plots" if pools else " units")
    unjudged = pools and tables.pooled_error.b_from != CurveBasis.PLACES
    if unjudged and best.plot.units == 1:
        return "The earlier plot size was kept."
    if unjudged or (fixed.x and fixed.y):
        return f"The plot was fixed at {plot}."
    side = "".join(f", with its side along {axis} fixed," for axis in "xy" if getattr(fixed, axis))
    missed = best.plot.method == "cheapest_trial" and best.difference_of(
        best.planned
    ) > best.difference_of(best.asked)
    aim = (
        "the least detectable difference within the limits"
        if missed
        else _OBJECTIVES[best.plot.method]
    )
    return (
        f"A plot of {plot}{side} was chosen for {aim}, taking a fixed cost of "
        f"{number(best.asked.cost_per_plot)} per plot and {number(best.asked.cost_per_unit)} per "
        "unit."
    )


def _for_a_target(done: Done, trial: str) -> str:
    best = done.tables.recommendation
    asked, count = best.asked, counted(best.planned.replications, "replication")
    if best.plan_status == TrialStatus.OVER_LIMITS:
        return f"No trial of {trial} could be laid out within the limits."
    test = (
        f"a power of {percent(asked.power)} in a two-sided t-test"
        if best.design.test == "t"
        else "significance in Tukey's test"
    )
    when = "another season" if asked.horizon == "next_season" else "a like season"
    basis = (
        "for a new trial"
        if done.tables.purpose.pools
        else f"in {when} (calibrated on public uniformity trials)"
    )
    terms = (
        f"with {test} at α = {asked.alpha:g} and an assurance of {percent(asked.assurance)} {basis}"
    )
    target, detected = amount(best, asked), amount(best, best.planned)
    if asked.replications_fixed:
        return (
            f"A trial of {trial} was given {count}, which detect a difference of {detected} "
            f"{terms}."
        )
    if best.difference_of(best.planned) > best.difference_of(asked):
        return (
            f"A difference of {target} could not be detected within the limits. A trial of {trial} "
            f"with {count} detects {detected}, {terms}."
        )
    return (
        f"A trial of {trial} was planned with {count}, to detect a difference of {target} {terms}."
    )


def _for_a_selection(done: Done, trial: str) -> str:
    gain = done.tables.recommendation.selection
    return (
        f"The gain from keeping the best {gain.kept:,.0f} of {trial} was predicted by the "
        f"breeder's equation, with a genetic variance of {number(gain.genetic_variance)}."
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
    if model.trials > 1:
        yield (
            f"{model.trials} trials of {len(means):,} treatments on {means.plots.sum():,} plots "
            f"were analysed together, each as {model.design}. The interactions of the treatments "
            "with the trials were random, and were the errors of their effects."
        )
    else:
        yield f"{trial}, and was analysed as {model.design}."
    yield from _of_visits_and_counts(done, result)
    lines = done.tables["observations"]
    if "subsamples" in lines and lines.subsamples.max() > 1:
        yield "The subsamples of a plot were averaged."
    if (fewest := means.plots.min()) < (most := means.plots.max()):
        yield f"A treatment had from {fewest} to {most} plots with a value."
    if covariates := list(result.anova.source[result.anova.kind == "covariate"]):
        yield f"The means were adjusted for {joined(covariates)}."
    if model.model == ErrorModel.BLOCKS:
        yield "The means came from the analysis of variance of that design."
    else:
        yield (
            f"The means came from {_MODELS[ErrorModel(model.model)]}, fitted by restricted maximum "
            "likelihood (REML)."
        )
    if len(terms := list(of_chosen_model(result.trial_variances).source)) > 1:
        yield (
            f"Its random terms were {joined(terms)}, and its F tests were adjusted for their "
            f"estimation {done.cite('kenward1997')}."
        )
    yield (
        "Means were compared by Fisher's protected least significant difference at α = "
        f"{model.alpha:g}."
    )
    if len(result.contrasts):
        yield "Planned contrasts were tested with Satterthwaite's degrees of freedom."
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


def _of_visits_and_counts(done: Done, result: TreatmentComparison) -> Iterator[str]:
    model = result.model
    if model.visits:
        yield f"Treatments were compared on each plot's {model.summary} of {model.visits} visits."
    if len(result.tests_of(OF_VISITS)):
        yield (
            "Their interaction with the visits was tested within the plots, with degrees of "
            f"freedom corrected for unequal correlations {done.cite('greenhouse1959')}."
        )
    if model.scale is ANGLE:
        yield (
            "The proportions were tested as their angles (arcsin √p), weighted by their binomial "
            f"variance plus the overdispersion {done.cite('williams1982')}. Their limits were "
            "Wilson's, for the effective number of each."
        )


def of_a_network(done: Done) -> Iterator[str]:
    if "entry_means" not in done.tables or done.tables.purpose.combines:
        return
    result, plan = NetworkAnalysis.from_tables(done.tables), PlannedNetwork.from_tables(done.tables)
    trials, terms = result.environments.query("used"), plan.terms
    places = joined(
        [
            counted(trials[key].nunique(), key)
            for key in ("site", "year")
            if (trials[key] != "").any()
        ]
    )
    yield (
        f"The data were {result.summary.value_label} of {len(result.entry_means):,} entries in "
        f"{len(trials):,} trials ({places}), on {trials.plots.sum():,.0f} plots."
    )
    weights = (
        "weighted by their errors" if trials.error_variance.notna().any() else "with equal weights"
    )
    yield (
        f"They were analysed in two stages {done.cite('mohring2009')}: each trial by its own "
        f"design, and then the means, {weights}, in a mixed model with fixed trials and with "
        "random entries and interactions, fitted by restricted maximum likelihood (REML)."
    )
    yield (
        "Entries were ranked by their BLUPs, and the heritability is the generalized one "
        f"{done.cite('cullis2006')}."
    )
    if result.entry_means.slope.notna().any():
        yield (
            "Stability was measured by regression on the trials' effects "
            f"{done.cite('finlay1963')}."
        )
    aim = (
        f"the least cost to detect a difference of {number(terms.difference)}"
        if terms.difference > 0
        else f"the most gain from keeping {terms.kept:,} of {terms.entries:,} entries"
    )
    yield (
        f"Sites, years and replications were allocated for {aim}, at a cost of "
        f"{number(terms.per_trial)} a trial and {number(terms.per_plot)} a plot."
    )
