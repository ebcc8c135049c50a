import warnings

import numpy as np
import pytest
from examples import (
    KNOWN,
    LADDER_ONLY,
    WHEAT,
    WHEAT_GRID,
    analysed,
    planned,
    recommended,
)
from scipy import stats

from fairfield import (
    Rectangle,
    Variogram,
    replications,
    simulate_field,
)
from fairfield.shared.errors import InputError
from fairfield.trials.power import studentized_range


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


@pytest.mark.parametrize("power", [0.8, 0.99])
def test_a_power_that_tukeys_test_ignores_is_warned_of_at_the_callers_line(power):
    with pytest.warns(UserWarning, match=f"power={power} is ignored.*test='t'") as caught:
        assert replications(9.25, 10, 10, power=power) == pytest.approx(17.60, abs=0.02)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        replications(9.25, 10, 10)
        replications(9.25, 10, 10, test="t", power=power)


@pytest.mark.parametrize(("means", "freedom"), [(2, 1), (3, 4), (20, 38), (200, 400)])
def test_the_studentized_range_is_scipys(means, freedom):
    expected = stats.studentized_range.ppf(0.95, means, freedom)
    assert studentized_range(0.95, means, np.array([float(freedom)]))[0] == pytest.approx(
        expected, rel=1e-4
    )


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
