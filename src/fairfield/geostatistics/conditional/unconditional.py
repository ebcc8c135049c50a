"""One unconditional field at the targets and the samples together, each on its own support.

Targets on a grid come from circulant embedding, and a few places from one Cholesky factor. Any
other place is kriged from its neighbours among those before it, plus a random kriging error.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spsolve_triangular

from fairfield.geostatistics.conditional.lattice import Lattice
from fairfield.geostatistics.fitting.conditioning import nearest_earlier
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.solver import neighbourhood_weights
from fairfield.geostatistics.simulation.increments import IncrementField, increment_field
from fairfield.geostatistics.support.between import OfPairs, SupportSemivariances
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.threads import in_threads

# Places are drawn jointly up to the first number, or on a grid the second. Of more, so many are.
_ALL_JOINTLY, _ON_A_GRID_JOINTLY, _FIRST_JOINTLY = 2500, 1000, 500
_NEIGHBOURS, _EARLIER_SAMPLES = 30, 24
# A sample is the mean of its nodes if it has so many, and they cover this share of it.
_FEWEST_NODES, _COVERED = 50, 0.9
# Two neighbours at one place would make a system singular.
_RIDGE = 1e-10
_PLACES_AT_ONCE = 2048


class Drawn(NamedTuple):
    """Fields at the ``targets`` and at the ``samples``, each by [realization, place]."""

    targets: Floats
    samples: Floats


class SimulationPath:
    """The order in which places are drawn, and the neighbours of each. It serves any variogram.

    A group has a row for each place: the numbers of its neighbours, and then its own. The targets,
    or the nodes in use, are numbered first, and the samples after them.
    """

    def __init__(self, targets: Supports, samples: Supports) -> None:
        self.targets, self.samples = targets, samples
        count = len(targets) + len(samples)
        many = count > _ON_A_GRID_JOINTLY and len(targets) > _FIRST_JOINTLY
        self.lattice = Lattice.of(targets.places) if many and targets.unit else None

    @cached_property
    def in_turn(self) -> tuple[Integers, list[Integers]]:
        """The places that are drawn jointly, and the groups of the others. Samples come first."""
        shuffled, count = np.random.default_rng(0).permutation, len(self.targets)
        order = np.append(count + shuffled(len(self.samples)), shuffled(count))
        if len(order) <= _ALL_JOINTLY:
            return order, []
        places = np.vstack([self.targets.places, self.samples.places])[order]
        return order[:_FIRST_JOINTLY], [order[nearest_earlier(places, _FIRST_JOINTLY, _NEIGHBOURS)]]

    @cached_property
    def means_of_nodes(self) -> dict[int, Integers]:
        """The nodes of each sample that is large enough to be their mean."""
        lattice, samples, unit = self.lattice, self.samples, self.targets.unit
        assert lattice
        assert unit
        cell = np.prod(lattice.spacing)
        large = np.flatnonzero(samples.areas >= _FEWEST_NODES * cell)
        if unit.area > 1.01 * cell or not len(large):
            return {}
        shapes = samples.take(large).as_shapes()
        covered = shapely.area(shapes & lattice.outline) >= _COVERED * shapely.area(shapes)
        # The small difference between two samples that nearly coincide would be lost among nodes.
        one, other = shapely.STRtree(shapes).query(shapes, "overlaps")
        shared = shapely.area(shapes[one] & shapes[other]) > shapely.area(shapes[one]) / 4
        covered[one[shared]] = False
        nodes = zip(large[covered].tolist(), map(lattice.within, shapes[covered]), strict=True)
        return {number: own for number, own in nodes if len(own) >= _FEWEST_NODES / 2}

    @cached_property
    def from_nodes(self) -> tuple[Integers, list[Integers]]:
        """The nodes in use, and the groups of the samples that are no means of nodes."""
        lattice, samples, unit = self.lattice, self.samples, self.targets.unit
        assert lattice
        assert unit
        others = np.setdiff1d(np.arange(len(samples)), list(self.means_of_nodes))
        order = np.random.default_rng(0).permutation(others)
        if not len(order):
            return order, []
        bounds = shapely.bounds(samples.forms)[samples.form_of[order]]
        sides = np.maximum(bounds[:, 2:] - bounds[:, :2], [unit.width, unit.height])
        nodes, around = np.unique(lattice.around(samples.places[order], sides), False, True)
        around, numbers = around.reshape(len(order), -1), len(nodes) + order
        few = min(len(order), _EARLIER_SAMPLES + 1)
        groups = [np.append(around[k], numbers[: k + 1])[None] for k in range(few)]
        if len(order) > few:
            earlier = nearest_earlier(samples.places[order], few, _EARLIER_SAMPLES)
            groups.append(np.hstack([around[few:], numbers[earlier]]))
        return nodes, groups


class UnconditionalFields:
    """Fields with the variogram of a ``kriger``, and its samples' own errors, at any level."""

    def __init__(self, kriger: Kriger, path: SimulationPath) -> None:
        self._kriger, self._path, lattice, unit = kriger, path, path.lattice, path.targets.unit
        # The nugget of point samples is their own, and any area averages it away.
        of_points = not path.samples.areas.any()
        self._model = replace(kriger.model, nugget_area=0.0) if of_points else kriger.model
        self._grid: IncrementField | None = None
        if lattice and unit:
            self._grid = increment_field(self._model, lattice.shape, lattice.spacing, unit)
        if lattice and unit and self._grid:
            self._nodes, groups = path.from_nodes
            first = Supports.alike(lattice.places(self._nodes), unit)
            gamma = self._semivariances(first) if groups else kriger.gamma.among
            self._steps = _Steps(groups, gamma, len(first) + len(path.samples))
        else:
            self._joint, groups = path.in_turn
            gamma = self._semivariances(path.targets)
            self._root = _root_of_differences(gamma, self._joint)
            self._steps = _Steps(groups, gamma, len(path.targets) + len(path.samples))

    def draw(self, streams: Sequence[np.random.Generator]) -> Drawn:
        """Draw one field from each random stream."""
        if self._grid:
            return self._from_the_grid(self._grid, streams)
        values, count = np.zeros((len(streams), self._steps.places)), len(self._path.targets)
        values[:, self._joint] = _normals(streams, self._root.shape[1]) @ self._root.T
        self._steps.fill(values, streams)
        return Drawn(values[:, :count], values[:, count:])

    def _from_the_grid(self, grid: IncrementField, streams: Sequence[np.random.Generator]) -> Drawn:
        lattice, means, used = self._path.lattice, self._path.means_of_nodes, len(self._nodes)
        assert lattice
        targets = np.empty((len(streams), len(lattice.node_of)))
        values = np.zeros((len(streams), self._steps.places))
        whole, sizes = np.array(list(means), int), np.array(list(map(len, means.values())), int)
        members, owner = np.concatenate([whole[:0], *means.values()]), np.arange(len(whole))
        owner, errors = owner.repeat(sizes), np.sqrt(self._kriger.samples.errors[whole])

        def draw(number: int) -> None:
            field = grid.draw(streams[number]).ravel()
            targets[number], values[number, :used] = field[lattice.node_of], field[self._nodes]
            noise = errors * streams[number].standard_normal(len(whole))
            values[number, used + whole] = np.bincount(owner, field[members]) / sizes + noise

        in_threads(draw, range(len(streams)), self._kriger.threads)
        self._steps.fill(values, streams)
        return Drawn(targets, values[:, used:])

    def _semivariances(self, first: Supports) -> OfPairs:
        """Return γ among the ``first`` supports and the samples, which are numbered after them."""
        of_first, count = SupportSemivariances(self._model, first, first), len(first)
        toward, among = self._kriger.gamma.toward(first), self._kriger.gamma.among

        def gamma(one: Integers, other: Integers) -> Floats:
            low, high = np.minimum(one, other), np.maximum(one, other)
            neither, both, found = high < count, low >= count, np.empty(len(one))
            mixed = ~(neither | both)
            found[neither] = of_first(low[neither], high[neither])
            found[both] = among(low[both] - count, high[both] - count)
            found[mixed] = toward(high[mixed] - count, low[mixed])
            return found

        return gamma


