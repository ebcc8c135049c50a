"""The ANOVA table of the design's own model, as a textbook prints it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from fairfield.trials.analysis.doubts import fitted_if_estimable
from fairfield.trials.analysis.effects import anova_f_tests, factors_of
from fairfield.trials.analysis.harvest import Harvest, Stratum
from fairfield.trials.analysis.models import ErrorModel, FittedModel, incomplete_blocks
from fairfield.trials.analysis.sums_of_squares import ErrorLine, error_lines, stratum_of

_NUMBERS = ("freedom", "sum_of_squares", "mean_square", "statistic", "error_freedom", "p")
_TYPES = {"source": "str", "kind": "str"} | dict.fromkeys(_NUMBERS, "float64")


def intra_block(fitted: FittedModel) -> FittedModel:
    """Refit the model `blocks` with any incomplete blocks fixed, as the textbook's ANOVA has them.

    The fit stays as it is if some treatments could then not be compared.
    """
    harvest = fitted.harvest
    blocks = [Stratum(term.name, term.groups, fixed=True) for term in incomplete_blocks(harvest)]
    if not blocks or harvest.error_strata:
        return fitted
    within = replace(harvest, strata=(*harvest.strata, *blocks), blocks=None, row_column=False)
    taken = harvest.contrasts.residual_df - within.contrasts.residual_df
    if taken < sum(len(each) - len(harvest.replicate) for each in blocks):
        return fitted
    return fitted_if_estimable(within, ErrorModel.BLOCKS) or fitted


def anova_table(fitted: FittedModel | None) -> pd.DataFrame:
    """Tabulate the blocks, then each stratum's effects and its error, and the total.

    An effect has a sum of squares where its F is an exact ratio of mean squares.
    """
    rows = list(_rows(fitted)) if fitted else []
    table = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    return table.assign(
        mean_square=(table.sum_of_squares / table.freedom).mask(table.kind == "total")
    )


def _rows(fitted: FittedModel) -> Iterator[dict]:
    harvest, errors = fitted.harvest, error_lines(fitted.harvest)
    yield from _block_rows(harvest, errors)
    tests = list(anova_f_tests(fitted))
    for place, error in enumerate(errors):
        for term, test in tests:
            if stratum_of(harvest, factors_of(harvest, term)) == place:
                exact = math.isclose(test.denominator_df, error.df, rel_tol=1e-3)
                squares = test.statistic * test.numerator_df * error.mean_square
                yield _row(term, "effect", test.numerator_df, squares if exact else math.nan) | {
                    "statistic": test.statistic,
                    "error_freedom": test.denominator_df,
                    "p": test.p,
                }
        if error is errors[-1]:
            yield from _covariate_rows(harvest, error)
        if error.df:
            name = f"error of {error.name}" if errors[1:] else "error"
            yield _row(name, "error", error.df, error.sum_of_squares)
    count = len(harvest.values)
    yield _row("total", "total", count - 1, count * harvest.values.var())


def _block_rows(harvest: Harvest, errors: list[ErrorLine]) -> Iterator[dict]:
    """Yield the blocks' lines, each after those before it and ignoring the treatments."""
    blocks = [("replicates", harvest.replicate.codes)]
    blocks += [(each.name, each.groups) for each in harvest.complete_blocks]
    left, rank, design = (
        harvest.values - harvest.values.mean(),
        1,
        np.empty((len(harvest.values), 0)),
    )
    for name, groups in blocks:
        design = np.column_stack([design, np.eye(groups.max() + 1)[groups]])
        effects, _, new_rank, _ = np.linalg.lstsq(design, left)
        explained = design @ effects
        if new_rank > rank:
            row = _row(name, "blocks", int(new_rank - rank), explained @ explained)
            cells = pd.crosstab(groups, harvest.treatment.codes).to_numpy()
            testable = len(errors) == 1 and not (np.ptp(cells) or harvest.covariates)
            yield _tested(row, errors[0]) if testable else row
        left, rank = left - explained, int(new_rank)


def _covariate_rows(harvest: Harvest, residual: ErrorLine) -> Iterator[dict]:
    for covariate in harvest.covariates:
        others = tuple(each for each in harvest.covariates if each is not covariate)
        without = error_lines(replace(harvest, covariates=others))[-1]
        if without.df > residual.df:
            squares = without.sum_of_squares - residual.sum_of_squares
            yield _tested(_row(covariate.header, "covariate", 1, squares), residual)


def _row(source: str, kind: str, df: int, sum_of_squares: float) -> dict:
    return {"source": source, "kind": kind, "freedom": df, "sum_of_squares": sum_of_squares}


def _tested(row: dict, error: ErrorLine) -> dict:
    ratio = row["sum_of_squares"] / row["freedom"] / error.mean_square
    p = fdtrc(row["freedom"], error.df, ratio)
    return row | {"statistic": ratio, "error_freedom": error.df, "p": p}


def error_cv(harvest: Harvest, logarithms: bool) -> float:
    """Return the coefficient of variation (CV) of a plot's error in the ANOVA, in percent."""
    line = error_lines(harvest)[stratum_of(harvest, tuple(harvest.factor_levels))]
    variance = line.mean_square * harvest.plots_of_each.sum() / len(harvest.values)
    if logarithms:
        return 100 * math.sqrt(math.expm1(min(variance, 700)))
    return 100 * math.sqrt(variance) / harvest.values.mean()
