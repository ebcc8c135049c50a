"""The keys that say where the observations lie: their support, their area and its coordinates."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from fairfield.keys.section import (
    BY_FORM,
    COMPOUND,
    PLAIN,
    Label,
    Place,
    Positive,
    Section,
    Sides,
    Size,
)
from fairfield.shared.geometry import POINT, Rectangle


def _rings(given: Any) -> Any:
    """Wrap a single ring in a list, since it may be given without one."""
    given = given.tolist() if hasattr(given, "tolist") else given
    listed = isinstance(given, list | tuple) and given and isinstance(given[0], list | tuple)
    return [given] if listed and given[0] and not isinstance(given[0][0], list | tuple) else given


def _known_system(name: str) -> str:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        CRS(name := f"EPSG:{name}" if name.isdecimal() else name)
    except CRSError:
        raise ValueError(
            f"'{name[:60]}' is not a coordinate system. Give one such as EPSG:32631."
        ) from None
    return name


System = Annotated[Label, AfterValidator(_known_system)]
Corners = list[Annotated[list[float], Field(min_length=2, max_length=2)]]
Ring = Annotated[Corners, Field(min_length=3)]
Boundary = Annotated[
    Annotated[Label, PLAIN] | Annotated[list[Ring], Field(min_length=1), COMPOUND],
    BY_FORM,
    BeforeValidator(_rings, json_schema_input_type=str | Ring | list[Ring]),
]
Strata = Annotated[
    Annotated[Label, PLAIN] | Annotated[dict[Label, Positive], Field(min_length=1), COMPOUND],
    BY_FORM,
]


class AreaKeys(Section):
    """The support of an observation, the area that they lie in, and its coordinates."""

    unit: Sides | None = Field(None, description="The support of one observation.")
    spacing: Size | None = Field(None, description="The pitch of a grid; the unit by default.")
    extent: Size | None = Field(None, description="The domain W0; the data's own by default.")
    boundary: Boundary | None = Field(
        None, description="The area: a file, its corners as [[x, y], …], or several such rings."
    )
    boundary_layer: Label | None = Field(None, description="Of the boundary's file.")
    outside: Literal["keep", "drop"] | None = Field(
        None, description="What becomes of data that lie outside the boundary."
    )
    strays: Literal["keep", "drop"] | None = Field(None, description="Places far from all others.")
    strata: Strata | None = Field(
        None, description="Their areas by name, or a GIS file of polygons."
    )
    origin: Place | None = Field(None, description="The lower left corner of mapped events.")
    plot_step: Size | None = Field(None, description="For points: how candidate plots grow.")
    coordinates: Literal["lengths", "degrees"] | None = Field(
        None, description="With degrees, x is longitude and y latitude, and results are in metres."
    )
    crs: System | None = Field(None, description="The coordinate system, such as EPSG:32631.")
    length_unit: Label = Field("", description="A label for lengths in reports, such as m.")

    @property
    def support(self) -> Rectangle:
        return self.unit.rectangle if self.unit else POINT

    @property
    def pitch(self) -> Rectangle:
        return self.spacing.rectangle if self.spacing else self.support
