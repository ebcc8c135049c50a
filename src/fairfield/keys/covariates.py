"""The keys of covariates that are not columns: maps of them, and which are classes."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fairfield.keys.area import System
from fairfield.keys.section import Label, Section


class MapFile(Section):
    """A raster, or a GIS file of polygons. A path alone may stand for the section."""

    path: Label = Field(description="The file, relative to the config.")
    column: Label | None = Field(None, description="Of polygons: the covariate's name by default.")
    layer: Label | None = Field(None, description="Of a GIS file.")
    band: int | None = Field(None, ge=1, description="Of a raster.")
    crs: System | None = Field(None, description="The coordinate system, if the file has none.")
    missing: list[Label] | None = Field(None, description="Further codes for a missing value.")


def _path_alone(given: Any) -> Any:
    return {"path": given} if isinstance(given, str) else given


class CovariateKeys(Section):
    """Covariates from maps, and the covariates whose numbers are codes of classes."""

    covariate_maps: dict[
        Label,
        Annotated[MapFile, BeforeValidator(_path_alone, json_schema_input_type=str | MapFile)],
    ] = Field({}, max_length=20, description="A raster or a map of polygons for each name.")
    classes: list[Label] = Field([], description="The covariates whose numbers are classes.")
