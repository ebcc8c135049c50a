"""The strata of an area: their areas from the config, the polygons of a GIS file, or a sheet's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.reading.boundary import Outline
from fairfield.reading.bounding import laid_in, with_checked_crs
from fairfield.reading.coordinates import unbroken_shapes, with_short_sides
from fairfield.reading.detect.formats import GIS_FORMATS, format_of
from fairfield.reading.detect.gis import Layer
from fairfield.reading.polygons import only_layer, polygons_of
from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape, rings_of, shape_of
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import folded, label_key
from fairfield.shared.record import Record
from fairfield.surveys.sheet_facts import SheetFacts

_TYPES = {"stratum": "str", "area": "float64", "outline": "str"}
_MAX_STRATA = 500
# Overlaps and gaps up to this share are taken for inexact drawing. Below the second, no one cares.
_SLIVER, _NEGLIGIBLE = 0.02, 0.001


class DrawnStrata(NamedTuple):
    """The polygons of each name, and of the ``whole``, in their file's own coordinates."""

    shapes: dict[str, Shape]
    whole: Outline


def strata_table(
    source: AreaKeys,
    drawn: DrawnStrata | None,
    where: Georeference,
    record: Record,
    boundary: Outline | None = None,
) -> pd.DataFrame:
    """Return each stratum's area, and any outline as WKT in the analysis's own x and y."""
    area = boundary and laid_in(boundary, where)
    if drawn is None:
        areas = source.strata if isinstance(source.strata, dict) else {}
        if areas and area and abs(sum(areas.values()) / area.area - 1) > _SLIVER:
            record.warn(
                f"The areas under `strata` add up to {sum(areas.values()):,.6g}, but the boundary "
                f"holds {area.area:,.6g}. Give them in squared lengths, as in m²."
            )
        rows = [(name, size, "") for name, size in areas.items()]
    else:
        shapes, whole = drawn
        shapes = {name: laid_in(whole._replace(shape=own), where) for name, own in shapes.items()}
        shapes = {name: polygons_of(shapely.make_valid(own)) for name, own in shapes.items()}
        if area:
            shapes = _cut_to(area, shapes, whole.name)
            _check_gaps(area, shapes, whole.name, where, record)
        shapes = _without_overlaps(shapes, whole.name, where, record)
        rows = [(name, own.area, shapely.to_wkt(own, -1)) for name, own in shapes.items()]
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def read_strata(source: Source, file: Path, record: Record) -> DrawnStrata:
    layer = _layer_of(file, record)
    features = shapely.from_wkb(layer.shapes.to_numpy(), on_invalid="ignore")
    polygons = [polygons_of(feature) for feature in unbroken_shapes(features, layer.crs)]
    if all(polygon.is_empty for polygon in polygons):
        raise InputError(f"{file.name} (`strata`) has no polygon. Give the file of the strata.")
    parts: dict[str, list[Shape]] = {}
    for k, (name, own) in enumerate(zip(_names(layer, source, record), polygons, strict=True), 1):
        if not name:
            raise InputError(f"{file.name}, polygon {k} has no stratum. Name it, or delete it.")
        place = f"{file.name}, polygon {k} ('{name}')"
        if own.is_empty:
            raise InputError(f"{place} has no area. Draw it, or delete it.")
        parts.setdefault(name, []).extend(
            part if part.is_valid else shape_of(rings_of(part), place) for part in own.geoms
        )
    if len(parts) > _MAX_STRATA:
        raise InputError(
            f"{file.name} has {len(parts):,} strata, over the limit of {_MAX_STRATA}. Check that "
            "`columns.stratum` names their classes, and not an id."
        )
    shapes = {
        name: with_short_sides(shapely.union_all(own), layer.crs) for name, own in parts.items()
    }
    whole = Outline(file.name, shapely.union_all(list(shapes.values())), layer.crs)
    return DrawnStrata(shapes, with_checked_crs(whole, source, record))


def _layer_of(file: Path, record: Record) -> Layer:
    """Read the file's one layer, with its attributes, and with any arcs as lines."""
    if (kind := format_of(file)) not in GIS_FORMATS:
        raise InputError(
            f"{file.name} (`strata`) is not a GIS file. Give one of polygons, or the areas as in "
            "`strata: {peat: 48000, mineral: 192000}`."
        )
    layer = only_layer(file, kind, "strata", record)
    if layer.shapes.nbytes > 24 * limits.VERTICES:
        raise InputError(f"{file.name} has over {limits.VERTICES:,} corners. Simplify it.")
    return layer


