"""The shares above some thresholds in conditional realizations, under one variogram at a time."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fairfield.geostatistics.conditional.distributions import ScoreChanges
from fairfield.geostatistics.conditional.simulation import Simulation
from fairfield.geostatistics.conditional.unconditional import SimulationPath
from fairfield.shared.arrays import Floats
from fairfield.shared.seeds import generator
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_targets import MapTargets
from fairfield.surveys.zone_members import ZoneMembers

# More targets would hardly change the limits of a share.
_MOST_SIMULATED = 50_000


class RealizedShares:
    """Realizations at the ``members`` of the zones, judged at some measured ``levels``."""

    def __init__(
        self, targets: MapTargets, members: ZoneMembers, levels: Floats, seed: int
    ) -> None:
        self._targets, self._levels, self._seed = targets, levels, seed
        self.members = members.thinned(_MOST_SIMULATED)

    @cached_property
    def _path(self) -> SimulationPath:
        supports = self._targets.supports.take(self.members.targets)
        return SimulationPath(supports, self._targets.model.kriger.samples.supports)

    def draw(self, targets: MapTargets, within: Floats, numbers: range) -> Iterator[Floats]:
        """Yield the shares by [level, zone] of each realization, under the ``targets``' model.

        Samples have the variance ``within`` about the mean of each.
        """
        model, chosen = targets.model, self.members.targets
        cuts = np.array([model.scale.cut(level, within[chosen]) for level in self._levels])
        of_samples, of_cuts = self._changes(model, numbers, cuts, float(np.median(within[chosen])))
        simulation = Simulation(model.kriger, self._path, targets.terms[chosen])
        for batch in simulation.batches(range(len(numbers))):
            streams = [generator(self._seed, "realization", numbers[k]) for k in batch]
            fields, plain = simulation.draw(streams, of_samples[batch])
            kriged = targets.as_sampled(plain, chosen)
            of_a_repeat = np.sqrt(np.maximum(kriged.variances - plain.variances, 0.0))
            known = kriged.variances == 0
            for field, stream, change in zip(fields, streams, of_cuts[batch], strict=True):
                sampled = field + of_a_repeat * stream.standard_normal(len(field))
                above = sampled > cuts + change[:, None]
                above[:, known] = kriged.estimates[known] > cuts[:, known]
                yield self.members.shares(above)

    def _changes(
        self, model: MapModel, numbers: range, cuts: Floats, within: float
    ) -> tuple[Floats, Floats]:
        """Return what each realization's distribution adds to the samples, and to the cuts."""
        kriger, censored = model.kriger, model.censored
        if not model.scale.by_rank:
            return np.zeros((len(numbers), len(kriger.samples))), np.zeros(
                (len(numbers), len(cuts))
            )
        streams = [generator(self._seed, "distribution", k) for k in numbers]
        weights = np.bincount(kriger.place_of, model.weights).astype(float)
        drawn = ScoreChanges.draw(kriger, weights, streams)
        # A stand-in moves with its bound.
        scores, ends = model.values.copy(), np.array([censored.lower, censored.upper])
        scores[censored.positions] = np.mean(ends, axis=0, where=np.isfinite(ends))
        at_places = np.bincount(kriger.place_of, scores) / kriger.samples.counts
        return drawn.at(at_places), drawn.of_cuts(model.scale, np.median(cuts, axis=1), within)
