"""The plots to choose from, and what a user asks of the choice."""

from dataclasses import dataclass
from enum import StrEnum, auto

import pandas as pd

from fairfield.shared.arrays import Floats, Integers, Mask

# Costs within this factor of the least cannot be told apart from one field.
NEAR = 1.05


class PlotStatus(StrEnum):
    OK = auto()
    AT_EDGE = auto()
    BELOW_ONE_UNIT = auto()
    BEYOND_FIELD = auto()
    NO_DECLINE = auto()
    NO_INDEX = auto()
    NO_OPTIMUM = auto()
    TOO_FEW_SIZES = auto()


@dataclass(frozen=True)
class Candidates:
    """Some plots, in units and in lengths, each with its variance V(W, W0)."""

    units_x: Integers
    units_y: Integers
    width: Floats
    height: Floats
    variance: Floats

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Candidates":
        return cls(*(table[name].to_numpy() for name in cls.__dataclass_fields__))

    def __len__(self) -> int:
        return len(self.variance)

    @property
    def units(self) -> Integers:
        return self.units_x * self.units_y

    def taken(self, which: Mask | Integers) -> "Candidates":
        return Candidates(*(getattr(self, name)[which] for name in self.__dataclass_fields__))


@dataclass(frozen=True)
class PlotBrief:
    """What a plot costs, and which are allowed. ``guard`` and ``fixed`` are units along x and y.

    With ``longest``, the longest plot that serves is preferred to the cheapest, as strips are.
    """

    per_plot: float
    per_unit: float
    min_plots: int
    guard: tuple[int, int]
    fixed: tuple[int | None, int | None]
    longest: bool = False

    def guarded_sides(self, plots: Candidates) -> tuple[Integers, Integers]:
        """Return the units of each plot with its guard rows, along x and along y."""
        return plots.units_x + 2 * self.guard[0], plots.units_y + 2 * self.guard[1]

    def price(self, plots: Candidates, cost_ratio: float | None = None) -> Floats:
        """Return K1 + K2 × the units of a plot and its guards. ``cost_ratio`` replaces K1 / K2."""
        across, up = self.guarded_sides(plots)
        fixed = self.per_plot if cost_ratio is None else cost_ratio * self.per_unit
        return fixed + self.per_unit * (across * up)
