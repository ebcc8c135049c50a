"""The compiled loop over pairs of points. Importing this module imports numba.

Points come in leaves of ``LEAF`` neighbours with a bounding box each, and leaves in strips along
y. Two boxes bound the distance of all their pairs, so most pairs of leaves are never opened, and an
opened one touches few bins. Its distances go to a buffer in one vectorised pass; each of its bins
is then one masked, vectorised sum.
"""

import numpy as np
from numba import njit

from fairfield.shared.arrays import Floats, Integers

LEAF = 32
_PAIRS = LEAF * LEAF
# With more bins than this in reach, one scalar pass beats a masked pass for each.
_MASKED_BINS = 12

# Reordering the sums lets them vectorise. The order is fixed at compile time, not by the threads.
_compiled = njit(
    cache=True, nogil=True, fastmath={"reassoc", "nsz", "contract"}, error_model="numpy"
)


@_compiled
def sum_leaves(
    leaves: Floats,
    boxes: Floats,
    strips: Floats,
    per_strip: int,
    chosen: Integers,
    edges: Floats,
    turns: Floats,
    robust: bool,
) -> Floats:
    """Sum count, distance and total by [bin, sector], over pairs from chosen leaves to later ones.

    ``leaves`` is [leaf, (x, y, value), point], ``boxes`` is [(x0, x1, y0, y1), leaf], ``strips``
    holds each strip's lowest x, and ``turns`` the sectors' limits as 1 − dx / (|dx| + |dy|).
    Bins 0 and ``len(edges)`` take the pairs outside the edges.
    """
    sums = np.zeros(((len(edges) + 1) * (len(turns) + 1), 3))
    distance, term, turn = np.empty(_PAIRS), np.empty(_PAIRS), np.empty(_PAIRS)
    cell = np.empty(_PAIRS, np.int64)
    cutoff = edges[-1] * (1 + 1e-9)
    for a in chosen:
        x0, x1, y0, y1 = boxes[0, a], boxes[1, a], boxes[2, a], boxes[3, a]
        for strip in range(a // per_strip, len(strips)):
            if strips[strip] - x1 > cutoff:
                break
            start, stop = strip * per_strip, min((strip + 1) * per_strip, len(leaves))
            first = start + _below(boxes[3, start:stop], y0 - cutoff)
            for b in range(max(first, a), stop):
                if boxes[2, b] - y1 > cutoff:
                    break
                gap_x = max(boxes[0, b] - x1, x0 - boxes[1, b], 0.0)
                gap_y = max(boxes[2, b] - y1, y0 - boxes[3, b], 0.0)
                nearest = np.sqrt(gap_x * gap_x + gap_y * gap_y)
                if nearest > cutoff:
                    continue
                span_x = max(boxes[1, b] - x0, x1 - boxes[0, b])
                span_y = max(boxes[3, b] - y0, y1 - boxes[2, b])
                farthest = np.sqrt(span_x * span_x + span_y * span_y)
                low = max(_below(edges, nearest * (1 - 1e-9)), 1)
                high = min(_below(edges, farthest * (1 + 1e-9)), len(edges) - 1)
                _fill(leaves[a], leaves[b], a == b, robust, distance, term)
                if len(turns) == 0 and high - low < _MASKED_BINS:
                    for k in range(low, high + 1):
                        _add_masked(distance, term, edges[k - 1], edges[k], sums[k])
                    continue
                cell[:] = low - 1
                _count_passed(distance, edges[low - 1 : high + 1], cell)
                if len(turns):
                    cell *= len(turns) + 1
                    _fill_turns(leaves[a], leaves[b], turn)
                    _count_passed(turn, turns, cell)
                _add_scattered(distance, term, cell, edges[low - 1], edges[high], sums)
    return sums.reshape(len(edges) + 1, len(turns) + 1, 3)


@_compiled
def _below(ordered: Floats, value: float) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@_compiled
def _fill(a: Floats, b: Floats, same: bool, robust: bool, distance: Floats, term: Floats) -> None:
    for i in range(LEAF):
        x, y, value = a[0, i], a[1, i], a[2, i]
        row_distance, row_term = distance[i * LEAF :], term[i * LEAF :]
        for j in range(b.shape[1]):
            dx, dy, difference = b[0, j] - x, b[1, j] - y, b[2, j] - value
            row_distance[j] = np.sqrt(dx * dx + dy * dy)
            row_term[j] = difference * difference
        if same:
            row_distance[: i + 1] = 0.0
    if robust:
        for p in range(len(term)):
            term[p] = np.sqrt(np.sqrt(term[p]))


@_compiled
def _fill_turns(a: Floats, b: Floats, turn: Floats) -> None:
    for i in range(LEAF):
        x, y, row = a[0, i], a[1, i], turn[i * LEAF :]
        for j in range(b.shape[1]):
            dx, dy = b[0, j] - x, b[1, j] - y
            row[j] = 1 - (dx if dy >= 0 else -dx) / (abs(dx) + abs(dy) + 1e-300)


@_compiled
def _count_passed(values: Floats, limits: Floats, cell: Integers) -> None:
    for limit in limits:
        for p in range(len(values)):
            cell[p] += values[p] > limit


@_compiled
def _add_masked(distance: Floats, term: Floats, lower: float, upper: float, sums: Floats) -> None:
    count, length, total = 0.0, 0.0, 0.0
    for p in range(len(distance)):
        d = distance[p]
        inside = 1.0 if (d > lower) & (d <= upper) else 0.0
        count += inside
        length += inside * d
        total += inside * term[p]
    sums[0] += count
    sums[1] += length
    sums[2] += total


@_compiled
def _add_scattered(
    distance: Floats, term: Floats, cell: Integers, lower: float, upper: float, sums: Floats
) -> None:
    for p in range(len(distance)):
        d = distance[p]
        if lower < d <= upper:
            c = np.uint64(cell[p])
            sums[c, 0] += 1.0
            sums[c, 1] += d
            sums[c, 2] += term[p]
