"""The compiled loops of kriging from the nearest samples. Importing this module imports numba.

Targets come in tiles of ``TILE`` that lie close together, and so share most of their neighbours.
The loops know no variogram: they list the pairs that they need, and are given the semivariances.
"""

import numpy as np
from numba import njit

from fairfield.geostatistics.kriging.vector_sums import LANES, subtract_products
from fairfield.shared.arrays import Floats, Integers

TILE = LANES
# The samples that a group of targets may have between them, in neighbourhoods.
_SHARED = 2.5
_SPARE, _SEARCHES, _WIDER = 3, 200, 1.15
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
    x: Floats,
    y: Floats,
    index: Integers,
    strips: Floats,
    targets: Floats,
    count: int,
    radius: float,
) -> Integers:
    """Return the ``index`` of the nearest samples, by [target, neighbour]; in a tie, the lower.

    The samples lie in strips of equal count, each sorted by y. ``strips`` has each one's lowest
    and highest x. ``radius`` is a guess of the distance to the farthest neighbour.
    """
    near, limit, least = np.empty((len(targets), count), np.int64), radius**2, radius / 1000
    for tile in range(0, len(targets), TILE):
        own, done, widest = targets[tile : tile + TILE], 0, 0.0
        while done < len(own):
            found = _around(x, y, strips, own[done:], radius)
            near_x, near_y, names = x[found], y[found], index[found]
            squares, close = np.empty(len(found)), np.empty(len(found) + 1, np.int64)
            while done < len(own) and len(found) >= count:
                to_x, to_y = own[done, 0], own[done, 1]
                for i in range(len(found)):
                    squares[i] = (near_x[i] - to_x) ** 2 + (near_y[i] - to_y) ** 2
                limit = _limit_for(squares, count, limit)
                farthest = _choose(squares, names, limit, close, near[tile + done])
                if farthest > radius**2:
                    break
                done, widest = done + 1, max(widest, farthest)
            radius *= _WIDER
        radius = max(_WIDER * np.sqrt(widest), least)
    return near


