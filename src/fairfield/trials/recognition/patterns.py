"""Patterns in the places of the treatments, and the chance that randomization would give them."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import gammaln, ndtr

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.seeds import generator
from fairfield.trials.groupings import NEARLY_ALL, crossed, first_of_each, is_constant

# A pattern is taken for the design if chance would give it less often than this.
MAX_CHANCE = 0.001
# Random blocks do no harm to complete ones, so they are taken on less evidence.
MAX_CHANCE_OF_BALANCE = 0.02
_PERMUTATIONS, _MOST_COMPARED = 400, 12
# The share of all squares with complete rows that are Latin, by their side. Beyond, it is tiny.
_LATIN_SHARE = {2: 2 / 2**2, 3: 12 / 6**3, 4: 576 / 24**4, 5: 161_280 / 120**5}


class Pattern(NamedTuple):
    """Some ``groups`` of plots that the places suggest, and the ``chance`` of that by accident."""

    groups: Integers
    chance: float
    everywhere: bool = True


class _Replicate:
    """The places of one replicate's plots, to test whether the plots of each label lie together."""

    def __init__(self, row: Integers, col: Integers) -> None:
        self._orders = np.lexsort((col, row)), np.lexsort((row, col))
        # A missing plot does not part its two neighbours.
        pairs = [
            np.array([order[:-1], order[1:]])[:, np.diff(line[order]) == 0]
            for order, line in zip(self._orders, (row, col), strict=True)
        ]
        self._neighbours = np.hstack(pairs)

    def together(self, labels: Integers) -> Mask:
        """Test rows of labels in three ways: as runs along rows, runs down columns, or joined."""
        count, distinct = labels.shape[1], len(np.unique(labels[0]))
        runs = [np.count_nonzero(np.diff(labels[:, order]), axis=1) + 1 for order in self._orders]
        draw, pair = np.nonzero(labels[:, self._neighbours[0]] == labels[:, self._neighbours[1]])
        ends = tuple(draw * count + side[pair] for side in self._neighbours)
        links = coo_array((np.ones(len(draw), bool), ends), (labels.size,) * 2)
        part = connected_components(links, directed=False)[1]
        parts = np.bincount(first_of_each(part) // count)
        return np.array([*runs, parts]) == distinct


class Places:
    """The rows and columns of a trial's lines, which need be unique only within a ``replicate``."""

    def __init__(self, row: Integers, col: Integers, replicate: Integers) -> None:
        self.row, self.col, self._replicate = row, col, replicate
        self._members = [np.flatnonzero(replicate == k) for k in range(replicate.max() + 1)]
        self._replicates = [_Replicate(row[own], col[own]) for own in self._members]

    def lying_together(self, labels: Integers, within: Integers, units: Integers) -> Pattern | None:
        """Find whether the plots of each label lie together, in all replicates or in most.

        The chance is that under a randomization of ``units``, each with one label, ``within`` some
        larger groups. It is estimated by permutation in each replicate.
        """
        own = list(zip(self._replicates, self._members, strict=True))
        holds = np.array([places.together(labels[None, lines])[:, 0] for places, lines in own])
        ways = np.flatnonzero(holds.sum(axis=0) > max(len(own) / 2, 1))
        if not len(ways):
            return None
        draws, shares = generator(0, "patterns"), []
        for places, lines in own:
            shuffled = _shuffled(labels[lines], within[lines], crossed(units[lines]), draws)
            shares.append((places.together(shuffled).sum(axis=1) + 1) / (_PERMUTATIONS + 1))
        chances = [
            math.comb(len(own), int(holds[:, way].sum()))
            * np.array(shares)[holds[:, way], way].prod()
            for way in ways
        ]
        # Any of the three ways would have been taken for a pattern.
        chance = min(3 * min(chances), 1.0)
        return Pattern(crossed(self._replicate, labels), chance, bool(holds.any(axis=1).all()))

    def in_even_units(self, labels: Integers, within: Integers) -> Pattern | None:
        """Find the largest rectangles or runs of one size that each have one label.

        These are the whole plots of a trial in which a replicate has several of each label.
        """
        fitting = [groups for groups in self._divisions if is_constant(labels, groups)]
        if not fitting:
            return None
        groups = min(fitting, key=np.max)
        first = first_of_each(groups)
        chance = _arrangements(labels[first], within[first]) - _arrangements(labels, within)
        return Pattern(groups, min(len(self._divisions) * math.exp(chance), 1.0))

    @cached_property
    def _divisions(self) -> list[Integers]:
        """The ways to divide each replicate into equal units of several plots."""
        row, col = (_from_zero(line, self._replicate) for line in (self.row, self.col))
        rows, cols = int(row.max()) + 1, int(col.max()) + 1
        labels: list[np.ndarray] = [
            (row // up) * cols + col // across
            for up in _divisors(rows)
            for across in _divisors(cols)
        ]
        for line, along, length in ((row, col, cols), (col, row, rows)):
            turning = np.where(line % 2, length - 1 - along, along)
            sizes = [size for size in _divisors(rows * cols) if length % size and size % length]
            labels += [(line * length + k) // size for k in (along, turning) for size in sizes]
        found = (crossed(self._replicate, each) for each in labels)
        return [groups for groups in found if np.median(np.bincount(groups)) > 1]

    def complete_lines(self, treatment: Integers) -> tuple[dict[str, Integers], float]:
        """Find the rows, columns or both that each hold every treatment once, as a Latin square's.

        Return them by `row` and `col`, unless they are the replicates, with the chance of that.
        """
        count, found = int(treatment.max()) + 1, dict[str, Integers]()
        for key, line in (("row", self.row), ("col", self.col)):
            for groups in (crossed(self._replicate, line), crossed(line)):
                once = crossed(groups, treatment).max() + 1 == len(treatment)
                if once and np.median(np.bincount(groups)) > NEARLY_ALL * count:
                    found.setdefault(key, groups)
        new = {
            key: groups for key, groups in found.items() if not is_constant(groups, self._replicate)
        }
        if not new:
            return {}, 1.0
        chance = 1.0
        if len(new) == len(found):
            lines = next(iter(new.values()))
            nested = is_constant(self._replicate, lines)
            within = self._replicate if nested else np.zeros(len(lines), int)
            # Either the rows or the columns would have been taken for a pattern.
            chance = 2 * math.exp(
                _arrangements(treatment, lines) - _arrangements(treatment, within)
            )
        if len(found) == 2:
            chance *= _LATIN_SHARE.get(count, 0.0) ** max(round(len(treatment) / count**2), 1)
        return new, min(chance, 1.0)


def chance_of_balance(treatment: Integers, replicate: Integers, *blockings: Integers) -> float:
    """Return the chance that pairs of treatments would so seldom share a block twice.

    Lattices and their like are made to avoid that. There may be two kinds of block, as rows and
    columns are.
    """
    if crossed(replicate, treatment).max() + 1 < len(treatment):
        return 1.0
    sums = np.zeros((len(blockings), 2))
    for own, blocking in zip(sums, blockings, strict=True):
        blocks = np.full((replicate.max() + 1, treatment.max() + 1), -1)
        blocks[replicate, treatment] = crossed(blocking)
        for one, other in combinations(blocks[:_MOST_COMPARED], 2):
            both = (one >= 0) & (other >= 0)
            own += _repeated_pairs(one[both], other[both]) if both.sum() > 3 else 0
    # Either kind, or both, would have been taken for a pattern.
    ways = [*sums, sums.sum(axis=0)] if blockings[1:] else list(sums)
    scores = [excess / math.sqrt(variance) for excess, variance in ways if variance > 1]
    return min(len(ways) * float(ndtr(min(scores, default=0))), 1.0)


def _repeated_pairs(one: Integers, other: Integers) -> Floats:
    """Return the ordered pairs that share a group in both, less their mean, and their variance."""

    def tuples(groups: Integers) -> Floats:
        sizes = np.bincount(groups).astype(float)
        pairs, triples = (sizes * (sizes - 1)).sum(), (sizes * (sizes - 1) * (sizes - 2)).sum()
        return np.array([pairs, triples, pairs**2 - 4 * triples - 2 * pairs])

    moments = tuples(one) * tuples(other) / tuples(np.zeros(len(one), int))
    excess = tuples(crossed(one, other))[0] - moments[0]
    return np.array([excess, moments @ [2, 4, 1] - moments[0] ** 2])


def _shuffled(
    labels: Integers, within: Integers, units: Integers, draws: np.random.Generator
) -> Integers:
    """Return rows of the labels, each permuted among the units of the same larger group."""
    first = first_of_each(units)
    label, group = labels[first], within[first]
    drawn = np.argsort(group + draws.random((_PERMUTATIONS, len(first))), axis=1)
    shuffled = np.empty(drawn.shape, labels.dtype)
    shuffled[:, np.argsort(group, kind="stable")] = label[drawn]
    return shuffled[:, units]


def _arrangements(labels: Integers, within: Integers) -> float:
    """Return the logarithm of the number of ways to arrange the labels within their groups."""

    def log_factorials(groups: Integers) -> Floats:
        return gammaln(np.bincount(groups) + 1).sum()

    return float(log_factorials(within) - log_factorials(crossed(within, labels)))


def _from_zero(line: Integers, groups: Integers) -> Integers:
    lowest = np.full(groups.max() + 1, line.max())
    np.minimum.at(lowest, groups, line)
    return line - lowest[groups]


def _divisors(number: int) -> Iterator[int]:
    return (k for k in range(1, number + 1) if number % k == 0)
