"""A covariate that has one value in each polygon of a map."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.covariates import MapFile
from fairfield.keys.table import GEOMETRY, TableKeys
from fairfield.reading import polygons
from fairfield.reading.detect.gis import read_features
from fairfield.reading.parse.covariates import covariate_in
from fairfield.reading.parse.table import Table, joined
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import COVERED, expanded
from fairfield.shared.errors import InputError, listed
from fairfield.shared.georeference import Georeference
from fairfield.shared.record import Record

# An intersection takes as long as its polygons have corners, so larger ones are cut in halves.
_MOST_CORNERS, _MOST_CUTS = 100, 20
# Polygons that cover a support this much more than once overlap by more than inexact drawing.
_OVERLAP = 1.02


@dataclass(frozen=True)
class PolygonMap:
    """A ``file``'s polygons in the system ``crs``, as ``pieces`` with a row of ``values`` each."""

    name: str
    file: str
    pieces: shapely.STRtree
    values: pd.DataFrame
    crs: str
    where: Georeference

    def integrals(self, batches: Iterable[np.ndarray], record: Record) -> pd.DataFrame:
        found = (
            self._of_batch(polygons.in_system(own, self.crs, self.where), record) for own in batches
        )
        return pd.concat(found, ignore_index=True)

    def _of_batch(self, supports: np.ndarray, record: Record) -> pd.DataFrame:
        from scipy.sparse import csr_array

        shapely.prepare(self.pieces.geometries)
        support, piece = self.pieces.query(supports)
        shares, inside = _shares(supports[support], self.pieces.geometries[piece])
        if (np.bincount(support, shares * inside) > _OVERLAP).any():
            record.warn(
                f"Polygons of {self.file} overlap, so the covariate '{self.name}' has two values "
                "there. A point takes the first, and an area their mean. Cut one out of the other."
            )
        # A point on an edge between polygons is in the first of them.
        first = np.full(len(supports), len(self.values))
        np.minimum.at(first, support[shares > 0], piece[shares > 0])
        shares[(shapely.get_dimensions(supports)[support] == 0) & (piece != first[support])] = 0
        weights = csr_array((shares, (support, piece)), (len(supports), len(self.values)))
        found = pd.DataFrame(weights @ self.values.to_numpy(), columns=self.values.columns)
        found[COVERED] = weights.sum(axis=1)
        return found


def _shares(supports: np.ndarray, pieces: np.ndarray) -> tuple[Floats, Floats]:
    """Return the share of each support in its piece, and 0 where a point is only on the edge."""
    areas, shares = shapely.area(supports), shapely.intersects(pieces, supports).astype(float)
    whole = shapely.contains_properly(pieces, supports)
    cut = (areas > 0) & (shares > 0) & ~whole
    shares[cut] = shapely.area(shapely.intersection(supports[cut], pieces[cut])) / areas[cut]
    return shares, (whole | cut).astype(float)


def read_polygon_map(
    name: str, file: Path, keys: MapFile, as_classes: bool, where: Georeference, record: Record
) -> PolygonMap:
    key = f"covariate_maps.{name}"
    kind, named = polygons.gis_format(file, key, "a raster or polygons"), f"{file.name} (`{key}`)"
    layer = read_features(file, kind, keys.layer, "layer", Record())
    table = polygons.feature_table(layer)
    column = _column(table, keys.column, name, key)
    record.detected(
        f"The covariate '{name}' is the column '{table.headers[column]}' of {file.name}."
    )
    given = covariate_in(
        table, column, as_classes, TableKeys(missing=keys.missing), record
    ).dropna()
    if given.empty:
        raise InputError(
            f"{named} has no value in '{table.headers[column]}'. Give another `column`."
        )
    shapes = polygons.checked_polygons(polygons.shapes_in(table)[given.index], named)
    middle = polygons.middle_of(shapes)
    crs = polygons.system_beside(keys.crs or layer.crs, middle, where, named, record)
    pieces, owner = _in_pieces(shapes.to_numpy())
    values = expanded(given.to_frame(name)).droplevel(0, axis=1).iloc[owner]
    return PolygonMap(name, file.name, shapely.STRtree(pieces), values, crs, where)


def _column(table: Table, wanted: str | None, name: str, key: str) -> int:
    """Find the column that is asked for, or else that of the covariate's name, or the only one."""
    headers = [header for header in table.headers if header not in GEOMETRY.values()]
    if wanted or joined(name) in map(joined, headers):
        return table.column(wanted or name, f"{key}.column")
    if len(headers) != 1:
        raise InputError(
            f"{table.sheet.name} (`{key}`) has no column '{name}'. Say which to take, as in "
            f"`{name}: {{path: {table.sheet.name}, column: HEADER}}`. It has: "
            f"{listed(headers) or 'none'}."
        )
    return table.headers.index(headers[0])


def _in_pieces(shapes: np.ndarray) -> tuple[np.ndarray, Integers]:
    """Cut polygons into pieces with few corners, and return the polygon that each is of."""
    pieces, owner = shapely.get_parts(shapes, return_index=True)
    for _ in range(_MOST_CUTS):
        if not (large := shapely.get_num_coordinates(pieces) > _MOST_CORNERS).any():
            break
        left, bottom, right, top = shapely.bounds(pieces[large]).T
        wide, x, y = right - left > top - bottom, (left + right) / 2, (bottom + top) / 2
        first = shapely.box(left, bottom, np.where(wide, x, right), np.where(wide, top, y))
        second = shapely.box(np.where(wide, x, left), np.where(wide, bottom, y), right, top)
        halves = shapely.intersection(pieces[large], [first, second]).ravel()
        parts, half = shapely.get_parts(halves, return_index=True)
        solid = shapely.area(parts) > 0
        pieces = np.concatenate([pieces[~large], parts[solid]])
        owner = np.concatenate([owner[~large], np.tile(owner[large], 2)[half[solid]]])
    order = np.argsort(owner, kind="stable")
    return pieces[order], owner[order]
