"""Further samples of the same variable, brought into the frame of the dataset's own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from fairfield.keys.source import Source
from fairfield.preparation.cover import cover_of_grid
from fairfield.reading import polygons
from fairfield.reading.boundary import Outline
from fairfield.reading.bounding import within
from fairfield.reading.detect.formats import detect
from fairfield.reading.layouts import layouts
from fairfield.reading.samples.results import read_samples
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.lengths import metres_in
from fairfield.shared.placed import Placed, SampleSet, check_transformable
from fairfield.shared.record import Record

# In diagonals of the rectangle around the wider of the two sets.
_FAR, _SAME_PLACE = 3, 0.005


def read_other_samples(
    file: Path, keys: Source, main: Source, first: Placed, outline: Outline | None, record: Record
) -> SampleSet:
    """Read one entry of `other_samples`. ``main`` has the keys of the ``first`` samples."""
    name, where = f"{file.name} (`other_samples`)", first.georeference
    keys, own = _completed(keys, main, first), Record()
    placed = _read(file, keys, own)
    if where.crs and not placed.georeference.crs and not keys.coordinates:
        own = Record()
        own.detected("It names no coordinate system, and is taken to be in that of the data.")
        placed = _read(file, keys.model_copy(update={"crs": where.crs}), own)
    if placed.georeference.crs and not where.crs:
        polygons.system_beside(placed.georeference.crs, (0, 0), where, name, record)
    cover = cover_of_grid(placed)
    cover = cover and _moved(cover, placed.georeference, where)
    placed = _in_frame(placed, where, name)
    _refuse_far(placed, first, name)
    placed = _without_the_first_round(placed, first, own)
    try:
        placed = within(placed, outline, keys, own) if outline else placed
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    record.include(own, file.name)
    return SampleSet(file.name, placed, keys.measurement_error, cover)


def _completed(keys: Source, main: Source, first: Placed) -> Source:
    """Add the keys that all the samples of a dataset share."""
    shared = {
        "columns": keys.columns.model_copy(update={"covariates": main.columns.covariates}),
        "classes": main.classes,
        "transform": main.transform,
        "outside": keys.outside or main.outside,
        "length_unit": first.length_unit if metres_in(first.length_unit) else "",
    }
    return keys.model_copy(update=shared)


def _read(file: Path, keys: Source, record: Record) -> Placed:
    if keys.layout == "points":
        placed = read_samples(file, keys, None, None, None, record, kriges=True).placed
    else:
        layout = layouts()[keys.layout]
        placed = layout.place(layout.parse(detect(file, keys, record), keys, record), keys, record)
    if not placed.located or placed.units.empty:
        raise InputError(
            f"{file.name} (`other_samples`) gives no samples with places. Name `x`, `y` and "
            "`value` under its `columns`."
        )
    check_transformable(placed.units["value"], keys.scale, file.name, placed.units)
    return placed


def _in_frame(placed: Placed, where: Georeference, name: str) -> Placed:
    """Return the units as scattered samples in another frame."""
    own, units = placed.georeference, placed.units.drop(columns=["row", "col"], errors="ignore")
    x, y = where.from_data(*own.to_data(units.x, units.y), own.crs if where.crs else "")
    if not np.isfinite([x, y]).all():
        raise InputError(f"{name} cannot be brought into the data's coordinates. Check its `crs`.")
    if "outline" in units:
        shapes = _moved(shapely.from_wkt(units.outline.to_numpy(object)), own, where)
        x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
        units = units.assign(outline=polygons.as_outlines(shapes))
    return replace(placed, units=units.assign(x=x, y=y), step=None, grid=None, georeference=where)


def _moved(shapes: np.ndarray, own: Georeference, where: Georeference) -> np.ndarray:
    in_data = shapely.transform(shapes, own.to_data, interleaved=False)
    return polygons.in_frame(in_data, own.crs if where.crs else "", where)


def _without_the_first_round(placed: Placed, first: Placed, record: Record) -> Placed:
    """Leave out the lines of a sample sheet that repeat the dataset's own samples."""
    if "role" not in (units := placed.units):
        return placed
    apart = KDTree(first.units[["x", "y"]]).query(units[["x", "y"]])[0]
    # A spreadsheet may have rounded the places.
    copies = (units.role == "taken") & (apart <= _SAME_PLACE * np.hypot(*np.ptp(first.corners, 0)))
    if copies.all():
        raise InputError(
            "the sample sheet under `other_samples` has no new results yet. Write each in the "
            "column `value`."
        )
    if copies.any():
        record.detected(f"Its {copies.sum():,} lines of the role `taken` are the dataset's own.")
    return placed.keeping(~copies.to_numpy())


def _refuse_far(placed: Placed, first: Placed, name: str) -> None:
    (low, high), (first_low, first_high) = placed.corners, first.corners
    gap = np.maximum(low - first_high, first_low - high).max()
    if gap > _FAR * max(np.hypot(*(high - low)), np.hypot(*(first_high - first_low))):
        raise InputError(
            f"{name} lies far from the dataset's own samples: {gap:.3g} away. Give its `crs`, or "
            "check that x and y are not swapped."
        )
