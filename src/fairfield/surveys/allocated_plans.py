"""Plans of single samples at random within strata: the user's own strata, or a change to detect."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.special import nctdtr, stdtrit

from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.seeds import generator
from fairfield.surveys import mean
from fairfield.surveys.allocation import MIN_PER_STRATUM, StratifiedPopulation
from fairfield.surveys.area import Area
from fairfield.surveys.pilot import Pilot
from fairfield.surveys.places import Sampler, place_table, unknown_places
from fairfield.surveys.planned_survey import ALLOCATION_TYPES, PlannedSurvey
from fairfield.surveys.plans import mean_row, of_units, placed
from fairfield.surveys.precision import population_size
from fairfield.surveys.request import Change, Request, Scheme, SurveyStatus
from fairfield.surveys.reserves import reserve_count, reserve_table
from fairfield.surveys.stratum_variances import unit_variance


@dataclass(frozen=True)
class SampleSizes:
    """The precision and the power of any sample size.

    Samples that are ``spread``, one to a compact stratum or on a grid, count as random ones, since
    a change need have no spatial pattern. Their variance is estimated from pairs of neighbours at
    worst, and so with half the degrees of freedom.
    """

    population: StratifiedPopulation
    request: Request
    spread: bool = False

    @property
    def sizes(self) -> range:
        room = np.floor(self.population.sizes + 1e-6).sum()
        fewest = MIN_PER_STRATUM * len(self.population.areas)
        return range(fewest, max(int(min(room, limits.SAMPLES)), fewest) + 1)

    def error_and_df(self, total: int, finite: bool = True) -> tuple[float, float]:
        error, df = self.population.error_and_df(self.population.allocation(total), finite)
        return error, total // 2 if self.spread else df

    def margin(self, total: int) -> float:
        error, df = self.error_and_df(total)
        return error * float(stdtrit(df, (1 + self.request.confidence) / 2))

    def power(self, total: int, change: Change, revisited: bool = True) -> float:
        """Return the power for a change. It takes no finite population correction."""
        (error, df), alpha = self.error_and_df(total, False), 1 - self.request.confidence
        if revisited:
            return paired_power(change.size, error, df, change.correlation, alpha)
        return unpaired_power(change.size, error, df, alpha)

    def meets(self, total: int, revisited: bool = True) -> bool:
        change = self.request.change
        if change and self.power(total, change, revisited) < change.power:
            return False
        return not self.request.has_a_margin or self.margin(total) <= self.request.margin

    def required_sample_size(self, revisited: bool = True) -> int:
        """Return the fewest samples that meet the request, or else the most that fit."""
        return _first(self.sizes, lambda total: self.meets(total, revisited))


def _first(sizes: range, holds: Callable[[int], bool]) -> int:
    return sizes[min(bisect_left(sizes, True, key=holds), len(sizes) - 1)]


def for_a_change(
    area: Area, where: Georeference, unit: Rectangle, pilot: Pilot, request: Request, seed: int
) -> PlannedSurvey:
    """Plan two visits to the same places, in an area with no strata of the user's."""
    deviation = math.sqrt(unit_variance(area, unit, pilot, request.laboratory_error))
    size = max(population_size(area, unit), MIN_PER_STRATUM)
    population = StratifiedPopulation(*np.array([[area.size], [deviation], [size]]))
    scheme = Scheme(request.scheme or Scheme.RANDOM)
    design = SampleSizes(population, request, spread=scheme != Scheme.RANDOM)
    row, designs = _planned(design, scheme, unit, mean_row(area, pilot, request))
    if designs.empty:
        return PlannedSurvey.of(row)
    row["grid_angle"] = area.grid_angle if scheme == Scheme.GRID and area.known else math.nan
    places = placed(area, where, scheme, unit, row["samples"], 1, seed)
    return PlannedSurvey.of(row, survey_designs=designs, **places)


def for_strata(
    area: Area,
    where: Georeference,
    unit: Rectangle,
    strata: pd.DataFrame,
    pilot: Pilot,
    request: Request,
    seed: int,
) -> PlannedSurvey:
    """Plan a mean or a change in the user's ``strata``, which have their standard deviations."""
    areas = strata.area.to_numpy()
    sizes = areas / unit.area if unit.area else np.full(len(areas), math.inf)
    optimal = request.allocation == "optimal"
    population = StratifiedPopulation(areas, strata.standard_deviation.to_numpy(), sizes, optimal)
    facts = {"area": areas.sum(), "strata": len(strata), "allocation": request.allocation}
    row = mean_row(area, pilot, request) | facts
    row, designs = _planned(SampleSizes(population, request), Scheme.STRATIFIED, unit, row)
    if designs.empty:
        return PlannedSurvey.of(row)
    strata = strata.assign(samples=population.allocation(row["samples"]))
    return PlannedSurvey.of(
        row,
        survey_designs=designs,
        allocation=strata[list(ALLOCATION_TYPES)].astype(ALLOCATION_TYPES),
        **_placed_in_strata(area, where, unit, strata, seed),
    )


