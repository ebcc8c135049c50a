"""The interchange search: swaps of treatments that lower the mean variance of a difference."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve
from scipy.sparse import csr_array

from fairfield.shared.arrays import Floats, Integers

# The plots times the treatments times the visits that a search may take, and its most visits.
_EFFORT, _MAX_VISITS = 8e8, 6000
# A sweep that gains less than this share is the last.
_TOLERANCE = 2e-4


class SwapRules(NamedTuple):
    """The limits on swaps: only plots of one ``pool`` swap.

    ``beside`` has each plot's neighbours, by [plot, side].
    """

    pool: Integers
    beside: Integers


def interchange_search(
    treatment: Integers, covariance: Floats, rules: SwapRules, draws: np.random.Generator
) -> Integers:
    """Search for an A-optimal allocation: give each plot, in random order, its best swap.

    Fewer treatments beside themselves always count for more than a lower variance.
    """
    search = _Search(treatment, covariance)
    visits = int(min(_EFFORT / search.weighted.size, _MAX_VISITS))
    while visits > 0:
        before = search.total
        for plot in draws.permutation(len(treatment))[:visits]:
            others = np.flatnonzero(
                (rules.pool == rules.pool[plot]) & (search.treatment != search.treatment[plot])
            )
            if len(others):
                change = search.changes(plot, others) / before
                change += _added_contacts(search.treatment, rules.beside, plot, others)
                if change[best := int(change.argmin())] < -1e-9:
                    search.swap(plot, others[best])
        visits -= len(treatment)
        if abs(before - search.total) < _TOLERANCE * before:
            break
    return separate_equal_neighbours(search.treatment, rules, draws)


def separate_equal_neighbours(
    treatment: Integers, rules: SwapRules, draws: np.random.Generator
) -> Integers:
    """Swap at random until no treatment lies beside itself, or until no swap helps."""
    treatment = treatment.copy()
    for _ in range(50):
        touching = (np.append(treatment, -1)[rules.beside] == treatment[:, None]).any(axis=1)
        if not (touching := np.flatnonzero(touching & (rules.pool >= 0))).size:
            break
        for plot in draws.permutation(touching):
            others = np.flatnonzero(
                (rules.pool == rules.pool[plot]) & (treatment != treatment[plot])
            )
            added = _added_contacts(treatment, rules.beside, plot, others)
            still = (np.append(treatment, -1)[rules.beside[plot]] == treatment[plot]).any()
            if still and added.min(initial=1) <= 0:
                other = draws.choice(others[added == added.min()])
                treatment[[plot, other]] = treatment[[other, plot]]
    return treatment


def _added_contacts(treatment: Integers, beside: Integers, plot: int, others: Integers) -> Integers:
    """Count the pairs of equal neighbours that a swap with each other plot would add."""
    padded, own, theirs = np.append(treatment, -1), treatment[plot], treatment[others, None]
    here, there = padded[beside[plot]], padded[beside[others]]
    after = (here == theirs).sum(axis=1) + (there == own).sum(axis=1)
    after -= 2 * (beside[others] == plot).any(axis=1)
    return after - (here == own).sum() - (there == theirs).sum(axis=1)


class _Search:
    """The inverse B of the information matrix X′QX, updated by rank 2 after each swap.

    A swap of plots i and j adds v d′ + d v′ + c d d′, where d is the difference of their
    treatments, v that of their rows of QX, and c the precision of their difference. Its effect on
    the trace needs those under B and B², so each plot's own products are kept as well.
    """

    def __init__(self, treatment: Integers, covariance: Floats) -> None:
        self.treatment, plots = treatment.copy(), np.arange(len(treatment))
        precision = cho_solve(
            cho_factor(covariance / covariance.diagonal().mean()), np.eye(len(plots))
        )
        level = precision.sum(axis=1)
        self._precision = precision - np.outer(level, level / level.sum())
        member = csr_array((np.ones(len(plots)), (treatment, plots)))
        self.weighted = np.ascontiguousarray((member @ self._precision).T)
        information = member @ self.weighted
        # The mean has no information. Giving it some adds a constant to the trace.
        self._inverse = np.linalg.inv(
            information + information.diagonal().mean() / len(information)
        )
        once = self.weighted @ self._inverse
        twice = once @ self._inverse
        self._own = np.array([(each * self.weighted).sum(axis=1) for each in (once, twice)])
        self._with_treatment = np.array([once[plots, treatment], twice[plots, treatment]])
        self._diagonals = np.array([self._inverse.diagonal(), np.square(self._inverse).sum(axis=0)])

    @property
    def total(self) -> float:
        return float(self._diagonals[0].sum())

    def changes(self, plot: int, others: Integers) -> Floats:
        """Return the change in the trace of B from each swap, by Woodbury's identity."""
        own, theirs = self.treatment[plot], self.treatment[others]
        first = np.array([self._inverse @ self.weighted[plot], self._inverse[own]])
        of_row, of_own = np.stack([first, first @ self._inverse], axis=1)
        across = np.split(np.vstack([of_row, of_own]) @ self.weighted[others].T, 2)
        dd = self._diagonals[:, [own]] + self._diagonals[:, theirs] - 2 * of_own[:, theirs]
        dv = of_row[:, theirs] - of_row[:, [own]] - self._with_treatment[:, others] + across[1]
        vv = self._own[:, [plot]] + self._own[:, others] - 2 * across[0]
        q = self._precision
        rest = vv[0] - (q[plot, plot] + q[others, others] - 2 * q[plot, others])
        determinant = dd[0] * rest - (1 + dv[0]) ** 2
        change = 2 * (1 + dv[0]) * dv[1] - rest * dd[1] - dd[0] * vv[1]
        return np.where(determinant < -1e-9, change / np.minimum(determinant, -1e-9), np.inf)

    def swap(self, plot: int, other: int) -> None:
        own, theirs = self.treatment[[plot, other]]
        inverse, weighted = self._inverse, self.weighted
        shift = self._precision[plot] - self._precision[other]
        ways = np.array([np.zeros(len(inverse)), weighted[plot] - weighted[other]])
        ways[0, [theirs, own]] = 1, -1
        once = ways @ inverse
        twice = once @ inverse
        core = -np.linalg.inv(once @ ways.T + [[0, 1], [1, shift[other] - shift[plot]]])
        # First each plot's row of QX moves along d, under the old B.
        columns = np.array([once[0], twice[0]])
        self._own += shift * (2 * columns @ weighted.T + shift * (columns @ ways[0])[:, None])
        self._with_treatment += shift * columns[:, self.treatment]
        weighted[:, theirs] += shift
        weighted[:, own] -= shift
        # Then B gains once′ core once, and B² what follows from that.
        both = np.vstack([once, twice])
        zero = np.zeros((2, 2))
        cores = [
            np.block([[core, zero], [zero, zero]]),
            np.block([[core @ once @ once.T @ core, core], [core, zero]]),
        ]
        rows = both @ weighted.T
        for power, each in enumerate(cores):
            self._own[power] += (rows * (each @ rows)).sum(axis=0)
            self._with_treatment[power] += (both[:, self.treatment] * (each @ rows)).sum(axis=0)
            self._diagonals[power] += (both * (each @ both)).sum(axis=0)
        blas.dgemm(1.0, once.T, core @ once, 1.0, inverse.T, overwrite_c=True)
        self.treatment[[plot, other]] = theirs, own
        for moved in (plot, other):
            column, row = inverse[self.treatment[moved]], inverse @ weighted[moved]
            self._with_treatment[:, moved] = column @ weighted[moved], column @ row
