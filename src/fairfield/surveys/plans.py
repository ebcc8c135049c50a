"""The plans for a pilot, for a mean and for a map, each with its places."""

import math
from functools import cache

import numpy as np
import pandas as pd

from fairfield.geostatistics.kriging.spacing import GridStatus
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference, turned_places
from fairfield.shared.seeds import generator
from fairfield.surveys import mean, nests
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import STATISTICS, GridKriging
from fairfield.surveys.pilot import Pilot, clump_inflation
from fairfield.surveys.places import (
    Sampler,
    close_pairs,
    cluster_table,
    place_table,
    second_round_table,
    unknown_places,
)
from fairfield.surveys.planned_survey import PlannedSurvey, SurveyPlan
from fairfield.surveys.precision import SampleVariancePrecision, VariogramPrecision
from fairfield.surveys.request import Plot, Request, Scheme, SurveyStatus
from fairfield.surveys.reserves import reserve_count, reserve_table
from fairfield.surveys.scales import Scales
from fairfield.surveys.spacings import GridSpacing
from fairfield.surveys.top_up import top_up
from fairfield.surveys.weighting import MeanKriging

_MAP_CELLS = 1500
_STARTS = 20
_PAIR_DISTANCE = 0.1


def for_a_pilot(
    area: Area, where: Georeference, unit: Rectangle, count: int, seed: int
) -> PlannedSurvey:
    nests.check_pilot_feasible(area, unit, count)
    scales = Scales(area, unit)
    layouts = nests.compare_cluster_designs(scales, count, generator(seed, "pilot layouts"))
    chosen = layouts[layouts.chosen]
    nest = nests.ClusterDesign(int(chosen.cluster_size.item()), int(chosen.reach.item()))
    places, cluster = nests.nested_places(scales, nest, count, generator(seed, "places"))
    row = {"status": SurveyStatus.OK, "area": area.size, "samples": count}
    return PlannedSurvey.of(
        row | of_units(unit),
        sample_places=cluster_table(area, where, places, cluster),
        pilot_layouts=layouts.assign(reach=layouts.reach * scales.finest),
        pilot_scales=nests.scale_table(scales, places),
    )


def of_units(unit: Rectangle) -> dict:
    sides = {"width": unit.width, "height": unit.height, "cores": 1}
    return sides | {"support": mean.described(unit), "shape": "rectangle" if unit.area else "point"}


def for_a_mean(
    area: Area,
    where: Georeference,
    unit: Rectangle,
    samples: pd.DataFrame,
    grid: Floats,
    pilot: Pilot,
    request: Request,
    seed: int,
) -> PlannedSurvey:
    """Plan a survey for a mean: its sample size, its design and its locations.

    ``samples`` are the pilot's, and ``grid`` has the same values if they lie on one.
    """
    # The pilot's own inflation already covers some of that for clumps.
    clumps = cache(lambda plot: max(clump_inflation(grid, unit, plot) / pilot.inflation, 1.0))
    precision: mean.Precision = VariogramPrecision(
        area, pilot.model.scaled(pilot.inflation), clumps
    )
    if pilot.doubt:
        precision = SampleVariancePrecision(area, pilot.variance * pilot.inflation)
    designs = mean.design_table(precision, unit, request)
    row = mean_row(area, pilot, request)
    if not designs.recommended.any():
        return PlannedSurvey.of(row, survey_designs=designs)
    if request.top_up:
        more, places = _second_round(area, unit, samples, pilot, request, seed)
        table = second_round_table(area, where, places, len(samples))
        taken = np.vstack([samples[["x", "y"]], places])
        spare = Sampler(area, Scheme.RANDOM, unit, len(taken)).besides(
            taken, reserve_count(len(places)), generator(seed, "reserves")
        )
        return PlannedSurvey.of(
            row | more,
            survey_designs=designs.assign(recommended=False),
            sample_places=table,
            reserve_places=reserve_table(area, where, spare),
        )
    [chosen] = designs[designs.recommended].to_dict("records")
    row |= chosen | {"status": SurveyStatus.OK if chosen["meets"] else SurveyStatus.OUT_OF_REACH}
    best = SurveyPlan.from_columns(row)
    row["grid_angle"] = area.grid_angle if best.scheme == Scheme.GRID and area.known else math.nan
    lists = placed(area, where, best.scheme, best.plot, int(best.samples), int(best.cores), seed)
    return PlannedSurvey.of(row, survey_designs=designs, **lists)


def mean_row(area: Area, pilot: Pilot, request: Request) -> dict:
    """Return what a plan for a mean says before it has a design."""
    change, margin = request.change, request.margin if request.has_a_margin else math.nan
    assumed = {
        "cost": request.costs is None,
        "margin": request.has_a_margin and not request.margin_given,
        "correlation": change and not change.correlation_given,
    }
    row = {
        "status": SurveyStatus.NO_SCALE,
        "note": pilot.doubt,
        "assumed": ", ".join(key for key, holds in assumed.items() if holds),
        "area": area.size if area.known else math.nan,
        "mean": pilot.mean,
        "target": margin,
        "target_percent": 100 * margin / pilot.mean if request.in_percent else math.nan,
        "confidence": request.confidence,
        "allowance": pilot.inflation,
        "pilot": "weighted" if pilot.weighted else "small" if pilot.small else "",
    }
    if change:
        row |= {"change": change.size, "change_percent": change.percent}
        row |= {"target_power": change.power, "correlation": change.correlation}
    return row


