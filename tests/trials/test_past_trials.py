"""One plan from several old trials."""

import math

import numpy as np
import pandas as pd
import pytest
from as_a_user import digests, fairfield, run_config, summary
from examples import ROOT, analysed, from_init, recommended
from scipy import stats

from fairfield import Rectangle, Variogram, predicted_b, replications, simulate_field
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.trials.analysis.plot_error import koch_rigney_b

OLD = ROOT / "resources/simulated_old_trials.csv"
PLACED = {"row": "row", "col": "col", "value": "yield", "treatment": "variety"}
COLUMNS = {"value": "value", "treatment": "entry", "replicate": "rep", "trial": "trial"}


def series(cvs, entries=8, seed=1, block_sd=0.0):
    """Four replicates in each trial, whose means differ. Blocks have four plots."""
    draws = np.random.default_rng(seed)
    trial, rep, place = np.indices((len(cvs), 4, entries)).reshape(3, -1)
    entry = draws.permuted(place.reshape(-1, entries), axis=1).ravel()
    blocks = block_sd * draws.normal(size=len(trial))[np.arange(len(trial)) // 4]
    error = np.array(cvs)[trial] * (draws.normal(size=len(trial)) + blocks)
    value = (1 + trial) * (100 + 3 * entry + rep + error)
    labels = {"trial": [f"T{k}" for k in trial], "entry": [f"E{k}" for k in entry]}
    return pd.DataFrame(labels | {"rep": rep, "block": place // 4, "value": value})


def pooled(plots, columns=COLUMNS, **keys):
    return analysed(plots, columns=columns, purpose="trial", **keys)


def error_sd(plots):
    wide = plots.pivot(index="entry", columns="rep", values="value").to_numpy()
    left = wide - wide.mean(0) - wide.mean(1)[:, None] + wide.mean()
    return math.sqrt((left**2).sum() / ((wide.shape[0] - 1) * (wide.shape[1] - 1)))


def cvs_of(plots):
    return plots.groupby("trial").apply(lambda own: 100 * error_sd(own) / own["value"].mean())


def foretold(errors, chance):
    logs, count = np.log(errors), len(errors)
    return math.exp(
        logs.mean() + logs.std() * math.sqrt(1 + 1 / count) * stats.t.ppf(chance, count - 1)
    )


@pytest.mark.parametrize("assurance", [0.5, 0.8, 0.9])
def test_the_plan_is_for_a_quantile_of_a_t_distribution_of_ln_cv(assurance):
    plots = series([5, 7, 9, 12, 15])
    found = pooled(plots, design={"difference": 15, "assurance": assurance})
    trials = found.table("past_trials")
    np.testing.assert_allclose(trials.cv, cvs_of(plots), rtol=1e-6)
    assert trials.df.eq(21).all() and trials.used.all() and trials.b.isna().all()
    needed = math.ceil(replications(foretold(cvs_of(plots), assurance), 8, 15, "rcbd", test="t"))
    answer = found.answer
    assert answer.replications_next_season == answer.planned_replications == needed
    assert (answer.units_x, answer.units_y) == (1, 1) and "cannot be judged" in str(answer)
    assert found.table("field_book").treatment.value_counts().to_dict() == {
        f"E{k}": needed for k in range(8)
    }


def test_an_absolute_difference_pools_standard_deviations():
    plots = series([5, 5, 5, 5]).assign(value=lambda own: own["value"] - 250)
    sd = foretold(plots.groupby("trial").apply(error_sd), 0.8)
    answer = pooled(plots, design={"difference": {"absolute": 30}}).answer
    assert answer.replications_next_season == math.ceil(replications(sd, 8, 30, "rcbd", test="t"))
    in_percent = pooled(plots).table("past_trials")
    assert (
        in_percent.used.tolist() == [False, False, True, True] and "absolute" in in_percent.cause[0]
    )


@pytest.mark.parametrize("count", [1, 2])
def test_few_trials_take_their_spread_from_the_public_ones(count):
    found = pooled(series([8] * count))
    assert "fewer than three trials, the spread between trials comes from the public" in str(
        found.answer
    )
    assert found.answer.replications_next_season > 2 * found.answer.replications


def test_trials_that_fail_or_stand_apart_are_named():
    plots = series([6, 6, 6, 6, 6, 30, 30, 6, 6])
    plots.loc[plots.trial == "T7", "value"] = 5.0
    found = pooled(plots[(plots.trial != "T8") | (plots.rep == 0)])
    assert "Unlike the rest, and kept: T5, T6." in str(found.answer).replace(" and T", ", T")
    assert found.table("past_trials").query("not used").trial.sort_values().tolist() == ["T7", "T8"]
    assert sum("is left out" in text for text in found.warnings) == 2


def test_the_error_and_b_of_a_split_plot_follow_from_its_mean_squares():
    rep, whole, sub = np.indices((4, 3, 4)).reshape(3, -1)
    draws = np.random.default_rng(2)
    value = 50 + whole + sub + 3 * draws.normal(size=12)[rep * 3 + whole] + draws.normal(size=48)
    plots = pd.DataFrame({"trial": "a", "rep": rep, "a": whole, "b": sub, "value": value})
    cube = value.reshape(4, 3, 4)
    main = cube.mean(2)
    of_reps = 12 * main.mean(1).var(ddof=1)
    of_wholes = 4 * ((main - main.mean(0) - main.mean(1)[:, None] + main.mean()) ** 2).sum() / 6
    within = cube - main[..., None]
    of_plots = ((within - within.mean(0)) ** 2).sum() / 27
    found = pooled(plots, COLUMNS | {"treatment": ["a", "b"]}, comparison={"design": "split_plot"})
    [trial] = found.table("past_trials").itertuples()
    assert trial.standard_deviation**2 == pytest.approx((2 * of_wholes + 9 * of_plots) / 11)
    squares, df = np.cumsum([3 * of_reps, 8 * of_wholes, 36 * of_plots]), np.array([3, 11, 47])
    line = np.polyfit(np.log([12, 4, 1]), np.log(squares / df / [12, 4, 1]), 1, w=np.sqrt(df))
    assert trial.b == pytest.approx(-line[0]) and trial.b_from == "blocks"


def test_incomplete_blocks_tell_whether_larger_plots_pay():
    columns = COLUMNS | {"block": "block"}
    even, patchy = (series([6] * 4, 16, block_sd=sd) for sd in (0, 2))
    b = [pooled(own, columns).table("past_trials").b.mean() for own in (even, patchy)]
    # Independent plots have b = 1, and a component that cannot be negative lowers the estimate.
    assert 0.8 < b[0] <= 1
    assert b[1] == pytest.approx(koch_rigney_b(64, [1, 4, 16], [1, 17, 17]), abs=0.15)
    assert "`design.fixed_units: {y: 4}` plans for them" in str(pooled(even, columns).answer)
    needs = [
        pooled(
            even, columns, design={"difference": 5, "fixed_units": {"y": size}}
        ).answer.replications
        for size in (1, 2)
    ]
    assert 0.5 * needs[0] <= needs[1] < 0.7 * needs[0]


def test_a_latin_square_gives_the_error_that_one_set_of_blocks_would_leave():
    row, col = np.indices((6, 6)).reshape(2, -1)
    value = 50 + 4 * col + np.random.default_rng(1).normal(size=36)
    plots = pd.DataFrame(
        {"trial": 1, "row": row, "col": col, "entry": (row + col) % 6, "value": value}
    )
    columns = {"value": "value", "treatment": "entry", "trial": "trial", "row": "row", "col": "col"}
    found = pooled(plots, columns, comparison={"design": "latin_square"})
    assert found.table("past_trials").standard_deviation.item() == pytest.approx(
        error_sd(plots.assign(rep=row))
    )


def test_the_curves_of_uniformity_trials_are_pooled_near_their_process(tmp_path):
    soil = Variogram("exponential", 0.6, nugget=1, nugget_area=1)
    files = [tmp_path / f"{k}.csv" for k in range(6)]
    for seed, file in enumerate(files):
        np.savetxt(file, 20 + simulate_field(soil, (12, 12), seed=seed), "%.3f", ",")
    found = analysed(files, ["ladder"], layout="matrix", unit={"x": 1, "y": 1})
    true_b, b = (
        predicted_b(soil, Rectangle(1, 1), Rectangle(12, 12)).b,
        found.table("pooled_error").b.item(),
    )
    assert 0.51 < b < true_b and b == pytest.approx(true_b, abs=0.15)
    assert (
        found.table("past_trials").b_from.eq("places").all() and found.variogram().structured_sill
    )
    assert max(found.answer.units_x, found.answer.units_y) <= 4


def test_uniformity_trials_in_long_form_are_pooled_from_one_file_or_several(tmp_path):
    plots, keys = pd.read_csv(OLD).head(96).drop(columns="variety"), {"unit": {"x": 1.5, "y": 6}}
    columns = {"row": "row", "col": "col", "value": "yield"}
    for name, own in plots.groupby("trial"):
        own.drop(columns="trial").to_csv(tmp_path / f"{name}.csv", index=False)
    together = analysed(plots, ["ladder"], columns=columns | {"trial": "trial"}, **keys)
    apart = analysed(sorted(tmp_path.iterdir()), ["ladder"], columns=columns, **keys)
    by_trial = plots.groupby("trial")["yield"]
    np.testing.assert_allclose(
        together.table("past_trials").cv, 100 * by_trial.std() / by_trial.mean()
    )
    assert str(together.answer) == str(apart.answer)
    assert "2 earlier uniformity trials" in dataset_report("a", apart._tables).html


def test_a_slip_another_unit_and_a_repeated_trial_do_not_pass_in_silence():
    plots = series([6, 7, 8, 9])
    slip = plots.assign(value=plots["value"].mask(plots.index == 3, 1000))
    assert str(pooled(slip).answer).startswith("Do not rely on this yet. The analyses of these")
    in_kg = plots.assign(value=plots["value"] * np.where(plots.trial == "T1", 1000, 1))
    assert "Check the unit of these trials" in str(
        pooled(in_kg, design={"difference": {"absolute": 30}}).answer
    )
    assert (
        pooled(in_kg).answer.replications_next_season
        == pooled(plots).answer.replications_next_season
    )
    twice = pooled(pd.concat([plots, plots.head(32).assign(trial="U")]))
    assert twice.table("past_trials").cause.iloc[-1] == "it has the same values as T0."


def test_a_stack_of_matrices_is_pooled_by_its_labels():
    found = analysed(
        ROOT / "tests/cases/stacked_matrices.csv",
        ["ladder"],
        layout="matrix",
        unit={"x": 1, "y": 1},
        columns={"trial": "trial"},
    )
    assert found.table("past_trials").set_index("trial").plots.to_dict() == {
        "T1": 48,
        "T2": 48,
        "T3": 48,
    }


def test_the_plan_meets_most_of_seven_fields_and_as_seasons_they_are_doubtful():
    keys = {
        "unit": {"x": 1.5, "y": 6},
        "design": {"difference": 20, "fixed_units": {"x": 1, "y": 1}},
    }
    found = pooled(OLD, PLACED | {"trial": "trial"}, **keys)
    needs = [replications(cv, 12, 20, "rcbd", test="t") for cv in found.table("past_trials").cv]
    assert sum(need <= found.answer.replications_next_season for need in needs) >= 5
    # The old trials had four rows, and say nothing of a longer block.
    assert found.answer.block[1] <= 4
    assert "Field7" in dataset_report("a", found._tables).html
    as_years = pd.read_csv(OLD).assign(year=lambda own: 2010 + own.trial.str[-1].astype(int))
    for data, header in ((OLD, "trial"), (as_years.drop(columns="trial"), "year")):
        seasons = analysed(data, ["ladder"], columns=PLACED | {"season": header}, **keys)
        assert seasons.answer.status == "doubtful" and "`columns.trial`" in str(seasons.answer)


def test_the_same_soil_under_other_treatments_is_no_cause_for_doubt():
    plots = (
        pd.read_csv(OLD)
        .head(144)
        .assign(year=lambda own: 2010 + own.index // 48)
        .drop(columns="trial")
    )
    plots["yield"] += np.tile(np.random.default_rng(1).normal(0, 0.6, 48), 3)
    found = analysed(
        plots, ["ladder"], columns=PLACED | {"season": "year"}, unit={"x": 1.5, "y": 6}
    )
    assert not recommended(found).doubt


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"purpose": "comparison"}, "Choose `purpose: trial`, or give it as `split_by`"),
        ({"design": {"land": "field"}}, "for any such land"),
        ({"design": {"objective": "selection"}}, "needs `design.max_area`"),
        ({"design": {"fixed_units": {"x": 2}}}, "cannot judge that"),
        ({"transform": "sqrt"}, "no CV to pool"),
        ({"columns": COLUMNS | {"year": "rep"}}, "name it as `site` or `year`"),
    ],
)
def test_what_cannot_be_followed_is_refused(keys, told):
    with pytest.raises(InputError, match=told):
        str(analysed(series([5, 6, 7]), **{"columns": COLUMNS} | keys).answer)


