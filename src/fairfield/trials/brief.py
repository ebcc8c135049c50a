"""What the user asks of a trial, and what stands in the way of it."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from fairfield.plot_size.candidates import PlotBrief
from fairfield.shared.field import Field


class TrialStatus(StrEnum):
    OK = auto()
    LIMITED = auto()
    OVER_LIMITS = auto()
    DOUBTFUL = auto()


@dataclass(frozen=True)
class Brief:
    """``block`` is plots along x and y, and ``layout`` the name of a design.

    ``difference`` is in percent unless it is ``absolute``. ``assumed`` names what was not given.
    """

    objective: str
    objective_given: bool
    plot: PlotBrief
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
    assumed: tuple[str, ...]

    def gap(self, field: Field, difference: float) -> float:
        """A difference in the brief's terms, as one between analysed values."""
        return difference if self.absolute else field.from_percent(difference)

    def percent(self, field: Field, difference: float) -> float:
        return float(field.to_percent(np.asarray(difference))) if self.absolute else difference
