"""GeoTIFF and ESRI ASCII rasters."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from fairfield import limits
from fairfield.arrays import Floats
from fairfield.errors import InputError
from fairfield.geometry import Rectangle
from fairfield.georeference import WGS84, Georeference
from fairfield.reading.degrees import metres_a_degree
from fairfield.reading.detect.formats import Content, RasterFile, content_of
from fairfield.reading.parse.numbers import without_codes
from fairfield.reading.record import Record
from fairfield.reading.source import Source

_DRIVERS = {
    "GeoTIFF": {"driver": "GTiff"},
    "ESRI ASCII": {"driver": "AAIGrid", "DATATYPE": "Float64"},
}
_UNITS = {"metre": "m", "meter": "m", "foot": "ft", "US survey foot": "ft"}


class Raster(NamedTuple):
    """Values by [row, col] from the south-west, the pixel if the file gives it, and its unit."""

    values: Floats
    pixel: Rectangle | None
    length_unit: str
    georeference: Georeference


def read_raster(file: Content, source: Source, record: Record) -> Raster:
    if not isinstance(file, RasterFile):
        raise InputError("`layout: raster` is for GeoTIFF and ESRI ASCII files. Remove the key.")
    path, kind = file
    try:
        import rasterio
    except ImportError:
        raise InputError(
            "rasters need the extra `geo`. Install fairfield again as `pip install '.[geo]'`."
        ) from None
    # The file is read from memory, as this one format. So no file beside it, which the checksum
    # would not cover, has any say.
    driver = _DRIVERS[kind]
    content = path.read_bytes() if kind == "GeoTIFF" else b""
    content = content if content[:2] in (b"II", b"MM") else content_of(path)
    try:
        with (
            warnings.catch_warnings(),
            rasterio.MemoryFile(content.removeprefix(b"\xef\xbb\xbf")) as memory,
        ):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with memory.open(**driver) as raster:
                values = _band(raster, source, path.name, record)
                pixel, unit = _pixel(raster, source, path.name)
                where = _georeference(raster, pixel, source)
                east, north = raster.transform.a > 0, raster.transform.e > 0
    except rasterio.errors.RasterioError:
        raise InputError(f"{path.name} is a damaged or cut-off raster. Copy it again.") from None
    size = (
        f"pixels of {pixel.width:g} × {pixel.height:g} {unit}".strip() if pixel else "no pixel size"
    )
    record.detected(
        f"Format: {kind}, {size}. Row 1 is {'the southernmost' if pixel else 'its first'}."
    )
    return Raster(values[:: 1 if north else -1, :: 1 if east else -1], pixel, unit, where)


def _band(raster: Any, source: Source, name: str, record: Record) -> Floats:
    if raster.width * raster.height > limits.GRID_CELLS:
        raise InputError(
            f"{name} has {raster.width:,} × {raster.height:,} pixels, over the limit of "
            f"{limits.GRID_CELLS:,}. Crop it, or coarsen it."
        )
    band = source.band or 1
    if band > raster.count or (source.band is None and raster.count > 1):
        raise InputError(f"{name} has {raster.count} band(s). Say which, as in `band: 1`.")
    values = raster.read(band, out_dtype="float64")
    values[raster.read_masks(band) == 0] = np.nan
    if (vast := np.abs(values) > 1e37).any():
        if source.missing is None:
            raise InputError(
                f"{name} has values beyond 1e37, which look like a code for no value. Set the "
                "file's nodata, or add `missing: []` to have them left out."
            )
        record.warn(f"{name} has values beyond 1e37, which are left out.")
        values[vast] = np.nan
    values = without_codes(values, source.missing, name)
    scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
    nodata = raster.nodatavals[band - 1]
    record.detected(f"Band {band}: nodata {nodata}, scale {scale:g}, offset {offset:g}.")
    values *= scale
    values += offset
    return values


def _pixel(raster: Any, source: Source, name: str) -> tuple[Rectangle | None, str]:
    place, system = raster.transform, raster.crs
    if place.is_identity:
        return None, ""
    if place.b or place.d:
        raise InputError(f"{name} is rotated. Resample it so that its rows run east and west.")
    if source.coordinates == "degrees" or (system and system.is_geographic):
        along, up = metres_a_degree(place.f + place.e * raster.height / 2)
        return Rectangle(abs(place.a) * along, abs(place.e) * up), "m"
    unit = _UNITS.get(system.linear_units, "") if system else ""
    return Rectangle(abs(place.a), abs(place.e)), unit


def _georeference(raster: Any, pixel: Rectangle | None, source: Source) -> Georeference:
    """For x and y in pixels from the south-west corner."""
    if pixel is None:
        return Georeference()
    left, bottom, right, top = raster.bounds
    crs = raster.crs.to_string() if raster.crs else WGS84 * (source.coordinates == "degrees")
    width, height = raster.res
    return Georeference(min(left, right), min(bottom, top), width, height, 0.0, crs, crs)
