import numpy as np
import pandas as pd
import pytest
import shapely
from examples import REFERENCE, ROOT, noise

from fairfield import Rectangle, Structure, Variogram, krige, krige_areas, ordinary_kriging
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.limits import with_limits
from fairfield.geostatistics.kriging.neighbours import Neighbours, in_tiles
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.kriging.solver import kriging_weights
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT
from fairfield.shared.transforms import TRANSFORMS

LEEST = pd.read_csv(ROOT / "resources/leest_nitrate.csv")
GSTAT = pd.read_csv(REFERENCE / "gstat_kriging.csv").groupby(["model", "neighbours", "block"])
MODELS = {
    "exponential": Variogram("exponential", 35, 40, 12),
    "spherical": Variogram("spherical", 90, 40),
    "gaussian": Variogram("gaussian", 50, 40, 5),
    "linear": Variogram("linear", 1, 0.4, 12),
    "matern": Variogram("matern", 20, 40, 3, shape=1.5),
    "nested": Variogram(
        "spherical", 120, 25, 4, ratio=0.4, angle=30, nested=(Structure("exponential", 10, 15),)
    ),
}
SOIL = Variogram(
    "exponential",
    *(1.5, 2, 0.3),
    nugget_area=0.1,
    ratio=0.5,
    angle=30,
    nested=(Structure("spherical", 2, 0.4, along="y"),),
)


def kriger(model, places, values, neighbours):
    return Kriger(model, Samples.of(Supports.alike(places), values), neighbours)


@pytest.mark.parametrize("neighbours", [None, 9])
@pytest.mark.parametrize("model", MODELS)
def test_points_and_blocks_equal_gstats(model, neighbours):
    """gstat's 16 Gauss points are a rough rule. With 3,600 points it comes closer to ours."""
    for block, tolerance in (("point", 1e-9), ("gauss", 0.25), ("fine", 0.01)):
        theirs = GSTAT.get_group((model, neighbours or np.inf, block))
        size = None if block == "point" else Rectangle(20, 12)
        samples = LEEST.x, LEEST.y, LEEST.nitrate
        ours = krige(MODELS[model], *samples, theirs.x, theirs.y, size, neighbours)
        np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=0, atol=tolerance)
        variances = ours.standard_error**2
        np.testing.assert_allclose(variances, theirs.variance, rtol=0, atol=4 * tolerance)


@pytest.mark.parametrize("neighbours", [None, 7])
@pytest.mark.parametrize(
    ("support", "block"),
    [
        (POINT, None),
        (POINT, Rectangle(1, 0.6)),
        (Rectangle(0.3, 0.2), None),
        (Rectangle(0.3, 0.2), Rectangle(1, 0.6)),
        (Rectangle(1, 0.6), Rectangle(0.3, 0.2)),
    ],
)
def test_any_support_and_repeated_places_give_what_exact_integrals_do(support, block, neighbours):
    x, y, values = noise(3, 16)
    x[:2], y[:2] = x[2], y[2]
    targets = [(x[2], y[2]), (x[5], y[5]), (0.3, -0.2), (9, 4)]
    found = krige(
        SOIL, x, y, values, *zip(*targets, strict=True), block, neighbours, support=support
    )
    for target, row in zip(targets, found.itertuples(), strict=True):
        distances = np.hypot(x - target[0], y - target[1])
        near = distances <= np.unique(distances)[(neighbours or 0) - 1]
        exact = ordinary_kriging(SOIL, x[near], y[near], target, block=block, support=support)
        assert row.estimate == pytest.approx(exact.weights @ values[near], abs=5e-4)
        assert row.standard_error**2 == pytest.approx(exact.variance, abs=5e-4)


@pytest.mark.parametrize("neighbours", [None, 14])
@pytest.mark.parametrize("model", MODELS)
def test_external_drift_equals_gstats(model, neighbours):
    def terms(own):
        soil = np.where(np.round(own.x + own.y) % 2, "clay", "sand")
        return {"height": np.sin(own.x / 40) + (own.y - 5654000) / 500, "soil": soil}

    every = pd.read_csv(REFERENCE / "gstat_drift.csv").groupby(["model", "neighbours"])
    gstat = every.get_group((model, neighbours or np.inf))
    given = {"covariates": terms(LEEST), "to_covariates": terms(gstat), "neighbours": neighbours}
    found = krige(MODELS[model], LEEST.x, LEEST.y, LEEST.nitrate, gstat.x, gstat.y, **given)
    np.testing.assert_allclose(found ** [1, 2], gstat[["estimate", "variance"]], 0, 1e-9)


def test_polygon_means_are_closer_to_gstats_fine_ones_than_its_usual_ones_are():
    triangle = shapely.Polygon([(-60, 0), (-20, 55), (10, -10)])
    holed = shapely.box(0, -50, 50, 0) - shapely.box(10, -40, 35, -20)
    samples = shapely.points(LEEST[["x", "y"]] - LEEST[["x", "y"]].mean().round())
    found = [krige_areas(own, samples, LEEST.nitrate, [triangle, holed]) for own in MODELS.values()]
    gstat = pd.read_csv(REFERENCE / "gstat_polygons.csv").groupby("points")[
        ["estimate", "variance"]
    ]
    usual, fine = (own.to_numpy() for _, own in gstat)
    gaps = np.abs([np.vstack(found) ** [1, 2] - fine, usual - fine]).max(axis=1)
    assert (gaps[0] < gaps[1]).all()


