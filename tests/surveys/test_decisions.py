import io

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from examples import ROOT, from_init
from mapping import MODEL, NORMAL, POINTS, SCORES, X, Y, mapped, write_zones
from scipy import stats

from fairfield import Rectangle, Variogram, analyse, krige, simulate_conditional, simulate_field
from fairfield.config.sections import KrigingSettings
from fairfield.geostatistics.conditional.variograms import Estimated, plausible_variograms
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.support.supports import Supports
from fairfield.reports.dataset import dataset_report
from fairfield.reports.handouts import handouts
from fairfield.reports.map_files import map_files
from fairfield.shared.errors import InputError
from fairfield.stages.kriging import map_model
from fairfield.surveys.zone_members import ZoneMembers

SAMPLES = pd.DataFrame({"x": X, "y": Y, "z": NORMAL + 10})
SQUARE = POINTS | {"boundary": [[0, 0], [100, 0], [100, 100], [0, 100]]}
FITTED = {"model": "exponential"}


def whole(analysis):
    return analysis.table("exceedance").iloc[0]


def sheet_of(analysis):
    return pd.read_csv(io.BytesIO(handouts("a", analysis._tables, {})["sample_places.csv"]))


def error_with(places, cells, block=None):
    x, y = np.append(X, places.x), np.append(Y, places.y)
    found = krige(MODEL, x, y, 0 * x, cells.x, cells.y, block)
    return np.sqrt(np.mean(found.standard_error**2))


@pytest.fixture(scope="module")
def decided(tmp_path_factory):
    shapes = [shapely.box(0, 0, 50, 100), shapely.box(50, 0, 100, 100), shapely.box(1, 1, 2, 2)]
    zones = write_zones(tmp_path_factory.mktemp("z") / "z.json", shapes, ["<west>", "east", "dot"])
    keys = {"resolution": 5, "block": {"x": 5, "y": 5}, "threshold": [10.5, 30], "zones": zones}
    return mapped(SAMPLES, SCORES, kriging=keys | {"add_samples": 8}, **SQUARE)


def test_with_a_given_model_the_chance_is_that_of_a_normal_kriging_error(decided):
    found = decided.table("predictions")
    expected = stats.norm.sf(10.5, found.estimate, found.standard_error)
    np.testing.assert_allclose(found.probability, expected, atol=1e-9)
    with rasterio.open(io.BytesIO(map_files(decided._tables)["predictions.tif"])) as file:
        assert file.descriptions[4:] == ("probability", "probability_2")
        np.testing.assert_allclose(file.read(5)[::-1].ravel(), expected, atol=1e-6)


def test_the_limits_of_a_share_are_those_of_many_realizations(decided):
    cells, shares = decided.table("predictions"), decided.table("exceedance")
    fields = simulate_conditional(
        MODEL, X, Y, SAMPLES.z, cells.x, cells.y, 3000, seed=5, block=Rectangle(5, 5)
    )
    assert list(shares.zone) == ["", "<west>", "east", "dot"] * 2
    for row, chosen in zip(
        shares.itertuples(), [cells.x > 0, cells.x < 50, cells.x > 50], strict=False
    ):
        each = (fields[:, chosen] > 10.5).mean(axis=1)
        expected = each.mean(), *np.quantile(each, [0.05, 0.95])
        assert (row.share, row.lower, row.upper) == pytest.approx(expected, abs=0.012)
    assert shares.places[3] == 0
    assert np.isnan(shares.share[3])


def test_a_subset_of_a_large_map_stands_for_it_and_for_its_small_zones():
    places = np.indices((300, 300)).reshape(2, -1).T + 0.5
    zones = np.array([shapely.box(0, 0, 10, 10), shapely.box(0, 0, 300, 150)])
    some = ZoneMembers.of(Supports.alike(places), zones).thinned(6000)
    assert len(some.targets) < 7000
    assert some.counts[1] == 100
    np.testing.assert_allclose(some.shares(places[some.targets].T)[1], [150, 5, 75], rtol=0.03)


def test_the_page_words_the_share_and_warns_of_a_threshold_beyond_the_samples(decided):
    answer, report = decided.answer, dataset_report("a", decided._tables)
    assert str(answer).startswith(f"{answer.share:.0%} of the area is above 10.5 (90% limits ")
    assert "judged by the means of 5 × 5" in str(answer)
    assert "The threshold 30 lies outside the range of the samples" in str(answer)
    assert {"probability", "exceedance", "sample_places"} <= {own.name for own in report.pictures}
    assert "Some zones hold none" in report.html
    assert "<west>" not in report.html


