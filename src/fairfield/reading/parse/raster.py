"""GeoTIFF and ESRI ASCII rasters."""

import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading import systems
from fairfield.reading.coordinates import ground_scale_at
from fairfield.reading.detect.formats import Content, RasterFile, content_of
from fairfield.reading.parse.ascii_grid import read_values, split_header
from fairfield.reading.parse.numbers import without_codes
from fairfield.reading.side_files import companions
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError, missing_extra
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.record import Record

_DRIVERS = {
    "GeoTIFF": {"driver": "GTiff"},
    "ESRI ASCII": {"driver": "AAIGrid", "DATATYPE": "Float64"},
}


class Raster(NamedTuple):
    """Values by [row, col] from the south-west, and the pixel if the file gives it.

    ``georeference`` is for x and y in pixels.
    """

    values: Floats
    pixel: Rectangle | None
    length_unit: str
    georeference: Georeference


def read_raster(file: Content, source: Source, record: Record) -> Raster:
    if not isinstance(file, RasterFile):
        raise InputError("`layout: raster` is for GeoTIFF and ESRI ASCII files. Remove the key.")
    path, kind = file
    with open_raster(file, source, record) as (raster, written):
        if raster.width * raster.height > limits.GRID_CELLS:
            raise InputError(
                f"{path.name} has {raster.width:,} × {raster.height:,} pixels, over the limit of "
                f"{limits.GRID_CELLS:,}. Crop it, or coarsen it."
            )
        values = band_values(raster, written, source, path.name, record)
        east, north = raster.transform.a > 0, raster.transform.e > 0
        pixel, unit, where = _pixel(raster, source, path, record)
    size = (
        f"pixels of {pixel.width:g} × {pixel.height:g} {unit}".strip() if pixel else "no pixel size"
    )
    record.detected(
        f"Format: {kind}, {size}. Row 1 is {'the southernmost' if pixel else 'its first'}."
    )
    return Raster(values[:: 1 if north else -1, :: 1 if east else -1], pixel, unit, where)


@contextmanager
def open_raster(
    file: RasterFile, source: TableKeys, record: Record
) -> Iterator[tuple[Any, Floats | None]]:
    """Yield the open raster, and the values of one that is written as text."""
    (path, kind), written = file, None
    with path.open("rb") as start:
        content = None if start.read(2) in (b"II", b"MM") else content_of(path)
    if content and kind == "ESRI ASCII":
        header, body = split_header(content)
        written = read_values(header, body, path.name, source, record)
        content = f"{header.strip()}\n{'0 ' * 50}".encode()
    with _opened(content, path, kind, record) as raster:
        yield raster, written


@contextmanager
def _opened(content: bytes | None, path: Path, kind: str, record: Record) -> Iterator[Any]:
    """Open a raster as one format, so that no file outside the checksums is read.

    A plain GeoTIFF is read from the disk as it is needed. Any other is copied to memory.
    """
    try:
        import rasterio
    except ImportError:
        raise missing_extra("rasters", "geo") from None
    folder = uuid.uuid4().hex
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        for suffix, beside in companions(path).items():
            own = content_of(beside)
            if suffix == ".msk" and own[:2] not in (b"II", b"MM"):
                raise InputError(
                    f"{beside.name} is not a mask that GDAL wrote. Make it again, or delete it."
                )
            name = f"data{'.tif' if suffix in ('.msk', '.aux.xml') else ''}{suffix}"
            stack.enter_context(rasterio.MemoryFile(own, folder, name))
            record.detected(f"{beside.name} is read with it.")
        try:
            if content is None and not companions(path):
                stack.enter_context(rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"))
                yield stack.enter_context(rasterio.open(path.resolve(), **_DRIVERS[kind]))
                return
            whole = content or path.read_bytes()
            memory = stack.enter_context(rasterio.MemoryFile(whole, folder, "data.tif"))
            yield stack.enter_context(memory.open(**_DRIVERS[kind]))
        except rasterio.errors.RasterioError:
            raise InputError(
                f"{path.name} is a damaged or cut-off raster. Copy it again."
            ) from None


def band_values(
    raster: Any,
    written: Floats | None,
    source: TableKeys,
    name: str,
    record: Record,
    part: tuple[slice, slice] | None = None,
) -> Floats:
    """Read the values, or a ``part`` of their rows and columns, with NaN where there is none."""
    window = part and tuple((own.start, own.stop) for own in part)
    written = written[part].copy() if part and written is not None else written
    meanings = zip(raster.indexes, raster.colorinterp, raster.descriptions, strict=True)
    alphas = [k for k, colour, word in meanings if "alpha" in (colour.name, (word or "").lower())]
    bands = [k for k in raster.indexes if k not in alphas]
    band = source.band or min(bands, default=1)
    if band not in bands or (source.band is None and len(bands) > 1):
        raise InputError(f"{name} has {len(bands)} band(s) of values. Say which, as in `band: 1`.")
    values = raster.read(band, window=window, out_dtype="float64") if written is None else written
    nodata = raster.nodatavals[band - 1]
    if nodata is not None and abs(nodata) < 3.5e38:
        values[(values == nodata) | (values == np.float32(nodata))] = np.nan
    if written is None or "nodata" not in [flag.name for flag in raster.mask_flag_enums[band - 1]]:
        values[raster.read_masks(band, window=window) == 0] = np.nan
    for alpha in alphas:
        values[raster.read(alpha, window=window) == 0] = np.nan
        record.detected(f"Band {alpha} is an alpha band, and its transparent pixels have no value.")
    if (vast := (values > 1e37) | (values < -1e37)).any():
        if source.missing is None and not (written is not None and nodata and abs(nodata) > 1e37):
            raise InputError(
                f"{name} has values beyond 1e37, which look like a code for no value. Set the "
                "file's nodata, or add `missing: []` to have them left out."
            )
        record.warn(f"{name} has values beyond 1e37, which are left out.")
        values[vast] = np.nan
    values = without_codes(values, source.missing, name)
    scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
    record.detected(f"Band {band}: nodata {nodata}, scale {scale:g}, offset {offset:g}.")
    values *= scale
    values += offset
    return values


def _pixel(
    raster: Any, source: AreaKeys, path: Path, record: Record
) -> tuple[Rectangle | None, str, Georeference]:
    if raster.transform.is_identity:
        return None, "", Georeference()
    if raster.transform.b or raster.transform.d:
        raise InputError(f"{path.name} is rotated. Resample it so that its rows run east and west.")
    (left, right), (bottom, top) = sorted(raster.bounds[::2]), sorted(raster.bounds[1::2])
    (width, height), crs = raster.res, systems.of_data(source, "") or own_system(raster, path)
    # With `unit`, the label is of the config's own lengths.
    wanted = systems.length_unit(source, "" if source.unit else source.length_unit)
    ground = crs and ground_scale_at(
        crs, (left + right) / 2, (bottom + top) / 2, wanted, path.name, record
    )
    if not ground:
        return Rectangle(width, height), "", Georeference(left, bottom, width, height)
    pixel = Rectangle(width * ground.along_x, height * ground.along_y)
    return pixel, ground.length_unit, Georeference(left, bottom, width, height, 0.0, crs, crs)


def own_system(raster: Any, path: Path) -> str:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if raster.crs or not (beside := companions(path).get(".prj")):
        return raster.crs.to_string() if raster.crs else ""
    try:
        return CRS(beside.read_text("utf-8-sig", "replace")).to_string()
    except CRSError:
        raise InputError(
            f"{beside.name} names no known coordinate system. Correct it, or give `crs`."
        ) from None
