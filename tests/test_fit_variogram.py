"""`fit_variogram` and `cross_validate` give what the pipeline gives."""

import numpy as np
import pandas as pd
import pytest
from examples import POINTS, ROOT, WHEAT, WHEAT_FILE, analysed, fits
from matplotlib.figure import Figure

from fairfield import Rectangle, Variogram, cross_validate, fit_variogram, krige
from fairfield.geostatistics.fitting.likelihood import Likelihood

SAMPLES = pd.read_csv(ROOT / "tests/cases/maps/isotropic.csv").rename(columns={"v": "value"})
ARRAYS = SAMPLES.to_numpy().T
PLOTS = pd.read_csv(WHEAT_FILE)
WHEAT_ARRAYS, PLOT = (2.51 * PLOTS.col, 3.3 * PLOTS.row, PLOTS.grain), Rectangle(2.51, 3.3)


def assert_same(fit, analysis):
    lags = np.array([[3.0, 0, 20], [0, 4, 30]])
    np.testing.assert_allclose(fit.model.gamma(*lags), analysis.variogram().gamma(*lags), rtol=1e-4)
    row = fits(analysis).loc["combined"]
    assert (fit.status, fit.method, fit.aic) == (row.status, row.fit, pytest.approx(row.aic))
    bins = analysis.table("empirical_variogram").query("direction == 'all'")
    pd.testing.assert_frame_equal(fit.empirical, bins.drop(columns="direction"))


@pytest.mark.parametrize(
    ("model", "trend"),
    [
        (None, "none"),
        ({"model": "spherical"}, "linear"),
        ({"model": "power", "nugget": 0.1}, "none"),
    ],
)
def test_points_are_fitted_as_in_the_pipeline(model, trend):
    analysis = analysed(SAMPLES, model and {"own": model}, trend=trend, **POINTS)
    assert_same(fit_variogram(*ARRAYS, model, trend=trend), analysis)


@pytest.mark.parametrize("model", ["exponential", "ladder"])
def test_plots_that_lie_edge_to_edge_are_fitted_as_a_grid(model):
    fit = fit_variogram(*WHEAT_ARRAYS, model, PLOT)
    assert_same(fit, analysed(WHEAT_FILE, [model], **WHEAT))
    assert fit.model.nugget_area == pytest.approx(PLOT.area)


def test_the_likelihood_waits_until_the_aic_is_asked_for(monkeypatch):
    calls, real = [], Likelihood.innovations
    monkeypatch.setattr(Likelihood, "innovations", lambda *given: calls.append(1) or real(*given))
    fit = fit_variogram(*ARRAYS, "spherical")
    assert not calls
    assert fit.aic > 0 and calls


def test_a_missing_value_is_left_out_and_the_order_does_not_matter():
    x, y, values = np.c_[ARRAYS[:, ::-1], [5.0, 5.0, np.nan]]
    assert fit_variogram(x, y, values, "gaussian").model == fit_variogram(*ARRAYS, "gaussian").model


def test_a_fit_is_drawn_on_the_axes_that_are_given_and_prints_its_shape():
    fit, axes = fit_variogram(*ARRAYS, {"model": "matern", "length": 40}), Figure().subplots()
    assert fit.plot(axes) is axes
    points, curve = axes.lines
    np.testing.assert_array_equal(points.get_ydata(), fit.empirical.gamma)
    lags, gamma = curve.get_xydata()[1:].T
    np.testing.assert_allclose(gamma, fit.model.gamma(lags), atol=1e-3)
    assert f"smoothness {fit.model.shape:.3g}" in str(fit)


@pytest.mark.parametrize(
    ("given", "keys", "cause"),
    [
        (ARRAYS[:, :5], {}, "too few points"),
        ((*ARRAYS[:2], np.ones(150)), {}, "constant"),
        ((np.ones(150), np.ones(150), ARRAYS[2]), {}, "too few points"),
        ((*ARRAYS[:2], ARRAYS[2, :9]), {}, "one shape"),
        ((ARRAYS[0] * np.nan, *ARRAYS[1:]), {}, "finite"),
        (ARRAYS, {"model": "sperical"}, "Did you mean 'spherical'"),
        (ARRAYS, {"model": {"model": "linear", "nuget": 1}}, "Did you mean 'nugget'"),
        (ARRAYS, {"model": {"model": "spherical", "range": 9}}, "that is 'length'"),
        (ARRAYS, {"model": Variogram("linear")}, "a name, a mapping"),
        (ARRAYS, {"model": {"model": "nugget", "along": "x"}}, "no grid"),
        (ARRAYS, {"method": "lsq"}, "method"),
        (ARRAYS, {"support": (2, 2)}, "Rectangle"),
        (ARRAYS, {"trend": "rows_and_columns"}, "no rows"),
        (ARRAYS, {"edges": [9, 3]}, "edge"),
    ],
)
def test_bad_arguments_are_named(given, keys, cause):
    with pytest.raises(ValueError, match=cause):
        fit_variogram(*given, **keys)


@pytest.mark.parametrize("log", [False, True])
def test_cross_validation_is_the_table_of_the_pipeline(log):
    keys = POINTS | {"purpose": "kriging", "transform": "log" if log else "none"}
    analysis = analysed(SAMPLES, ["spherical"], **keys)
    found = cross_validate(analysis.variogram(), *ARRAYS, log=log)
    found = found.sort_values(["y", "x"], ignore_index=True)
    pd.testing.assert_frame_equal(found, analysis.table("cross_validation"))


def test_a_fit_in_place_of_its_model_is_named():
    with pytest.raises(ValueError, match=r"fit\.model"):
        cross_validate(fit_variogram(*ARRAYS, "linear"), *ARRAYS)


def test_cross_validation_is_kriging_without_each_sample_in_turn():
    model, (x, y, values) = Variogram("exponential", 60, 0.8, 0.2), ARRAYS[:, :20].copy()
    values[3] = np.nan
    found = cross_validate(model, x, y, values)
    assert 3 not in found.index and len(found) == 19
    for place, row in found.iterrows():
        others = np.arange(20) != place
        alone = krige(model, x[others], y[others], values[others], [x[place]], [y[place]])
        assert (row.estimate, row.standard_error) == pytest.approx(tuple(alone.iloc[0]))
