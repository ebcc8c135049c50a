"""ML and REML estimates, by Fisher scoring."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from fairfield.geostatistics.fitting.likelihood import Errors, Innovations, Likelihood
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
# The gain in log-likelihood that chance gives to a variance of 0, one time in 20.
_GAIN_OF_AN_ERROR = 1.35
_FIRST_ERROR = 0.05


def fit_likelihood(
    unknowns: FreeParameters,
    likelihood: Likelihood,
    start: Solution | None,
    restricted: bool,
    thorough: bool = True,
) -> Solution:
    """Maximize the likelihood, from any least-squares fit and from the best starts of a scan.

    A search that is not ``thorough`` takes only the likeliest of these, and stops sooner. The
    sources' measurement errors are 0 unless the data show them clearly.
    """
    tolerance, open_errors = 1e-8 if thorough else 1e-2, likelihood.sources.with_open_errors
    plain, cost = _Search(unknowns, likelihood, restricted, tolerance, []).best(start, thorough)
    if not open_errors:
        return plain
    search = _Search(unknowns, likelihood, restricted, tolerance, open_errors)
    with_errors, lower_cost = search.best(plain, thorough)
    return with_errors if lower_cost < cost - _GAIN_OF_AN_ERROR else plain


class _Trial(NamedTuple):
    """A ``point`` of the search, and minus its log-likelihood. It may be singular."""

    point: Floats
    cost: float
    innovations: Innovations | None


def _cost(trial: _Trial) -> float:
    return trial.cost


class _Search:
    """The likelihood at a point: ``theta``, the share of each free sill, then of each error.

    A share is the semivariance that a term gives at one middling lag, over the data's variance.
    That is well determined even where sill and length are not, so the search does not slow down on
    their ridge.
    """

    def __init__(
        self,
        unknowns: FreeParameters,
        likelihood: Likelihood,
        restricted: bool,
        tolerance: float,
        open_errors: list[int],
    ) -> None:
        self._unknowns, self._likelihood = unknowns, likelihood
        self._restricted, self._tolerance = restricted, tolerance
        self._count, self._shares = len(unknowns.parameters), int(unknowns.free_sills.sum())
        self._open_errors, variances = open_errors, self._shares + len(open_errors)
        self._lowest = np.append(unknowns.bounds[0], np.zeros(variances))
        self._highest = np.append(unknowns.bounds[1], np.full(variances, np.inf))
        if unknowns.free_sills[0]:
            within_a_place = likelihood.sources.in_nugget / unknowns.field.variance
            self._lowest[self._count] = within_a_place + unknowns.is_smooth * _LEAST_SMOOTH_NUGGET

    def best(self, start: Solution | None, thorough: bool) -> tuple[Solution, float]:
        """Return the likeliest solution, and its cost."""
        scan = self._unknowns.starts()
        scan = scan[:: math.ceil(len(scan) / (_SCANNED if thorough else _SCANNED // 2))]
        scanned = sorted((self._start(theta, np.ones(self._shares)) for theta in scan), key=_cost)
        starts = sorted(
            [*([self.near(start)] if start else []), *scanned[:_FURTHER_STARTS]], key=_cost
        )
        starts = [each for each in starts if each.innovations][: None if thorough else 1]
        if not starts:
            given = start or Solution(*self.parameters(scanned[0].point), False)
            return given._replace(converged=False), math.inf
        found = [self.minimum(each.point) if len(each.point) else (each, True) for each in starts]
        best, converged = min(found, key=lambda each: each[0].cost)
        solution = Solution(*self.parameters(best.point), converged, self._errors(best.point))
        return self._with_shared_errors_as_nugget(solution), best.cost

    def parameters(self, point: Floats) -> tuple[Floats, Floats]:
        """Return ``theta`` and all the sills."""
        theta, sills = point[: self._count], self._unknowns.fixed_sills.copy()
        shares = point[self._count : self._count + self._shares]
        sills[self._unknowns.free_sills] = shares / self._share_of_unit_sills(theta)
        return theta, sills

    def near(self, start: Solution) -> _Trial:
        """Start near another fit, with some of every free term."""
        shares = start.sills[self._unknowns.free_sills] * self._share_of_unit_sills(start.theta)
        return self._start(start.theta, np.maximum(shares, 0.01))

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

    def _errors(self, point: Floats) -> Errors:
        if not self._open_errors:
            return ()
        errors = np.zeros(len(self._likelihood.sources.rows))
        errors[self._open_errors] = point[self._count + self._shares :]
        return tuple((errors * self._unknowns.field.variance).tolist())

    def _with_shared_errors_as_nugget(self, found: Solution) -> Solution:
        """Count as nugget the error that all the finest sources have: the data cannot tell."""
        finest = self._likelihood.sources.finest
        if not (found.errors and finest and self._unknowns.free_sills[0]):
            return found
        errors, sills = np.array(found.errors), found.sills.copy()
        sills[0] += (shared := errors[finest].min())
        errors[finest] -= shared
        return found._replace(sills=sills, errors=tuple(errors.tolist()))

    def _share_of_unit_sills(self, theta: Floats) -> Floats:
        field, support = self._unknowns.field, self._likelihood.support
        lag = np.sqrt([field.spacing * field.extent.diagonal / 8])
        gamma = [regularize(each, support, lag, lag) for each in self._unknowns.structures(theta)]
        return np.maximum(np.append(1.0, gamma), 1e-30)[self._unknowns.free_sills] / field.variance

    def _trial(self, point: Floats) -> _Trial:
        model = self._unknowns.model(*self.parameters(point))
        found = self._likelihood.innovations(model, self._restricted, self._errors(point))
        return _Trial(point, found.cost if found else math.inf, found)

    def _start(self, theta: Floats, shares: Floats) -> _Trial:
        """Try these shares, multiplied by the likeliest factor if no variance is given."""
        shares = np.append(shares, np.full(len(self._open_errors), _FIRST_ERROR))
        given = self._unknowns.fixed_sills.any() or self._likelihood.sources.has_errors
        point = np.append(theta, shares)
        trial = self._trial(np.maximum(point, self._lowest) if given else point)
        if given or not trial.innovations:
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
