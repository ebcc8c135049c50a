"""The result of a harvested trial, as numbers and in a breeder's words."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairfield.reports.response import response_in_words
from fairfield.shared.errors import Outcome, listed
from fairfield.shared.field import Field
from fairfield.shared.value_units import DAY_OF_THE_YEAR
from fairfield.shared.words import number, p_value, to_precision
from fairfield.stages.comparison import SECOND_OPINION
from fairfield.stages.rates import rates_in
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.doubts import DECISIVE
from fairfield.trials.analysis.effects import TREATMENTS
from fairfield.trials.analysis.models import ErrorModel

_NAMED = 5
_LATER_COLUMNS = {"trial_models": {"better": "higher", "design_doubt": ""}}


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
        heritability: Cullis's. None for a factorial, or for fewer than six entries.
        replications_saved: How many more the model ``blocks`` would need for the same ``sed``.
        status: ``ok``, or ``doubtful`` if a few plots decide it, the fit failed, or the design is
            not declared and another reading of it has another verdict.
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


def chosen(tables: Tables, name: str) -> pd.DataFrame:
    """Return the chosen model's rows of a table, with defaults for what old results lack."""
    if name not in tables:
        return pd.DataFrame()
    rows = tables[name][tables[name].chosen]
    return rows.assign(**{k: v for k, v in _LATER_COLUMNS.get(name, {}).items() if k not in rows})


def comparison_answer(tables: Tables) -> ComparisonAnswer:
    [model] = chosen(tables, "trial_models").itertuples()
    means, doubt = chosen(tables, "treatment_means").sort_values("rank"), doubt_of(tables)
    plain = tables["trial_models"].set_index("model").sed[ErrorModel.BLOCKS]
    headline, without = findings(tables), findings_without_slips(tables)
    if without:
        headline = f"With all the values: {headline} Without the suspects: {without}"
    return ComparisonAnswer(
        model=model.model,
        ranking=tuple(means.treatment),
        leaders=tuple(means.treatment[~means.below_top]),
        sed=model.sed,
        lsd=model.lsd,
        heritability=None if math.isnan(model.heritability) else model.heritability,
        replications_saved=float(model.replications * ((plain / model.sed) ** 2 - 1)),
        status=Outcome.DOUBTFUL if doubt else Outcome.OK,
        headline=f"Do not rely on this yet. {doubt} {headline}" if doubt else headline,
    )


def findings(tables: Tables) -> str:
    """Say which effects there are, which treatments did best, and which beat the check."""
    [model] = chosen(tables, "trial_models").itertuples()
    if math.isnan(model.sed) and (means := chosen(tables, "treatment_means"))["rank"].max() > 1:
        untested = "No entry is repeated, so nothing is tested. " * (not model.design_doubt)
        return untested + _plain_means(means.sort_values("rank"), tables.field)
    if math.isnan(model.sed):
        return (
            f"Every plot has the same {tables.field.value_label}, {number(model.trial_mean, 4)}"
            ", so there is nothing to compare. If that is not expected, check `columns.value`."
        )
    best = _response(tables, model.alpha) or _leaders(tables, model)
    return " ".join([_effects(tables, model.alpha), *best, *_against_checks(tables, model)])


def _plain_means(means: pd.DataFrame, field: Field) -> str:
    values, unit = means.raw_mean.to_numpy(), f" {field.value_unit}".rstrip()
    each = [
        f"{number(v, 4)}{unit} with {name}" for v, name in zip(values, means.treatment, strict=True)
    ]
    difference = f": a difference of {number(np.ptp(values))}{unit}" * (len(values) == 2)
    return f"The means are {listed(each)}{difference}."


def findings_without_slips(tables: Tables) -> str:
    """Say the same without the values that may be slips, if there are any."""
    if not len(tables.get("trial_models_without", ())):
        return ""
    own = {name: tables[f"{name}_without"] for name in SECOND_OPINION}
    return findings(Tables(own | {"field": tables["field"]}))


