"""Where a dataset's observations come from, and how they lie in the field."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fairfield.shared import limits
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.keys import (
    BY_FORM,
    COMPOUND,
    PLAIN,
    KeyedError,
    Label,
    NonNegative,
    Place,
    Positive,
    Section,
    Sides,
    Size,
)

LABELS = ("treatment", "season", "replicate", "block")
STRAIGHT = "straight"
MEASURES = ("weight", "diameter", "flow", "duration", "distance", "speed", "swath", "moisture")
# The headers under which a GIS file's own coordinates join its table.
DESIGN_KEYS = ("replicate", "block", "plot")
GEOMETRY = {"x": "geometry x", "y": "geometry y"}


def _rings(given: Any) -> Any:
    """Wrap a single ring in a list, since it may be given without one."""
    given = given.tolist() if hasattr(given, "tolist") else given
    listed = isinstance(given, list | tuple) and given and isinstance(given[0], list | tuple)
    return [given] if listed and given[0] and not isinstance(given[0][0], list | tuple) else given


Corners = list[Annotated[list[float], Field(min_length=2, max_length=2)]]
Ring = Annotated[Corners, Field(min_length=3)]
Line = Annotated[Corners, Field(min_length=2)]
Boundary = Annotated[
    Annotated[Label, PLAIN] | Annotated[list[Ring], Field(min_length=1), COMPOUND],
    BY_FORM,
    BeforeValidator(_rings, json_schema_input_type=str | Ring | list[Ring]),
]
Strata = Annotated[
    Annotated[Label, PLAIN] | Annotated[dict[Label, Positive], Field(min_length=1), COMPOUND],
    BY_FORM,
]


class Columns(Section):
    """The headers of the columns to read."""

    row: Label | None = None
    col: Label | None = None
    x: Label | None = None
    y: Label | None = None
    value: Label | list[Label] | None = Field(None, description="One column, or one per series.")
    treatment: Label | Annotated[list[Label], Field(min_length=1, max_length=6)] | None = Field(
        None, description="Varieties or treatments; or a list of their factors."
    )
    replicate: Label | None = Field(None, description="Of a comparison: its complete blocks.")
    block: Label | None = Field(None, description="Its incomplete blocks, or its whole plots.")
    plot: Label | None = Field(
        None,
        description="Plot numbers, with `numbering`; a book's ids; or the plot of a subsample.",
    )
    covariates: list[Label] | None = Field(
        None,
        min_length=1,
        max_length=10,
        description="Of a comparison: measurements to adjust for.",
    )
    flow: Label | None = Field(None, description="Of a yield map: mass, in place of a yield.")
    duration: Label | None = Field(
        None, description="The seconds of a record, if `flow` is a rate."
    )
    distance: Label | None = Field(None, description="Travelled during a record.")
    speed: Label | None = None
    swath: Label | None = Field(None, description="The width that was cut.")
    moisture: Label | None = Field(None, description="In percent, to make `flow` dry matter.")
    weight: Label | None = Field(None, description="Of each event, such as its basal area.")
    diameter: Label | None = Field(None, description="Of each stem, to analyse its basal area.")
    season: Label | None = Field(None, description="Seasons of one field, to pool.")
    site: Label | None = Field(None, description="Of several trials: each one's site.")
    year: Label | None = Field(None, description="And its year.")
    stratum: Label | None = Field(None, description="Of a sample: one of the `strata`.")
    composite: Label | None = Field(None, description="The bag that a core was bulked into.")
    place: Label | None = Field(None, description="The id of a place that has several lines.")
    visit: Label | Annotated[list[Label], Field(min_length=2, max_length=50)] | None = Field(
        None, description="The year or campaign; or in place of `value`, a column for each visit."
    )
    top: Label | None = Field(None, description="The depth at which a horizon starts.")
    bottom: Label | None = Field(None, description="The depth at which it ends.")
    area: Label | None = Field(None, description="Of a list of trees: the plot's area, in m².")


class Numbering(Section):
    """How plot numbers run through the field. An order alone may stand for the section."""

    order: Literal["straight", "serpentine"] = Field(description="Whether every other line turns.")
    along: Literal["rows", "columns"] = "rows"
    per_line: int | None = Field(None, ge=1, description="Not needed for 101, 102 … 201, 202.")

    @model_validator(mode="before")
    @classmethod
    def _order_alone(cls, given: Any) -> Any:
        return {"order": given} if isinstance(given, str) else given


class Cleaning(Section):
    """The filters of a yield map. 0 turns one off."""

    lowest: float = Field(0, description="Yields up to this are impossible.")
    highest: Positive | None = Field(None, description="And so are those above this.")
    edge: NonNegative | None = Field(None, description="A length: two swaths, or 20 m if less.")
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


class Source(Section):
    path: Label | Annotated[list[Label], Field(min_length=1, max_length=50)] | None = Field(
        None, description="The data file, relative to the config; or one for each season or site."
    )
    url: str | None = Field(None, pattern="^https?://", description="Or where to download it.")
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$", description="Its checksum.")
    layout: str = "grid"
    columns: Columns = Field(default_factory=Columns)
    where: dict[str, Label | list[Label]] = Field({}, description="Keep only rows that match.")
    split_by: Label | list[Label] | None = Field(
        None, description="Analyse apart each value of this column, or of these together."
    )
    coordinates: Literal["lengths", "degrees"] | None = Field(
        None, description="With degrees, x is longitude and y latitude, and results are in metres."
    )
    sheet: Label | None = Field(
        None,
        description="Of a workbook: its name, or its number from 1. Of a zip: the table's file.",
    )
    crs: Label | None = Field(None, description="The coordinate system, such as EPSG:32631.")
    layer: Label | None = Field(None, description="Of a GIS file, or the object in an R file.")
    boundary_layer: Label | None = Field(None, description="Of the boundary's file.")
    hidden_rows: Literal["keep", "drop"] | None = Field(None, description="Of a workbook.")
    numbering: Numbering | None = None
    below_limit: Literal["half", "limit", "zero"] | None = Field(None, description="What <40 is.")
    above_limit: Literal["limit"] | None = Field(None, description="What >500 is.")
    strays: Literal["keep", "drop"] | None = Field(None, description="Places far from all others.")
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
    diameter_unit: Literal["mm", "cm", "m", "in"] | None = None
    band: int | None = Field(None, ge=1, description="Of a raster.")
    row_labels: bool | None = Field(None, description="Whether a matrix's first column is labels.")
    column_labels: bool | None = Field(None, description="Whether its first line is labels.")
    totals: bool | None = Field(
        None, description="false: look for no totals. true: lines in doubt are totals."
    )
    up: Literal["last_line", "first_line"] | None = Field(None, description="A matrix's top row.")
    encoding: str | None = Field(None, description="The text encoding, such as cp1252.")
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    missing: list[Label] | None = Field(None, description="Further codes for a missing value.")
    unit: Sides | None = Field(None, description="The support of one observation.")
    spacing: Size | None = Field(None, description="The pitch of a grid; the unit by default.")
    extent: Size | None = Field(None, description="The domain W0; the data's own by default.")
    boundary: Boundary | None = Field(
        None, description="The area: a file, its corners as [[x, y], …], or several such rings."
    )
    outside: Literal["keep", "drop"] | None = Field(
        None, description="What becomes of data that lie outside the boundary."
    )
    field_book: Label | None = Field(None, description="The plan that the trial was laid out by.")
    trial_map: Label | None = Field(
        None, description="Of a yield map: the trial's design polygons, or its as-applied log."
    )
    sample_sheet: Label | None = Field(None, description="The plan that the samples were taken by.")
    strata: Strata | None = Field(
        None, description="Their areas by name, or a GIS file of polygons."
    )
    origin: Place | None = Field(None, description="The lower left corner of mapped events.")
    plot_step: Size | None = Field(None, description="For points: how candidate plots grow.")
    transform: Literal["none", "log", "sqrt"] = "none"
    trend: Literal["none", "linear", "quadratic", "cubic", "rows_and_columns"] = Field(
        "none", description="The trend to take out before the analysis."
    )
    mean: Positive | None = Field(None, description="With no file: the mean, for replications.")
    cv: float | None = Field(
        None, ge=0.1, le=200, description="With no file: a guess at the CV, in percent."
    )
    length_unit: Label = Field("", description="A label for lengths in reports, such as m.")
    value_unit: Label = Field("", description="A label for values in reports, such as kg.")

    @property
    def has_file(self) -> bool:
        return self.path is not None or self.url is not None

    @property
    def level(self) -> float:
        """The mean, where there is no file. With a CV alone, the values are percents."""
        return self.mean or (100.0 if self.cv else math.nan)

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path or []

    @property
    def support(self) -> Rectangle:
        return self.unit.rectangle if self.unit else POINT

    @property
    def pitch(self) -> Rectangle:
        return self.spacing.rectangle if self.spacing else self.support

    @property
    def words(self) -> list[str]:
        """The words that the file should contain, which help to detect its encoding."""
        return [*self.headers, *(label for wanted in self.conditions.values() for label in wanted)]

    @property
    def headers(self) -> list[str]:
        named = [header for key, header in self.columns if isinstance(header, str)]
        listed = [h for _, headers in self.columns if isinstance(headers, list) for h in headers]
        return [*named, *listed, *self.where, *self.split_columns]

    @property
    def factors(self) -> list[str]:
        given = self.columns.treatment
        return [given] if isinstance(given, str) else given or []

    @property
    def id_header(self) -> str:
        """The header of the column that links a harvest to its field book."""
        return self.columns.plot or "plot_id"

    @property
    def in_strips(self) -> bool:
        """Whether a trial on it is of strips that a machine drives along."""
        return self.layout == "yield_map"

    @property
    def bounded(self) -> bool:
        """Whether the land is known to end where the field does."""
        return self.in_strips or self.boundary is not None

    @property
    def has_treatments(self) -> bool:
        return bool(self.columns.treatment or self.field_book or self.trial_map)

    def without_labels(self) -> "Source":
        """Return it without the columns that label a trial's plots."""
        columns = self.columns.model_copy(update=dict.fromkeys(["treatment", *DESIGN_KEYS]))
        return self.model_copy(update={"columns": columns})

    @property
    def design_columns(self) -> dict[str, str]:
        """The headers that group a farm trial's land. Blocks with no replicates are replicates."""
        own = self.columns
        blocks = zip(("replicate", "block"), filter(None, [own.replicate, own.block]), strict=False)
        return dict(blocks) | ({"plot_id": own.plot} if own.plot else {})

    @property
    def split_columns(self) -> list[str]:
        return [self.split_by] if isinstance(self.split_by, str) else self.split_by or []

    @property
    def conditions(self) -> dict[str, list[str]]:
        return {key: [v] if isinstance(v, str) else v for key, v in self.where.items()}

    @property
    def position_keys(self) -> tuple[str, ...]:
        """The keys of `columns` that give a place. A harvest may have none."""
        columns = self.columns
        if columns.plot and not self.in_strips and (self.numbering or not columns.treatment):
            return ("plot",)
        if self.layout != "grid" or columns.x or columns.y:
            return ("x", "y")
        return ("row", "col") if columns.row or columns.col or not columns.treatment else ()

    @property
    def value_columns(self) -> list[str]:
        value = self.columns.value
        return [] if value is None else [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _file(self) -> Self:
        if self.path is not None and self.url is not None:
            raise KeyedError("give `path` or `url`, not both.", "url")
        if len(self.paths) > 1 and self.sha256:
            raise KeyedError("one checksum cannot pin several files. Remove it.", "sha256")
        if self.url is not None and self.sha256 is None:
            raise KeyedError("a url needs `sha256`, the file's checksum (see sha256sum).", "url")
        if not self.has_file:
            geometry = {"unit", "spacing", "extent", "mean", "cv", "length_unit", "value_unit"}
            geometry |= (
                {"boundary", "boundary_layer", "coordinates", "crs", "decimal"}
                if self.boundary or isinstance(self.strata, str)
                else set()
            )
            names_polygons = isinstance(self.strata, str) and self.columns.changed == {"stratum"}
            geometry |= {"strata", "columns"} if names_polygons else {"strata"}
            geometry |= {"layout", "plot_step"} if self.layout == "points" else set()
            if needless := (self.changed & set(Source.model_fields)) - geometry:
                raise KeyedError("this key needs a data file. Add `path`.", min(needless))
            if not (self.extent or self.boundary or self.cv or self.strata):
                raise ValueError("give a `path` to data, or an `extent` or `boundary` to plan for.")
            return self
        for key in self.changed & {"mean", "cv"}:
            raise KeyedError(f"the data give the {key}. Remove the key.", key)
        if len(self.value_columns) > limits.SERIES:
            raise KeyedError(f"give at most {limits.SERIES} columns.", "columns", "value")
        return self

    @field_validator("crs")
    @classmethod
    def _known_system(cls, name: str) -> str:
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        try:
            CRS(name := f"EPSG:{name}" if name.isdecimal() else name)
        except CRSError:
            raise ValueError(
                f"'{name[:60]}' is not a coordinate system. Give one such as EPSG:32631."
            ) from None
        return name

    @model_validator(mode="after")
    def _geometry(self) -> Self:
        if self.boundary and self.extent and self.layout != "events":
            raise KeyedError("`boundary` already gives the area. Remove one of the two.", "extent")
        if self.unit is None:
            return self
        if self.spacing and not self.spacing.rectangle.holds(self.unit.rectangle):
            raise KeyedError("units would overlap. Give a spacing of the unit or more.", "spacing")
        step = self.spacing or self.plot_step or self.unit
        if self.extent and not self.extent.rectangle.holds(step.rectangle):
            raise KeyedError("the extent is smaller than one unit. Check both.", "extent")
        return self
