import numpy as np
import pandas as pd
import pytest
from examples import (
    EXPONENTIAL,
    POINTS,
    WHEAT,
    WHEAT_FILE,
    WHEAT_GRID,
    analysed,
    field_of,
    fits,
    noise,
    recommended,
)
from scipy.stats import multivariate_normal

from fairfield import (
    Rectangle,
    Structure,
    Variogram,
    auxiliary_function,
    dispersion_variance,
    ordinary_kriging,
    regularized_variogram,
    simulate_field,
    simulate_samples,
)
from fairfield.config.hypotheses import Hypothesis
from fairfield.geostatistics.fitting import conditioning, likelihood
from fairfield.geostatistics.fitting.least_squares import Semivariances, fit_least_squares
from fairfield.geostatistics.fitting.parameters import FreeParameters
from fairfield.shared.seeds import generator

PARAMETERS = ["nugget", "partial_sill", "length"]


def likelihood_of(analysis, groups=conditioning.FULL):
    field, draws = field_of(analysis), generator(1, "likelihood sample")
    sample = conditioning.likelihood_sample(analysis.table("observations"), field, draws)
    return likelihood.Likelihood(sample, field, field.unit, groups)


def fitted(data, keys, **dataset):
    return fits(analysed(data, {"h": keys}, **dataset)).loc["h"]


@pytest.mark.parametrize(
    "name", ["exponential", "spherical", "gaussian", "michaelis_menten", "linear"]
)
@pytest.mark.parametrize(
    ("sides", "reach"), [((1, 1), 6), ((4, 4), 4), ((10, 1), 10), ((1, 10), 35)]
)
@pytest.mark.parametrize("nugget", [0, 0.3])
def test_exact_deduction_recovers_a_point_model_from_its_regularization(name, sides, reach, nugget):
    length = {"exponential": reach / 3, "spherical": reach, "linear": 1}.get(name, reach / 2)
    unit = Rectangle(*sides)
    truth = Variogram(name, length, 2, nugget, nugget_area=unit.area)
    design = analysed(noise(30, 30), unit=dict(zip("xy", sides, strict=True)))
    cells = design.table("variogram_map")
    cells = cells.assign(gamma=regularized_variogram(truth, unit, cells.lag_x, cells.lag_y))
    unknowns = FreeParameters(Hypothesis(model=name).as_hypothesis("wls"), field_of(design))
    found = unknowns.model(
        *fit_least_squares(unknowns, Semivariances.of_map(cells, unit), "wls")[:2]
    )
    assert (found.nugget, found.partial_sill, found.length) == pytest.approx(
        (nugget, 2, length), rel=1e-3, abs=1e-4
    )


@pytest.mark.parametrize(
    ("keys", "expected", "log_likelihood"),
    [
        ({"model": "spherical", "fit": "pairs_over_lag_squared"}, (0.06016, 0.59054, 937.9), None),
        ({"model": "gaussian", "fit": "ml"}, (0.11465, 0.87436, 572.3), -99.4320),
        ({"model": "gaussian", "fit": "reml"}, (0.11605, 1.03962, 610.8), None),
    ],
)
def test_meuse_fits_are_those_of_gstat_and_nlme(public_data, keys, expected, log_likelihood):
    meuse = pd.read_csv(public_data / "surveys/meuse_zinc.csv").rename(columns={"zinc": "value"})
    row = fitted(
        meuse,
        keys,
        transform="log",
        variogram={"edges": np.r_[0, 100.5:1501:100].tolist()},
        **POINTS,
    )
    assert tuple(row[PARAMETERS]) == pytest.approx(expected, rel=1e-3)
    assert log_likelihood is None or row.log_likelihood >= log_likelihood - 5e-5


def test_ml_of_wheat_as_points_is_that_of_nlme():
    row = fitted(
        WHEAT_GRID,
        {"model": "exponential", "fit": "ml"},
        unit={"x": 0, "y": 0},
        spacing=WHEAT["unit"],
    )
    assert tuple(row[PARAMETERS]) == pytest.approx((0.06742, 0.13998, 4.098), rel=1e-3)
    assert row.log_likelihood >= -260.8664 - 5e-5


