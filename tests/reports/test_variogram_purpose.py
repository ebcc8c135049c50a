"""`purpose: variogram`: the model in words, the variance at each support, and b."""

import re

import numpy as np
import pandas as pd
import pytest
from examples import POINTS, ROOT, WHEAT, WHEAT_FILE, WHEAT_GRID, analysed, from_init, noise

from fairfield import Rectangle, Variogram, analyse, dispersion_variance, simulate_field
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError

CASES = ROOT / "tests/cases/maps"
SAMPLES = pd.read_csv(CASES / "isotropic.csv").rename(columns={"v": "value"})


def described(data, hypotheses=None, sides=(), **keys):
    if sides:
        keys["regularization"] = {"supports": [{"x": side, "y": side} for side in sides]}
    return analysed(data, hypotheses, purpose="variogram", **keys)


def page_of(analysis):
    return dataset_report("a", analysis._tables).html


def table_of_models(analysis):
    """The text of each cell, by line."""
    table = re.search(r"<th>Hypothesis</th><th>Structure.*?</table>", page_of(analysis), re.S)[0]
    return [re.findall(r"<td[^>]*>(.*?)</td>", line) for line in table.split("<tr")[1:]]


@pytest.fixture(scope="module")
def wheat():
    return described(WHEAT_FILE, length_unit="m", **WHEAT)


def test_it_gives_the_variance_beside_one_over_n_and_plans_nothing(wheat):
    unit, two, _ = wheat.answer.supports
    blocks = WHEAT_GRID[:, :24].reshape(10, 2, 12, 2).mean(axis=(1, 3))
    assert two.variance_observed == pytest.approx(blocks.var())
    assert two.variance_classical == pytest.approx(WHEAT_GRID.var() / 4)
    assert two.lower < blocks.var() < two.upper and unit.variance > two.variance
    assert "(1/n gives 0.0524)" in str(wheat.answer) and wheat.answer.status == "ok"
    assert not {"recommendation", "field_book", "survey_plan"} & set(wheat.tables)


def test_a_grid_is_described_by_a_single_model_and_not_by_the_ladder(wheat):
    fits = wheat.table("single_models").set_index("hypothesis")
    assert set(fits.fit) == {"reml"} and wheat.answer.hypothesis == fits.aic.idxmin()
    # The drill ran along the columns.
    assert wheat.answer.angle == pytest.approx(90, abs=5)


def test_pixels_give_the_variance_at_a_finer_support_and_say_that_it_is_the_models():
    pixels = pd.read_csv(CASES / "pixels.csv").set_axis(["x", "y", "value"], axis=1)
    found = described(pixels, ["exponential"], (1, 20, 500), unit={"x": 10, "y": 10}, **POINTS)
    _, fine, coarse, huge = found.answer.supports
    truth = Variogram("exponential", 12, 100, 9, nugget_area=1)
    expected = dispersion_variance(truth, Rectangle(1, 1), Rectangle(120, 120))
    assert fine.variance == pytest.approx(expected, rel=0.1)
    assert (fine.model_only, coarse.model_only, huge.variance) == (True, False, None)
    assert re.search(r"At 1 × 1 it is \d+ \(.*?from the model alone\)", str(found.answer))
    assert "500 × 500 does not fit" in str(found.answer)


def test_the_words_have_the_range_and_the_direction_of_a_simulated_field():
    truth = Variogram("exponential", 3, 3, 0.3, nugget_area=1, ratio=0.3, angle=30)
    field = simulate_field(truth, (90, 90), seed=3)
    at_points = {"unit": {"x": 0, "y": 0}, "spacing": {"x": 1, "y": 1}}
    answer = described(field, ["exponential", "anisotropic", "ladder"], **at_points).answer
    assert answer.angle == pytest.approx(30, abs=5)
    assert answer.effective_range == pytest.approx(9, rel=0.25)
    assert f"at {answer.angle:.0f}° from x" in str(answer)


def test_oblique_bands_are_named():
    bands = pd.read_csv(CASES / "zonal.csv").rename(columns={"v": "value"})
    answer = described(bands, ["bands"], **POINTS).answer
    assert re.search("in bands at 14[78]° from x", str(answer)) and answer.status == "ok"


def test_independent_units_are_said_to_be_so():
    answer = described(9 + noise(20, 20), ["exponential", "ladder"]).answer
    assert "no more alike than distant ones" in str(answer) and answer.status == "ok"


def test_a_trend_sends_the_range_to_its_bound_until_it_is_taken_out():
    sloping = SAMPLES.assign(value=SAMPLES.value + SAMPLES.x / 20)
    answer = described(sloping, ["exponential"], **POINTS).answer
    assert answer.status == "doubtful" and "`trend`" in str(answer)
    answer = described(sloping, ["exponential"], trend="linear", **POINTS).answer
    assert answer.status == "ok" and str(answer).startswith("A trend (linear) was taken out")


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (SAMPLES[:30], "30 values are too few"),
        (SAMPLES.assign(value=SAMPLES.value.mask(SAMPLES.index == 7, 99)), "1 outlier"),
    ],
)
def test_few_values_and_outliers_are_doubtful(samples, cause):
    found = described(samples, ["spherical"], **POINTS)
    assert found.answer.status == "doubtful" and cause in str(found.answer)
    assert cause in page_of(found)


