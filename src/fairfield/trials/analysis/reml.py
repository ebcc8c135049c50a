"""Restricted maximum likelihood (REML), by average information (Gilmour et al. 1995).

The likelihood is that of each plot's difference from the first plot of its treatment. Those
differences hold no treatment effect, so the work grows with the plots that repeat a treatment, and
not with the treatments.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg import blas, cho_solve, lapack
from scipy.optimize import lsq_linear
from scipy.sparse import csr_array

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.trials.analysis.covariance import Covariance
from fairfield.trials.groupings import first_of_each, less_group_means

_MAX_STEPS = 200
_MAX_HALVINGS = 12
# The fall in the deviance that a further step is predicted to give. At 0.01 the parameters are
# within a tenth of a standard error of the best, which is enough where steps are slow.
_TOLERANCE, _TOLERANCE_WITH_A_PRIOR, _LOOSE_TOLERANCE, _LARGE = 1e-9, 1e-5, 1e-2, 1000
_LONGEST_STEP = 1.5
_MIN_ERROR_VARIANCE = 1e-6
_PADDING = 100


class LikelihoodState(Protocol):
    """A likelihood at the parameters ``theta``. ``penalized`` is −2 ln of it, with any prior."""

    theta: Floats
    penalized: float

    def gradient_and_information(self) -> tuple[Floats, Floats]: ...


State = TypeVar("State", bound=LikelihoodState)


class ErrorContrasts:
    """The error contrasts of REML: each plot's difference from the first plot of its group.

    There is a fixed effect for each of the ``groups``, and one for each column of ``others``.
    Any ``weights`` of the plots are for the residuals alone.
    """

    def __init__(self, groups: Integers, others: Floats, weights: Floats | None = None) -> None:
        self.groups, self.others = groups, others
        self._weights = np.ones(len(groups)) if weights is None else weights
        self.first = first_of_each(groups)
        later = np.setdiff1d(np.arange(len(groups)), self.first)
        plots = np.column_stack([self.first[groups[later]], later]).ravel()
        signs, ends = np.tile([-1.0, 1.0], len(later)), np.arange(0, len(plots) + 1, 2)
        self._differ = csr_array((signs, plots, ends), (len(later), len(groups)))
        self._back = self._differ.T.tocsr()
        self.drift = self.of(others)

    @property
    def residual_df(self) -> int:
        return self.drift.shape[0] - self.drift.shape[1]

    def of(self, by_plot: Floats) -> Floats:
        """Take the contrasts of an array, along its first axis."""
        return self._differ @ by_plot

    def among(self, matrix: Floats) -> Floats:
        """Return the covariance of the contrasts, from that of the plots."""
        # Taking columns is far quicker than transposing a large matrix.
        rows, (first, later) = self.of(matrix), self._differ.indices.reshape(-1, 2).T
        return rows.take(later, axis=1) - rows.take(first, axis=1)

    def to_plots(self, weights: Floats) -> Floats:
        """Convert weights on the contrasts to weights on the plots, along each axis."""
        by_plot = self._back @ weights
        return by_plot if weights.ndim == 1 else self._back @ by_plot.T

    def spans(self, groups: Integers) -> bool:
        """Return whether effects of these groups are aliased with the fixed effects.

        One irregular set of effects is enough to test this.
        """
        effects = np.sin(np.square(groups + 1.0))
        return bool(np.abs(self.residuals(effects)).max() < 1e-9)

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals from the fixed effects, each times the root of its weight."""
        left = self._within_groups(values)
        return left - self._basis @ (self._basis.T @ left)

    @cached_property
    def _basis(self) -> Floats:
        """An orthonormal basis of the other fixed effects, within the groups."""
        ways, strengths, _ = np.linalg.svd(self._within_groups(self.others), full_matrices=False)
        return ways[:, strengths > 1e-10 * strengths.max(initial=0)]

    def _within_groups(self, by_plot: Floats) -> Floats:
        """Subtract each group's mean from an array, and scale it by the root of the weights."""
        left = less_group_means(by_plot, self.groups, self._weights)
        return (left.T * np.sqrt(self._weights)).T


