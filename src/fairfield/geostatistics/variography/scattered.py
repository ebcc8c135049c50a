"""The empirical variogram of scattered points."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.geostatistics.variography.bins import (
    Direction,
    is_robust,
    safe_edges,
    variogram_frame,
)
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.threads import cores

# The leaves are split into a fixed number of groups, summed in order, whatever the threads.
_GROUPS = 32
_MAP_SECTORS = 8
_FEW_POINTS = 1200
_ROWS, _MOST_BINS = 32, 1000
_UPPER = np.triu(np.ones((_ROWS, _ROWS)), 1)


def empirical_variogram(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    edges: ArrayLike,
    *,
    estimator: str = "matheron",
    direction: float | None = None,
    tolerance: float = 22.5,
    threads: int | None = None,
) -> pd.DataFrame:
    """Compute a variogram: lag (mean distance), pairs and gamma by bin ``(lower, upper]``.

    Bins with no pairs are left out.

    Args:
        x: The places along x.
        y: The places along y. Coincident points fall in no bin.
        values: One for each place. NaN is a missing observation.
        edges: The edges of the bins.
        estimator: ``"matheron"`` or ``"cressie_hawkins"``.
        direction: Degrees anticlockwise from x; by default all directions.
        tolerance: Degrees to each side of ``direction``.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> empirical_variogram([0, 1, 2], [0, 0, 0], [1, 2, 4], [0, 1, 2]).to_dict("list")
    {'lag': [1.0, 2.0], 'pairs': [2, 1], 'gamma': [1.25, 4.5]}
    """
    chosen = Direction() if direction is None else Direction(direction, tolerance)
    return PointLags(x, y, values, edges, estimator, [chosen], False, threads).variogram(chosen)


class PointLags:
    """The sums over pairs, in cells fine enough for some directions and, if asked, a map."""

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        edges: ArrayLike,
        estimator: str,
        directions: Iterable[Direction],
        mapped: bool,
        threads: int | None,
    ) -> None:
        points = _points(x, y, values)
        self.robust = is_robust(estimator)
        largest = float(np.abs(points[:2]).max())
        rings = safe_edges(edges, largest)
        limits = [limit for direction in directions for limit in direction.limits]
        self.inner = 0
        if mapped:
            # The shortest lags decide the nugget, so the map resolves the first bin further.
            inner = rings[0] + (rings[1] - rings[0]) * np.array([0.125, 0.25, 0.5])
            rings, self.inner = np.insert(rings, 1, inner), len(inner)
            limits += list((np.arange(_MAP_SECTORS) + 0.5) * 180 / _MAP_SECTORS)
        bounds = np.unique([0.0, *limits, 180.0])
        self.angles = (bounds[:-1] + bounds[1:]) / 2
        cos, sin = np.cos(np.radians(bounds[1:-1])), np.sin(np.radians(bounds[1:-1]))
        self.sums = _pair_sums(points, rings, 1 - cos / (np.abs(cos) + sin), self.robust, threads)

    def variogram(self, direction: Direction) -> pd.DataFrame:
        rings = self.sums[:, direction.holds(self.angles)].sum(axis=1)
        bins = np.vstack([rings[: self.inner + 1].sum(axis=0), rings[self.inner + 1 :]])
        return variogram_frame(bins.T, self.robust)

    def map(self) -> pd.DataFrame:
        """Return the variogram map of the half plane, by ring and sector.

        Each cell lies at its mean distance, on its sector's axis.
        """
        width = 180 / _MAP_SECTORS
        sectors = []
        for angle in np.arange(_MAP_SECTORS) * width:
            rings = self.sums[:, Direction(angle, width / 2).holds(self.angles)].sum(axis=1)
            cells = variogram_frame(rings.T, self.robust)
            lag = cells.pop("lag")
            cells.insert(0, "lag_x", lag * round(math.cos(math.radians(angle)), 15))
            cells.insert(1, "lag_y", lag * round(math.sin(math.radians(angle)), 15))
            sectors.append(cells)
        return pd.concat(sectors, ignore_index=True)


def _points(x: ArrayLike, y: ArrayLike, values: ArrayLike) -> Floats:
    columns = [np.asarray(column, float) for column in (x, y, values)]
    if any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise ValueError("x, y and values must be 1-D and of one length")
    points = np.array(columns)[:, ~np.isnan(columns[2])]
    if not (points.size and np.isfinite(points).all()):
        raise ValueError("x, y and values must be finite numbers; only a value may be NaN")
    return points


def _pair_sums(
    points: Floats, edges: Floats, turns: Floats, robust: bool, threads: int | None
) -> Floats:
    count = points.shape[1]
    if count <= _FEW_POINTS:
        return _few_pair_sums(points, edges, turns, robust)
    from fairfield.geostatistics.variography.kernel import LEAF, sum_leaves

    leaf_count = -(-count // LEAF)
    width, height = np.ptp(points[:2], axis=1)
    # Strips of equal count, as many as make the leaves square.
    tall = min(height / width, leaf_count) if width > 0 else leaf_count
    per_strip = min(max(round(math.sqrt(leaf_count * tall)), 1), leaf_count)
    points = points[:, np.argsort(points[0], kind="stable")]
    strips = points[0, :: per_strip * LEAF].copy()
    for start in range(0, count, per_strip * LEAF):
        strip = points[:, start : start + per_strip * LEAF]
        strip[:] = strip[:, np.argsort(strip[1], kind="stable")]
    padded = np.pad(points, [(0, 0), (0, leaf_count * LEAF - count)], mode="edge")
    x, y, _ = tiles = padded.reshape(3, leaf_count, LEAF)
    boxes = np.array([x.min(axis=1), x.max(axis=1), y.min(axis=1), y.max(axis=1)])
    # The filler of the last leaf lies beyond every bin, and at distance 0 from itself.
    edges = np.minimum(edges, 1e140)
    padded[0, count:] = 1e150
    leaves = np.ascontiguousarray(tiles.transpose(1, 0, 2))

    def sum_group(first: int) -> Floats:
        chosen = np.arange(first, leaf_count, _GROUPS)
        return sum_leaves(leaves, boxes, strips, per_strip, chosen, edges, turns, robust)

    with ThreadPoolExecutor(threads or cores()) as pool:
        return np.sum(list(pool.map(sum_group, range(_GROUPS))), axis=0)[1:-1]


def _few_pair_sums(points: Floats, edges: Floats, turns: Floats, robust: bool) -> Floats:
    """Compute the sums of the compiled loop in NumPy, for too few points to be worth loading it."""
    from scipy.spatial.distance import cdist

    x, y, values = points[:, np.argsort(points[1], kind="stable")].copy(order="C")
    places, sectors = np.column_stack([x, y]), len(turns) + 1
    bin_of = _bin_finder(edges, math.hypot(np.ptp(x), np.ptp(y)))
    out_of_reach = np.searchsorted(y, y + edges[-1] * (1 + 1e-9), "right")
    sums = np.zeros((3, len(edges) * sectors))
    # A few rows of pairs at a time stay in the processor's cache.
    for start in range(0, len(x), _ROWS):
        rows, later = slice(start, start + _ROWS), slice(start, out_of_reach[: start + _ROWS][-1])
        distance = cdist(places[rows], places[later])
        # A pair of these rows comes twice. At distance 0, one of the two falls in no bin.
        distance[:, :_ROWS] *= _UPPER[: len(distance), : len(distance)]
        distance, difference = distance.ravel(), (values[later] - values[rows, None]).ravel()
        cell = bin_of(distance)
        if len(turns):
            dx, dy = ((own[later] - own[rows, None]).ravel() for own in (x, y))
            turn = 1 - np.where(dy >= 0, dx, -dx) / (np.abs(dx) + np.abs(dy) + 1e-300)
            cell = cell * sectors + np.searchsorted(turns, turn)
        term = np.sqrt(np.abs(difference)) if robust else np.square(difference, out=difference)
        for total, weights in zip(sums, (None, distance, term), strict=True):
            total += np.bincount(cell, weights, len(total))[: len(total)]
    return sums.T.reshape(-1, sectors, 3)[1:]


def _bin_finder(edges: Floats, longest: float) -> Callable[[Floats], Integers]:
    """Return a function that gives each distance's bin, from 1. Even bins need no search.

    They then go on past the last edge, to the ``longest`` distance.
    """
    width = (edges[-1] - edges[0]) / (len(edges) - 1)
    unevenness = np.abs(edges - edges[0] - width * np.arange(len(edges))).max()
    even = unevenness < 1e-14 * width * len(edges)
    if not (even and 1e-15 * width < edges[0] < width and longest < _MOST_BINS * width):
        return edges.searchsorted

    def by_dividing(distance: Floats) -> Integers:
        steps = distance * (1 / width)
        steps += 1 - edges[0] / width
        return steps.astype(np.intp)

    return by_dividing
