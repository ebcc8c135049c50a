import pandas as pd
import pytest
import yaml
from examples import ROOT, WHEAT_FILE, WHEAT_GRID, analysed, field_of, from_init, noise

from fairfield.cli import main
from fairfield.config.loading import load_config

CASES = ROOT / "tests" / "cases"
WHEAT = pd.read_csv(WHEAT_FILE)
X, Y, Z = noise(3, 60)
FILES = {
    "grid": (
        WHEAT.assign(plot=range(500))[["plot", "row", "col", "grain"]],
        {"layout": "grid", "value": "grain"},
    ),
    "years": (
        pd.concat([WHEAT.assign(year=y) for y in (1, 2)]),
        {"split_by": "year", "value": "grain"},
    ),
    "lattice": (
        pd.DataFrame({"X (m)": WHEAT.col * 2.5, "Y (m)": WHEAT.row * 3, "no: <b>": WHEAT.grain}),
        {"layout": "grid", "unit": {"x": 2.5, "y": 3}},
    ),
    "points": (pd.DataFrame({"easting": X, "northing": Y, "zinc": Z}), {"layout": "points"}),
    "degrees": (
        pd.DataFrame({"Lat": 50 + Y / 999, "Long": X / 999, "yield": Z}),
        {"coordinates": "degrees", "x": "Long"},
    ),
    "events": (pd.DataFrame({"x": X * 20, "y": Y * 20}), {"layout": "events"}),
    "stems": (
        pd.DataFrame({"x": X * 20, "y": Y * 20, "DBH (cm)": 30 + Z}),
        {"layout": "events", "diameter": "DBH (cm)", "diameter_unit": "cm"},
    ),
    "basal areas of stems": (
        pd.DataFrame({"x": X * 20, "y": Y * 20, "basal_area": 0.1 + Z / 100}),
        {"layout": "events", "weight": "basal_area"},
    ),
    "basal areas of plots": (
        pd.DataFrame({"x": X * 20, "y": Y * 20, "basal_area": 30 + Z}),
        {"layout": "points", "value": "basal_area"},
    ),
    "stems in degrees": (
        pd.DataFrame({"lat": 50 + Y / 9999, "lon": X / 9999, "dbh": 300 + Z}),
        {"layout": "events", "coordinates": "degrees", "diameter_unit": "mm"},
    ),
    "a measurement before a height, an id or a date": (
        pd.DataFrame({"x": X, "y": Y, "k": range(60), "elevation": Z, "date": Z * 2, "ca": Z + 1}),
        {"value": "ca"},
    ),
    "ranges and passes": (
        WHEAT.set_axis(["Range", "Pass", "grain"], axis=1),
        {"row": "Range", "col": "Pass"},
    ),
    "a variety beside the site's treatment": (
        pd.concat(
            WHEAT.assign(site=site, treatment=f"t{site}", Variety_ID=WHEAT.index % 50)
            for site in "ab"
        ),
        {"treatment": "Variety_ID", "trial": "site"},
    ),
    "a second factor": (
        WHEAT.assign(gen=WHEAT.index % 5, nitro=WHEAT.index // 5 % 4, block=WHEAT.index // 100),
        {"treatment": ["gen", "nitro"], "value": "grain"},
    ),
    "days after planting": (
        pd.DataFrame({"x": X * 20, "y": Y * 20, "DAP": 90 + Z, "yield": 5 + Z}),
        {"layout": "points", "value": "yield"},
    ),
    "an orchard": (
        pd.DataFrame({"x": WHEAT.col * 4, "y": WHEAT.row * 5, "girth": WHEAT.grain}),
        {"layout": "grid", "value": "girth"},
    ),
    "matrix": (pd.DataFrame(WHEAT_GRID).add_prefix("V"), {"layout": "matrix"}),
}


@pytest.mark.parametrize("kind", FILES)
def test_init_finds_the_layout_and_writes_a_config_that_checks(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, expected = FILES[kind]
    table.to_csv("récolte 1910.csv", index=False)
    flags = ["--purpose", "trial"] * ("treatment" in expected)
    assert main(["init", "récolte 1910.csv", *flags]) == main(["check", "config/config.yaml"]) == 0
    dataset = load_config(tmp_path / "config/config.yaml").datasets["récolte_1910"].model_dump()
    assert {key: (dataset | dataset["columns"])[key] for key in expected} == expected


def test_an_infinite_place_is_blamed_on_its_line_and_not_on_the_config(tmp_path, capsys):
    stems = pd.DataFrame({"x": [float("inf"), *X[1:] * 20], "y": Y * 20})
    stems.to_csv(tmp_path / "t.csv", index=False)
    assert main(["init", str(tmp_path / "t.csv"), "--output", str(tmp_path / "c.yaml")]) == 0
    assert "t.csv, line 2" in capsys.readouterr().out


def test_init_never_overwrites(tmp_path, capsys):
    config = tmp_path / "c.yaml"
    assert main(["init", "--output", str(config)]) == main(["check", str(config)]) == 0
    before = config.read_text()
    assert main(["init", str(WHEAT_FILE), "--output", str(config)]) == 2
    assert config.read_text() == before and "exists" in capsys.readouterr().err


def test_a_long_table_with_strange_headers_is_not_taken_for_a_matrix(tmp_path, capsys):
    WHEAT.set_axis(["i", "j", "z"], axis=1).to_csv(tmp_path / "t.csv", index=False)
    assert main(["init", str(tmp_path / "t.csv"), "--output", str(tmp_path / "c.yaml")]) == 0
    assert "which is the row" in capsys.readouterr().out
    assert main(["check", str(tmp_path / "c.yaml")]) == 2
    assert "line 7: datasets.t.columns: a choice is still open" in capsys.readouterr().err
    (tmp_path / "c.yaml").unlink()
    flags = ["--row", "i", "--col", "j"]
    assert from_init(tmp_path, tmp_path / "t.csv", *flags).columns.value == "z"


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("points_spaces_in_cells.csv", ["30 values, mean 64.634"]),
        ("points_two_years.csv", ["2024: 30 values, mean 64.634", "2025: 30 values, mean 19.39,"]),
        ("grid_trait_value.csv", ["value: grain", "6 rows, mean 4.226"]),
        ("grid_beds.csv", ["col: bed", "6 rows, mean 4.226"]),
        ("grid_plot_numbers.csv", ["Set `numbering`"]),
        ("points_latin1.zip", ["value: ph", "150 values"]),
        ("stems_with_status.csv", ["Its status has A (187), D (41), G (12)"]),
    ],
)
def test_init_says_what_it_took(name, said, tmp_path, capsys):
    assert main(["init", str(CASES / name), "--output", str(tmp_path / "c.yaml")]) == 0
    printed = capsys.readouterr().out
    assert [each for each in said if each not in printed] == []


