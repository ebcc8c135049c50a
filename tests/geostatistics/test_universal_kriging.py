from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from examples import noise

from fairfield import Variogram, cross_validate, krige, simulate_samples
from fairfield.geostatistics.kriging import drift
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.errors import InputError

SOIL = Variogram("exponential", 1.5, 2, 0.3)
X, Y, VALUES, HEIGHT = noise(4, 40)
TO_X, TO_Y, TO_HEIGHT = noise(3, 6, seed=2)
FRAME = pd.DataFrame({"height": 900 + HEIGHT, "soil": np.where(X > 0.8, "peat", "clay")})
TO_FRAME = pd.DataFrame({"height": 900 + TO_HEIGHT, "soil": ["peat", "clay"] * 3})


def design(frame):
    return np.column_stack(
        [np.ones(len(frame)), frame.height - 900, frame.get("soil", 0 * frame.height) == "peat"]
    )[:, : frame.shape[1] + 1]


def covariance(x, y, u, v):
    return SOIL.sill - SOIL.gamma(x[:, None] - u, y[:, None] - v)


def textbook(x, y, terms, to_x, to_y, to_terms, errors=0):
    """Return the weights and the variances, from the bordered system in covariances."""
    among = covariance(x, y, x, y) + errors * np.eye(len(x))
    system = np.block([[among, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    right = np.vstack([covariance(x, y, to_x, to_y), to_terms.T])
    solved = np.linalg.solve(system, right)
    return solved[: len(x)], SOIL.sill - (solved * right).sum(axis=0)


def test_numbers_and_classes_solve_the_textbook_system():
    found = krige(SOIL, X, Y, VALUES, TO_X, TO_Y, covariates=FRAME, to_covariates=TO_FRAME)
    weights, variances = textbook(X, Y, design(FRAME), TO_X, TO_Y, design(TO_FRAME))
    np.testing.assert_allclose(found.T, [VALUES @ weights, np.sqrt(variances)], atol=1e-10)


def test_each_neighbourhood_has_its_own_drift():
    given = {"covariates": FRAME[["height"]], "to_covariates": TO_FRAME}
    found = krige(SOIL, X, Y, VALUES, TO_X, TO_Y, neighbours=9, **given)
    for i, row in enumerate(found.to_numpy()):
        near, own = np.argsort(np.hypot(X - TO_X[i], Y - TO_Y[i]))[:9], slice(i, i + 1)
        terms, to_terms = design(FRAME)[near, :2], design(TO_FRAME)[own, :2]
        weights, variance = textbook(X[near], Y[near], terms, TO_X[own], TO_Y[own], to_terms)
        np.testing.assert_allclose(row, [*VALUES[near] @ weights, *np.sqrt(variance)], atol=1e-10)


def test_a_class_that_no_neighbour_has_takes_the_slope_of_all_samples():
    values = 5.0 * (FRAME.soil == "peat") + 2 * FRAME.height
    found = krige(
        SOIL, X, Y, values, TO_X, TO_Y, neighbours=4, covariates=FRAME, to_covariates=TO_FRAME
    )
    np.testing.assert_allclose(
        found.estimate, 5.0 * (TO_FRAME.soil == "peat") + 2 * TO_FRAME.height
    )


def test_cross_validation_is_kriging_without_the_sample():
    found = cross_validate(SOIL, X, Y, VALUES, covariates=FRAME)
    for i in range(5):
        rest, own, terms = np.arange(40) != i, slice(i, i + 1), design(FRAME)
        weights, variance = textbook(X[rest], Y[rest], terms[rest], X[own], Y[own], terms[own])
        assert found.estimate[i] == pytest.approx(VALUES[rest] @ weights[:, 0])
        assert found.standard_error[i] ** 2 == pytest.approx(variance[0])


def test_errors_coefficients_and_multipliers_are_those_of_generalized_least_squares():
    errors, terms, to_terms = np.linspace(0, 2, 40), design(FRAME), design(TO_FRAME)
    samples = Samples.of(Supports.alike(np.column_stack([X, Y])), VALUES, terms[:, 1:])
    model = Kriger(SOIL, replace(samples, errors=errors))
    targets = np.column_stack([TO_X, TO_Y])
    found = model.predict(Supports.alike(targets), to_terms[:, 1:])
    weights, variances = textbook(X, Y, terms, TO_X, TO_Y, to_terms, errors)
    among = covariance(X, Y, X, Y) + np.diag(errors)
    lacking = SOIL.sill - (weights * (among @ weights)).sum(axis=0)
    np.testing.assert_allclose(
        found, [VALUES @ weights, variances, (variances - lacking) / 2], atol=1e-10
    )

    whitened = np.linalg.solve(among, terms)
    spread = np.linalg.inv(terms.T @ whitened)
    expected = [spread @ whitened.T @ VALUES, np.sqrt(spread.diagonal())]
    np.testing.assert_allclose(model.drift.coefficients(), expected)

    cross = weights.T @ covariance(X, Y, TO_X, TO_Y)
    of_errors = covariance(TO_X, TO_Y, TO_X, TO_Y) - cross - cross.T + weights.T @ among @ weights
    found = model.error_covariance(targets, to_terms[:, 1:])
    np.testing.assert_allclose(found, of_errors - 0.3 * np.eye(6), atol=1e-10)


def test_the_slopes_of_many_samples_are_within_a_standard_error_of_the_exact_ones(monkeypatch):
    x, y, height = 4 * noise(3, 400)
    values = simulate_samples(SOIL, x, y)[0] + height + x
    samples = Samples.of(
        Supports.alike(np.column_stack([x, y])), values, np.column_stack([height, x])
    )
    exact, errors = Kriger(SOIL, samples).drift.coefficients()
    monkeypatch.setattr(drift, "_EXACT_UP_TO", 100)
    found, own_errors = Kriger(SOIL, samples, 30).drift.coefficients()
    assert (np.abs(found - exact) < errors).all()
    # The slope of a smooth term is less efficient than the exact one, and its error says so.
    assert own_errors[1] == pytest.approx(errors[1], rel=0.01) and (own_errors > errors).all()


@pytest.mark.parametrize(
    ("covariates", "to_covariates", "told"),
    [
        (FRAME, None, "go together"),
        (FRAME[::-1], TO_FRAME, "in another order"),
        (FRAME, {"height": 900}, "to_covariates must be a frame"),
        (FRAME.assign(day=pd.Timestamp(2020, 1, 1)), TO_FRAME, "'day' is a time"),
        (FRAME[:5], TO_FRAME, "covariates must have a row for each of the 40"),
        (FRAME, TO_FRAME[["soil"]], "to_covariates lacks the covariate 'height'"),
        (
            FRAME.assign(height=FRAME.height.mask(FRAME.index == 7)),
            TO_FRAME,
            "'height' is missing.* 7",
        ),
        (FRAME, TO_FRAME.assign(soil="sand"), "no sample lies in the class 'sand'"),
        (FRAME.assign(feet=FRAME.height / 0.3048), TO_FRAME, "'feet' follows from 'height'"),
    ],
)
def test_a_bad_covariate_is_named(covariates, to_covariates, told):
    with pytest.raises(InputError, match=told):
        krige(
            SOIL,
            X,
            Y,
            pd.Series(VALUES),
            TO_X,
            TO_Y,
            covariates=covariates,
            to_covariates=to_covariates,
        )
