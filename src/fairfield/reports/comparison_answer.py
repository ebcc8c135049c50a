"""The result of a harvested trial, as numbers and in a breeder's words."""

import math
from dataclasses import dataclass

import pandas as pd

from fairfield.reports.words import number, p_value, to_precision
from fairfield.shared.errors import Outcome, listed
from fairfield.stages.storage.tables import Tables
from fairfield.trials.analysis.effects import TREATMENTS
from fairfield.trials.analysis.models import ErrorModel

_NAMED = 5
# A suspect plot with this share of the error's squares decides too much.
_DECISIVE = 0.5


@dataclass(frozen=True)
class ComparisonAnswer:
    """Which treatments did best, and how sure that is. ``str()`` is the report's headline.

    Attributes:
        model: The one that was chosen: ``blocks``, ``incomplete_blocks`` or ``spatial``.
        ranking: The treatments, from the highest mean to the lowest.
        leaders: The first, and those that are not significantly below it.
        sed, lsd: The usual standard error of a difference, and the least significant one.
        heritability: Cullis's. None for a factorial, or for fewer than six entries.
        replications_saved: How many more the model ``blocks`` would need for the same ``sed``.
        status: ``ok``, or ``doubtful`` if a few plots decide it or the fit failed.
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
    return tables[name][tables[name].chosen]


def comparison_answer(tables: Tables) -> ComparisonAnswer:
    [model] = chosen(tables, "trial_models").itertuples()
    means, doubt = chosen(tables, "treatment_means").sort_values("rank"), doubt_of(tables)
    plain = tables["trial_models"].set_index("model").sed[ErrorModel.BLOCKS]
    sentences = [f"Do not rely on this yet. {doubt}" * bool(doubt), _effects(tables, model.alpha)]
    sentences += [_leaders(tables, means), *_against_checks(tables, model.alpha)]
    return ComparisonAnswer(
        model=model.model,
        ranking=tuple(means.treatment),
        leaders=tuple(means.treatment[~means.below_top]),
        sed=model.sed,
        lsd=model.lsd,
        heritability=None if math.isnan(model.heritability) else model.heritability,
        replications_saved=float(model.replications * ((plain / model.sed) ** 2 - 1)),
        status=Outcome.DOUBTFUL if doubt else Outcome.OK,
        headline=" ".join(filter(None, sentences)),
    )


def doubt_of(tables: Tables) -> str:
    if not chosen(tables, "trial_models").converged.item():
        return "The fit did not converge."
    plots = tables["trial_plots"]
    if not plots.suspect.any():
        return ""
    worst = plots.loc[plots.score.abs().idxmax()]
    if worst.score**2 < _DECISIVE * chosen(tables, "trial_models").residual_freedom.item():
        return ""
    return (
        f"Check the plot of {worst.treatment} at {place_in_words(worst)}: it has "
        f"{number(worst['value'], 4)}, where the others suggest {number(worst.expected)}."
    )


def place_in_words(plot: pd.Series) -> str:
    return plot.plot_id or f"row {plot.row}, col {plot.col}"


def _effects(tables: Tables, alpha: float) -> str:
    tests = chosen(tables, "trial_tests").set_index("term").p
    if list(tests.index) == [TREATMENTS]:
        verdict = "differ" if tests.item() < alpha else "show no clear difference"
        return f"The treatments {verdict} ({p_value(tests.item())})."
    named = pd.Series([f"{term} ({p_value(p)})" for term, p in tests.items()], tests.index)
    clear, unclear = list(named[tests < alpha]), list(named[~(tests < alpha)])
    parts = [f"There is an effect of {', '.join(clear)}."] * bool(clear)
    return " ".join(parts + [f"No clear effect: {listed(unclear, _NAMED)}."] * bool(unclear))


def _leaders(tables: Tables, means: pd.DataFrame) -> str:
    [model], field = chosen(tables, "trial_models").itertuples(), tables.field
    top, rest = means.iloc[0], means.iloc[1:]
    unit = "on the scale of logarithms" if field.transform == "log" else field.value_unit
    mean = f"{to_precision(top.estimate, model.sed)} {unit}".strip()
    tied = list(rest.treatment[~rest.below_top])
    if not tied:
        standing = "and is clearly above " + (
            "all the others" if len(rest) > 1 else rest.treatment.item()
        )
    elif len(tied) == len(rest):
        standing = "but no other is clearly below it"
    else:
        standing = (
            f"and {listed(tied, _NAMED)} {'are' if tied[1:] else 'is'} not significantly lower"
        )
    lsd = f"LSD {to_precision(model.lsd, model.sed)} at {100 * model.alpha:g}%"
    return f"{top.treatment} has the highest mean, {mean}, {standing} ({lsd})."


def _against_checks(tables: Tables, alpha: float) -> list[str]:
    """Against the best of the checks, with an allowance for the many comparisons."""
    checks = chosen(tables, "treatment_means").query("is_check").sort_values("rank").treatment
    if checks.empty:
        return []
    rows = chosen(tables, "check_contrasts")
    rows = rows[(rows.check == checks.iloc[0]) & (rows.estimate > 0) & (rows.p_holm < alpha)]
    above = listed(list(rows.sort_values("estimate", ascending=False).treatment), _NAMED)
    which = "best check" if len(checks) > 1 else "check"
    if not above:
        return [f"No entry beats the {which}, {checks.iloc[0]} (Holm-adjusted p > {alpha:g})."]
    return [f"Clearly above the {which}, {checks.iloc[0]}: {above}."]