def _planned(
    design: SampleSizes, scheme: Scheme, unit: Rectangle, row: dict
) -> tuple[dict, pd.DataFrame]:
    """Complete the plan's ``row``, and tabulate its design and the sizes that were asked for."""
    request, change, sizes = design.request, design.request.change, design.sizes
    if (request.has_a_margin and math.isnan(request.margin)) or (
        change and math.isnan(change.size)
    ):
        return row, pd.DataFrame()
    for total in (total for total in request.samples if total not in sizes):
        raise InputError(
            f"`survey.samples` has {total}, but this survey can have only from {sizes[0]} "
            f"({MIN_PER_STRATUM} to a stratum) to {sizes[-1]:,} samples. Remove it."
        )
    needed, price = design.required_sample_size(), request.costs_for(unit).of_sample(unit, 1)
    rows = [
        {
            "scheme": scheme.value,
            **of_units(unit),
            "samples": total,
            "standard_error": design.error_and_df(total)[0],
            "absolute_margin": design.margin(total),
            "power": design.power(total, change) if change else math.nan,
            "cost": total * price,
            "meets": design.meets(total),
            "asked": k > 0,
            "recommended": k == 0,
        }
        for k, total in enumerate([needed, *request.samples])
    ]
    row = row | rows[0]
    row["status"] = SurveyStatus.OK if row["meets"] else SurveyStatus.OUT_OF_REACH
    if change and design.meets(anew := design.required_sample_size(False), False):
        row["samples_at_new_places"] = anew
    return row, pd.DataFrame(rows, columns=list(mean.TYPES)).astype(mean.TYPES)


def _placed_in_strata(
    area: Area, where: Georeference, unit: Rectangle, strata: pd.DataFrame, seed: int
) -> dict[str, pd.DataFrame]:
    """Draw each stratum's samples and reserves at random. With no polygons, x and y are NaN."""
    if (total := int(strata.samples.sum())) > limits.PLACED_SAMPLES:
        return {}
    sampler, samples, reserves = Sampler(area, Scheme.RANDOM, unit, total), [], []
    for name, outline, count in zip(strata.stratum, strata.outline, strata.samples, strict=True):
        spare = reserve_count(count)
        if outline:
            part = Area(shapely.from_wkt(outline))
            samples.append(sampler.within(part, count, generator(seed, "places", name)))
            draws = generator(seed, "reserves", name)
            reserves.append(sampler.besides(samples[-1], spare, draws, part))
        else:
            samples.append(unknown_places(count))
            reserves.append(unknown_places(spare))

    def names(places: list) -> np.ndarray:
        return np.repeat(strata.stratum.to_numpy(), [len(own) for own in places])

    return {
        "sample_places": place_table(area, where, np.vstack(samples), strata=names(samples)),
        "reserve_places": reserve_table(area, where, np.vstack(reserves), names(reserves)),
    }


def _t_test_power(difference: float, standard_error: float, df: float, alpha: float) -> float:
    """Return the power of a two-sided t-test, by the noncentral t.

    >>> round(_t_test_power(1.0, 1 / math.sqrt(10), 9, 0.05), 3)
    0.803
    """
    if not standard_error:
        return 1.0
    limit = stdtrit(df, 1 - alpha / 2)
    # Far in a tail, where the probability is 0, SciPy gives NaN.
    below, under = np.nan_to_num(nctdtr(df, difference / standard_error, [limit, -limit]))
    return float(1 - below + under)


def paired_power(change: float, error: float, df: float, correlation: float, alpha: float) -> float:
    """Return the power when the same places are revisited.

    ``error`` and ``df`` are those of one visit's mean. The change's variance is 2 (1 − ρ) error².
    """
    return _t_test_power(change, error * math.sqrt(2 * (1 - correlation)), df, alpha)


def unpaired_power(change: float, error: float, df: float, alpha: float) -> float:
    """Return the power when the second visit goes to as many new places."""
    return _t_test_power(change, error * math.sqrt(2), 2 * df, alpha)
