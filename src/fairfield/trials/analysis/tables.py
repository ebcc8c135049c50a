"""The tables of a comparison. Every model has its rows, and the chosen one is marked."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairfield.shared.arrays import Floats
from fairfield.shared.transforms import ANGLE
from fairfield.trials.analysis import effects
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.heritability import Genetics, heritability_and_blups
from fairfield.trials.analysis.inference import FTest
from fairfield.trials.analysis.letters import MAX_LETTERED, Comparisons
from fairfield.trials.analysis.models import ErrorModel, FittedModel
from fairfield.trials.analysis.proportions import as_proportions
from fairfield.trials.analysis.residuals import residuals_of
from fairfield.trials.groupings import is_constant
from fairfield.trials.terms import TREATMENTS, Term, level_weights

_ESTIMATE = dict.fromkeys(("estimate", "standard_error", "freedom", "lower", "upper"), "float64")
_LETTERS = {"rank": "int64", "letters": "str", "tukey_letters": "str"}
_FACTOR_MEANS = {"factor": "str", "level": "str"} | _ESTIMATE | _LETTERS
_FACTOR_MEANS |= {"below_top": "bool", "lsd_to_top": "float64", "lsd": "float64"}
_FACTOR_MEANS |= {"as_tested": "float64"}
_TWO_WAY = dict.fromkeys(("factor", "level", "within_factor", "within_level"), "str")
_TWO_WAY |= _ESTIMATE | {"letters": "str", "lsd": "float64", "as_tested": "float64"}
_CONTRASTS = (
    {"check": "str", "treatment": "str"} | _ESTIMATE | {"p": "float64", "p_holm": "float64"}
)
_MAY_BE_EMPTY = {
    "factor_means": _FACTOR_MEANS,
    "two_way_means": _TWO_WAY,
    "check_contrasts": _CONTRASTS,
    "trial_tests": {"term": "str", "statistic": "float64", "freedom": "int64"}
    | dict.fromkeys(("error_freedom", "p"), "float64")
    | {"kind": "str", "epsilon": "float64"},
    "trial_differences": {"between": "str"} | dict.fromkeys(("sed", "freedom", "lsd"), "float64"),
    "trial_variances": {"source": "str"}
    | dict.fromkeys(("variance", "length_x", "length_y"), "float64"),
}
# The columns that describe a treatment on the scale that was measured.
DESCRIPTIVE = ("raw_mean", "back_transformed", "percent_of_check")


def model_tables(
    fitted: FittedModel, chosen: ErrorModel, alpha: float, interactions: Sequence[dict] = ()
) -> dict[str, pd.DataFrame]:
    """Tabulate one model. The tests of the ``interactions`` with visits or trials are shared."""
    genetics = heritability_and_blups(fitted)
    differences = dict(effects.least_significant_differences(fitted, alpha))
    tests = list(effects.anova_f_tests(fitted))
    significant = [term for term, test in tests if test.p < alpha]
    rows = [anova_row(term.name, test) for term, test in tests]
    tables = {
        "treatment_means": _means(fitted, genetics, alpha, bool(significant)),
        "factor_means": _joined(_factor_means(fitted, alpha, significant), _FACTOR_MEANS),
        "two_way_means": _joined(_two_way_means(fitted, alpha, significant), _TWO_WAY),
        "check_contrasts": _joined(_check_contrasts(fitted, alpha), _CONTRASTS),
        "trial_tests": pd.DataFrame([*rows, *interactions]),
        "trial_differences": pd.DataFrame(
            [{"between": name, **_lsd_columns(each)} for name, each in differences.items()]
        ),
        "trial_variances": _variances(fitted),
        "trial_models": _summary(fitted, genetics, differences[TREATMENTS]),
    }
    return _marked(tables, fitted.model, fitted.model == chosen)


def untested_tables(harvest: Harvest) -> dict[str, pd.DataFrame]:
    """Return the plain means of a trial that has no tests: it is constant, or not replicated."""
    count, nothing = len(harvest.treatment), math.nan
    plain = pd.Series(harvest.values).groupby(harvest.treatment.codes).mean()
    plain = plain if np.ptp(harvest.values) else plain * 0 + harvest.values[0]
    means = pd.DataFrame(dict.fromkeys(_ESTIMATE, nothing), range(count)).assign(
        estimate=plain if harvest.totals is None else ANGLE.back(plain),
        as_tested=plain,
        rank=plain.rank(method="min", ascending=harvest.lower_is_better).astype(int),
        below_top=False,
        shrunken=nothing,
        plots=harvest.plots_of_each,
        is_check=np.isin(np.arange(count), harvest.checks),
        lsd_to_top=nothing,
        letters="",
        tukey_letters="",
        added_control=np.isin(np.arange(count), harvest.structure.controls),
    )
    means.insert(0, "treatment", harvest.treatment.names)
    summary = dict.fromkeys(("sed", "freedom", "lsd", "heritability", "genetic_variance"), nothing)
    summary |= {"residual_freedom": harvest.contrasts.residual_df, "log_likelihood": nothing}
    tables = {name: _joined(iter(()), types) for name, types in _MAY_BE_EMPTY.items()}
    tables |= {
        "treatment_means": means,
        "trial_models": pd.DataFrame([summary | {"converged": True}]),
    }
    plots = _lines(harvest).assign(field=0.0, residual=0.0, expected=harvest.values, score=nothing)
    plots = plots.assign(suspect=False, outlier_p=nothing, decisive=False)
    return _marked(tables, ErrorModel.BLOCKS, True) | {"trial_plots": plots}


def _marked(
    tables: dict[str, pd.DataFrame], model: ErrorModel, chosen: bool
) -> dict[str, pd.DataFrame]:
    for table in tables.values():
        table.insert(0, "model", pd.Series(str(model), table.index, "str"))
        table["chosen"] = chosen
    return tables


def plot_table(fitted: FittedModel) -> pd.DataFrame:
    return _lines(fitted.harvest).assign(**residuals_of(fitted)._asdict())


def _lines(harvest: Harvest) -> pd.DataFrame:
    treatment = np.array(harvest.treatment.names, object)[harvest.treatment.codes]
    given = {
        "row": math.nan if harvest.row is None else harvest.row,
        "col": math.nan if harvest.col is None else harvest.col,
        "replicate": np.array(harvest.replicate.names, object)[harvest.replicate.codes],
        "treatment": treatment,
        "value": harvest.values,
    }
    return pd.DataFrame(given)


def anova_row(term: str, test: FTest, kind: str = TREATMENTS, epsilon: float = 1.0) -> dict:
    """Return a row of `trial_tests`."""
    return {
        "term": term,
        "statistic": test.statistic,
        "freedom": test.numerator_df,
        "error_freedom": test.denominator_df,
        "p": test.p,
        "kind": kind,
        "epsilon": epsilon,
    }


def _lsd_columns(difference: effects.Difference) -> dict[str, float]:
    return {"sed": difference.sed, "freedom": difference.df, "lsd": difference.lsd}


def _with_confidence_limits(
    estimate: Floats, error: Floats, df: Floats, alpha: float
) -> pd.DataFrame:
    half_width = error * stdtrit(df, 1 - alpha / 2)
    columns = (estimate, error, df, estimate - half_width, estimate + half_width)
    return pd.DataFrame(dict(zip(_ESTIMATE, columns, strict=True)))


def adjusted_means(fitted: FittedModel, weights: Floats | None, alpha: float) -> pd.DataFrame:
    """Tabulate the BLUEs with their limits: on the scale of the tests, or else as proportions."""
    table = _with_confidence_limits(*fitted.adjusted_means(weights), alpha)
    table["as_tested"] = table.estimate
    if fitted.harvest.totals is None:
        return table
    return as_proportions(table, fitted.harvest, weights, alpha)


def _means(
    fitted: FittedModel, genetics: Genetics | None, alpha: float, differ: bool
) -> pd.DataFrame:
    """Tabulate the BLUEs and the BLUPs of the treatments.

    ``below_top`` is Fisher's protected LSD: it is false for all unless an F test says that some
    ``differ``.
    """
    harvest, table = fitted.harvest, adjusted_means(fitted, None, alpha)
    table.insert(0, "treatment", harvest.treatment.names)
    pairs = Comparisons(fitted, alpha)
    lsds, worse = pairs.against_the_best()
    table = table.assign(
        rank=pairs.rank,
        below_top=differ & worse,
        shrunken=genetics.blups if genetics else math.nan,
        plots=harvest.plots_of_each,
        is_check=table.index.isin(harvest.checks),
        lsd_to_top=lsds,
        letters=pairs.lsd_letters(differ),
        tukey_letters=pairs.tukey_letters(),
        added_control=table.index.isin(harvest.structure.controls),
    )
    for factor in harvest.factors:
        taken = factor.header in (*table, "model", "chosen", *DESCRIPTIVE)
        column = f"{factor.header}_level" if taken else factor.header
        table[column] = np.array(factor.names, object)[factor.codes]
    return table


def _factor_means(
    fitted: FittedModel, alpha: float, significant: list[Term]
) -> Iterator[pd.DataFrame]:
    """Yield each factor's marginal means. Nested levels also differ if their groups do."""
    for factor in fitted.harvest.structure.factors:
        weights, inside = level_weights(factor), factor.codes >= 0
        pairs = Comparisons(fitted, alpha, weights)
        differ = any(
            is_constant(term.classes[inside], factor.codes[inside]) and np.ptp(term.classes[inside])
            for term in significant
            if term.name != TREATMENTS
        )
        lsds, worse = pairs.against_the_best()
        yield adjusted_means(fitted, weights, alpha).assign(
            factor=factor.header,
            level=factor.names,
            rank=pairs.rank,
            below_top=differ & worse,
            lsd_to_top=lsds,
            lsd=pairs.lsd,
            letters=pairs.lsd_letters(differ),
            tukey_letters=pairs.tukey_letters(),
        )