def test_ols_is_the_plain_least_squares_line():
    found = analysed(
        WHEAT_GRID, {"h": {"model": "linear", "fit": "ols", "deduction": "approximate"}}
    )
    bins = found.table("empirical_variogram").query("direction == 'all'")
    slope, intercept = np.polyfit(bins.lag, bins.gamma, 1)
    assert tuple(fits(found).loc["h", PARAMETERS]) == pytest.approx((intercept, slope, 1))


def test_the_likelihood_has_the_support_in_it_and_cross_validation_is_kriging():
    unit, model = (
        Rectangle(3, 1),
        Variogram("spherical", 7, 2, 0.3, ratio=0.5, angle=60, nugget_area=3),
    )
    found = analysed(noise(6, 7), unit={"x": 3, "y": 1})
    at_unit = likelihood_of(found)
    x, y, z = found.table("observations")[["x", "y", "value"]].to_numpy().T
    gamma = regularized_variogram(model, unit, x[:, None] - x, y[:, None] - y)
    covariance = dispersion_variance(model, unit) - gamma
    weights = np.linalg.solve(covariance, np.ones(len(z)))
    full = multivariate_normal(np.full(len(z), weights @ z / weights.sum()), covariance).logpdf(z)
    steps = np.diff(np.eye(len(z)), axis=0)
    restricted = multivariate_normal(cov=-steps @ gamma @ steps.T).logpdf(steps @ z)
    assert [at_unit.score(model, r).log_likelihood for r in (False, True)] == pytest.approx(
        [full, restricted]
    )
    errors = []
    for k in range(len(z)):
        rest = np.arange(len(z)) != k
        errors.append(
            ordinary_kriging(model, x[rest], y[rest], (x[k], y[k]), support=unit).weights @ z[rest]
            - z[k]
        )
    assert at_unit.cross_validation(model)[0] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_vecchia_is_close_to_the_exact_likelihood():
    model, (x, y) = Variogram("exponential", 0.3, 1, 0.2), noise(2, 700)
    data = pd.DataFrame({"x": x, "y": y, "value": simulate_samples(model, x, y)[0]})
    exact = likelihood_of(analysed(data, **POINTS))
    rough = likelihood_of(analysed(data, **POINTS), conditioning.FULL._replace(exact_up_to=100))
    assert exact.exact and not rough.exact
    for restricted in (False, True):
        assert rough.score(model, restricted).log_likelihood == pytest.approx(
            exact.score(model, restricted).log_likelihood, abs=1.5
        )
    assert rough.cross_validation(model) == pytest.approx(exact.cross_validation(model), rel=0.01)


@pytest.mark.parametrize(
    ("truth", "keys"),
    [
        (
            Variogram("spherical", 14, 1, 0.2, ratio=0.5, angle=30, nugget_area=2),
            {"model": "spherical", "anisotropic": True},
        ),
        (
            Variogram(
                "spherical", 5, 1, 0.1, nugget_area=2, nested=(Structure("spherical", 20, 1),)
            ),
            {"structures": [{"model": "spherical"}] * 2},
        ),
    ],
    ids=["anisotropic", "nested"],
)
def test_simulated_fields_give_back_their_point_models(truth, keys):
    def parameters(model):
        parts = sorted(model.structures, key=lambda each: each.length)
        return [value for s in parts for value in (s.length, s.partial_sill, s.ratio, s.angle or 1)]

    found = []
    for seed in range(9):
        # Units of 2 × 1 are averaged from a field of points eight to a unit's height.
        points = simulate_field(
            Variogram.of(truth.structures, 0, 0), (1200, 1200), (0.25, 0.25), seed
        )
        grid = (
            points.reshape(300, 4, 150, 8).mean(axis=(1, 3))
            + noise(300, 150, seed=seed) * truth.nugget**0.5
        )
        data = analysed(grid, unit={"x": 2, "y": 1})
        unknowns = FreeParameters(Hypothesis(**keys).as_hypothesis("wls"), field_of(data))
        cells = Semivariances.of_map(
            data.table("variogram_map").query("in_fit"), field_of(data).unit
        )
        found.append(parameters(unknowns.model(*fit_least_squares(unknowns, cells, "wls")[:2])))
    np.testing.assert_allclose(np.median(found, axis=0), parameters(truth), rtol=0.1)


