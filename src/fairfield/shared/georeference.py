"""The conversion from an analysis's x and y to the data's coordinates, and to GPS coordinates."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats
from fairfield.shared.results import rows_by_column

if TYPE_CHECKING:
    from fairfield.shared.guidance import Guide

WGS84 = "EPSG:4326"
Places = tuple[Floats, Floats]


@dataclass(frozen=True)
class Georeference:
    """The transformation between an analysis's x and y and the data's coordinates.

    x and y are turned by ``angle``, scaled and moved to ``origin``, and so lie in ``plane``.
    ``crs`` is the data's own system. Both are empty for data that have none. Where passes curve, x
    and y are first moved by ``shift`` and bent along the ``guide``, a line as well-known text.

    Where parts of a field are driven different ways, they lie side by side along x. ``parts`` then
    lists, as JSON, the x at which each starts and its own transformation to the ground.

    Data whose longitudes run from 0 to 360 have a ``least_longitude`` of 0.
    """

    origin_x: float = 0.0
    origin_y: float = 0.0
    scale_x: float = 1.0
    scale_y: float = 1.0
    angle: float = 0.0
    plane: str = ""
    crs: str = ""
    guide: str = ""
    shift_x: float = 0.0
    shift_y: float = 0.0
    parts: str = ""
    least_longitude: float = -180.0

    @classmethod
    def of_parts(cls, frames: Sequence["Georeference"], starts: Sequence[float]) -> "Georeference":
        """Join frames that each give the place on the ground of their own range of x."""
        if len(frames) == 1:
            return frames[0]
        return cls(
            parts=json.dumps([[x, asdict(own)] for x, own in zip(starts, frames, strict=True)])
        )

    @cached_property
    def _parts(self) -> list[tuple[float, "Georeference"]]:
        return [(x, Georeference(**own)) for x, own in json.loads(self.parts or "[]")]

    def part_at(self, x: ArrayLike) -> np.ndarray:
        """Return the number of the part that each x lies in, from 0."""
        return np.searchsorted([start for start, _ in self._parts[1:]], np.asarray(x), "right")

    def of_part(self, number: int) -> "Georeference":
        """Return the frame in which a part's line is straight."""
        return self._parts[number][1] if self.parts else self

    @property
    def straightens(self) -> bool:
        """Whether distances in x and y are not all true on the ground."""
        return bool(self.guide or self.parts)

    @property
    def bend_step(self) -> float:
        """The distance between the points of its curved lines; infinite if it has none."""
        frames = [own for _, own in self._parts] or [self]
        return min((own.bend.step for own in frames if own.bend), default=math.inf)

    @cached_property
    def bend(self) -> "Guide | None":
        from fairfield.shared.guidance import Guide

        return Guide(self.guide) if self.guide else None

    def to_data(self, x: ArrayLike, y: ArrayLike) -> Places:
        east, north = transformed(*self._in_plane(x, y), self.plane, self.crs)
        return east % 360 if self.least_longitude == 0 and self.crs != self.plane else east, north

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> Places:
        """Return longitude and latitude on WGS 84."""
        return transformed(*self._in_plane(x, y), self.plane, WGS84)

    def from_data(self, x: ArrayLike, y: ArrayLike, crs: str = "") -> Places:
        """Convert places to x and y. ``crs`` is their system, if it is not the data's."""
        east, north = transformed(x, y, crs or self.crs, self.plane)
        moved = (east - self.origin_x) / self.scale_x, (north - self.origin_y) / self.scale_y
        x, y = turned(*moved, -self.angle)
        if self.parts:
            each = np.array([own.from_data(x, y) for _, own in self._parts])
            fits = [self.part_at(own[0]) == number for number, own in enumerate(each)]
            x, y = np.take_along_axis(each, np.argmax(fits, axis=0)[None, None], 0)[0]
        if self.bend is None:
            return x, y
        across, along = self.bend.straightened(x, y)
        return across - self.shift_x, along - self.shift_y

    def moved(self, x: float, y: float) -> "Georeference":
        """Return this transformation with its 0, 0 moved to a place."""
        if self.guide:
            return replace(self, shift_x=self.shift_x + x, shift_y=self.shift_y + y)
        east, north = self._in_plane(x, y)
        return replace(self, origin_x=float(east), origin_y=float(north))

    def north_up(self, x: ArrayLike, y: ArrayLike) -> Places:
        """Undo any bend and rotation, so that places lie as on the ground, in the same unit."""
        if self.parts:
            x, y = (np.array(each, float) for each in np.broadcast_arrays(x, y))
            part = self.part_at(x)
            for number, (_, own) in enumerate(self._parts):
                x[part == number], y[part == number] = own.to_data(
                    x[part == number], y[part == number]
                )
        if self.bend:
            x, y = self.bend.on_ground(np.add(x, self.shift_x), np.add(y, self.shift_y))
        return turned(x, y, self.angle)

    def _in_plane(self, x: ArrayLike, y: ArrayLike) -> Places:
        east, north = self.north_up(x, y)
        return self.origin_x + self.scale_x * east, self.origin_y + self.scale_y * north

    def to_frame(self) -> pd.DataFrame:
        numbers = ("origin_x", "origin_y", "scale_x", "scale_y", "angle", "shift_x", "shift_y")
        return pd.DataFrame([asdict(self)]).astype(
            dict.fromkeys((*numbers, "least_longitude"), float)
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Georeference":
        return cls(**next(rows_by_column(frame)))


def turned(x: ArrayLike, y: ArrayLike, degrees: float) -> Places:
    """Rotate x and y anticlockwise about 0, 0."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return cos * x - sin * y, sin * x + cos * y


def turned_places(places: Floats, degrees: float) -> Floats:
    """Rotate places, given by [place, (x, y)], anticlockwise about 0, 0."""
    return np.column_stack(turned(places[:, 0], places[:, 1], degrees))


def transformed(x: ArrayLike, y: ArrayLike, source: str, target: str) -> Places:
    """Transform places from one coordinate system to another. Longitude is x."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if source == target or not x.size:
        return x, y
    from pyproj import Transformer, network

    # conda lets PROJ download datum grids. Where that fails, PROJ returns infinite coordinates.
    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        east, north = Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    finally:
        network.set_network_enabled(was_enabled)
    return np.asarray(east), np.asarray(north)


def plane_about(longitude: float, latitude: float) -> str:
    """Return a projection in metres that is true on the ground around this place."""
    return f"+proj=aeqd +lon_0={longitude!r} +lat_0={latitude!r} +datum=WGS84 +units=m"