def test_the_live_stems_of_a_census_have_their_basal_area(tmp_path):
    keys = from_init(tmp_path, file := CASES / "stems_with_status.csv", "--where", "status=A")
    field = field_of(analysed(file, **keys.model_dump(exclude_unset=True)))
    assert (field.mean, field.value_unit) == (pytest.approx(15.93, abs=0.005), "m²/ha")


def test_check_warns_of_years_that_are_merged():
    keys = {"layout": "points", "columns": {"x": "x", "y": "y", "value": "nitrate"}}
    record = analysed(CASES / "points_two_years.csv", **keys).table("ingest_record")
    assert record.text[record.kind == "warning"].str.contains("split_by: year").any()


@pytest.mark.parametrize(
    ("name", "text", "point"),
    [
        (
            "a.gpx",
            '<gpx version="1.1" creator="a" xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>',
            '<wpt lat="{y}" lon="{x}"><name>{name}</name></wpt>',
        ),
        (
            "a.kml",
            '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>',
            "<Placemark><name>{name}</name><Point><coordinates>{x},{y}</coordinates></Point>"
            "</Placemark>",
        ),
    ],
)
def test_places_with_no_value_ask_for_one(name, text, point, tmp_path, capsys):
    points = (point.format(x=4 + X[k] / 999, y=50 + Y[k] / 999, name=k * k) for k in range(60))
    (tmp_path / name).write_text('<?xml version="1.0"?>' + text.format("".join(points)))
    assert main(["init", str(tmp_path / name), "--output", str(tmp_path / "c.yaml")]) == 0
    assert "value: ???" in capsys.readouterr().out
    assert "layout: points" in (tmp_path / "c.yaml").read_text()


@pytest.mark.parametrize(
    ("name", "layout", "mean"), [("ppp", "events", 0.025), ("geodata", "points", 15.5)]
)
def test_init_knows_the_objects_of_spatstat_and_geor(name, layout, mean, tmp_path):
    dataset = from_init(tmp_path, file := CASES / f"{name}.rda")
    field = field_of(analysed(file, **dataset.model_dump(exclude_unset=True)))
    assert (dataset.layout, field.mean) == (layout, pytest.approx(mean))


def test_the_examples_are_copied_out_and_no_file_is_overwritten(tmp_path, capsys):
    (tmp_path / "leest_nitrate.csv").write_text("mine")
    assert main(["examples", str(tmp_path)]) == 0
    assert "leest_nitrate.csv exists" in capsys.readouterr().out
    assert (tmp_path / "leest_nitrate.csv").read_text() == "mine"
    assert (tmp_path / "mercer_hall_wheat.csv").stat().st_size > 1000


def test_init_for_a_map_writes_the_key_that_a_map_follows(tmp_path):
    from_init(tmp_path, ROOT / "resources/leest_nitrate.csv", "--purpose", "map")
    written = yaml.safe_load((tmp_path / "c.yaml").read_text("utf-8"))
    assert written["sampling"] == {"standard_error": {"percent": 10}} and "survey" not in written


def test_seasons_lose_their_digits_before_a_long_name_is_cut(tmp_path):
    files = [tmp_path / f"{year}0815_barley_of_the_long_north_field.csv" for year in (2019, 2020)]
    for file in files:
        file.write_bytes((ROOT / "resources/barley_yield_map.csv").read_bytes())
    assert main(["init", *map(str, files), "--output", str(tmp_path / "c.yaml")]) == 0
    assert list(load_config(tmp_path / "c.yaml").datasets) == ["barley_of_the_long_north_field"]
