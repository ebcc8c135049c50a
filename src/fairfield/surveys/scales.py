"""The prior and the posterior of how an area's variance is divided among spatial scales.

The variogram is a nugget and exponentials whose lengths rise by threes: the rungs. Each is scaled
to give the unit a variance of 1 within the area, so their weights are shares of that variance.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import expit, softmax

from fairfield.geostatistics.fitting.likelihood import contrast_covariance
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import (
    rectangle_means,
    unchecked_dispersion_variance,
)
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.calibration import constants
from fairfield.shared.geometry import Rectangle
from fairfield.surveys.area import Area

_DRAWS = 500
_MAX_RUNGS = 7
# In diagonals of a unit.
_FAR = 12
# Before any data, a rung's weight is known to within about this, in logarithms.
_RUNG_SPREAD = 1.2
# For points, the finest scale that matters is the area's side over this.
_SIDES_A_POINT = 150


@dataclass(frozen=True)
class Scales:
    area: Area
    unit: Rectangle

    @property
    def finest(self) -> float:
        return math.sqrt(self.unit.area) or math.sqrt(self.area.size) / _SIDES_A_POINT

    @cached_property
    def rungs(self) -> list[Variogram]:
        """The component variograms, each of variance 1: the nugget, then the exponentials."""
        shortest, longest = 1.5 * self.finest, math.sqrt(self.area.size) / 4
        count = np.clip(1 + round(math.log(longest / shortest, 3)), 1, _MAX_RUNGS)
        lengths = np.geomspace(shortest, max(shortest, longest), count).tolist()
        models = [Variogram("nugget", nugget=1, nugget_area=self.unit.area)]
        models += [Variogram("exponential", length, 1) for length in lengths]
        # A pilot's quadrats may be wider than a narrow area, such as a verge.
        return [
            each.scaled(1 / unchecked_dispersion_variance(each, self.unit, self.area.domain))
            for each in models
        ]

    def model(self, weights: Floats) -> Variogram:
        noise, *patches = (rung.scaled(w) for rung, w in zip(self.rungs, weights, strict=True))
        return Variogram.of([each.structures[0] for each in patches], noise.nugget, self.unit.area)

    @cached_property
    def prior(self) -> Floats:
        """Prior draws of the variance shares, by [draw, rung]. Every seed uses the same."""
        known, normal = constants(), np.random.default_rng(0).normal
        patchy = expit(normal(known.patch_share, known.patch_spread, (_DRAWS, 1)))
        parts = softmax(normal(0, _RUNG_SPREAD, (_DRAWS, len(self.rungs) - 1)), axis=1)
        return np.hstack([1 - patchy, patchy * parts])

    def gammas(self, places: Floats) -> Floats:
        """Return each component's γ between the samples, by [rung, place, place]."""
        return np.array([semivariance_matrix(rung, self.unit, places) for rung in self.rungs])

    def posterior(self, gammas: Floats, values: Floats) -> Floats:
        """Return the posterior weight of each prior draw, by [draw, set of values].

        ``values`` are by [place, set]. The likelihood is that of their differences, at any scale.
        """
        return softmax(self.log_likelihoods(gammas, values), axis=0)

    def log_likelihoods(self, gammas: Floats, values: Floats) -> Floats:
        """Return the restricted log-likelihood of each prior draw, by [draw, set of values]."""
        covariances = contrast_covariance(gammas)
        differences, logs = np.asfortranarray(values[1:] - values[0]), []
        by_rung = covariances.reshape(len(gammas), -1)
        for shares in self.prior:
            covariance = (shares @ by_rung).reshape(covariances.shape[1:]).T
            root = lapack.dpotrf(covariance, lower=True, clean=False, overwrite_a=True)[0]
            scores = blas.dtrsm(1.0, root, differences, lower=True)
            squares = np.einsum("ij,ij->j", scores, scores)
            logs.append(-np.log(root.diagonal()).sum() - len(root) / 2 * np.log(squares))
        return np.array(logs)


def semivariance_matrix(model: Variogram, unit: Rectangle, places: Floats) -> Floats:
    """Return γ between all samples. Each has its own nugget, even where two share a place."""
    one, other = np.triu_indices(len(places), 1)
    gamma = np.zeros((len(places),) * 2)
    gamma[one, other] = semivariance_at(model, unit, places[one] - places[other])
    return gamma + gamma.T


def semivariance_at(model: Variogram, unit: Rectangle, lags: Floats) -> Floats:
    """Return γ between two units at some ``lags``, which are by [..., (x, y)]."""
    noise = model.nugget * float(model.nugget_share(unit.area))
    apart, structured = np.hypot(lags[..., 0], lags[..., 1]), np.zeros(lags.shape[:-1])
    near = apart < _FAR * unit.diagonal
    structured[near] = regularized_variogram(model.bare, unit, *lags[near].T)
    # Far apart, two units differ as their centres do, less what varies within each.
    within = rectangle_means(model, unit.width, unit.height, "exact").F
    structured[~near] = model.bare.gamma(*lags[~near].T) - within
    return noise + model.structured_sill * structured
