import numpy as np
import pandas as pd
import pytest
import shapely
from examples import ROOT, from_init
from mapping import MODEL, NORMAL, POINTS, SCORES, X, Y, held, mapped, write_zones
from scipy import stats

from fairfield import simulate_conditional
from fairfield.geostatistics.conditional.censoring import Censored, stand_ins
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.errors import InputError
from fairfield.shared.transforms import NORMAL_SCORE, TRANSFORMS

CASES = ROOT / "tests/cases"
RAIN = {"layout": "points", "columns": {"x": "x", "y": "y", "value": "rain"}}
RAIN |= {"kriging": {"at": CASES / "maps/rain_zeros_truth.csv"}}


def test_scores_are_normal_quantiles_and_go_back_to_their_values():
    values = stats.lognorm(0.8).ppf((np.arange(2000) + 0.5) / 2000)
    scale = NORMAL_SCORE.fitted_to(values)
    np.testing.assert_allclose(scale.forward(values)[5:-5], np.log(values[5:-5]) / 0.8, atol=0.002)
    np.testing.assert_allclose(scale.back(scale.forward(values)), values)
    means, variances = np.array([-1.0, 0.0, 1.0]), np.array([0.1, 1.0, 0.3])
    lognormal = np.exp(0.8 * means + 0.32 * variances)
    np.testing.assert_allclose(scale.mean_back(means, variances), lognormal, rtol=0.003)


@pytest.mark.parametrize("name", list(TRANSFORMS))
@pytest.mark.parametrize("zeros", [0, 40])
def test_a_cut_is_the_mean_at_which_a_block_reaches_the_threshold(name, zeros):
    scale = TRANSFORMS[name].fitted_to(np.append(np.zeros(zeros), np.exp(NORMAL)))
    within = np.array([0.0, 0.2, 0.7])
    np.testing.assert_allclose(scale.block_back(scale.cut(1.5, within), within), 1.5, rtol=0.002)


def test_stand_ins_give_the_mean_and_the_variance_of_fields_that_keep_the_bounds():
    x, y, known = np.array([0.0, 4, 8, 12, 30]), np.zeros(5), [1.0, 0.5]
    # Of fields through the two known values, keep those that are below 0 at the three between.
    fields = simulate_conditional(MODEL, x[[0, 4]], y[:2], known, [4, 8, 12, 10], y[:4], 20_000)
    kept = fields[(fields[:, :3] < 0).all(axis=1), 3]
    samples = Samples.of(Supports.alike(np.column_stack([x, y])), np.array([1, -1, -1, -1, 0.5]))
    censored = Censored(np.arange(1, 4), np.full(3, -np.inf), np.zeros(3))
    found = stand_ins(samples, censored, lambda own: Kriger(MODEL, own))
    [mean], [variance], _ = Kriger(MODEL, found.samples).predict(
        Supports.alike(np.array([[10.0, 0]]))
    )
    assert found.converged
    assert (mean, variance) == pytest.approx((kept.mean(), kept.var()), abs=0.05)


def test_rain_is_told_to_be_negative_and_the_key_is_named():
    told = str(mapped(CASES / "maps/rain_zeros.csv", {"model": "exponential"}, **RAIN).answer)
    assert "No sample is negative, but" in told
    assert "`transform: normal_score`" in told


@pytest.mark.parametrize("transform", ["normal_score", "sqrt"])
def test_rain_has_no_negative_limit_and_its_limits_hold_where_it_is_wet(transform):
    analysis = mapped(
        CASES / "maps/rain_zeros.csv", {"model": "exponential"}, transform=transform, **RAIN
    )
    found, truth = analysis.table("predictions"), pd.read_csv(RAIN["kriging"]["at"]).truth
    assert (found.lower >= 0).all()
    assert found.estimate.between(found.lower, found.upper).all()
    assert held(found[truth > 0], truth[truth > 0]) >= 0.82
    assert found.estimate.mean() == pytest.approx(truth.mean(), rel=0.15)
    assert analysis.answer.status == "ok"


