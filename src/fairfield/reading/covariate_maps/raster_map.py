"""A covariate that has one value in each pixel of a raster, which is read in windows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.covariates import MapFile
from fairfield.keys.table import TableKeys
from fairfield.reading import polygons
from fairfield.reading.coordinates import is_geographic
from fairfield.reading.detect.formats import RasterFile
from fairfield.reading.parse.covariates import class_name
from fairfield.reading.parse.raster import band_values, open_raster, own_system
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import COVERED, MOST_CLASSES
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.zonal import PixelWeights, pixel_weights
from fairfield.shared.longitudes import near_longitude
from fairfield.shared.record import Record

_WINDOW_PIXELS = 4_000_000


@dataclass(frozen=True)
class RasterMap:
    """A raster in the system ``crs``, for supports in the frame ``where``."""

    name: str
    file: RasterFile
    keys: TableKeys
    as_classes: bool
    crs: str
    where: Georeference

    def integrals(self, batches: Iterable[np.ndarray], record: Record) -> pd.DataFrame:
        file, own = self.file.path.name, Record()
        with open_raster(self.file, self.keys, own) as (raster, written):
            read = partial(band_values, raster, written, self.keys, file, own)
            try:
                found = [self._of_batch(supports, raster, read) for supports in batches]
            except InputError as error:
                raise InputError(f"`covariate_maps.{self.name}`: {error}") from None
        for warning in own.warnings:
            record.warn(warning)
        return pd.concat(found, ignore_index=True).fillna(0.0)

    def _of_batch(self, supports: np.ndarray, raster: Any, read: Callable) -> pd.DataFrame:
        located = polygons.in_system(supports, self.crs, self.where)
        if is_geographic(self.crs):
            located = _in_the_range_of(located, (raster.bounds.left + raster.bounds.right) / 2)
        to_pixels = np.reshape(~raster.transform, (3, 3))[:2]
        in_pixels = shapely.transform(located, lambda xy: xy @ to_pixels[:, :2].T + to_pixels[:, 2])
        sums: dict[str | int, Floats] = {COVERED: np.zeros(len(supports))}
        for weights, part in _windows(pixel_weights(in_pixels, raster.width, raster.height)):
            for level, layer in self._layers(read(part)):
                sums[level] = sums.get(level, 0.0) + weights.means(layer, len(supports))
        return pd.DataFrame(sums)

    def _layers(self, values: Floats) -> Iterator[tuple[str | int, Floats]]:
        """Yield where a window has values, and then its numbers or where it has each class."""
        present = np.isfinite(values)
        yield COVERED, present.astype(float)
        if not self.as_classes:
            yield "", np.where(present, values, 0.0)
            return
        if len(codes := pd.unique(values[present])) > MOST_CLASSES:
            raise InputError(
                f"{self.file.path.name} has over {MOST_CLASSES} different values, the limit for "
                "classes. Merge them, or take it out of `classes`."
            )
        for code in codes:
            yield class_name(code), (values == code).astype(float)


def _windows(weights: PixelWeights) -> Iterator[tuple[PixelWeights, tuple[slice, slice]]]:
    """Split weights into strips of rows, each counted from the corner of the window it needs."""
    if not len(weights.row):
        return
    strips: Integers = weights.row // max(_WINDOW_PIXELS // (np.ptp(weights.col) + 1), 1)
    for strip in pd.unique(strips):
        own = PixelWeights(*(column[strips == strip] for column in weights))
        rows, cols = (slice(int(at.min()), int(at.max()) + 1) for at in (own.row, own.col))
        yield own._replace(row=own.row - rows.start, col=own.col - cols.start), (rows, cols)


def read_raster_map(
    name: str,
    file: RasterFile,
    keys: MapFile,
    as_classes: bool,
    where: Georeference,
    record: Record,
) -> RasterMap:
    named = f"{file.path.name} (`covariate_maps.{name}`)"
    of_values = TableKeys(band=keys.band, missing=keys.missing)
    with open_raster(file, of_values, Record()) as (raster, _):
        if raster.transform.is_identity:
            raise InputError(f"{named} does not say where it lies. Save it with its coordinates.")
        own, middle = (
            keys.crs or own_system(raster, file.path),
            raster.xy(raster.height // 2, raster.width // 2),
        )
    if where.crs and not own:
        record.detected(f"{named} names no coordinate system, and is taken to be in the data's.")
    crs = polygons.system_beside(own, middle, where, named, record)
    return RasterMap(name, file, of_values, as_classes, crs, where)


def _in_the_range_of(shapes: np.ndarray, middle: float) -> np.ndarray:
    """Write longitudes as those nearest to a raster's middle, whichever way round it counts."""
    return shapely.transform(shapes, lambda x, y: (near_longitude(x, middle), y), interleaved=False)
