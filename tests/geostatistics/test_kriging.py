import mpmath
import numpy as np
import pytest
from examples import noise
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import dblquad

from fairfield import (
    Rectangle,
    Structure,
    Variogram,
    auxiliary_function,
    grid_kriging_variance,
    ordinary_kriging,
    regularized_variogram,
    transect_kriging,
    widest_spacing,
)
from fairfield.geostatistics.support.unequal import sample_to_block
from fairfield.shared.errors import InputError

LOAM, FIELD = Variogram("spherical", 101, 604, 187), Rectangle(400, 300)


@pytest.mark.parametrize(
    ("model", "neighbours", "expected"),
    [
        (Variogram("spherical", 2), 4, 0.452),
        (Variogram("spherical", 2), 25, 0.418),
        (Variogram("linear"), 4, 0.561),
        (Variogram("linear"), 25, 0.551),
    ],
)
def test_grid_variances_match_a_direct_solve(model, neighbours, expected):
    assert grid_kriging_variance(model, spacing=1, neighbours=neighbours) == pytest.approx(
        expected, abs=5e-4
    )


def test_the_variance_scales_as_eq_8_says():
    assert [round(grid_kriging_variance(LOAM, spacing)) for spacing in (25, 50)] == [356, 499]
    unit = Variogram("spherical", 101 / 25, 604 / 791, 187 / 791)
    assert grid_kriging_variance(LOAM, 25, standardized=True) == pytest.approx(
        grid_kriging_variance(unit, 1)
    )


def test_a_rectangular_grid_is_a_square_one_under_the_matching_anisotropy():
    stretched = Variogram("exponential", 2, 1, 0.1, ratio=3)
    assert grid_kriging_variance(stretched, (1, 3), 4) == pytest.approx(
        grid_kriging_variance(Variogram("exponential", 2, 1, 0.1), 1, 4)
    )


@pytest.mark.parametrize("block", [None, Rectangle(1.5, 0.8)])
def test_any_pattern_solves_the_textbook_system(block):
    model, (x, y) = Variogram("exponential", 1.5, 2, 0.3), noise(2, 5)
    toward, within = model.gamma(x, y), 0
    if block:
        means = [
            dblquad(
                lambda v, u, a=a, b=b: float(model.gamma(u - a, v - b)),
                -0.75,
                0.75,
                -0.4,
                0.4,
                epsabs=1e-6,
            )[0]
            for a, b in zip(x, y, strict=True)
        ]
        toward, within = np.array(means) / block.area, 0.3 + 2 * auxiliary_function(model, block)
    system = np.pad(model.gamma(x[:, None] - x, y[:, None] - y), (0, 1), constant_values=1)
    system[-1, -1] = 0
    *weights, multiplier = np.linalg.solve(system, np.append(toward, 1))
    found = ordinary_kriging(model, x + 7, y, (7, 0), block=block)
    np.testing.assert_allclose(found.weights, weights, atol=1e-5)
    assert found.variance == pytest.approx(multiplier + toward @ weights - within, abs=1e-5)


def test_a_block_of_the_samples_own_size_is_another_sample():
    model = Variogram(
        "spherical", 5, 1, 0.4, nugget_area=2, nested=(Structure("nugget", 1, 0.5, along="y"),)
    )
    unit, (dx, dy) = Rectangle(2, 1), noise(2, 20) * 2
    np.testing.assert_allclose(
        sample_to_block(model, unit, unit, dx, dy),
        regularized_variogram(model, unit, dx, dy),
        atol=1e-5,
    )


@given(
    st.lists(st.integers(-50, 50), min_size=1, max_size=12, unique=True),
    st.floats(-70, 70),
    st.floats(0.01, 100),
)
def test_the_closed_form_on_a_transect_is_the_general_solution(places, target, slope):
    model, x = Variogram("linear", 1, slope), np.array(places, float)
    closed, general = (
        transect_kriging(model, x, target),
        ordinary_kriging(model, x, 0 * x, (target, 0)),
    )
    np.testing.assert_allclose(closed.weights, general.weights, atol=1e-8)
    assert (closed.variance, closed.multiplier) == pytest.approx(
        (general.variance, general.multiplier), abs=1e-7 * slope
    )


def test_the_closed_form_refuses_a_nugget():
    with pytest.raises(ValueError, match="no nugget"):
        transect_kriging(Variogram("linear", nugget=0.1), [0, 1], 0.5)


@pytest.mark.parametrize("length", [1, 2, 5, 20, 500])
def test_a_gaussian_model_with_no_nugget_gives_the_value_of_exact_arithmetic(length):
    nodes = [(mpmath.mpf(i) - 1.5, mpmath.mpf(j) - 1.5) for i in range(4) for j in range(4)]
    with mpmath.workdps(90):

        def gamma(a, b):
            return 1 - mpmath.exp(-((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2) / length**2)

        system = mpmath.matrix(
            [[gamma(a, b) for b in nodes] + [1] for a in nodes] + [[1] * 16 + [0]]
        )
        toward = mpmath.matrix([gamma(a, (0, 0)) for a in nodes] + [1])
        expected = float(mpmath.fdot(mpmath.lu_solve(system, toward), toward))
    found = grid_kriging_variance(Variogram("gaussian", length), 1, 16)
    assert found >= 0 and found == pytest.approx(expected, rel=1e-6, abs=1e-11)


def test_a_system_beyond_rounding_is_refused():
    with pytest.raises(InputError, match="Add a small nugget"):
        ordinary_kriging(Variogram("gaussian"), *noise(2, 60) / 8, (1.5, 0))


@pytest.mark.parametrize("block", [None, Rectangle(20, 20)])
def test_the_widest_spacing_just_meets_its_target(block):
    target = 12 if block else 20
    plan = widest_spacing(LOAM, target, FIELD, block=block)
    inside, outside = (
        grid_kriging_variance(LOAM, plan.spacing_x * k, block=block) ** 0.5 for k in (1, 1.001)
    )
    assert inside <= target < outside
    assert plan.samples == (np.ceil(400 / plan.spacing_x) + 1) * (np.ceil(300 / plan.spacing_y) + 1)


def test_a_target_below_the_nugget_is_out_of_reach_and_one_above_the_sill_is_free():
    plan = widest_spacing(LOAM, 13, FIELD)
    assert (plan.status, plan.samples) == ("out_of_reach", None) and "nugget" in plan.note
    assert plan.standard_error == pytest.approx((187 * 1.04) ** 0.5, rel=1e-3)
    assert widest_spacing(LOAM, 30, FIELD).status == "any_spacing"


@pytest.mark.parametrize("sides", [(0, 0), (0.5, 0.5), (2, 2)])
@pytest.mark.parametrize("place", [0, 9])
def test_samples_at_one_place_each_have_the_nugget_of_their_support(sides, place):
    support, model = Rectangle(*sides), Variogram("exponential", 5, 1, 2, nugget_area=1)
    noise = 2 / support.area if support.area else 2
    # The mean of three, against a fourth: the structure's 2γ, and noise from both sides.
    expected = 2 * regularized_variogram(Variogram("exponential", 5), support, place) + noise * (
        1 + 1 / 3
    )
    found = ordinary_kriging(model, [place] * 3, [0] * 3, support=support)
    assert (found.variance, *found.weights) == pytest.approx((expected, 1 / 3, 1 / 3, 1 / 3))
