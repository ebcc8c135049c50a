import numpy as np
import pandas as pd
import pytest
from as_a_user import fairfield, run_config
from examples import REFERENCE, ROOT, analysed, noise
from scipy import stats

from fairfield import load_results
from fairfield.shared.errors import InputError
from fairfield.surveys.estimators import collapsed_strata
from validation.estimates import holds

CASES = ROOT / "tests" / "cases" / "surveys"
BY_R = pd.read_csv(REFERENCE / "survey_estimates.csv", index_col="case")
XY, AREAS = {"x": "x", "y": "y"}, {"peat": 48000, "mineral": 192000}
STRATA, CORES = (
    pd.read_csv(CASES / f"{name}.csv") for name in ("strata_equal_allocation", "bags_on_every_core")
)
IN_STRATA = XY | {"value": "soc", "stratum": "stratum"}
AT_RANDOM = {"estimate": {"scheme": "random"}, "boundary": CASES / "field.csv"}


def estimated(data, columns, **keys):
    data = CASES / f"{data}.csv" if isinstance(data, str) else data
    return analysed(data, purpose="estimate", columns=columns, **keys)


def whole(analysis, quantity="mean"):
    return analysis.table("estimates").query("quantity == @quantity and stratum == ''").iloc[-1]


def _unequal_bags():
    rest = CORES.drop(index=np.arange(1, 41) * 2 - 1).reset_index(drop=True)
    return rest.drop(index=np.arange(1, 8) * 9 - 1)[["x", "y", "value", "composite"]]


@pytest.mark.parametrize(
    ("case", "data", "columns", "keys"),
    [
        ("strata", STRATA, IN_STRATA, {"strata": AREAS}),
        ("strata", STRATA, {"value": "soc", "stratum": "stratum"}, {"strata": AREAS}),
        ("bags", "bags_on_every_core", XY | {"value": "value", "composite": "composite"}, {}),
        ("bags", "bags_lab_sheet", {"value": "soc", "composite": "composite"}, AT_RANDOM),
        ("unequal bags", _unequal_bags(), XY | {"value": "value", "composite": "composite"}, {}),
        (
            "trees",
            "tree_list_by_plot",
            XY | {"place": "plot", "diameter": "dbh_cm", "area": "plot_area_m2"},
            AT_RANDOM | {"diameter_unit": "cm"},
        ),
        (
            "horizons",
            "horizons",
            XY | {"value": "soc_stock", "top": "top_cm", "bottom": "bottom_cm"},
            AT_RANDOM,
        ),
        ("change", "two_visits_wide", XY | {"visit": ["soc_2019", "soc_2024"]}, AT_RANDOM),
        ("change", "two_visits_campaign", XY | {"value": "soc", "visit": "campaign"}, AT_RANDOM),
    ],
)
def test_estimates_equal_those_of_the_survey_package(case, data, columns, keys):
    analysis = estimated(data, columns, **keys)
    found = whole(analysis, "change" if case == "change" else "mean")
    assert [found.estimate, found.standard_error] == pytest.approx(list(BY_R.loc[case]), 1e-8)
    assert analysis.answer.status == "ok"


def test_nine_bags_have_eight_degrees_of_freedom():
    answer = analysed(None, sample_sheet=CASES / "bags_on_every_core.csv").answer
    assert answer.df == 8 and "±4.8%" in str(answer)


def test_cores_with_no_ids_are_joined_to_the_sheet_by_their_bags():
    columns, sheet = (
        XY | {"value": "value", "composite": "composite"},
        CASES / "bags_on_every_core.csv",
    )
    found = estimated(CORES[list(columns)], columns, sample_sheet=sheet).table("observations")
    assert sorted(found.x) == pytest.approx(sorted(CORES.x))


def test_a_total_of_values_per_hectare_is_an_amount():
    found = estimated(STRATA, IN_STRATA, strata=AREAS, value_unit="t/ha", length_unit="m")
    totals = found.table("estimates").query("quantity == 'total'").set_index("stratum")
    means = STRATA.groupby("stratum").soc.mean()
    assert totals.estimate.to_dict() == pytest.approx(
        {"": 4.8 * means.peat + 19.2 * means.mineral, **(means * pd.Series(AREAS) / 1e4)}
    )
    assert set(totals.unit) == {"t"}