@_exact
def _around(x: Floats, y: Floats, strips: Floats, targets: Floats, radius: float) -> Integers:
    """Return the samples within ``radius`` of the rectangle around some targets."""
    left, right = targets[:, 0].min(), targets[:, 0].max()
    bottom, top = targets[:, 1].min(), targets[:, 1].max()
    per_strip, radius = -(-len(x) // len(strips)), radius * (1 + 1e-6)
    spans, size = np.zeros((len(strips), 2), np.int64), 0
    for strip in range(len(strips)):
        if strips[strip, 0] - right <= radius and left - strips[strip, 1] <= radius:
            own = y[strip * per_strip : (strip + 1) * per_strip]
            spans[strip, 0] = strip * per_strip + _up_to(own, bottom - radius, False)
            spans[strip, 1] = strip * per_strip + _up_to(own, top + radius, True)
            size += spans[strip, 1] - spans[strip, 0]
    found, size = np.empty(size + 1, np.int64), 0
    for strip in range(len(strips)):
        for i in range(spans[strip, 0], spans[strip, 1]):
            dx, dy = max(left - x[i], x[i] - right, 0.0), max(bottom - y[i], y[i] - top, 0.0)
            found[size] = i
            size += dx * dx + dy * dy <= radius * radius
    return found[:size]


@_exact
def _up_to(ordered: Floats, value: float, inclusive: bool) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value or (inclusive and ordered[middle] == value):
            low = middle + 1
        else:
            high = middle
    return low


@_exact
def _choose(
    squares: Floats, names: Integers, limit: float, close: Integers, near: Integers
) -> float:
    """Fill ``near`` with the nearest of those within ``limit``, and return their largest square."""
    size = 0
    for i in range(len(squares)):
        close[_at(size)] = i
        size += squares[i] <= limit
    while True:
        worst, largest = 0, -1.0
        for i in range(size):
            square = squares[_at(close[i])]
            if square > largest or (square == largest and names[close[i]] > names[close[worst]]):
                worst, largest = i, square
        if size == len(near):
            break
        size -= 1
        close[worst] = close[size]
    for i in range(size):
        near[i] = names[_at(close[i])]
    return largest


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
    among: Floats,
    starts: Integers,
    ranks: Integers,
    toward: Floats,
    near: Integers,
    columns: Floats,
    with_products: bool,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return each target's weights, Lagrange multiplier and least relative pivot; its estimate of
    each of the ``columns``, which are by [sample, column]; and if asked, their products.

    The system is that of `solver.DenseSystem`. A tile's systems are solved side by side, with the
    target as the last axis, so that each step of the Cholesky factorization is a vector operation.
    """
    targets, count = toward.shape
    weights, multipliers, pivots = np.empty(toward.shape), np.empty(targets), np.empty(targets)
    further, estimates = columns.shape[1] + with_products, np.empty((targets, columns.shape[1]))
    products = np.empty((targets, further * with_products, further * with_products))
    # Row i starts at _row(i). Column 0 is of the first sample, and row `count` is the right side.
    cells, last = _aligned(_row(count + 1 + further)), _row(count)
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
        own = slice(tile, tile + TILE)
        _estimate(cells, near[own], columns, estimates[own])
        if with_products:
            _multiply_whitened(cells, inverse, products[own])
        for lane in range(min(TILE, targets - tile)):
            rest, multiplier = 1.0, cells[last, lane] - cells[0, lane]
            for i in range(1, count):
                weights[tile + lane, i] = share = cells[last + i, lane]
                rest -= share
                multiplier -= share * (cells[_row(i), lane] - cells[0, lane])
            weights[tile + lane, 0], multipliers[tile + lane] = rest, multiplier
            pivots[tile + lane] = least[lane] / largest[lane]
    return weights, multipliers, pivots, estimates, products


@_compiled
def _row(i: int) -> int:
    return (i * (i + 1)) >> 1


@_compiled
def _aligned(rows: int) -> Floats:
    """Return rows of ``TILE`` that start on a line of the cache, and so load a third faster."""
    spare = np.empty(rows * TILE + 8)
    start = (64 - np.int64(spare.ctypes.data) % 64) // 8
    return spare[start : start + rows * TILE].reshape(rows, TILE)


@_compiled
def _fill(among: Floats, ranks: Integers, rows: Integers, cells: Floats, largest: Floats) -> None:
    """Write the covariances of the differences from the first sample, and their largest."""
    count, lanes = ranks.shape
    largest[:] = 1e-300
    # In an array of their own, the loops that read them can vectorise.
    to_first, last = np.empty((count, lanes)), _row(count)
    for i in range(count):
        a, left = _at(i), _at(_row(i))
        for lane in range(lanes):
            # The pair is in the row of the higher rank.
            pair = max(rows[a, lane] + ranks[0, lane], rows[0, lane] + ranks[a, lane])
            to_first[a, lane] = cells[left, lane] = among[pair]
        for j in range(1, i + 1):
            own, b = _at(_row(i) + j), _at(j)
            for lane in range(lanes):
                pair = max(rows[a, lane] + ranks[b, lane], rows[b, lane] + ranks[a, lane])
                first = to_first[a, lane] + to_first[b, lane] - to_first[0, lane]
                cells[own, lane] = first - among[pair]
        for lane in range(lanes if i else 0):
            largest[lane] = max(largest[lane], cells[_at(_row(i) + i), lane])
            first = cells[last, lane] + to_first[a, lane] - to_first[0, lane]
            cells[_at(last + i), lane] = first - cells[_at(last + i), lane]


@_compiled
def _factor(cells: Floats, inverse: Floats, largest: Floats, least: Floats) -> None:
    """Factor the systems, and leave their solutions in the last row.

    A sample whose pivot is lost to rounding gets no weight.
    """
    count, lanes = inverse.shape
    least[:] = largest
    for i in range(1, count + 1):
        for j in range(1, min(i + 1, count)):
            subtract_products(cells, _row(i) + j, _row(i) + 1, _row(j) + 1, j - 1)
            own = _at(_row(i) + j)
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
            subtract_products(cells, _row(count) + j, _row(i) + j, _row(count) + i, 1)


@_compiled
def _estimate(cells: Floats, near: Integers, columns: Floats, estimates: Floats) -> None:
    """Weigh each column. Its differences from the first sample stay in a row of the cells."""
    (targets, count), given = near.shape, columns.shape[1]
    for column in range(given):
        row = _row(count + 1 + column)
        for lane in range(TILE):
            target = _at(min(lane, targets - 1))
            first = columns[_at(near[target, 0]), _at(column)]
            cells[row, lane] = -first
            for j in range(1, count):
                own = columns[_at(near[target, _at(j)]), _at(column)]
                cells[_at(row + j), _at(lane)] = own - first
        subtract_products(cells, row, row + 1, _row(count) + 1, count - 1)
        for lane in range(targets):
            estimates[lane, column] = -cells[row, lane]


@_compiled
def _multiply_whitened(cells: Floats, inverse: Floats, products: Floats) -> None:
    """Fill in a tile's ``products``, as `solver.DenseSystem.products` gives them."""
    (targets, size, _), (count, lanes) = products.shape, inverse.shape
    for a in range(size):
        row = _row(count + 1 + a)
        for j in range(1, count):
            own, left = _at(row + j), _at(_row(j))
            for lane in range(lanes if a == size - 1 else 0):
                cells[own, lane] = cells[left, lane] - cells[0, lane]
            subtract_products(cells, row + j, row + 1, _row(j) + 1, j - 1)
            for lane in range(lanes):
                cells[own, lane] *= inverse[_at(j), lane]
        for b in range(a + 1):
            for lane in range(lanes):
                cells[row, lane] = 0.0
            subtract_products(cells, row, row + 1, _row(count + 1 + b) + 1, count - 1)
            for lane in range(targets):
                products[lane, a, b] = products[lane, b, a] = -cells[row, lane]


@_compiled
def inverses(matrices: Floats, least_pivot: float) -> Floats:
    """Invert many small covariance matrices. One with a smaller relative pivot gives NaN."""
    found, size = matrices.copy(), matrices.shape[1]
    for n in range(len(found)):
        for k in range(size):
            pivot = found[n, k, k]
            scale = 1 / pivot if pivot > least_pivot * matrices[n, k, k] else np.nan
            found[n, k, k] = 1.0
            for j in range(size):
                found[n, k, j] *= scale
            for i in range(size):
                if i != k:
                    factor, found[n, i, k] = found[n, i, k], 0.0
                    for j in range(size):
                        found[n, i, j] -= factor * found[n, k, j]
    return found
