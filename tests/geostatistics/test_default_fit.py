"""The default fit of scattered points, on the kinds of field that least squares fails on."""

import numpy as np
import pandas as pd
import pytest
from examples import POINTS, ROOT, analysed, fits

from fairfield import (
    Rectangle,
    Variogram,
    dispersion_variance,
    fit_variogram,
    krige,
    simulate_samples,
)
from fairfield.geostatistics.variography.clustering import is_preferential

CASES = ROOT / "tests/cases/maps"
TILTED = {"model": "spherical", "anisotropic": True}


def case(name):
    return pd.read_csv(CASES / f"{name}.csv").to_numpy().T


@pytest.fixture(scope="module")
def meuse(public_data):
    table = pd.read_csv(public_data / "surveys/meuse_zinc.csv")
    return table[["x", "y"]].assign(value=np.log(table.zinc))


@pytest.mark.parametrize(
    ("name", "of_the_true_model", "allowed"), [("smooth_surface", 0.014, 1.5), ("zonal", 2.43, 1.1)]
)
def test_the_map_is_nearly_as_good_as_with_the_true_model(name, of_the_true_model, allowed):
    samples, (x, y, truth) = case(name), case(f"{name}_truth")
    fit = fit_variogram(*samples)
    errors = krige(fit.model, *samples, x, y).estimate - truth
    assert np.sqrt(np.mean(errors**2)) < allowed * of_the_true_model
    assert "not_converged" not in fit.status


def test_a_smooth_surface_with_no_noise_can_still_be_kriged():
    x, y = np.random.default_rng(1).uniform(0, 100, (2, 300))
    values = np.sin(x / 30) + np.cos(y / 25)
    samples = x[:120], y[:120], values[:120]
    found = krige(fit_variogram(*samples).model, *samples, x[120:], y[120:])
    assert np.abs(found.estimate - values[120:]).mean() < 1e-3


def test_a_smooth_surface_is_found_where_least_squares_gives_it_a_large_nugget():
    x, y = np.random.default_rng(2).uniform(0, 300, (2, 150))
    values = simulate_samples(Variogram("gaussian", 60, nugget=1e-6), x, y, seed=7)[0]
    assert fit_variogram(x, y, values, "gaussian", method="wls").model.nugget > 0.1 * values.var()
    assert fit_variogram(x, y, values, "gaussian").model.nugget < 1e-3


def test_an_isotropic_field_gets_no_direction_and_a_direction_that_is_asked_for_is_flagged():
    samples = case("isotropic")
    fit = fit_variogram(*samples)
    assert fit.model.isotropic and len(fit.model.structures) == 1
    assert "no_clear_direction" in fit_variogram(*samples, "anisotropic").status


def test_at_most_a_tenth_of_isotropic_fields_get_a_direction():
    random, soil = np.random.default_rng(5), Variogram("exponential", 30, 1, 0.2)
    directed = 0
    for seed in range(10):
        x, y = random.uniform(0, 300, (2, 80))
        values = simulate_samples(soil, x, y, seed=seed)[0]
        directed += not fit_variogram(x, y, np.exp(values) if seed % 2 else values).model.isotropic
    assert directed <= 1


def test_least_squares_stays_where_it_is_sound_and_where_it_is_asked_for():
    samples = case("isotropic")
    assert fit_variogram(*samples, "spherical").model == (
        fit_variogram(*samples, "spherical", method="wls").model
    )
    assert fit_variogram(*samples, "anisotropic", method="wls").method == "wls"
    table = pd.DataFrame(samples.T, columns=["x", "y", "value"])
    robust = analysed(table, ["anisotropic"], variogram={"estimator": "cressie_hawkins"}, **POINTS)
    assert set(fits(robust).fit) == {"wls"}


def test_a_direction_by_the_meuse_is_fitted_as_by_reml(meuse):
    row = fits(analysed(meuse, {"tilted": TILTED}, **POINTS)).loc["tilted"]
    assert 2500 < row.length < 3500
    assert row.cv_rmse < 0.38


@pytest.mark.parametrize("purpose", ["variogram", "kriging", "map"])
def test_a_least_squares_fit_at_a_bound_is_doubtful(meuse, purpose):
    found = analysed(meuse, {"tilted": TILTED | {"fit": "wls"}}, purpose=purpose, **POINTS)
    assert str(found.answer).startswith("Do not rely on this yet.")
    assert "bound" in str(found.answer)


def test_samples_that_crowd_where_values_are_high_are_weighed_and_named(public_data):
    samples = pd.read_csv(public_data / "surveys/walker_samples.csv")
    fit = fit_variogram(samples.X, samples.Y, samples.V, "exponential")
    variance = dispersion_variance(fit.model, Rectangle(10, 10), Rectangle(260, 300))
    assert variance == pytest.approx(46_694, rel=0.1)
    assert (fit.method, fit.status) == ("reml", "preferential_samples")


def test_even_samples_of_a_trend_are_not_preferential():
    x, y = np.indices((12, 12)).reshape(2, -1) * 1.0
    assert not is_preferential(x, y, np.hypot(x - 5.5, y - 5.5))
