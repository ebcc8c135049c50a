import numpy as np
import pandas as pd
import pytest
from examples import (
    LADDER_ONLY,
    POINTS,
    WHEAT,
    WHEAT_GRID,
    analysed,
    field_of,
    indices,
    predicted,
    recommended,
)
from scipy import stats
from scipy.linalg import null_space

from benchmarks.coverage import CASES, coverage, survey_coverage
from fairfield import (
    Rectangle,
    Variogram,
    dispersion_variance,
    optimum_plot_size,
    regularized_variogram,
    replications,
    simulate_field,
)
from fairfield.config.sections import DesignSettings
from fairfield.domains.room import Room
from fairfield.errors import InputError
from fairfield.plot_design import cost_laws
from fairfield.plot_design.classical import hatheway_size, serpentine_autocorrelation
from fairfield.plot_design.optimum import optima_by_source
from fairfield.plot_design.power import studentized_range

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
KNOWN = {
    "k": {
        "model": "exponential",
        "nugget": 1,
        "partial_sill": 1,
        "length": 4,
        "ratio": 0.5,
        "angle": 0,
        "support": "point",
    }
}


def planned(hypotheses=KNOWN, **design):
    return analysed(
        None, hypotheses, unit={"x": 1, "y": 1}, extent={"x": 60, "y": 60}, mean=8, design=design
    )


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


def test_the_walk_turns_back_at_the_end_of_each_row():
    walk = np.array([1, 2, 4, 9, 7, 3.0]) - 26 / 6
    assert serpentine_autocorrelation(np.array([[1, 2, 4], [3, 7, 9.0]])) == pytest.approx(
        walk[1:] @ walk[:-1] / (walk @ walk)
    )


def test_hatheways_size_gives_the_difference_asked_for():
    size = hatheway_size(0.5, 12, 4, 10, 2.9)
    assert 2.9 * 12 * np.sqrt(2 / (4 * size**0.5)) == pytest.approx(10)


@pytest.mark.parametrize(
    ("treatments", "design", "count"),
    [(3, "crd", 10.46), (10, "crd", 17.60), (3, "rcbd", 10.95), (10, "rcbd", 17.65)],
)
def test_the_published_replications_come_out(treatments, design, count):
    assert replications(
        cv=9.25, treatments=treatments, difference=10, design=design
    ) == pytest.approx(count, abs=0.02)


def test_the_t_test_needs_the_textbook_17_for_one_deviation():
    assert replications(10, 2, 10, test="t") == pytest.approx(16.71, abs=0.01)


@pytest.mark.parametrize(("means", "freedom"), [(2, 1), (3, 4), (20, 38), (200, 400)])
def test_the_studentized_range_is_scipys(means, freedom):
    expected = stats.studentized_range.ppf(0.95, means, freedom)
    assert studentized_range(0.95, means, np.array([float(freedom)]))[0] == pytest.approx(
        expected, rel=1e-4
    )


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
    smith = optima_by_source(Room((25, 20)), None, law, DesignSettings().brief)["smith", "observed"]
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


@pytest.mark.parametrize(("layout", "guard"), [("rcbd", 0), ("rcbd", 1), ("crd", 0)])
def test_power_agrees_with_randomized_experiments_on_simulated_fields(layout, guard):
    best = recommended(planned(treatments=4, difference=15, layout=layout, guard={"x": guard}))
    nx, ny, count = int(best.units_x), int(best.units_y), int(best.replications)
    across, up = (int(best.block_x), int(best.block_y)) if layout == "rcbd" else (1, 1)
    model = Variogram("exponential", 4, 1, 1, ratio=0.5, nugget_area=1)
    draws, found, squares = np.random.default_rng(1), [], []
    freedom = (count - 1) * (3 if layout == "rcbd" else 4)
    for seed in range(250):
        field = simulate_field(model, (60, 60), seed=seed, support=Rectangle(1, 1))
        pitch = nx + 2 * guard
        rows, cols = 60 // (ny * up), 60 // (pitch * across)
        tiles = field[: rows * up * ny, : cols * across * pitch].reshape(
            rows, up, ny, cols, across, pitch
        )
        blocks = tiles[..., :nx].mean(axis=(2, 5)).transpose(0, 2, 1, 3).reshape(rows * cols, -1)
        for _ in range(12):
            if layout == "rcbd":
                y = draws.permuted(draws.choice(blocks, count, replace=False), axis=1)
                y -= y.mean(axis=1, keepdims=True)
            else:
                y = draws.choice(blocks.ravel(), (count, 4), replace=False)
            squares.append(np.square(y - y.mean(axis=0)).sum() / freedom)
            difference = y[:, 0].mean() - y[:, 1].mean() + 8 * best.detectable_difference / 100
            found.append(
                abs(difference) > stats.t.ppf(0.975, freedom) * np.sqrt(2 * squares[-1] / count)
            )
    print(f"{layout}, guard {guard}: power {np.mean(found):.3f}")
    assert best.detectable_difference <= 15
    assert 100 * np.sqrt(np.mean(squares)) / 8 == pytest.approx(best.cv, rel=0.02)
    assert np.mean(found) == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / len(found)))


