"""Each target's weight in the whole map and in each zone, and a subset that stands for them all."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse

from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats, Integers

_POINTS_AT_ONCE = 100_000
_FEWEST_IN_A_ZONE = 25


@dataclass(frozen=True)
class ZoneMembers:
    """The ``weights`` of some ``targets``, by [zone, target]. The whole map is the first zone."""

    targets: Integers
    weights: sparse.csr_array

    @classmethod
    def of(cls, supports: Supports, zones: np.ndarray) -> "ZoneMembers":
        """Give each zone the targets whose centres it holds."""
        count, tree = len(supports), shapely.STRtree(zones)
        pairs = [np.array([np.zeros(count, int), np.arange(count)])]
        for start in range(0, count if len(zones) else 0, _POINTS_AT_ONCE):
            points = shapely.points(supports.places[start : start + _POINTS_AT_ONCE])
            target, zone = tree.query(points, "intersects")
            pairs.append(np.array([zone + 1, target + start]))
        zone, target = np.hstack(pairs)
        sizes = weights_in_a_share(supports)
        weights = sparse.csr_array((sizes[target], (zone, target)), (len(zones) + 1, count))
        return cls(np.arange(count), _summing_to_one(weights))

    @property
    def counts(self) -> Integers:
        return np.diff(self.weights.indptr)

    def shares(self, above: np.ndarray) -> Floats:
        """Average some values, by [row, target], to shares by [row, zone]."""
        return (self.weights @ above.T).T

    def thinned(self, most: int) -> "ZoneMembers":
        """Keep a random set of about ``most`` targets, and as many again for the small zones."""
        if len(self.targets) <= most:
            return self
        quotas = np.full(len(self.counts), max(most / len(self.counts), _FEWEST_IN_A_ZONE))
        quotas[0], chances = most, np.zeros(len(self.targets))
        wanted = np.minimum(quotas / np.maximum(self.counts, 1), 1.0)
        np.maximum.at(chances, self.weights.indices, wanted.repeat(self.counts))
        kept = np.flatnonzero(np.random.default_rng(0).random(len(chances)) < chances)
        weights = self.weights[:, kept] @ sparse.diags_array(1 / chances[kept])
        return ZoneMembers(self.targets[kept], _summing_to_one(weights))


def weights_in_a_share(supports: Supports) -> Floats:
    """Return the areas, if all the supports are polygons; or else 1 for each."""
    by_area = supports.is_drawn.all() and supports.areas.all()
    return supports.areas if by_area else np.ones(len(supports))


def _summing_to_one(weights: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(1 / np.maximum(weights.sum(axis=1), 1e-300)).tocsr() @ weights
