import numpy as np
import pytest
from examples import (
    EXPONENTIAL,
    KNOWN,
    WHEAT,
    WHEAT_FILE,
    WHEAT_GRID,
    analysed,
    indices,
    noise,
)

from fairfield import Rectangle, Variogram, dispersion_variance, predicted_b, smiths_b

FIGURES = ["b", "b_x", "b_y", "b_s", "intercept", "r_squared"]
UNIT, FIELD = Rectangle(2.51, 3.3), Rectangle(62.75, 66)
SOIL = Variogram("exponential", 5, 1, 0.5, nugget_area=UNIT.area)


def assert_same(law, row):
    assert [getattr(law, key) for key in FIGURES] == pytest.approx(
        row[FIGURES].tolist(), rel=1e-9, nan_ok=True
    )
    assert law.equation == row.equation


def test_table_2_of_zhang_1994_comes_out():
    law = smiths_b(WHEAT_GRID, max_units=(7, 5))
    found = [law.block_variances.variance[0], law.b_x, law.b_y, law.b_s]
    assert found == pytest.approx([0.20960, 0.60672, 0.35918, 0.95952], abs=5e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"max_units": {"x": 12, "y": 5}, "shapes": "squares"},
        {"shapes": "tiling", "divisor": "n-1", "weights": "federer"},
    ],
)
def test_the_functions_give_the_table_of_an_analysis(keys):
    wheat = analysed(WHEAT_FILE, EXPONENTIAL, **WHEAT, heterogeneity=keys)
    assert_same(smiths_b(WHEAT_GRID, **keys), indices(wheat).loc["observed"])
    for name in ("exponential", "combined"):
        law = predicted_b(wheat.variogram(name), unit=UNIT, domain=FIELD, **keys)
        assert_same(law, indices(wheat).loc[name])


def test_missing_units_and_empty_edges_are_treated_as_in_an_analysis():
    holed = np.where(noise(20, 25) > 1.3, np.nan, WHEAT_GRID)
    holed[0] = holed[:, -2:] = np.nan
    assert_same(smiths_b(holed), indices(analysed(holed, EXPONENTIAL)).loc["observed"])
    assert smiths_b(np.ma.masked_equal(np.nan_to_num(holed), 0)).b == smiths_b(holed).b


@pytest.mark.parametrize("shapes", ["all", "tiling"])
def test_a_plan_without_data_has_the_predicted_b(shapes):
    keys = {"shapes": shapes, "divisor": "n-1"}
    sizes = {"unit": {"x": 1, "y": 1}, "extent": {"x": 46, "y": 12}}
    plan = analysed(None, KNOWN, **sizes, heterogeneity=keys)
    law = predicted_b(plan.variogram("k"), Rectangle(1, 1), Rectangle(46, 12), **keys)
    assert_same(law, indices(plan).loc["k"])


@pytest.mark.parametrize("ddof", [0, 1])
def test_the_tiling_shapes_give_the_obvious_regression(ddof):
    shapes = [(x, y) for x in (1, 5, 25) for y in (1, 2, 4, 5, 10, 20)][:-1]
    sizes = np.prod(shapes, axis=1)
    means = [WHEAT_GRID.reshape(20 // y, y, 25 // x, x).mean(axis=(1, 3)) for x, y in shapes]
    observed = [each.var(ddof=ddof) for each in means]
    predicted = np.array([dispersion_variance(SOIL, UNIT.times(*each), FIELD) for each in shapes])
    predicted *= 500 / (500 - ddof * sizes)
    keys = {"shapes": "tiling", "divisor": ("n", "n-1")[ddof]}
    laws = smiths_b(WHEAT_GRID, **keys), predicted_b(SOIL, UNIT, FIELD, **keys)
    for law, variances in zip(laws, (observed, predicted), strict=True):
        slope, level = np.polyfit(np.log(sizes), np.log(variances), 1)
        fit = np.corrcoef(np.log(sizes), np.log(variances))[0, 1] ** 2
        assert (law.b, law.intercept, law.r_squared) == pytest.approx((-slope, np.exp(level), fit))
        assert law.equation == f"V = {np.exp(level):.4g} X^−{-slope:.4g}"


def test_independent_units_have_a_b_of_1_with_the_divisor_n_minus_1():
    model = Variogram("exponential", 1, 0, nugget=3, nugget_area=1)
    law = predicted_b(model, Rectangle(1, 1), Rectangle(6, 6), shapes="tiling", divisor="n-1")
    assert (law.b, law.intercept, law.r_squared) == pytest.approx((1, 3, 1))


def test_r_squared_has_the_weights_and_the_shapes_of_b():
    law = smiths_b(WHEAT_GRID, shapes="squares", weights="federer")
    squares = law.block_variances.query("units_x == units_y")
    moments = np.cov(np.log(squares.units_x), np.log(squares.variance), aweights=squares.blocks - 1)
    assert law.r_squared == pytest.approx(moments[0, 1] ** 2 / moments.diagonal().prod())


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (noise(2, 2), {}, "too few units"),
        (np.full((6, 6), np.nan), {}, "too few units"),
        (np.full((6, 6), 0.1), {}, "constant"),
        (noise(36), {}, "2-D"),
        (noise(2, 6, 6), {}, "2-D"),
        ([[1, 2], [3]], {}, "2-D"),
        (np.full((6, 6), np.inf), {}, "finite"),
        (noise(6, 6), {"shapes": "tiles"}, "shapes must be one of"),
        (noise(6, 6), {"divisor": 1}, "divisor must be one of"),
        (noise(6, 6), {"max_units": 3}, "two whole numbers"),
        (noise(6, 6), {"max_units": (1, 1)}, "two sizes"),
        (noise(1, 11), {"shapes": "tiling"}, "two sizes"),
    ],
)
def test_values_that_give_no_b_are_refused(values, keys, message):
    with pytest.raises(ValueError, match=message):
        smiths_b(values, **keys)


@pytest.mark.parametrize(
    ("unit", "domain", "message"),
    [
        (Rectangle(0, 0), FIELD, "a point"),
        (Rectangle(70, 1), FIELD, "does not fit"),
        (UNIT, UNIT.times(2, 2), "too few units"),
        (UNIT, None, "must be a Rectangle"),
    ],
)
def test_a_field_that_gives_no_b_is_refused(unit, domain, message):
    with pytest.raises(ValueError, match=message):
        predicted_b(SOIL, unit, domain)
