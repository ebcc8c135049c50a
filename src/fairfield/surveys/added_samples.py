"""Further samples for a kriged map, placed where they gain most."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, owens_t

from fairfield.geostatistics.kriging.infill import ErrorCovariances, best_places
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.sources import SampleSource, Sources
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import stored_terms
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import COVARIATE
from fairfield.surveys.area import Area
from fairfield.surveys.map_targets import MapTargets
from fairfield.surveys.places import second_round_table
from fairfield.surveys.planned_survey import PlannedSurvey
from fairfield.surveys.plans import of_units
from fairfield.surveys.request import SurveyStatus
from fairfield.surveys.zone_members import weights_in_a_share

_TARGETS, _FEWEST_CANDIDATES, _CANDIDATES_A_SAMPLE = 2000, 1500, 4
_COVARIANCES_OF_A_GAIN, _TRIES = 10_000_000, 5
# With less pattern than this share of the nugget, all places are as good, and they are spread out.
_LEAST_PATTERN = 0.02


def for_a_kriged_map(
    targets: MapTargets, predictions: pd.DataFrame, count: int, area: Area, where: Georeference
) -> PlannedSurvey:
    """Place samples to lower the map's error; or with a `probability`, that of the decision."""
    model = targets.model
    if len(model.observations) > limits.KRIGED_TOGETHER:
        raise InputError(
            f"`kriging.add_samples` is for a map of at most {limits.KRIGED_TOGETHER:,} samples. "
            "Remove the key, or map a part of the area."
        )
    places, table = _candidates(targets, count, area)
    present = _PresentMap(predictions, weights_in_a_share(targets.supports))
    some, stand_for = _evenly(targets.supports.places, _TARGETS)
    variogram = _with_some_pattern(model.model, model.field.spacing)
    errors = _covariances(targets, some, places, table, variogram)
    weights = stand_for * present.at_stake[some] / np.maximum(errors.variances, 1e-300)
    chosen = best_places(errors, weights + 1e-300, count)
    # The gain at the targets that decided the choice would be too high.
    most = _COVARIANCES_OF_A_GAIN // (len(model.observations) + count)
    others = np.random.default_rng(0).permutation(len(predictions))[:most]
    errors = _covariances(targets, others, places[chosen], table.iloc[chosen], model.model)
    kept = errors.variances_with(np.arange(count)) / np.maximum(errors.variances, 1e-300)
    so_far = len(model.observations)
    row = {"status": SurveyStatus.OK, "area": area.size, "samples": count, "samples_so_far": so_far}
    return PlannedSurvey.of(
        row
        | of_units(_source_of_new_samples(model.sources).unit)
        | present.gains(others, kept.clip(0, 1)),
        sample_places=_listed(area, where, places[chosen], so_far, table.iloc[chosen]),
    )


@dataclass(frozen=True)
class _PresentMap:
    """The ``predictions``, which count by their ``sizes`` in a share."""

    predictions: pd.DataFrame
    sizes: Floats

    @property
    def at_stake(self) -> Floats:
        """What each target would gain from losing all its variance, to first order."""
        if "probability" not in self.predictions:
            return self._variances
        # At d errors from the threshold, p (1 − p) falls in proportion to exp(−d²).
        return self.sizes * np.exp(-np.minimum(self._distances**2, 200)) * (self._variances > 0)

    def gains(self, some: Integers, kept: Floats) -> dict[str, float]:
        """Return the fields of a plan in which ``some`` targets have ``kept`` so much variance."""
        now, own = math.sqrt(self._variances.mean()), self._variances[some]
        then = now * math.sqrt(float(own @ kept) / max(float(own.sum()), 1e-300))
        found = {"error_so_far": now, "standard_error": then}
        if "probability" not in self.predictions:
            return found
        chances = self.predictions.probability.to_numpy()
        wrong = float(np.average(np.minimum(chances, 1 - chances), weights=self.sizes))
        before, after = (
            float(misjudged(self._distances[some], share) @ self.sizes[some])
            for share in (np.ones(len(kept)), kept)
        )
        return found | {"misjudged_so_far": wrong, "misjudged": wrong * after / max(before, 1e-300)}

    @property
    def _variances(self) -> Floats:
        return np.square(self.predictions.standard_error.to_numpy())

    @property
    def _distances(self) -> Floats:
        return np.abs(ndtri(self.predictions.probability.to_numpy()))


def _source_of_new_samples(sources: Sources) -> SampleSource:
    return sources.rows[sources.finest[0] if sources.polygons[0] and sources.finest else 0]