def placed(
    area: Area, where: Georeference, scheme: str, plot: Plot, samples: int, cores: int, seed: int
) -> dict[str, pd.DataFrame]:
    """Draw the places of a design and its reserves, unless there are too many to list."""
    if (count := int(samples * cores)) > limits.PLACED_SAMPLES:
        return {}
    places, spare = unknown_places(count), unknown_places(reserve_count(count))
    if area.known:
        sampler = Sampler(area, scheme, plot, count)
        places = sampler.draw(generator(seed, "places"))
        spare = sampler.besides(places, len(spare), generator(seed, "reserves"))
    return {
        "sample_places": place_table(area, where, places, cores),
        "reserve_places": reserve_table(area, where, spare),
    }


def _second_round(
    area: Area, unit: Rectangle, samples: pd.DataFrame, pilot: Pilot, request: Request, seed: int
) -> tuple[dict, Floats]:
    """Plan the further samples that would meet the margin.

    The inflation for a long tail applies to the plan, and not to the margin of the samples so far.
    """
    if not 0 < len(samples) <= limits.PLACED_SAMPLES:
        raise InputError(
            "`survey.top_up` needs a file of the samples so far, and at most "
            f"{limits.PLACED_SAMPLES:,} of them. Give one, or remove the key."
        )
    plain = Variogram("nugget", nugget=pilot.variance, nugget_area=unit.area)
    kriging = MeanKriging(area, unit, plain if pilot.doubt else pilot.model)
    taken = samples[["x", "y"]].to_numpy()
    found = top_up(kriging, taken, request, pilot.inflation, generator(seed, "top up"))
    met = found.margin <= request.margin
    row = {
        "status": SurveyStatus.OK if met else SurveyStatus.OUT_OF_REACH,
        "scheme": Scheme.STRATIFIED,
        **of_units(unit),
        "samples": len(found.places),
        "cost": len(found.places) * request.costs_for(unit).of_sample(unit, 1),
        "standard_error": found.standard_error,
        "absolute_margin": found.margin,
        "samples_so_far": len(samples),
        "margin_so_far": found.margin_so_far,
    }
    return row, found.places


def for_a_map(
    mapper: GridKriging,
    where: Georeference,
    plan: GridSpacing,
    facts: dict,
    extra: float,
    seed: int,
) -> PlannedSurvey:
    """Plan a survey for a map: its grid, its close pairs and its kriging errors.

    ``facts`` are further fields of the plan, and ``extra`` is the share of close pairs.
    """
    area, draws, goal = mapper.area, generator(seed, "places"), mapper.block or mapper.support
    row = facts | plan.columns() | {"scheme": Scheme.GRID}
    row |= {"area": area.size, "width": goal.width, "height": goal.height}
    row["grid_angle"] = mapper.angle
    if plan.status == GridStatus.OUT_OF_REACH:
        return PlannedSurvey.of(row)
    spacing = plan.spacing_x
    if plan.status == GridStatus.ANY_SPACING:
        spacing = min(spacing, math.sqrt(area.size / mapper.neighbours / mapper.aspect))
    expected = area.size / spacing**2 / mapper.aspect
    row |= {"status": SurveyStatus.OK, "samples": math.ceil(expected), "close_pairs": 0}
    row |= {"spacing_x": spacing, "spacing_y": spacing * mapper.aspect}
    if expected > limits.PLACED_SAMPLES:
        return PlannedSurvey.of(row)
    cells = area.centres(area.cell(_MAP_CELLS))
    on_its_axes = mapper.on_its_axes, spacing, turned_places(cells, -mapper.angle)
    nodes, errors = _placed_grid(*on_its_axes, plan, draws)
    nodes = turned_places(nodes, mapper.angle)
    distance = max(_PAIR_DISTANCE * spacing, mapper.support.diagonal)
    pairs = close_pairs(area, nodes, math.ceil(extra * len(nodes) - 1e-9), distance, draws)
    return PlannedSurvey.of(
        row | {"samples": len(nodes), "close_pairs": len(pairs), "pair_distance": distance},
        sample_places=place_table(area, where, nodes, extra=pairs),
        error_map=pd.DataFrame({"x": cells[:, 0], "y": cells[:, 1], "standard_error": errors}),
    )


def _placed_grid(
    mapper: GridKriging,
    spacing: float,
    cells: Floats,
    plan: GridSpacing,
    draws: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return the nodes and errors of a grid that meets the target with a typical node count."""
    expected = mapper.area.size / spacing**2 / mapper.aspect
    grids = [mapper.nodes(spacing, shift) for shift in draws.random((_STARTS, 2))]
    grids = [grid for grid in grids if len(grid)] or [mapper.area.at_random(1, draws)]
    for nodes in sorted(grids, key=lambda grid: (len(grid) < expected, abs(len(grid) - expected))):
        errors = np.sqrt(mapper.variances(nodes, spacing, cells))
        if plan.statistic == "max" or STATISTICS[plan.statistic](errors**2) <= plan.target**2:
            break
    return nodes, errors
