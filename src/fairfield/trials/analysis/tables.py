"""The tables of a comparison. Every model has its rows, and the chosen one is marked."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairfield.shared.arrays import Floats
from fairfield.trials.analysis import effects
from fairfield.trials.analysis.heritability import Genetics, heritability_and_blups
from fairfield.trials.analysis.inference import FTest
from fairfield.trials.analysis.models import ErrorModel, FittedModel
from fairfield.trials.analysis.residuals import residuals_of

_ESTIMATE = dict.fromkeys(("estimate", "standard_error", "freedom", "lower", "upper"), "float64")
_FACTOR_MEANS = {"factor": "str", "level": "str"} | _ESTIMATE
_CONTRASTS = (
    {"check": "str", "treatment": "str"} | _ESTIMATE | {"p": "float64", "p_holm": "float64"}
)


def model_tables(fitted: FittedModel, chosen: ErrorModel, alpha: float) -> dict[str, pd.DataFrame]:
    genetics = heritability_and_blups(fitted)
    differences = dict(effects.least_significant_differences(fitted, alpha))
    tests = [_anova_row(term, test) for term, test in effects.anova_f_tests(fitted)]
    tables = {
        "treatment_means": _means(fitted, genetics, alpha, any(t["p"] < alpha for t in tests)),
        "factor_means": _joined(_factor_means(fitted, alpha), _FACTOR_MEANS),
        "check_contrasts": _joined(_check_contrasts(fitted, alpha), _CONTRASTS),
        "trial_tests": pd.DataFrame(tests),
        "trial_differences": pd.DataFrame(
            [{"between": name, **_lsd_columns(each)} for name, each in differences.items()]
        ),
        "trial_variances": _variances(fitted),
        "trial_models": _summary(fitted, genetics, differences[effects.TREATMENTS]),
    }
    for table in tables.values():
        table.insert(0, "model", pd.Series(str(fitted.model), table.index, "str"))
        table["chosen"] = fitted.model == chosen
    return tables


def plot_table(fitted: FittedModel) -> pd.DataFrame:
    harvest = fitted.harvest
    treatment = np.array(harvest.treatment.names, object)[harvest.treatment.codes]
    given = {
        "row": harvest.row,
        "col": harvest.col,
        "treatment": treatment,
        "value": harvest.values,
    }
    return pd.DataFrame(given | residuals_of(fitted)._asdict())


def _anova_row(term: str, test: FTest) -> dict:
    return {
        "term": term,
        "statistic": test.statistic,
        "freedom": test.numerator_df,
        "error_freedom": test.denominator_df,
        "p": test.p,
    }


def _lsd_columns(difference: effects.Difference) -> dict[str, float]:
    return {"sed": difference.sed, "freedom": difference.df, "lsd": difference.lsd}


def _with_confidence_limits(
    estimate: Floats, error: Floats, df: Floats, alpha: float
) -> pd.DataFrame:
    half_width = error * stdtrit(df, 1 - alpha / 2)
    columns = (estimate, error, df, estimate - half_width, estimate + half_width)
    return pd.DataFrame(dict(zip(_ESTIMATE, columns, strict=True)))


def _means(
    fitted: FittedModel, genetics: Genetics | None, alpha: float, differ: bool
) -> pd.DataFrame:
    """Tabulate the BLUEs and the BLUPs of the treatments.

    ``below_top`` is Fisher's protected LSD: it is false for all unless an F test says that some
    ``differ``.
    """
    harvest, table = fitted.harvest, _with_confidence_limits(*fitted.adjusted_means(), alpha)
    table.insert(0, "treatment", harvest.treatment.names)
    table = table.assign(
        rank=table.estimate.rank(method="first", ascending=False).astype("int64"),
        below_top=differ
        & (effects.contrasts_against(fitted, int(table.estimate.argmax())).p < alpha),
        shrunken=genetics.blups if genetics else math.nan,
        plots=harvest.plots_of_each,
        is_check=table.index.isin(harvest.checks),
    )
    for factor in harvest.factors:
        taken = factor.header in (*table, "model", "chosen")
        table[factor.header + "_level" * taken] = np.array(factor.names, object)[factor.codes]
    return table


def _factor_means(fitted: FittedModel, alpha: float) -> Iterator[pd.DataFrame]:
    harvest = fitted.harvest
    for factor in harvest.factors if effects.is_complete_factorial(harvest) else ():
        table = _with_confidence_limits(
            *fitted.adjusted_means(effects.level_weights(factor)), alpha
        )
        yield table.assign(factor=factor.header, level=factor.names)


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
    names = [term.name for term in covariance.terms] + ["smooth field"] * bool(covariance.surface)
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
