"""Plans in the user's strata, for a change, and from a guessed CV; and their reserve places."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

from fairfield import analyse
from fairfield.shared.errors import InputError
from fairfield.surveys.allocated_plans import paired_power, unpaired_power
from fairfield.surveys.allocation import StratifiedPopulation, allocate

EXTENT = {"x": 600, "y": 400}
AREAS = {"peat": 48_000, "mineral": 192_000}
BOXES = {"peat": shapely.box(0, 0, 120, 400), "mineral": shapely.box(120, 0, 600, 400)}
CORNER = np.array([500_000, 5_000_000])
SOIL = {"soil": {"model": "spherical", "nugget": 10, "partial_sill": 200, "length": 500}}
COLUMNS = {"x": "x", "y": "y", "value": "value", "stratum": "soil"}


def guessed(cv=30, **keys):
    return analyse(None, purpose="mean", cv=cv, lazy=True, **keys)


@pytest.fixture(scope="module")
def pilot():
    """Twenty samples in each stratum, with means of 150 and 50, and SDs of 40 and 10."""
    draws, scores = np.random.default_rng(1), np.linspace(-1, 1, 20)
    scores /= scores.std(ddof=1)
    x = np.r_[draws.uniform(0, 120, 20), draws.uniform(120, 600, 20)]
    values = np.r_[150 + 40 * scores, 50 + 10 * scores]
    places = {"x": x + CORNER[0], "y": draws.uniform(0, 400, 40) + CORNER[1]}
    return pd.DataFrame(places).assign(value=values, soil=np.repeat(list(AREAS), 20))


@pytest.fixture(scope="module")
def polygons(tmp_path_factory):
    pytest.importorskip("pyogrio")
    shapes = {name: shapely.transform(box, lambda xy: xy + CORNER) for name, box in BOXES.items()}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    file = tmp_path_factory.mktemp("strata") / "soils.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return str(file)


def piloted(pilot, **keys):
    keys = {"columns": COLUMNS, "strata": AREAS, "hypotheses": SOIL} | keys
    return analyse(pilot, layout="points", lazy=True, **keys)


def test_neyman_allocation_is_in_proportion_to_area_times_standard_deviation():
    areas, deviations = np.array([155.0, 62, 93]), np.array([5.0, 15, 10])
    optimal = StratifiedPopulation(areas, deviations, np.full(3, np.inf), optimal=True)
    # 68 × (775, 930, 930) / 2635, and 40 × (155, 62, 93) / 310.
    assert optimal.allocation(68).tolist() == [20, 24, 24]
    assert StratifiedPopulation(areas, deviations, areas).allocation(40).tolist() == [20, 8, 12]
    # At the optimum the standard error is Σ W S / √n.
    error, _ = optimal.error_and_df(optimal.allocation(68))
    assert error == pytest.approx(2635 / 310 / math.sqrt(68))


@pytest.mark.parametrize("weights", [[1, 1, 1], [0, 5, 1], [0, 0, 0], [1e-6, 1, 1e6]])
def test_an_allocation_adds_up_and_keeps_its_bounds(weights):
    for total in range(6, 41):
        counts = allocate(total, np.array(weights, float), np.array([30, 4, 6]))
        assert counts.sum() == total
        assert (counts >= 2).all() and (counts <= [30, 4, 6]).all()


def test_power_is_that_of_power_t_test_in_r():
    # power.t.test(n = 12, delta = 3, sd = 4, strict = TRUE), paired and of two samples.
    error = 4 / math.sqrt(12)
    assert paired_power(3, error, 11, 0.5, 0.05) == pytest.approx(0.658147, abs=1e-6)
    assert unpaired_power(3, error, 11, 0.05) == pytest.approx(0.4196402, abs=1e-6)


def test_a_plan_for_a_change_has_the_sample_sizes_of_power_t_test_in_r():
    # power.t.test(delta = 5, power = 0.9): 102.81 pairs with sd = 20 √0.6, 337.2 a group with sd = 20.
    change = {"change": {"absolute": 5}, "power": 0.9, "correlation": 0.7}
    answer = guessed(25, mean=80, survey=change).answer
    assert (answer.samples, answer.samples_at_new_places) == (103, 338)
    assert 0.9 <= answer.power < 0.905
    assert "With new places, each visit would need 338" in str(answer)


def test_spread_samples_for_a_change_allow_for_fewer_degrees_of_freedom():
    at_random, spread = (
        guessed(extent=EXTENT, survey={"change": 30, "scheme": scheme}).answer
        for scheme in ("random", "stratified")
    )
    assert spread.samples > at_random.samples


def test_a_margin_that_is_given_is_met_besides_the_change():
    assert guessed(survey={"change": 50}).answer.samples < 10
    assert guessed(survey={"change": 50, "margin": 10}).answer.samples == 38


def test_a_guessed_cv_gives_the_textbook_sample_size_and_no_places():
    plan = guessed()
    assert plan.answer.samples == next(
        n for n in range(2, 99) if stats.t.ppf(0.975, n - 1) * 30 / math.sqrt(n) <= 10
    )
    assert plan.table("sample_places").x.isna().tolist() == [True] * 38
    assert math.isnan(plan.table("survey_plan").area.item())


def test_a_pilot_gives_the_strata_their_variances_and_the_mean_its_weights(pilot):
    plan = piloted(pilot, survey={"allocation": "optimal", "margin": 5})
    table = plan.table("allocation")
    assert table.standard_deviation.tolist() == pytest.approx([40, 10])
    assert plan.table("survey_plan")["mean"].item() == pytest.approx(70)
    # W S is 8 in both, so the halves are equal and Satterthwaite's df is n − 2.
    needed = next(n for n in range(4, 999) if stats.t.ppf(0.975, n - 2) * 16 / math.sqrt(n) <= 3.5)
    assert table.samples.sum() == needed and np.ptp(table.samples) <= 1
    places = plan.table("sample_places")
    assert places.stratum.value_counts()[table.stratum].tolist() == table.samples.tolist()
    assert places.x.isna().all()


def test_polygons_sort_the_pilot_and_hold_their_samples_and_reserves(pilot, polygons):
    plan = piloted(pilot, strata=polygons, columns={key: key for key in ("x", "y", "value")})
    assert plan.table("allocation").standard_deviation.tolist() == pytest.approx([40, 10])
    for table in ("sample_places", "reserve_places"):
        places = plan.table(table)
        assert (places.stratum.value_counts()[list(AREAS)] >= 2).all()
        assert ((places.x < CORNER[0] + 120) == (places.stratum == "peat")).all()
    caption = plan.figure("sample_places").axes[0].texts
    assert {"1", "R1"} <= {text.get_text() for text in caption}


def test_without_a_pilot_a_stratum_has_the_mean_semivariance_within_it(polygons):
    plan = analyse(None, strata=polygons, mean=50, hypotheses=SOIL, lazy=True)
    table, draws = plan.table("allocation"), np.random.default_rng(2)
    for row, width in zip(table.itertuples(), (120, 480), strict=True):
        lags = np.hypot(*(np.subtract(*draws.random((2, 50_000, 2))) * [width, 400]).T) / 500
        expected = 10 + 200 * np.where(lags < 1, 1.5 * lags - 0.5 * lags**3, 1).mean()
        assert (row.standard_deviation**2, row.basis) == (
            pytest.approx(expected, 0.02),
            "variogram",
        )


def test_reserve_quadrats_are_none_of_the_samples():
    plan = guessed(60, extent={"x": 100, "y": 60}, unit={"x": 10, "y": 10})
    places, reserves = plan.table("sample_places"), plan.table("reserve_places")
    assert list(reserves.columns) == list(places.columns)
    assert reserves.sample_id.tolist() == [f"R{k + 1}" for k in range(math.ceil(len(places) / 10))]
    assert not pd.concat([places, reserves]).duplicated(["x", "y"]).any()


def test_a_stratum_that_the_config_lacks_is_named(pilot):
    with pytest.raises(InputError, match=r"stratum 'peat'.*peet"):
        _ = piloted(pilot, strata={"peet": 1, "mineral": 4}).answer


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"survey": {"allocation": "optimal"}}, "among `strata`"),
        ({"survey": {"correlation": 0.6}}, "Add `survey.change`"),
        ({"survey": {"change": {"absolute": 2}}}, "Add the `mean`"),
        ({"survey": {"change": 5, "top_up": True}}, "Remove `survey.top_up`"),
        ({"strata": AREAS, "survey": {"scheme": "grid"}}, "Remove `survey.scheme`"),
        ({"strata": AREAS, "survey": {"samples": [3]}}, "only from 4"),
        ({"strata": {"bog": 30, "dry": 900}, "unit": {"x": 5, "y": 5}}, "'bog' has an area of 30"),
    ],
)
def test_a_key_that_cannot_be_followed_is_refused(keys, told):
    with pytest.raises(InputError, match=told):
        _ = guessed(**keys).answer


def test_another_purpose_refuses_strata():
    with pytest.raises(InputError, match="`purpose: pilot` cannot follow"):
        analyse(None, purpose="pilot", strata=AREAS)