def test_a_further_trial_reruns_only_itself_and_the_pooling(tmp_path):
    plots, results = series([5, 8, 12]), tmp_path / "results"
    config = {"datasets": {"s": {"path": "s.csv", "purpose": "trial", "columns": COLUMNS}}}
    plots[plots.trial != "T2"].to_csv(tmp_path / "s.csv", index=False)
    run_config(tmp_path, config)
    before = digests(results / "datasets/s-T0")
    plots.to_csv(tmp_path / "s.csv", index=False)
    told = fairfield("run", "config.yaml", cwd=tmp_path)
    assert (
        "s (pooling, trial_plan, report); s-T2 (ingest, comparison, report). Not redone: 2 of 4"
        in told.stderr
    )
    assert digests(results / "datasets/s-T0") == before
    assert summary(results).loc["s", ["purpose", "answer"]].tolist() == [
        "trial",
        str(pooled(plots).answer),
    ]


def test_init_proposes_the_key_or_the_list_of_files(tmp_path):
    assert from_init(tmp_path / "one", OLD, "--purpose", "trial").columns.trial == "trial"
    for name, own in series([5, 6]).drop(columns="block").groupby("trial"):
        own.drop(columns="trial").to_csv(tmp_path / f"{name}.csv", index=False)
    dataset = from_init(
        tmp_path / "two", tmp_path / "T0.csv", tmp_path / "T1.csv", "--purpose", "trial"
    )
    assert (dataset.paths, dataset.columns.replicate) == (["../T0.csv", "../T1.csv"], "rep")
