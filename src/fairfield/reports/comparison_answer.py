"""The result of a harvested trial, as numbers and in a breeder's words."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.reports.response import percent, response_in_words
from fairfield.shared.errors import Outcome, listed
from fairfield.shared.field import Field
from fairfield.shared.transforms import ANGLE
from fairfield.shared.value_units import DAY_OF_THE_YEAR
from fairfield.shared.words import counted, number, p_value, to_precision
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.interactions import OF_TRIALS, OF_VISITS
from fairfield.trials.analysis.response import ResponseFit
from fairfield.trials.analysis.result import (
    ModelSummary,
    TreatmentComparison,
    of_chosen_model,
)
from fairfield.trials.terms import AMONG_CONTROLS, CONTROL, TREATMENTS

_NAMED, _FEW_DF = 5, 3


class Words(NamedTuple):
    best: str
    worse: str
    beyond: str


# By the direction that is better.
WORDS = {"higher": Words("highest", "lower", "above"), "lower": Words("lowest", "higher", "below")}


@dataclass(frozen=True)
class ComparisonAnswer:
    """Which treatments did best, and how sure that is. ``str()`` is the report's headline.

    Attributes:
        model: The one that was chosen: ``blocks``, ``incomplete_blocks`` or ``spatial``.
        ranking: The treatments, from the best mean to the worst.
        leaders: The first, and those that are not significantly worse.
        sed, lsd: The usual standard error of a difference, and the least significant one.
            They are on the scale of any transform, and for proportions on that of their angles.
        heritability: Cullis's. None for a factorial, or for fewer than six entries.
        replications_saved: How many more the model ``blocks`` would need for the same ``sed``.
        status: ``ok``, or ``doubtful`` if a few plots decide it, the fit failed, or another
            reading of the design or of the file's columns has another verdict or winner.
    """

    model: str
    ranking: tuple[str, ...]
    leaders: tuple[str, ...]
    sed: float
    lsd: float
    heritability: float | None
    replications_saved: float
    status: str
    headline: str

    def __str__(self) -> str:
        return self.headline


@dataclass(frozen=True)
class CombinedAnswer(ComparisonAnswer):
    """The answer of a network of factors or rates. It also has the fields of a `NetworkAnswer`.

    ``sites``, ``years`` and ``replications`` are those that the trials had. Nothing is selected, so
    ``gain`` and ``cost`` are NaN.
    """

    sites: int
    years: int
    replications: int
    gain: float = math.nan
    cost: float = math.nan


def combined_answer(tables: Tables) -> CombinedAnswer:
    plots, model = tables["observations"], TreatmentComparison.from_tables(tables).model
    sites, years = (plots[key].nunique() if key in plots else 1 for key in ("site", "year"))
    replications = round(model.replications / model.trials)
    own = vars(comparison_answer(tables))
    return CombinedAnswer(**own, sites=sites, years=years, replications=replications)


def comparison_answer(tables: Tables) -> ComparisonAnswer:
    result = TreatmentComparison.from_tables(tables)
    model, means, doubt = result.model, result.ranked, result.doubt
    headline = findings(result, tables.field)
    if without := result.without_slips:
        other = findings(without, tables.field)
        headline = f"With all the values: {headline} Without the suspects: {other}"
    return ComparisonAnswer(
        model=model.model,
        ranking=tuple(means.treatment),
        leaders=tuple(means.treatment[~means.below_top]),
        sed=model.sed,
        lsd=model.lsd,
        heritability=None if math.isnan(model.heritability) else model.heritability,
        replications_saved=result.replications_saved,
        status=Outcome.DOUBTFUL if doubt else Outcome.OK,
        headline=f"Do not rely on this yet. {doubt} {headline}" if doubt else headline,
    )


def findings(result: TreatmentComparison, field: Field) -> str:
    """Say which effects there are, which treatments did best, and which beat the check."""
    model = result.model
    if not model.is_tested and result.ranked["rank"].max() > 1:
        untested = "" if model.design_doubt else "No entry is repeated, so nothing is tested. "
        return untested + _plain_means(result.ranked, field)
    if not model.is_tested:
        return (
            f"Every plot has the same {field.value_label}, {number(model.trial_mean, 4)}, so there "
            "is nothing to compare. If that is not expected, check `columns.value`."
        )
    best = _response(result, result.curve, field) if result.curve else _leaders(result, field)
    told = [_effects(result), *best, *_against_checks(result), *_interactions(result)]
    return " ".join([*_basis(model), *told, *_weak_tests(result), *_contrasts(result, field)])


def _basis(model: ModelSummary) -> list[str]:
    """Say what is compared, where that is more than one harvest of one trial."""
    visits = f"the plots' {model.summary}s of {counted(model.visits, 'visit')}" * bool(model.visits)
    trials = f"over {model.trials} trials, taken as random" * (model.trials > 1)
    if not (visits or trials):
        return []
    return [
        f"This compares {', '.join(filter(None, [visits, trials]))}."
        if visits
        else f"The analysis is {trials}."
    ]


def _weak_tests(result: TreatmentComparison) -> list[str]:
    """Say where too few trials, or too few treatments in common, leave an effect unclear."""
    tests, model = result.tests_of(TREATMENTS), result.model
    weak = tests[(tests.error_freedom < _FEW_DF) & (tests.p >= model.alpha)]
    if model.trials == 1 or weak.empty:
        return []
    return [
        f"The trials give {listed(list(weak.term), _NAMED)} an error with under {_FEW_DF} degrees "
        "of freedom, so even a large effect may not show: see each trial's own page."
    ]


def _interactions(result: TreatmentComparison) -> list[str]:
    told = []
    for kind in (OF_TRIALS, OF_VISITS):
        if len(result.tests_of(kind)) and len(found := result.interactions_with(kind)):
            terms = listed([f"{term}, {p_value(p)}" for term, p in found.items()], _NAMED)
            told.append(f"The effects change between the {kind} ({terms}).")
    return told


def _contrasts(result: TreatmentComparison, field: Field) -> list[str]:
    each = [
        f"{row.name} is {to_precision(row.estimate, row.standard_error)} ({p_value(row.p)})"
        for row in result.contrasts.itertuples()
    ]
    return [f"Of the contrasts{_on_its_scale(field)}, {listed(each, _NAMED)}."] if each else []


def _on_its_scale(field: Field) -> str:
    return f" on the scale of {field.transform.result}s" * field.transform.changes_values


def _plain_means(means: pd.DataFrame, field: Field) -> str:
    values, unit = means.raw_mean.to_numpy(), f" {field.value_unit}".rstrip()
    each = [
        f"{number(v, 4)}{unit} with {name}" for v, name in zip(values, means.treatment, strict=True)
    ]
    difference = f": a difference of {number(np.ptp(values))}{unit}" if len(values) == 2 else ""
    return f"The means are {listed(each)}{difference}."


def _effects(result: TreatmentComparison) -> str:
    tests, significant = result.p_values, result.significant_terms
    if len(tests) == 1:
        verdict = "differ" if significant else "show no clear difference"
        return f"The treatments {verdict} ({p_value(tests.item())})."
    named = {term: f"{term} ({p_value(p)})" for term, p in tests.items()}
    named = {term: own for term, own in named.items() if term not in (CONTROL, AMONG_CONTROLS)}
    told = _controls(result) if CONTROL in tests else []
    if effects := [named.pop(term) for term in significant if term in named]:
        told.append(f"There is an effect of {', '.join(effects)}.")
    if named:
        told.append(f"No clear effect: {listed(list(named.values()), _NAMED)}.")
    return " ".join(told)


def _controls(result: TreatmentComparison) -> list[str]:
    """Give the added controls' means as measured, beside that of the factorial."""
    means, tests, alpha = result.ranked, result.p_values, result.model.alpha
    controls, rest = means[means.added_control], means[~means.added_control]
    each = listed([f"{number(row.raw_mean)} for {row.treatment}" for row in controls.itertuples()])
    told = [f"The mean is {each}, and {number(rest.raw_mean.mean())} for the other treatments."]
    subject = "mean of the controls" if AMONG_CONTROLS in tests else "control"
    verdict = "differs" if tests[CONTROL] < alpha else "shows no clear difference"
    told.append(f"The {subject} {verdict} from the rest ({p_value(tests[CONTROL])}).")
    if (p := tests.get(AMONG_CONTROLS, 1.0)) < alpha:
        told.append(f"The controls differ from one another ({p_value(p)}).")
    return told


