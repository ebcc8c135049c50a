"""The layouts, judged by plain linear algebra that shares nothing with the search."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from examples import LADDER_ONLY, WHEAT, WHEAT_GRID, analysed, recommended
from scipy import stats

from fairfield.config.design import DesignSettings
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.trials.allocation import _Search
from fairfield.trials.design import TrialGround
from fairfield.trials.designs import designs
from fairfield.trials.precision import Tile
from fairfield.trials.spaces import Spaces


def book_of(**design):
    found = analysed(WHEAT_GRID, LADDER_ONLY, unit=WHEAT["unit"], design={"land": "field"} | design)
    return found, found.table("field_book")


def gamma(distance):
    return (distance > 0) * (1.2 - np.exp(-distance / 4))


def covariance(spaces):
    return 2 - gamma(np.hypot(*(each[:, None] - each for each in (spaces.col, spaces.row))))


def laid(layout, shape, tiles, seed=1, **keys):
    brief = DesignSettings(**{"treatments": np.prod(shape).item()} | keys, layout=layout).brief_on(
        False
    )
    spaces = Spaces.of_tiles(
        np.c_[np.arange(tiles) * shape[0], np.zeros(tiles, int)], shape, (1, 1)
    )
    tile = Tile(gamma(np.hypot(*np.indices(shape))))
    ground = TrialGround(spaces, shape, True, lambda: tile, covariance)
    return spaces, designs()[layout].arranged(ground, brief, np.random.default_rng(seed)), tile


def mean_variance(treatment, plots_covariance, *fixed):
    """Of a difference, by generalized least squares."""
    design = np.hstack([pd.get_dummies(each).to_numpy(float) for each in (treatment, *fixed)])
    count = treatment.max() + 1
    inverse = np.linalg.pinv(design.T @ np.linalg.solve(plots_covariance, design), 1e-10)
    own = inverse[:count, :count]
    return 2 * (count * np.trace(own) - own.sum()) / (count * (count - 1))


def efficiency(spaces, layout, *groups):
    within = [spaces.tile * 1000 + each for each in groups or [layout.block]]
    return (
        2 / (spaces.tile.max() + 1) / mean_variance(layout.treatment, np.eye(len(spaces)), *within)
    )


def like_neighbours(treatment, row, col):
    places = set(zip(treatment, row, col, strict=True))
    return sum((t, r + 1, c) in places or (t, r, c + 1) in places for t, r, c in places)


def test_the_search_keeps_its_trace_true_through_swaps():
    draws, spaces = np.random.default_rng(1), Spaces.of_one((6, 5))
    known = covariance(spaces) / 2
    search = _Search(draws.permutation(np.arange(30) % 10), known)
    for _ in range(8):
        plot = draws.integers(30)
        others = np.flatnonzero(search.treatment != search.treatment[plot])
        before, total = mean_variance(search.treatment, known), search.total
        other = draws.integers(len(others))
        foretold = search.changes(plot, others)[other]
        search.swap(plot, others[other])
        real = (mean_variance(search.treatment, known) - before) * 9 / 2
        assert (foretold, search.total - total) == pytest.approx((real, real), abs=1e-8)


@pytest.mark.parametrize(
    ("side", "tiles"),
    [(3, 4), (4, 2), (4, 4), (4, 5), (5, 3), (6, 3), (7, 4), (8, 4), (9, 5), (10, 3)],
)
def test_an_alpha_design_comes_within_one_percent_of_the_square_lattice(side, tiles):
    spaces, layout, _ = laid("alpha", (side, side), tiles)
    lattice = (side + 1) * (tiles - 1) / ((side + 1) * (tiles - 1) + tiles)
    assert 0.99 <= efficiency(spaces, layout) / lattice <= 1 + 1e-9


def test_eight_entries_in_blocks_of_two_share_no_block_twice():
    spaces, layout, _ = laid("alpha", (4, 2), 3, block_size=2)
    blocks = pd.Series(layout.treatment).groupby([spaces.tile, layout.block]).agg(frozenset)
    assert set(blocks.map(len)) == {2} and blocks.is_unique
    # The best of the five connected cubic graphs on eight points is the Möbius ladder.
    k = np.arange(1, 8)
    ladder = 7 / (6 / (3 - 2 * np.cos(np.pi * k / 4) - (-1.0) ** k)).sum()
    assert efficiency(spaces, layout) == pytest.approx(ladder)


def test_a_row_column_design_beats_a_random_one_and_leaves_no_pair_together_twice_in_a_row():
    spaces, layout, _ = laid("row_column", (5, 5), 2)
    _, random, _ = laid("rcbd", (5, 5), 2)
    lines = spaces.row, spaces.col
    assert efficiency(spaces, layout, *lines) > 1.1 * efficiency(spaces, random, *lines)
    rows = pd.Series(layout.treatment).groupby([spaces.tile, spaces.row]).agg(sorted)
    pairs = pd.Series([pair for row in rows for pair in combinations(row, 2)])
    assert pairs.duplicated().mean() < 0.1


def test_precision_is_that_of_least_squares_and_a_spatial_layout_does_better():
    drawn = [laid("rcbd", (6, 5), 3, seed) for seed in range(20)]
    spaces, _, tile = drawn[0]
    apart = covariance(spaces) * (spaces.tile[:, None] == spaces.tile)
    real = np.mean([mean_variance(each.treatment, apart, spaces.tile) for _, each, _ in drawn])
    assert 2 * tile.spatial.effective_error_variance(np.array([3.0]))[0] / 3 == pytest.approx(
        real, rel=0.03
    )
    variances = [
        mean_variance(each.treatment, covariance(spaces), spaces.tile)
        for _, each, _ in [laid("spatial", (6, 5), 3), *drawn]
    ]
    assert variances[0] < min(variances[1:])


@pytest.mark.parametrize("layout", ["alpha", "row_column", "spatial"])
def test_an_optimized_layout_is_still_random_and_keeps_a_treatment_from_itself(layout):
    drawn = [laid(layout, (3, 3), 2, seed) for seed in range(90)]
    assert not any(like_neighbours(each.treatment, own.row, own.col) for own, each, _ in drawn)
    corners = np.bincount([each.treatment[0] for _, each, _ in drawn], minlength=9)
    assert stats.chisquare(corners).pvalue > 0.001
    assert (laid(layout, (3, 3), 2, 0)[1].treatment == drawn[0][1].treatment).all()


def test_complete_blocks_keep_treatments_apart_when_asked():
    def contacts(**keys):
        spaces, layout, _ = laid("rcbd", (1, 6), 12, **keys)
        return like_neighbours(layout.treatment, spaces.row, spaces.col)

    assert contacts() > 0 == contacts(keep_apart=True)


@pytest.mark.parametrize("layout", ["rcbd", "alpha", "row_column", "spatial"])
def test_a_prime_number_of_entries_fills_the_rows_and_columns_that_are_fixed(layout):
    _, book = book_of(treatments=21, checks=["A", "B"], layout=layout, rows=8, columns=9)
    planted = book[book.role != "filler"]
    assert (book.row.max(), book.column.max(), len(book), len(planted)) == (8, 9, 72, 69)
    assert (pd.crosstab(planted.block, planted.treatment) == 1).all(axis=None)
    assert set(book.treatment[book.role == "check"]) == {"A", "B"}


def test_an_augmented_design_has_every_check_in_every_block_and_none_side_by_side():
    found, book = book_of(treatments=150, checks=list("ABC"), layout="augmented")
    checks = book[book.role == "check"]
    assert (pd.crosstab(checks.incomplete_block, checks.treatment) == 1).all(axis=None)
    assert checks.incomplete_block.nunique() == book.incomplete_block.nunique() >= 5
    assert book.treatment[book.role == "entry"].value_counts().tolist() == [1] * 150
    assert not like_neighbours(checks.role, checks.row, checks.column)
    sheet = dataset_report("a", found._tables)[2]["field_plan.html"].decode()
    assert sheet.count('<g class="check">') == len(checks) and '<polygon class="block"' in sheet


def test_a_p_rep_design_repeats_the_share_that_is_asked():
    found, book = book_of(treatments=80, layout="p_rep", replications=1.25)
    repeats = book.treatment[book.role == "entry"].value_counts().value_counts()
    assert repeats.to_dict() == {1: 60, 2: 20} and found.answer.planned_replications == 1.25


def test_a_split_plot_has_its_first_factor_on_whole_plots():
    factors = {"water": ["dry", "wet"], "variety": list("ABC")}
    _, book = book_of(treatments=factors, layout="split_plot", difference=15)
    wholes = book.groupby(["block", "incomplete_block"])
    assert (wholes.water.nunique() == 1).all() and (wholes.variety.nunique() == 3).all()
    assert (book.treatment == book.water + " × " + book.variety).all()


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"layout": "augmented"}, "design.checks"),
        ({"layout": "p_rep", "replications": 3}, "Give 1.25, or choose `design.layout: alpha`"),
        ({"layout": "alpha", "replications": 1.5}, "Give 2"),
        ({"layout": "alpha", "block_size": 10}, "such as 2"),
        ({"layout": "alpha", "treatments": 21, "block_size": 10}, "of 7 or 11"),
        ({"layout": "best", "treatments": 21, "block_size": 10}, "of 7 or 11"),
        (
            {"layout": "augmented", "treatments": 21, "checks": ["A", "B"], "block_size": 12},
            "of 9 or 13",
        ),
        (
            {"layout": "row_column", "treatments": 24, "columns": 8, "block_size": 6},
            "8 × 3 plots, with no row or column of 6",
        ),
        ({"layout": "split_plot"}, "two or more factors"),
        ({"layout": "row_column", "treatments": 3}, "4 treatments or more"),
        ({"rows": 3, "columns": 5}, "Give `design.rows: 4`"),
    ],
)
def test_what_no_layout_can_meet_gets_the_reason_and_the_nearest(design, words):
    with pytest.raises(InputError, match=words):
        recommended(book_of(**design)[0])


@pytest.mark.parametrize("fixed", [{}, {"columns": 7}, {"block": {"x": 13, "y": 2}}])
def test_25_entries_in_blocks_of_5_keep_that_size_and_the_efficiency_of_a_lattice(fixed):
    _, book = book_of(treatments=25, layout="alpha", block_size=5, replications=3, **fixed)
    book = book[book.role != "filler"]
    blocks = book.groupby(["block", "incomplete_block"]).ngroup().to_numpy()
    assert np.bincount(blocks).tolist() == 15 * [5]
    variance = mean_variance(pd.factorize(book.treatment)[0], np.eye(75), blocks)
    # A square lattice has (k + 1)(r − 1) / ((k + 1)(r − 1) + r).
    assert 2 / 3 / variance == pytest.approx(12 / 15, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "sizes"),
    [
        ({"treatments": 23}, [4, 4, 5, 5, 5]),
        ({"treatments": 16, "columns": 5}, [5, 5, 5, 5]),
    ],
)
def test_a_size_that_does_not_divide_the_entries_is_that_of_the_larger_blocks(keys, sizes):
    _, book = book_of(layout="alpha", block_size=5, replications=2, **keys)
    book = book if "columns" in keys else book[book.role != "filler"]
    assert sorted(book[book.block == 1].incomplete_block.value_counts()) == sizes
