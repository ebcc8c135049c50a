import numpy as np
import pandas as pd
import pytest
from examples import LADDER_ONLY, analysed
from scipy import stats

from fairfield import Variogram, simulate_field
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError

COLUMNS = {key: key for key in ("row", "col", "value", "treatment", "replicate")}
SOIL = Variogram("exponential", 4, 1, 0.3, nugget_area=1)


def trial(entries=12, replicates=3, across=4, seed=1, spread=1.0):
    draws, count = np.random.default_rng(seed), entries * replicates
    row, col = np.divmod(np.arange(count), across)
    entry = np.concatenate([draws.permutation(entries) for _ in range(replicates)])
    land = simulate_field(SOIL, (row.max() + 1, across), seed=seed)[row, col]
    truth = draws.normal(0, spread, entries)[entry]
    labels = {"treatment": [f"V{k}" for k in entry], "replicate": np.arange(count) // entries + 1}
    return pd.DataFrame(
        {"row": row, "col": col, "value": 20 + land + truth, "truth": truth} | labels
    )


def compared(plots, columns=COLUMNS, **keys):
    keys = {"unit": {"x": 1, "y": 1}} | keys
    return analysed(plots, LADDER_ONLY, purpose="comparison", columns=columns, **keys)


def rows(found, table, model=None):
    table = found.table(table)
    return table[table.model == model if model else table.chosen]


def split_plot(seed=1):
    draws, plots = np.random.default_rng(seed), []
    for replicate in range(4):
        for whole, water in enumerate(draws.permutation(["dry", "moist", "wet"])):
            shared = draws.normal(0, 2)
            for col, nitrogen in enumerate(draws.permutation([0, 50, 100])):
                value = 30 + shared + nitrogen / 40 + draws.normal()
                plots.append((3 * replicate + whole, col, value, replicate, water, nitrogen))
    return pd.DataFrame(plots, columns=["row", "col", "value", "replicate", "water", "nitrogen"])


def test_two_treatments_in_three_blocks_give_the_paired_t_test_and_no_next_plan():
    plots = trial(2, 3, 2)
    found, pairs = (
        compared(plots),
        plots.pivot(index="replicate", columns="treatment", values="value"),
    )
    assert rows(found, "trial_tests").p.item() == pytest.approx(
        stats.ttest_rel(pairs.V0, pairs.V1).pvalue
    )
    assert found.answer.model == "blocks" and "cannot be estimated well" in found.warnings[-1]
    page, _, files = dataset_report("a", found._tables)
    assert "no plan for a next trial" in page and list(files) == [
        "treatment_means.csv",
        "methods.txt",
        "references.bib",
    ]


def test_a_missing_plot_gives_the_means_of_least_squares():
    plots = trial().drop(index=5)
    design = pd.get_dummies(plots[["treatment", "replicate"]].astype(str)).to_numpy(float)
    effects = np.linalg.lstsq(design, plots["value"])[0]
    means = rows(compared(plots), "treatment_means", "blocks").sort_values("treatment")
    np.testing.assert_allclose(means.estimate, effects[:12] + effects[12:].mean())


@pytest.mark.parametrize("named", [{}, {"block": "water"}])
def test_each_factor_of_a_split_plot_is_tested_against_its_own_error(named):
    plots = split_plot()
    found = compared(plots, COLUMNS | {"treatment": ["water", "nitrogen"]} | named)

    def squares(*keys):
        return (
            (plots.groupby(list(keys))["value"].transform("mean") - plots["value"].mean()) ** 2
        ).sum()

    whole = squares("replicate", "water") - squares("replicate") - squares("water")
    rest = (
        squares("row", "col")
        - squares("replicate", "water")
        - squares("water", "nitrogen")
        + squares("water")
    )
    tests = rows(found, "trial_tests", "blocks").set_index("term")
    assert tests.error_freedom.tolist() == pytest.approx([6, 18, 18])
    assert tests.statistic.iloc[:2].tolist() == pytest.approx(
        [squares("water") / 2 / (whole / 6), squares("nitrogen") / 2 / (rest / 18)], rel=1e-4
    )
    seds = rows(found, "trial_differences", "blocks").set_index("between").sed
    assert seds["nitrogen at the same water"] ** 2 == pytest.approx(2 * rest / 18 / 4, rel=1e-4)
    assert rows(found, "factor_means").level.tolist() == ["dry", "moist", "wet", "0", "50", "100"]


def test_a_factorial_is_not_split_when_told_so_and_a_lacking_cell_is_named():
    columns = COLUMNS | {"treatment": ["water", "nitrogen"]}
    plain = compared(split_plot(), columns, comparison={"whole_plots": []})
    assert rows(plain, "trial_tests", "blocks").error_freedom.tolist() == pytest.approx([24] * 3)
    lacking = compared(split_plot().query("water != 'dry' or nitrogen > 0"), columns)
    assert rows(lacking, "trial_tests").term.tolist() == ["treatments"]
    assert "no main effects" in lacking.warnings[-1]


def test_the_spatial_model_is_nearer_the_truth_and_states_its_error_rightly():
    real, stated = {"blocks": 0.0, "spatial": 0.0}, 0.0
    for seed in range(12):
        plots = trial(24, 3, 8, seed)
        found, truth = compared(plots), plots.groupby("treatment").truth.first()
        for model in real:
            means = rows(found, "treatment_means", model).set_index("treatment").estimate
            real[model] += 2 * (means - truth).var()
        stated += found.answer.sed**2
    # The sum of 12 variances, each on 23 degrees of freedom, has a standard error of 9%.
    assert real["spatial"] < 0.85 * real["blocks"] and real["spatial"] == pytest.approx(
        stated, rel=0.2
    )


def test_neither_the_units_nor_the_order_of_the_lines_nor_a_turn_changes_the_answer():
    plots = trial()
    usual = rows(compared(plots, unit={"x": 2, "y": 5}), "treatment_means")
    other = plots.assign(value=1000 * plots["value"], row=plots.col, col=plots.row)[::-1]
    turned = rows(compared(other, unit={"x": 500, "y": 200}), "treatment_means")
    for column in ("estimate", "standard_error", "shrunken"):
        np.testing.assert_allclose(turned[column], 1000 * usual[column], rtol=1e-3)


def test_unreplicated_entries_are_compared_with_the_checks_and_fillers_are_left_out():
    plots = trial(80, 1, 8, spread=0).drop(columns="replicate")
    plots.loc[::4, "treatment"], plots.loc[[1, 2], "treatment"] = "Old", "Filler"
    plots.loc[plots.index == 30, "value"] += 8
    found = compared(plots, {k: k for k in ("row", "col", "value", "treatment")})
    assert len(found.answer.ranking) == 59 and found.answer.ranking[0] == plots.treatment[30]
    assert str(found.answer).endswith(f"Clearly above the check, Old: {plots.treatment[30]}.")
    assert set(rows(found, "check_contrasts").check) == {"Old"}


def test_a_wild_plot_is_named_first_and_labels_stay_text():
    plots = trial().replace({"V3": "<b>=$x$", "V4": "=1+1"})
    plots.loc[9, "value"] *= 10
    found = compared(plots)
    assert found.answer.status == "doubtful" and "at row 2, col 1" in str(found.answer)
    assert found.table("trial_plots").query("suspect").index.tolist() == [9]
    page, pictures, files = dataset_report("a", found._tables)
    assert "<b>" not in page and b",'=1+1," in files["treatment_means.csv"]
    assert b"=$x$" in pictures[0].svg and "next_plan.html" in files


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        (lambda p: p.assign(treatment=p.replicate), {}, "treatment '1' is confounded with replicate '1'.*split_by"),
        (lambda p: p.assign(treatment=p.index), {"columns": COLUMNS | {"replicate": None}}, "no residual degrees of freedom.*Repeat"),
        (lambda p: p, {"columns": COLUMNS | {"replicate": None, "block": "treatment"}}, "confounded with its block"),
        (lambda p: p.assign(treatment="A"), {}, "nothing to compare"),
        (lambda p: p.assign(value=p.truth + p.replicate), {}, "explain every value exactly"),
        (lambda p: p.assign(value=p["value"].astype(str).mask(p.index == 4, "lodged")), {}, "line 6: 'lodged'.*missing"),
        (lambda p: p, {"columns": COLUMNS | {"treatment": None}}, "a comparison needs"),
        (lambda p: p, {"comparison": {"whole_plots": ["water"]}}, "no factor of this trial"),
        (lambda _: trial(2600, 2, 80), {}, "5,200 plots are over the limit of 5,000"),
    ],
)  # fmt: skip
def test_a_trial_that_cannot_be_analysed_is_refused_before_any_fit(change, keys, words):
    with pytest.raises(InputError, match=words):
        compared(change(trial()), **keys)
