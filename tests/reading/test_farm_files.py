"""Monitors' files as they are exported, and passes as they were driven."""

import re

import numpy as np
import pandas as pd
import pytest
import shapely
from examples import ROOT, analysed, field_of, from_init

from benchmarks.yield_map import COLUMNS, harvest, shares_removed
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import transformed

CASES = ROOT / "tests/cases/strips"
OF_CASES = {"x": "easting", "y": "northing", "value": "yield"}
BARE = {key: key for key in ("x", "y", "value")}


def mapped(data, columns=COLUMNS, **keys):
    return analysed(data, ["ladder"], layout="yield_map", columns=columns, **keys)


def strips_of(found):
    return shapely.from_wkt(found.table("field_book").outline.to_numpy())


def test_curves_are_no_turns_and_strips_bend_with_them():
    table = harvest(24, 400, 9, 33, radius=250)
    found = mapped(table, design={"replications": 8, "fixed_units": {"x": 1, "y": 12}})
    faulty, good = shares_removed(table, found.table("ingest_record"))
    assert faulty >= 0.95 and good <= 0.05 and found.answer.fits
    for strip in strips_of(found):
        inside = table[shapely.contains_xy(strip, table.x, table.y)]
        assert (inside.index // 400).nunique() == 1 and strip.area < 0.9 * strip.convex_hull.area


def test_strips_follow_the_line_that_is_given():
    line = [[499_900, 5_599_000], [500_900, 5_601_000]]
    found = mapped(harvest(30, 300, 9, 60), guidance=line)
    away = shapely.distance(shapely.centroid(strips_of(found)), shapely.linestrings(line))
    halves = 2 * away / field_of(found).unit.width
    assert found.table("georeference").angle.item() + 90 == pytest.approx(63.435, abs=1e-3)
    np.testing.assert_allclose(halves, halves.round(), atol=0.01)
    with pytest.raises(InputError, match="far from the records"):
        mapped(harvest(30, 300, 9, 60), guidance=[[0, 0], [1, 1]]).table("field")


@pytest.mark.parametrize("mixed", ["by time", "by heading", "two machines"])
def test_the_way_is_followed_in_whatever_order_the_file_has_it(mixed):
    table = harvest(20, 300, 9, 90, radius=250)
    step = np.gradient((table.x + 1j * table.y).to_numpy())
    table = {
        "by time": table.assign(IsoTime=pd.date_range("2025-08-01", periods=6000, freq="s")),
        "by heading": table.assign(Heading=90 - np.degrees(np.angle(step))),
    }.get(mixed, table)
    order = np.arange(6000).reshape(2, -1).T.ravel()
    order = order if mixed == "two machines" else np.random.default_rng(1).permutation(6000)
    found = mapped(table.iloc[order])
    assert found.table("georeference").guide.item()
    assert field_of(found).unit.width == pytest.approx(9)


@pytest.mark.parametrize("timed", [True, False])
def test_the_sections_of_a_header_are_one_pass(timed):
    table = harvest(16, 200, 9, 90).assign(swath=9.0, Time=np.arange(3200))
    parts = [table.assign(x=table.x + 1.5 * k - 3.75, swath=1.5, SECTIONID=k) for k in range(6)]
    sections = pd.concat(parts).sort_index(kind="stable").drop(columns=[] if timed else "Time")
    merged, whole = mapped(sections).table("observations"), mapped(table).table("observations")
    np.testing.assert_allclose(merged, whole, rtol=1e-6)


def in_degrees(table):
    x, y = transformed(table.x, table.y, "EPSG:32631", "EPSG:4326")
    return table.assign(x=x, y=y)


def test_feet_stay_feet_and_degrees_are_not_taken_for_metres():
    table = in_degrees(harvest(16, 200, 9.144, 33))
    by_word, by_code = (
        mapped(table, length_unit="ft", swath=30, **keys).table("observations")
        for keys in ({"coordinates": "degrees"}, {"crs": 4326})
    )
    pd.testing.assert_frame_equal(by_word, by_code)
    assert by_word.col.nunique() == 14
    with pytest.raises(InputError, match=r"longitudes and latitudes.*UTM zone 15N"):
        mapped(table, crs=32615).table("field")
    with pytest.raises(InputError, match="x is the longitude"):
        mapped(table, BARE | {"x": "Latitude", "y": "Longitude"})


# By maker: the yield, the swath and the ground speed, and another column that might mislead.
MAKERS = {
    "Ag Leader SMS": ("Yld_Vol_Dr", "Swth_Wdth_", "Speed_mph_", "Wind_Speed"),
    "wet first": ("Yld_Mass_D", "Swth_Wdth_", "Speed_km_h", "Yld_Mass_W"),
    "John Deere": ("VRYIELDVOL", "SWATHWIDTH", "VEHICLSPEED", "WetMass"),
    "CNH": ("Yld_Mass_Dry", "Swath_Width", "Ground_Speed", "Engine_Speed"),
    "FieldView": ("Dry_Yield", "Width", "Speed", "Wet_Yield"),
    "French": ("Rend_vol_s", "Largeur", "Vitesse", "Rend_vol_h"),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_init_takes_a_monitors_dry_yield_and_its_ground_speed(maker, tmp_path):
    *names, other = MAKERS[maker]
    table = harvest(12, 100, 9, 33)[["x", "y", "value", "swath", "speed"]]
    table.insert(0, other, np.random.default_rng(1).random(1200))
    table.set_axis([other, "x", "y", *names], axis=1).to_csv(tmp_path / "a.csv", index=False)
    columns = from_init(tmp_path, tmp_path / "a.csv").columns
    assert [columns.value, columns.swath, columns.speed] == names


@pytest.mark.parametrize(("flow", "seconds"), [("WetMass", 2), ("Crop_Flw_M", 1)])
def test_a_mass_and_a_rate_both_come_to_tonnes_a_hectare(flow, seconds, tmp_path):
    table = harvest(16, 200, 9, 33)
    pounds = table["value"] / 10 * 1.5 * 9 / 0.45359237 * seconds / 2
    logged = table[["x", "y"]].assign(**{flow: pounds}, Duration=2, Distance=1.5 / 0.3048)
    logged.to_csv(tmp_path / "a.csv", index=False)
    keys = from_init(tmp_path, tmp_path / "a.csv").model_dump(exclude_unset=True)
    found = analysed(tmp_path / "a.csv", ["ladder"], **keys)
    assert field_of(found).value_unit == "t/ha"
    np.testing.assert_allclose(found.table("yield_records")["value"], table["value"], rtol=0.005)


def test_seasons_pool_alike_from_files_and_from_a_column_and_are_never_merged_in_silence(tmp_path):
    seasons = [harvest(16, 200, 9, 33, seed).assign(year=seed) for seed in (1, 2)]
    seasons[1]["value"] *= 0.3
    for season, name in zip(seasons, "ab", strict=True):
        season.to_csv(tmp_path / f"{name}.csv", index=False)
    files = mapped([tmp_path / "a.csv", tmp_path / "b.csv"])
    column = mapped(pd.concat(seasons), COLUMNS | {"season": "year"})
    np.testing.assert_allclose(*(each.table("observations")["value"] for each in (files, column)))
    means = files.table("seasons")["mean"]
    assert means[1] / means[0] == pytest.approx(0.3, rel=0.1) and field_of(
        files
    ).mean == pytest.approx(100)
    assert mapped(pd.concat(seasons)).table("ingest_record").text.str.contains("'year' has 1").any()
    seasons[1].assign(x=seasons[1].x + 5000).to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(InputError, match="not of the same field"):
        mapped([tmp_path / "a.csv", tmp_path / "b.csv"]).table("field")


@pytest.mark.parametrize("name", ["2008.zip", "2009.zip", "2010.zip", "2012.txt"])
def test_a_field_on_the_contour_keeps_its_records_and_gets_a_plan(name, public_data, tmp_path):
    file = public_data / f"gis/basswood-{name}"
    dataset = from_init(tmp_path, file)
    found = analysed(file, ["ladder"], **dataset.model_dump(exclude_unset=True))
    assert (found.table("yield_records").removed == "").mean() >= 0.7 and found.answer.fits
    assert field_of(found).value_unit == ("bu/ac" if "zip" in name else "t/ha")


def test_our_yield_from_the_flow_is_the_monitors_own(public_data):
    file, logged = public_data / "gis/basswood-2010.zip", {"swath": "SWATH", "distance": "DISTANCE"}
    flow = logged | {"flow": "FLOW", "duration": "CYCLES", "moisture": "MOISTURE"}
    ours, theirs = mapped(file, flow, flow_unit="lb/s"), mapped(file, {"value": "DRY_BU_AC"})
    ratio = ours.table("yield_records")["value"] / theirs.table("yield_records")["value"]
    # A bushel of maize is 56 lb, at 15 or 15.5% moisture.
    assert ratio.median() == pytest.approx(56 * 0.8475 * 0.45359237 / 404.686, rel=0.005)


def test_two_combines_are_levelled_with_a_note():
    one, two = (mapped(CASES / f"{name}.csv", OF_CASES) for name in ("one_combine", "two_combines"))
    ratios = two.table("yield_records")["value"] / one.table("yield_records")["value"]
    assert ratios.std() / ratios.mean() < 0.01 and "are levelled" in " ".join(two.warnings)
    as_read = mapped(CASES / "two_combines.csv", OF_CASES, cleaning={"level": False})
    assert field_of(as_read).variance > 4 * field_of(two).variance


@pytest.mark.parametrize("lag", [0, 8])
def test_the_delay_of_the_grain_is_found_and_taken_off(lag):
    table = harvest(30, 400, 9, 33)
    found = mapped(table.assign(value=np.roll(table["value"], lag)))
    moved = re.search(
        r"moved back along their passes by .* \((\d+) records", " ".join(found.warnings)
    )
    assert abs(int(moved[1]) - lag) <= 1 if lag else not moved
    records, plain = found.table("yield_records"), mapped(table).table("observations")
    assert records.line.tolist() == (table.index + 2).tolist()
    both = found.table("observations").merge(plain, on=["row", "col"])
    assert np.corrcoef(both.value_x, both.value_y)[0, 1] > 0.9


def test_a_pattern_that_slants_across_the_passes_is_no_delay():
    table = harvest(30, 400, 9, 90)
    waves = 8 + np.sin((table.y + 1.5 * table.x) / 12)
    assert "moved" not in " ".join(mapped(table.assign(value=waves)).warnings)


def test_a_swath_that_disagrees_with_the_passes_is_warned_of():
    table = harvest(16, 200, 9, 33)
    assert "passes lie" not in " ".join(mapped(table).warnings)
    found = mapped(table.assign(swath=10.5))
    assert "given as 10.5, but the passes lie 9" in " ".join(found.warnings)
    assert found.table("field").swath.item() == pytest.approx(9, rel=0.01)


def test_a_wet_mass_in_pounds_an_acre_is_a_yield(tmp_path):
    keys = from_init(tmp_path, CASES / "wetmass.csv").model_dump(exclude_unset=True)
    assert field_of(analysed(CASES / "wetmass.csv", **keys)).mean == pytest.approx(4.93, abs=0.01)
    with pytest.raises(InputError, match="no crop yields"):
        field_of(analysed(CASES / "wetmass.csv", **keys | {"flow_unit": "lb"}))