def test_larger_blocks_are_less_often_far_above_the_mean(decided):
    curves = decided.table("exceedance_curves")
    high = curves[curves.threshold == curves.threshold[curves.threshold > 11].min()]
    assert list(high.sort_values("share", ascending=False).width) == [0, 5, 20]


def test_a_skewed_field_has_its_true_share_with_no_transform():
    field = np.exp(1.3 * simulate_field(MODEL, (25, 25), (4.0, 4.0), seed=4)).ravel()
    y, x = 4.0 * np.indices((25, 25)).reshape(2, -1) + 2
    samples = pd.DataFrame({"x": x, "y": y, "z": field}).sample(120, random_state=1)
    keys = {"resolution": 4, "threshold": float(np.median(field))}
    analysis = mapped(samples, FITTED, kriging=keys, **SQUARE)
    found, share = analysis.table("predictions"), whole(analysis)
    assert share.lower < 0.5 < share.upper < (found.estimate > keys["threshold"]).mean()
    at_samples = found.merge(samples, on=["x", "y"])
    assert list(at_samples.probability) == list(at_samples.z > keys["threshold"])


def test_with_no_pattern_the_limits_are_those_of_a_binomial_share():
    """Far out in a tail, most of that doubt is in the variance and in the distribution's shape."""
    values = np.random.default_rng(1).exponential(size=120)
    keys = {"resolution": 2, "threshold": float(np.sort(values)[-12:-10].mean())}
    share = whole(mapped(SAMPLES.assign(z=values), {"model": "nugget"}, kriging=keys, **SQUARE))
    expected = stats.beta(11.5, 109.5).ppf([0.05, 0.95])
    assert (share.lower, share.upper) == pytest.approx(expected, abs=0.015)


def test_added_samples_beat_random_sets_and_gain_what_is_promised():
    analysis = mapped(SAMPLES, SCORES, kriging={"resolution": 5, "add_samples": 10}, **SQUARE)
    cells, places = analysis.table("predictions"), analysis.table("sample_places")
    randoms = np.random.default_rng(1).uniform(0, 100, (20, 10, 2))
    best = min(error_with(pd.DataFrame(own, columns=["x", "y"]), cells) for own in randoms)
    assert list(places.role) == ["sample"] * 10
    assert error_with(places, cells) < best
    assert analysis.table("survey_plan").standard_error[0] == pytest.approx(
        error_with(places, cells)
    )


def test_the_gain_is_exact_for_blocks_quadrats_and_a_drift():
    model, unit = Variogram("spherical", 40, 1, 0.5, nugget_area=4), Rectangle(2, 2)
    places, terms = np.column_stack([X, Y])[:30], np.sin(X[:30, None] / 20)
    targets, of_targets = (
        Supports.alike(np.array([[-20.0, 5], [50, 112]]), Rectangle(6, 6)),
        terms[:2],
    )
    kriger = Kriger(model, Samples.of(Supports.alike(places[:25], unit), NORMAL[:25], terms[:25]))
    errors = kriger.error_covariances(
        Supports.alike(places[25:], unit), terms[25:], targets, of_targets
    )
    with_all = Kriger(model, Samples.of(Supports.alike(places, unit), NORMAL[:30], terms))
    expected = with_all.predict(targets, of_targets).variances
    np.testing.assert_allclose(errors.variances_with(np.arange(5)), expected, rtol=1e-4)


def test_for_a_threshold_the_samples_go_where_the_decision_is_least_sure(decided):
    cells, places = decided.table("predictions"), decided.table("sample_places")
    nearest = np.hypot(*(cells[key].to_numpy() - places[[key]].to_numpy() for key in "xy")).argmin(
        1
    )
    unsure = np.minimum(cells.probability, 1 - cells.probability)
    assert unsure[nearest].mean() > 1.5 * unsure.mean()
    plan = decided.table("survey_plan").iloc[0]
    assert plan.misjudged < plan.misjudged_so_far == pytest.approx(unsure.mean())


