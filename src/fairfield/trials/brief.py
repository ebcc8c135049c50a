"""What the user asks of a trial, and the statuses that say whether it can be met."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from fairfield.plot_size.candidates import PlotBrief
from fairfield.shared.arrays import Mask
from fairfield.shared.field import Field


class TrialStatus(StrEnum):
    OK = auto()
    LIMITED = auto()
    OVER_LIMITS = auto()
    DOUBTFUL = auto()


BEST = "best"
SELECTION = "selection"


@dataclass(frozen=True)
class Brief:
    """The user's requirements for a trial.

    ``block`` is plots along x and y, and ``layout`` the name of a design. ``difference`` is in
    percent unless it is ``absolute``. ``assumed`` names what was not given. ``names`` are of all
    the treatments, ``checks`` among them, and are numbers unless ``named``. ``frame`` is the
    columns and the rows of plots where they are fixed. A ``plain`` brief asks for no more than the
    textbook's trial on land without limit.
    """

    objective: str
    objective_given: bool
    plot: PlotBrief
    treatments: int
    names: tuple[str, ...]
    named: bool
    difference: float
    absolute: bool
    assurance: float
    horizon: str
    max_replications: int
    replications: float | None
    block: tuple[int, int] | None
    layout: str
    test: str
    alpha: float
    power: float
    max_area: float | None
    max_cost: float | None
    assumed: tuple[str, ...]
    checks: tuple[str, ...]
    factors: tuple[tuple[str, tuple[str, ...]], ...]
    block_size: int | None
    frame: tuple[int | None, int | None]
    spatial: bool
    on_field: bool
    keep_apart: bool
    keep: float
    genetic_variance: float | None
    plain: bool

    @property
    def entries(self) -> int:
        return self.treatments - len(self.checks)

    @property
    def is_check(self) -> Mask:
        return np.isin(self.names, self.checks)

    def gap(self, field: Field, difference: float) -> float:
        """Convert a difference in the brief's terms to one between analysed values."""
        return difference if self.absolute else field.from_percent(difference)

    def percent(self, field: Field, difference: float) -> float:
        return float(field.to_percent(np.asarray(difference))) if self.absolute else difference