class _Steps:
    """The kriging weights and errors of those of so many ``places`` that are drawn in turn."""

    def __init__(self, groups: list[Integers], gamma: OfPairs, places: int) -> None:
        self.places, self._own = places, np.array([k for own in groups for k in own[:, -1]], int)
        parts = [
            part for own in groups for part in np.array_split(own, 1 + len(own) // _PLACES_AT_ONCE)
        ]
        if not parts:
            return
        weights, deviations = zip(*(_kriged(part, gamma, places) for part in parts), strict=True)
        self._weights, self._deviations = sparse.vstack(weights, "csr"), np.concatenate(deviations)
        self._system = sparse.eye_array(len(self._own), format="csr") - self._weights[:, self._own]

    def fill(self, values: Floats, streams: Sequence[np.random.Generator]) -> None:
        """Draw these places, which are 0 so far in the ``values`` by [realization, place]."""
        if len(self._own):
            known = (
                self._weights @ values.T + (self._deviations * _normals(streams, len(self._own))).T
            )
            values[:, self._own] = spsolve_triangular(self._system, known).T


def _kriged(group: Integers, gamma: OfPairs, places: int) -> tuple[sparse.csr_array, Floats]:
    near, own = group[:, :-1], group[:, -1]
    toward = gamma(near.ravel(), own.repeat(near.shape[1])).reshape(near.shape)
    ridge = _RIDGE * max(toward.max(), 1e-200)

    def among(one: Integers, other: Integers) -> Floats:
        return gamma(one, other) - ridge * (one == other)

    solved = neighbourhood_weights(near, among, toward, checked=False)
    starts = np.arange(0, near.size + 1, near.shape[1])
    weights = sparse.csr_array((solved.weights.ravel(), near.ravel(), starts), (len(own), places))
    # The semivariance of a sample with itself is minus the variance of its own error.
    return weights, np.sqrt(np.maximum(solved.variances - gamma(own, own), 0.0))


def _root_of_differences(gamma: OfPairs, chosen: Integers) -> Floats:
    """Return R such that R Rᵀ is the covariance of the places' differences from the first."""
    count = len(chosen)
    matrix = np.zeros((count, count))
    for rows in np.array_split(np.arange(count), 1 + count // 64):
        columns = chosen[: rows[-1] + 1]
        band = gamma(chosen[rows].repeat(len(columns)), np.tile(columns, len(rows)))
        matrix[rows, : len(columns)] = band.reshape(len(rows), -1)
    # Only the lower triangle is read.
    covariance = matrix[:, :1] + matrix[:, 0] - matrix[0, 0] - matrix
    covariance[np.diag_indices(count)] += _RIDGE * np.abs(matrix).max()
    factor, failed = lapack.dpotrf(covariance, lower=1)
    if not failed:
        return factor
    # Not from the start, since rounding decides among equal pivots, and so the fields.
    factor, order, rank, _ = lapack.dpstrf(covariance, lower=1)
    return np.tril(factor)[np.argsort(order), :rank]


def _normals(streams: Sequence[np.random.Generator], count: int) -> Floats:
    return np.array([stream.standard_normal(count) for stream in streams])