def doubt_of(tables: Tables) -> str:
    [model] = chosen(tables, "trial_models").itertuples()
    doubts = [
        "The fit did not converge." * (not model.converged),
        _slips(tables),
        model.design_doubt,
    ]
    return " ".join(filter(None, doubts))


def _slips(tables: Tables) -> str:
    plots = tables["trial_plots"]
    if "decisive" not in plots:
        # Earlier releases stored no verdict on a suspect plot.
        df = chosen(tables, "trial_models").residual_freedom.item()
        plots = plots.assign(decisive=plots.suspect & (plots.score**2 >= DECISIVE * df))
    slips = plots[plots.decisive]
    if len(slips) > 1 and not slips["value"].any():
        places = listed([f"{p.treatment} at {place_in_words(p)}" for _, p in slips.iterrows()], 10)
        return (
            f"{len(slips)} plots have 0, far below the other plots of their treatments: {places}. "
            "If they were lost, leave them empty or add `missing: [0]`."
        )
    if slips.empty:
        return ""
    worst = slips.loc[slips.score.abs().fillna(0).idxmax()]
    others = "are far higher" if pd.isna(worst.expected) else f"suggest {number(worst.expected)}"
    return (
        f"Check the plot of {worst.treatment} at {place_in_words(worst)}: it has "
        f"{number(worst['value'], 4)}, where the others {others}."
    )


def place_in_words(plot: pd.Series) -> str:
    if plot.plot_id:
        return plot.plot_id
    place = [f"row {plot.row:.0f}, col {plot.col:.0f}"] if pd.notna(plot.row) else []
    replicate = [f"replicate {plot.replicate}"] if plot.get("replicate") else []
    return " in ".join(place + replicate) or "its line of the table"


def _effects(tables: Tables, alpha: float) -> str:
    tests = chosen(tables, "trial_tests").set_index("term").p
    if list(tests.index) == [TREATMENTS]:
        verdict = "differ" if tests.item() < alpha else "show no clear difference"
        return f"The treatments {verdict} ({p_value(tests.item())})."
    named = pd.Series([f"{term} ({p_value(p)})" for term, p in tests.items()], tests.index)
    clear, unclear = list(named[tests < alpha]), list(named[~(tests < alpha)])
    parts = [f"There is an effect of {', '.join(clear)}."] * bool(clear)
    return " ".join(parts + [f"No clear effect: {listed(unclear, _NAMED)}."] * bool(unclear))


def rate_means(tables: Tables) -> pd.DataFrame:
    """Return the means of the factor that has a response, by `rate`."""
    factor, levels = tables["response"].factor.iloc[0], chosen(tables, "factor_means")
    own = levels[levels.factor == factor]
    own = (
        own
        if len(own)
        else chosen(tables, "treatment_means").rename(columns={"treatment": "level"})
    )
    return own.assign(rate=rates_in(list(own.level))).sort_values("rate")


def _response(tables: Tables, alpha: float) -> list[str]:
    if not len(response := tables.get("response", pd.DataFrame())):
        return []
    [model], factor, rates = (
        chosen(tables, "trial_models").itertuples(),
        response.factor.iloc[0],
        rate_means(tables).rate,
    )
    tried, priced = (rates.min(), rates.max()), response.price_ratio.notna().all()
    tests, trend = (
        chosen(tables, "trial_tests").set_index("term").p,
        response[response.chosen].response_p.item(),
    )
    pairs = (term.split(" × ") for term, p in tests.items() if p < alpha)
    others = list(dict.fromkeys(f for own in pairs if factor in own for f in own if f != factor))
    only_a_trend = bool(trend < alpha <= tests.get(factor, tests.iloc[0]))
    return [
        *_best_levels(tables, model, but=factor),
        *[f"A curve through the rates is significant, though ({p_value(trend)})."] * only_a_trend,
        *[f"The response differs with {listed(others)}: this is only for their average."]
        * bool(others),
        response_in_words(factor, response, tried, priced, alpha),
    ]


