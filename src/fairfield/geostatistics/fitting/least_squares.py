"""Least-squares fits of a regularized point model to semivariances.

γ is linear in the nugget and the partial sills, so those are solved exactly, and not below 0, for
each trial of the other parameters. The search over those few starts from a grid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, nnls

from fairfield.geostatistics.fitting.parameters import Estimate, FreeParameters
from fairfield.geostatistics.models.variogram import Structure
from fairfield.geostatistics.support.regularization import regularize
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

_REFINED_STARTS = 3


@dataclass(frozen=True)
class Semivariances:
    """Estimates of γ between supports, at lag vectors."""

    dx: Floats
    dy: Floats
    pairs: Floats
    gamma: Floats
    support: Rectangle

    @classmethod
    def of_map(cls, cells: pd.DataFrame, support: Rectangle) -> "Semivariances":
        dx, dy, pairs, gamma = cells[["lag_x", "lag_y", "pairs", "gamma"]].to_numpy(float).T
        return cls(dx, dy, pairs, gamma, support)

    @classmethod
    def of_bins(cls, bins: pd.DataFrame, support: Rectangle) -> "Semivariances":
        return cls.of_map(bins.assign(lag_x=bins.lag, lag_y=0.0), support)

    def for_few_pairs(self) -> "Semivariances":
        """Correct the data so that Cressie's criterion is least, on average, at the true γ.

        The criterion squares γ̂, whose relative variance is 2 / N, and so it fits too high by that.
        """
        pairs = self.pairs + 2
        return replace(self, pairs=pairs, gamma=self.gamma * self.pairs / pairs)

    def column(self, structure: Structure) -> Floats:
        return regularize(structure, self.support, self.dx, self.dy)


def fit_least_squares(unknowns: FreeParameters, data: Semivariances, method: str) -> Estimate:
    """Fit a model to semivariances by least squares.

    ``method`` is ols, pairs_over_lag_squared, or wls: Σ N (γ̂ / γ − 1)² (Cressie's).
    """
    column = lru_cache(maxsize=64)(data.column)
    weights = {
        "ols": np.ones(len(data.gamma)),
        "pairs_over_lag_squared": data.pairs / (data.dx**2 + data.dy**2),
        "wls": data.pairs,
    }[method]
    roots, scale = np.sqrt(weights / weights.sum()), data.gamma.mean()

    def solve(theta: Floats, tolerance: float = 1e-10) -> tuple[Floats, Floats]:
        design = np.column_stack([np.ones(len(roots)), *map(column, unknowns.structures(theta))])
        fixed = design @ unknowns.fixed_sills / scale
        free, residuals = _sills(
            design[:, unknowns.free_sills],
            fixed,
            data.gamma / scale,
            roots,
            tolerance if method == "wls" else None,
        )
        sills = unknowns.fixed_sills.copy()
        sills[unknowns.free_sills] = free * scale
        return sills, residuals

    starts = unknowns.starts()
    if not unknowns.parameters:
        return Estimate(starts[0], solve(starts[0])[0], True)
    costs = np.array([np.square(solve(start, 1e-3)[1]).sum() for start in starts])
    remembered = lru_cache(maxsize=1)(lambda *theta: solve(np.array(theta))[1])
    results = [
        least_squares(
            lambda theta: remembered(*theta),
            start,
            bounds=unknowns.bounds,
            method="dogbox",
            ftol=1e-9,
            xtol=1e-9,
            gtol=1e-14,
            max_nfev=100,
            jac=lambda theta: _jacobian(lambda t: remembered(*t), theta, unknowns.bounds[1]),
        )
        for start in _promising(starts, costs)
    ]
    best = min(results, key=lambda result: result.cost)
    return Estimate(best.x, solve(best.x)[0], best.status > 0)


def _jacobian(residuals: Callable[[Floats], Floats], theta: Floats, highest: Floats) -> Floats:
    """Return forward differences with one absolute step, whatever the unit of length."""
    here = residuals(theta)
    steps = np.where(theta + 1e-6 > highest, -1e-6, 1e-6)
    return np.column_stack([residuals(theta + move) - here for move in np.diag(steps)]) / steps


def _promising(starts: Floats, costs: Floats) -> Floats:
    """Select the best starts, each near a different local minimum as far as the grid shows."""
    # Equal costs are one model under two names, or a plateau: either way one start is enough.
    _, order = np.unique(np.round(np.log(costs + 1e-300), 8), return_index=True)
    if starts.shape[1] == 1:
        walls = np.pad(costs, 1, constant_values=np.inf)
        order = order[((costs <= walls[:-2]) & (costs <= walls[2:]))[order] | (order == order[0])]
    return starts[order[: _REFINED_STARTS if starts.shape[1] == 1 else 2]]


def _sills(
    design: Floats, fixed: Floats, gamma: Floats, roots: Floats, tolerance: float | None
) -> tuple[Floats, Floats]:
    """Solve for the non-negative weights of the columns, and return them with the residuals.

    With a ``tolerance`` the residuals are relative, and Gauss-Newton steps go on until within it.
    """
    sills = nonnegative_least_squares(design * roots[:, None], (gamma - fixed) * roots)
    if tolerance is None:
        return sills, (fixed + design @ sills - gamma) * roots

    def residuals(trial: Floats) -> tuple[Floats, Floats]:
        fitted = np.maximum(fixed + design @ trial, 1e-30)
        return fitted, (gamma / fitted - 1) * roots

    fitted, now = residuals(sills)
    for _ in range(50 if design.shape[1] else 0):
        slope = roots * gamma / fitted**2
        step = (
            nonnegative_least_squares(design * slope[:, None], now + slope * (fitted - fixed))
            - sills
        )
        while (trial := residuals(sills + step))[1] @ trial[1] > now @ now * (1 + 1e-12):
            step /= 2
        sills, change = sills + step, np.abs(trial[0] / fitted - 1).max()
        fitted, now = trial
        if change < tolerance:
            break
    return sills, now


def nonnegative_least_squares(design: Floats, target: Floats) -> Floats:
    """Solve for the least-squares weights of the columns, none below 0."""
    if not design.shape[1]:
        return np.empty(0)
    norms = np.sqrt(np.einsum("ij,ij->j", design, design))
    norms[norms == 0] = 1.0
    weights = nnls(design / norms, target, maxiter=100 * design.shape[1])[0]
    return np.where(weights > 1e-12 * weights.max(), weights, 0.0) / norms
