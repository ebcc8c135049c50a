"""What the report on a harvest says agrees with its tables, and with the textbook."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from examples import ROOT, analysed
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fairfield.reports.dataset import dataset_report
from fairfield.trials.analysis.letters import compact_letters

HARVESTS = ROOT / "tests/cases/harvests"
BOOK = ROOT / "resources/simulated_field_book.csv"


def compared(data, treatment, value="yield", **keys):
    columns = {"treatment": treatment, "value": value, "replicate": "rep"} | keys.pop("columns", {})
    return analysed(data, purpose="comparison", tables="needed", columns=columns, **keys)


def with_the_book(file, **keys):
    return analysed(file, field_book=BOOK, columns={"value": "grain"}, tables="needed", **keys)


@given(st.lists(st.booleans(), min_size=21, max_size=21))
def test_two_means_share_a_letter_exactly_where_they_do_not_differ(pairs):
    differ = np.zeros((7, 7), bool)
    differ[np.triu_indices(7, 1)] = pairs
    letters = compact_letters(differ | differ.T)
    assert [not {*one} & {*other} for one, other in combinations(letters, 2)] == pairs


def test_letters_mean_and_cv_of_complete_blocks_are_the_textbooks():
    plots = pd.read_csv(HARVESTS / "no_places.csv", dtype={"entry": str})
    cells = plots.pivot(index="rep", columns="entry", values="yield")
    residuals = cells.sub(cells.mean(axis=1), axis=0) - (cells.mean() - cells.mean(axis=None))
    error = np.sqrt(np.square(residuals).sum(axis=None) / 22)
    found = compared(plots, "entry", design={"checks": ["1", "2"]})
    means, model = (
        found.table("treatment_means").set_index("treatment"),
        found.table("trial_models"),
    )
    least = {
        "letters": stats.t.ppf(0.975, 22) * error * np.sqrt(2 / 3),
        "tukey_letters": stats.studentized_range.ppf(0.95, 12, 22) * error / np.sqrt(3),
    }
    for column, threshold in least.items():
        for one, other in combinations(cells, 2):
            shared = bool({*means[column][one]} & {*means[column][other]})
            assert shared == (abs(cells[one].mean() - cells[other].mean()) <= threshold)
    assert model.cv.item() == pytest.approx(100 * error / cells.mean(axis=None))
    np.testing.assert_allclose(means.raw_mean[cells.columns], cells.mean())
    of_checks = cells[["1", "2"]].mean(axis=None)
    np.testing.assert_allclose(
        means.percent_of_check[cells.columns], 100 * cells.mean() / of_checks
    )
    assert found.table("response").empty


def test_no_mean_is_called_worse_by_less_than_the_printed_lsd():
    found = with_the_book(ROOT / "resources/simulated_harvest.csv")
    means = found.table("treatment_means").query("chosen").sort_values("rank")
    gaps = means.estimate.iloc[0] - means.estimate
    assert means.below_top.any() and (gaps[means.below_top] > found.answer.lsd).all()
    assert (means.below_top == ~means.letters.str.contains("a")).all()


def test_where_lower_is_better_the_ranking_turns_and_those_below_the_check_beat_it():
    keys = {"value": "rust_score", "transform": "sqrt"}
    usual = compared(HARVESTS / "rust_score.csv", "gen", **keys)
    turned = compared(HARVESTS / "rust_score.csv", "gen", comparison={"better": "lower"}, **keys)
    means = turned.table("treatment_means").set_index("treatment")
    roots = np.sqrt(pd.read_csv(HARVESTS / "rust_score.csv").set_index("gen").rust_score)
    np.testing.assert_allclose(
        means.back_transformed, roots.groupby("gen").mean()[means.index] ** 2
    )
    assert means.estimate[list(turned.answer.ranking)].round(9).is_monotonic_increasing
    assert means.estimate[usual.answer.ranking[0]] == pytest.approx(means.estimate.max())
    assert f"Clearly below the check, Check: {turned.answer.ranking[0]}" in str(turned.answer)


def test_zeros_for_lost_plots_are_named_and_the_answer_without_them_is_given():
    found = with_the_book(HARVESTS / "lost_plots_as_zeros.csv")
    emptied = with_the_book(HARVESTS / "lost_plots_as_zeros.csv", missing=["0"])
    zeros = pd.read_csv(HARVESTS / "lost_plots_as_zeros.csv").query("grain == 0").plot_id
    assert found.answer.status == "doubtful" and all(id_ in str(found.answer) for id_ in zeros)
    assert str(found.answer).endswith(f"Without the suspects: {emptied.answer}")
    assert "Without the suspects" in dataset_report("a", found._tables).html


def test_a_treatment_that_failed_on_all_its_plots_is_no_slip():
    plots = pd.read_csv(HARVESTS / "no_places.csv")
    plots.loc[plots.entry == 3, "yield"] = 0
    assert compared(plots, "entry").answer.status == "ok"


def test_a_split_plot_compares_within_a_level_by_that_levels_own_lsd():
    found = compared(
        HARVESTS / "split_wrapped.csv", ["sowing", "variety"], comparison={"design": "split_plot"}
    )
    error = found.table("anova").set_index("source").mean_square["error of plots"]
    cells = found.table("two_way_means").query("factor == 'variety'")
    assert cells.lsd.tolist() == pytest.approx([stats.t.ppf(0.975, 30) * np.sqrt(error / 2)] * 12)
    page = dataset_report("a", found._tables).html
    assert "Two-way tables" in page and "Analysis of variance" in page


def test_rates_on_whole_plots_get_a_curve_against_their_own_error():
    draws = np.random.default_rng(1)
    plots = pd.MultiIndex.from_product(
        [range(4), [0, 60, 120, 180, 240], list("AB")], names=["rep", "n", "gen"]
    ).to_frame()
    noise = np.repeat(draws.normal(0, 0.2, 20), 2) + draws.normal(0, 0.1, 40)
    plots["yield"] = 4 + 0.04 * plots.n - 0.0001 * plots.n**2 + noise
    settings = {"design": "split_plot", "prices": {"crop": 100, "input": 1}}
    found = compared(plots.reset_index(drop=True), ["n", "gen"], comparison=settings)
    curves = found.table("response").set_index("model")
    square, slope, _ = np.polyfit(plots.n, plots["yield"], 2)
    assert curves.optimum["quadratic"] == pytest.approx((0.01 - slope) / (2 * square))
    assert curves.error_freedom.tolist() == pytest.approx([12] * 4)
    assert "most profitable rate of n" in str(found.answer) and "response" in found.figures
    assert "Economic optimum" in dataset_report("a", found._tables).html
