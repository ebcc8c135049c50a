import numpy as np
import pandas as pd
import pytest
from examples import ROOT

from fairfield import analyse
from fairfield.reading.samples.visits import in_time_order
from fairfield.shared.errors import InputError

CASES = ROOT / "tests" / "cases" / "surveys"
XY = {"x": "x", "y": "y"}
HORIZONS = {"place": "id", "top": "top", "bottom": "bottom", "value": "stock"}


def read(data, columns, **keys):
    """Return the observations, the warnings as one text, and the analysis."""
    found = analyse(data, columns=columns, **({"purpose": "estimate", "lazy": True} | keys))
    record = found.table("ingest_record")
    return found.table("observations"), " ".join(record.text[record.kind == "warning"]), found


def profiles(*lines):
    whole = [("a", 0, 10, 5), ("a", 10, 40, 9), ("b", 0, 30, 12)]
    return pd.DataFrame([*whole, *lines], columns=["id", "top", "bottom", "stock"])


def test_a_horizon_that_crosses_the_depth_counts_in_proportion():
    samples, warnings, _ = read(profiles(), HORIZONS, estimate={"depth": 30})
    assert samples.value.tolist() == pytest.approx([5 + 9 * 20 / 30, 12])
    assert samples.x.isna().all() and not warnings


def test_whole_profiles_of_different_depths_are_warned_of():
    samples, warnings, _ = read(profiles(), HORIZONS)
    assert samples.value.tolist() == [14, 12] and "from 30 to 40" in warnings


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([("c", 0, 10, 5), ("c", 15, 30, 5)], "gap"),
        ([("c", 0, 10, None), ("c", 10, 30, 5)], "gap"),
        ([("c", 0, 20, 5)], "end above the depth of 30"),
    ],
)
def test_an_incomplete_profile_is_named_and_left_out(lines, words):
    samples, warnings, _ = read(profiles(*lines), HORIZONS, estimate={"depth": 30})
    assert samples.place.tolist() == ["a", "b"]
    assert words in warnings and "left out: c." in warnings


def test_horizons_that_overlap_are_refused_and_repeated_ones_averaged():
    with pytest.raises(InputError, match=r"from 20 to 35 overlaps .* at b"):
        read(profiles(("b", 20, 35, 1)), HORIZONS)
    samples, warnings, _ = read(profiles(("b", 0, 30, 14)), HORIZONS)
    assert samples.value.tolist() == [14, 13] and "laboratory repeats" in warnings


@pytest.mark.parametrize(
    ("header", "unit", "value", "warned"),
    [
        ("c", "t C/ha", 4.5, ""),
        ("c", "", 4.5, "summed, as stocks"),
        ("c", "%", 2, "is a concentration"),
        ("c_g_kg", "", 2, "is a concentration"),
    ],
)
def test_stocks_are_summed_and_concentrations_averaged(header, unit, value, warned):
    lines = pd.DataFrame(
        {"id": [*"aabb"], "top": [0, 10] * 2, "bottom": [10, 30] * 2, header: [3, 1.5] * 2}
    )
    columns = {"place": "id", "top": "top", "bottom": "bottom", "value": header}
    samples, warnings, _ = read(lines, columns, value_unit=unit, estimate={"scheme": "random"})
    assert (
        samples.value.tolist() == [value] * 2
        and warned in warnings
        and bool(warned) == bool(warnings)
    )


def test_cook_farm_has_the_published_stocks(public_data):
    columns = {"x": "Longitude", "y": "Latitude", "value": "TocStock", "place": "ID2"}
    columns |= {"visit": "Year", "top": "TopDepth", "bottom": "BottomDepth"}
    file = public_data / "surveys" / "cook_farm_cores.csv"
    samples = read(file, columns, coordinates="degrees", estimate={"depth": 30})[0]
    wide = samples.pivot(index="place", columns="visit", values="value")
    assert wide.mean().tolist() == pytest.approx([67.99, 76.82, 62.96], abs=0.005)
    assert (wide["2008"] - wide["1998"]).mean() == pytest.approx(8.856, abs=0.0005)


def test_trees_by_plot_become_basal_area_and_an_empty_plot_counts():
    trees = pd.read_csv(CASES / "tree_list_by_plot.csv")
    columns = XY | {"place": "plot", "diameter": "dbh_cm"}
    samples, _, found = read(trees, columns | {"area": "plot_area_m2"}, diameter_unit="cm")
    assert samples.value.mean() == pytest.approx(28.06, abs=0.005)
    assert found.table("field").loc[0, ["value_unit", "unit_x"]].tolist() == ["m²/ha", 20]
    trees.loc[len(trees), ["plot", "x", "y"]] = "P26", 500100, 5650100
    plot = {"unit": {"x": 20, "y": 20}}
    samples = read(trees, columns, diameter_unit="cm", **plot)[0]
    assert samples.value.mean() == pytest.approx(28.06 * 25 / 26, abs=0.005)
    counts = read(trees, XY | {"place": "plot"}, **plot)[0]
    assert counts.value.sum() == pytest.approx(488 * 25) and counts.value.min() == 0
    trees.loc[1, "dbh_cm"] = None
    with pytest.raises(InputError, match="no 'dbh_cm' of 0 or more"):
        read(trees, columns, diameter_unit="cm", **plot)


