"""The empirical-variogram stage: bins and directions for a dataset, on a grid or off one."""

import math

import numpy as np
import pandas as pd

from fairfield import limits
from fairfield.arrays import Floats
from fairfield.config.sections import VariogramSettings
from fairfield.errors import InputError
from fairfield.field import Field
from fairfield.geometry import Rectangle
from fairfield.grids.units import as_grid
from fairfield.variography.bins import Direction, spread_edges
from fairfield.variography.lattice import GridLags
from fairfield.variography.scattered import PointLags

_USUAL_TOLERANCE = 22.5


def empirical_tables(
    field: Field, observations: pd.DataFrame, settings: VariogramSettings, threads: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The variogram by direction, and its map by lag vector."""
    if not field.observations:
        curves = {"direction": "str", "lag": float, "pairs": int, "gamma": float}
        cells = {"lag_x": float, "lag_y": float, "pairs": int, "gamma": float}
        return _empty(curves), _empty(cells)
    edges, directions = lag_edges(field, observations, settings), _directions(field, settings)
    lags: GridLags | PointLags
    if field.gridded:
        pitch = (field.step.width, field.step.height)
        lags = GridLags(as_grid(observations), edges, pitch, settings.estimator)
    else:
        x, y, values = (observations[key] for key in ("x", "y", "value"))
        lags = PointLags(
            x, y, values, edges, settings.estimator, directions.values(), True, threads
        )
    frames = {name: lags.variogram(direction) for name, direction in directions.items()}
    if not (frames["all"].gamma > 0).any():
        raise InputError(
            f"no two differing observations lie between {edges[0]:g} and {edges[-1]:g} apart. "
            "Give `variogram` edges or a cutoff in the lengths of `unit`."
        )
    table = pd.concat(frames, names=["direction"]).reset_index(0).reset_index(drop=True)
    return table, lags.map()


def lag_edges(field: Field, observations: pd.DataFrame, settings: VariogramSettings) -> Floats:
    """The edges as given, or else spread up to the cutoff. Refuses what cannot be computed."""
    if field.gridded:
        data = Rectangle(field.columns * field.step.width, field.rows * field.step.height)
    else:
        data = Rectangle(np.ptp(observations.x), np.ptp(observations.y))
    cutoff = settings.cutoff or data.diagonal / 2
    shortest = field.spacing if field.gridded else field.spacing / 2
    spread = spread_edges(cutoff, settings.bins, shortest if settings.scale == "log" else None)
    edges = np.array(settings.edges) if settings.edges else spread
    if edges[0] >= data.diagonal or (field.gridded and edges[-1] < field.spacing * (1 - 1e-9)):
        raise InputError(
            f"the `variogram` bins run from {edges[0]:g} to {edges[-1]:g}, but the lags from "
            f"{field.spacing:g} to {data.diagonal:.4g}. Give them in the lengths of `unit`."
        )
    if field.gridded and settings.estimator == "cressie_hawkins":
        lags = min(math.pi / 2 * edges[-1] ** 2 / field.step.area, 2 * field.rows * field.columns)
        if lags * field.rows * field.columns > limits.ROBUST_PAIRS:
            raise InputError(
                f"cressie_hawkins would visit over {limits.ROBUST_PAIRS:.0e} pairs, the limit. "
                "Lower `variogram.cutoff`, or use the matheron estimator."
            )
    return edges


def _directions(field: Field, settings: VariogramSettings) -> dict[str, Direction]:
    wide = _USUAL_TOLERANCE if settings.tolerance is None else settings.tolerance
    axial = 0.0 if field.gridded and settings.tolerance is None else wide
    usual = {"all": Direction(), "x": Direction(0, axial), "y": Direction(90, axial)}
    return usual | {f"{angle:g}": Direction(angle, wide) for angle in settings.directions}


def _empty(columns: dict) -> pd.DataFrame:
    return pd.DataFrame(columns=list(columns)).astype(columns)