def test_visits_to_different_places_give_welch_s_test():
    cores = pd.read_csv(CASES / "two_visits_campaign.csv")
    early = cores.point.str[1:].astype(int) <= 12
    cores = cores[early == (cores.campaign == "baseline")]
    change = whole(
        estimated(cores, XY | {"value": "soc", "visit": "campaign"}, **AT_RANDOM), "change"
    )
    before, after = (own for _, own in cores.groupby("campaign").soc)
    limits = stats.ttest_ind(after, before, equal_var=False).confidence_interval()
    assert (change.lower, change.upper) == pytest.approx(tuple(limits))


TREES = pd.DataFrame(
    {"plot": [1, 1, 2, 3, 3, 4], "species": ["oak", "ash", "ash", "oak", "oak", "ash"], "kg": 50}
).assign(stand=lambda trees: np.where(trees["plot"] < 4, "old", "young"))


@pytest.mark.parametrize(
    ("where", "mean"), [({"species": "oak"}, 150 / 4), ({"stand": "old"}, 250 / 3)]
)
@pytest.mark.parametrize(
    ("header", "area"), [("area", 400), ("size_ha", 0.04), ("acres", 0.098842), ("a_ft2", 4305.56)]
)
def test_plots_without_the_chosen_trees_count_as_zeros(where, mean, header, area):
    columns, keys = {"place": "plot", "weight": "kg", "area": header}, {"value_unit": "kg"}
    found = estimated(TREES.assign(**{header: area}), columns, where=where, **keys | AT_RANDOM)
    assert (whole(found).estimate, whole(found).unit) == (pytest.approx(25 * mean, 1e-5), "kg/ha")


def test_strata_in_hectares_give_the_mean_and_no_false_total():
    keys = {"strata": {"peat": 4.8, "mineral": 19.2}, "value_unit": "Mg C ha-1", "length_unit": "m"}
    answer = estimated(STRATA, IN_STRATA, **keys).answer
    assert (answer.mean, answer.total) == (pytest.approx(72.806), None)
    bounded = estimated(STRATA, IN_STRATA, boundary=CASES / "field.csv", **keys).answer
    assert bounded.total == pytest.approx(24 * 72.806)


@pytest.mark.parametrize("ids", [{}, {"place": "point"}])
def test_revisits_are_paired_though_their_places_and_days_differ_a_little(ids):
    cores = pd.read_csv(CASES / "two_visits_campaign.csv")
    year = np.where(cores.campaign == "baseline", "2019", "2024")
    cores["day"] = year + pd.Series(np.where(cores.x < 500_300, "-10-07", "-10-08"))
    cores[["x", "y"]] += noise(60, 2)
    keys = AT_RANDOM | {"value_unit": "t/ha", "length_unit": "m"}
    found = estimated(cores, XY | ids | {"value": "soc", "visit": "day"}, **keys)
    assert whole(found, "change").standard_error == pytest.approx(BY_R.standard_error["change"])
    assert whole(found, "total_change").estimate == pytest.approx(24 * BY_R.estimate["change"])


def test_bags_are_not_joined_to_a_sheet_of_single_cores():
    with pytest.raises(InputError, match="bulks no cores"):
        sheet = CASES / "cores_sheet_back.csv"
        estimated("bags_lab_sheet", {"value": "soc"}, sample_sheet=sheet).table("field")


def test_collapsed_strata_pair_the_neighbours():
    places, values = np.c_[[0, 30, 1, 31, 60, 61], np.zeros(6)], np.array([1.0, 10, 3, 14, 7, 8])
    assert collapsed_strata(values, places)[1:3] == pytest.approx(((4 + 16 + 1) / 36, 3))


def test_limits_from_one_sample_to_a_stratum_hold_the_mean_of_a_slope():
    corners, draws = np.indices((6, 6)).reshape(2, -1).T, np.random.default_rng(1)
    places = [corners + draws.random((36, 2)) for _ in range(400)]
    found = [collapsed_strata(own.sum(axis=1) + draws.normal(size=36), own) for own in places]
    assert 0.94 <= np.mean([holds(each, 6) for each in found]) < 1
    assert np.mean([each.variance for each in found]) < 0.3 * (6 + 1) / 36


@pytest.mark.parametrize("count", [299, 301, 350])
def test_the_kriged_mean_of_crowded_samples_holds_the_truth_at_any_number(count):
    cores = pd.read_csv(CASES / "infill_350.csv")[:count]
    answer = estimated(cores, XY | {"value": "soc"}, boundary=CASES / "field.csv").answer
    assert answer.lower < 51.2 < answer.upper < cores.soc.mean()
    assert answer.estimator == "block kriging"


