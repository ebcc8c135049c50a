"""Lag bins, directions, and the estimators that turn sums over pairs into a variogram."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats, Mask

ESTIMATORS = ("matheron", "cressie_hawkins")
# A pair on the edge of an angular tolerance counts as inside, whatever the rounding.
_ANGLE_SLACK = 1e-5


@dataclass(frozen=True)
class Direction:
    """The lags within ``tolerance`` degrees of ``angle``, anticlockwise from x."""

    angle: float = 0.0
    tolerance: float = 90.0

    def __post_init__(self) -> None:
        if not (np.isfinite(self.angle) and 0 <= self.tolerance <= 90):
            raise ValueError("a direction needs a finite angle and a tolerance of 0 to 90 degrees")

    @property
    def limits(self) -> list[float]:
        """The angles in [0, 180) at which the direction starts and ends."""
        half_angle = self.tolerance + _ANGLE_SLACK
        return (
            []
            if half_angle >= 90
            else [(self.angle - half_angle) % 180, (self.angle + half_angle) % 180]
        )

    def holds(self, angle: Floats) -> Mask:
        return np.abs((angle - self.angle + 90) % 180 - 90) <= self.tolerance + _ANGLE_SLACK


def safe_edges(edges: ArrayLike, largest_coordinate: float = 0.0) -> Floats:
    """Raise bin edges by the rounding of a distance, so that a tie stays in the lower bin."""
    edges = np.asarray(edges, float)
    if edges.ndim != 1 or len(edges) < 2 or not (edges[0] >= 0 and np.all(np.diff(edges) > 0)):
        raise ValueError("edges must be two or more increasing distances, from 0 or more")
    return edges * (1 + 1e-12) + 4 * np.finfo(float).eps * largest_coordinate


def spread_edges(cutoff: float, bins: int, shortest: float | None = None) -> Floats:
    """Return even edges from 0, or logarithmic ones whose first bin ends at ``shortest``.

    >>> spread_edges(8, 4).tolist(), spread_edges(8, 4, shortest=1).round(9).tolist()
    ([0.0, 2.0, 4.0, 6.0, 8.0], [0.0, 1.0, 2.0, 4.0, 8.0])
    """
    if shortest is None or shortest >= cutoff or bins == 1:
        return np.linspace(0, cutoff, bins + 1)
    return np.concatenate([[0.0], np.geomspace(shortest, cutoff, bins)])


def is_robust(estimator: str) -> bool:
    if estimator not in ESTIMATORS:
        raise ValueError(f"estimator must be one of {ESTIMATORS}, not {estimator!r}")
    return estimator == "cressie_hawkins"


def semivariance(pairs: Floats, total: Floats, robust: bool) -> Floats:
    """Estimate γ from the sum of d² (Matheron) or of √|d| (Cressie and Hawkins) over some pairs."""
    if robust:
        return (total / pairs) ** 4 / (0.457 + 0.494 / pairs) / 2
    return np.maximum(total, 0.0) / (2 * pairs)


def variogram_frame(sums: Floats, robust: bool) -> pd.DataFrame:
    """Tabulate lag, pairs and gamma of each bin with pairs, from its count, distance and total."""
    pairs, distance, total = sums[:, sums[0] > 0]
    return pd.DataFrame(
        {
            "lag": distance / pairs,
            "pairs": np.rint(pairs).astype(np.int64),
            "gamma": semivariance(pairs, total, robust),
        },
        copy=False,
    )
