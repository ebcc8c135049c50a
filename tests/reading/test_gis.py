"""GIS files, R data, and what lies beside a raster or unseen in a workbook."""

import json
import shutil
import struct
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import rdata
import shapely
import xlwt
from as_a_user import fairfield, project
from examples import ROOT, WHEAT, WHEAT_FILE, analysed, field_of, from_init, noise
from pyproj import Transformer

from fairfield.shared import limits
from fairfield.shared.errors import InputError

LEEST = pd.read_csv(ROOT / "resources/leest_nitrate.csv")
CORNERS = pd.read_csv(ROOT / "resources/leest_boundary.csv").to_numpy()
SAMPLES = {"layout": "points", "columns": {"value": "nitrate"}}
UTM, AREA = "EPSG:32631", 10450.9
TRIAL = pd.read_csv(WHEAT_FILE).query("row <= 6 and col <= 6")
VALUES = 50 + 5 * noise(12, 12)


def write(path, crs="EPSG:4326", boundary=False, declared=None, **options):
    places = CORNERS if boundary else LEEST[["x", "y"]].to_numpy()
    places = np.column_stack(Transformer.from_crs(UTM, crs, always_xy=True).transform(*places.T))
    shapes = [shapely.Polygon(places)] if boundary else shapely.points(places)
    values = [LEEST.nitrate.to_numpy()[: len(shapes)]]
    kind = {"geometry_type": shapes[0].geom_type, "crs": declared or crs}
    options |= {"driver": "LIBKML"} if path.suffix == ".kml" else {}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, ["nitrate"], **kind, **options)
    return path


def zipped(folder, *stems):
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (file for stem in stems for file in folder.glob(f"{stem}.*")):
            archive.write(file, f"export/{file.name}")
    return folder / "all.zip"


@pytest.mark.parametrize(
    ("name", "crs", "other"),
    [
        ("a.shp", "EPSG:4326", UTM),
        ("a.zip", UTM, "EPSG:4326"),
        ("a.gpkg", "EPSG:3857", "EPSG:31370"),
        ("a.geojson", "EPSG:4326", "EPSG:3857"),
        ("a.kml", "EPSG:4326", "EPSG:4326"),
    ],
)
def test_every_format_and_projection_gives_true_lengths_and_places_in_its_own_system(
    tmp_path, name, crs, other
):
    data = write(tmp_path / name.replace("zip", "shp"), crs)
    boundary = write(tmp_path / ("b" + data.suffix), other, boundary=True)
    data = zipped(tmp_path, "a") if name == "a.zip" else data
    found = analysed(data, ["exponential"], boundary=boundary, **SAMPLES)
    assert field_of(found).mean == pytest.approx(LEEST.nitrate.mean())
    assert found.table("survey_plan").area.item() == pytest.approx(AREA, rel=2e-3)
    places = found.table("sample_places")
    back = Transformer.from_crs(crs, UTM, always_xy=True).transform(places.x, places.y)
    assert shapely.contains_xy(shapely.Polygon(CORNERS).buffer(0.01), *back).all()


def test_a_table_takes_its_system_from_crs_or_from_the_boundary_that_it_lies_on(tmp_path):
    table = {"layout": "points", "columns": {"x": "x", "y": "y", "value": "nitrate"}}
    degrees, same = write(tmp_path / "a.gpkg", boundary=True), write(tmp_path / "b.gpkg", UTM, True)
    for keys in ({"boundary": degrees, "crs": 32631}, {"boundary": same}):
        assert analysed(LEEST, **table, **keys).table("georeference").crs.item() == UTM
    with pytest.raises(InputError, match="give their `crs`"):
        analysed(LEEST, boundary=degrees, **table).table("field")
    wrong = analysed(
        LEEST, ["exponential"], boundary=write(tmp_path / "c.gpkg", UTM, True, "EPSG:3812"), **table
    )
    assert "cannot be right" in wrong.warnings[0]
    assert wrong.table("survey_plan").area.item() == pytest.approx(AREA, abs=0.1)