def _two_way_means(
    fitted: FittedModel, alpha: float, significant: list[Term]
) -> Iterator[pd.DataFrame]:
    """Yield the means of each factor at each level of each other, compared at that level."""
    structure, shown = fitted.harvest.structure, [set(term.factors) for term in significant]
    for factor, within in permutations(structure.factors if structure.is_complete else (), 2):
        differ = {factor.header} in shown or {factor.header, within.header} in shown
        for code, name in enumerate(within.names if len(within) <= MAX_LETTERED else ()):
            weights = level_weights(factor) * (within.codes == code) * len(within)
            pairs = Comparisons(fitted, alpha, weights)
            yield adjusted_means(fitted, weights, alpha).assign(
                factor=factor.header,
                level=factor.names,
                within_factor=within.header,
                within_level=name,
                letters=pairs.lsd_letters(differ),
                lsd=pairs.lsd,
            )


def _check_contrasts(fitted: FittedModel, alpha: float) -> Iterator[pd.DataFrame]:
    names = fitted.harvest.treatment.names
    for check in fitted.harvest.checks:
        found = effects.contrasts_against(fitted, check)
        table = _with_confidence_limits(found.difference, found.standard_error, found.df, alpha)
        table = table.assign(check=names[check], treatment=names, p=found.p).drop(index=check)
        yield table.assign(p_holm=effects.holm_adjusted(table.p.to_numpy()))


