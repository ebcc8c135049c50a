"""A GIS file of polygons, each with the mean of a measurement."""

from pathlib import Path

import shapely

from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.guessing.traits import sample_measurements
from fairfield.keys.table import GEOMETRY
from fairfield.reading.detect.formats import format_of
from fairfield.reading.detect.gis import read_layer
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import matching

AREAS = "areas"
_SIZES = r"(shape[\W_]*)?(area|leng(th)?|perimeter)([\W_].*)?|ha|hectares?|acres?"
_FEATURES_LOOKED_AT = 1000


def has_polygons(file: Path, layer: str | None) -> bool:
    shapes = read_layer(file, format_of(file), layer, "layer", None, Record()).shapes
    some = shapely.from_wkb(shapes[:_FEATURES_LOOKED_AT].to_numpy(), on_invalid="ignore")
    return bool((shapely.get_dimensions(some) == 2).sum() > len(some) / 2)


def as_areas(profile: ColumnProfile, chosen: Chosen, groups: list[str]) -> Guess:
    found = Guess({"layout": AREAS, "purpose": chosen.purpose or "kriging", "columns": {}})
    values = sample_measurements(profile, [*GEOMETRY.values(), *groups])
    # The size of a polygon is seldom what was measured on it.
    values.sort(key=lambda header: bool(matching([header], _SIZES)))
    found.take("value", values, chosen, needed=True)
    found.notes["layout"] = "each value is the mean over its polygon; `points` takes its centre"
    found.split_by(groups)
    return found
