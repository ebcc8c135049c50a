"""ML and REML estimates."""

import numpy as np
from scipy.optimize import minimize

from fairfield.geostatistics.fitting.likelihood import Likelihood
from fairfield.geostatistics.fitting.parameters import FreeParameters, Solution
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats

_SCANNED = 16
# Stands for minus the log-likelihood of a singular covariance: finite, so that a search can return.
_IMPOSSIBLE = 1e6


def fit_likelihood(
    unknowns: FreeParameters, likelihood: Likelihood, start: Solution, restricted: bool
) -> Solution:
    """Maximize the likelihood from two starts: the least-squares fit, and the best of a scan.

    Each free sill is searched as the semivariance that it gives at one middling lag. That is well
    determined even where sill and length are not, so the search does not slow down on their ridge.
    """
    field, free, count = unknowns.field, unknowns.free_sills, len(unknowns.parameters)
    lag = np.sqrt(field.spacing * field.extent.diagonal / 8)
    profiled = not unknowns.fixed_sills.any()

    def semivariance(theta: Floats) -> Floats:
        alone = (Variogram.of([each], 0, 0) for each in unknowns.structures(theta))
        gamma = [regularized_variogram(m, likelihood.support, lag, lag) for m in alone]
        return np.maximum(np.append(1.0, gamma), 1e-30)[free] / field.variance

    def sills_of(point: Floats) -> Floats:
        sills = unknowns.fixed_sills.copy()
        sills[free] = point[count:] ** 2 / semivariance(point[:count])
        return sills

    def cost_and_scale(point: Floats) -> tuple[float, float]:
        score = likelihood.score(unknowns.model(point[:count], sills_of(point)), restricted)
        if score is None:
            return _IMPOSSIBLE, 1.0
        factor = score.best_factor if profiled else 1.0
        standard = score.scaled(factor).log_likelihood / score.terms + np.log(field.variance) / 2
        return min(-standard, _IMPOSSIBLE), factor

    def cost(point: Floats) -> float:
        return cost_and_scale(point)[0]

    if not unknowns.count:
        return start
    scan, even = unknowns.starts(), np.full(free.sum(), np.sqrt(1 / max(free.sum(), 1)))
    scanned = [np.append(theta, even) for theta in scan[:: -(-len(scan) // _SCANNED)]]
    shares = np.sqrt(np.maximum(start.sills[free] * semivariance(start.theta), 0.01))
    bounds = [*unknowns.bounds.T, *[(0.0, np.inf)] * len(even)]
    results = [
        minimize(
            cost, point, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-7, "ftol": 1e-12}
        )
        for point in (np.append(start.theta, shares), min(scanned, key=cost))
    ]
    best = min(results, key=lambda result: result.fun)
    if best.fun >= _IMPOSSIBLE:
        return start._replace(converged=False)
    # A sill that has all but vanished is on its bound, if the likelihood is no worse there.
    point = best.x.copy()
    point[count:] *= point[count:] > 1e-3 * point[count:].max(initial=0)
    point = point if cost(point) <= best.fun + 1e-8 else best.x
    level = np.abs(best.jac[(best.x > np.array(bounds)[:, 0]) & (best.x < np.array(bounds)[:, 1])])
    converged = bool(best.success or level.max(initial=0) < 1e-4)
    return Solution(point[:count], sills_of(point) * cost_and_scale(point)[1], converged)
