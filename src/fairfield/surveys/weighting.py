"""Declustering weights for the mean of an area, by kriging."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import Rectangle
from fairfield.surveys.area import Area
from fairfield.surveys.precision import population_size
from fairfield.surveys.scales import semivariance_at, semivariance_matrix

_NODES = 400
# Distances, in mean spacings, within which clusters have more pairs than places at random: by a
# factor, and by so many standard deviations.
_CLOSE, _EXCESS, _BEYOND_CHANCE = np.array([0.15, 0.3, 0.45, 0.6, 1.2]), 1.3, 3


def are_clustered(area: Area, places: Floats) -> bool:
    count, tree = len(places), KDTree(places)
    reach = _CLOSE * math.sqrt(area.size / count)
    pairs = (tree.count_neighbors(tree, reach) - count) / 2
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

    @cached_property
    def _nodes(self) -> Floats:
        return self.area.centres(self.area.cell(_NODES))

    @cached_property
    def _structure(self) -> Variogram:
        return Variogram.of(self.model.structures, 0.0, 0.0)

    def weights_and_variance(self, places: Floats, even: bool = False) -> tuple[Floats, float]:
        """Return the samples' weights and the error variance of their weighted mean.

        No weight is below 0. With ``even``, all are equal.
        """
        count, noise = (
            len(places),
            self.model.nugget * float(self.model.nugget_share(self.unit.area)),
        )
        toward = semivariance_at(self._structure, self.unit, places[:, None] - self._nodes).mean(
            axis=1
        )
        errors = (
            toward[:, None]
            + toward
            - semivariance_matrix(self._structure, self.unit, places)
            - self._within
        )
        errors += (noise + 1e-9 * toward.max()) * np.eye(count)
        weights = np.ones(count) if even else np.linalg.solve(errors, np.ones(count)).clip(0)
        weights /= weights.sum()
        # The samples are themselves a part of the area, and may be all of it.
        if count > population_size(self.area, self.unit) - 0.5:
            return weights, 0.0
        return weights, max(
            weights @ errors @ weights - noise / population_size(self.area, self.unit), 0.0
        )

    @cached_property
    def _within(self) -> float:
        return float(semivariance_matrix(self._structure, self.unit, self._nodes).mean())
