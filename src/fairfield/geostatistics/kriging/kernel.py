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
                close[np.uint64(found)], index[np.uint64(found)] = squares[i], i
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

    The system is that of `solver.DenseSystem`. A tile's systems are factored side by side, with the
    target as the last axis, so that each step of the Cholesky factorization is a vector operation.
    """
    targets, count = toward.shape
    weights, multipliers, pivots = np.empty(toward.shape), np.empty(targets), np.ones(targets)
    # Row i starts at i (i + 1) / 2. Column 0 is of the first sample, and the last row is b.
    cells = np.zeros(((count + 1) * (count + 2) // 2, TILE))
    inverse, largest, last = np.zeros((count, TILE)), np.zeros(TILE), count * (count + 1) // 2
    for tile in range(0, targets, TILE):
        lanes = min(TILE, targets - tile)
        for lane in range(lanes):
            _fill(among[starts[tile + lane] :], ranks[tile + lane], cells, lane)
            for i in range(count):
                cells[last + i, lane] = toward[tile + lane, i]
        _to_increments(cells, count, largest)
        for i in range(1, count + 1):
            row = i * (i + 1) // 2
            for j in range(1, min(i + 1, count)):
                _eliminate(cells, row, j, inverse)
                if j == i:
                    for lane in range(lanes):
                        pivot = cells[row + i, lane] / largest[lane]
                        pivots[tile + lane] = min(pivots[tile + lane], pivot)
                        usable = pivot > _SINGULAR
                        inverse[i, lane] = 1 / np.sqrt(cells[row + i, lane]) if usable else 0.0
        for i in range(count - 1, 0, -1):
            row, weight = i * (i + 1) // 2, cells[last + i]
            for lane in range(len(weight)):
                weight[lane] *= inverse[i, lane]
            for j in range(1, i):
                _subtract(cells[last + j], cells[row + j], weight)
        for lane in range(lanes):
            rest, multiplier = 1.0, cells[last, lane] - cells[0, lane]
            for i in range(1, count):
                weights[tile + lane, i] = share = cells[last + i, lane]
                rest -= share
                multiplier -= share * (cells[i * (i + 1) // 2, lane] - cells[0, lane])
            weights[tile + lane, 0], multipliers[tile + lane] = rest, multiplier
    return weights, multipliers, pivots


@_compiled
def _fill(among: Floats, ranks: Integers, cells: Floats, lane: int) -> None:
    cell, one = np.uint64(0), np.uint64(1)
    for i in range(len(ranks)):
        for j in range(i + 1):
            a, b = np.uint64(max(ranks[i], ranks[j])), np.uint64(min(ranks[i], ranks[j]))
            cells[cell, np.uint64(lane)] = among[((a * (a + one)) >> one) + b]
            cell += one


@_compiled
def _to_increments(cells: Floats, count: int, largest: Floats) -> None:
    """Turn semivariances into covariances of differences from the first sample."""
    largest[:] = 1e-300
    for i in range(1, count + 1):
        row = i * (i + 1) // 2
        for j in range(1, min(i + 1, count)):
            own, left, top = cells[row + j], cells[row], cells[j * (j + 1) // 2]
            for lane in range(len(own)):
                own[lane] = left[lane] + top[lane] - cells[0, lane] - own[lane]
        for lane in range(len(largest) if i < count else 0):
            largest[lane] = max(largest[lane], cells[row + i, lane])


@njit(cache=True, nogil=True, inline="always")
def _eliminate(cells: Floats, row: int, column: int, inverse: Floats) -> None:
    """Compute one entry of the Cholesky factor; on the diagonal, its square."""
    other, own, done = column * (column + 1) // 2, cells[row + column], 1
    while done + 4 <= column:
        a, b = cells[row + done :], cells[other + done :]
        for lane in range(len(own)):
            own[lane] -= (a[0, lane] * b[0, lane] + a[1, lane] * b[1, lane]) + (
                a[2, lane] * b[2, lane] + a[3, lane] * b[3, lane]
            )
        done += 4
    for k in range(done, column):
        _subtract(own, cells[row + k], cells[other + k])
    if other != row:
        scale = inverse[column]
        for lane in range(len(own)):
            own[lane] *= scale[lane]


@njit(cache=True, nogil=True, inline="always")
def _subtract(own: Floats, one: Floats, other: Floats) -> None:
    for lane in range(len(own)):
        own[lane] -= one[lane] * other[lane]