@pytest.mark.parametrize(
    ("transform", "measure"),
    [
        ("normal_score", np.exp),
        ("normal_score", lambda z: z.clip(0)),
        ("sqrt", lambda z: (z + 4) ** 2),
    ],
)
def test_all_blocks_and_a_zone_have_the_mean_of_their_points(transform, measure, tmp_path):
    samples = pd.DataFrame({"x": X, "y": Y, "z": measure(NORMAL)})
    zones = write_zones(tmp_path / "zones.json", [shapely.box(20, 20, 60, 60)], ["square"])
    keys = POINTS | {"transform": transform, "boundary": [[0, 0], [100, 0], [100, 100], [0, 100]]}
    points = mapped(samples, SCORES, kriging={"resolution": 2}, **keys).table("predictions")
    tiles = {"resolution": 20, "block": {"x": 20, "y": 20}, "zones": zones}
    both = mapped(samples, SCORES, kriging=tiles, **keys)
    within = points.estimate[points.x.between(20, 60) & points.y.between(20, 60)]
    assert both.table("zone_means").estimate[0] == pytest.approx(within.mean(), rel=0.02)
    assert both.answer.mean == pytest.approx(points.estimate.mean(), rel=0.02)


def test_each_value_is_below_its_own_limit_and_a_zero_stays_one(tmp_path):
    values = np.exp(NORMAL)
    limits = np.where(np.arange(120) % 2, 0.5, 1.0)
    texts = np.where(values < limits, [f"<{own}" for own in limits], values.round(4).astype(str))
    pd.DataFrame({"x": X, "y": Y, "z": texts}).to_csv(file := tmp_path / "lab.csv", index=False)
    analysis = mapped(file, SCORES, transform="normal_score", kriging={"at": file}, **POINTS)
    read = analysis.table("observations")
    assert read.detection_limit.value_counts().to_dict() == {
        own: ((values < own) & (limits == own)).sum() for own in (0.5, 1.0)
    }
    # A value below 1 may be higher than one that was measured as 0.6, but no higher than 1.
    drawn, detected = read["value"][read.detection_limit == 1], read[read.detection_limit.isna()]
    assert detected["value"].min() < drawn.max() < detected["value"][detected.measured > 1].min()
    substituted = np.where(values < limits, limits / 2, values.round(4))
    np.testing.assert_allclose(analysis.table("predictions").estimate, substituted)


def test_a_few_values_above_zero_are_doubted():
    samples = pd.DataFrame({"x": X, "y": Y, "z": (NORMAL - np.sort(NORMAL)[-6]).clip(0)})
    keys = POINTS | {"transform": "normal_score", "kriging": {"resolution": 20}}
    assert "Only 5 of the samples lie above the lowest" in str(
        mapped(samples, SCORES, **keys).answer
    )


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"purpose": "map"}, "a normal score is only for `purpose: kriging`"),
        (
            {"unit": {"x": 4, "y": 4}, "kriging": {"block": {"x": 1, "y": 1}}},
            "of the `unit` or more, or another `transform`",
        ),
    ],
)
def test_normal_scores_are_refused_where_they_mean_nothing(keys, told):
    samples = pd.DataFrame({"x": X, "y": Y, "z": np.exp(NORMAL)})
    with pytest.raises(InputError, match=told):
        str(mapped(samples, SCORES, transform="normal_score", **POINTS, **keys).answer)


@pytest.mark.parametrize(
    ("file", "transform"),
    [
        ("maps/rain_zeros.csv", "normal_score"),
        ("points_below_limit.csv", "normal_score"),
        ("maps/cores.csv", "none"),
    ],
)
def test_init_proposes_normal_scores_where_they_are_needed(file, transform, tmp_path):
    assert from_init(tmp_path, CASES / file, "--purpose", "kriging").transform == transform
