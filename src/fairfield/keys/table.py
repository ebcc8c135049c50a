"""The keys that say how a file is written, and which of its columns and lines to read."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fairfield.keys.section import Label, Section
from fairfield.shared.labels import as_list

LABELS = ("treatment", "season", "replicate", "block")
MEASURES = ("weight", "diameter", "flow", "duration", "distance", "speed", "swath", "moisture")
# The keys of `columns` that only the analysis of a harvest follows.
OF_A_HARVEST = ("visit", "out_of", "settled")
GROUPING_KEYS = ("replicate", "block", "plot")
# The headers under which a GIS file's own coordinates join its table.
GEOMETRY = {"x": "geometry x", "y": "geometry y"}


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
        description="Measurements or classes that explain a part of the values.",
    )
    out_of: Label | None = Field(
        None,
        description="Of a comparison: the totals that its values are counts of, or one number.",
    )
    settled: Label | Annotated[list[Label], Field(min_length=1, max_length=200)] | None = Field(
        None, description="Of a comparison: columns that need no other role than they have."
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
    year: Label | None = Field(None, description="Of several trials: each one's year.")
    trial: Label | Annotated[list[Label], Field(min_length=1, max_length=6)] | None = Field(
        None, description="Tells apart old trials on like land, to make one plan from them all."
    )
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


class TableKeys(Section):
    """How a file is written, which of it to read, and the plan that its ids refer to."""

    layout: str = "grid"
    columns: Columns = Field(default_factory=Columns)
    where: dict[str, Label | list[Label]] = Field({}, description="Keep only rows that match.")
    split_by: Label | list[Label] | None = Field(
        None, description="Analyse apart each value of this column, or of these together."
    )
    sheet: Label | None = Field(
        None,
        description="Of a workbook: its name, or its number from 1. Of a zip: the table's file.",
    )
    layer: Label | None = Field(None, description="Of a GIS file, or the object in an R file.")
    hidden_rows: Literal["keep", "drop"] | None = Field(None, description="Of a workbook.")
    numbering: Numbering | None = None
    below_limit: Literal["half", "limit", "zero"] | None = Field(None, description="What <40 is.")
    above_limit: Literal["limit"] | None = Field(None, description="What >500 is.")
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
    field_book: Label | None = Field(None, description="The plan that the trial was laid out by.")
    trial_map: Label | None = Field(
        None, description="Of a yield map: the trial's design polygons, or its as-applied log."
    )
    sample_sheet: Label | None = Field(None, description="The plan that the samples were taken by.")

    @property
    def censors(self) -> bool:
        """Whether the analysis knows a value such as <40 as censored, and needs no substitute."""
        return False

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
        return as_list(self.columns.treatment)

    @property
    def settled_columns(self) -> list[str]:
        return as_list(self.columns.settled)

    @property
    def visit_columns(self) -> list[str]:
        """The headers of a harvest that has a column of values for each visit."""
        given = self.columns.visit
        return given if isinstance(given, list) and self.has_treatments else []

    @property
    def trial_headers(self) -> list[str]:
        """The headers that tell several trials apart."""
        own = self.columns
        return as_list(own.trial) or [header for header in (own.year, own.site) if header]

    @property
    def id_header(self) -> str:
        """The header of the column that links a harvest to its field book."""
        return self.columns.plot or "plot_id"

    @property
    def in_strips(self) -> bool:
        """Whether a trial on it is of strips that a machine drives along."""
        return self.layout == "yield_map"

    @property
    def has_treatments(self) -> bool:
        return bool(self.columns.treatment or self.field_book or self.trial_map)

    def without_labels(self) -> Self:
        """Return it without the columns that label a trial's plots."""
        columns = self.columns.model_copy(update=dict.fromkeys(["treatment", *GROUPING_KEYS]))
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
        return {key: as_list(wanted) for key, wanted in self.where.items()}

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
        """The header of each series. The first visit stands for all those of a harvest."""
        return as_list(self.columns.value or self.visit_columns[:1])
