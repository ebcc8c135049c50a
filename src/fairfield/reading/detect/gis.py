"""Shapefiles, also zipped, GeoPackage, GeoJSON and KML."""

import re
import shutil
import struct
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
import shapely

from fairfield.reading.companions import SHAPEFILE_PARTS, companions
from fairfield.reading.detect.sheet import Sheet, folded
from fairfield.reading.detect.typed import arrow_sheet
from fairfield.reading.record import Record
from fairfield.reading.source import GEOMETRY
from fairfield.shared import limits
from fairfield.shared.errors import InputError, missing_extra, suggestion
from fairfield.shared.usual_headers import HEEDED

SUFFIXES = {"shapefile": ".shp", "GeoPackage": ".gpkg", "GeoJSON": ".geojson", "KML": ".kml"}
SUFFIXES |= {"GPX": ".gpx"}
_SHAPES_AT_ONCE = 100_000
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("place", "<f8", 2)])
Opener = Callable[[], IO[Any]]


class Layer(NamedTuple):
    """``attributes`` is an Arrow table, and ``shapes`` an array of well-known binary."""

    name: str
    attributes: Any
    shapes: Any
    crs: str


def zipped_layers(path: Path) -> list[str]:
    """The GIS files in an archive; none if it is not one."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name) for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []
    known = (each for each in members if each.suffix.lower() in SUFFIXES.values())
    return [str(each) for each in known if not each.name.startswith("._")]


def read_layer(
    path: Path,
    kind: str,
    wanted: str | None,
    key: str,
    headers: Sequence[str] | None,
    record: Record,
) -> Layer:
    """``key`` is the config key that names the layer. Of many ``headers``, only these are read."""
    try:
        import pyogrio
        from pyarrow import ArrowInvalid
        from pyogrio.errors import DataLayerError, DataSourceError
    except ImportError:
        raise missing_extra("GIS files", "geo") from None
    try:
        with (
            _alone(path, kind, wanted, key, record) as (copy, wanted),
            warnings.catch_warnings(action="ignore"),
        ):
            spatial = [name for name, shape in pyogrio.list_layers(copy) if shape]
            spatial = ["waypoints"] if copy.suffix == ".gpx" and not wanted else spatial
            layer = (
                spatial[0] if copy.suffix == ".shp" else _chosen(spatial, wanted, key, path.name)
            )
            meta, table = _features(copy, layer, headers, path.name)
    except (
        DataSourceError,
        DataLayerError,
        OSError,
        UnicodeError,
        zipfile.BadZipFile,
        zlib.error,
        IndexError,
        EOFError,
        RuntimeError,
        ArrowInvalid,
    ):
        raise InputError(
            f"{path.name} is not a readable {kind}. Copy or export it again."
        ) from None
    record.detected(
        f"Format: {kind}, {len(table):,} features, in {(meta['crs'] or 'no known system')[:60]}."
    )
    column = meta["geometry_name"] or "wkb_geometry"
    return Layer(path.name, table.drop_columns(column), table[column], meta["crs"] or "")


def _features(file: Path, layer: str, headers: Sequence[str] | None, name: str) -> tuple[dict, Any]:
    """What GDAL says of the layer, and its table. Text that is not UTF-8 is taken for cp1252."""
    import pyarrow as pa
    import pyogrio.raw

    def read(**options: str) -> tuple[dict, Any]:
        facts = pyogrio.read_info(file, layer, force_feature_count=True, **options)
        _refuse_vast(facts["features"], len(facts["fields"]), name)
        own = [field for field in facts["fields"] if folded(field) in map(folded, headers or ())]
        heeded = [field for field in facts["fields"] if re.fullmatch(HEEDED, folded(field))]
        columns = [*{*own, *heeded}] if headers and len(own) == len(set(headers)) else None
        meta, table = pyogrio.read_arrow(file, layer, columns=columns, **options)
        table.validate(full=True)
        if len(table) < facts["features"] and not _is_whole(file.with_suffix(".dbf")):
            raise InputError(f"{name} is cut off after feature {len(table):,}. Copy it again.")
        return meta, table

    try:
        meta, table = read()
    except (UnicodeError, LookupError, pa.ArrowInvalid):
        meta, table = read(encoding="cp1252")
    if headers is None:
        # This way of reading turns arcs and surfaces into lines and polygons.
        shapes = pa.array(pyogrio.raw.read(file, layer, columns=[], force_2d=True)[2], pa.binary())
        meta, table = meta | {"geometry_name": "shapes"}, pa.table({"shapes": shapes})
    return meta, table


def _is_whole(file: Path) -> bool:
    """Whether a shapefile's table is as long as it says. Deleted records stay in it."""
    if not file.is_file():
        return False
    with file.open("rb") as table:
        count, head, length = struct.unpack("<4xIHH", table.read(12))
    return file.stat().st_size >= head + count * length


def _refuse_vast(features: int, fields: int, name: str) -> None:
    if features > limits.POINTS or features * min(fields, 7) > limits.GRID_CELLS:
        raise InputError(
            f"{name} has {features:,} features, over the limit of {limits.POINTS:,}. Split it."
        )


