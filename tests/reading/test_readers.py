"""One trial, written here in each format and form, must give the same observations."""

import gzip

import numpy as np
import pandas as pd
import pytest
import rasterio
import xlwt
from examples import WHEAT_GRID, field_of
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from fairfield import analyse
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.units import as_grid, units_of

GRID = (WHEAT_GRID[:8, :11] * 302.5).round(1)
GRID[2, 3] = np.nan
LONG = units_of(np.nan_to_num(GRID), Rectangle(1, 1))[["row", "col", "value"]].replace(
    {"value": {0: np.nan}}
)
CSV = LONG.to_csv(index=False, na_rep="NA")
COLUMNS = {key: key for key in ("row", "col", "value")}
UNIT = {"x": 2.5, "y": 3}
MATRIX = pd.DataFrame(GRID, range(1, 9), range(1, 12))


@pytest.fixture
def read(tmp_path):
    def read(content, name="blé d'hiver.txt", **keys):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        usual = {"unit": UNIT} | (
            {} if keys.get("layout") in ("matrix", "raster") else {"columns": COLUMNS}
        )
        found = analyse(path, lazy=True, **(usual | keys))
        found.table("observations")
        return found

    return read


def assert_same(found, read):
    clean = read(CSV)
    pd.testing.assert_frame_equal(found.table("observations"), clean.table("observations"))
    assert (field_of(found).step, field_of(found).extent) == (
        field_of(clean).step,
        field_of(clean).extent,
    )