class RemlState:
    """The REML likelihood at some parameters. ``deviance`` is −2 ln of it, less a constant."""

    def __init__(
        self, differences: Floats, contrasts: ErrorContrasts, covariance: Covariance, theta: Floats
    ) -> None:
        self.theta, self._contrasts, self._covariance = theta, contrasts, covariance
        among = contrasts.among(covariance.matrix(theta))
        if (covariance.values(theta) < 0).any():
            # Variance along the fixed effects changes no REML result, and keeps this definite.
            among += _PADDING * contrasts.drift @ contrasts.drift.T
        self._factor, failed = lapack.dpotrf(among.T, lower=True, overwrite_a=True)
        self.deviance = self.penalized = math.inf
        if failed:
            return
        drift = contrasts.drift
        weighted = cho_solve((self._factor, True), np.c_[drift, differences], check_finite=False)
        root = np.linalg.cholesky(drift.T @ weighted[:, :-1])
        self._drift = np.linalg.solve(root, weighted[:, :-1].T).T
        self.scores = weighted[:, -1] - self._drift @ (self._drift.T @ differences)
        logs = np.log(self._factor.diagonal()).sum() + np.log(root.diagonal()).sum()
        self.deviance = 2 * logs + differences @ self.scores
        away = theta - covariance.start
        self.penalized = self.deviance + away @ covariance.precision @ away

    @cached_property
    def projection(self) -> Floats:
        """P: the precision of the contrasts, with the other fixed effects projected out."""
        half = lapack.dpotri(self._factor, lower=True, overwrite_c=True)[0]
        del self._factor
        if self._drift.size:
            half = blas.dsyrk(-1.0, self._drift, 1.0, half, lower=True, overwrite_c=True)
        whole = np.add(half, half.T, order="C")
        np.fill_diagonal(whole, half.diagonal())
        return whole

    def gradient_and_information(self) -> tuple[Floats, Floats]:
        """Return the gradient and the average information of the penalized deviance."""
        contrasts, covariance, precision = (
            self._contrasts,
            self._covariance,
            self._covariance.precision,
        )
        working_variates = contrasts.of(
            covariance.products(self.theta, contrasts.to_plots(self.scores))
        ).T
        gradient = (
            covariance.traces(self.theta, contrasts.to_plots(self.projection))
            - working_variates @ self.scores
        )
        gradient += 2 * precision @ (self.theta - covariance.start)
        return gradient, working_variates @ self.projection @ working_variates.T + 2 * precision


@dataclass(frozen=True)
class RemlFit:
    """A model fitted by REML. Its ``state`` is that of the values divided by ``scale``."""

    values: Floats
    scale: float
    contrasts: ErrorContrasts
    covariance: Covariance
    state: RemlState
    converged: bool

    @property
    def variances(self) -> Floats:
        """The variance components, in the data's unit: each term's, then the surface's."""
        count = len(self.covariance.terms) + bool(self.covariance.surface)
        return self.covariance.values(self.state.theta)[:count] * self.scale**2

    @property
    def log_likelihood(self) -> float:
        constant = self.contrasts.residual_df * math.log(2 * math.pi * self.scale**2)
        return -(self.state.deviance + constant) / 2


def fit_reml(
    values: Floats,
    contrasts: ErrorContrasts,
    covariance: Covariance,
    start: tuple[Floats, float] | None = None,
) -> RemlFit:
    """Estimate the variance components by REML.

    ``start`` has the parameters and the scale of a similar fit.
    """
    ols_scale = math.sqrt(np.square(contrasts.residuals(values)).sum() / contrasts.residual_df)
    theta, scale = start or (covariance.start, ols_scale)
    differences = contrasts.of(values / scale)
    lowest = np.where(covariance.logarithmic, -np.inf, 0.0)
    # With no error of the plots' own, rows and columns could make some difference seem exact.
    lowest[0] += _MIN_ERROR_VARIANCE
    tolerance = _TOLERANCE_WITH_A_PRIOR if covariance.prior else _TOLERANCE
    tolerance = tolerance if len(values) <= _LARGE else _LOOSE_TOLERANCE
    state, converged = by_average_information(
        partial(RemlState, differences, contrasts, covariance),
        theta,
        lowest,
        covariance.logarithmic,
        tolerance,
    )
    return RemlFit(values, scale, contrasts, covariance, state, converged)


def by_average_information(
    state_at: Callable[[Floats], State],
    theta: Floats,
    lowest: Floats,
    logarithmic: Mask,
    tolerance: float,
) -> tuple[State, bool]:
    """Minimize a deviance by Newton's steps from ``theta``. Also say whether they converged."""
    state = state_at(theta)
    for _ in range(_MAX_STEPS):
        gradient, information = state.gradient_and_information()
        step = _newton_step(gradient, information, state.theta - lowest)
        if (predicted_fall := -gradient @ step / 2) < tolerance:
            break
        step /= max(np.abs(step[logarithmic]).max(initial=0) / _LONGEST_STEP, 1)
        for halving in range(_MAX_HALVINGS):
            trial = state_at(np.maximum(state.theta + step / 2**halving, lowest))
            if trial.penalized < state.penalized:
                break
        else:
            break
        state = trial
    return state, bool(predicted_fall < _LOOSE_TOLERANCE)


def refitted_at(fit: RemlFit, variances: Floats) -> RemlFit | None:
    """Return the fit with these variances, even below 0, if they solve the REML equations."""
    differences = fit.contrasts.of(fit.values / fit.scale)
    state = RemlState(differences, fit.contrasts, fit.covariance, variances / fit.scale**2)
    if not math.isfinite(state.deviance):
        return None
    gradient, information = state.gradient_and_information()
    solved = (np.square(gradient) <= _TOLERANCE * information.diagonal()).all()
    return replace(fit, state=state, converged=True) if solved else None


def _newton_step(gradient: Floats, information: Floats, room: Floats) -> Floats:
    """Return Newton's step, bounded so that no parameter falls by more than its ``room``."""
    information = information + np.diag(1e-9 * information.diagonal() + 1e-12)
    if ((step := -np.linalg.solve(information, gradient)) >= -room).all():
        return np.asarray(step, float)
    root = np.linalg.cholesky(information)
    target = -np.linalg.solve(root, gradient)
    return lsq_linear(root.T, target, (-room, np.inf), method="bvls", tol=1e-14).x
