"""What the user asks of a trial, and what stands in the way of it."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from fairfield.arrays import Floats, Integers
from fairfield.field import Field

NEAR = 1.05


class PlotStatus(StrEnum):
    OK = auto()
    AT_EDGE = auto()
    BELOW_ONE_UNIT = auto()
    BEYOND_FIELD = auto()
    NO_DECLINE = auto()
    NO_INDEX = auto()
    NO_OPTIMUM = auto()


class TrialStatus(StrEnum):
    OK = auto()
    LIMITED = auto()
    OVER_LIMITS = auto()
    DOUBTFUL = auto()


@dataclass(frozen=True)
class Brief:
    """``guard`` and ``fixed`` are units along x and y, and ``block`` is plots.

    ``difference`` is in percent unless it is ``absolute``. ``assumed`` names what was not given.
    """

    objective: str
    objective_given: bool
    per_plot: float
    per_unit: float
    min_plots: int
    treatments: int
    names: tuple[str, ...]
    difference: float
    absolute: bool
    assurance: float
    horizon: str
    max_replications: int
    replications: int | None
    block: tuple[int, int] | None
    layout: str
    test: str
    alpha: float
    power: float
    max_area: float | None
    max_cost: float | None
    guard: tuple[int, int]
    fixed: tuple[int | None, int | None]
    assumed: tuple[str, ...]

    def gap(self, field: Field, difference: float) -> float:
        """A difference in the brief's terms, as one between analysed values."""
        return difference if self.absolute else field.from_percent(difference)

    def percent(self, field: Field, difference: float) -> float:
        return float(field.to_percent(np.asarray(difference))) if self.absolute else difference

    def guarded_sides(self, plots: pd.DataFrame) -> tuple[Integers, Integers]:
        """The units of each plot with its guard rows, along x and along y."""
        across, up = plots.units_x.to_numpy(), plots.units_y.to_numpy()
        return across + 2 * self.guard[0], up + 2 * self.guard[1]

    def plot_price(self, plots: pd.DataFrame, cost_ratio: float | None = None) -> Floats:
        """K1 + K2 × the units of a plot and its guards. ``cost_ratio`` stands in for K1 / K2."""
        across, up = self.guarded_sides(plots)
        fixed = self.per_plot if cost_ratio is None else cost_ratio * self.per_unit
        return fixed + self.per_unit * (across * up)