def _response(result: TreatmentComparison, curve: ResponseFit, field: Field) -> list[str]:
    told, rates = (
        _best_levels(result, field, but=curve.factor),
        result.rate_means(curve.factor).rate,
    )
    if result.has_only_a_trend(curve):
        trend = p_value(curve.response_p)
        told.append(f"A curve through the rates is significant, though ({trend}).")
    if others := result.interacting_with(curve.factor):
        told.append(f"The response differs with {listed(others)}: this is only for their average.")
    tried, priced = (rates.min(), rates.max()), not math.isnan(curve.price_ratio)
    return [
        *told,
        response_in_words(curve.factor, result.response, tried, priced, result.model.alpha),
    ]


def _best_levels(result: TreatmentComparison, field: Field, but: str = "") -> list[str]:
    """Name the best level of each factor that has a significant effect."""
    levels = of_chosen_model(result.factor_means)
    return [
        f"Of {factor}, {_standing(own.level, own, own.lsd.max(), result.model, field)}"
        for factor, own in (levels.groupby("factor", sort=False) if "lsd" in levels else ())
        if factor != but and factor in result.significant_terms
    ]


def _leaders(result: TreatmentComparison, field: Field) -> list[str]:
    """Name the best treatment, or the best level of each factor if no two of them interact."""
    significant, means, model = result.significant_terms, result.ranked, result.model
    if significant and len(levels := _best_levels(result, field)) == len(significant):
        return levels
    return [_standing(means.treatment, means, model.lsd if significant else None, model, field)]


