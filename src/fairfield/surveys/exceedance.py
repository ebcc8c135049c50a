"""The chance to exceed a threshold at each place, and the share of the area and of zones that does.

The chances are exact under each of some variograms that the samples allow, and are averaged over
them. A share is the mean of the chances. Its limits are those of conditional realizations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.special import ndtr

from fairfield.geostatistics.conditional.distributions import ScoreChanges
from fairfield.geostatistics.conditional.simulation import Simulation
from fairfield.geostatistics.conditional.unconditional import SimulationPath
from fairfield.geostatistics.conditional.variograms import Estimated, plausible_variograms
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.sources import outlines_in
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.long_tasks import LongTask
from fairfield.shared.seeds import generator
from fairfield.shared.threads import one_blas_thread
from fairfield.surveys.latent_scores import on_normal_scores
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_targets import MapTargets
from fairfield.surveys.other_supports import on_other_supports

REALIZATIONS = 400
# Many samples leave little doubt in the variogram, and each variogram then takes long.
_VARIOGRAMS, _VARIOGRAMS_OF_MANY, _MANY_SAMPLES = 20, 8, 500
_LEVELS, _PLACES_OF_A_CURVE, _VARIOGRAMS_OF_A_CURVE = 40, 4000, 4
_POINTS_AT_ONCE = 100_000
SHARE_TYPES = {"threshold": float, "zone": "str"} | dict.fromkeys(
    ("share", "lower", "upper"), float
)
SHARE_TYPES |= {"places": "int64"}
CURVE_TYPES = dict.fromkeys(("width", "height", "threshold", "share", "lower", "upper"), float)


class Exceedance(NamedTuple):
    """The ``chances`` by [threshold, target], and the tables of ``shares`` and of their ``curves``.

    The distribution was either that of the samples, ``by_rank``, or else taken to be normal.
    """

    chances: Floats
    shares: pd.DataFrame
    curves: pd.DataFrame
    variograms: int
    by_rank: bool


def exceedance(
    targets: MapTargets,
    thresholds: Sequence[float],
    zones: pd.DataFrame,
    estimated: Estimated,
    seed: int,
) -> Exceedance:
    """Find how much of the targets exceeds each threshold. ``zones`` has a name and an outline."""
    with one_blas_thread():
        if _can_take_normal_scores(targets, estimated):
            targets = targets.under(on_normal_scores(targets.model))
        models = _plausible_models(targets.model, estimated, seed)
        question = _Question(targets, np.array(thresholds, float), outlines_in(zones), seed)
        chances, of_zones, of_levels = question.answered(models)
    confidence, levels = targets.model.confidence, question.levels
    share = question.members @ chances.T
    shares = _with_limits(share.T, of_zones, confidence).assign(
        threshold=question.thresholds.repeat(len(zones) + 1),
        zone=["", *zones.zone] * len(thresholds),
        places=np.tile(np.diff(question.members.indptr), len(thresholds)),
    )
    shares.loc[shares.places == 0, ["share", "lower", "upper"]] = np.nan
    block = targets.supports.unit
    own = _with_limits(of_levels.mean(axis=0), of_levels, confidence).assign(threshold=levels)
    curves = [own.assign(width=block.width, height=block.height) if block else own]
    some = models[:: -(-len(models) // _VARIOGRAMS_OF_A_CURVE)]
    curves += [_curve(other, some, levels) for other in on_other_supports(targets, question.some)]
    return Exceedance(
        chances,
        shares[list(SHARE_TYPES)].astype(SHARE_TYPES),
        pd.concat(curves, ignore_index=True).reindex(columns=list(CURVE_TYPES)),
        len(models),
        targets.model.scale.by_rank,
    )


def chance_above(kriged: Kriged, cuts: Floats) -> Floats:
    """Return the chance that each target exceeds its cut. One that is known does, or does not."""
    excess, errors = kriged.estimates - cuts, np.sqrt(kriged.variances)
    return np.where(errors > 0, ndtr(excess / np.where(errors > 0, errors, 1.0)), excess > 0)


def _can_take_normal_scores(targets: MapTargets, estimated: Estimated) -> bool:
    """Say whether the samples' own distribution can take the place of a normal one.

    It cannot where they are of unequal supports, or where the user has given their variances.
    """
    model = targets.model
    alike = model.stand_ins.samples.supports.unit is not None and not targets.are_finer_than_samples
    return alike and estimated.sills and not model.scale.by_rank


def _plausible_models(model: MapModel, estimated: Estimated, seed: int) -> list[MapModel]:
    if not any(estimated):
        return [model]
    count = _VARIOGRAMS_OF_MANY if len(model.observations) > _MANY_SAMPLES else _VARIOGRAMS
    evidence = model.likelihood(), model.errors, model.field
    found = plausible_variograms(
        model.model, estimated, *evidence, count, generator(seed, "variograms")
    )
    return [model.under(own, model.errors) for own in found]


@dataclass(frozen=True)
class _Question:
    """The ``thresholds`` for some ``targets``, and the ``zones`` as Shapely's polygons."""

    targets: MapTargets
    thresholds: Floats
    zones: np.ndarray
    seed: int

    def answered(self, models: list[MapModel]) -> tuple[Floats, Floats, Floats]:
        """Return the chances, and each realization's shares: by [threshold, zone], and by level."""
        chances = np.zeros((len(self.thresholds), len(self.targets.supports)))
        of_zones, of_levels, each = [], [], REALIZATIONS // len(models)
        progress = LongTask(REALIZATIONS, "realizations")
        for number, model in enumerate(models):
            numbers = range(number * each, (number + 1) * each)
            # A copy lets go of its kriging system once it is done.
            own = self.targets.under(model.under(model.model, model.errors))
            for batch_chances, by_zone, by_level in self._batches(own, numbers):
                chances += batch_chances * len(by_zone) / REALIZATIONS
                of_zones += by_zone
                of_levels += by_level
                progress.advance(len(by_zone))
        return chances.clip(0, 1).round(12), np.array(of_zones), np.array(of_levels)

    @cached_property
    def members(self) -> sparse.csr_array:
        """Each target's weight in the whole area and then in each zone. Polygons count by area."""
        supports, tree = self.targets.supports, shapely.STRtree(self.zones)
        count = len(supports)
        pairs = [np.array([np.zeros(count, int), np.arange(count)])]
        for start in range(0, count if len(self.zones) else 0, _POINTS_AT_ONCE):
            points = shapely.points(supports.places[start : start + _POINTS_AT_ONCE])
            target, zone = tree.query(points, "intersects")
            pairs.append(np.array([zone + 1, target + start]))
        zone, target = np.hstack(pairs)
        weights = (
            supports.areas if supports.is_drawn.all() and supports.areas.all() else np.ones(count)
        )[target]
        weights = weights / np.bincount(zone, weights)[zone]
        return sparse.csr_array((weights, (zone, target)), (len(self.zones) + 1, count))

    @cached_property
    def some(self) -> Integers:
        """The targets that the curves are from."""
        order = np.random.default_rng(0).permutation(len(self.targets.supports))
        return np.sort(order[:_PLACES_OF_A_CURVE])

    @cached_property
    def levels(self) -> Floats:
        """The thresholds of the curves: over all but the highest samples, and those asked for."""
        measured = self.targets.model.measured
        high = max(np.quantile(measured, 0.98), min(self.thresholds.max(), measured.max()))
        even = np.linspace(
            measured.min(), high if high > measured.min() else measured.max(), _LEVELS
        )
        return np.union1d(even, self.thresholds.clip(measured.min(), measured.max()))

    @cached_property
    def _path(self) -> SimulationPath:
        return SimulationPath(self.targets.supports, self.targets.model.kriger.samples.supports)

    @cached_property
    def _within_polygons(self) -> Floats:
        return self.targets.variances_within_polygons()

    def _batches(self, targets: MapTargets, numbers: range) -> Iterator[tuple[Floats, list, list]]:
        """Yield the chances under one variogram, and the shares of some of its realizations."""
        model, within = targets.model, targets.variances_within_blocks()
        within[targets.supports.is_drawn] = self._within_polygons
        cuts = np.array([model.scale.cut(own, within) for own in self.thresholds])
        of_levels = np.array([model.scale.cut(own, within[self.some]) for own in self.levels])
        changes = self._changes(
            model,
            numbers,
            np.median(cuts, axis=1),
            np.median(of_levels, axis=1),
            float(np.median(within)),
        )
        simulation = Simulation(model.kriger, self._path, targets.terms)
        weights = self.members[[0]].toarray()[0, self.some]
        for batch in simulation.batches(numbers):
            streams = [generator(self.seed, "realization", k) for k in batch]
            of_samples, *of_cuts = (
                own[batch.start - numbers.start :][: len(batch)] for own in changes
            )
            fields, plain = simulation.draw(streams, of_samples)
            kriged, by_zone, by_level = targets.as_sampled(plain), [], []
            added = np.sqrt(np.maximum(kriged.variances - plain.variances, 0.0))
            known = kriged.variances == 0
            for field, stream, at_cuts, at_levels in zip(fields, streams, *of_cuts, strict=True):
                if added.any():
                    field += added * stream.standard_normal(len(field))
                above = field > cuts + at_cuts[:, None]
                above[:, known] = kriged.estimates[known] > cuts[:, known]
                by_zone.append((self.members @ above.T).T.astype("float32"))
                by_level.append(
                    (field[self.some] > of_levels + at_levels[:, None]) @ weights / weights.sum()
                )
            del fields
            yield chance_above(kriged, cuts), by_zone, by_level

    def _changes(
        self, model: MapModel, numbers: range, cuts: Floats, of_levels: Floats, within: float
    ) -> list[Floats]:
        """Return what each realization adds to the scores of the samples, cuts and levels."""
        kriger, censored = model.kriger, model.censored
        if not model.scale.by_rank:
            return [np.zeros((len(numbers), len(own))) for own in (kriger.samples, cuts, of_levels)]
        streams = [generator(self.seed, "distribution", k) for k in numbers]
        weights = np.bincount(kriger.place_of, model.weights).astype(float)
        drawn = ScoreChanges.draw(kriger, weights, streams)
        # A stand-in moves with its bound.
        scores, ends = model.values.copy(), np.array([censored.lower, censored.upper])
        scores[censored.positions] = np.mean(ends, axis=0, where=np.isfinite(ends))
        at_places = np.bincount(kriger.place_of, scores) / kriger.samples.counts
        return [
            drawn.at(at_places),
            *(drawn.of_cuts(model.scale, own, within) for own in (cuts, of_levels)),
        ]


def _with_limits(shares: Floats, realized: Floats, confidence: float) -> pd.DataFrame:
    """Tabulate some shares, with the limits from their values in each realization."""
    tail, shares = (1 - confidence) / 2, shares.ravel().clip(0, 1)
    lower, upper = (
        np.quantile(realized.reshape(len(realized), -1), [tail, 1 - tail], axis=0)
        .astype(float)
        .round(6)
    )
    limits = {"lower": np.minimum(lower, shares), "upper": np.maximum(upper, shares)}
    return pd.DataFrame({"share": shares} | limits)


def _curve(targets: MapTargets, models: list[MapModel], levels: Floats) -> pd.DataFrame:
    """Return the mean chance to exceed each level."""
    shares = np.zeros(len(levels))
    for own in map(targets.under, models):
        kriged = own.as_sampled(own.model.kriger.predict(own.supports, own.terms))
        within = own.variances_within_blocks()
        shares += [chance_above(kriged, own.model.scale.cut(t, within)).mean() for t in levels]
    sides = {"width": targets.block.width, "height": targets.block.height}
    return pd.DataFrame(sides | {"threshold": levels, "share": shares / len(models)})
