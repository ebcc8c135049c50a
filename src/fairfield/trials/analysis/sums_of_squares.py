"""The error lines of the analysis of variance (ANOVA): one for each stratum, and the residual."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.environments import random_groups
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.groupings import indicators, is_constant

PLOTS, SUBSAMPLES = "plots", "subsamples"


class ErrorLine(NamedTuple):
    """An error, with the ``scores`` whose squares add up to its sum of squares."""

    name: str
    df: int
    scores: Floats

    @property
    def sum_of_squares(self) -> float:
        return float(np.vdot(self.scores, self.scores))

    @property
    def mean_square(self) -> float:
        return self.sum_of_squares / self.df if self.df else np.nan


def residual_name(harvest: Harvest) -> str:
    return SUBSAMPLES if harvest.plots else PLOTS


def error_lines(harvest: Harvest) -> list[ErrorLine]:
    """Split the residual sum of squares among the error strata, from the largest units down.

    Each takes what it explains after the fixed effects and the larger units (Henderson's method
    3). In a balanced trial these are the textbook's error lines.
    """
    return error_parts(harvest, harvest.values)


def error_parts(harvest: Harvest, values: Floats) -> list[ErrorLine]:
    """Return the error lines of any values of these lines, which may have several columns."""
    contrasts = harvest.contrasts
    left, df = contrasts.residuals(values), contrasts.residual_df
    lines, basis = [], np.empty((len(left), 0))
    for stratum in harvest.error_strata:
        units = contrasts.residuals(np.eye(len(stratum))[stratum.groups])
        units -= basis @ (basis.T @ units)
        strengths, ways = np.linalg.eigh(units.T @ units)
        own = units @ (ways[:, strengths > 1e-8] / np.sqrt(strengths[strengths > 1e-8]))
        explained = own.T @ left
        lines.append(ErrorLine(stratum.name, own.shape[1], explained))
        left, df, basis = left - own @ explained, df - own.shape[1], np.column_stack([basis, own])
    return [*lines, ErrorLine(residual_name(harvest), df, left)]


def stratum_of(harvest: Harvest, classes: Integers, within_trials: bool = False) -> int:
    """Return the place among the error lines of the one that tests these classes of treatments.

    ``within_trials``, that is an error of the plots, and no interaction with sites or years.
    """
    strata, by_line = harvest.error_strata, classes[harvest.treatment.codes]
    bearing = (
        place
        for place, each in enumerate(strata)
        if is_constant(by_line, each.groups) and not (within_trials and each.of_trials)
    )
    return next(bearing, len(strata))


def plot_error_line(harvest: Harvest) -> ErrorLine:
    return error_lines(harvest)[stratum_of(harvest, np.arange(len(harvest.treatment)), True)]


def with_pooled_interactions(harvest: Harvest) -> Harvest:
    """Leave out each interaction with the sites or the years whose variance comes out below 0.

    With a few sites and years, it would leave its effect almost no degrees of freedom.
    """
    if not random_groups(harvest.environments)[1:]:
        return harvest
    lines, pooled = error_lines(harvest), []
    squares = {line.name: line.mean_square for line in lines}
    for term in harvest.effects:
        *outer, inner = (each.name for own, each in harvest.interactions if own is term)
        of_trials = squares.get(inner, lines[-1].mean_square)
        pooled += [name for name in outer if not squares.get(name, 0) > of_trials]
    return replace(harvest, pooled=tuple(pooled))


def least_error_df(harvest: Harvest) -> int:
    """Return the df of the smallest error that some effect of the treatments is tested against."""
    *lines, residual = error_lines(harvest)
    bearing = zip(harvest.error_strata, lines, strict=True)
    return min([residual.df, *(line.df for s, line in bearing if harvest.factors_on(s.groups))])


def anova_variances(harvest: Harvest) -> Floats | None:
    """Solve the expected mean squares of a balanced trial: the residual's, then each stratum's.

    A variance comes out below 0 where a stratum's mean square is under that of the one below it.
    Return None unless the units of each stratum are of one size and weight. Those of an added
    control at several sites need not be.
    """
    *lines, residual = error_lines(harvest)
    groups = [np.arange(len(harvest.values)), *(each.groups for each in harvest.error_strata)]
    if harvest.weights is not None or not all(line.df for line in lines):
        return None
    sizes = [np.bincount(each) for each in groups]
    if not any(map(np.ptp, sizes)):
        coefficients = [
            [size[0] * is_constant(outer, inner) for inner, size in zip(groups, sizes, strict=True)]
            for outer in groups
        ]
    elif harvest.environments and harvest.structure.parts and not harvest.structure.is_complete:
        of_units = [error_parts(harvest, indicators(each)) for each in groups[1:]]
        coefficients = [
            [1, *(own[k].mean_square for own in of_units)] for k in range(-1, len(lines))
        ]
    else:
        return None
    return np.linalg.solve(coefficients, [line.mean_square for line in (residual, *lines)])