def test_several_layers_need_a_choice(tmp_path):
    for layer in ("spring", "autumn"):
        write(tmp_path / "a.gpkg", layer=layer), write(tmp_path / f"{layer}.shp")
    for file in (tmp_path / "a.gpkg", zipped(tmp_path, "spring", "autumn")):
        with pytest.raises(InputError, match=r"2 layers: spring, autumn.*`layer: spring`"):
            analysed(file, **SAMPLES).table("field")
        assert field_of(analysed(file, layer="autumn", **SAMPLES)).observations == 30


@pytest.mark.parametrize(
    ("gone", "words"),
    [("shx", "a.shx is missing.*ogrinfo"), ("dbf", "a.dbf, which has the values")],
)
def test_a_missing_side_file_is_named(tmp_path, gone, words):
    write(tmp_path / "a.shp").with_suffix(f".{gone}").unlink()
    with pytest.raises(InputError, match=words):
        analysed(tmp_path / "a.shp", **SAMPLES).table("field")


def test_a_missing_extra_a_vast_file_and_a_cut_one_are_refused(tmp_path, monkeypatch):
    file = write(tmp_path / "a.shp")
    for name, value, words in (
        ("POINTS", 29, "30 features, over the limit"),
        ("FILE_BYTES", 1900, "unpacked"),
    ):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=words):
            patch.setattr(limits, name, value)
            analysed(zipped(tmp_path, "a"), **SAMPLES).table("field")
    for part in (file, file.with_suffix(".dbf")):
        part.write_bytes((whole := part.read_bytes())[:400])
        with pytest.raises(InputError, match=r"not a readable|cut off|has no 'geometry x'"):
            analysed(file, **SAMPLES).table("field")
        part.write_bytes(whole)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r'pip install "fairfield\[geo\]"'):
        analysed(file, **SAMPLES).table("field")


def test_every_file_that_is_read_is_in_the_manifest_and_is_a_cause_for_a_rerun(tmp_path):
    write(tmp_path / "a.shp"), write(tmp_path / "b.shp", boundary=True)
    config = project(tmp_path, datasets={"a": {"path": "a.shp", "boundary": "b.shp", **SAMPLES}})
    fairfield("run", config, cwd=tmp_path)
    others = json.loads((tmp_path / "results/manifest.json").read_text())["companions"]["a"]
    assert {path[-5:] for path in others} >= {"a.dbf", "a.shx", "a.prj", "b.shp", "b.prj"}
    assert (tmp_path / "results/datasets/a/sample_places.gpx").is_file()
    (tmp_path / "a.dbf").write_bytes((tmp_path / "a.dbf").read_bytes().replace(b"44.78", b"44.79"))
    assert "a.dbf has changed" in fairfield("verify", tmp_path / "results", status=1).stderr
    assert "rule ingest" in fairfield("run", config, "--dry-run", cwd=tmp_path).stdout


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_r_data_frames_read_as_the_table(tmp_path, compression):
    rdata.write_rds(tmp_path / "a.rds", TRIAL, compression=compression)
    rdata.write_rda(
        tmp_path / "a.rda", {"wheat": TRIAL, "other": TRIAL[:3]}, compression=compression
    )
    expected = analysed(TRIAL, **WHEAT).table("observations")
    for name, keys in (("a.rds", {}), ("a.rda", {"layer": "wheat"})):
        pd.testing.assert_frame_equal(
            analysed(tmp_path / name, **WHEAT, **keys).table("observations"), expected
        )
    with pytest.raises(InputError, match="2 data frames: wheat, other"):
        analysed(tmp_path / "a.rda", **WHEAT).table("field")


