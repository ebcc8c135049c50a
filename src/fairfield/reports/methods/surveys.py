"""The sentences on surveys: a plan, an estimate and a kriged map."""

from collections.abc import Iterator

from fairfield.reports.methods.context import Done, joined, percent
from fairfield.shared.words import number, size
from fairfield.surveys.exceedance import REALIZATIONS
from fairfield.surveys.kriged_map import MapSummary
from fairfield.surveys.planned_survey import SurveyPlan

_STATISTICS = {
    "max": "largest",
    "mean": "mean",
    "median": "median",
    "p90": "90th percentile of the",
}


def of_a_survey_plan(done: Done) -> Iterator[str]:
    purpose = done.tables.purpose
    if not (done.has("survey_plan") and purpose.survey):
        return
    plan = done.tables.survey_plan
    if purpose.kriges:
        yield f"A further {number(plan.samples)} samples were placed, each where it adds the most."
    elif purpose.plans_a_map:
        yield from _for_a_map(done, plan)
    elif purpose.can_have_a_variogram:
        yield from _for_a_mean(done, plan)
    else:
        yield (
            f"A pilot of {number(plan.samples)} samples was laid out in nested clusters, chosen to "
            "show the variogram at several scales."
        )


def _for_a_mean(done: Done, plan: SurveyPlan) -> Iterator[str]:
    if plan.strata > 0:
        basis = (
            f"{plan.strata:.0f} strata with {plan.allocation} allocation {done.cite('cochran1977')}"
        )
    elif done.tables.field.guessed_cv > 0:
        basis = f"simple random sampling {done.cite('cochran1977')}"
    elif plan.note:
        basis = f"the pilot's own variance {done.cite('cochran1977')}"
    else:
        basis = f"the mean semivariance within the area or its strata {done.cite('brus2022')}"
    yield f"The variance of the mean was computed from {basis}."
    if plan.pilot:
        yield "The pilot was small, so its variogram also drew on a prior from public censuses."
    if plan.allowance > 1:
        yield f"The variance was multiplied by {number(plan.allowance)} for the pilot's long tail."
    if plan.change > 0:
        change = (
            f"{number(plan.change_percent)}%" if plan.change_percent > 0 else number(plan.change)
        )
        yield (
            "The sample size was that at which a two-sided paired t-test detects a change of "
            f"{change} with a power of {percent(plan.target_power)} at α = "
            f"{1 - plan.confidence:g}, for a correlation of {plan.correlation:g} between the "
            "visits."
        )
    elif plan.target > 0:
        margin = (
            f"{number(plan.target_percent)}%" if plan.target_percent > 0 else number(plan.target)
        )
        scheme = f", under {plan.scheme} sampling" if plan.scheme else ""
        yield (
            f"The sample size was that for a margin of ±{margin} at {percent(plan.confidence)} "
            f"confidence by Student's t{scheme}."
        )


def _for_a_map(done: Done, plan: SurveyPlan) -> Iterator[str]:
    target = (
        f"{_STATISTICS.get(plan.statistic, 'largest')} kriging standard error to "
        f"{number(plan.target)}"
    )
    if plan.is_a_second_round:
        yield (
            "Samples were added one by one, each where it lowers the error most, to bring the "
            f"{target}."
        )
        return
    yield (
        f"The spacing of a grid was chosen to bring the {target}, by ordinary kriging from the "
        f"{done.settings.sampling.neighbours[0]} nearest nodes "
        f"{done.cite('warrick1987', 'brus2022')}."
    )
    if plan.close_pairs > 0:
        yield (
            f"Another {plan.close_pairs:,.0f} samples were placed close to nodes "
            f"{done.cite('lark2018')}."
        )


def of_an_estimate(done: Done) -> Iterator[str]:
    if not done.has("estimate_facts"):
        return
    facts, estimates = next(done.tables["estimate_facts"].itertuples()), done.tables["estimates"]
    if facts.depth > 0:
        yield f"Horizons were summed to a depth of {number(facts.depth)}."
    quantities = [own.replace("_", " ") for own in estimates.quantity.unique()]
    source = done.settings.source
    covariates = (
        f", with the covariates {joined(source.covariate_names)}"
        if source and source.covariate_names
        else ""
    )
    if facts.scheme == "unknown":
        yield "The sampling design was not known."
    elif "composite" in done.tables["observations"]:
        yield f"The cores were taken by {facts.scheme} sampling, and bulked."
    yield (
        f"The {joined(quantities)} came from the {joined(list(estimates.estimator.unique()))} "
        f"estimator{covariates} {done.cite('brus2022')}."
    )
    yield f"The {percent(facts.confidence)} limits are Student's t times the standard error."


def of_a_map(done: Done) -> Iterator[str]:
    tables = done.tables
    if not done.has("kriging_record"):
        return
    record, field = MapSummary.from_frame(tables["kriging_record"]), tables.field
    kind = "universal" if done.has("coefficients") else "ordinary"
    kind += " lognormal" * field.transform.logarithmic + " block" * (record.support != field.unit)
    cells = size(record.resolution, record.resolution, field.length_unit)
    where = (
        f"on cells of {cells}"
        if record.resolution > 0
        else f"at {len(tables['predictions']):,} given places"
    )
    means = (
        f", as means over {size(record.width, record.height, field.length_unit)},"
        if record.support.area
        else ""
    )
    near = (
        f"all {record.places:,}"
        if record.neighbours == record.places
        else f"the {record.neighbours:,} nearest"
    )
    yield (
        f"Values were predicted {where}{means} by {kind} kriging {done.cite('matheron1963')} from "
        f"{near} sampled places."
    )
    if done.has("coefficients"):
        yield (
            f"The terms of the mean were {joined(list(tables['coefficients'].term))}, and the "
            "standard errors allow for their estimation."
        )
    if record.censored:
        yield f"Of the values, {record.censored:,} were taken as censored."
    if record.places < record.samples:
        yield "Samples that share a place were averaged, each with a nugget of its own."
    if done.has("zone_means"):
        yield f"The means of {len(tables['zone_means']):,} zones were kriged over their polygons."
    yield (
        f"Leave-one-out cross-validation of {len(tables['cross_validation']):,} samples gave a "
        f"root mean square error of {number(record.rmse)}, and the {percent(record.confidence)} "
        f"limits held {record.coverage:.0%} of them."
    )
    if done.has("exceedance"):
        limits = joined([number(own, 6) for own in tables["exceedance"].threshold.unique()])
        scores = " normal scores" * record.own_distribution
        averaged = f", averaged over {record.variograms} plausible variograms" * (
            record.variograms > 1
        )
        yield (
            f"The probability of exceeding {limits} came from kriging{scores}{averaged}, and the "
            f"limits of the share above it from {REALIZATIONS} conditional simulations."
        )
