"""What the user asks of a survey for a mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from fairfield.shared.geometry import Disc, Rectangle

Plot = Rectangle | Disc


class Scheme(StrEnum):
    RANDOM = auto()
    STRATIFIED = auto()
    GRID = auto()


class SurveyStatus(StrEnum):
    OK = auto()
    OUT_OF_REACH = auto()
    NO_SCALE = auto()


@dataclass(frozen=True)
class Costs:
    per_visit: float = 0.0
    per_core: float = 0.0
    per_area: float = 0.0
    per_edge: float = 0.0
    per_analysis: float = 0.0

    def of_sample(self, plot: Plot, cores: int) -> float:
        """Return the cost of one analysis and of each core or plot that goes into it."""
        edge = (
            2 * math.pi * plot.radius if isinstance(plot, Disc) else 2 * (plot.width + plot.height)
        )
        place = self.per_visit + self.per_core + self.per_area * plot.area + self.per_edge * edge
        return self.per_analysis + cores * place


@dataclass(frozen=True)
class Change:
    """A change to detect between two visits, of a ``size`` in the unit of the values.

    ``percent`` is NaN unless it was given so. ``correlation`` is between the visits at one place.
    """

    size: float
    percent: float
    power: float
    correlation: float
    correlation_given: bool = True


@dataclass(frozen=True)
class Request:
    """The requirements for a survey of a mean.

    ``margin`` and ``laboratory_error`` are in the unit of the values.
    """

    margin: float
    in_percent: bool
    margin_given: bool
    confidence: float
    samples: Sequence[int]
    scheme: str | None
    costs: Costs | None
    laboratory_error: float
    max_cores: int
    supports: Sequence[Plot]
    top_up: bool = False
    allocation: str = "proportional"
    change: Change | None = None

    @property
    def has_a_margin(self) -> bool:
        """Whether the margin must be met. A plan for a change meets only one that was given."""
        return self.margin_given or self.change is None

    def costs_for(self, unit: Rectangle) -> Costs:
        """Return the costs that were given, or else 4 for a visit and 1 for a core or unit."""
        return self.costs or Costs(4.0, *((0.0, 1 / unit.area) if unit.area else (1.0, 0.0)))
