"""The land that a trial is planned for, and all that is known of how it varies."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import binary_opening

from fairfield.geostatistics.intervals.resampling import Bootstrap
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.plot_size.candidates import Candidates
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.room import Room, StaggeredRoom
from fairfield.shared.field import Field
from fairfield.trials.assurance import NewTrial
from fairfield.trials.spaces import GridShape, most_compact
from fairfield.yield_maps.machinery import Machinery

# A patch of this many units each way with no value is a hole, and not a few lost plots.
_HOLE = 3


@dataclass(frozen=True)
class Site:
    """The land of a trial, with its variogram and its candidate ``plots``.

    ``seasons`` has ln of each season's variance over the pooled one. ``grid`` has the values, if
    they lie on one. An old trial has a ``genetic_variance``, and its values as ``measured``. A
    yield map has the ``strip_land``, by [row, col], and its ``machinery``. Land that several
    old trials describe has the scatter of a ``new_trial``, and the units along x and y that
    were ``seen`` in one of them.
    """

    field: Field
    room: Room
    model: Variogram
    plots: Candidates
    bootstrap: Bootstrap
    seasons: Floats
    grid: Floats
    genetic_variance: float = math.nan
    strip_land: Mask | None = None
    machinery: Machinery = dataclasses.field(default_factory=Machinery)
    measured: pd.Series | None = None
    new_trial: NewTrial | None = None
    seen: GridShape | None = None

    def trusted(self, spans: Mapping[GridShape, Sequence[int]]) -> list[GridShape]:
        """Select the tiles that are no longer than what was ``seen``, or else the most compact.

        ``spans`` has the units that each spans along x and along y.
        """
        if self.seen is None or not spans:
            return list(spans)
        within = [shape for shape, span in spans.items() if np.less_equal(span, self.seen).all()]
        return within or [most_compact(spans, self.field.step)]

    @property
    def as_measured(self) -> Field:
        """The field with its treatments left in, so that no fit has a part in a book's draws."""
        if self.measured is None:
            return self.field
        return replace(self.field, mean=self.measured.mean(), variance=self.measured.var(ddof=0))

    @property
    def strips(self) -> bool:
        return self.machinery.in_strips

    @cached_property
    def values(self) -> Floats | None:
        """The values averaged over the seasons, by [row, col] of the room."""
        if self.grid.shape[-2:] != self.room.steps[::-1]:
            return None
        if self.grid.ndim == 2:
            return self.grid
        return np.ma.masked_invalid(self.grid).mean(axis=0).filled(np.nan)

    @cached_property
    def plantable(self) -> Room:
        """The room that can be planted, which leaves out large patches with no value."""
        if self.strip_land is not None:
            return StaggeredRoom(self.room.steps, self.strip_land)
        if self.values is None:
            return self.room
        holes = binary_opening(np.isnan(self.values), np.ones((_HOLE, _HOLE)))
        inside = ~holes if self.room.inside is None else self.room.inside & ~holes
        return Room(self.room.steps, inside) if holes.any() and inside.any() else self.room