def _standing(
    names: pd.Series, means: pd.DataFrame, lsd: float | None, model: ModelSummary, field: Field
) -> str:
    """Say how the best mean stands to the others. With no ``lsd``, no F test is significant."""
    means = means.assign(label=names).sort_values("rank")
    means = means.assign(as_tested=means.get("as_tested", means.estimate))
    (top, *lower), rest, words = means.as_tested, means[1:], WORDS[model.better]
    opening = _of_the_best(means.iloc[0], model, field)
    if lsd is None:
        return f"{opening}, but that may be chance."
    tied = rest[~rest.below_top]
    if tied.empty:
        others = "all the others" if len(rest) > 1 else rest.label.item()
        by = to_precision(abs(top - lower[0]), model.sed)
        standing = f"and is clearly {words.beyond} {others}" + (
            f", by {by}{_on_its_scale(field)}" if len(rest) == 1 else ""
        )
    elif len(tied) == len(rest):
        standing = f"but no other is significantly {words.worse}"
    else:
        verb = "are" if len(tied) > 1 else "is"
        standing = f"and {listed(list(tied.label), _NAMED)} {verb} not significantly {words.worse}"
    # Some pairs are compared less precisely than most, such as two entries with a missing plot.
    by_pair = ", and more for some pairs" if ((tied.as_tested - top).abs() > lsd).any() else ""
    least = f"LSD {to_precision(lsd, model.sed)}{_on_its_scale(field)} at {100 * model.alpha:g}%"
    return f"{opening}, {standing} ({least}{by_pair})."


def _of_the_best(best: pd.Series, model: ModelSummary, field: Field) -> str:
    """Name the best mean. Under a transform it is ranked on that scale, but given as measured."""
    word, scale = WORDS[model.better].best, field.transform
    tested, unit = to_precision(best.as_tested, model.sed), f" {field.value_unit}".rstrip()
    if scale is ANGLE:
        share, lower, upper = (f"{own:.3f}" for own in best[["estimate", "lower", "upper"]])
        limits = f"{percent(model.alpha)} limits {lower} to {upper}"
        return f"{best.label} ranks {word}, with a proportion of {share} ({limits})"
    if not scale.changes_values:
        mean = f"day {tested} of the year" if unit == f" {DAY_OF_THE_YEAR}" else tested + unit
        of_what = "mean total" if model.summary == "total" else "mean"
        return f"{best.label} has the {word} {of_what}, {mean}"
    on_scale = tested + _on_its_scale(field)
    if scale.logarithmic:
        on_scale += f", which is a geometric mean of {number(scale.back(best.as_tested))}"
    # Some tables of earlier releases have no raw mean.
    if "raw_mean" not in best:
        return f"{best.label} ranks {word}, with {on_scale}"
    return f"{best.label} ranks {word}, with a mean of {number(best.raw_mean)}{unit} ({on_scale})"


def _against_checks(result: TreatmentComparison) -> list[str]:
    if (better := result.better_than_the_check) is None:
        return []
    model, several = result.model, result.ranked.is_check.sum() > 1
    which = f"the {'best check' if several else 'check'}, {result.best_check}"
    if not better:
        return [f"No entry beats {which} (Holm-adjusted p > {model.alpha:g})."]
    return [f"Clearly {WORDS[model.better].beyond} {which}: {listed(better, _NAMED)}."]
