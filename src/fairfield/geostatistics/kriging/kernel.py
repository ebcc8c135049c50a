"""The compiled loops of kriging from the nearest samples. Importing this module imports numba.

Targets come in tiles of ``TILE`` that lie close together, and so share most of their neighbours.
The loops know no variogram: they list the pairs that they need, and are given the semivariances.
"""

import numpy as np
from numba import njit

from fairfield.shared.arrays import Floats, Integers

TILE = 32
# The samples that a group of targets may have between them, in neighbourhoods.
_SHARED = 2.5
_SPARE, _SEARCHES = 6, 60
_SINGULAR = 1e-14
# An unsigned index needs no test for counting from the end, and so lets a loop vectorise.
_at = np.uint64

_compiled = njit(
    cache=True, nogil=True, fastmath={"reassoc", "nsz", "contract"}, error_model="numpy"
)
# Equal distances must stay equal, so that a tie goes to the earlier sample on every machine.
_exact = njit(cache=True, nogil=True, error_model="numpy")


@_exact
def nearest(
    samples: Floats, targets: Floats, candidates: Integers, ends: Integers, count: int
) -> Integers:
    """Return the nearest samples by [target, neighbour], in the order of the ``candidates``.

    Those of each tile stop at its entry in ``ends``. Places are by [place, (x, y)].
    """
    near, start, limit = np.empty((len(targets), count), np.int64), 0, 1.0
    for tile in range(len(ends)):
        size = ends[tile] - start
        x, y, squares = np.empty(size), np.empty(size), np.empty(size)
        close, index = np.empty(size + 1), np.empty(size + 1, np.int64)
        for i in range(size):
            x[i], y[i] = samples[candidates[start + i], 0], samples[candidates[start + i], 1]
        for target in range(tile * TILE, min((tile + 1) * TILE, len(targets))):
            to_x, to_y = targets[target, 0], targets[target, 1]
            for i in range(size):
                squares[i] = (x[i] - to_x) ** 2 + (y[i] - to_y) ** 2
            limit, found = _limit_for(squares, count, limit), 0
            for i in range(size):
                close[_at(found)], index[_at(found)] = squares[i], i
                found += squares[i] <= limit
            for _ in range(found - count):
                farthest, largest = 0, -1.0
                for i in range(found):
                    if close[i] >= largest:
                        farthest, largest = i, close[i]
                close[farthest] = -1.0
            kept = 0
            for i in range(found):
                if close[i] >= 0:
                    near[target, kept] = candidates[start + index[i]]
                    kept += 1
        start = ends[tile]
    return near


@_exact
def _limit_for(squares: Floats, count: int, guess: float) -> float:
    """Return a squared distance that holds ``count`` samples, and few more."""
    low, high = 0.0, np.inf
    for _ in range(_SEARCHES):
        within = 0
        for i in range(len(squares)):
            within += squares[i] <= guess
        if count <= within <= count + _SPARE:
            return guess
        if within < count:
            low = guess
        else:
            high = guess
        guess *= (count + _SPARE / 2) / (within + 0.5)
        if not low < guess < high:
            guess = (low + high) / 2
    return high


@_compiled
def shared_pairs(near: Integers, samples: int) -> tuple[Integers, Integers, Integers, Integers]:
    """Group consecutive targets, and list the pairs among the neighbours of each group.

    Returns each pair's two samples, where each target's group starts among the pairs, and each
    neighbour's rank in its group. Ranks a ≥ b are the pair a (a + 1) / 2 + b of the group.
    """
    targets, count = near.shape
    members, slot = np.empty(near.size, np.int64), np.full(samples, -1)
    starts, ranks = np.empty(targets, np.int64), np.empty((targets, count), np.int64)
    bounds, groups, used, pairs = np.zeros(targets + 1, np.int64), 0, 0, 0
    for target in range(targets):
        size = grown = used - bounds[groups]
        for i in range(count):
            grown += slot[near[target, i]] < bounds[groups]
        if grown > _SHARED * count:
            groups, pairs = groups + 1, pairs + size * (size + 1) // 2
            bounds[groups] = used
        for i in range(count):
            sample = near[target, i]
            if slot[sample] < bounds[groups]:
                members[used], slot[sample] = sample, used
                used += 1
            ranks[target, i] = slot[sample] - bounds[groups]
        starts[target] = pairs
    size, bounds[groups + 1] = used - bounds[groups], used
    pairs += size * (size + 1) // 2
    first, second, pair = np.empty(pairs, np.int64), np.empty(pairs, np.int64), 0
    for group in range(groups + 1):
        for a in range(bounds[group], bounds[group + 1]):
            for b in range(bounds[group], a + 1):
                first[pair], second[pair] = members[a], members[b]
                pair += 1
    return first, second, starts, ranks


