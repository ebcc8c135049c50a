"""The sampling variance of a mean, under each scheme (Brus 2022)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import (
    SupportMeans,
    dispersion,
    rectangle_means,
    support_means,
)
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.georeference import turned
from fairfield.shared.grids.lag_sums import correlation
from fairfield.surveys.area import Area
from fairfield.surveys.request import Plot, Scheme

_STRATA = np.geomspace(1, 2**20, 81)
_GRIDS = np.array([3.0, 6, 12, 25, 50, 100, 200])
# A grid's cell is cut into this many parts each way, and it starts from one part in each row.
_PARTS = 8
_MAX_NODES = 200_000


def population_size(area: Area, plot: Plot) -> float:
    """Count the plots that there are to sample from. For points and circles it is infinite."""
    return area.size / plot.area if isinstance(plot, Rectangle) and plot.area else math.inf


@dataclass(frozen=True)
class SampleVariancePrecision:
    """Precision from a pilot's variance alone: every scheme counts as simple random sampling."""

    area: Area
    variance: float

    def variance_of_mean(self, scheme: Scheme, plot: Plot, places: Floats) -> Floats:
        return (
            self.variance / places * np.maximum(1 - places / population_size(self.area, plot), 0.0)
        )

    def noise(self, plot: Plot) -> float:
        """Return the part of a sample's variance that may be the laboratory's error."""
        return self.variance


@dataclass(frozen=True)
class VariogramPrecision:
    """Precision from a variogram. ``inflation`` gives a factor on the variance for each plot."""

    area: Area
    model: Variogram
    inflation: Callable[[Plot], float] = lambda _: 1.0

    def variance_of_mean(self, scheme: Scheme, plot: Plot, places: Floats) -> Floats:
        return self.inflation(plot) * self._modelled(scheme, plot, places)

    def _modelled(self, scheme: Scheme, plot: Plot, places: Floats) -> Floats:
        """Return the variance of the mean, from the dispersion variance within a stratum.

        Under simple random sampling, the one stratum is the whole area.
        """
        own, count = self._means(plot), population_size(self.area, plot)
        whole = float(dispersion(self.model, own, self._means(self.area.domain))[0])
        finite_population_correction = (
            np.maximum(1 - (places - 1) / (count - 1), 0.0) if count > 1 else 0.0
        )
        at_random = whole * finite_population_correction / places
        if scheme == Scheme.RANDOM:
            return at_random
        structured = dispersion(self._structure, own, self._strata(plot.bounds))
        # Strata cannot divide a plot, so a stratum's draw reaches over about one plot more.
        share_of_area = 1 / places + np.maximum(1 - places / count, 0.0) / count
        structured = np.interp(-np.log(share_of_area), np.log(_STRATA), structured)
        if scheme == Scheme.GRID:
            structured = structured * np.interp(np.log(places), np.log(_GRIDS), self._grid_gains)
        noise = self.noise(plot) * np.maximum(1 - places / count, 0.0)
        spread = (structured + noise) / places
        return np.minimum(spread, at_random) if scheme == Scheme.STRATIFIED else spread

    def noise(self, plot: Plot) -> float:
        return self.model.nugget * float(self.model.nugget_share(plot.area))

    @cached_property
    def _means(self) -> Callable[[Any], SupportMeans]:
        return cache(partial(support_means, self.model))

    @cached_property
    def _structure(self) -> Variogram:
        return Variogram.of(self.model.structures, 0.0, 0.0)

    @cached_property
    def _strata(self) -> Callable[[Rectangle], SupportMeans]:
        return cache(self._strata_around)

    def _strata_around(self, plot: Rectangle) -> SupportMeans:
        """Average the model over strata that are as square as the area and the plot allow."""
        sizes = self.area.size / _STRATA
        short = np.minimum(np.sqrt(sizes), self.area.breadth)
        wide = self.area.bounds.width >= self.area.bounds.height
        width = np.maximum(sizes / short if wide else short, plot.width)
        height = np.maximum(sizes / width, plot.height)
        return rectangle_means(self.model, np.maximum(sizes / height, plot.width), height, "exact")

    @cached_property
    def _grid_gains(self) -> Floats:
        """The variance under a systematic grid over that under stratification, for points."""
        in_strata = np.interp(np.log(_GRIDS), np.log(_STRATA), self._strata(POINT).F) / _GRIDS
        on_grids = np.array([_on_grid(self.area, self.model.bare, count) for count in _GRIDS])
        return (
            np.nan_to_num(on_grids / in_strata, nan=1.0)
            if self.model.structured_sill
            else _GRIDS**0
        )


def _on_grid(area: Area, model: Variogram, count: float) -> float:
    """Return the variance of the mean of a systematic grid, averaged over several starts.

    It is a weighted sum of γ over pairs of nodes, on a lattice finer than the grid.
    """
    angle, area = area.grid_angle, area.on_grid_axes
    step = area.cell(count).times(1 / _PARTS, 1 / _PARTS)
    if area.bounds.area / step.area > _MAX_NODES:
        return math.nan
    inside = area.inside(step)
    rows, cols = inside.shape
    dx, dy = np.arange(1 - cols, cols) * step.width, np.arange(rows)[:, None] * step.height
    gamma = model.gamma(*turned(dx, dy, angle))
    gamma[1:] *= 2
    variances = []
    for first in range(_PARTS):
        taken = np.zeros(inside.shape)
        nodes = np.s_[first::_PARTS, 3 * first % _PARTS :: _PARTS]
        taken[nodes] = inside[nodes]
        if taken.any():
            errors = taken / taken.sum() - inside / inside.sum()
            variances.append(-(correlation(errors, cols - 1, rows - 1) * gamma).sum())
    return float(np.mean(variances)) if variances else math.nan
