import numpy as np
import pandas as pd
import pytest
from examples import (
    EXPONENTIAL,
    analysed,
    field_of,
    noise,
)
from scipy.optimize import minimize

from fairfield import (
    Rectangle,
    Structure,
    Variogram,
    dispersion_variance,
    regularized_variogram,
    simulate_field,
    simulate_samples,
)
from fairfield.config.studies import Study
from fairfield.geostatistics.scales.batch_fits import fit_by_ml, fit_by_wls, sample_variograms
from fairfield.geostatistics.scales.bias import bias_table
from fairfield.geostatistics.scales.cases import Batch
from fairfield.geostatistics.scales.study import places_of
from fairfield.geostatistics.simulation import circulant
from fairfield.shared.geometry import POINT
from fairfield.stages.scale_triplet_part import scale_triplet_part


def assert_covariance(samples, model, support, x, y):
    expected = dispersion_variance(model, support) - regularized_variogram(
        model, support, x[:, None] - x, y[:, None] - y
    )
    error = np.sqrt((expected**2 + expected[0, 0] ** 2) / len(samples))
    assert (np.abs(samples.T @ samples / len(samples) - expected) < 4.5 * error).all()


@pytest.mark.parametrize(
    ("model", "support"),
    [
        (Variogram("exponential", 3, 2, 0.5), POINT),
        (Variogram("spherical", 9, ratio=0.3, angle=50), POINT),
        (Variogram("gaussian", 4, nested=(Structure("exponential", 2, along="y"),)), POINT),
        (Variogram("michaelis_menten", 30), POINT),
        (Variogram("exponential", 1, 1, 0.3, nugget_area=1), Rectangle(3, 2)),
    ],
    ids=["plain", "tilted", "zonal", "long", "overlapping"],
)
def test_simulated_fields_have_their_models_covariance(model, support):
    fields = np.array(
        [
            simulate_field(model, (4, 5), (2, 1), seed, support=support).ravel()
            for seed in range(800)
        ]
    )
    row, col = np.indices((4, 5)).reshape(2, -1)
    assert_covariance(fields, model, support, 2.0 * col, 1.0 * row)


def test_a_large_field_has_its_models_variogram_and_follows_its_seed():
    model = Variogram("exponential", 4)
    field = simulate_field(model, shape=(700, 900), seed=3)
    for lag in (1, 4, 20, 890):
        assert np.square(field[:, lag:] - field[:, :-lag]).mean() / 2 == pytest.approx(
            model.gamma(lag), rel=0.15 if lag > 99 else 0.02
        )
    assert np.array_equal(field, simulate_field(model, (700, 900), seed=3))
    assert not np.array_equal(field, simulate_field(model, (700, 900), seed=4))


def test_an_embedding_with_negative_eigenvalues_is_refused(monkeypatch):
    monkeypatch.setattr(circulant, "_GROWTH", (1, 2))
    with pytest.raises(ValueError, match="non-negative definite"):
        simulate_field(Variogram("gaussian", 500), (100, 100))
    with pytest.raises(ValueError, match="sill"):
        simulate_field(Variogram("linear"), (9, 9))


def test_samples_with_support_have_their_regularized_covariance():
    model, support, (x, y) = (
        Variogram("spherical", 2, 1, 0.2, nugget_area=1),
        Rectangle(1, 2),
        noise(2, 12),
    )
    assert_covariance(
        simulate_samples(model, x, y, support=support, realizations=20_000), model, support, x, y
    )


@pytest.mark.parametrize("parameters", [1, 2, 3])
def test_shared_fits_are_those_of_a_general_optimizer(parameters):
    x, y, places = places_of(Batch("extent", "random", 80, 8, 0, 0, 4), np.random.default_rng(2))
    values = simulate_samples(Variogram("exponential", 1, 0.8, 0.2), x, y, realizations=4)
    variograms, variance = sample_variograms(places, values), values.var(axis=1, ddof=1)
    shared = {
        "ml": fit_by_ml(Structure("exponential"), places, values, [parameters])[parameters],
        "wls": fit_by_wls(Structure("exponential"), places, variograms, variance, parameters),
    }

    def cost(point, k, method):
        length, sill, share = np.exp(point[0]), np.exp(point[1]), point[2]
        if method == "wls":
            curve = sill * (1 - (1 - share) * np.exp(-variograms[0] / length))
            return variograms[1] @ (variograms[2][k] / curve - 1) ** 2
        covariance = sill * ((1 - share) * np.exp(-places.distances / length) + share * np.eye(80))
        weights = np.linalg.solve(covariance, np.ones(80))
        left = values[k] - weights @ values[k] / weights.sum()
        return np.linalg.slogdet(covariance)[1] + left @ np.linalg.solve(covariance, left)

    for method, each in shared.items():
        for k, s2 in enumerate(np.log(variance)):
            bounds = [
                np.log([places.shortest, places.longest]),
                (s2 - 9 * (parameters > 1), s2 + np.log(10) * (parameters > 1)),
                (0, 0.99 * (parameters > 2)),
            ]
            best = minimize(cost, [0, s2, 0], (k, method), bounds=bounds)
            own = cost(
                [np.log(each.length[k]), np.log(each.sill[k]), each.nugget[k] / each.sill[k]],
                k,
                method,
            )
            assert own == pytest.approx(best.fun, abs=0.02)


def test_a_study_gives_the_same_numbers_however_it_is_split():
    keys = {
        "kind": "scale_triplet",
        "samples": [16],
        "sampling": ["gridded", "random"],
        "extents": [3],
        "supports": [2],
        "realizations": 25,
    }
    tables = []
    for count in (1, 4):
        study = Study(**keys, jobs=count)
        assert len(study.shares) == count
        parts = [scale_triplet_part(study, part, 1)["estimates"] for part in range(count)]
        tables.append(pd.concat(parts, ignore_index=True))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def triplet(grid, **keys):
    return analysed(grid, EXPONENTIAL, **keys).table("scale_triplet").query("reference").iloc[0]


@pytest.mark.parametrize(
    ("length", "words"),
    [
        (3, None),
        (300, "extent is too small"),
        (0.02, "spacing is too wide"),
        (0.6, "support is too large"),
    ],
)
def test_the_verdict_names_the_scale_at_fault(length, words):
    grid = simulate_field(Variogram("exponential", length), (60, 60), support=Rectangle(1, 1))
    row = triplet(grid, variogram={"cutoff": 12})
    assert words in row.verdict if words else row.verdict == ""
    if not words:
        assert (row.spacing, row.extent) == pytest.approx((1 / 3, 20), rel=0.25)
        assert (row.variance, row.integral_scale) == pytest.approx(
            (row.expected_variance, row.expected_integral_scale), rel=0.25
        )


def test_the_bias_correction_undoes_the_stretch_of_a_large_support():
    model, rows = Variogram("exponential", 1.5), []
    for seed in range(15):
        found = analysed(simulate_field(model, (12, 12), seed=seed, support=Rectangle(1, 1)))
        rows.append(bias_table(field_of(found), found.table("observations"), model, 60, seed))
    medians = pd.concat(rows).median(numeric_only=True)
    assert medians.length > 1.5 * 1.4
    assert (medians.corrected_length, medians.corrected_sill) == pytest.approx((1.5, 1), rel=0.25)