def _covariances(
    targets: MapTargets, some: Integers, places: Floats, table: pd.DataFrame, variogram: Variogram
) -> ErrorCovariances:
    """Relate samples at some ``places``, with a ``table`` of covariates, to ``some`` targets."""
    model, sources = targets.model, targets.model.sources
    new = _source_of_new_samples(sources)
    candidates = Supports.alike(places, new.unit)
    found = Kriger(sources.without_repeats(variogram), model.stand_ins.samples).error_covariances(
        candidates,
        model.terms(candidates, stored_terms(table), new.source),
        targets.supports.take(some),
        targets.terms[some],
        sources.errors_of_one_sample(model.errors)[new.source],
    )
    within_a_place = sources.in_nugget * (targets.block == model.unit)
    return found._replace(variances=found.variances + within_a_place)


def misjudged(distances: Floats, kept: Floats) -> Floats:
    """Return the chance that a place will be put on the wrong side of a threshold.

    It is now so many standard errors from it, and its variance will be ``kept`` by this share.

    >>> misjudged(np.array([0.0, 0.0, 1.0]), np.array([1.0, 0.5, 1.0])).round(4).tolist()
    [0.5, 0.25, 0.1587]
    """
    return 2 * owens_t(distances.clip(max=30), np.sqrt(kept / np.maximum(1 - kept, 1e-16)))


def _candidates(targets: MapTargets, count: int, area: Area) -> tuple[Floats, pd.DataFrame]:
    """Return the places to choose from, and their covariates. These are known only on the map."""
    supports = targets.supports
    distinct = ~pd.Index(supports.places @ [1, 1j]).duplicated()
    able = np.flatnonzero(distinct & ~supports.is_drawn & area.holds(supports.places))
    if targets.model.covariates.columns.empty:
        # For a few places that are no cells, the best samples may be at those very places.
        are_few = len(able) <= _FEWEST_CANDIDATES and "row" not in targets.table
        own = supports.places[able if are_few else able[:0]]
        places = np.unique(np.vstack([candidates_over(area, count), own]), axis=0)
        return places, pd.DataFrame(index=range(len(places)))
    if len(able) < count:
        raise InputError(
            f"`kriging.add_samples: {count}` must choose among places whose covariates are known, "
            f"and the map has only {len(able):,} in the area. Ask for fewer, or give it more."
        )
    some = _evenly(supports.places[able], max(_FEWEST_CANDIDATES, _CANDIDATES_A_SAMPLE * count))[0]
    able = able[some] if len(some) >= count else able[: _CANDIDATES_A_SAMPLE * count]
    return supports.places[able], targets.table.filter(like=COVARIATE).iloc[able]


def candidates_over(area: Area, count: int) -> Floats:
    """Return enough places, evenly over an area, to choose so many from."""
    wanted = max(_FEWEST_CANDIDATES, _CANDIDATES_A_SAMPLE * count)
    places = area.centres(area.cell(wanted))
    return places if len(places) > wanted / 2 else area.at_random(wanted, np.random.default_rng(0))


def _evenly(places: Floats, about: int) -> tuple[Integers, Integers]:
    """Return the middle place of each of ``about`` so many squares, and the places in each."""
    if len(places) <= about:
        return np.arange(len(places)), np.ones(len(places), np.int64)
    offsets = places - places.min(axis=0)
    side = offsets.max() / math.sqrt(about) or 1.0
    # The places may fill little of the square around them.
    for _ in range(_TRIES):
        squares = pd.factorize(np.floor(offsets / side) @ [1, 1j])[0]
        side *= math.sqrt((squares.max() + 1) / about)
    counts = np.bincount(squares)
    middles = np.column_stack([np.bincount(squares, own) / counts for own in offsets.T])
    apart = pd.Series(np.hypot(*(offsets - middles[squares]).T).round(9))
    return apart.groupby(squares).idxmin().to_numpy(), counts


def _with_some_pattern(model: Variogram, spacing: float) -> Variogram:
    """Return the model; or if it has no pattern at the samples' spacing, with a weak one."""
    rise = float(model.gamma(10 * spacing, 10 * spacing) - model.gamma(spacing / 4, spacing / 4))
    least = _LEAST_PATTERN * float(model.gamma(spacing, spacing))
    if rise >= least:
        return model
    weak = Structure("exponential", spacing, 10 * least)
    return Variogram.of([*model.structures, weak], model.nugget, model.nugget_area)


def _listed(
    area: Area, where: Georeference, places: Floats, so_far: int, covariates: pd.DataFrame
) -> pd.DataFrame:
    """List the places, each with any covariates."""
    table = second_round_table(area, where, places, so_far)
    if covariates.columns.empty:
        return table
    offsets = pd.Index((places - area.corner) @ [1, 1j])
    order = offsets.get_indexer(table[["offset_x", "offset_y"]].to_numpy() @ [1, 1j])
    return table.join(covariates.iloc[order].reset_index(drop=True))