def raster(path, bands, crs=UTM, corner=(600_000, 5_650_000), alpha=False, **options):
    layout = {"count": len(bands), "height": 12, "width": 12, "dtype": bands[0].dtype, "crs": crs}
    file = rasterio.open(
        path,
        "w",
        transform=rasterio.Affine(10, 0, corner[0], 0, -10, corner[1]),
        **layout,
        **options,
    )
    if alpha:
        file.colorinterp = [*file.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
    file.write(np.array(bands))
    return file


@pytest.mark.parametrize(("kind", "count"), [("float32", 1), ("int16", 1), ("uint16", 5)])
def test_transparent_pixels_have_no_value(tmp_path, kind, count):
    shown = np.arange(144).reshape(12, 12) >= 36
    bands = [(VALUES * shown).astype(kind)] * count + [(255 * shown).astype(kind)]
    raster(tmp_path / "a.tif", bands, alpha=True).close()
    found = field_of(analysed(tmp_path / "a.tif", layout="raster", band=2 if count > 1 else None))
    assert found.variance == pytest.approx(VALUES[shown].astype(kind).var(), rel=1e-5)


def test_a_mask_nodata_and_a_system_beside_a_raster_are_read(tmp_path):
    values = VALUES.copy()
    values[0, :5] = 7
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        raster(tmp_path / "a.tif", [values], None) as file,
    ):
        file.write_mask(values != 7)
    shutil.copy(tmp_path / "a.tif", tmp_path / "b.tif")
    band = '<PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand>'
    (tmp_path / "b.tif.aux.xml").write_text(f"<PAMDataset><SRS>{UTM}</SRS>{band}</PAMDataset>")
    (tmp_path / "a.prj").write_text(rasterio.CRS.from_string(UTM).to_wkt(version="WKT1_ESRI"))
    for name in ("a.tif", "b.tif"):
        found = field_of(analysed(tmp_path / name, layout="raster"))
        assert (found.observations, found.length_unit) == (139, "m")


def test_a_raster_in_feet_is_converted_or_stopped(tmp_path):
    raster(tmp_path / "a.tif", [VALUES], "EPSG:2263", (1_000_000, 200_000)).close()
    widths = [
        field_of(analysed(tmp_path / "a.tif", layout="raster", length_unit=u)).unit.width
        for u in ("", "m")
    ]
    assert widths == pytest.approx([10, 3.048], abs=1e-4)
    with pytest.raises(InputError, match="cannot be converted"):
        analysed(tmp_path / "a.tif", layout="raster", length_unit="rods").table("field")


@pytest.mark.parametrize(
    ("first", "ncols", "words"),
    [
        ("NA", 12, None),
        ("*", 12, None),
        ("5O.2", 12, "line 6: '5O.2'"),
        ("50", 11, "Line 6 has 12"),
    ],
)
def test_an_ascii_grid_is_read_strictly(tmp_path, first, ncols, words):
    cells = VALUES.round(2).astype(str)
    cells[0, 0] = first
    header = f"ncols {ncols}\nnrows 12\nxllcorner 5\nyllcorner 5\ncellsize 2\n"
    (tmp_path / "a.asc").write_text(header + "\n".join(map(" ".join, cells)))
    found = analysed(tmp_path / "a.asc", layout="raster")
    if words:
        with pytest.raises(InputError, match=words):
            found.table("field")
    else:
        assert field_of(found).mean == pytest.approx(VALUES.round(2).ravel()[1:].mean())


def workbook(path, change, **keys):
    TRIAL.to_excel(path, index=False, engine="openpyxl")
    book = openpyxl.load_workbook(path)
    change(book, book.active)
    book.save(path)
    return analysed(path, **WHEAT, **keys)


@pytest.mark.parametrize(
    ("cell", "words"), [("#NAME?", "a spreadsheet's error"), ("=1+2", "no stored result")]
)
def test_a_formula_with_no_value_is_an_error(tmp_path, cell, words):
    with pytest.raises(InputError, match=f"line 37: .*{words}"):
        workbook(tmp_path / "a.xlsx", lambda _, sheet: sheet.cell(37, 3, cell)).table("field")


def test_hidden_rows_are_warned_of_and_hidden_sheets_and_formats_are_passed_over(tmp_path):
    def change(book, sheet):
        book.copy_worksheet(sheet).sheet_state = "veryHidden"
        sheet.row_dimensions[5].hidden = True
        sheet["XFD1000000"].font = openpyxl.styles.Font(bold=True)

    found = workbook(tmp_path / "a.xlsx", change)
    assert field_of(found).observations == 36 and "first line 5" in found.warnings[0]
    assert field_of(workbook(tmp_path / "a.xlsx", change, hidden_rows="drop")).observations == 35


