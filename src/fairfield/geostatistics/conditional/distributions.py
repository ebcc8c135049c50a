"""Distributions that the samples allow, as random changes to their normal scores.

The scores take the samples for a perfect normal sample, which they are not. A field with their
variogram, drawn at their places, shows how far off a real one is. Its mean and its spread are left
out, since kriging and the draws of the variogram have the doubt in those.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fairfield.geostatistics.conditional.unconditional import SimulationPath, UnconditionalFields
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.shared.arrays import Floats
from fairfield.shared.transforms import Transform

_STEP = 0.05
_SCORES = np.arange(-120, 121) * _STEP


@dataclass(frozen=True)
class ScoreChanges:
    """What each realization adds to a score: the ``changes`` by [realization, score of a table]."""

    changes: Floats

    @classmethod
    def draw(
        cls, kriger: Kriger, weights: Floats, streams: Sequence[np.random.Generator]
    ) -> "ScoreChanges":
        """Draw for the samples of a ``kriger``, with their ``weights`` in the distribution."""
        samples, shares = kriger.samples, weights / weights.sum()
        path = SimulationPath(samples.supports.take(slice(1)), samples.supports)
        fields = UnconditionalFields(kriger, path).draw(streams).samples
        if kriger.drift.has_terms:
            fields = fields + samples.terms @ kriger.drift.slopes()[0]
        fields = fields - (fields @ shares)[:, None]
        fields /= np.sqrt(np.square(fields) @ shares)[:, None]
        quantiles = np.array([_quantiles(own, shares) for own in fields])
        return cls(quantiles - quantiles.mean(axis=0))

    def at(self, scores: Floats) -> Floats:
        """Return the changes by [realization, score]."""
        return np.array([np.interp(scores, _SCORES, own) for own in self.changes])

    def of_cuts(self, scale: Transform, cuts: Floats, within: float) -> Floats:
        """Return the changes to the cuts of blocks, whose samples have the variance ``within``.

        Each score counts by its effect on the mean of a block at the cut.
        """
        if within <= _STEP**2:
            return self.at(cuts)
        rises = np.gradient(scale.back(_SCORES))
        effects = (rises + 1e-9 * rises.max()) * np.exp(
            -np.square(_SCORES - cuts.clip(_SCORES[0], _SCORES[-1])[:, None]) / within / 2
        )
        return self.changes @ (effects / effects.sum(axis=1, keepdims=True)).T


def _quantiles(values: Floats, shares: Floats) -> Floats:
    order = np.argsort(values)
    return np.interp(ndtr(_SCORES), np.cumsum(shares[order]) - shares[order] / 2, values[order])