def _best_levels(tables: Tables, model: Any, but: str = "") -> list[str]:
    """Name the best level of each factor that has a significant effect."""
    tests, levels = (
        chosen(tables, "trial_tests").set_index("term").p,
        chosen(tables, "factor_means"),
    )
    return [
        f"Of {factor}, {_standing(own.level, own, own.lsd.iloc[0], model, tables.field)}"
        for factor, own in (levels.groupby("factor", sort=False) if "lsd" in levels else ())
        if factor != but and tests[factor] < model.alpha
    ]


def _leaders(tables: Tables, model: Any) -> list[str]:
    """Name the best treatment, or the best level of each factor if no two of them interact."""
    tests, means = chosen(tables, "trial_tests"), chosen(tables, "treatment_means")
    significant = (tests.p < model.alpha).sum()
    if significant and len(levels := _best_levels(tables, model)) == significant:
        return levels
    return [
        _standing(means.treatment, means, model.lsd if significant else None, model, tables.field)
    ]


def _standing(
    names: pd.Series, means: pd.DataFrame, lsd: float | None, model: Any, field: Field
) -> str:
    """Say how the best mean stands to the others. With no ``lsd``, no F test is significant."""
    means = means.assign(label=names).sort_values("rank")
    top, rest, words = means.iloc[0], means.iloc[1:], WORDS[model.better]
    mean = _mean_in_words(top.estimate, model.sed, field)
    opening = f"{top.label} has the {words.best} mean, {mean}"
    if lsd is None:
        return f"{opening}, but that may be chance."
    tied = rest[~rest.below_top]
    if tied.empty:
        others = "all the others" if len(rest) > 1 else rest.label.item()
        by = to_precision(abs(top.estimate - rest.estimate.iloc[0]), model.sed)
        standing = f"and is clearly {words.beyond} {others}" + f", by {by}" * (len(rest) == 1)
    elif len(tied) == len(rest):
        standing = f"but no other is significantly {words.worse}"
    else:
        verb = "are" if len(tied) > 1 else "is"
        standing = f"and {listed(list(tied.label), _NAMED)} {verb} not significantly {words.worse}"
    # Some pairs are compared less precisely than most, such as two entries with a missing plot.
    by_pair = ", and more for some pairs" * bool(((tied.estimate - top.estimate).abs() > lsd).any())
    least = f"LSD {to_precision(lsd, model.sed)} at {100 * model.alpha:g}%{by_pair}"
    return f"{opening}, {standing} ({least})."


def _mean_in_words(estimate: float, sed: float, field: Field) -> str:
    mean = to_precision(estimate, sed)
    if field.transform.changes_values:
        measured = f"{number(field.transform.back(estimate))} {field.value_unit}"
        return f"{measured.strip()} ({mean} on the scale of {field.transform.result}s)"
    return (
        f"day {mean} of the year"
        if field.value_unit == DAY_OF_THE_YEAR
        else f"{mean} {field.value_unit}".strip()
    )


def _against_checks(tables: Tables, model: Any) -> list[str]:
    """Name the entries that beat the best of the checks, by Holm-adjusted p-values."""
    checks = chosen(tables, "treatment_means").query("is_check").sort_values("rank").treatment
    if checks.empty or (rows := chosen(tables, "check_contrasts")).empty:
        return []
    rows = rows.assign(gain=-rows.estimate if model.better == "lower" else rows.estimate)
    rows = rows[(rows.check == checks.iloc[0]) & (rows.gain > 0) & (rows.p_holm < model.alpha)]
    better = listed(list(rows.sort_values("gain", ascending=False).treatment), _NAMED)
    which = f"the {'best check' if len(checks) > 1 else 'check'}, {checks.iloc[0]}"
    if not better:
        return [f"No entry beats {which} (Holm-adjusted p > {model.alpha:g})."]
    return [f"Clearly {WORDS[model.better].beyond} {which}: {better}."]
