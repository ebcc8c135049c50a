"""The keys that only a yield map has."""

from typing import Annotated, Literal

from pydantic import Field

from fairfield.keys.area import Corners
from fairfield.keys.section import Label, NonNegative, Positive, Section

STRAIGHT = "straight"
Line = Annotated[Corners, Field(min_length=2)]


class Cleaning(Section):
    """The filters of a yield map. 0 turns one off."""

    lowest: float = Field(0, description="Yields up to this are impossible.")
    highest: Positive | None = Field(None, description="Yields above this are impossible.")
    edge: NonNegative | None = Field(None, description="A length: one swath.")
    headlands: float = Field(30, ge=0, le=90, description="Degrees off the line of the passes.")
    pass_ends: NonNegative | None = Field(None, description="A length: one swath.")
    speed_change: NonNegative = Field(
        25, description="Percent off the speed just before and after."
    )
    partial_swath: float = Field(90, ge=0, le=100, description="Percent of the usual swath.")
    global_outliers: NonNegative = Field(
        4, description="Robust standard deviations from the median."
    )
    local_outliers: NonNegative = Field(3.5, description="The same from the nearest records.")
    delay: float | None = Field(None, description="Of the grain, as a length; found by default.")
    level: bool = Field(True, description="Level the combines, where a column tells them apart.")


class YieldMapKeys(Section):
    """The combine, the applicator, and the cleaning of the records."""

    cleaning: Cleaning = Field(default_factory=Cleaning)
    swath: Positive | None = Field(None, description="The width of a pass; found by default.")
    pass_angle: float | None = Field(None, description="Degrees anticlockwise from x; likewise.")
    smoothing: NonNegative | None = Field(None, description="The shortest strip; 30 m.")
    yield_factor: Positive = Field(1, description="From flow over area to the unit of yield.")
    flow_unit: Literal["kg/s", "lb/s", "t/h", "kg", "lb", "lb/ac", "kg/ha", "t/ha"] | None = Field(
        None, description="Of `columns.flow`: a rate, a record's mass, or a wet yield."
    )
    guidance: Label | Line | None = Field(
        None, description="The line that strips follow: a file, [[x, y], …], or `straight`."
    )
    applicator: Positive | None = Field(None, description="The width of the spreader or drill.")
