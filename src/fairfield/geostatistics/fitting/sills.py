"""The nugget and partial sills that fit semivariances best, given each term's γ at unit sill."""

import numpy as np
from scipy.optimize import nnls

from fairfield.shared.arrays import Floats

_MOST_STEPS, _ROUGH_STEPS = 50, 3


class Criterion:
    """A weighted sum of squares between the semivariances ``gamma`` and a model's.

    ``roots`` are the roots of the weights. ``relative`` residuals are Cressie's: γ̂ / γ − 1.
    In the methods, ``design`` is by [lag, free sill], and ``fixed`` is the γ of the given sills.
    """

    def __init__(self, gamma: Floats, roots: Floats, relative: bool) -> None:
        self.gamma, self._roots, self._relative = gamma, roots, relative
        self._scale = float(gamma.mean())

    def residuals(self, fitted: Floats) -> Floats:
        if self._relative:
            return (self.gamma / self._positive(fitted) - 1) * self._roots
        return (self.gamma - fitted) * self._roots / self._scale

    def slopes(self, fitted: Floats) -> Floats:
        """Return the derivative of each residual by the fitted γ."""
        if self._relative:
            positive = self._positive(fitted)
            return -self._roots * (self.gamma / positive) / positive
        return np.broadcast_to(-self._roots / self._scale, fitted.shape)

    def best_sills(
        self, design: Floats, fixed: Floats, tolerance: float, near: Floats | None = None
    ) -> Floats:
        """Solve for the sills, none below 0.

        Relative residuals need Gauss-Newton steps, and fewer from sills that are ``near``.
        """
        roots, sills = self._roots, near
        if sills is None or not self._relative:
            sills = nonnegative_least_squares(design * roots[:, None], (self.gamma - fixed) * roots)
        fitted = self._positive(fixed + design @ sills)
        now = self.residuals(fitted)
        for _ in range(_MOST_STEPS if self._relative and design.shape[1] else 0):
            weights = -self.slopes(fitted)
            target = now + weights * (fitted - fixed)
            step = nonnegative_least_squares(design * weights[:, None], target) - sills
            before, allowed = fitted, now @ now * (1 + 1e-12)
            while True:
                fitted = self._positive(fixed + design @ (sills + step))
                now = self.residuals(fitted)
                if not now @ now > allowed:
                    break
                step /= 2
            sills = sills + step
            if np.abs(fitted / before - 1).max() < tolerance:
                break
        return sills

    def rough_costs(self, designs: Floats, fixed: Floats) -> Floats:
        """Return nearly the least sum of squares of each of a stack of designs, all at once."""
        weights = np.broadcast_to(self._roots, fixed.shape)
        target, costs = weights * (self.gamma - fixed), []
        for _ in range(1 + _ROUGH_STEPS * self._relative):
            sills = _roughly_nonnegative(designs * weights[:, :, None], target)
            fitted = fixed + (designs @ sills[:, :, None])[:, :, 0]
            residuals, weights = self.residuals(fitted), -self.slopes(fitted)
            target = residuals + weights * (fitted - fixed)
            costs.append(np.square(residuals).sum(axis=1))
        return np.nanmin(costs, axis=0)

    def _positive(self, fitted: Floats) -> Floats:
        return np.maximum(fitted, 1e-30 * self._scale)


def nonnegative_least_squares(design: Floats, target: Floats) -> Floats:
    """Solve for the least-squares weights of the columns, none below 0."""
    if not design.shape[1]:
        return np.empty(0)
    norms = np.sqrt(np.einsum("ij,ij->j", design, design))
    norms[norms == 0] = 1.0
    weights = nnls(design / norms, target, maxiter=100 * design.shape[1])[0]
    return np.where(weights > 1e-12 * weights.max(), weights, 0.0) / norms


def _roughly_nonnegative(designs: Floats, targets: Floats) -> Floats:
    """Solve a stack of least squares. Drop each one's most negative weight, until none is left."""
    turned = designs.transpose(0, 2, 1)
    normal, right = turned @ designs, (turned @ targets[:, :, None])[:, :, 0]
    norms = np.sqrt(np.diagonal(normal, axis1=1, axis2=2))
    scales = np.divide(1, norms, out=np.zeros(norms.shape), where=norms > 0)
    # Two terms may be the same, so the equations get a very small ridge.
    ridge = 1e-11 * np.eye(designs.shape[2])
    while True:
        scaled = normal * scales[:, :, None] * scales[:, None, :] + ridge
        weights = np.linalg.solve(scaled, (right * scales)[:, :, None])[:, :, 0]
        dropped = (weights < 0) & (weights == weights.min(axis=1, keepdims=True, initial=0.0))
        if not dropped.any():
            return weights * scales
        scales[dropped] = 0.0
