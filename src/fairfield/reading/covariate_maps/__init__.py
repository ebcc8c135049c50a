"""The files of `covariate_maps`. Each module here is one kind of map."""

from pathlib import Path

from fairfield.keys.covariates import MapFile
from fairfield.reading.covariate_maps.polygon_map import read_polygon_map
from fairfield.reading.covariate_maps.raster_map import read_raster_map
from fairfield.reading.detect.formats import RASTER_FORMATS, RasterFile, format_of
from fairfield.shared.covariates import CovariateMap
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.record import Record


def read_covariate_map(
    name: str, file: Path, keys: MapFile, as_classes: bool, where: Georeference, record: Record
) -> CovariateMap:
    """Open the map of the covariate of this ``name``, for samples in the frame ``where``."""
    is_raster = (kind := format_of(file)) in RASTER_FORMATS
    for key in sorted(keys.changed & ({"column", "layer"} if is_raster else {"band"})):
        raise InputError(f"{file.name} (`covariate_maps.{name}`) has no `{key}`. Remove the key.")
    if is_raster:
        return read_raster_map(name, RasterFile(file, kind), keys, as_classes, where, record)
    return read_polygon_map(name, file, keys, as_classes, where, record)
