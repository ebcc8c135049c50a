"""The allocation of samples to strata, and the precision of their mean (Cochran 1977, ch. 5)."""

from dataclasses import dataclass

import numpy as np

from fairfield.shared.arrays import Floats, Integers

# With fewer, a stratum has no variance of its own.
MIN_PER_STRATUM = 2


def allocate(total: int, weights: Floats, most: Floats | float = np.inf) -> Integers:
    """Share out samples in proportion to ``weights``, with from 2 to ``most`` in each stratum.

    Shares are rounded to the nearest whole number, on the scale at which they add up to the total.

    >>> allocate(20, np.array([1.0, 30.0, 60.0])).tolist()
    [2, 6, 12]
    """
    weights = np.maximum(weights / (weights.max() or 1.0), 1e-9)

    def counts(scale: float) -> Integers:
        return np.floor(scale * weights + 0.5).clip(MIN_PER_STRATUM, most).astype(int)

    low, high = 0.1, total / weights.min()
    for _ in range(50):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if counts(middle).sum() < total else (low, middle)
    found = counts(low)
    # Strata of equal weight gain a sample at the same scale, and the first of them take it.
    found[np.flatnonzero(counts(high) > found)[: total - found.sum()]] += 1
    return found


@dataclass(frozen=True)
class StratifiedPopulation:
    """Strata, each to be sampled at random. A whole area is a single one.

    ``sizes`` count the plots in each, and are infinite for points.
    """

    areas: Floats
    standard_deviations: Floats
    sizes: Floats
    optimal: bool = False

    def allocation(self, total: int) -> Integers:
        """Allocate in proportion to area, or if ``optimal`` to area × SD (Neyman)."""
        weights = self.areas * self.standard_deviations if self.optimal else self.areas
        return allocate(total, weights, np.floor(self.sizes + 1e-6))

    def error_and_df(self, counts: Integers, finite: bool = True) -> tuple[float, float]:
        """Return the standard error of the mean, √Σ W² S² / n, and Satterthwaite's df.

        With ``finite``, each term has its finite population correction.
        """
        terms = np.square(self.areas / self.areas.sum() * self.standard_deviations) / counts
        terms = terms * np.maximum(1 - counts / self.sizes, 0.0) if finite else terms
        if not terms.any():
            return 0.0, float((counts - 1).sum())
        shares = terms / terms.sum()
        return float(np.sqrt(terms.sum())), float(1 / (shares**2 / (counts - 1)).sum())
