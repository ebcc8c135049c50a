"""Least-squares fits of a regularized point model to semivariances.

γ is linear in the nugget and the partial sills, so those are solved exactly, and not below 0, for
each trial of the other parameters (variable projection). The search over those few starts from a
grid and uses a quick quadrature. Its best result is then refined with the exact integrals.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, least_squares, minimize_scalar

from fairfield.geostatistics.fitting.parameters import FreeParameters, Solution
from fairfield.geostatistics.fitting.sills import Criterion
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.support.quadrature import Quadrature
from fairfield.geostatistics.support.regularization import regularize
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle

_REFINED_STARTS = 3
# On the fine grid of one parameter, a start with this many times the least cost cannot win.
_HOPELESS = 2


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
        lag, pairs, gamma = (bins[key].to_numpy(float) for key in ("lag", "pairs", "gamma"))
        return cls(lag, np.zeros(len(lag)), pairs, gamma, support)

    def for_few_pairs(self) -> "Semivariances":
        """Correct the data so that Cressie's criterion is least, on average, at the true γ.

        The criterion squares γ̂, whose relative variance is 2 / N, and so it fits too high by that.
        """
        pairs = self.pairs + 2
        return replace(self, pairs=pairs, gamma=self.gamma * self.pairs / pairs)

    def column(self, structure: Structure) -> Floats:
        return regularize(structure, self.support, self.dx, self.dy)

    @cached_property
    def quick_column(self) -> Quadrature:
        return Quadrature(self.support, self.dx, self.dy)


def fit_least_squares(unknowns: FreeParameters, data: Semivariances, method: str) -> Solution:
    """Fit a model to semivariances by least squares.

    ``method`` is ols, pairs_over_lag_squared, or wls: Σ N (γ̂ / γ − 1)² (Cressie's).
    """
    weights = {
        "ols": np.ones(len(data.gamma)),
        "pairs_over_lag_squared": data.pairs / (data.dx**2 + data.dy**2),
        "wls": data.pairs,
    }[method]
    criterion = Criterion(data.gamma, np.sqrt(weights / weights.sum()), relative=method == "wls")
    exact, starts = _Profile(unknowns, criterion, data.column, 1e-9), unknowns.starts()
    if not unknowns.parameters:
        return Solution(starts[0], exact.solved(starts[0]).sills, True)
    quick = _Profile(unknowns, criterion, data.quick_column, 1e-5)
    start, *others = _promising(starts, quick.rough_costs(starts))
    single = not (others or data.support.area) and len(start) == 1
    if single and (solution := quick.minimum_near(start, starts)):
        return solution
    found = map(quick.minimum, (start, *others))
    best = exact.minimum(min(found, key=lambda result: result.cost).x)
    return Solution(best.x, exact.solved(best.x).sills, best.status > 0)


class _Solution(NamedTuple):
    """The best ``sills`` at one ``theta``. ``design`` is γ at unit sill, by [lag, term]."""

    theta: Floats
    design: Floats
    sills: Floats


class _Profile:
    """The criterion as a function of ``theta`` alone, with the sills at their best."""

    def __init__(
        self,
        unknowns: FreeParameters,
        criterion: Criterion,
        column: Callable[[Structure], Floats],
        tolerance: float,
    ) -> None:
        self._unknowns, self._criterion, self._tolerance = unknowns, criterion, tolerance
        self._column = lru_cache(maxsize=64)(column)
        self._last: _Solution | None = None

    def minimum(self, start: Floats) -> OptimizeResult:
        return least_squares(
            self._residuals,
            start,
            self._jacobian,
            bounds=self._unknowns.bounds,
            method="dogbox",
            ftol=self._tolerance,
            xtol=self._tolerance,
            gtol=1e-14,
            max_nfev=100,
        )

    def minimum_near(self, start: Floats, grid: Floats) -> Solution | None:
        """Minimize over one parameter by Brent's method, which takes a third of the time.

        Return None unless the cost is higher on both sides of this start of the ``grid``.
        """

        @cache
        def cost(value: float) -> float:
            _, design, sills = self.solved(np.array([value]), from_the_last=True)
            residuals = self._criterion.residuals(design @ sills)
            return float(residuals @ residuals)

        place = int(np.searchsorted(grid[:, 0], start[0]))
        around = tuple(grid[max(place - 1, 0) : place + 2, 0])
        if len(around) < 3 or cost(around[1]) >= min(cost(around[0]), cost(around[2])):
            return None
        theta = np.array([minimize_scalar(cost, around, options={"xtol": 1e-6}).x])
        return Solution(theta, self.solved(theta, from_the_last=True).sills, True)

    def rough_costs(self, starts: Floats) -> Floats:
        designs = np.array([self._design(start) for start in starts])
        free, given = self._unknowns.free_sills, self._unknowns.fixed_sills
        return self._criterion.rough_costs(designs[:, :, free], designs @ given)

    def solved(self, theta: Floats, from_the_last: bool = False) -> _Solution:
        if self._last is None or not np.array_equal(theta, self._last.theta):
            design, free = self._design(theta), self._unknowns.free_sills
            sills = self._unknowns.fixed_sills.copy()
            near = self._last.sills[free] if from_the_last and self._last else None
            sills[free] = self._criterion.best_sills(
                design[:, free], design @ sills, self._tolerance / 10, near
            )
            self._last = _Solution(theta.copy(), design, sills)
        return self._last

    def _design(self, theta: Floats) -> Floats:
        columns = map(self._column, self._unknowns.structures(theta))
        return np.array([np.ones_like(self._criterion.gamma), *columns]).T

    def _residuals(self, theta: Floats) -> Floats:
        _, design, sills = self.solved(theta)
        return self._criterion.residuals(design @ sills)

    def _jacobian(self, theta: Floats) -> Floats:
        """Return the slopes at fixed sills, less what the sills would make up (Kaufman 1975)."""
        _, design, sills = self.solved(theta)
        # One absolute step serves, whatever the unit of length.
        steps = np.where(theta + 1e-6 > self._unknowns.bounds[1], -1e-6, 1e-6)
        changes = [(self._design(theta + move) - design) @ sills for move in np.diag(steps)]
        per_gamma = self._criterion.slopes(design @ sills)[:, None]
        slopes = per_gamma * np.array(changes).T / steps
        of_sills = per_gamma * design[:, self._unknowns.free_sills & (sills > 0)]
        of_sills /= np.linalg.norm(of_sills, axis=0)
        return slopes - of_sills @ np.linalg.lstsq(of_sills, slopes)[0]


def _promising(starts: Floats, costs: Floats) -> Floats:
    """Select the best starts, each near a different local minimum as far as the grid shows."""
    # Equal costs are one model under two names, or a plateau: either way one start is enough.
    _, order = np.unique(np.round(np.log(costs + 1e-300), 8), return_index=True)
    if starts.shape[1] == 1:
        walls = np.pad(costs, 1, constant_values=np.inf)
        lowest = (costs <= walls[:-2]) & (costs <= walls[2:]) & (costs <= _HOPELESS * costs.min())
        order = order[lowest[order] | (order == order[0])]
    return starts[order[: _REFINED_STARTS if starts.shape[1] == 1 else 2]]
