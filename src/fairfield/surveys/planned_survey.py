"""The result of planning a survey: its plan, its designs, its places and its map of errors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from fairfield.shared.geometry import Disc, Rectangle
from fairfield.shared.results import Result, Row
from fairfield.surveys import mean
from fairfield.surveys.places import PLACE_TYPES
from fairfield.surveys.request import Plot

ALLOCATION_TYPES = {"stratum": "str", "area": "float64", "standard_deviation": "float64"}
ALLOCATION_TYPES |= {"samples": "int64", "basis": "str", "pilot_samples": "int64"}
_ERROR_MAP = dict.fromkeys(("x", "y", "standard_error"), float)
_LAYOUTS = dict.fromkeys(("cluster_size", "reach", "error"), float)
_SCALES = dict.fromkeys(("lower", "upper", "pairs"), float)


@dataclass(frozen=True)
class SurveyPlan(Row):
    """The plan for a mean, a change, a map or a pilot. `columns.toml` describes each field."""

    purpose: str = ""
    status: str = ""
    note: str = ""
    assumed: str = ""
    scheme: str = ""
    support: str = ""
    shape: str = ""
    statistic: str = ""
    pilot: str = ""
    allocation: str = ""
    area: float = math.nan
    mean: float = math.nan
    target: float = math.nan
    target_percent: float = math.nan
    confidence: float = math.nan
    width: float = math.nan
    height: float = math.nan
    samples: float = math.nan
    cores: float = math.nan
    standard_error: float = math.nan
    absolute_margin: float = math.nan
    cost: float = math.nan
    spacing_x: float = math.nan
    spacing_y: float = math.nan
    close_pairs: float = math.nan
    pair_distance: float = math.nan
    allowance: float = math.nan
    grid_angle: float = math.nan
    samples_so_far: float = math.nan
    margin_so_far: float = math.nan
    strata: float = math.nan
    change: float = math.nan
    change_percent: float = math.nan
    target_power: float = math.nan
    power: float = math.nan
    correlation: float = math.nan
    samples_at_new_places: float = math.nan
    error_so_far: float = math.nan
    samples_of_a_grid: float = math.nan
    misjudged_so_far: float = math.nan
    misjudged: float = math.nan
    top_up_note: str = ""
    doubt: str = ""

    @property
    def plot(self) -> Plot:
        """One core or plot."""
        return (
            Disc(self.width / 2) if self.shape == "circle" else Rectangle(self.width, self.height)
        )

    @property
    def is_a_second_round(self) -> bool:
        return self.samples_so_far > 0

    @property
    def meets_the_margin(self) -> bool:
        return self.absolute_margin <= self.target

    @property
    def was_met_so_far(self) -> bool:
        return self.margin_so_far <= self.target

    def to_frame(self) -> pd.DataFrame:
        """Return the row with its counts as floats. It has a `doubt` only once it is judged."""
        row = self.columns()
        kept = [key for key in row if key != "doubt" or self.doubt]
        types = {key: "str" if isinstance(row[key], str) else float for key in kept}
        return pd.DataFrame([row], columns=kept).astype(types)


def _empty(types: Mapping[str, Any]) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=list(types)).astype(types)


@dataclass(frozen=True)
class PlannedSurvey(Result):
    """A survey's ``plan``. The tables that its kind of plan does not have are empty."""

    STORED_AS: ClassVar = {"plan": "survey_plan"}

    plan: SurveyPlan
    survey_designs: pd.DataFrame = field(default_factory=_empty(mean.TYPES))
    sample_places: pd.DataFrame = field(default_factory=_empty(PLACE_TYPES))
    reserve_places: pd.DataFrame = field(default_factory=_empty(PLACE_TYPES))
    allocation: pd.DataFrame = field(default_factory=_empty(ALLOCATION_TYPES))
    error_map: pd.DataFrame = field(default_factory=_empty(_ERROR_MAP))
    pilot_layouts: pd.DataFrame = field(default_factory=_empty(_LAYOUTS))
    pilot_scales: pd.DataFrame = field(default_factory=_empty(_SCALES))

    @classmethod
    def of(cls, plan: Mapping[str, Any], **tables: pd.DataFrame) -> "PlannedSurvey":
        return cls(SurveyPlan.from_columns(plan), **tables)

    @property
    def doubt(self) -> str:
        return self.plan.doubt
