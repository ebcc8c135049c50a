import logging

import numpy as np
import pytest
import shapely

from fairfield import (
    Rectangle,
    Variogram,
    krige,
    krige_areas,
    regularized_variogram,
    simulate_areas,
    simulate_conditional,
)
from fairfield.geostatistics.conditional import simulation
from fairfield.geostatistics.simulation.increments import increment_field
from fairfield.shared import long_tasks
from fairfield.shared.geometry import POINT

SOIL = Variogram("exponential", 12, 4, 1, nugget_area=1)
RANDOM = np.random.default_rng(3)
X, Y, VALUES = *RANDOM.uniform(0, 66, (2, 40)), RANDOM.normal(10, 2, 40)
X[:8], Y[:8] = X[8:16] + 0.5, Y[8:16]
GRID = 2.0 * np.indices((33, 33)).reshape(2, -1) + 1
SCATTERED = RANDOM.uniform(0, 66, (2, 2600))


def assert_like_kriging(fields, kriged):
    """Within five standard errors at every target, and without a common bias in the variance."""
    count, errors = len(fields), kriged.standard_error.to_numpy()
    assert np.abs((fields.mean(axis=0) - kriged.estimate) / errors).max() < 5 / count**0.5
    ratios = fields.var(axis=0) / errors**2
    assert np.abs(np.log(ratios)).max() < 5 * (2 / count) ** 0.5
    assert ratios.mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("model", "targets", "keys"),
    [
        (SOIL, GRID, {}),
        (SOIL, GRID[:, :200], {"support": Rectangle(2, 1)}),
        (SOIL, SCATTERED, {}),
        (SOIL, GRID, {"block": Rectangle(7, 7)}),
        (SOIL, GRID, {"neighbours": 12}),
        (Variogram("linear"), GRID, {}),
        (SOIL, GRID, {"covariates": {"a": np.sin(X / 7)}, "to_covariates": {"a": GRID[0] / 30}}),
    ],
)
def test_the_mean_and_the_variance_are_those_of_kriging(model, targets, keys):
    fields = simulate_conditional(model, X, Y, VALUES, *targets, 1000, **keys)
    assert_like_kriging(fields, krige(model, X, Y, VALUES, *targets, **keys))


def test_two_targets_have_the_covariance_of_the_textbook_system():
    x, y = np.append(X, [20, 23]), np.append(Y, [30, 31])
    covariance = SOIL.sill - SOIL.gamma(x - x[:, None], y - y[:, None])
    system = np.pad(covariance[:40, :40], (0, 1), constant_values=1.0)
    system[-1, -1] = 0
    toward = np.vstack([covariance[:40, 40:], [1, 1]])
    expected = covariance[40:, 40:] - toward.T @ np.linalg.solve(system, toward)
    fields = simulate_conditional(SOIL, X, Y, VALUES, x[40:], y[40:], 10_000)
    np.testing.assert_allclose(np.cov(fields.T), expected, atol=0.15)


def test_every_field_has_the_samples_at_their_places():
    x, y = GRID[:, ::28]
    fields = simulate_conditional(SOIL, x, y, VALUES[:39], *GRID, 5)
    np.testing.assert_array_equal(fields[:, ::28], np.tile(VALUES[:39], (5, 1)))


def test_the_cells_of_a_sampled_parcel_average_to_its_value():
    model, cell = Variogram("spherical", 30), Rectangle(2, 2)
    x, y = 22.0 * np.indices((3, 3)).reshape(2, -1) + 11
    fields = simulate_conditional(
        model, x, y, VALUES[:9], *GRID, 20, block=cell, support=Rectangle(22, 22)
    )
    means = fields.reshape(20, 3, 11, 3, 11).mean(axis=(2, 4)).reshape(20, 9)
    np.testing.assert_allclose(means, np.tile(VALUES[:9], (20, 1)), atol=0.01)


def test_polygons_and_points_are_simulated_together():
    shapes = [*shapely.points(X[:20], Y[:20]), shapely.box(0, 0, 30, 20)]
    targets = [shapely.Point(40, 40).buffer(9, 3), shapely.box(5, 5, 9, 30), shapely.Point(3, 3)]
    fields = simulate_areas(SOIL, shapes, VALUES[:21], targets, 5000)
    assert_like_kriging(fields, krige_areas(SOIL, shapes, VALUES[:21], targets))


@pytest.mark.parametrize(
    ("model", "support"),
    [
        (Variogram("linear"), POINT),
        (Variogram("exponential", 300, ratio=0.6, angle=30), POINT),
        (Variogram("exponential", 300, 1, 0.01, nugget_area=1), Rectangle(2, 3)),
    ],
)
def test_long_ranges_keep_their_variogram_across_the_grid(model, support):
    field, draws = increment_field(model, (12, 16), (2.0, 3.0), support), np.random.default_rng(1)
    fields = np.array([field.draw(draws) for _ in range(4000)])
    for (row, col), start in (((0, 1), 0), ((11, 15), 0), ((11, 0), 15)):
        found = np.mean(np.square(fields[:, row, col] - fields[:, 0, start])) / 2
        expected = regularized_variogram(model, support, 2.0 * (col - start), 3.0 * row)
        assert found == pytest.approx(expected, rel=0.08)


def test_the_fields_depend_on_the_seed_and_not_on_threads_or_batches(monkeypatch, caplog):
    def fields(count, seed=1, threads=1):
        return simulate_conditional(SOIL, X, Y, VALUES, *GRID, count, seed, threads=threads)

    first = fields(6)
    np.testing.assert_array_equal(first, fields(6, threads=3))
    assert not np.isclose(first, fields(6, seed=2)).any()
    assert not caplog.messages
    monkeypatch.setattr(simulation, "_MOST_AT_ONCE", 2)
    monkeypatch.setattr(long_tasks, "_SECONDS_BETWEEN_MESSAGES", 0)
    with caplog.at_level(logging.WARNING):
        np.testing.assert_allclose(first[:5], fields(5), atol=1e-9)
    assert caplog.messages == ["2 of 5 realizations", "4 of 5 realizations"]


@pytest.mark.parametrize("count", [0, 2.5, "3", 10**12])
def test_a_count_that_cannot_be_returned_is_refused(count):
    with pytest.raises(ValueError, match="realizations must be a whole number from 1 to"):
        simulate_conditional(SOIL, X, Y, VALUES, [1], [1], count)


def test_many_equal_squares_average_to_the_polygon_that_they_fill():
    squares = shapely.box(*(GRID - 1), *(GRID + 1))
    parcels = [shapely.box(0, 0, 30, 66), shapely.box(30, 0, 66, 66)]
    fields = simulate_areas(Variogram("exponential", 12), parcels, [3, 5], squares, 5)
    np.testing.assert_allclose(fields[:, GRID[0] < 30].mean(axis=1), 3, atol=1e-3)