def test_limits_and_a_fixed_width_are_honoured():
    free = recommended(planned(difference=10))
    assert free.method == "cheapest_trial"
    tight = recommended(planned(difference=10, max_area=0.8 * free.area))
    assert tight.area <= 0.8 * free.area and tight.cost >= free.cost and tight.trial_status == "ok"
    poor = recommended(planned(difference=10, max_cost=0.5 * free.cost))
    assert (
        poor.cost <= 0.5 * free.cost
        and poor.detectable_difference > 10
        and poor.trial_status == "limited"
    )
    assert recommended(planned(max_cost=1)).trial_status == "over_limits"
    assert recommended(planned(fixed_units={"x": 23})).units_x == 23
    with pytest.raises(InputError, match="fixed_units"):
        _ = recommended(planned(fixed_units={"x": 61}))


def test_the_scenarios_hold_the_configs_own_and_move_the_right_way():
    found = analysed(
        WHEAT_GRID,
        LADDER_ONLY,
        unit=WHEAT["unit"],
        design={"difference": 11, "cost": {"per_plot": 3}},
    )
    table = found.table("scenarios").set_index(["cost_ratio", "difference"])
    assert tuple(table.loc[3, 11][["units", "replications"]]) == (
        recommended(found).units,
        recommended(found).replications,
    )
    assert table.units[0, 5] < table.units[64, 5]
    assert table.replications[4, 5] > table.replications[4, 20]


def test_with_no_mean_there_is_a_plot_but_no_replications():
    best = recommended(analysed(WHEAT_GRID - 5, KNOWN))
    assert best.units >= 1 and np.isnan(best.replications)


@pytest.mark.parametrize("case", ["exponential, range 4", "exponential, range 36"])
def test_intervals_on_variances_cover_the_truth_nine_times_in_ten(case):
    shares = coverage(CASES[case], 100, with_design=False)
    assert 0.85 <= shares.filter(like="V ").mean() <= 0.95


@pytest.mark.parametrize("case", ["exponential, range 4", "exponential, range 36"])
def test_intervals_from_a_sparse_survey_cover_the_truth(case):
    # Three standard errors below 90%.
    assert survey_coverage(CASES[case], 40).mean() >= 0.9 - 3 * np.sqrt(0.09 / 40)


def noise_survey(count, side):
    x, y, value = np.random.default_rng(3).random((3, count)) * 100
    survey = pd.DataFrame({"x": x, "y": y, "value": value})
    return analysed(survey, {"h": {"model": "exponential"}}, unit={"x": side, "y": side}, **POINTS)


# A limit is a quantile of 199 draws: three standard errors of its level.
LEVEL_ERROR = 3 * np.sqrt(0.95 * 0.05 / 199)


@pytest.mark.parametrize("side", [0, 1])
def test_the_upper_limit_of_a_small_survey_is_that_of_a_plain_posterior(side):
    found = noise_survey(30, side)
    field, (x, y, z) = field_of(found), found.table("observations").to_numpy().T
    upper = predicted(found).upper[1, 1]
    contrasts, weights, below = null_space(np.ones((1, 30))), [], []
    for length in np.geomspace(field.spacing / 8, field.extent.diagonal, 24):
        model = Variogram("exponential", length)
        structure = (
            -contrasts.T
            @ regularized_variogram(model, field.unit, x[:, None] - x, y[:, None] - y)
            @ contrasts
        )
        scale, plot = np.trace(structure) / 29, dispersion_variance(model, field.step, field.extent)
        for share in np.arange(0.025, 1, 0.05):
            covariance = share * structure / scale + (1 - share) * np.eye(29)
            squares = z @ contrasts @ np.linalg.solve(covariance, contrasts.T @ z)
            weights.append(np.linalg.det(covariance) ** -0.5 * squares**-14.5)
            variance = share * plot / scale + (1 - share) * side
            below.append(stats.chi2.sf(squares * variance / upper, 29))
    assert np.average(below, weights=weights) == pytest.approx(0.95, abs=LEVEL_ERROR)


@pytest.mark.parametrize("side", [0, 0.1])
def test_a_large_survey_of_noise_allows_plots_no_more_variance_than_its_samples_may_have(side):
    found = noise_survey(1100, side)
    limit = 1100 * field_of(found).variance / stats.chi2.ppf(0.05 - LEVEL_ERROR, 1099)
    assert 0 < predicted(found).upper.max() <= limit


@pytest.mark.parametrize("objective", ["direct_search", "cheapest_trial"])
def test_with_an_objective_typing_the_defaults_changes_nothing(objective):
    defaults = {"treatments": 10, "difference": 10, "alpha": 0.05, "layout": "rcbd", "min_plots": 8}
    bare, typed = (
        analysed(WHEAT_GRID, LADDER_ONLY, design={"objective": objective} | keys).answer
        for keys in ({}, defaults)
    )
    assert bare == typed and bare.objective == objective


def test_without_an_objective_a_target_key_chooses_it():
    assert [planned(**keys).answer.objective for keys in ({}, {"alpha": 0.05})] == [
        "direct_search",
        "cheapest_trial",
    ]


def test_under_logarithms_a_cv_is_that_of_the_measured_values():
    grid = np.exp(0.5 * np.random.default_rng(1).normal(size=(70, 70)))
    found = analysed(grid, {"k": {"model": "nugget"}}, transform="log", design={"layout": "crd"})
    for table in ("block_variances", "plot_costs", "designs"):
        assert found.table(table).cv[0] == pytest.approx(100 * grid.std() / grid.mean(), rel=0.03)
