import numpy as np
import pytest
from examples import (
    KNOWN,
    WHEAT_GRID,
    analysed,
    indices,
    planned,
    predicted,
    recommended,
)

from fairfield import (
    optimum_plot_size,
)
from fairfield.config.design import DesignSettings
from fairfield.plot_size import cost_laws
from fairfield.plot_size.classical import hatheway_size, serpentine_autocorrelation
from fairfield.plot_size.optimum import optima_by_source
from fairfield.shared.domains.room import Room

# Cargnelutti Filho et al. (2025), chickpea.
SIZES = [1, 2, 2, 3, 3, 4, 6, 6, 6, 6, 9, 12, 12, 18, 18]


CV = [
    30.40,
    19.51,
    23.72,
    12.89,
    21.32,
    16.69,
    6.71,
    10.75,
    17.58,
    14.94,
    11.93,
    3.18,
    8.63,
    4.25,
    11.41,
]


@pytest.mark.parametrize(
    ("method", "size"),
    [("linear_plateau", 7.44), ("quadratic_plateau", 10.97), ("maximum_curvature", 5.76)],
)
def test_the_published_plot_sizes_come_out(method, size):
    assert optimum_plot_size(SIZES, CV, method=method).size == pytest.approx(size, abs=0.02)


@pytest.mark.parametrize(("method", "power"), [("linear_plateau", 1), ("quadratic_plateau", 2)])
@pytest.mark.parametrize("seed", range(4))
def test_no_breakpoint_fits_better_than_the_one_found(method, power, seed):
    x = np.array(SIZES, float)
    y = 30 * x**-0.4 + np.random.default_rng(seed).normal(0, 4, len(x))
    misfits = [
        np.polyfit(np.maximum(end - x, 0) ** power, y, 1, full=True)[1][0]
        for end in np.linspace(2, 18, 801)
    ]
    assert np.square(optimum_plot_size(x, y, method).curve(x) - y).sum() <= min(misfits) + 1e-9


def test_a_cv_that_rises_or_never_levels_is_said_to():
    assert optimum_plot_size([1, 2, 3, 4], [5, 6, 7, 8]).status == "no_decline"
    assert optimum_plot_size([1, 2, 3, 4], [8, 7, 6, 5]).status == "at_edge"


@pytest.mark.parametrize("method", ["linear_plateau", "quadratic_plateau", "maximum_curvature"])
def test_a_fit_to_under_five_sizes_is_not_ok(method):
    assert optimum_plot_size([1, 2, 2, 4], [30, 20, 23, 20], method).status == "too_few_sizes"
    assert optimum_plot_size([1, 2, 4, 6], [30, 20, 15, 15], method).status == "too_few_sizes"
    assert optimum_plot_size([1, 2, 4, 6, 9], [30, 20, 15, 15, 15], method).status == "ok"


@pytest.mark.parametrize(
    ("method", "curve", "equation"),
    [
        ("maximum_curvature", lambda x: 30 * x**-0.4, "CV = 30 X^−0.4"),
        (
            "linear_plateau",
            lambda x: 7 + 3 * np.maximum(7.5 - x, 0),
            "CV = 29.5 − 3 X for X ≤ 7.5; CV = 7 for X > 7.5",
        ),
        (
            "quadratic_plateau",
            lambda x: 7 + 0.2 * np.maximum(10 - x, 0) ** 2,
            "CV = 27 − 4 X + 0.2 X² for X ≤ 10; CV = 7 for X > 10",
        ),
    ],
)
def test_the_equation_is_that_of_the_curve(method, curve, equation):
    assert optimum_plot_size(SIZES, curve(np.array(SIZES, float)), method).equation == equation
    assert optimum_plot_size(SIZES, SIZES, method).equation == ""


def test_the_walk_turns_back_at_the_end_of_each_row():
    walk = np.array([1, 2, 4, 9, 7, 3.0]) - 26 / 6
    assert serpentine_autocorrelation(np.array([[1, 2, 4], [3, 7, 9.0]])) == pytest.approx(
        walk[1:] @ walk[:-1] / (walk @ walk)
    )


def test_hatheways_size_gives_the_difference_asked_for():
    size = hatheway_size(0.5, 12, 4, 10, 2.9)
    assert 2.9 * 12 * np.sqrt(2 / (4 * size**0.5)) == pytest.approx(10)


def test_relative_cost_is_cost_times_variance_and_peaks_where_eq_19_says():
    def cost(n):
        return (6 + n) * n**-0.4

    assert cost_laws.relative_cost(0.4, 10 / 4) == pytest.approx(cost(10) / cost(4))
    b = np.linspace(0, 1, 10001)
    assert b[cost_laws.relative_cost(b, 20).argmax()] == pytest.approx(
        cost_laws.costliest_index(20), abs=1e-4
    )


@pytest.mark.parametrize(
    ("b", "status", "units"),
    [
        (0.5, "ok", 4),
        (1.02, "no_optimum", np.nan),
        (-0.1, "no_optimum", np.nan),
        (0.9999, "beyond_field", np.nan),
        (0.1, "below_one_unit", 4 / 9),
    ],
)
def test_an_index_out_of_range_gets_a_statement_and_no_wild_number(b, status, units):
    found = analysed(WHEAT_GRID, KNOWN)
    law = indices(found).reset_index()[:1].assign(b=b)
    smith = optima_by_source(Room((25, 20)), None, law, DesignSettings().brief_on(False).plot)[
        "smith", "observed"
    ]
    assert (smith.status, bool(smith.note)) == (status, status != "ok")
    assert smith.units == pytest.approx(units, nan_ok=True)


def test_the_direct_search_is_the_least_of_cost_times_variance_and_says_what_it_assumed():
    found = planned(cost={"per_plot": 6})
    plots = predicted(found).reset_index().query("units_x <= 20 and units_y <= 20")
    best = plots.loc[((6 + plots.units_x * plots.units_y) * plots.variance).idxmin()]
    assert (recommended(found).units_x, recommended(found).units_y) == (best.units_x, best.units_y)
    assert recommended(found).assumed == "cost.per_unit, difference, treatments"
    assert found.table("optimum_plots").recommended.sum() == 1


def test_independent_units_put_the_optimum_at_the_edge():
    assert recommended(planned({"k": {"model": "nugget", "nugget": 1}})).status == "at_edge"