def _joined(parts: Iterator[pd.DataFrame], types: dict[str, str]) -> pd.DataFrame:
    tables = list(parts) or [pd.DataFrame(columns=list(types))]
    return pd.concat(tables, ignore_index=True)[list(types)].astype(types)


def _variances(fitted: FittedModel) -> pd.DataFrame:
    fit, covariance = fitted.fit, fitted.fit.covariance
    names = [term.name for term in covariance.terms] + (
        ["smooth field"] if covariance.surface else []
    )
    lengths = np.full((len(names), 2), math.nan)
    if covariance.surface:
        lengths[-1] = covariance.values(fit.state.theta)[-2:]
    return pd.DataFrame(
        {"source": names, "variance": fit.variances}
        | {"length_x": lengths[:, 0], "length_y": lengths[:, 1]}
    )


def _summary(
    fitted: FittedModel, genetics: Genetics | None, pair: effects.Difference
) -> pd.DataFrame:
    row = {
        **_lsd_columns(pair),
        "heritability": genetics.heritability if genetics else math.nan,
        "genetic_variance": genetics.variance if genetics else math.nan,
        "residual_freedom": fitted.harvest.contrasts.residual_df,
        "log_likelihood": fitted.fit.log_likelihood,
        "converged": fitted.fit.converged and (genetics is None or genetics.converged),
    }
    return pd.DataFrame([row])
