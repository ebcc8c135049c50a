"""A survey's answer as tables: its one row, its designs, its places and its map of errors."""

import math

import numpy as np
import pandas as pd

from fairfield.geostatistics.kriging.spacing import GridStatus
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Purpose
from fairfield.shared.geometry import Disc, Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.seeds import generator
from fairfield.surveys import mean
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import STATISTICS, Mapper
from fairfield.surveys.pilot import Pilot
from fairfield.surveys.places import Placer, close_pairs, place_table
from fairfield.surveys.precision import FromSpread, FromVariogram
from fairfield.surveys.request import Plot, Request, Scheme, SurveyStatus

_TEXTS = ("purpose", "status", "note", "assumed", "scheme", "support", "shape", "statistic")
_NUMBERS = (
    *("area", "mean", "target", "target_percent", "confidence", "width", "height", "samples"),
    *("cores", "standard_error", "absolute_margin", "cost", "spacing_x", "spacing_y"),
    *("close_pairs", "pair_distance", "allowance", "grid_angle"),
)
_MAP_CELLS = 1500
_STARTS = 20
_PAIR_DISTANCE = 0.1


def survey_tables(row: dict | None = None, **tables: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Those that are not given are empty."""
    types = dict.fromkeys(_TEXTS, "str") | dict.fromkeys(_NUMBERS, "float64")
    rows = [dict.fromkeys(_TEXTS, "") | row] if row else []
    places = {"sample_id": "str", "x": "float64", "y": "float64"}
    return {
        "survey_plan": pd.DataFrame(rows, columns=list(types)).astype(types),
        "survey_designs": pd.DataFrame(columns=list(mean.TYPES)).astype(mean.TYPES),
        "sample_places": pd.DataFrame(columns=list(places)).astype(places),
        "error_map": pd.DataFrame(columns=["x", "y", "standard_error"], dtype=float),
    } | tables


def for_a_mean(
    area: Area,
    where: Georeference,
    unit: Rectangle,
    model: Variogram,
    pilot: Pilot,
    request: Request,
    seed: int,
) -> dict[str, pd.DataFrame]:
    precision: mean.Precision = FromVariogram(area, model.scaled(pilot.scale * pilot.allowance))
    if pilot.doubt:
        precision = FromSpread(area, pilot.variance * pilot.allowance)
    designs = mean.design_table(precision, unit, request)
    assumed = ["cost"] * (request.costs is None) + ["margin"] * (not request.margin_given)
    row = {
        "purpose": Purpose.MEAN,
        "status": SurveyStatus.NO_SCALE,
        "note": pilot.doubt,
        "assumed": ", ".join(assumed),
        "area": area.size,
        "mean": pilot.mean,
        "target": request.margin,
        "target_percent": 100 * request.margin / pilot.mean if request.in_percent else math.nan,
        "confidence": request.confidence,
        "allowance": pilot.allowance,
    }
    if not designs.recommended.any():
        return survey_tables(row, survey_designs=designs)
    best = designs[designs.recommended].iloc[0]
    row |= {**best, "status": SurveyStatus.OK if best.meets else SurveyStatus.OUT_OF_REACH}
    row["grid_angle"] = area.grid_angle if best.scheme == Scheme.GRID else math.nan
    count, places = int(best.samples * best.cores), np.empty((0, 2))
    if count <= limits.PLACED_SAMPLES:
        places = Placer(area, best.scheme, plot_of(best), count).draw(generator(seed, "places"))
    table = place_table(area, where, places, best.cores)
    return survey_tables(row, survey_designs=designs, sample_places=table)


def plot_of(design: pd.Series) -> Plot:
    circular = design["shape"] == "circle"
    return Disc(design.width / 2) if circular else Rectangle(design.width, design.height)


def for_a_map(
    mapper: Mapper, where: Georeference, plan: pd.Series, facts: dict, extra: float, seed: int
) -> dict[str, pd.DataFrame]:
    """``plan`` is a row of `sampling_plans`, and ``extra`` the share of close pairs."""
    area, draws, goal = mapper.area, generator(seed, "places"), mapper.block or mapper.support
    row = facts | {**plan.drop("samples"), "purpose": Purpose.MAP, "scheme": Scheme.GRID}
    row |= {"area": area.size, "width": goal.width, "height": goal.height}
    if plan.status == GridStatus.OUT_OF_REACH:
        return survey_tables(row)
    spacing = plan.spacing_x
    if plan.status == GridStatus.ANY_SPACING:
        spacing = min(spacing, math.sqrt(area.size / mapper.neighbours / mapper.aspect))
    expected = area.size / spacing**2 / mapper.aspect
    row |= {"status": SurveyStatus.OK, "samples": math.ceil(expected), "close_pairs": 0}
    row |= {"spacing_x": spacing, "spacing_y": spacing * mapper.aspect}
    if expected > limits.PLACED_SAMPLES:
        return survey_tables(row)
    cells = area.centres(area.cell(_MAP_CELLS))
    nodes, errors = _placed_grid(mapper, spacing, cells, plan, draws)
    distance = max(_PAIR_DISTANCE * spacing, mapper.support.diagonal)
    pairs = close_pairs(area, nodes, math.ceil(extra * len(nodes) - 1e-9), distance, draws)
    return survey_tables(
        row | {"samples": len(nodes), "close_pairs": len(pairs), "pair_distance": distance},
        sample_places=place_table(area, where, nodes, extra=pairs),
        error_map=pd.DataFrame({"x": cells[:, 0], "y": cells[:, 1], "standard_error": errors}),
    )


def _placed_grid(
    mapper: Mapper, spacing: float, cells: Floats, plan: pd.Series, draws: np.random.Generator
) -> tuple[Floats, Floats]:
    """The nodes and the errors of a start that keeps the promise, with about the usual count."""
    expected = mapper.area.size / spacing**2 / mapper.aspect
    grids = [mapper.nodes(spacing, shift) for shift in draws.random((_STARTS, 2))]
    grids = [grid for grid in grids if len(grid)] or [mapper.area.at_random(1, draws)]
    for nodes in sorted(grids, key=lambda grid: (len(grid) < expected, abs(len(grid) - expected))):
        errors = np.sqrt(mapper.variances(nodes, spacing, cells))
        if plan.statistic == "max" or STATISTICS[plan.statistic](errors**2) <= plan.target**2:
            break
    return nodes, errors
