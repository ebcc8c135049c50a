"""The kriging of an area's mean, whose weights undo any clustering of the samples."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fairfield.geostatistics.kriging.solver import kriging_weights
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.lag_sums import correlation
from fairfield.surveys.area import Area
from fairfield.surveys.precision import population_size
from fairfield.surveys.scales import semivariance_at, semivariance_matrix

# The area is represented by this many nodes for each sample, within these bounds.
_NODES_A_SAMPLE, _MIN_NODES = 4, 400
# Above this sample size, close samples are merged before kriging.
_MAX_KRIGED = 1200
_LAGS_AT_ONCE = 500_000
# Distances, in mean spacings, within which clusters have more pairs than places at random: by a
# factor, and by this many standard deviations.
_CLOSE, _EXCESS, _BEYOND_CHANCE = np.array([0.15, 0.3, 0.45, 0.6, 1.2]), 1.3, 3


def are_clustered(area: Area, places: Floats) -> bool:
    count, tree = len(places), KDTree(places)
    radius = _CLOSE * math.sqrt(area.size / count)
    pairs = (tree.count_neighbors(tree, radius) - count) / 2
    expected = (count - 1) / 2 * math.pi * _CLOSE**2
    return bool(
        (pairs > np.maximum(_EXCESS * expected, expected + _BEYOND_CHANCE * expected**0.5)).any()
    )


@dataclass(frozen=True)
class MeanKriging:
    """The block kriging of the mean of the whole area."""

    area: Area
    unit: Rectangle
    model: Variogram

    def weights_and_variance(self, places: Floats) -> tuple[Floats, float]:
        """Return the samples' weights, none below 0, and the error variance of their mean."""
        group = _merged(places)
        sizes = np.bincount(group)
        centres = np.column_stack([np.bincount(group, axis) / sizes for axis in places.T])
        structure = Variogram.of(self.model.structures, 0.0, 0.0)
        noise = self.model.nugget * float(self.model.nugget_share(self.unit.area))
        toward, within = self._with_the_area(structure, centres)
        # Noise adds the same to all of a group's semivariances but that with itself.
        among = semivariance_matrix(structure, self.unit, centres)
        among -= np.diag(noise / sizes + 1e-9 * toward.max())
        weights = kriging_weights(among, toward)[0].clip(0)
        weights /= weights.sum()
        variance = 2 * weights @ toward - weights @ among @ weights - within
        # The samples are themselves a part of the area, and may be all of it.
        population = population_size(self.area, self.unit)
        variance = max(variance - noise / population, 0.0)
        return (weights / sizes)[group], variance if len(places) < population - 0.5 else 0.0

    def _with_the_area(self, structure: Variogram, places: Floats) -> tuple[Floats, float]:
        """Return the mean semivariance between each place and the area, and within the area."""
        step = self.area.cell(max(_NODES_A_SAMPLE * len(places), _MIN_NODES))
        nodes, inside = self.area.centres(step), self.area.inside(step).astype(float)
        parts = np.array_split(places, 1 + len(places) * len(nodes) // _LAGS_AT_ONCE)
        toward = [
            semivariance_at(structure, self.unit, own[:, None] - nodes).mean(axis=1)
            for own in parts
        ]
        rows, cols = inside.shape
        pairs = correlation(inside, cols - 1, rows - 1).round()
        pairs[1:] *= 2
        pairs[0, cols - 1] = 0
        up, across = np.nonzero(pairs)
        lags = np.column_stack([(across - cols + 1) * step.width, up * step.height])
        within = pairs[up, across] @ semivariance_at(structure, self.unit, lags) / len(nodes) ** 2
        return np.concatenate(toward), float(within)


def _merged(places: Floats) -> Integers:
    """Number the groups of samples that share a cell, of a grid as fine as the limit allows."""
    group, side = np.arange(len(places)), np.ptp(places, axis=0).max() / _MAX_KRIGED
    while group.max() >= _MAX_KRIGED:
        cells = np.floor((places - places.min(axis=0)) / side) @ [1, _MAX_KRIGED + 1]
        group, side = np.unique(cells, return_inverse=True)[1], 1.2 * side
    return group
