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
from fairfield.surveys.places import place_table
from fairfield.surveys.planned_survey import PlannedSurvey
from fairfield.surveys.plans import of_units
from fairfield.surveys.request import SurveyStatus
from fairfield.surveys.zone_members import weights_in_a_share

_TARGETS, _FEWEST_CANDIDATES, _CANDIDATES_A_SAMPLE = 2000, 1500, 4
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
    some = _some(len(predictions), _TARGETS)
    errors = _covariances(targets, some, places, table, model.model)
    present = _PresentMap(predictions, some, weights_in_a_share(targets.supports))
    weights = present.at_stake / np.maximum(errors.variances, 1e-300) + 1e-300
    spread = _with_some_pattern(model.model, model.field.spacing)
    to_choose_by = (
        errors if spread is model.model else _covariances(targets, some, places, table, spread)
    )
    chosen = best_places(to_choose_by, weights, count)
    kept = (errors.variances_with(chosen) / np.maximum(errors.variances, 1e-300)).clip(0, 1)
    so_far = len(model.observations)
    row = {"status": SurveyStatus.OK, "area": area.size, "samples": count, "samples_so_far": so_far}
    return PlannedSurvey.of(
        row | of_units(_source_of_new_samples(model.sources).unit) | present.gains(kept),
        sample_places=listed_after(area, where, places[chosen], so_far, table.iloc[chosen]),
    )


@dataclass(frozen=True)
class _PresentMap:
    """The ``predictions``, ``some`` of which stand for all. In a share, they count by ``sizes``."""

    predictions: pd.DataFrame
    some: Integers
    sizes: Floats

    @property
    def at_stake(self) -> Floats:
        """What each of some targets would gain from losing all its variance, to first order."""
        if "probability" not in self.predictions:
            return self._variances[self.some]
        # At d errors from the threshold, p (1 − p) falls in proportion to exp(−d²).
        stakes = self.sizes[self.some] * np.exp(-np.minimum(self._distances**2, 200))
        return stakes * (self._variances[self.some] > 0)

    def gains(self, kept: Floats) -> dict[str, float]:
        """Return the fields of a plan after which some targets have ``kept`` so much variance."""
        now, own = math.sqrt(self._variances.mean()), self._variances[self.some]
        then = now * math.sqrt(float(own @ kept) / max(float(own.sum()), 1e-300))
        found = {"error_so_far": now, "standard_error": then}
        if "probability" not in self.predictions:
            return found
        chances = self.predictions.probability.to_numpy()
        wrong = float(np.average(np.minimum(chances, 1 - chances), weights=self.sizes))
        before, after = (
            float(misjudged(self._distances, share) @ self.sizes[self.some])
            for share in (np.ones(len(kept)), kept)
        )
        return found | {"misjudged_so_far": wrong, "misjudged": wrong * after / max(before, 1e-300)}

    @property
    def _variances(self) -> Floats:
        return np.square(self.predictions.standard_error.to_numpy())

    @property
    def _distances(self) -> Floats:
        return np.abs(ndtri(self.predictions.probability.to_numpy()[self.some]))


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
        max(
            sources.error_variances(model.errors)[new.source], sources.repeat_variances[new.source]
        ),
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
    if targets.model.covariates.columns.empty:
        places = candidates_over(area, count)
        return places, pd.DataFrame(index=range(len(places)))
    supports = targets.supports
    distinct = ~pd.Index(supports.places @ [1, 1j]).duplicated()
    able = np.flatnonzero(distinct & ~supports.is_drawn & area.holds(supports.places))
    if len(able) < count:
        raise InputError(
            f"`kriging.add_samples: {count}` must choose among places whose covariates are known, "
            f"and the map has only {len(able):,} in the area. Ask for fewer, or give it more."
        )
    able = able[_some(len(able), max(_FEWEST_CANDIDATES, _CANDIDATES_A_SAMPLE * count))]
    return supports.places[able], targets.table.filter(like=COVARIATE).iloc[able]


def candidates_over(area: Area, count: int) -> Floats:
    """Return enough places, evenly over an area, to choose so many from."""
    wanted = max(_FEWEST_CANDIDATES, _CANDIDATES_A_SAMPLE * count)
    places = area.centres(area.cell(wanted))
    return places if len(places) > wanted / 2 else area.at_random(wanted, np.random.default_rng(0))


def _some(count: int, most: int) -> Integers:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _with_some_pattern(model: Variogram, spacing: float) -> Variogram:
    """Return the model; or if it has no pattern at the samples' spacing, with a weak one."""
    rise = float(model.gamma(10 * spacing, 10 * spacing) - model.gamma(spacing / 4, spacing / 4))
    least = _LEAST_PATTERN * float(model.gamma(spacing, spacing))
    if rise >= least:
        return model
    weak = Structure("exponential", spacing, 10 * least)
    return Variogram.of([*model.structures, weak], model.nugget, model.nugget_area)


def listed_after(
    area: Area,
    where: Georeference,
    places: Floats,
    so_far: int,
    covariates: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """List places in walking order, with any covariates. Their ids go on from those so far."""
    table = place_table(area, where, places)
    table["sample_id"] = pd.Series([f"S{so_far + k + 1}" for k in range(len(table))], dtype="str")
    if covariates is None or covariates.columns.empty:
        return table
    offsets = pd.Index((places - area.corner) @ [1, 1j])
    order = offsets.get_indexer(table[["offset_x", "offset_y"]].to_numpy() @ [1, 1j])
    return table.join(covariates.iloc[order].reset_index(drop=True))