@_compiled
def solve(
    among: Floats, starts: Integers, ranks: Integers, toward: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each target's weights, its Lagrange multiplier, and its least relative pivot.

    The system is that of `solver.DenseSystem`. A tile's systems are solved side by side, with the
    target as the last axis, so that each step of the Cholesky factorization is a vector operation.
    """
    targets, count = toward.shape
    weights, multipliers, pivots = np.empty(toward.shape), np.empty(targets), np.empty(targets)
    # Row i starts at _row(i). Column 0 is of the first sample, and the last row is the right side.
    cells, last = np.empty((_row(count + 1), TILE)), _row(count)
    inverse, largest, least = np.empty((count, TILE)), np.empty(TILE), np.empty(TILE)
    own_ranks, own_rows = np.empty((count, TILE), np.uint32), np.empty((count, TILE), np.uint32)
    for tile in range(0, targets, TILE):
        for lane in range(TILE):
            target = min(tile + lane, targets - 1)
            for i in range(count):
                own_ranks[i, lane] = ranks[target, i]
                own_rows[i, lane] = starts[target] + _row(ranks[target, i])
                cells[last + i, lane] = toward[target, i]
        _fill(among, own_ranks, own_rows, cells, largest)
        _factor(cells, inverse, largest, least)
        for lane in range(min(TILE, targets - tile)):
            rest, multiplier = 1.0, cells[last, lane] - cells[0, lane]
            for i in range(1, count):
                weights[tile + lane, i] = share = cells[last + i, lane]
                rest -= share
                multiplier -= share * (cells[_row(i), lane] - cells[0, lane])
            weights[tile + lane, 0], multipliers[tile + lane] = rest, multiplier
            pivots[tile + lane] = least[lane] / largest[lane]
    return weights, multipliers, pivots


@_compiled
def _row(i: int) -> int:
    return (i * (i + 1)) >> 1


@_compiled
def _fill(among: Floats, ranks: Integers, rows: Integers, cells: Floats, largest: Floats) -> None:
    """Write the covariances of the differences from the first sample, and their largest."""
    count, lanes = ranks.shape
    largest[:] = 1e-300
    for i in range(count + 1):
        left = _at(_row(i))
        for j in range(min(i + 1, count)):
            own, top, a, b = _at(_row(i) + j), _at(_row(j)), _at(i), _at(j)
            for lane in range(lanes if i < count else 0):
                # The pair is in the row of the higher rank.
                pair = max(rows[a, lane] + ranks[b, lane], rows[b, lane] + ranks[a, lane])
                cells[own, lane] = among[pair]
            for lane in range(lanes if j else 0):
                first = cells[left, lane] + cells[top, lane] - cells[0, lane]
                cells[own, lane] = first - cells[own, lane]
        for lane in range(lanes if 0 < i < count else 0):
            largest[lane] = max(largest[lane], cells[_at(_row(i) + i), lane])


@_compiled
def _factor(cells: Floats, inverse: Floats, largest: Floats, least: Floats) -> None:
    """Factor the systems, and leave their solutions in the last row.

    A sample whose pivot is lost to rounding gets no weight.
    """
    count, lanes = inverse.shape
    least[:] = largest
    for i in range(1, count + 1):
        for j in range(1, min(i + 1, count)):
            own, done = _at(_row(i) + j), 1
            while done + 4 <= j:
                a, b = _row(i) + done, _row(j) + done
                for lane in range(lanes):
                    total = 0.0
                    for k in range(4):
                        total += cells[_at(a + k), lane] * cells[_at(b + k), lane]
                    cells[own, lane] -= total
                done += 4
            for k in range(done, j):
                a, b = _row(i) + k, _row(j) + k
                for lane in range(lanes):
                    cells[own, lane] -= cells[_at(a), lane] * cells[_at(b), lane]
            for lane in range(lanes if j < i else 0):
                cells[own, lane] *= inverse[_at(j), lane]
            for lane in range(lanes if j == i else 0):
                pivot = cells[own, lane]
                least[lane] = min(least[lane], pivot)
                usable = pivot > _SINGULAR * largest[lane]
                inverse[_at(i), lane] = 1 / np.sqrt(pivot) if usable else 0.0
    for i in range(count - 1, 0, -1):
        weight = _at(_row(count) + i)
        for lane in range(lanes):
            cells[weight, lane] *= inverse[_at(i), lane]
        for j in range(1, i):
            own, factor = _at(_row(count) + j), _at(_row(i) + j)
            for lane in range(lanes):
                cells[own, lane] -= cells[factor, lane] * cells[weight, lane]