@pytest.mark.parametrize(("shorten", "length"), [("length", 25), ("practical_range", 30 - 5 / 3)])
def test_approximate_deduction_shortens_the_range_in_either_way(shorten, length):
    keys = {
        "model": "exponential",
        "nugget": 1,
        "partial_sill": 2,
        "length": 30,
        "deduction": "approximate",
    }
    row = fitted(
        None, keys | {"shorten": shorten}, unit={"x": 12.5, "y": 2}, extent={"x": 99, "y": 99}
    )
    share = auxiliary_function(
        Variogram("exponential", length), Rectangle(12.5, 2), complement=True
    )
    assert tuple(row[PARAMETERS]) == pytest.approx((1, 2 / share, length))


def test_a_range_within_the_unit_leaves_no_positive_length():
    keys = {
        "model": "spherical",
        "nugget": 1,
        "partial_sill": 2,
        "length": 4,
        "deduction": "approximate",
    }
    row = fitted(None, keys, unit={"x": 5, "y": 5}, extent={"x": 99, "y": 99})
    assert (row.status, row.nugget, row.partial_sill) == ("no_positive_length", 3, 0)


def test_a_model_given_at_the_unit_is_matched_once_regularized():
    keys = {"model": "spherical", "nugget": 1, "partial_sill": 2, "length": 60}
    found = analysed(None, {"h": keys}, unit={"x": 4, "y": 4}, extent={"x": 99, "y": 99})
    lags = np.array([20, 40, 60, 500])
    back = regularized_variogram(found.variogram("h"), Rectangle(4, 4), lags)
    np.testing.assert_allclose(back, Variogram("spherical", 60, 2, 1).gamma(lags), rtol=0.03)
    assert back[-1] == pytest.approx(3)


@pytest.mark.parametrize("fit", ["wls", "reml"])
@pytest.mark.parametrize(
    "given", [{"nugget": 0.1}, {"length": 7}, {"partial_sill": 0.2, "nugget": 0}]
)
def test_given_parameters_stay_fixed(given, fit):
    row = fitted(
        WHEAT_GRID[:12, :12], {"model": "exponential", "support": "point", "fit": fit} | given
    )
    assert dict(row[list(given)]) == given
    assert row.parameters == 3 - len(given)


@pytest.mark.parametrize(
    ("grid", "flag"),
    [
        (np.diff(noise(1, 300)), "pure_nugget"),
        (noise(20, 20), "nugget"),
        (np.indices((12, 12))[0] + noise(12, 12), "range_beyond_field"),
        (np.indices((12, 12))[0] + noise(12, 12), "length_at_bound"),
        (noise(3, 3), "too_few_lags"),
    ],
)
def test_awkward_fits_are_reported_and_do_not_stop(grid, flag):
    bins = {"too_few_lags": {"cutoff": 1}, "pure_nugget": {"cutoff": 4}}.get(flag, {})
    assert flag in fits(analysed(grid, EXPONENTIAL, variogram=bins)).status["combined"]


def test_the_true_structure_ranks_first_and_is_combined():
    truth = Variogram("exponential", 8, 1, 0.2, ratio=0.15, angle=60)
    rivals = EXPONENTIAL | {
        "noise": {"model": "nugget"},
        "tilted": {"model": "exponential", "anisotropic": True},
    }
    found = analysed(simulate_field(truth, (30, 30)), rivals, variogram={"cutoff": 8})
    ranked = fits(found).drop("combined").sort_values("rank")
    assert (
        list(ranked.index)
        == list(ranked.sort_values("cv_rmse").index)
        == ["tilted", "exponential", "noise"]
    )
    assert found.variogram("combined") == found.variogram("tilted")