def european(separator=";", thousands=""):
    cells = LONG.assign(value=[f"{v:,.1f}".translate({44: thousands, 46: ","}) for v in LONG.value])
    return cells.to_csv(index=False, sep=separator)


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("trial")
    for r, row in enumerate([list(LONG), *LONG.astype(object).fillna("").to_numpy()]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(path)


def with_notes(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Sown in 1909"]}).to_excel(book, sheet_name="notes")
        LONG.astype(str).to_excel(book, sheet_name="trial", index=False, startrow=3, startcol=1)


LONG_FORMS = {
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": LONG.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "code page": ("Blé, récolte 1910\n" + CSV).encode("cp1252"),
    "gzip": gzip.compress(CSV.encode()),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "spaces": LONG.to_string(index=False),
    "row names": LONG.to_csv(sep=" ", index_label=False, na_rep="NA"),
    "quoted": LONG.to_csv(index=False, quoting=1),
    "decimal comma": european(),
    "quoted decimal comma": european(","),
    "point thousands": european(thousands="."),
    "space thousands": european("\t", "\u00a0"),
    "comma thousands": LONG.assign(value=LONG.value.map("{:,.1f}".format)).to_csv(index=False),
    "sep line": "sep=|\n" + CSV.replace(",", "|"),
    "titles and notes": "Wheat trial\nSown 3 March, 1910\n\n"
    + CSV
    + "\nTotal,,99\nSource: Rothamsted\n",
    "blank rows and columns": CSV.replace("\n", ",,\n").replace("\n3,1,", "\n\n,,,,\n3,1,"),
    "headers": CSV.replace("row,col,value", " Row , COL,Value "),
    **{f"missing {code}": CSV.replace("NA", code) for code in ("", ".", "*", "-", "#N/A", "nan")},
    "absent": LONG.dropna().to_csv(index=False),
    "geoeas": "Wheat\n3\nrow\ncol\nvalue    lb\n"
    + LONG.dropna().to_string(index=False, header=False),
    "letters": LONG.assign(row=[chr(64 + r) for r in LONG.row]).to_csv(index=False),
}
TYPED_FORMS = {
    "t.parquet": LONG.to_parquet,
    "t.xlsx": lambda path: LONG.to_excel(path, index=False),
    "t.ods": lambda path: LONG.to_excel(path, index=False),
    "t.xls": xls,
    "notes.xlsx": with_notes,
}
MATRIX_FORMS = {
    "bare": MATRIX.to_csv(header=False, index=False),
    "labelled": MATRIX.to_csv(),
    "named corner": MATRIX.to_csv(index_label="row", sep=";", decimal=","),
    "labels at the right": MATRIX.assign(row=MATRIX.index).to_csv(index=False),
    "labels all round": MATRIX.assign(row=MATRIX.index).to_csv() + MATRIX[:0].to_csv(),
    "top only": MATRIX.to_csv(index=False),
    "left only": MATRIX.to_csv(header=False),
    "words": MATRIX.add_prefix("V").set_axis(list("ABCDEFGH")).to_csv(),
    "as R writes": MATRIX.add_prefix("V").to_csv(sep=" ", index_label=False, na_rep="NA"),
    "counting down": MATRIX[::-1].to_csv(),
    "coordinates": MATRIX.set_axis(MATRIX.columns * 2.5, axis=1).to_csv(),
    "named totals": pd.concat([MATRIX, MATRIX.sum().to_frame("Total").T]).assign(Mean=1).to_csv(),
    "bare totals": MATRIX.assign(t=MATRIX.sum(axis=1).round(1)).to_csv(header=False, index=False),
    "bare means": pd.concat([MATRIX, MATRIX.mean().round().to_frame().T]).to_csv(
        header=False, index=False
    ),
    "titled": "Wheat, 1910\n\n" + MATRIX.to_csv() + "\nYields in lb\n",
}


@pytest.mark.parametrize("form", LONG_FORMS)
def test_every_form_of_text_reads_as_the_clean_file(read, form):
    assert_same(read(LONG_FORMS[form]), read)


@pytest.mark.parametrize("name", TYPED_FORMS)
def test_every_typed_format_reads_as_the_clean_file(read, name):
    assert_same(read(TYPED_FORMS[name], name), read)


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_every_form_of_matrix_reads_as_the_clean_file(read, form):
    found = read(MATRIX_FORMS[form], layout="matrix")
    assert_same(found, read)
    assert bool(found.warnings) == (form != "bare")


def test_a_matrix_can_be_a_workbook_and_can_be_turned_over(read):
    assert_same(read(MATRIX.to_excel, "m.xlsx", layout="matrix"), read)
    assert_same(
        read(MATRIX[::-1].to_csv(header=False, index=False), layout="matrix", up="first_line"), read
    )


def write_raster(values, driver="GTiff", transform=None, scales=None, **keys):
    def write(path):
        stack = values.reshape(-1, *values.shape[-2:])
        place = transform or rasterio.Affine(2.5, 0, 500_000, 0, -3, 5_000_000)
        shape = dict(zip(("count", "height", "width"), stack.shape, strict=True))
        with rasterio.open(
            path, "w", driver=driver, dtype=stack.dtype, transform=place, **shape, **keys
        ) as file:
            file.write(stack)
            if scales:
                file.scales = scales

    return write


def test_rasters_give_their_band_nodata_scale_and_pixel(read):
    north_up = np.nan_to_num(GRID[::-1], nan=-1)
    assert_same(read(write_raster(north_up, nodata=-1), layout="raster", unit=None), read)
    tenths = np.stack([north_up * 0, north_up * 10]).round().astype("int16")
    assert_same(
        read(write_raster(tenths, nodata=-10, scales=(1, 0.1)), layout="raster", unit=None, band=2),
        read,
    )
    text = "ncols 11\nnrows 8\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -1\n"
    assert_same(
        read(text + "\n".join(" ".join(map(str, row)) for row in north_up), layout="raster"), read
    )
    with pytest.raises(InputError, match="band: 1"):
        read(write_raster(tenths), layout="raster")
    place = rasterio.Affine(1e-4, 0, 10, 0, -1e-4, 60)
    pixel = field_of(
        read(write_raster(GRID, transform=place, crs="EPSG:4326"), layout="raster", unit=None)
    ).unit
    assert (pixel.width, pixel.height) == pytest.approx((5.58, 11.14), abs=0.01)


def test_grids_may_count_from_0_or_be_given_by_coordinates(read):
    np.testing.assert_array_equal(
        as_grid(read(LONG.assign(row=LONG.row - 1).to_csv()).table("observations")), GRID
    )
    placed = LONG.assign(
        row=5_432_100.1 + 3 * LONG.row, col=(0.33 + 2.5 * LONG.col).round(1)
    ).to_csv()
    by_place = {"columns": {"x": "col", "y": "row", "value": "value"}}
    assert_same(read(placed, **by_place), read)
    spaced = field_of(read(placed, unit={"x": 1, "y": 1}, **by_place))
    assert spaced.spaced and spaced.step == Rectangle(2.5, 3)
    with pytest.raises(InputError, match=r"line 3: x = 6\.4 is not on a lattice"):
        read(placed.replace("5.3,", "6.4,", 1), **by_place)


def test_absent_rows_keep_their_place_and_leave_the_domain(read):
    found = read(LONG[LONG.row != 4].to_csv())
    assert (field_of(found).rows, found.table("outline").pairs.sum()) == (8, 77**2)


def test_degrees_are_projected_when_declared_and_warned_of_when_not(read):
    text = LONG.assign(row=43.9 + LONG.row / 1e4, col=-93.9 + LONG.col / 1e4).to_csv()
    keys = {"layout": "points", "columns": {"x": "col", "y": "row", "value": "value"}, "unit": None}
    assert "coordinates: degrees" in read(text, **keys).warnings[0]
    found = read(text, coordinates="degrees", **keys)
    diagonal = Geod(ellps="WGS84").inv(-93.8999, 43.9001, -93.8989, 43.9008)[2]
    assert (field_of(found).extent.diagonal, field_of(found).length_unit) == (
        pytest.approx(diagonal, rel=1e-4),
        "m",
    )


def test_events_are_counted_into_cells_closed_on_their_lower_edges(read):
    keys = {
        "layout": "events",
        "columns": {"x": "x", "y": "y"},
        "unit": {"x": 0.1, "y": 0.1},
        "extent": {"x": 0.4, "y": 0.3},
    }
    counts = (
        as_grid(
            read("x,y\n0,0\n0.3,0.1\n0.4,0.3\n0.29,0.1\n0.3,0.15\n", **keys).table("observations")
        )
        * 0.01
    )
    np.testing.assert_allclose(counts, [[1, 0, 0, 0], [0, 0, 1, 2], [0, 0, 0, 1]])
    with pytest.raises(InputError, match=r"line 3.*outside the `extent`"):
        read("x,y\n0,0\n0.5,0.1\n", **keys)


def test_the_record_has_each_line_that_was_left_out(read):
    both = pd.concat([LONG.assign(year=1910), LONG[:2].assign(year=1911)]).to_csv(index=False)
    record = (
        read("A title\n" + both, where={"year": "1910.0"})
        .table("ingest_record")
        .query("kind == 'left_out'")
    )
    assert dict(zip(record.line, record.text, strict=True)) == {
        1: "above the header",
        28: "no value",
        91: "year is not 1910.0",
        92: "year is not 1910.0",
    }


THOUSANDS = (
    LONG.dropna()
    .assign(value=lambda t: (t.value + 1000).map("{:,.0f}".format))
    .to_csv(index=False, sep="\t")
)
FIRST = f"1,1,{GRID[0, 0]}"


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (CSV.replace("value", "valeu"), {}, "no column 'value'.*Did you mean 'valeu'"),
        (CSV.replace(FIRST, "1,1,lost"), {}, r"line 2: 'lost'.*missing: \['lost'\]"),
        (CSV.replace(FIRST, "1,1,inf"), {}, "line 2: 'inf'"),
        (CSV.replace(FIRST, "1,1,12,5"), {}, "line 2 has 4 cells under 3 headers"),
        (CSV.replace(FIRST, '1,1,"12'), {}, "line 2: a quotation mark"),
        (CSV.replace(FIRST, ",1,12"), {}, "line 2 has no 'row'"),
        (CSV.replace(FIRST, "1.5,1,12"), {}, "line 2: row 1.5 is not a whole number"),
        (CSV.replace(FIRST, "1000000000,1,12"), {}, "line 2: row 1000000000"),
        (CSV + "1,1,5\n", {}, r"2 values for row 1, col 1 \(lines 2, 90\)"),
        (
            pd.concat([LONG.assign(year=y) for y in (1930, 1931)]).to_csv(),
            {},
            "where: {year: 1930}.*split_by: year",
        ),
        (CSV, {"where": {"row": "99"}}, "no row with row = 99"),
        (CSV.replace("NA", "-9999"), {}, r"missing: \[-9999\]"),
        (THOUSANDS, {}, "decimal: "),
        (LONG.assign(value=3).to_csv(), {}, "constant"),
        (LONG[:4].to_csv(), {}, "too few"),
        (LONG.assign(value=LONG.value - 1300).to_csv(), {"transform": "log"}, "no logarithm"),
        ("", {}, "empty"),
        (b"\x00\x01\x02\x03" * 9, {}, "not a text file"),
        (gzip.compress(CSV.encode())[:90], {}, "cut-off"),
        (b"PK\x03\x04 no workbook", {}, "not a readable workbook"),
        (b"PAR1 no table", {}, "not readable Parquet"),
        (b"II*\x00 no raster", {"layout": "raster"}, "damaged"),
        (
            "ncols 90000\nnrows 90000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n",
            {"layout": "raster"},
            "limit|damaged",
        ),
        (
            MATRIX.set_axis(MATRIX.columns**2, axis=1).to_csv(index=False),
            {"layout": "matrix"},
            "column_labels: true",
        ),
        (
            MATRIX.to_csv(sep=" ", header=False, index=False),
            {"layout": "matrix"},
            "line 3 has 10 cells",
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_data_get_their_place_cause_and_mend(read, content, keys, words):
    with pytest.raises(InputError, match=words):
        read(content, **keys)


def test_the_keys_that_the_messages_name_settle_them(read):
    assert_same(read(CSV.replace("NA", "-9999"), missing=[-9999]), read)
    assert_same(read(CSV.replace("NA", "lost"), missing=["lost"]), read)
    assert field_of(read(THOUSANDS, decimal=".")).mean == pytest.approx(
        1000 * field_of(read(THOUSANDS, decimal=",")).mean
    )


def test_two_sheets_of_data_need_a_choice(read):
    def two(path):
        with pd.ExcelWriter(path) as book:
            LONG.assign(value=LONG.value + 1).to_excel(book, sheet_name="1909")
            LONG.to_excel(book, sheet_name="1910")

    with pytest.raises(InputError, match="sheet: 1909"):
        read(two, "two.xlsx")
    assert_same(read(two, "two.xlsx", sheet=1910), read)
    assert_same(read(two, "two.xlsx", sheet=2), read)


@settings(max_examples=60)
@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=12, max_size=12),
    st.integers(0, 4),
    st.sampled_from(",;\t|"),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_spelling_gives_the_right_values_or_a_clear_error(
    read, digits, decimals, delimiter, marks, encoding, ending
):
    values = np.array(digits) / 10**decimals
    cells = [f"{v:,.{decimals}f}".translate({44: marks[0], 46: marks[1]}) for v in values]
    table = (
        units_of(np.ones((3, 4)), Rectangle(1, 1))[["row", "col"]]
        .assign(value=cells)
        .to_csv(sep=delimiter, lineterminator=ending, index=False)
    )
    try:
        found = (
            read(("Größe" + ending + table).encode(encoding), missing=[])
            .table("observations")
            .value
        )
    except InputError as error:
        assert "decimal" in str(error) or "constant" in str(error)
    else:
        np.testing.assert_allclose(found, values)


@settings(max_examples=250)
@given(
    st.sampled_from(["grid", "matrix"]),
    st.integers(0, 400),
    st.integers(0, 900),
    st.text('019,;.-"\t\n\r #eé\x00A', max_size=12),
)
def test_damage_to_a_file_never_gives_a_traceback(read, layout, start, cut, junk):
    text = CSV if layout == "grid" else MATRIX_FORMS["labelled"]
    try:
        found = read(text[:start] + junk + text[start + cut :], layout=layout)
    except InputError as error:
        assert len(str(error)) > 30
    else:
        assert np.isfinite(found.table("observations").value).all()
