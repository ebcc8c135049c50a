import mpmath
import numpy as np
import pandas as pd
import pytest
from examples import REFERENCE
from scipy.integrate import dblquad

from fairfield import Rectangle, Structure, Variogram, auxiliary_function
from fairfield.shared.errors import InputError

CORRELATIONS = {
    "exponential": lambda r: mpmath.exp(-r),
    "spherical": lambda r: 1 - 1.5 * r + 0.5 * r**3 if r < 1 else 0,
    "gaussian": lambda r: mpmath.exp(-r * r),
    "michaelis_menten": lambda r: 1 / (1 + r),
}


def mean_correlation(model, long, short):
    """To 25 digits, against the density of the distance between two points of a rectangle."""

    def density(r):
        low = mpmath.acos(long / r) if r > long else 0
        high = mpmath.asin(short / r) if r > short else mpmath.pi / 2
        swept = [
            long * short * t
            + long * r * mpmath.cos(t)
            - short * r * mpmath.sin(t)
            + (r * mpmath.sin(t)) ** 2 / 2
            for t in (low, high)
        ]
        return 4 * r * (swept[1] - swept[0]) / (long * short) ** 2

    long, short = mpmath.mpf(long), mpmath.mpf(short)
    end = mpmath.hypot(long, short)
    cuts = sorted({0, short, long, end, *(cut for cut in (1, 5, 30) if cut < end)})
    return mpmath.quad(lambda r: density(r) * CORRELATIONS[model](r), cuts)


def test_f_matches_the_reference_table():
    for model, rows in pd.read_csv(REFERENCE / "auxiliary_function.csv").groupby("model"):
        found = auxiliary_function(Variogram(model), list(map(Rectangle, rows.width, rows.height)))
        np.testing.assert_allclose(found, rows.F, rtol=1e-9)


@pytest.mark.parametrize("model", CORRELATIONS)
@pytest.mark.parametrize(
    "sides", [(1e-3, 1e-3), (0.1, 1e-3), (1.2, 0.9), (40, 0.4), (1e3, 10), (1e3, 1e3)]
)
def test_f_and_its_complement_keep_their_precision_at_the_extremes(model, sides):
    with mpmath.workdps(25):
        rest = mean_correlation(model, *sides)
        expected = [float(1 - rest), float(rest)]
    found = [
        auxiliary_function(Variogram(model), Rectangle(*sides), complement=c) for c in (False, True)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        Variogram("exponential", 3, ratio=0.2, angle=30),
        Variogram("spherical", 4, ratio=0.5, angle=110),
        Variogram("matern", 1, shape=2.5),
        Variogram("power", 2, shape=0.6),
        Variogram("gaussian", 2, along="y"),
        Variogram("exponential", 1, 0.25, nested=(Structure("linear", 9, 0.75, along="x"),)),
    ],
    ids=repr,
)
def test_f_of_any_structure_is_its_double_integral(model):
    def integrand(y, x):
        return 2 * (1 - x / 5) * (1 - y / 2) * float(model.gamma(x, y) + model.gamma(x, -y)) / 10

    expected = dblquad(integrand, 0, 5, 0, 2, epsabs=1e-7)[0]
    assert auxiliary_function(model, Rectangle(5, 2)) == pytest.approx(expected, rel=1e-6)


def test_matern_of_smoothness_one_half_is_the_exponential():
    plots = [Rectangle(side, 2 * side) for side in (1e-3, 1, 1e3)]
    matern, exponential = Variogram("matern", shape=0.5), Variogram("exponential")
    np.testing.assert_allclose(
        auxiliary_function(matern, plots), auxiliary_function(exponential, plots), 1e-9
    )


@pytest.mark.parametrize(
    ("model", "largest"),
    [
        ("spherical", 0.018),
        ("exponential", 0.006),
        ("gaussian", 0.031),
        ("langmuir", 0.005),
        ("linear", 0),
    ],
)
def test_rational_approximations_have_their_known_error(model, largest):
    sizes, shapes = np.meshgrid(np.geomspace(1.01e-3, 99, 40), np.arange(1, 11))
    plots = list(map(Rectangle, np.sqrt(sizes * shapes).ravel(), np.sqrt(sizes / shapes).ravel()))
    exact, rational = (
        auxiliary_function(Variogram(model), plots, method=m) for m in ("exact", "rational")
    )
    assert np.abs(exact - rational).max() == pytest.approx(largest, abs=1e-3 if largest else 1e-10)


@pytest.mark.parametrize("sides", [(0.01, 0.01), (11, 11), (11, 1)])
def test_rational_approximations_refuse_outside_their_range(sides):
    with pytest.raises(InputError, match="exact method"):
        auxiliary_function(Variogram("spherical"), Rectangle(*sides), method="rational")


@pytest.mark.parametrize(
    "keys", [{"length": 0}, {"nugget": -1}, {"partial_sill": np.nan}, {"shape": 2}]
)
def test_impossible_parameters_are_refused(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        Variogram("exponential", **keys)
