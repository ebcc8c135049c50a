import numpy as np
import pytest
from examples import analysed, noise, predicted
from hypothesis import given
from hypothesis import strategies as st

from fairfield import Rectangle, Structure, Variogram, dispersion_variance, regularized_variogram
from fairfield.geostatistics.support.interpolation import Interpolator
from fairfield.shared.geometry import POINT

NAMES = st.sampled_from(["exponential", "spherical", "gaussian", "michaelis_menten", "linear"])
SIDES = st.floats(0.1, 10)


@pytest.mark.parametrize(
    ("model", "support", "lag", "expected"),
    [
        (Variogram("exponential", 33), (5, 5), (5, 0), 0.07523171),
        (Variogram("exponential", 33), (20, 20), (10, 0), 0.06647873),
        (Variogram("exponential", 33), (20, 20), (20, 0), 0.20580476),
        (Variogram("exponential", 33), (20, 20), (100, 0), 0.68795774),
        (Variogram("spherical", 25), (30, 50), (30, 0), 0.15143233),
        (Variogram("linear"), (6.7, 0.91), (0, 0.91), 0.24359397),
    ],
)
def test_regularized_variograms_match_adaptive_quadrature(model, support, lag, expected):
    assert regularized_variogram(model, Rectangle(*support), *lag) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize("lag", [(0.7, 0.3), (2, -1), (-5, 3), (14, 2), (40, -30)])
def test_a_tilted_nested_model_regularizes_as_fine_points_do(lag):
    model = Variogram(
        "spherical", 15, ratio=0.4, angle=25, nested=(Structure("exponential", 3, along="x"),)
    )
    steps = np.arange(-299, 300) / 300
    weights = np.outer(1 - np.abs(steps), 1 - np.abs(steps)) / 300**2
    u, v = 2 * steps[:, None], steps
    expected = (weights * (model.gamma(lag[0] + u, lag[1] + v) - model.gamma(u, v))).sum()
    assert regularized_variogram(model, Rectangle(2, 1), *lag) == pytest.approx(expected, rel=1e-4)


def test_a_nugget_scales_with_area_and_is_shared_where_supports_overlap():
    model = Variogram("nugget", nugget=8, nugget_area=2)
    assert regularized_variogram(model, Rectangle(4, 2), [0, 1, 4, 9]).tolist() == [0, 0.5, 2, 2]
    assert dispersion_variance(model, Rectangle(4, 2), Rectangle(8, 4)) == 1.5


def test_row_effects_fall_with_the_rows_of_a_plot_and_not_with_its_columns():
    rows = Variogram("nugget", 0.5, 6, along="y")
    assert [
        dispersion_variance(rows, Rectangle(*p)) for p in [(1, 0.5), (9, 0.5), (1, 1.5)]
    ] == pytest.approx([6, 6, 2])


@given(NAMES, SIDES, SIDES, SIDES, st.integers(1, 6), st.integers(1, 6), st.floats(0, 2))
def test_dispersion_variances_add_up_and_equal_the_mean_over_pairs(
    name, length, width, height, nx, ny, nugget
):
    model = Variogram(name, length, 1, nugget, ratio=0.5, angle=40, nugget_area=1)
    unit, plot, field = (
        Rectangle(width * x, height * y) for x, y in [(1, 1), (nx, ny), (3 * nx, 5 * ny)]
    )
    within = dispersion_variance(model, unit, plot)
    assert within + dispersion_variance(model, plot, field) == pytest.approx(
        dispersion_variance(model, unit, field), rel=1e-9
    )
    y, x = np.indices((ny, nx)).reshape(2, -1)
    pairs = regularized_variogram(model, unit, width * (x[:, None] - x), height * (y[:, None] - y))
    assert within == pytest.approx(pairs.mean(), rel=1e-6, abs=1e-12)