def test_a_model_that_the_blocks_contradict_is_doubtful():
    plain = noise(30, 30)
    competing = 9 + plain - 0.4 * (np.roll(plain, 1, 1) + np.roll(plain, -1, 1))
    answer = described(competing, ["exponential"]).answer
    assert answer.status == "doubtful" and "compete" in str(answer)
    white = {"given": {"model": "nugget", "nugget": 0.21}}
    assert "but the data have" in str(described(WHEAT_GRID, white).answer)


def test_quadrats_below_the_unit_are_checked_by_counting_again():
    random = np.random.default_rng(1)
    stems = np.repeat(random.uniform(0, 200, (40, 2)), 50, axis=0) + random.normal(0, 9, (2000, 2))
    keys = {"layout": "events", "columns": {"x": "x", "y": "y"}, "unit": {"x": 10, "y": 10}}
    table, extent = pd.DataFrame(stems % 200, columns=["x", "y"]), {"x": 200, "y": 200}
    smooth = {"smooth": {"model": "spherical", "nugget": 0}}
    answer = described(table, smooth, [1], extent=extent, **keys).answer
    # Counts vary at least as Poisson's do.
    assert answer.supports[1].variance_observed > 2000 / 200**2
    assert answer.status == "doubtful" and "smaller `unit`" in str(answer)


@pytest.mark.parametrize(
    ("bearing", "area", "status"),
    [(0, {}, "ok"), (5, {}, "ok"), (45, {"extent": {"x": 110, "y": 110}}, "doubtful")],
)
def test_a_transect_says_nothing_of_other_directions(bearing, area, status):
    along, turn = np.arange(150.0), np.radians(bearing)
    values = simulate_field(Variogram("exponential", 5), (1, 150), seed=1)[0]
    line = pd.DataFrame({"x": along * np.cos(turn), "y": along * np.sin(turn), "value": values})
    answer = described(line, ["exponential"], **POINTS, **area).answer
    assert answer.status == status and "say nothing of other directions" in str(answer)


def test_the_answer_names_the_scale_of_its_figures():
    answer = described(SAMPLES, ["spherical"], transform="log", **POINTS).answer
    assert "All figures are of ln value." in str(answer)


def test_init_keeps_the_purpose_of_a_raster(tmp_path):
    raster = ROOT / "tests/cases/raster_web_mercator.tif"
    assert from_init(tmp_path, raster, "--purpose", "variogram").purpose == "variogram"


def test_a_known_variogram_needs_no_data():
    soil = {"model": "spherical", "nugget": 0, "partial_sill": 23.4, "length": 25}
    keys = {"extent": {"x": 300, "y": 500}, "regularization": {"supports": [{"x": 30, "y": 50}]}}
    found = described(None, {"soil": soil}, **keys)
    # Zhang et al. (1990), Table 9.
    assert found.answer.supports[1].variance == pytest.approx(4.0744, abs=1e-4)
    assert "The variogram of <code>soil</code> is spherical, with a range of 25." in page_of(found)


@pytest.mark.parametrize(
    "keys", [{"design": {"treatments": 4}}, {"survey": {"margin": 5}}, {"pilot": {"samples": 30}}]
)
def test_a_key_of_a_plan_is_refused(keys):
    with pytest.raises(InputError, match="plans nothing"):
        analyse(WHEAT_FILE, purpose="variogram", **WHEAT, **keys)


@pytest.mark.parametrize("file", ["mercer_hall_wheat", "leest_nitrate", "barley_yield_map"])
def test_init_writes_this_purpose_and_no_plan(tmp_path, file):
    dataset = from_init(tmp_path, ROOT / f"resources/{file}.csv", "--purpose", "variogram")
    assert dataset.purpose == "variogram"
    assert not re.search("^(design|survey):", (tmp_path / "c.yaml").read_text(), re.M)


def test_the_table_of_models_has_each_fitted_parameter_and_no_preset_one():
    hypotheses = {
        "shaped": {"model": "power", "nugget": 0.2},
        "two": {"structures": [{"model": "spherical", "length": 50}, {"model": "spherical"}]},
        "ladder": {"model": "ladder"},
    }
    found = described(SAMPLES, hypotheses, **POINTS)
    lines = table_of_models(found)
    first = {line[0]: place for place, line in enumerate(lines)}
    assert lines[first["shaped"]][2] == "0.2*"
    assert lines[first["shaped"]][1] == f"power, exponent {found.variogram('shaped').shape:.3g}"
    second = found.variogram("two").structures[1]
    assert [line[4] for line in lines[first["two"] :][:2]] == ["50*", f"{second.length:.3g}"]
    assert lines[first["ladder"]][4:8] == [""] * 4