def test_with_no_pattern_the_samples_are_still_spread_out():
    keys = {"resolution": 10, "add_samples": 6}
    analysis = mapped(SAMPLES, {"model": "nugget", "nugget": 1}, kriging=keys, **SQUARE)
    points = shapely.points(analysis.table("sample_places")[["x", "y"]])
    assert np.sort(shapely.distance(points[:, None], points), axis=1)[:, 1].min() > 10
    assert "would hardly improve the map" in str(analysis.answer)


@pytest.mark.parametrize("beside", [False, True])
def test_the_filled_sheet_comes_back_with_each_sample_once(decided, beside, tmp_path):
    sheet = sheet_of(decided)
    sheet.loc[sheet.role == "sample", "value"] = np.linspace(9, 11, 8)
    sheet.to_csv(file := tmp_path / "sheet.csv", index=False)
    columns, keys = {"x": "x", "y": "y", "value": "value"}, {"kriging": {"resolution": 20}}
    if beside:
        again = mapped(
            SAMPLES, SCORES, other_samples=[{"path": file, "columns": columns}], **SQUARE, **keys
        )
    else:
        again = mapped(file, SCORES, layout="points", columns=columns, **keys)
        assert again.answer.support == Rectangle(5, 5)
    assert again.table("observations").measured.sum() == pytest.approx(SAMPLES.z.sum() + 80)


def test_the_sheet_has_the_covariates_as_they_were_given(tmp_path):
    def with_covariates(table):
        return table.assign(height=table.y**2, soil=np.where(table.x < 40, "peat", "clay"))

    grid = pd.DataFrame(np.indices((8, 8)).reshape(2, -1).T * 12.0 + 8, columns=["x", "y"])
    with_covariates(grid).to_csv(at := tmp_path / "at.csv", index=False)
    keys = SQUARE | {"columns": POINTS["columns"] | {"covariates": ["height", "soil"]}}
    asked = {"at": at, "add_samples": 4}
    sheet = sheet_of(mapped(with_covariates(SAMPLES), SCORES, kriging=asked, **keys))
    assert len(sheet) == 124
    pd.testing.assert_frame_equal(sheet, with_covariates(sheet))


def test_a_top_up_of_a_map_counts_the_samples_so_far():
    def planned(target, top_up=True):
        sampling = {"standard_error": target, "statistic": "mean"}
        keys = {"purpose": "map", "sampling": sampling, "survey": {"top_up": top_up}}
        return mapped(SAMPLES, SCORES, **SQUARE, **keys)

    topped, cells = planned(0.65), pd.DataFrame(np.mgrid[1:100:2, 1:100:2].reshape(2, -1).T)
    places, cells = topped.table("sample_places"), cells.set_axis(["x", "y"], axis=1)
    assert 0 < len(places) < planned(0.65, top_up=False).answer.samples - 60
    assert error_with(places, cells) == pytest.approx(0.65, abs=0.003)
    assert (sheet_of(topped).role == "taken").sum() == 120
    assert "The 120 samples so far are enough" in str(planned(0.8).answer)


def test_a_top_up_with_no_samples_says_so():
    keys = {"extent": {"x": 100, "y": 100}, "layout": "points", "survey": {"top_up": True}}
    plan = analyse(hypotheses={"a": SCORES}, sampling={"standard_error": 0.8}, lazy=True, **keys)
    assert "`survey.top_up` changes nothing, since there is no file" in str(plan.answer)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"kriging": {"threshold": float("nan")}}, "threshold"),
        ({"kriging": {"add_samples": True}}, "add_samples"),
        ({"kriging": {"threshold": 3}, "purpose": "mean"}, "this is for a kriged map"),
    ],
)
def test_keys_that_cannot_be_followed_are_refused(keys, told):
    with pytest.raises(InputError, match=told):
        mapped(ROOT / "tests/cases/maps/cores.csv", **POINTS, **keys)


def censored_file(folder, low=-np.inf, high=np.inf):
    texts = SAMPLES.z.round(4).astype(str).mask(SAMPLES.z < low, f"<{low}")
    SAMPLES.assign(z=texts.mask(SAMPLES.z > high, f">{high}")).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


