import pandas as pd
import pytest
from examples import WHEAT_FILE, WHEAT_GRID, noise

from fairfield.cli import main
from fairfield.config.loading import load_config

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
        {"layout": "events", "weight": None},
    ),
    "basal areas of stems": (
        pd.DataFrame({"x": X * 20, "y": Y * 20, "basal_area": 0.1 + Z / 100}),
        {"layout": "events", "weight": "basal_area"},
    ),
    "basal areas of plots": (
        pd.DataFrame({"x": X * 20, "y": Y * 20, "basal_area": 30 + Z}),
        {"layout": "points", "value": "basal_area"},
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
    assert main(["init", "récolte 1910.csv"]) == main(["check", "config/config.yaml"]) == 0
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
    assert main(["init", str(tmp_path / "t.csv"), "--output", str(tmp_path / "c.yaml")]) == 2
    assert "which is the row" in capsys.readouterr().err


def test_the_examples_are_copied_out_and_no_file_is_overwritten(tmp_path, capsys):
    (tmp_path / "leest_nitrate.csv").write_text("mine")
    assert main(["examples", str(tmp_path)]) == 0
    assert "leest_nitrate.csv exists" in capsys.readouterr().out
    assert (tmp_path / "leest_nitrate.csv").read_text() == "mine"
    assert (tmp_path / "mercer_hall_wheat.csv").stat().st_size > 1000
