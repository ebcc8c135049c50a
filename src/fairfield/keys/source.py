"""Where a dataset's observations come from, and how they lie in the field."""

import math
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from fairfield.keys.area import AreaKeys
from fairfield.keys.covariates import CovariateKeys
from fairfield.keys.section import (
    KeyedError,
    Label,
    NonNegative,
    Positive,
    Section,
)
from fairfield.keys.table import TableKeys
from fairfield.keys.yield_map import YieldMapKeys
from fairfield.shared import limits
from fairfield.shared.detrending import Trend
from fairfield.shared.transforms import ANGLE, TRANSFORMS, Transform

TransformName: TypeAlias = Literal[*TRANSFORMS]  # type: ignore[valid-type]


class FileKeys(Section):
    """Where the data file is."""

    path: Label | Annotated[list[Label], Field(min_length=1, max_length=limits.SERIES)] | None = (
        Field(
            None,
            description="The data file, relative to the config; or one for each season or trial.",
        )
    )
    url: str | None = Field(None, pattern="^https?://", description="Where to download the data.")
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$", description="Its checksum.")

    @property
    def has_file(self) -> bool:
        return self.path is not None or self.url is not None

    @property
    def paths(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path or []


class ValueKeys(Section):
    """The scale on which the values are analysed; or with no file, a guess at them."""

    transform: TransformName = "none"
    trend: Trend = Field("none", description="The trend to take out before the analysis.")
    mean: Positive | None = Field(None, description="With no file: the mean, for replications.")
    cv: float | None = Field(
        None, ge=0.1, le=200, description="With no file: a guess at the CV, in percent."
    )
    measurement_error: NonNegative | None = Field(
        None, description="For kriging: its standard deviation, on the scale of the `transform`."
    )
    value_unit: Label = Field("", description="A label for values in reports, such as kg.")

    @property
    def level(self) -> float:
        """The mean, where there is no file. With a CV alone, the values are percents."""
        return self.mean or (100.0 if self.cv else math.nan)


class Source(CovariateKeys, YieldMapKeys, ValueKeys, AreaKeys, TableKeys, FileKeys):
    """All the keys of the data. They stand side by side in the config, and are checked together."""

    other_samples: list["Source"] = Field(
        [], max_length=20, description="For kriging: the same variable, on other supports."
    )

    @field_validator("other_samples", mode="before")
    @classmethod
    def _points_by_default(cls, given: Any) -> Any:
        if not isinstance(given, list):
            return given
        return [
            own | {"layout": own.get("layout") or "points"} if isinstance(own, dict) else own
            for own in given
        ]

    @property
    def covariate_names(self) -> list[str]:
        return [*(self.columns.covariates or ()), *self.covariate_maps]

    @property
    def scale(self) -> Transform:
        return ANGLE if self.columns.out_of else TRANSFORMS[self.transform]

    @property
    def censors(self) -> bool:
        return self.scale.by_rank

    @property
    def of_areas(self) -> bool:
        """Whether each value is the mean over a polygon."""
        return self.layout == "areas"

    @property
    def bounded(self) -> bool:
        """Whether the land is known to end where the field does."""
        return self.in_strips or self.boundary is not None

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
