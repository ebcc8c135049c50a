"""The files that make up a GIS layer, on the disk or in an archive."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fairfield.reading.side_files import SHAPEFILE_PARTS, companions
from fairfield.shared import limits
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.labels import folded
from fairfield.shared.record import Record

SUFFIXES = {"shapefile": ".shp", "GeoPackage": ".gpkg", "GeoJSON": ".geojson", "KML": ".kml"}
SUFFIXES |= {"GPX": ".gpx"}
Opener = Callable[[], IO[Any]]


def zipped_layers(path: Path) -> list[str]:
    """Return the GIS files in an archive; none if it is not one."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name) for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []
    known = (each for each in members if each.suffix.lower() in SUFFIXES.values())
    return [str(each) for each in known if not each.name.startswith("._")]


def chosen_layer(names: list[str], wanted: str | None, key: str, file: str) -> str:
    if wanted is None and len(names) > 1:
        raise InputError(
            f"{file} has {len(names)} layers: {', '.join(names)}. Say which, as in "
            f"`{key}: {names[0]}`" + (", or `--layer` for init" if key == "layer" else "") + "."
        )
    for name in names:
        if wanted is None or folded(name) == folded(wanted):
            return name
    raise InputError(
        f"{file} has no `{key}` '{wanted or 'with shapes'}'. {suggestion(wanted or '', names)}"
    )


@contextmanager
def copied_alone(
    path: Path, kind: str, wanted: str | None, key: str, record: Record
) -> Iterator[tuple[Path, str | None]]:
    """Copy a layer to an empty folder, so that GDAL reads no file outside the checksums.

    Yield the copy, with the layer that is still to be chosen in it.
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
            stem = stems[chosen_layer(list(stems), wanted if several else None, key, path.name)]
            suffix, wanted = (
                PurePosixPath(members[stem]).suffix.lower(),
                None if several else wanted,
            )
            parts = _members(path, stem, suffix)
        _check_parts(parts, suffix, PurePosixPath(stem).name, key, record)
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


def _check_parts(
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