def _names(layer: Layer, source: Source, record: Record) -> list[str]:
    """Return each feature's stratum, from `columns.stratum` or else from the one column of text.

    Where there are data, `columns.stratum` may be a header of theirs alone.
    """
    columns, wanted = layer.attributes.to_pydict(), source.columns.stratum
    found = [header for header in columns if wanted and folded(header) == folded(wanted)]
    if not found and (source.has_file or not wanted):
        found = [h for h, cells in columns.items() if any(c and isinstance(c, str) for c in cells)]
    if len(found) != 1:
        listed = ", ".join(f"'{header}'" for header in list(columns)[:12])
        problem = f"has no column '{wanted}'" if wanted else "has no single column of text"
        mend = f"Give one of {listed} as `columns.stratum`" if listed else "Add one"
        raise InputError(f"{layer.name} (`strata`) {problem} to name the strata by. {mend}.")
    record.detected(f"The strata are named by the column '{found[0]}' of {layer.name}.")
    return [_label(cell) for cell in columns[found[0]]]


def _label(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _cut_to(area: Shape, shapes: dict[str, Shape], file: str) -> dict[str, Shape]:
    cut = {name: polygons_of(shape & area) for name, shape in shapes.items()}
    empty = [f"'{name}'" for name, shape in cut.items() if shape.area <= 1e-9 * area.area]
    if len(empty) == len(cut):
        raise InputError(
            f"the strata of {file} all lie outside the boundary. Check that both are in the same "
            "coordinates, or give their `crs`."
        )
    if empty:
        raise InputError(
            f"{file}: no area inside the boundary belongs to {', '.join(empty[:12])}. Delete those "
            "polygons, or correct the boundary."
        )
    return cut


def _check_gaps(
    area: Shape, shapes: dict[str, Shape], file: str, where: Georeference, record: Record
) -> None:
    gaps = area - shapely.union_all(list(shapes.values()))
    if (share := gaps.area / area.area) <= _NEGLIGIBLE:
        return
    found = f"{share:.1%} of the area is in no stratum of {file}, as at {_place(gaps, where)}."
    if share > _SLIVER:
        raise InputError(f"{found} Draw a stratum there, or remove `boundary` to leave it out.")
    record.warn(f"{found} It is left out.")


def _without_overlaps(
    shapes: dict[str, Shape], file: str, where: Georeference, record: Record
) -> dict[str, Shape]:
    """Give a thin overlap to the earlier stratum, and refuse a wider one."""
    names, drawn, apart = list(shapes), list(shapes.values()), dict(shapes)
    for one, other in zip(*shapely.STRtree(drawn).query(drawn, "intersects"), strict=True):
        if one >= other or not (both := drawn[one] & drawn[other]).area:
            continue
        share = both.area / min(drawn[one].area, drawn[other].area)
        found = (
            f"{file}: the strata '{names[one]}' and '{names[other]}' overlap at "
            f"{_place(both, where)}, over {share:.1%} of the smaller."
        )
        if share > _SLIVER:
            raise InputError(f"{found} Cut one out of the other.")
        if share > _NEGLIGIBLE:
            record.warn(f"{found} That part counts as '{names[one]}'.")
        apart[names[other]] = polygons_of(apart[names[other]] - drawn[one])
    return apart


def _place(shape: Shape, where: Georeference) -> str:
    """Return a point in the largest part of a shape, in the data's own coordinates."""
    largest = max(polygons_of(shape).geoms, key=shapely.area)
    x, y = where.to_data(*largest.representative_point().coords[0])
    return f"{x:.8g}, {y:.8g}"


def strata_of_a_sheet(facts: SheetFacts, where: Georeference) -> pd.DataFrame:
    """Return the rows of the table `strata`, with outlines in the analysis's own x and y."""

    def laid(outline: str) -> str:
        crs = facts.crs if where.crs else ""
        shape = shapely.from_wkt(outline)
        return shapely.transform(
            shape, lambda xy: np.column_stack(where.from_data(xy[:, 0], xy[:, 1], crs))
        ).wkt

    rows = [(own.name, own.area, own.outline and laid(own.outline)) for own in facts.strata]
    return pd.DataFrame(rows, columns=["stratum", "area", "outline"])


def spelled_as(labels: pd.Series, strata: pd.DataFrame) -> pd.Series:
    """Spell each label as its stratum is, where a spreadsheet has turned 01 to 1."""
    exact, alike = set(strata.stratum), {label_key(name): name for name in strata.stratum}
    names = {
        own: own if own in exact else alike.get(label_key(own), own) for own in labels.unique()
    }
    return labels.map(names).astype("str")