def test_matern_and_power_shapes_are_fitted():
    smooth = simulate_field(Variogram("matern", 2, 1, 0.01, shape=1.5), (25, 25))
    points = {"unit": {"x": 0, "y": 0}, "spacing": {"x": 1, "y": 1}}
    found = analysed(smooth, {"m": {"model": "matern", "fit": "reml"}}, **points)
    assert found.variogram("m").shape == pytest.approx(1.5, rel=0.3)
    y, x = np.indices((25, 25)).reshape(2, -1)
    rough = simulate_samples(Variogram("power", shape=0.8), x, y).reshape(25, 25)
    found = analysed(rough, {"p": {"model": "power", "nugget": 0, "fit": "ml"}}, **points)
    assert found.variogram("p").shape == pytest.approx(0.8, abs=0.15)
    assert fits(found).status["p"] == "reml_for_want_of_a_sill"


@pytest.mark.parametrize("unit", [{}, {"unit": {"x": 0.2, "y": 0.1}}])
def test_coincident_points_are_counted_and_break_no_fit(unit):
    x, y = noise(2, 120)
    data = pd.DataFrame(
        {"x": x, "y": y, "value": 9 + simulate_samples(Variogram("exponential", 0.5), x, y)[0]}
    )
    found = analysed(
        pd.concat([data, data[:7], data[:2].assign(value=9)]),
        {"h": {"model": "exponential", "nugget": 0, "fit": "ml"}},
        **POINTS,
        **unit,
    )
    assert any("Coincident points: 9" in text for text in found.warnings)
    assert np.isfinite(fits(found).aic["h"])
    assert recommended(found).width == recommended(found).units_x * field_of(found).step.width


@pytest.mark.parametrize("trend", ["quadratic", "rows_and_columns"])
def test_detrending_leaves_the_least_squares_residuals_and_says_so(trend):
    table = pd.read_csv(WHEAT_FILE).sample(400, random_state=1).sort_values(["row", "col"])
    r, c = table.row.to_numpy(float), table.col.to_numpy(float)
    terms = np.column_stack([r**0, r, c, r * r, r * c, c * c])
    if trend == "rows_and_columns":
        terms = pd.get_dummies(table[["row", "col"]].astype(str)).to_numpy(float)
    residuals = table.grain - terms @ np.linalg.lstsq(terms, table.grain)[0]
    found = analysed(table, {"h": {"model": "exponential", "fit": "reml"}}, trend=trend, **WHEAT)
    np.testing.assert_allclose(
        found.table("observations").value, residuals + table.grain.mean(), atol=1e-9
    )
    assert "not part of the predicted variances" in found.warnings[0]
    assert np.isfinite(fits(found).cv_rmse["h"])


def test_a_trend_an_outlier_and_a_logarithm_are_warned_of():
    grid = 20 + np.indices((15, 15))[0] + noise(15, 15)
    grid[3, 4] = 80
    warnings = " ".join(analysed(grid).warnings)
    assert "Strong trend" in warnings and "row 4, col 5" in warnings
    assert "do not average linearly" in analysed(grid, transform="log").warnings[0]
    assert not analysed(WHEAT_GRID).warnings


def test_a_small_survey_fitted_on_its_map_gives_back_its_variance():
    nuggets = []
    for seed in range(20):
        draws = np.random.default_rng(seed)
        x, y = draws.random((2, 30)) * 100
        survey = pd.DataFrame({"x": x, "y": y, "value": draws.normal(size=30)})
        row = fitted(survey, {"model": "nugget"}, unit={"x": 1, "y": 1}, **POINTS)
        nuggets.append(row.nugget / survey.value.var())
    assert np.mean(nuggets) == pytest.approx(1, abs=0.1)