def _chosen(names: list[str], wanted: str | None, key: str, file: str) -> str:
    if wanted is None and len(names) > 1:
        raise InputError(
            f"{file} has {len(names)} layers: {', '.join(names)}. Say which, as in "
            f"`{key}: {names[0]}`" + ", or `--layer` for init" * (key == "layer") + "."
        )
    for name in names:
        if wanted is None or folded(name) == folded(wanted):
            return name
    raise InputError(
        f"{file} has no `{key}` '{wanted or 'with shapes'}'. {suggestion(wanted or '', names)}"
    )


@contextmanager
def _alone(
    path: Path, kind: str, wanted: str | None, key: str, record: Record
) -> Iterator[tuple[Path, str | None]]:
    """A copy in an empty folder, so that no file outside the checksums has any say.

    Gives it with the layer that is still to be chosen in it.
    """
    with tempfile.TemporaryDirectory() as folder:
        parts: dict[str, tuple[Opener, int]]
        if kind in SUFFIXES:
            suffix, stem = SUFFIXES[kind], path.stem
            files = {suffix: path} | companions(path)
            parts = {
                end: (partial(file.open, "rb"), file.stat().st_size) for end, file in files.items()
            }
        else:
            members = {
                str(PurePosixPath(name).with_suffix("")): name for name in zipped_layers(path)
            }
            stems = {PurePosixPath(name).name: name for name in members}
            stems = stems if len(stems) == len(members) else {name: name for name in members}
            several = len(stems) > 1
            stem = stems[_chosen(list(stems), wanted if several else None, key, path.name)]
            suffix, wanted = (
                PurePosixPath(members[stem]).suffix.lower(),
                None if several else wanted,
            )
            parts = _members(path, stem, suffix)
        _refuse_unfit(parts, suffix, PurePosixPath(stem).name, key, record)
        for ending, (opener, _) in parts.items():
            with opener() as given, Path(folder, f"data{ending}").open("wb") as copy:
                shutil.copyfileobj(given, copy)
        if (page := Path(folder, "data.cpg")).is_file():
            page.write_bytes(re.sub(rb"(?i)^\s*ansi\s*(?=\d)", b"CP", page.read_bytes()))
        yield Path(folder, f"data{suffix}"), wanted


def _members(path: Path, stem: str, suffix: str) -> dict[str, tuple[Opener, int]]:
    endings = [suffix, *(SHAPEFILE_PARTS if suffix == ".shp" else ())]
    with zipfile.ZipFile(path) as archive:
        listed = {each.filename.lower(): each for each in archive.infolist()}
    found = {end: listed[name] for end in endings if (name := (stem + end).lower()) in listed}
    return {end: (partial(_opened, path, each), each.file_size) for end, each in found.items()}


def _opened(path: Path, member: zipfile.ZipInfo) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(member)


def _refuse_unfit(
    parts: dict[str, tuple[Opener, int]], suffix: str, stem: str, key: str, record: Record
) -> None:
    most = limits.GIS_TEXT_BYTES if suffix in (".geojson", ".kml", ".gpx") else limits.FILE_BYTES
    if sum(size for _, size in parts.values()) > most:
        raise InputError(f"{stem}{suffix} is over {most:,} bytes unpacked, the limit. Split it.")
    if suffix != ".shp":
        return
    if ".shx" not in parts:
        raise InputError(
            f"{stem}.shx is missing from beside {stem}.shp. Copy it there, or make it anew with "
            "`ogrinfo --config SHAPE_RESTORE_SHX YES -so` and the file. For a `url`, zip them all."
        )
    if ".dbf" not in parts and key == "layer":
        raise InputError(
            f"{stem}.dbf, which has the values, is missing from beside {stem}.shp. Copy it there."
        )
    if ".prj" not in parts:
        record.warn(
            f"{stem}.prj is missing from beside {stem}.shp, so the file does not say what its "
            "coordinates are. Copy it there, or give `crs`, as in `crs: EPSG:4326`."
        )


def as_table(layer: Layer, record: Record) -> Sheet:
    """The attributes, with the place of each feature. That of an area or a line is its centre."""
    import pyarrow as pa

    places = np.full((2, len(layer.shapes)), np.nan)
    for start in range(0, len(layer.shapes), _SHAPES_AT_ONCE):
        part = slice(start, start + _SHAPES_AT_ONCE)
        if (plain := _plain_points(layer.shapes[part])) is not None:
            places[:, part] = plain.T
            continue
        shapes = shapely.from_wkb(layer.shapes[part].to_numpy(), on_invalid="ignore")
        if (shapely.get_type_id(shapes) > 0).any():
            record.detected("The features are not points, and each is placed at its centre.")
            shapes = shapely.centroid(shapes)
        xy, index = shapely.get_coordinates(shapes, return_index=True)
        places[:, start + index] = xy.T
    table = layer.attributes
    columns = [*table.columns, *(pa.array(each, from_pandas=True) for each in places)]
    table = pa.table(columns, names=[*table.column_names, *GEOMETRY.values()])
    return arrow_sheet(table, layer.name, layer.crs)


def _plain_points(shapes: Any) -> np.ndarray | None:
    """By [point, (x, y)], if all are such. That is many times faster than making shapes of them."""
    if shapes.null_count:
        return None
    packed = b"".join(shapes.to_numpy())
    if len(packed) != _POINT.itemsize * len(shapes):
        return None
    points = np.frombuffer(packed, _POINT)
    return points["place"] if ((points["order"] == 1) & (points["kind"] == 1)).all() else None