def test_walker_lake_has_one_mean_whether_estimated_or_topped_up(public_data):
    file, columns = public_data / "surveys/walker_samples.csv", {"x": "X", "y": "Y", "value": "V"}
    area = {"boundary": [[0.5, 0.5], [260.5, 0.5], [260.5, 300.5], [0.5, 300.5]]}
    answer = estimated(file, columns, **area).answer
    assert answer.lower < 277.98 < answer.upper < 310
    more = analysed(file, layout="points", columns=columns, survey={"top_up": True}, **area)
    assert f"a mean of {answer.mean:.0f}" in str(more.answer)


def test_a_part_with_no_samples_is_named():
    found = analysed(None, sample_sheet=CASES / "cores_west_not_reached.csv")
    assert found.answer.status == "doubtful" and "in the west" in str(found.answer)
    assert len(found.table("unreached")) == 21
    assert analysed(None, sample_sheet=CASES / "cores_sheet_back.csv").answer.status == "ok"


def test_a_value_typed_ten_times_too_large_gives_both_answers():
    values = 50 + 5 * noise(30)
    cores = pd.DataFrame(np.abs(noise(30, 2, seed=2)), columns=["x", "y"]).assign(soc=values)
    cores.loc[3, "soc"] *= 10
    found = estimated(cores, XY | {"value": "soc"}, estimate={"scheme": "random"})
    assert found.answer.status == "doubtful"
    assert found.table("estimates_without").estimate[0] == pytest.approx(
        np.delete(values, 3).mean()
    )


@pytest.mark.parametrize(
    ("cores", "keys", "words"),
    [
        (STRATA[19:], {"strata": AREAS}, "the stratum 'peat' has one sample"),
        (STRATA, {"strata": {"peat": 1, "minerals": 4}}, "'mineral' has samples, but no area"),
        (STRATA, {"strata": AREAS | {"rock": 9}}, "the stratum 'rock' has no sample"),
        (STRATA, {}, "no area in `strata`"),
        (STRATA, {"strata": AREAS, "estimate": {"scheme": "unknown"}}, "no use for `strata`"),
        (STRATA, {"strata": AREAS, "transform": "log"}, "as they were measured"),
    ],
)
def test_a_design_that_gives_no_estimate_is_refused(cores, keys, words):
    with pytest.raises(InputError, match=words):
        estimated(cores, IN_STRATA, **keys).table("estimates")


def test_a_map_is_not_made_from_bags():
    with pytest.raises(InputError, match="bulked samples"):
        analysed(None, sample_sheet=CASES / "bags_on_every_core.csv", purpose="kriging").table(
            "field"
        )


def test_a_plan_in_strata_comes_back_through_init_with_nothing_edited(tmp_path):
    squares = {"low": [0, 100], "high": [100, 400]}
    features = [
        {
            "type": "Feature",
            "properties": {"soil": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [
                        [5 + x / 1e5, 52 + y / 1e5]
                        for x, y in [(a, 0), (b, 0), (b, 200), (a, 200), (a, 0)]
                    ]
                ],
            },
        }
        for name, (a, b) in squares.items()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (tmp_path / "soils.geojson").write_text(pd.Series(collection).to_json())
    plan = {"purpose": "mean", "cv": 30, "strata": "soils.geojson", "survey": {"margin": 12}}
    run_config(tmp_path, {"tables": "needed", "datasets": {"farm": plan}})
    sheet = pd.read_csv(tmp_path / "results/datasets/farm/sample_places.csv")
    taken = sheet.role == "sample"
    sheet["value"] = (20 + 60 * (sheet.stratum == "high") + noise(len(sheet))).where(taken)
    sheet.to_csv(tmp_path / "back.csv", sep=";", decimal=",", index=False)
    fairfield("init", "back.csv", "--output", "back.yaml", cwd=tmp_path)
    fairfield("run", "back.yaml", "--results", "back", cwd=tmp_path)
    answer = load_results(tmp_path / "back")["back"].answer
    means = sheet.groupby("stratum").value.mean()
    assert answer.mean == pytest.approx(0.25 * means.low + 0.75 * means.high, 1e-4)
    assert answer.estimator == "stratified random" and "meets the margin of ±12%" in str(answer)
    assert "stratified random" in (tmp_path / "back/datasets/back/report.html").read_text("utf-8")
