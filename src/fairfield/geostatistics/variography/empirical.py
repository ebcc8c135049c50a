"""Bins and directions for a dataset, on a grid or off one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.geostatistics.variography.bins import Direction, spread_edges
from fairfield.geostatistics.variography.blocks import observed_blocks
from fairfield.geostatistics.variography.lattice import GridLags
from fairfield.geostatistics.variography.scattered import PointLags
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import Result

# Every block of up to so many units a side is observed, and predicted.
BLOCK_SIDE = 8
_USUAL_TOLERANCE = 22.5
# With no cutoff given, a point is paired with about this many others at most. The time then grows
# with the number of points, and not with its square.
_MAX_NEIGHBOURS = 20_000


@dataclass(frozen=True)
class Binning:
    """The bins of a variogram: ``edges``, or a number of ``bins`` up to a ``cutoff``.

    Angles are in degrees.
    """

    edges: Sequence[float] | None
    bins: int
    cutoff: float | None
    scale: str
    estimator: str
    directions: Sequence[float]
    tolerance: float | None


@dataclass(frozen=True)
class StoredVariography(Result):
    """The variogram by direction, the ``cells`` of its map, and the variances of ``blocks``."""

    STORED_AS: ClassVar = {
        "curves": "empirical_variogram",
        "cells": "variogram_map",
        "blocks": "observed_blocks",
    }

    curves: pd.DataFrame
    cells: pd.DataFrame
    blocks: pd.DataFrame

    @property
    def bins(self) -> pd.DataFrame:
        """The variogram over all directions."""
        return self.curves[self.curves.direction == "all"]


@dataclass(frozen=True)
class Variography:
    """The same tables, from a ``grid`` or else from ``points``, each made when first needed."""

    field: Field
    grid: Floats
    points: pd.DataFrame
    settings: Binning
    threads: int | None = None

    @cached_property
    def stored(self) -> StoredVariography:
        blocks = observed_blocks(self.grid, BLOCK_SIDE, BLOCK_SIDE, self.threads or 1)
        if not self.field.observations:
            curves = {"direction": "str", "lag": float, "pairs": int, "gamma": float}
            cells = {"lag_x": float, "lag_y": float, "pairs": int, "gamma": float, "in_fit": bool}
            return StoredVariography(_empty(curves), _empty(cells), blocks)
        directions = _directions(self.field, self.settings)
        lags = self._lags(directions.values(), mapped=True)
        frames = {name: lags.variogram(direction) for name, direction in directions.items()}
        self._check(frames["all"])
        table = pd.concat(frames, names=["direction"]).reset_index(0).reset_index(drop=True)
        return StoredVariography(table, self._for_the_fit(lags.map()), blocks)

    @cached_property
    def bins(self) -> pd.DataFrame:
        """The variogram over all directions. By itself, it takes a fraction of the time."""
        return self._check(self._lags([], mapped=False).variogram(Direction()))

    @property
    def cells(self) -> pd.DataFrame:
        return self.stored.cells

    @property
    def blocks(self) -> pd.DataFrame:
        return self.stored.blocks

    @cached_property
    def _edges(self) -> Floats:
        return lag_edges(self.field, self.points, self.settings)

    def _lags(self, directions: Iterable[Direction], mapped: bool) -> GridLags | PointLags:
        edges, estimator = self._edges, self.settings.estimator
        if self.field.gridded:
            pitch = (self.field.step.width, self.field.step.height)
            return GridLags(self.grid, edges, pitch, estimator, self.threads or 1)
        x, y, values = (self.points[key].to_numpy() for key in ("x", "y", "value"))
        return PointLags(x, y, values, edges, estimator, directions, mapped, self.threads)

    def _check(self, bins: pd.DataFrame) -> pd.DataFrame:
        if not bins["gamma"].to_numpy().any():
            raise InputError(
                f"no two differing observations lie between {self._edges[0]:g} and "
                f"{self._edges[-1]:g} apart. Give `variogram` edges or a cutoff in the lengths of "
                "`unit`."
            )
        return bins

    def _for_the_fit(self, cells: pd.DataFrame) -> pd.DataFrame:
        if self.settings.edges or self.settings.cutoff:
            return cells.assign(in_fit=True)
        if not self.field.gridded:
            cutoff = self._edges[-1]
            cells = _with_long_lags(cells, self.points, cutoff, self.settings, self.threads)
        return cells.assign(in_fit=_informative(cells, self.field))


def _informative(cells: pd.DataFrame, field: Field) -> Mask:
    """Select the lags up to 2.5 times that at which γ has nearly reached the variance.

    Beyond that a variogram only fluctuates near its sill. But most pairs lie there, and a fit that
    is weighted by pairs would spend its structures on that noise.
    """
    distance = np.hypot(cells.lag_x, cells.lag_y).to_numpy()
    # Rings of a third of an octave: a mean over directions, and steady enough to judge by.
    ring = np.floor(3 * np.log2(distance / distance.min()) + 1e-6).astype(int)
    short = np.bincount(ring, cells.pairs * (0.95 * field.variance - cells.gamma)) > 0
    max_lag = 2.5 * distance[short[ring]].max(initial=0.0)
    least = 8 * max(field.step.width, field.step.height, field.spacing)
    return distance <= max(max_lag, least, np.sort(distance)[:30].max()) * (1 + 1e-9)


def _with_long_lags(
    cells: pd.DataFrame,
    points: pd.DataFrame,
    cutoff: float,
    settings: Binning,
    threads: int | None,
) -> pd.DataFrame:
    """Extend the map to half the diagonal, from every k-th point, if the cutoff is shorter."""
    max_lag = math.hypot(np.ptp(points.x), np.ptp(points.y)) / 2
    if cutoff > 0.99 * max_lag:
        return cells
    some = points.iloc[:: math.ceil(2 * len(points) / _MAX_NEIGHBOURS)]
    edges = np.geomspace(cutoff, max_lag, 2 + round(3 * math.log2(max_lag / cutoff)))
    far = PointLags(some.x, some.y, some.value, edges, settings.estimator, [], True, threads).map()
    far["pairs"] *= round(len(points) / len(some)) ** 2
    return pd.concat([cells, far], ignore_index=True)


def lag_edges(field: Field, points: pd.DataFrame, settings: Binning) -> Floats:
    """Return the given edges, or spread them up to the cutoff. Refuse what cannot be computed."""
    if field.gridded:
        data = field.step.times(field.columns, field.rows)
    else:
        data = Rectangle(*(np.ptp(points[axis].to_numpy()) for axis in "xy"))
    max_lag = math.inf if field.gridded else field.spacing * math.sqrt(_MAX_NEIGHBOURS / math.pi)
    cutoff = settings.cutoff or min(data.diagonal / 2, max_lag)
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


def _directions(field: Field, settings: Binning) -> dict[str, Direction]:
    wide = _USUAL_TOLERANCE if settings.tolerance is None else settings.tolerance
    axial = 0.0 if field.gridded and settings.tolerance is None else wide
    usual = {"all": Direction(), "x": Direction(0, axial), "y": Direction(90, axial)}
    return usual | {f"{angle:g}": Direction(angle, wide) for angle in settings.directions}


def _empty(columns: dict) -> pd.DataFrame:
    return pd.DataFrame(columns=list(columns)).astype(columns)
