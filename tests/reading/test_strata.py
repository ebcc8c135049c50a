"""Strata from a GIS file of polygons."""

import json
from pathlib import Path

import pandas as pd
import pytest
import shapely

from fairfield.keys.source import Source
from fairfield.reading.side_files import SideFiles
from fairfield.reading.steps import read_dataset
from fairfield.shared.errors import InputError
from fairfield.stages.ingest import first_tables
from fairfield.storage.tables import Tables

pytest.importorskip("pyogrio")
EAST, NORTH = 500_000, 5_000_000
FIELD = [[EAST, NORTH], [EAST + 600, NORTH], [EAST + 600, NORTH + 400], [EAST, NORTH + 400]]


def read(folder: Path, bands: list[tuple], degrees: bool = False, **keys: object) -> Tables:
    """Ingest strata that are bands from south to north, each as (properties, from x, to x)."""
    from pyproj import Transformer

    to_degrees = Transformer.from_crs(32631, 4326, always_xy=True).transform
    features = []
    for own, left, right in bands:
        box = shapely.box(EAST + left, NORTH, EAST + right, NORTH + 400)
        box = shapely.transform(box, to_degrees, interleaved=False) if degrees else box
        properties = own if isinstance(own, dict) else {"soil": own, "number": left}
        features.append({"type": "Feature", "properties": properties} | _geometry(box))
    crs = {} if degrees else {"crs": {"type": "name", "properties": {"name": "EPSG:32631"}}}
    file = folder / "soils.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features} | crs))
    source = Source(strata=file.name, layout="points", **keys)
    return Tables(first_tables(read_dataset(None, source, SideFiles(strata=file))))


def _geometry(shape: shapely.Polygon) -> dict:
    return {"geometry": shapely.geometry.mapping(shape)}


def areas(tables: Tables) -> dict[str, float]:
    return dict(zip(tables["strata"].stratum, tables["strata"].area, strict=True))


def test_polygons_of_one_name_are_one_stratum_and_give_the_area(tmp_path):
    tables = read(tmp_path, [("peat", 0, 100), ("clay", 100, 500), ("peat", 500, 600)])
    assert areas(tables) == pytest.approx({"peat": 80_000, "clay": 160_000}, 2e-3)
    outlines = shapely.from_wkt(tables["strata"].outline.to_numpy())
    assert (shapely.union_all(outlines) ^ tables.area).area < 1


def test_polygons_in_degrees_are_projected_and_cut_to_the_boundary(tmp_path):
    bands = [("peat", -300, 120), ("clay", 120, 900)]
    tables = read(tmp_path, bands, degrees=True, boundary=FIELD, crs="EPSG:32631")
    assert areas(tables) == pytest.approx({"peat": 48_000, "clay": 192_000}, 2e-3)


def test_a_named_column_may_hold_numbers(tmp_path):
    tables = read(tmp_path, [("a", 0, 100), ("a", 100, 600)], columns={"stratum": "Number"})
    pd.testing.assert_series_equal(
        tables["strata"].stratum, pd.Series(["0", "100"], name="stratum")
    )


def test_a_thin_overlap_is_counted_once(tmp_path):
    tables = read(tmp_path, [("peat", 0, 301), ("clay", 300, 600)])
    assert sum(areas(tables).values()) == pytest.approx(tables.area.area)
    assert "counts as 'peat'" in tables.warnings[0]


@pytest.mark.parametrize(
    ("bands", "told"),
    [
        ([("peat", 0, 350), ("clay", 300, 600)], "'peat' and 'clay' overlap at 500325"),
        ([("peat", 0, 240), ("clay", 300, 600)], "10.0% of the area is in no stratum.*500270"),
        ([("peat", 0, 600), ("clay", 600, 700)], "no area inside the boundary belongs to 'clay'"),
        ([("peat", 0, 300), ("", 300, 600)], "polygon 2 has no stratum"),
        ([({"soil": "a", "crop": "b"}, 0, 600)], "one of 'soil', 'crop' as `columns.stratum`"),
    ],
)
def test_faulty_strata_are_named(tmp_path, bands, told):
    with pytest.raises(InputError, match=told):
        read(tmp_path, bands, boundary=FIELD, crs="EPSG:32631")