def test_dense_weights_solve_the_textbook_system():
    places = noise(2, 6, 1)
    among, toward = (SOIL.gamma(*places - to) for to in (places.mT, noise(2, 1, 3) / 2))
    system = np.block([[among, np.ones((6, 1))], [np.ones(6), 0]])
    expected = np.linalg.solve(system, np.vstack([toward, np.ones(3)]))
    np.testing.assert_allclose(np.vstack(kriging_weights(among, toward)), expected, atol=1e-12)


@pytest.mark.parametrize("count", [1, 12, 300])
@pytest.mark.parametrize(
    "samples",
    [noise(300, 2) ** 3, np.argwhere(np.ones((20, 15))) - 7.0, noise(300, 2) * [0, 1]],
    ids=["clustered", "with ties", "on a line"],
)
def test_the_neighbours_are_those_of_a_full_sort(samples, count):
    targets = np.vstack([np.round(6 * noise(150, 2)) / 2, samples[:40], [[1e4, -3e3]]])
    targets = targets[in_tiles(targets)]
    squares = np.square(samples - targets[:, None]).sum(axis=2)
    expected = np.argsort(squares, axis=1, kind="stable")[:, :count]
    assert (np.sort(Neighbours(samples, count).of(targets)) == np.sort(expected)).all()


@pytest.mark.parametrize("neighbours", [None, 20])
def test_the_result_does_not_depend_on_the_threads(neighbours):
    one, three = (
        krige(SOIL, *noise(3, 90), *noise(2, 5000, seed=2), None, neighbours, threads=threads)
        for threads in (1, 3)
    )
    assert one.equals(three)


@pytest.mark.parametrize("neighbours", [None, 6])
def test_cross_validation_is_kriging_without_the_samples_place(neighbours):
    places, values = noise(15, 2), noise(15, seed=2)
    places[0] = places[1]
    found = kriger(SOIL, places, values, neighbours).cross_validate(np.arange(15))
    for sample, place in enumerate(places):
        rest = (places != place).any(axis=1)
        without = kriger(SOIL, places[rest], values[rest], neighbours)
        expected = np.ravel(without.predict(Supports.alike(place[None])))
        np.testing.assert_allclose(np.array(found)[:, sample], expected, atol=1e-10)


@pytest.mark.parametrize("block", [None, Rectangle(2, 2)])
def test_logarithms_come_back_with_the_mean_of_the_measurements(block):
    """E exp(λᵀ Y) is exp(λᵀ C λ / 2), and E exp(Y) is exp(C(0) / 2)."""
    model, places = Variogram("exponential", 1.5, 0.8, 0.3), noise(8, 2)
    places[0] = places[1]
    # With a value of 1 at one sample and 0 at the others, the estimate is that sample's weight.
    each = [
        kriger(model, places, values, 5).predict(
            Supports.alike(noise(4, 2, seed=3), block or POINT)
        )
        for values in np.eye(8)
    ]
    weights = np.transpose([own.estimates for own in each])
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    covariance = 0.8 * np.exp(-distances / 1.5) + 0.3 * np.eye(8)
    factor = with_limits(Kriged(np.zeros(4), *each[0][1:]), 0.9, TRANSFORMS["log"]).estimate
    expectation = factor * np.exp((weights @ covariance * weights).sum(axis=1) / 2)
    np.testing.assert_allclose(expectation, np.exp(1.1 / 2))


def test_a_sample_is_its_own_prediction_and_one_with_no_value_is_left_out():
    x, y, values = noise(3, 30)
    values[0] = np.nan
    found = krige(SOIL, x, y, values, x, y)
    assert (found.estimate[1:] == values[1:]).all() and not found.standard_error[1:].any()
    assert found.standard_error[0] > 0.5
    assert krige(SOIL, x, y, values, [], []).empty
    assert krige(SOIL, [0], [0], [7], [1], [1]).estimate[0] == 7


@pytest.mark.parametrize("neighbours", [None, 50])
def test_a_system_beyond_rounding_is_refused(neighbours):
    with pytest.raises(InputError, match="Add a small nugget"):
        krige(Variogram("gaussian"), *noise(3, 60) / 8, [1.5], [0], neighbours=neighbours)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"y": [0, np.nan]}, "x and y must be finite"),
        ({"to_y": [0, 1]}, "to_x and to_y"),
        ({"values": [1]}, "each of the 2 places"),
        ({"neighbours": 0}, "above 0"),
        ({"block": Rectangle(1, 0)}, "both sides"),
        (dict.fromkeys(("x", "y", "values"), np.arange(5001)), "Give `neighbours`"),
    ],
)
def test_bad_arguments_are_named(changes, told):
    given = {"x": [0, 1], "y": [0, 1], "values": [1, 2], "to_x": [2], "to_y": [2]}
    with pytest.raises(ValueError, match=told):
        krige(SOIL, **given | changes)
