import pandas as pd
import pytest
from examples import ROOT, from_init, noise

from fairfield.cli import main

CASES = ROOT / "tests" / "cases" / "surveys"
X, Y, Z = noise(3, 40)


def said(folder, capsys, file, *flags):
    assert main(["init", str(file), *flags, "--output", str(folder / "c.yaml")]) == 0
    return capsys.readouterr().out + (folder / "c.yaml").read_text()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bags_lab_sheet", "9 values, mean 51.9889"),
        ("bags_on_every_core", "180 values, mean 51.9889"),
        ("strata_equal_allocation", 'strata: {peat: "???", mineral: "???"}'),
        ("tree_list_by_plot", "25 values, mean 28.06"),
        ("horizons", "30 values, mean 50.14"),
        ("depths_top_bottom", "value: soc_stock"),
        ("two_visits_campaign", "visit: campaign"),
        ("two_visits_wide", "visit: [soc_2019, soc_2024]"),
        ("cores_sheet_back", "top_up: true"),
        ("cores_west_not_reached", "Not reached: 21"),
    ],
)
def test_results_with_a_design_are_estimated(tmp_path, capsys, name, words):
    text = said(tmp_path, capsys, CASES / f"{name}.csv")
    assert words in text and "    purpose: estimate" in text and "needs more" not in text


def test_plain_points_plan_a_mean_unless_an_estimate_is_asked_for(tmp_path, capsys):
    text = said(tmp_path, capsys, CASES / "infill_350.csv")
    assert "    purpose:" not in text and "`purpose: kriging`" in text
    (tmp_path / "c.yaml").unlink()
    assert from_init(tmp_path, CASES / "change.csv").purpose == "estimate"
    (tmp_path / "c.yaml").unlink()
    years = from_init(tmp_path, CASES.parent / "points_two_years.csv", "--purpose", "estimate")
    assert (years.columns.visit, years.split_by) == ("year", None)


@pytest.mark.parametrize("header", ["XCOORD", "Xloc", "record", "ID2", "StemTag", "depth_cm"])
@pytest.mark.parametrize("measured", [{"zn": Z}, {}])
def test_no_coordinate_id_or_depth_is_analysed(tmp_path, capsys, header, measured):
    lines = {"lon": 3 + X / 999, "lat": 51 + Y / 999, header: (Z * 1000).round()} | measured
    pd.DataFrame(lines).to_csv(tmp_path / "a.csv", index=False)
    text = said(tmp_path, capsys, tmp_path / "a.csv")
    assert f"value: {header}" not in text
    assert "value: zn" in text if measured else "CHECK" in text or "???" in text


def test_a_laboratory_s_list_of_our_ids_asks_for_the_sheet(tmp_path, capsys):
    pd.read_csv(CASES / "cores_sheet_back.csv")[["sample_id", "value"]].to_csv(
        tmp_path / "a.csv", index=False
    )
    assert "Set `sample_sheet`" in said(tmp_path, capsys, tmp_path / "a.csv")
