"""The one recommendation for a trial, in parts. `columns.toml` describes each field."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.shared.results import Row, rows_by_column
from fairfield.trials.brief import SELECTION, TrialStatus
from fairfield.trials.spaces import GridShape

# The order in which the parts' columns are stored.
_STORED_ORDER = (
    "method units units_x units_y units_lower units_upper status note width height layout test "
    "plan_status trial_status near_smallest near_largest block_x block_y replications "
    "detectable_difference cv cost area replications_lower replications_upper "
    "replications_same_season replications_next_season planned_replications planned_difference "
    "planned_absolute_difference planned_cost planned_area chance_same_season chance_next_season "
    "field_area field_units_x field_units_y field_replications field_difference "
    "field_absolute_difference variance_error fits treatments alpha power assurance horizon "
    "objective_given difference absolute_difference replications_fixed asked_layout guard_x "
    "guard_y cost_per_plot cost_per_unit assumed doubt analysis land plain plots sed "
    "target_units_x target_units_y target_replications target_area field_plots genetic_variance "
    "heritability kept gain deciding_trait "
)


@dataclass(frozen=True)
class ChosenPlot(Row):
    """The plot, and the objective or ``method`` that chose it."""

    method: str = ""
    units: float = math.nan
    units_x: float = math.nan
    units_y: float = math.nan
    units_lower: float = math.nan
    units_upper: float = math.nan
    status: str = ""
    note: str = ""
    width: float = math.nan
    height: float = math.nan
    near_smallest: float = math.nan
    near_largest: float = math.nan


@dataclass(frozen=True)
class AskedFor(Row):
    """What the user asked of the trial, or what was ``assumed``."""

    treatments: int = 0
    alpha: float = math.nan
    power: float = math.nan
    assurance: float = math.nan
    horizon: str = ""
    objective_given: bool = False
    difference: float = math.nan
    absolute_difference: float = math.nan
    replications_fixed: bool = False
    asked_layout: str = ""
    guard_x: int = 0
    guard_y: int = 0
    cost_per_plot: float = math.nan
    cost_per_unit: float = math.nan
    assumed: str = ""
    land: str = "any"
    plain: bool = True

    @property
    def is_absolute(self) -> bool:
        """Whether the difference to detect is in the unit of the values, and not in percent."""
        return self.absolute_difference > 0


@dataclass(frozen=True)
class ChosenDesign(Row):
    """The design, its blocks and its analysis."""

    layout: str = ""
    test: str = ""
    block_x: float = math.nan
    block_y: float = math.nan
    analysis: str = "blocks"
    plots: float = math.nan
    sed: float = math.nan

    @property
    def block(self) -> GridShape | None:
        return (int(self.block_x), int(self.block_y)) if self.block_x > 0 else None


@dataclass(frozen=True)
class AsPredicted(Row):
    """The trial that is needed if the variance is just as predicted."""

    trial_status: str = ""
    replications: float = math.nan
    replications_lower: float = math.nan
    replications_upper: float = math.nan
    detectable_difference: float = math.nan
    cv: float = math.nan
    cost: float = math.nan
    area: float = math.nan
    variance_error: float = math.nan


@dataclass(frozen=True)
class Assurance(Row):
    """The replications that give the assurance, and the chances that the planned ones give."""

    replications_same_season: float = math.nan
    replications_next_season: float = math.nan
    chance_same_season: float = math.nan
    chance_next_season: float = math.nan


@dataclass(frozen=True)
class AsPlanned(Row):
    """The trial in the field book, and the difference that it detects."""

    PREFIX: ClassVar[str] = "planned_"

    replications: float = math.nan
    difference: float = math.nan
    absolute_difference: float = math.nan
    cost: float = math.nan
    area: float = math.nan


@dataclass(frozen=True)
class BestInField(Row):
    """The field's ``area`` and room for ``plots``; and its best trial, if the plan does not fit."""

    PREFIX: ClassVar[str] = "field_"

    area: float = math.nan
    plots: float = math.nan
    units_x: float = math.nan
    units_y: float = math.nan
    replications: float = math.nan
    difference: float = math.nan
    absolute_difference: float = math.nan


@dataclass(frozen=True)
class OnMoreLand(Row):
    """The trial that would meet the target, where the field is too small for it."""

    PREFIX: ClassVar[str] = "target_"

    units_x: float = math.nan
    units_y: float = math.nan
    replications: float = math.nan
    area: float = math.nan


@dataclass(frozen=True)
class ExpectedGain(Row):
    """What a selection can expect from the entries that are ``kept``."""

    genetic_variance: float = math.nan
    heritability: float = math.nan
    kept: float = math.nan
    gain: float = math.nan


@dataclass(frozen=True)
class Recommendation(Row):
    """The recommended plot and trial. With no trial, only the first two parts are known."""

    plot: ChosenPlot
    asked: AskedFor
    design: ChosenDesign = field(default_factory=ChosenDesign)
    predicted: AsPredicted = field(default_factory=AsPredicted)
    assurance: Assurance = field(default_factory=Assurance)
    planned: AsPlanned = field(default_factory=AsPlanned)
    in_field: BestInField = field(default_factory=BestInField)
    on_more_land: OnMoreLand = field(default_factory=OnMoreLand)
    selection: ExpectedGain = field(default_factory=ExpectedGain)
    plan_status: str = ""
    fits: bool | None = None
    doubt: str = ""
    deciding_trait: str = ""

    @property
    def selects(self) -> bool:
        return self.plot.method == SELECTION

    def difference_of(self, part: AskedFor | AsPlanned | BestInField) -> float:
        """Return a part's difference, in the terms that the target was given in."""
        return part.absolute_difference if self.asked.is_absolute else part.difference

    @property
    def field_meets_the_target(self) -> bool:
        return self.difference_of(self.in_field) <= self.difference_of(self.asked)

    @property
    def is_far_from_the_target(self) -> bool:
        """Whether the least difference that can be detected here is over twice that asked for."""
        if self.plan_status != TrialStatus.LIMITED or self.selects:
            return False
        reached = np.nanmin([self.difference_of(self.planned), self.difference_of(self.in_field)])
        return bool(reached > 2 * self.difference_of(self.asked))

    def under(self, scenarios: pd.DataFrame) -> list["Recommendation"]:
        """Return the recommendation under each of the other costs and targets in `scenarios`."""
        own = replace(self, on_more_land=OnMoreLand()).columns()
        return [self.from_columns(own | row) for row in rows_by_column(scenarios)]

    def to_frame(self) -> pd.DataFrame:
        return super().to_frame()[_STORED_ORDER.split()]