def test_visits_in_wide_form_are_those_in_long_form_with_the_baseline_first():
    long = pd.read_csv(CASES / "two_visits_campaign.csv")[::-1]
    one = read(long, XY | {"value": "soc", "visit": "campaign", "place": "point"})[0]
    wide = XY | {"visit": ["soc_2024", "soc_2019"], "place": "point"}
    other = read(CASES / "two_visits_wide.csv", wide)[0]
    assert (one.visit[0], other.visit[0]) == ("baseline", "2019")
    pd.testing.assert_frame_equal(one.drop(columns="visit"), other.drop(columns="visit"))
    assert one.value[30:].mean() - one.value[:30].mean() == pytest.approx(3.183, abs=0.0005)


@pytest.mark.parametrize(
    "visits",
    [["9", "10"], ["28.11.2019", "3.2.2024"], ["spring 2019", "autumn 2024"], ["Before", "after"]],
)
def test_visits_are_put_in_the_order_of_time(visits):
    assert in_time_order(visits[::-1], "") == visits


def test_dates_whose_order_is_in_doubt_are_refused():
    with pytest.raises(InputError, match="day or the month"):
        in_time_order(["01/02/2024", "02/01/2024"], "")


def test_lines_at_one_place_are_averaged_and_said_to_be():
    lines = pd.DataFrame({"x": [0, 0, 5], "y": [0, 0, 5], "c": [-1, -3, 4]})
    samples, warnings, _ = read(lines, XY | {"value": "c"})
    assert samples.value.tolist() == [-2, 4] and "laboratory repeats" in warnings


def test_bags_are_read_alike_beside_every_core_beside_one_and_from_the_laboratory():
    sheet, bags = CASES / "bags_on_every_core.csv", pd.read_csv(CASES / "bags_lab_sheet.csv")
    every, _, found = read(sheet, {"value": "value"})
    assert (len(every), every.value.mean()) == (180, pytest.approx(51.99, abs=0.005))
    assert found.table("sheet_facts").loc[0, ["scheme", "cores"]].tolist() == ["unknown", 20]
    once = pd.read_csv(sheet)
    once.loc[9:, "value"] = np.nan
    twice = pd.concat([bags.assign(soc=bags.soc + error) for error in (-1, 1)])
    for data, keys in ((once, {}), (once[:9], {"sample_sheet": sheet})):
        pd.testing.assert_frame_equal(read(data, {"value": "value"}, **keys)[0], every)
    pd.testing.assert_frame_equal(read(twice, {"value": "soc"}, sample_sheet=sheet)[0], every)
    with pytest.raises(InputError, match=r"the bag '10' is not in bags_on_every_core.*Correct"):
        read(bags.replace({"composite": {9: 10}}), {"value": "soc"}, sample_sheet=sheet)


def test_places_that_were_not_reached_are_named():
    sheet = CASES / "cores_west_not_reached.csv"
    samples, warnings, found = read(sheet, None, sample_sheet=sheet, purpose=None)
    lines = pd.read_csv(sheet)
    missed = lines[lines.value.isna()]
    assert found.table("unreached").place.tolist() == missed.sample_id.tolist()
    assert found.table("unreached").x.tolist() == pytest.approx(missed.x.tolist())
    assert len(samples) == 36 and "21 of the 57" in warnings
    assert found.table("field").loc[0, ["extent_x", "length_unit"]].tolist() == [600, "m"]


def test_a_plan_takes_no_bags_horizons_or_plots_for_independent_samples():
    plan = {"layout": "points", "purpose": "mean"}
    sheet = CASES / "bags_on_every_core.csv"
    for keys in ({}, {"sample_sheet": sheet}):
        with pytest.raises(InputError, match="purpose: estimate"):
            read(sheet, XY | {"value": "value"}, **plan, **keys)
    assert (
        "purpose: estimate" in read(CASES / "horizons.csv", XY | {"value": "soc_stock"}, **plan)[1]
    )
    census = plan | {
        "layout": "events",
        "boundary": CASES / "field.csv",
        "unit": {"x": 50, "y": 50},
    }
    assert "purpose: estimate" in read(CASES / "tree_list_by_plot.csv", XY, **census)[1]


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ({"value": "stock", "top": "top"}, {}, "Give both"),
        ({"value": "stock", "visit": ["a", "b"]}, {}, "both name what was measured"),
        ({"weight": "stock"}, {}, "each tree's plot"),
        ({"weight": "stock", "place": "id"}, {}, "the plot has no area"),
        (XY | HORIZONS, {"purpose": "mean", "layout": "points"}, "purpose: estimate"),
    ],
)
def test_keys_that_cannot_be_followed_are_refused(columns, keys, words):
    with pytest.raises(InputError, match=words):
        read(profiles(), columns, **keys)
