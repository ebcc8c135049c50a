"""The ANOVA table of the design's own model, as a textbook prints it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.trials.analysis.doubts import fitted_if_estimable
from fairfield.trials.analysis.effects import anova_f_tests, f_ratio, interaction_tests
from fairfield.trials.analysis.environments import random_groups
from fairfield.trials.analysis.harvest import Harvest, Stratum
from fairfield.trials.analysis.inference import FTest
from fairfield.trials.analysis.models import ErrorModel, FittedModel, incomplete_blocks
from fairfield.trials.analysis.sums_of_squares import (
    ErrorLine,
    error_lines,
    plot_error_line,
    stratum_of,
)
from fairfield.trials.groupings import indicators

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
    tests, of_trials = list(anova_f_tests(fitted)), dict(interaction_tests(harvest))
    for place, error in enumerate(errors):
        for term, test in tests:
            if stratum_of(harvest, term.classes) == place:
                exact = math.isclose(test.denominator_df, error.df, rel_tol=1e-3)
                squares = test.statistic * test.numerator_df * error.mean_square
                is_a_part = not harvest.structure.is_complete and term is not harvest.terms[0]
                kind = "part" if is_a_part else "effect"
                row = _row(term.name, kind, test.numerator_df, squares if exact else math.nan)
                yield _with_test(row, test)
        if error is errors[-1]:
            yield from _covariate_rows(harvest, error)
        if error.df:
            of_plots = error is errors[-1] or not harvest.error_strata[place].of_trials
            name = (f"error of {error.name}" if errors[1:] else "error") if of_plots else error.name
            row = _row(name, "error", error.df, error.sum_of_squares)
            yield _with_test(row, of_trials[error.name]) if error.name in of_trials else row
    total = _about_the_mean(harvest)
    yield _row("total", "total", len(total) - 1, float(total @ total))


def _about_the_mean(harvest: Harvest) -> Floats:
    mean = np.average(harvest.values, weights=harvest.precision)
    return (harvest.values - mean) * np.sqrt(harvest.precision)


def _block_rows(harvest: Harvest, errors: list[ErrorLine]) -> Iterator[dict]:
    """Yield the blocks' lines, each after those before it and ignoring the treatments."""
    blocks = [(each.header, each.codes) for each in random_groups(harvest.environments)]
    blocks += [("replicates", harvest.replicate.codes)]
    blocks += [(each.name, each.groups) for each in harvest.complete_blocks]
    left, rank, design = _about_the_mean(harvest), 1, np.empty((len(harvest.values), 0))
    for name, groups in blocks:
        member = indicators(groups) * np.sqrt(harvest.precision)[:, None]
        design = np.column_stack([design, member])
        effects, _, new_rank, _ = np.linalg.lstsq(design, left)
        explained = design @ effects
        if new_rank > rank:
            row = _row(name, "blocks", int(new_rank - rank), float(explained @ explained))
            cells = pd.crosstab(groups, harvest.treatment.codes, harvest.precision, aggfunc="sum")
            orthogonal = not (np.ptp(cells.fillna(0).to_numpy()) or harvest.covariates)
            yield _tested(row, errors[0]) if orthogonal and len(errors) == 1 else row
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
    return _with_test(row, f_ratio(row["freedom"], row["sum_of_squares"], error))


def _with_test(row: dict, test: FTest) -> dict:
    return row | {"statistic": test.statistic, "error_freedom": test.denominator_df, "p": test.p}


def error_cv(harvest: Harvest, logarithms: bool) -> float:
    """Return the coefficient of variation (CV) of a plot's error in the ANOVA, in percent."""
    line = plot_error_line(harvest)
    variance = line.mean_square * harvest.plots_of_each.sum() / len(harvest.values)
    if logarithms:
        return 100 * math.sqrt(math.expm1(min(variance, 700)))
    return 100 * math.sqrt(variance) / harvest.values.mean()