def test_hidden_rows_are_seen_in_xls_and_ods_too(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    for (row, column), cell in np.ndenumerate(
        np.array([list(TRIAL), *TRIAL.to_numpy().tolist()], object)
    ):
        sheet.write(row, column, cell)
    sheet.row(4).hidden = True
    book.save(tmp_path / "a.xls")
    TRIAL.to_excel(tmp_path / "b.ods", index=False, engine="odf")
    with (
        zipfile.ZipFile(tmp_path / "b.ods") as plain,
        zipfile.ZipFile(tmp_path / "a.ods", "w") as changed,
    ):
        for name in plain.namelist():
            parts = plain.read(name).split(b"<table:table-row")
            parts[5:6] = [b' table:visibility="filter"' + part for part in parts[5:6]]
            changed.writestr(name, b"<table:table-row".join(parts))
    for name in ("a.xls", "a.ods"):
        assert "first line 5" in analysed(tmp_path / name, **WHEAT).warnings[0]


@pytest.mark.parametrize("typed", [{"type": "Feture"}, {"type": "feature"}, {}])
@pytest.mark.parametrize("packed", [False, True])
def test_a_geojson_feature_of_no_known_type_is_named_and_not_skipped(tmp_path, typed, packed):
    file = write(tmp_path / "a.geojson")
    collection = json.loads(file.read_text())
    del collection["features"][2]["type"]
    collection["features"][2] |= typed
    file.write_text(json.dumps(collection))
    data = zipped(tmp_path, "a") if packed else file
    with pytest.raises(InputError, match=f"feature 3 of {len(LEEST)} lacks"):
        analysed(data, **SAMPLES).table("field")


def test_geojson_in_utf_16_is_named_for_what_it_is(tmp_path):
    file = write(tmp_path / "a.geojson")
    file.write_text(file.read_text(), "utf-16")
    with pytest.raises(InputError, match=r"a\.geojson is GeoJSON in (?i:utf.16).*Save it as UTF-8"):
        analysed(file, **SAMPLES).table("field")


POND = ROOT / "tests/cases/boundary_with_pond.kml"


@pytest.mark.parametrize("form", ["polygons", "closed lines", "surface"])
def test_a_pond_is_no_part_of_its_field(form, tmp_path):
    field, pond = shapely.force_2d(shapely.from_wkb(pyogrio.raw.read(POND)[2]))
    file, holed = tmp_path / "a.gpkg", (field - pond).wkb
    shapes = {
        "closed lines": [shapely.LineString(each.exterior).wkb for each in (field, pond)],
        "surface": [struct.pack("<BII", 1, 12, 1) + holed],
    }
    if form in shapes:
        wkb = np.array(shapes[form], object)
        with warnings.catch_warnings(action="ignore"):
            pyogrio.raw.write(file, wkb, [], [], geometry_type="Unknown", crs="EPSG:4326")
    known = {"h": {"model": "exponential", "nugget": 0, "partial_sill": 1, "length": 20}}
    found = analysed(None, known, boundary=file if form in shapes else POND)
    assert found._tables.area.area == pytest.approx(120_000, rel=0.002)
    assert found.table("ingest_record").text.str.contains("pond").any() == (form != "surface")


@pytest.mark.parametrize("fault", ["ANSI 1252", "deleted record"])
def test_a_shapefile_from_an_old_program_is_read(fault, tmp_path):
    shutil.unpack_archive(ROOT / "tests/cases/points_latin1.zip", tmp_path)
    (file,) = tmp_path.rglob("*.shp")
    if fault == "deleted record":
        table = bytearray(file.with_suffix(".dbf").read_bytes())
        table[int.from_bytes(table[8:10], "little")] = ord("*")
        file.with_suffix(".dbf").write_bytes(table)
    else:
        file.with_suffix(".cpg").write_text(fault)
    assert from_init(tmp_path, file).columns.value == "ph"
    found = analysed(file, layout="points", columns={"value": "ph"})
    assert len(found.table("observations")) == 150 - (fault == "deleted record")
