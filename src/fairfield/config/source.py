"""Where a dataset's observations come from, and how they lie in the field."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fairfield import limits
from fairfield.config.base import KeyedError, Label, Place, Positive, Section, Size, Support

_TABLES = ("grid", "points", "events")
# The keys that only some layouts have.
_LAYOUTS_OF = {
    **dict.fromkeys(("columns", "where", "split_by"), _TABLES),
    **dict.fromkeys(("row_labels", "column_labels", "totals", "up"), ("matrix",)),
    **dict.fromkeys(("sheet", "encoding", "delimiter", "decimal"), (*_TABLES, "matrix")),
    "spacing": ("grid", "matrix", "raster"),
    "coordinates": (*_TABLES, "raster"),
    "band": ("raster",),
    "origin": ("events",),
    "plot_step": ("points",),
}


class Columns(Section):
    """The headers of the columns to read."""

    row: Label | None = None
    col: Label | None = None
    x: Label | None = None
    y: Label | None = None
    value: Label | list[Label] | None = Field(None, description="One column, or one per series.")


class Source(Section):
    path: Label | None = Field(None, description="The data file, relative to the config file.")
    url: str | None = Field(None, pattern="^https?://", description="Or where to download it.")
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$", description="Its checksum.")
    layout: Literal["grid", "matrix", "points", "events", "raster"] = "grid"
    columns: Columns = Field(default_factory=Columns)
    where: dict[str, Label | list[Label]] = Field({}, description="Keep only rows that match.")
    split_by: Label | None = Field(None, description="Analyse each value of this column apart.")
    coordinates: Literal["lengths", "degrees"] | None = Field(
        None, description="With degrees, x is longitude and y latitude, and results are in metres."
    )
    sheet: Label | None = Field(None, description="Of a workbook: its name, or its number from 1.")
    band: int | None = Field(None, ge=1, description="Of a raster.")
    row_labels: bool | None = Field(None, description="Whether a matrix's first column is labels.")
    column_labels: bool | None = Field(None, description="Whether its first line is labels.")
    totals: bool | None = Field(None, description="false: look for no totals.")
    up: Literal["last_line", "first_line"] | None = Field(None, description="A matrix's top row.")
    encoding: str | None = Field(None, description="The text encoding, such as cp1252.")
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    missing: list[Label] | None = Field(None, description="Further codes for a missing value.")
    unit: Support | None = Field(None, description="The support of one observation.")
    spacing: Size | None = Field(None, description="The pitch of a grid; the unit by default.")
    extent: Size | None = Field(None, description="The domain W0; the data's own by default.")
    origin: Place | None = Field(None, description="The lower left corner of mapped events.")
    plot_step: Size | None = Field(None, description="For points: how candidate plots grow.")
    transform: Literal["none", "log"] = "none"
    trend: Literal["none", "linear", "quadratic", "cubic", "rows_and_columns"] = Field(
        "none", description="The trend to take out before the analysis."
    )
    mean: Positive | None = Field(None, description="With no file: the mean, for replications.")
    length_unit: Label = Field("", description="A label for lengths in reports, such as m.")
    value_unit: Label = Field("", description="A label for values in reports, such as kg.")

    @property
    def has_file(self) -> bool:
        return self.path is not None or self.url is not None

    @property
    def position_keys(self) -> tuple[str, str]:
        by_number = self.layout == "grid" and not (self.columns.x or self.columns.y)
        return ("row", "col") if by_number else ("x", "y")

    @property
    def value_columns(self) -> list[str]:
        value = self.columns.value
        return [] if value is None else [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _file(self) -> Self:
        if self.path is not None and self.url is not None:
            raise KeyedError("give `path` or `url`, not both.", "url")
        if self.url is not None and self.sha256 is None:
            raise KeyedError("a url needs `sha256`, the file's checksum (see sha256sum).", "url")
        if not self.has_file:
            geometry = {"unit", "spacing", "extent", "mean", "length_unit", "value_unit"}
            if needless := (self.model_fields_set & set(Source.model_fields)) - geometry:
                raise KeyedError("this key needs a data file. Add `path`.", min(needless))
            if self.extent is None:
                raise ValueError("give a `path` to data, or an `extent` to plan without data.")
            return self
        if self.mean is not None:
            raise KeyedError("the data give the mean. Remove the key.", "mean")
        if self.layout not in _TABLES:
            return self
        if self.coordinates == "degrees" and self.layout != "points":
            raise KeyedError(
                "degrees are for points and rasters. Use `layout: points`.", "coordinates"
            )
        wanted = [*self.position_keys, *([] if self.layout == "events" else ["value"])]
        if {key for key, header in self.columns if header} != set(wanted):
            example = ", ".join(f"{key}: HEADER" for key in wanted)
            raise KeyedError(f"layout {self.layout} needs `columns: {{{example}}}`.", "columns")
        if len(self.value_columns) > limits.SERIES:
            raise KeyedError(f"give at most {limits.SERIES} columns.", "columns", "value")
        return self

    @model_validator(mode="after")
    def _geometry(self) -> Self:
        scattered = self.layout == "points"
        for key in sorted(self.model_fields_set & _LAYOUTS_OF.keys()):
            if self.layout not in _LAYOUTS_OF[key]:
                layouts = ", ".join(_LAYOUTS_OF[key])
                raise KeyedError(f"this key is only for the layouts {layouts}. Remove it.", key)
        if scattered and self.trend == "rows_and_columns":
            raise KeyedError("points have no rows or columns. Choose a polynomial.", "trend")
        if self.layout == "events" and self.extent is None:
            raise ValueError("events need the `extent` that was searched: {x: 1000, y: 500}.")
        if self.unit is None:
            if scattered or self.layout == "raster":
                return self
            raise ValueError("give the size of one unit, as in `unit: {x: 2.5, y: 3}`.")
        placed = self.layout == "grid" and self.position_keys == ("x", "y")
        if self.unit.x == 0 and not (
            scattered or placed or self.spacing or self.layout == "raster"
        ):
            raise KeyedError("give sides above 0, or for points on a grid a `spacing`.", "unit")
        if self.spacing and not self.spacing.rectangle.holds(self.unit.rectangle):
            raise KeyedError("units would overlap. Give a spacing of the unit or more.", "spacing")
        step = self.spacing or self.plot_step or self.unit
        if self.extent and not self.extent.rectangle.holds(step.rectangle):
            raise KeyedError("the extent is smaller than one unit. Check both.", "extent")
        return self
