"""The field beneath a trial: its values with the treatment effects taken out.

Residuals from the treatment means are too smooth, since each mean has taken some of the field with
it. So the field's covariance is fitted by REML, and the effects are drawn from their posterior,
which gives that part back in the right amount and at the right scales.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from fairfield.geostatistics.support.plots import shapes_up_to
from fairfield.geostatistics.variography.blocks import block_variances
from fairfield.geostatistics.variography.power_law import usual_largest_block
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers

# Between neighbours, along x or along y. 0 both ways is the nugget, and 0 with 1 a row's effect.
_CORRELATIONS = (0.0, 0.4, 0.75, 0.93, 1.0)
_MOST_STEPS = 300
_SETTLED = 0.01
_DRAWS = 64


class Effects(NamedTuple):
    """By treatment: what to take from its plots. The trial keeps its mean."""

    effect: Floats
    converged: bool


def drawn_effects(
    row: Integers, col: Integers, values: Floats, treatment: Integers, draws: np.random.Generator
) -> Effects:
    """``row``, ``col`` and ``treatment`` count from 0."""
    if len(values) > limits.TREATED_UNITS:
        means = np.bincount(treatment, values) / np.bincount(treatment)
        return Effects(means - values.mean(), True)
    deviation = plain_residuals(values, treatment).std()
    standard = (values - values.mean()) / deviation
    effects, covariance, converged = _reml(row, col, standard, treatment)
    drawn = effects + (np.linalg.cholesky(covariance) @ draws.normal(size=(len(effects), _DRAWS))).T
    typical = drawn[_most_typical(row, col, standard - drawn[:, treatment])]
    return Effects(deviation * (typical - typical[treatment].mean()), converged)


def plain_residuals(values: Floats, treatment: Integers) -> Floats:
    return values - (np.bincount(treatment, values) / np.bincount(treatment))[treatment]


def _reml(
    row: Integers, col: Integers, values: Floats, treatment: Integers
) -> tuple[Floats, Floats, bool]:
    """The effects and their covariance, under a sum of separable autoregressions.

    Each step scales a component by what the data show of it over what the model expects.
    """
    lag_y, lag_x = np.indices((row.max() + 1, col.max() + 1)).reshape(2, -1)
    pairs = list(product(_CORRELATIONS, repeat=2))[:-1]
    components = np.array([along_x**lag_x * along_y**lag_y for along_x, along_y in pairs])
    lag = np.abs(row[:, None] - row) * (col.max() + 1) + np.abs(col[:, None] - col)
    design = np.eye(treatment.max() + 1)[treatment]
    sills, last = np.full(len(pairs), 1 / len(pairs)), np.inf

    def by_component(matrix: Floats) -> Floats:
        return components @ np.bincount(lag.ravel(), matrix.ravel(), len(lag_x))

    for _ in range(_MOST_STEPS):
        factor = np.linalg.cholesky((sills @ components)[lag] + 1e-9 * np.eye(len(values)))
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        weighted = inverse @ design
        information = cho_factor(design.T @ weighted)
        estimator = cho_solve(information, weighted.T)
        projection = inverse - weighted @ estimator
        scores = projection @ values
        logs = np.log(factor.diagonal()).sum() + np.log(information[0].diagonal()).sum()
        deviance = 2 * logs + values @ scores
        if converged := abs(last - deviance) < _SETTLED:
            break
        ratio = by_component(np.outer(scores, scores)) / by_component(projection).clip(1e-12)
        sills, last = sills * np.sqrt(ratio.clip(0)), deviance
    return estimator @ values, cho_solve(information, np.eye(design.shape[1])), converged


def _most_typical(row: Integers, col: Integers, fields: Floats) -> int:
    """The draw whose block variances lie nearest to those of all, so that chance has little say."""
    grid = np.full((row.max() + 1, col.max() + 1), np.nan)
    shapes, found = shapes_up_to(*usual_largest_block((grid.shape[1], grid.shape[0]))), []
    for field in fields:
        grid[row, col] = field
        found.append(block_variances(grid, *shapes).variance.to_numpy())
    relative = np.array(found) / np.mean(found, axis=0)
    return int(np.nansum((relative - 1) ** 2, axis=1).argmin())
