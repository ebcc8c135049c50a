"""Further samples for a map: so many where they gain most, or as few as meet a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtri, owens_t

from fairfield.geostatistics.kriging.infill import ErrorCovariances, best_places, one_by_one
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import stored_terms
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import COVARIATE
from fairfield.surveys.area import Area
from fairfield.surveys.map_targets import MapTargets
from fairfield.surveys.mapping import STATISTICS, GridKriging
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
    model, sources = targets.model, targets.model.sources
    if len(model.observations) > limits.KRIGED_TOGETHER:
        raise InputError(
            f"`kriging.add_samples` is for a map of at most {limits.KRIGED_TOGETHER:,} samples. "
            "Remove the key, or map a part of the area."
        )
    source = sources.finest[0] if sources.polygons[0] and sources.finest else 0
    places, table = _candidates(targets, count, area)
    candidates = Supports.alike(places, sources.rows[source].unit)
    own_error = max(sources.error_variances(model.errors)[source], sources.repeat_variances[source])
    some, left = (
        _some(len(predictions), _TARGETS),
        sources.in_nugget * (targets.block == model.unit),
    )

    def covariances(variogram: Variogram) -> ErrorCovariances:
        kriger = Kriger(sources.without_repeats(variogram), model.stand_ins.samples)
        of_candidates = candidates, model.terms(candidates, stored_terms(table), source)
        return kriger.error_covariances(
            *of_candidates, targets.supports.take(some), targets.terms[some], own_error
        )

    errors, now = covariances(model.model), predictions.iloc[some]
    variances = np.maximum(errors.variances + left, 1e-300)
    squares = np.square(now.standard_error.to_numpy())
    distances = np.abs(ndtri(now.probability.to_numpy())) if "probability" in now else None
    # A gain in variance lowers p (1 − p) in proportion to exp(−d²), at d errors from the threshold.
    sizes = weights_in_a_share(targets.supports)
    at_stake = (
        squares if distances is None else sizes[some] * np.exp(-np.minimum(distances**2, 200))
    )
    spread = _with_some_pattern(model.model, model.field.spacing)
    chosen = best_places(
        errors if spread is model.model else covariances(spread),
        at_stake / variances * (squares > 0) + 1e-300,
        count,
    )
    kept = ((errors.variances_with(chosen) + left) / variances).clip(0, 1)
    so_far = math.sqrt(np.square(predictions.standard_error).mean())
    row = of_units(sources.rows[source].unit) | {
        "status": SurveyStatus.OK,
        "area": area.size,
        "samples": count,
        "samples_so_far": len(model.observations),
        "error_so_far": so_far,
        "standard_error": so_far * math.sqrt(squares @ kept / max(squares.sum(), 1e-300)),
    }
    if distances is not None:
        wrong = np.average(0.5 - np.abs(predictions.probability - 0.5), weights=sizes)
        before, after = (
            misjudged(distances, own) @ sizes[some] for own in (np.ones(len(kept)), kept)
        )
        row |= {"misjudged_so_far": wrong, "misjudged": wrong * after / max(before, 1e-300)}
    listed = _listed(area, where, places[chosen], len(model.observations), table.iloc[chosen])
    return PlannedSurvey.of(row, sample_places=listed)


def misjudged(distances: Floats, kept: Floats) -> Floats:
    """Return the chance that a place will be put on the wrong side of a threshold.

    It is now so many standard errors from it, and its variance will be ``kept`` by this share.

    >>> misjudged(np.array([0.0, 0.0, 1.0]), np.array([1.0, 0.5, 1.0])).round(4).tolist()
    [0.5, 0.25, 0.1587]
    """
    return 2 * owens_t(distances.clip(max=30), np.sqrt(kept / np.maximum(1 - kept, 1e-16)))


def topped_up(
    grid: PlannedSurvey, mapper: GridKriging, taken: Floats, where: Georeference
) -> PlannedSurvey:
    """Count the samples that are ``taken``, and add as few as meet the target of a map's ``grid``.

    Where that cannot be done, the grid stays, with a note that says why.
    """
    plan, area = grid.plan, mapper.area
    if not plan.samples > 0:
        return grid
    if not len(taken):
        return _with_note(grid, "there is no file of samples")
    if plan.samples > limits.ADDED_SAMPLES or len(taken) > limits.KRIGED_TOGETHER:
        most = f"{limits.ADDED_SAMPLES:,} new samples beside {limits.KRIGED_TOGETHER:,}"
        return _with_note(grid, f"it places at most {most}")
    search = _TopUp(
        mapper,
        taken,
        plan.target,
        plan.statistic,
        min(plan.spacing_x, plan.spacing_y),
        int(plan.samples),
    )
    chosen = one_by_one(
        search.errors, search.weights, min(int(plan.samples), len(search.candidates))
    )
    variances = search.errors.variances_with(chosen)
    if search.error(variances) > plan.target:
        return _with_note(grid, "counting the samples so far would save none")
    unlike_a_grid = dict.fromkeys(
        ("spacing_x", "spacing_y", "grid_angle", "pair_distance"), math.nan
    )
    row = plan.columns() | unlike_a_grid | {"scheme": "", "close_pairs": 0, "samples": len(chosen)}
    row |= {"samples_so_far": len(taken), "samples_of_a_grid": plan.samples}
    row |= {
        "error_so_far": search.error(search.errors.variances),
        "standard_error": search.error(variances),
    }
    x, y = search.cells.T
    return PlannedSurvey.of(
        row,
        sample_places=_listed(area, where, search.candidates[chosen], len(taken)),
        error_map=pd.DataFrame({"x": x, "y": y, "standard_error": np.sqrt(variances)}),
    )


@dataclass(frozen=True)
class _TopUp:
    """The search for a ``target`` that a grid of this ``spacing`` meets with so many ``nodes``."""

    mapper: GridKriging
    taken: Floats
    target: float
    statistic: str
    spacing: float
    nodes: int

    @cached_property
    def candidates(self) -> Floats:
        return _spread_over(self.mapper.area, self.nodes)

    @cached_property
    def cells(self) -> Floats:
        """Where the error is judged. None is a candidate, whose own error a sample would end."""
        area = self.mapper.area
        cells = area.centres(area.cell(max(_TARGETS, 6 * self.nodes)))
        return cells if len(cells) else self.candidates

    @cached_property
    def errors(self) -> ErrorCovariances:
        unit, block = self.mapper.support, self.mapper.block or self.mapper.support
        samples = Samples.of(Supports.alike(self.taken, unit), np.zeros(len(self.taken)))
        candidates, cells = Supports.alike(self.candidates, unit), Supports.alike(self.cells, block)
        return Kriger(self.mapper.model, samples).error_covariances(candidates, None, cells, None)

    @cached_property
    def _judged(self) -> np.ndarray:
        """The cells that count. As for a grid, the largest error is not that at the edge."""
        inner = shapely.intersects_xy(
            self.mapper.area.shape.buffer(-self.spacing / 2), *self.cells.T
        )
        return inner if self.statistic == "max" and inner.any() else np.ones(len(inner), bool)

    def error(self, variances: Floats) -> float:
        statistic: Callable[[Floats], float] = STATISTICS.get(self.statistic, np.max)
        return math.sqrt(max(statistic(variances[self._judged]), 0.0))

    def weights(self, variances: Floats) -> Floats:
        """Weigh the cells that are still above the target; or none, once it is met."""
        if self.error(variances) <= self.target * (1 - 1e-6):
            return 0 * variances
        above = self._judged & (variances > self.target**2 * (1 - 1e-5))
        return (above | (self.statistic == "mean")).astype(float)


def _candidates(targets: MapTargets, count: int, area: Area) -> tuple[Floats, pd.DataFrame]:
    """Return the places to choose from, and their covariates. These are known only on the map."""
    if targets.model.covariates.columns.empty:
        places = _spread_over(area, count)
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


def _spread_over(area: Area, count: int) -> Floats:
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


def _listed(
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


def _with_note(grid: PlannedSurvey, cause: str) -> PlannedSurvey:
    note = f"`survey.top_up` changes nothing, since {cause}."
    return replace(grid, plan=replace(grid.plan, top_up_note=note))