def test_values_beyond_limits_keep_their_share_and_come_back_on_the_sheet(tmp_path):
    asked = {"resolution": 10, "threshold": [11, 12], "add_samples": 3}
    keys = {"transform": "normal_score", "kriging": asked}
    first = mapped(censored_file(tmp_path, 9.3, 11), SCORES, **SQUARE, **keys)
    plain = mapped(SAMPLES, SCORES, **SQUARE, **keys).table("exceedance")
    np.testing.assert_allclose(first.table("exceedance").share, plain.share, atol=0.025)
    assert "known only to be above 11, so the share above 12 is a guess" in str(first.answer)

    sheet = sheet_of(first)
    sheet.loc[sheet.role == "sample", "value"] = ["10", "<9.3", "10.5"]
    sheet.to_csv(file := tmp_path / "sheet.csv", index=False)
    sheet[["sample_id", "value"]][:3].to_csv(laboratory := tmp_path / "lab.csv", index=False)
    counts = [(SAMPLES.z < 9.3).sum() + 1, (SAMPLES.z > 11).sum()]
    for path in (file, laboratory):
        again = mapped(path, SCORES, sample_sheet=file, layout="points", **keys)
        assert list(again.table("observations").filter(like="limit").count()) == counts
    guessed = from_init(tmp_path, file)
    assert (guessed.transform, guessed.kriging.threshold) == ("normal_score", [11, 12])


@pytest.mark.parametrize(
    ("limits", "threshold", "told"),
    [
        ((9.5, np.inf), 9, "not measured as far as the threshold"),
        ((-np.inf, 11), 11, "not measured as far as the threshold"),
        ((12, np.inf), 12, "and within any limits of measurement"),
    ],
)
def test_substitutes_for_censored_values_give_no_confident_share(limits, threshold, told, tmp_path):
    keys = {"below_limit": "half", "above_limit": "limit"}
    asked = {"resolution": 20, "threshold": threshold}
    answer = mapped(
        censored_file(tmp_path, *limits), SCORES, kriging=asked, **SQUARE, **keys
    ).answer
    assert answer.status == "doubtful"
    assert told in str(answer)


def test_a_variogram_in_the_measured_unit_is_not_taken_for_that_of_the_scores():
    keys = SQUARE | {"transform": "normal_score", "kriging": {"resolution": 20}}
    answer = mapped(SAMPLES, SCORES | {"partial_sill": 80, "nugget": 20}, **keys).answer
    assert "must be that of the normal scores, whose variance is 1." in str(answer)


def test_a_hypothesis_of_no_pattern_gives_every_block_the_same_chance():
    keys = {"resolution": 20, "block": {"x": 20, "y": 20}, "threshold": float(SAMPLES.z.mean())}
    chances = mapped(SAMPLES, {"model": "nugget"}, kriging=keys, **SQUARE).table("predictions")
    assert np.ptp(chances.probability) < 1e-6


def test_polygons_count_by_their_area_in_the_share_and_in_the_next_samples(tmp_path):
    shapes = [shapely.box(0, 0, 40, 40), *(shapely.box(x, 90, x + 2, 92) for x in (60, 75, 90))]
    at = write_zones(tmp_path / "at.json", shapes, "abcd")
    large = mapped(SAMPLES, SCORES, kriging={"at": at}, **SQUARE).table("predictions").estimate[0]
    keys = {"at": at, "threshold": float(large), "add_samples": 4}
    analysis = mapped(SAMPLES, SCORES, kriging=keys, **SQUARE)
    assert whole(analysis).share == pytest.approx(0.5, abs=0.01)
    assert analysis.table("sample_places")[["x", "y"]].max(axis=None) < 45


def test_a_direction_that_the_samples_do_not_need_is_seldom_drawn():
    tables = mapped(SAMPLES, {"model": "exponential", "anisotropic": True}, **SQUARE)._tables
    model, structures = map_model(tables, KrigingSettings()), tables["structures"]

    def drawn(chosen):
        estimated = Estimated.of(structures[structures.hypothesis == "combined"], chosen)
        evidence = model.likelihood(), (), model.field, 40, np.random.default_rng(1)
        return plausible_variograms(model.model, estimated, *evidence)

    assert not any(own.isotropic for own in drawn(chosen=False))
    among_several = drawn(chosen=True)
    assert np.mean([own.isotropic for own in among_several]) > 0.8
    at_ten = [own.gamma(10) for own in among_several]
    assert min(at_ten) < MODEL.gamma(10) < max(at_ten)
