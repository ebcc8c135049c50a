import numpy as np
import pandas as pd
import pytest
from examples import LADDER_ONLY, WHEAT, WHEAT_GRID, analysed, noise, predicted, recommended
from scipy import stats

from fairfield.shared.calibration import constants
from fairfield.shared.errors import InputError
from validation import outcomes
from validation.dummy_trials import real_variance
from validation.treatments import errors

PLACES = {"row": "row", "col": "col", "value": "value"}


def wheat(grid=WHEAT_GRID, **design):
    design = {"objective": "cheapest_trial"} | design
    return analysed(grid, LADDER_ONLY, unit=WHEAT["unit"], design=design)


def long_table(*seasons):
    season, row, col = np.indices((len(seasons), *seasons[0].shape)).reshape(3, -1)
    return pd.DataFrame({"year": 2001 + season, "row": row, "col": col, "value": np.ravel(seasons)})


def pooled(table, **keys):
    return analysed(
        table, LADDER_ONLY, columns=PLACES | {"season": "year"}, unit={"x": 1, "y": 1}, **keys
    )


@pytest.mark.parametrize("assurance", [0.5, 0.8, 0.95])
def test_the_replications_are_the_fewest_whose_chance_reaches_the_assurance(assurance):
    found = wheat(assurance=assurance)
    chances = found.table("assurance").pivot(
        index="replications", columns="horizon", values="chance"
    )
    for horizon, chance in chances.items():
        assert chance.is_monotonic_increasing
        assert recommended(found)[f"replications_{horizon}"] == chance.ge(assurance).idxmax()
    assert (chances.next_season <= chances.same_season).all()


def test_a_chance_is_that_of_the_power_over_the_calibrated_variances():
    best, known = recommended(wheat()), constants()
    scores = stats.t.ppf((np.arange(4000) + 0.5) / 4000, known.df)
    spread = np.hypot(known.floor, known.gain * best.variance_error)
    cv = best.cv * np.exp(
        (known.bias + known.selection * best.variance_error + spread * scores) / 2
    )
    count = best.planned_replications
    freedom = 9 * (count - 1)
    power = stats.nct.sf(stats.t.ppf(0.975, freedom), freedom, 10 / cv * np.sqrt(count / 2))
    assert np.mean(power >= 0.8) == pytest.approx(best.chance_same_season, abs=1e-3)


def test_a_dummy_trial_takes_the_variance_within_each_placed_block():
    grid = 10 + noise(4, 7)
    blocks = [
        grid[r : r + 2, c : c + 6].reshape(2, 3, 2).mean(axis=2) for r in range(3) for c in range(2)
    ]
    expected = np.mean([block.var(ddof=1) for block in blocks]) / grid.mean() ** 2
    assert real_variance(grid, (2, 1), (3, 2)) == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "most"), [("halves", 1.5), ("season", 2.3)])
def test_the_stored_dummy_trials_keep_the_promise(kind, most):
    rows = outcomes.outcomes().query("kind == @kind")
    assert 0.75 <= outcomes.share(rows.assured >= rows.needed, rows) <= 0.88
    assert outcomes.quantile(rows.assured / rows.needed, rows, 0.5) <= most


@pytest.mark.parametrize("objective", ["cheapest_trial", "direct_search"])
def test_every_table_and_the_headline_give_the_one_plan(objective):
    found = wheat(objective=objective)
    best, designs = (
        recommended(found),
        found.table("designs").query("layout == 'rcbd' and test == 't'"),
    )
    rows = [designs[designs.planned], found.table("optimum_plots").query("recommended")]
    rows.append(found.table("scenarios").query("cost_ratio == 4 and difference == 10"))
    assert {(row.units_x.item(), row.units_y.item()) for row in rows} == {
        (best.units_x, best.units_y)
    }
    assert best.units == designs.units[designs.objective_cost <= 1.05].min() == best.near_smallest
    assert f"{best.replications_same_season:.0f} replications if" in str(found.answer)


def test_a_plan_too_large_says_what_the_field_can_detect():
    found = wheat(difference=6)
    best = recommended(found)
    assert best.planned_area > best.field_area and "times the land" in str(found.answer)
    plot = {"x": int(best.field_units_x), "y": int(best.field_units_y)}
    within = recommended(wheat(difference=best.field_difference * 1.0001, fixed_units=plot))
    assert within.fits and within.planned_replications == best.field_replications


def test_a_target_out_of_reach_gives_the_nearest():
    found = wheat(difference=0.1)
    best = recommended(found)
    assert best.fits and best.plan_status == "limited" and "1000" not in str(found.answer)
    assert recommended(wheat(difference=best.planned_difference * 1.0001)).plan_status == "ok"


def test_signed_values_need_an_absolute_difference_and_then_give_the_same_plan():
    refused = wheat(WHEAT_GRID - 3.9).answer
    assert refused.replications is None and "absolute" in str(refused)
    given = wheat(WHEAT_GRID - 3.9, difference={"absolute": WHEAT_GRID.mean() / 10})
    keys = ["units_x", "units_y", "replications", "replications_next_season"]
    assert recommended(given)[keys].equals(recommended(wheat())[keys])
    assert "difference of 0.395" in str(given.answer)


def test_added_treatment_effects_leave_the_variances_where_plain_residuals_lower_them():
    found = errors(WHEAT_GRID)
    assert found.reml.abs().max() < 0.15 and found.plain.max() < -0.15


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (range(500), "nothing is replicated"),
        (["a", "b", "", "c"] * 125, "line 4 has a value but no"),
    ],
)
def test_treatments_that_cannot_be_taken_out_are_refused(labels, words):
    table = long_table(WHEAT_GRID).assign(gen=labels)
    with pytest.raises(InputError, match=words):
        analysed(table, columns=PLACES | {"treatment": "gen"}, unit=WHEAT["unit"]).table("field")


def test_seasons_are_pooled_each_on_its_own_scale():
    one, other = 10 + noise(14, 16), 10 + 2 * noise(14, 16, seed=2)
    found, scaled = pooled(long_table(one, other)), pooled(long_table(one, 50 * other))
    np.testing.assert_allclose(predicted(found).variance, predicted(scaled).variance, rtol=1e-6)
    relative = [(100 * grid / grid.mean()).var() for grid in (one, other)]
    assert found.table("block_variances").variance[0] == pytest.approx(np.mean(relative))
    assert found.table("seasons").cv.tolist() == pytest.approx(np.sqrt(relative))


def test_steady_seasons_narrow_the_next_season_and_unsteady_ones_less():
    def safety(*deviations):
        seasons = [10 + d * noise(20, 20, seed=k) for k, d in enumerate(deviations)]
        best = recommended(
            pooled(long_table(*seasons), design={"fixed_units": {"x": 1, "y": 1}, "difference": 4})
        )
        typical = np.exp(2 * np.log(deviations).mean())
        return best.replications_next_season / typical

    assert safety(1, 1, 1, 1, 1) < safety(0.4, 2, 1, 0.5, 2.5) < 1.1 * safety(1)