@given(NAMES, SIDES, SIDES, st.floats(1e-3, 1e3))
def test_the_unit_of_length_does_not_matter(name, length, side, k):
    def variance(k):
        model = Variogram(name, length * k, 2, 0.5, nugget_area=k * k)
        return dispersion_variance(model, Rectangle(side * k, k), Rectangle(20 * k, 7 * k))

    assert variance(k) == pytest.approx(variance(1), rel=1e-9)


def test_an_infinite_field_needs_a_sill_and_a_support_must_fit():
    with pytest.raises(ValueError, match="no sill"):
        dispersion_variance(Variogram("linear"), Rectangle(1, 1))
    with pytest.raises(ValueError, match="does not fit"):
        dispersion_variance(Variogram("linear"), Rectangle(3, 1), Rectangle(2, 9))


@pytest.mark.parametrize("spacing", [(2, 1), (3, 2.5)])
def test_the_domain_of_an_l_shaped_field_is_its_outline_and_a_plot_is_its_units(spacing):
    grid = noise(9, 10)
    grid[4:, 3:] = np.nan
    known = {
        "k": {
            "model": "exponential",
            "nugget": 1,
            "partial_sill": 2,
            "length": 6,
            "support": "point",
        }
    }
    found = analysed(
        grid, known, unit={"x": 2, "y": 1}, spacing=dict(zip("xy", spacing, strict=True))
    )

    def mean_gamma(taken):
        y, x = np.nonzero(taken)
        lags = spacing[0] * (x[:, None] - x), spacing[1] * (y[:, None] - y)
        return regularized_variogram(found.variogram("k"), Rectangle(2, 1), *lags).mean()

    expected = mean_gamma(~np.isnan(grid)) - mean_gamma(np.ones((2, 3)))
    assert predicted(found).variance[3, 2] == pytest.approx(expected, rel=1e-8)


def test_targets_below_the_unit_are_flagged_and_the_classical_rule_stands_beside():
    known = {
        "k": {"model": "spherical", "nugget": 2, "partial_sill": 1, "length": 9, "support": "point"}
    }
    supports = [{"x": 3, "y": 5}, {"x": 1, "y": 8}, {"x": 0, "y": 0}]
    found = analysed(
        None,
        known,
        unit={"x": 2, "y": 2},
        extent={"x": 90, "y": 90},
        regularization={"supports": supports},
    )
    table = found.table("supports").query("hypothesis == 'k'")
    assert table.model_only.tolist() == [False, False, True, True]
    np.testing.assert_allclose(table.nugget, [2, 8 / 15, 1, np.nan])
    assert table.variance_classical[1] == pytest.approx(table.variance[0] * 4 / 15)


def test_interpolated_gamma_is_close_to_the_exact():
    dx, dy = noise(2, 500) * np.geomspace(0.1, 30, 500)
    exact = regularized_variogram(Variogram("exponential", 2), Rectangle(3, 1), dx, dy)
    found = Interpolator(Rectangle(3, 1), dx, dy, step=0.06)(Structure("exponential", 2))
    np.testing.assert_allclose(found, exact, atol=1e-6)


def test_a_nugget_with_no_area_warns_only_where_the_area_decides():
    model = Variogram("exponential", 10, 1, 2)
    with pytest.warns(UserWarning, match="nugget_area") as caught:
        old = dispersion_variance(model, Rectangle(2, 2))
    assert caught[0].filename == __file__ and model.nugget_area == 1
    assert old == dispersion_variance(
        Variogram("exponential", 10, 1, 2, nugget_area=1), Rectangle(2, 2)
    )
    assert dispersion_variance(model, POINT) == 3


@pytest.mark.parametrize(
    ("keys", "sill"),
    [
        ({"partial_sill": 5}, 5),
        ({"nugget": 5}, 5),
        ({"partial_sill": 2, "nugget": 3}, 5),
        ({}, 1),
        ({"nugget": 0}, 0),
    ],
)
def test_a_pure_nugget_has_the_variance_that_it_was_given(keys, sill):
    model = Variogram("nugget", **keys)
    assert model.gamma([0, 1]).tolist() == [0, sill] == model.scaled(1).gamma([0, 1]).tolist()
