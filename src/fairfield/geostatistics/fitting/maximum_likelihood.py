"""ML and REML estimates, by Fisher scoring."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from fairfield.geostatistics.fitting.likelihood import Innovations, Likelihood
from fairfield.geostatistics.fitting.parameters import FreeParameters, Solution
from fairfield.geostatistics.support.regularization import regularize
from fairfield.shared.arrays import Floats

_SCANNED, _FURTHER_STARTS = 32, 3
_MOST_STEPS, _MOST_RETRIES = 200, 12
_DIFFERENCE = 1e-5
# A search that can go no further has converged if it expects to gain less log-likelihood than this.
_NEGLIGIBLE_GAIN = 0.01
# With less nugget than this share of the variance, a smooth model is singular to working precision.
_LEAST_SMOOTH_NUGGET = 1e-7


def fit_likelihood(
    unknowns: FreeParameters,
    likelihood: Likelihood,
    start: Solution,
    restricted: bool,
    thorough: bool = True,
) -> Solution:
    """Maximize the likelihood, from the least-squares fit and from the best starts of a scan.

    A search that is not ``thorough`` takes only the likeliest of these, and stops sooner.
    """
    if not unknowns.count:
        return start
    search = _Search(unknowns, likelihood, restricted, 1e-8 if thorough else 1e-2)
    scan = unknowns.starts()
    scan = scan[:: math.ceil(len(scan) / (_SCANNED if thorough else _SCANNED // 2))]
    scanned = sorted(map(search.evenly_shared, scan), key=_cost)
    starts = sorted([search.near(start), *scanned[:_FURTHER_STARTS]], key=_cost)
    starts = [each for each in starts if each.innovations][: None if thorough else 1]
    if not starts:
        return start._replace(converged=False)
    found = [search.minimum(each.point) for each in starts]
    best, converged = min(found, key=lambda each: each[0].cost)
    return Solution(*search.parameters(best.point), converged)


class _Trial(NamedTuple):
    """A ``point`` of the search, and minus its log-likelihood. It may be singular."""

    point: Floats
    cost: float
    innovations: Innovations | None


def _cost(trial: _Trial) -> float:
    return trial.cost


class _Search:
    """The likelihood at a point: ``theta``, and then the share of each free sill.

    A share is the semivariance that a term gives at one middling lag, over the data's variance.
    That is well determined even where sill and length are not, so the search does not slow down on
    their ridge.
    """

    def __init__(
        self, unknowns: FreeParameters, likelihood: Likelihood, restricted: bool, tolerance: float
    ) -> None:
        self._unknowns, self._likelihood = unknowns, likelihood
        self._restricted, self._tolerance = restricted, tolerance
        self._count, self._shares = len(unknowns.parameters), int(unknowns.free_sills.sum())
        self._lowest = np.append(unknowns.bounds[0], np.zeros(self._shares))
        self._highest = np.append(unknowns.bounds[1], np.full(self._shares, np.inf))
        if unknowns.is_smooth and unknowns.free_sills[0]:
            self._lowest[self._count] = _LEAST_SMOOTH_NUGGET

    def parameters(self, point: Floats) -> tuple[Floats, Floats]:
        """Return ``theta`` and all the sills."""
        theta, sills = point[: self._count], self._unknowns.fixed_sills.copy()
        sills[self._unknowns.free_sills] = point[self._count :] / self._share_of_unit_sills(theta)
        return theta, sills

    def near(self, start: Solution) -> _Trial:
        """Start near another fit, with some of every free term."""
        shares = start.sills[self._unknowns.free_sills] * self._share_of_unit_sills(start.theta)
        return self._start(start.theta, np.maximum(shares, 0.01))

    def evenly_shared(self, theta: Floats) -> _Trial:
        return self._start(theta, np.ones(self._shares))

    def minimum(self, start: Floats) -> tuple[_Trial, bool]:
        """Take scoring steps, damped where they fail. Return the best, and if it converged."""
        trial, damping = self._trial(start), 0.0
        for _ in range(_MOST_STEPS):
            design, target = self._linearized(trial)
            for _ in range(_MOST_RETRIES):
                step, expected = self._step(trial.point, design, target, damping)
                tried = self._trial(np.clip(trial.point + step, self._lowest, self._highest))
                gain = trial.cost - tried.cost
                if gain > 0 or expected < self._tolerance:
                    break
                damping = max(4 * damping, 0.01)
            if gain < self._tolerance:
                return min(trial, tried, key=_cost), expected < _NEGLIGIBLE_GAIN or gain > 0
            trial = tried
            damping = damping / 4 if gain > expected / 2 else max(2 * damping, 0.01)
        return trial, False

    def _share_of_unit_sills(self, theta: Floats) -> Floats:
        field, support = self._unknowns.field, self._likelihood.support
        lag = np.sqrt([field.spacing * field.extent.diagonal / 8])
        gamma = [regularize(each, support, lag, lag) for each in self._unknowns.structures(theta)]
        return np.maximum(np.append(1.0, gamma), 1e-30)[self._unknowns.free_sills] / field.variance

    def _trial(self, point: Floats) -> _Trial:
        model = self._unknowns.model(*self.parameters(point))
        found = self._likelihood.innovations(model, self._restricted)
        return _Trial(point, found.cost if found else math.inf, found)

    def _start(self, theta: Floats, shares: Floats) -> _Trial:
        """Try these shares, multiplied by the likeliest factor if no sill is given."""
        trial = self._trial(np.append(theta, shares))
        if self._unknowns.fixed_sills.any() or not trial.innovations:
            return trial
        terms = self._likelihood.contrasts if self._restricted else self._likelihood.count
        factor = np.square(trial.innovations.residuals).sum() / terms
        cost = trial.cost + terms * (1 - factor + math.log(factor)) / 2
        point = np.maximum(np.append(theta, shares * factor), self._lowest)
        return trial._replace(point=point, cost=cost)

    def _linearized(self, trial: _Trial) -> tuple[Floats, Floats]:
        """Return a regression whose least-squares solution is the scoring step.

        The information has two parts: the slopes of each observation's conditional mean, and those
        of its conditional standard deviation.
        """
        assert trial.innovations
        residuals, log_deviations = trial.innovations
        least_share = math.exp(2 * log_deviations.min()) / self._unknowns.field.variance
        sizes = _DIFFERENCE * np.maximum(trial.point, least_share)
        sizes[: self._count] = _DIFFERENCE
        sizes[trial.point + sizes > self._highest] *= -1
        columns = []
        for size, move in zip(sizes, np.diag(sizes), strict=True):
            moved = self._trial(trial.point + move).innovations or trial.innovations
            of_deviation = (moved.log_deviations - log_deviations) / size
            of_mean = (residuals - moved.residuals) / size - residuals * of_deviation
            columns.append(np.append(of_mean, math.sqrt(2) * of_deviation))
        return np.column_stack(columns), np.append(residuals, (residuals**2 - 1) / math.sqrt(2))

    def _step(
        self, point: Floats, design: Floats, target: Floats, damping: float
    ) -> tuple[Floats, float]:
        """Return the step within the bounds, and the gain in log-likelihood that it promises."""
        longest = np.where(np.arange(len(point)) < self._count, 1 / (1 + damping), np.inf)
        down = np.maximum(self._lowest - point, -longest)
        up = np.minimum(self._highest - point, longest)
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-3)
        rows = np.vstack([design / norms, math.sqrt(damping + 1e-10) * np.eye(len(point))])
        wanted = np.pad(target, (0, len(point)))
        solved = lsq_linear(rows, wanted, (down * norms, up * norms), "bvls")
        # A step to a bound must end on it, whatever the rounding.
        step = np.choose(solved.active_mask.astype(int) + 1, [down, solved.x / norms, up])
        fitted = design @ step
        return step, float(fitted @ (target - fitted / 2))
