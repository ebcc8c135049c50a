"""The response to a rate, against R's lm and nls, closed forms and simulated trials."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fairfield.reports.canvas import styled
from fairfield.reports.comparison_figures import response_figure
from fairfield.reports.response import response_in_words
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.trials.analysis.response import no_response, optimum_limits, response_tables
from validation.optima import SCENARIOS, TRUTHS, coverage, false_responses

RATES = np.arange(0.0, 201, 40)
# Three complete blocks. In R, the error's mean square is 0.0373333 on 10 df.
PLOTS = np.array(
    [[5.1, 7.2, 8.3, 9.1, 8.8, 9.0], [5.6, 7.3, 8.9, 9.0, 9.4, 9.1], [4.7, 6.6, 8.4, 8.6, 8.9, 8.5]]
)
MEANS, COVARIANCE = PLOTS.mean(0), 0.112 / 9 * np.eye(6)
FIVE = (0, 50, 100, 150, 200)


def fitted(rates=RATES, means=MEANS, covariance=COVARIANCE, price=None, lower_is_better=False):
    if np.isscalar(covariance):
        covariance = covariance * np.eye(len(rates))
    tables = response_tables(rates, means, covariance, 10, price, 0.05, lower_is_better)
    return tables["response"].set_index("model", drop=False)


def test_the_line_and_the_quadratic_are_those_of_lm():
    line, quadratic = fitted().loc["linear"], fitted().loc["quadratic"]
    assert [line.intercept, line.linear] == pytest.approx([6.12857142857, 0.01788095238])
    assert list(quadratic[["intercept", "linear", "quadratic"]]) == pytest.approx(
        [5.1880952380952, 0.0531488095238, -0.0001763392857]
    )
    # anova(lm(y ~ block), lm(y ~ block + curve), lm(y ~ block + factor(rate)))
    tests = ["statistic", "p", "lack_of_fit", "lack_of_fit_p"]
    assert list(line[tests]) == pytest.approx([719.38903, 1.1989e-10, 61.70408, 5.1965e-7], 1e-4)
    assert list(quadratic[tests]) == pytest.approx([479.1014, 1.1754e-10, 2.66752, 0.10466], 1e-4)


def test_the_plateau_is_that_of_nls_and_its_limits_those_of_the_profile_in_r():
    row = fitted(price=0.006).loc["quadratic_plateau"]
    assert row.chosen
    assert list(row[["intercept", "linear", "join", "lack_of_fit"]]) == pytest.approx(
        [5.0968303467, 0.06072496576, 126.88563210565, 1.092337133], 1e-5
    )
    assert row.optimum == pytest.approx(114.3485515, 1e-5)
    assert row.lower <= 102.0568315 and row.upper >= 128.353068


def test_a_linear_plateau_is_found_where_it_is_the_truth_and_its_join_is_the_optimum():
    table = fitted(RATES, 4 + 0.03 * np.minimum(RATES, 105), 0.001, price=0.01)
    row = table.loc["linear_plateau"]
    assert row.chosen and row.lower < 105 < row.upper
    assert list(row[["intercept", "linear", "join", "optimum"]]) == pytest.approx(
        [4, 0.03, 105, 105], 1e-4
    )
    assert fitted(RATES, 4 + 0.03 * np.minimum(RATES, 105), 0.001, price=0.04).optimum.iloc[-1] == 0


def test_unequal_replication_gives_the_weighted_fit_of_lm():
    row = fitted(covariance=np.diag(0.04 / np.array([2, 3, 3, 1, 3, 3]))).loc["quadratic"]
    assert [row.linear, row.quadratic] == pytest.approx([0.053945124503, -0.0001802482214])


def test_the_limits_of_a_quadratic_are_fiellers():
    # With rates −1, 0, 1 about 100, b and c are independent, with variances v/2 and 3v/2.
    v, t2, excess, c = 0.01, stats.f.ppf(0.95, 1, 10), (8 - 4) / 2 - 0.02 * 50, (8 + 4) / 2 - 7
    roots = np.roots([4 * (c**2 - t2 * 1.5 * v), 4 * excess * c, excess**2 - t2 * v / 2])
    table = fitted((50, 100, 150), (4, 7, 8), v, 0.02)
    assert list(table.model) == ["linear", "quadratic"]
    row = table.loc["quadratic"]
    assert [row.lower, row.upper] == pytest.approx(100 + 50 * np.sort(roots))
    assert [row.optimum, row["value"]] == pytest.approx([125, 7.75])


@pytest.mark.parametrize("price", [None, 0.012])
@pytest.mark.parametrize("variance", [0.003, 0.04, 0.3])
def test_the_chosen_limits_are_those_of_a_search_over_all_the_models(price, variance):
    means, r = np.array([5.0, 7.4, 8.7, 9.0, 8.9]), price or 0
    x, optima = np.array(FIVE), np.arange(30, 400, 0.25)
    bends = np.geomspace(1e-6, 2e-3, 3000)[:, None]
    slopes, lengths = np.linspace(r, 0.15, 3000)[:, None], np.geomspace(10, 1000, 3000)[:, None]
    profile = []
    for optimum in optima:
        short = optimum + r / (2 * bends) - x
        curves = [-bends * short**2, -bends * np.maximum(short, 0) ** 2]
        curves.append(slopes * np.minimum(x, optimum))
        if price:
            # Mitscherlich's curve has the slope r at the optimum.
            curves.append(-r * lengths * np.exp((optimum - x) / lengths))
        profile.append(5 * (means - np.vstack(curves)).var(-1).min() / variance)
    inside = optima[profile <= min(profile) + stats.f.ppf(0.95, 1, 10)]
    row = fitted(FIVE, means, variance, price).query("chosen").iloc[0]
    assert [row.lower, row.upper] == pytest.approx(inside[[0, -1]], abs=0.3)
    assert optimum_limits(x, means, variance * np.eye(5), 10, price, 0.05, False) == (
        row.lower,
        row.upper,
    )


@pytest.mark.parametrize("common", [-5.0, 40.0])
def test_a_term_common_to_the_means_changes_nothing(common):
    pd.testing.assert_frame_equal(fitted(covariance=COVARIANCE + common), fitted())


def test_lower_values_are_sought_when_they_are_better_and_the_input_still_costs():
    high, low = fitted(price=0.006), fitted(means=20 - MEANS, price=0.006, lower_is_better=True)
    same = ["chosen", "optimum", "lower", "upper", "bend", "p"]
    pd.testing.assert_frame_equal(low[same], high[same])
    assert low["value"].quadratic == pytest.approx(20 - high["value"].quadratic)


def test_a_curve_that_bends_the_wrong_way_has_no_optimum():
    row = fitted(FIVE, (6, 5, 5.5, 7, 9.5), 0.04).loc["quadratic"]
    assert math.isnan(row.optimum)
    assert (row.bend, row.best_in_range, row.outside, row.upper) == (
        "increasing",
        200,
        True,
        np.inf,
    )


def test_means_on_a_line_give_the_line_and_no_optimum():
    table = fitted(FIVE, 5 + 0.013 * np.array(FIVE), 0.01)
    assert list(table.chosen) == [True, False, False, False]
    assert table.optimum.isna().all()
    assert table.lower.quadratic > 200 > table.lower.linear > 150


@pytest.mark.parametrize(("rates", "optimum"), [((10, 20, 30), 0), ((-10, 0, 10), -25)])
def test_an_optimum_is_negative_only_if_a_rate_tried_is(rates, optimum):
    row = fitted(rates, -np.square([15, 25, 35]) / 100, 1e-4).loc["quadratic"]
    assert row.optimum == pytest.approx(optimum)
    assert row.outside


def test_precise_means_give_narrow_limits_round_the_true_optimum():
    means = 9 - 2e-4 * np.maximum(137 - RATES, 0) ** 2
    row = fitted(means=means, covariance=1e-9, price=0.004).query("chosen").iloc[0]
    assert 126.98 < row.lower < 127 < row.upper < 127.02


def test_lack_of_fit_widens_the_limits_by_its_f():
    means = MEANS + np.array([0, 0.3, -0.3, 0.3, -0.3, 0])
    row = fitted(means=means).query("chosen").iloc[0]
    scaled = fitted(means=means, covariance=COVARIANCE * row.lack_of_fit).query("chosen").iloc[0]
    assert row.lack_of_fit_p < 0.05 < scaled.lack_of_fit_p
    assert [row.lower, row.upper] == pytest.approx([scaled.lower, scaled.upper])


@pytest.mark.parametrize("rates", [(0, 1), (0, 1, 1), (0, 2, 1)])
def test_too_few_or_unsorted_rates_are_refused(rates):
    with pytest.raises(ValueError, match="three or more distinct rates"):
        fitted(rates, rates, 1.0)


def test_the_empty_tables_have_the_columns_and_types_of_full_ones():
    full = response_tables(RATES, MEANS, COVARIANCE, 10, None, 0.05, False)
    assert list(full) == list(no_response())
    for name, empty in no_response().items():
        pd.testing.assert_frame_equal(empty, full[name].iloc[:0])


def test_the_drawn_curve_is_that_of_the_coefficients():
    tables = response_tables(RATES + 30, -MEANS, COVARIANCE, 10, None, 0.05, True)
    for row in tables["response"].itertuples():
        curve = tables["response_curves"].query("model == @row.model")
        x = np.fmin(curve.rate.to_numpy(), row.join)
        assert list(curve["value"]) == pytest.approx(
            row.intercept + row.linear * x + row.quadratic * x**2
        )


@pytest.mark.parametrize(("year", "optimum"), [(1999, 77.4450633), (2001, 44.37963189)])
def test_the_las_rosas_optima_are_those_of_lm(public_data, year, optimum):
    points = pd.read_csv(public_data / "trials/lasrosas.corn.txt", sep="\t")
    means = (
        points[points.year == year].groupby(["nitro", "rep"])["yield"].mean().unstack().mean(axis=1)
    )
    table = fitted(means.index, means, 1.0, 0.4348 / 6.85)
    assert table.optimum.quadratic == pytest.approx(optimum)


@pytest.mark.parametrize("truth", list(TRUTHS)[:4])
def test_the_limits_hold_the_true_optimum(truth):
    prices = (True,) if truth == "mitscherlich" else (False, True)
    held = [coverage(each, truth, priced, 40)[0] for each in SCENARIOS for priced in prices]
    assert 0.90 <= np.mean(held) < 0.995


def test_a_response_is_seldom_claimed_where_there_is_none():
    assert 0.02 < false_responses(SCENARIOS[4], 600) <= 0.065


@pytest.mark.parametrize(
    ("rates", "means", "price", "phrases"),
    [
        (FIVE, (5, 8, 9.1, 9, 9.1), None, ["best rate of N is about 102", "between 58 and 131"]),
        (FIVE, (5, 5.1, 4.9, 5.1, 5), None, ["no clear response to N", "no optimum is given"]),
        (
            (0, 50, 100),
            (5, 5.1, 5),
            0.05,
            ["does not pay to use more than the lowest rate tried, 0"],
        ),
        (FIVE, (5, 5.1, 4.9, 5.1, 5), 0.0005, ["cannot rule out that a higher rate does"]),
        (FIVE, (5, 5.1, 4.9, 5.1, 5), 0.008, ["more than 65 is unlikely to pay"]),
        (FIVE, (6, 4, 7, 4, 6), None, ["follow none of the response curves"]),
        (FIVE, (5, 5.1, 5.6, 7, 9), None, ["bends the wrong way", "best at 200"]),
        (
            FIVE,
            (5, 6, 7.1, 8, 9),
            0.005,
            ["pays best at the highest rate tried, 200", "above all the rates"],
        ),
        (FIVE, (5, 6.8, 8.2, 9.2, 9.8), None, ["above the highest rate tried, 200"]),
        (
            FIVE,
            (5, 6.8, 8.2, 9.2, 9.8),
            0.012,
            ["profitable rate of N is about 175", "may be above all"],
        ),
        ((50, 100, 150, 200), (9, 8.8, 8, 6.6), 0.005, ["below the lowest rate tried, 50"]),
        (FIVE, (5, 8.5, 8, 9.8, 8), None, ["fits the means badly"]),
        ((0, 50, 100), (4, 7, 7), None, ["about 75", "three rates cannot check"]),
    ],
)
def test_the_headline_says_what_the_trial_shows(rates, means, price, phrases):
    table = fitted(rates, means, 0.04, price)
    words = response_in_words("N", table, (rates[0], rates[-1]), price is not None, 0.05)
    assert [phrase for phrase in phrases if phrase not in words] == []


@pytest.mark.parametrize(("means", "marked"), [(MEANS, ["optimum, 127"]), (5 + MEANS / 100, [])])
def test_the_figure_marks_an_optimum_only_where_there_is_a_response(means, marked):
    tables = response_tables(RATES, means, COVARIANCE, 10, None, 0.05, False)
    levels = pd.DataFrame(
        {"rate": RATES, "estimate": means, "lower": means - 1, "upper": means + 1}
    )
    field = Field("grid", *[Rectangle(1, 1)] * 3, value_label="yield")
    with styled():
        picture = response_figure(field, "N", levels, *tables.values(), 0.05)
    _, labels = picture.figure.axes[0].get_legend_handles_labels()
    assert [label for label in labels if label.startswith("optimum")] == marked
    assert set(picture.files(with_png=True)) == {"response.svg", "response.png"}
