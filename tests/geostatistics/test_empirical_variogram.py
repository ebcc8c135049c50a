from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from examples import (
    EXPONENTIAL,
    REFERENCE,
    WHEAT_GRID,
    analysed,
    noise,
)
from hypothesis import given
from hypothesis import strategies as st

from fairfield import empirical_variogram, grid_variogram


def assert_same(found, expected, rtol=1e-9):
    assert found.pairs.tolist() == expected.pairs.tolist()
    np.testing.assert_allclose(found[["lag", "gamma"]], expected[["lag", "gamma"]], rtol=rtol)


def by_exact_arithmetic(grid, tenths, edge_tenths, robust, diagonal):
    """Lengths are whole tenths, so that no rounding decides a pair's bin."""
    bins = {}
    for (r1, c1), (r2, c2) in combinations(np.argwhere(~np.isnan(grid)).tolist(), 2):
        dx, dy = (c2 - c1) * tenths[0], (r2 - r1) * tenths[1]
        above = sum(dx * dx + dy * dy > edge * edge for edge in edge_tenths)
        if 0 < above < len(edge_tenths) and not (diagonal and dx * dy < 0):
            bins.setdefault(above, []).append(
                (np.hypot(dx, dy) / 10, abs(grid[r1, c1] - grid[r2, c2]))
            )
    rows = []
    for _, pairs in sorted(bins.items()):
        (lag, d), n = np.array(pairs).T, len(pairs)
        gamma = np.sqrt(d).mean() ** 4 / (0.914 + 0.988 / n) if robust else (d * d).mean() / 2
        rows.append((lag.mean(), n, gamma))
    return pd.DataFrame(rows, columns=["lag", "pairs", "gamma"], dtype=float)


@given(
    st.integers(1, 11),
    st.integers(2, 11),
    st.sampled_from([(1, 1), (3, 4), (7, 1)]),
    st.lists(st.integers(0, 40), min_size=2, max_size=20, unique=True).map(sorted),
    st.sampled_from([0, 0.3]),
    st.sampled_from([0, 5_432_100.7]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
def test_fft_kernel_and_brute_force_agree(
    rows, cols, tenths, edge_tenths, gaps, origin, robust, diagonal, seed
):
    grid = noise(rows, cols, seed=seed)
    grid[1:][np.random.default_rng(seed).random((rows - 1, cols)) < gaps] = np.nan
    expected = by_exact_arithmetic(grid, tenths, edge_tenths, robust, diagonal)
    spacing, edges = (tenths[0] / 10, tenths[1] / 10), [float(Fraction(e, 10)) for e in edge_tenths]
    options = {"estimator": "cressie_hawkins" if robust else "matheron"}
    options |= {"direction": 45, "tolerance": 45} if diagonal else {}
    row, col = np.indices(grid.shape).reshape(2, -1)
    x, y = origin / 10 + col * spacing[0], origin + row * spacing[1]
    assert_same(grid_variogram(grid, edges, spacing, **options), expected)
    # Coordinates in the millions are themselves rounded to 1e-9.
    assert_same(empirical_variogram(x, y, grid.ravel(), edges, **options), expected, 1e-8)


@pytest.mark.parametrize("bins", [3, 80])
def test_the_kernel_finds_every_pair_among_clustered_points(bins):
    x, y, values = noise(3, 1500) ** 3
    x[:40], y[:40] = x[0], y[0]
    edges = np.linspace(0, 2, bins + 1)
    i, j = np.triu_indices(len(x), 1)
    pairs = pd.DataFrame(
        {"lag": np.hypot(x[i] - x[j], y[i] - y[j]), "gamma": (values[i] - values[j]) ** 2 / 2}
    )
    groups = pairs.groupby(pd.cut(pairs.lag, edges))
    assert_same(empirical_variogram(x, y, values, edges), groups.mean().assign(pairs=groups.size()))


def test_the_number_of_threads_changes_no_bit():
    one, many = (
        empirical_variogram(*noise(3, 4000), np.linspace(0, 2, 9), threads=t) for t in (1, 5)
    )
    pd.testing.assert_frame_equal(one, many, check_exact=True)


def test_the_wheat_variogram_is_that_of_gstat():
    found = grid_variogram(WHEAT_GRID, np.arange(0, 33, 4), (2.51, 3.3))
    assert_same(found, pd.read_csv(REFERENCE / "gstat_wheat_grain.csv"))


def test_the_meuse_variograms_are_those_of_gstat(public_data):
    meuse, edges = pd.read_csv(public_data / "surveys/meuse_zinc.csv"), np.r_[0, 100.5:1501:100]
    reference = pd.read_csv(REFERENCE / "gstat_meuse_log_zinc.csv")
    keys = {
        "layout": "points",
        "columns": {"x": "x", "y": "y", "value": "zinc"},
        "transform": "log",
    }
    for (estimator, direction), expected in reference.groupby(["estimator", "direction"]):
        angle = {"x": 0, "y": 90}.get(direction)
        assert_same(
            empirical_variogram(
                meuse.x, meuse.y, np.log(meuse.zinc), edges, estimator=estimator, direction=angle
            ),
            expected,
        )
        staged = analysed(
            meuse, variogram={"edges": edges.tolist(), "estimator": estimator}, **keys
        ).table("empirical_variogram")
        assert_same(staged[staged.direction == direction], expected)


@pytest.mark.parametrize("gaps", [False, True])
def test_a_mean_of_a_million_deviations_costs_no_precision(gaps):
    grid = noise(60, 50) + 1e6
    grid[noise(60, 50, seed=2) > (1 if gaps else 9)] = np.nan
    assert_same(grid_variogram(grid, range(20)), grid_variogram(grid - 1e6, range(20)), 1e-12)


def test_the_map_holds_each_pair_once_and_tells_the_diagonals_apart():
    row, col = np.indices((40, 40))
    bins = {"cutoff": 30, "scale": "log", "bins": 6, "directions": [45]}
    found = analysed(row - col + noise(40, 40) / 10, EXPONENTIAL, variogram=bins)
    cells, curves = found.table("variogram_map"), found.table("empirical_variogram")
    gamma, overall = cells.set_index(["lag_x", "lag_y"]).gamma, curves.query("direction == 'all'")
    assert (gamma[3, 3], gamma[-3, 3]) == pytest.approx((0.01, 18.01), abs=0.02)
    assert cells.pairs.sum() == overall.pairs.sum()
    assert list(curves.direction.unique()) == ["all", "x", "y", "45"]
    assert overall.lag.iloc[0] == 1


def test_many_points_get_a_short_cutoff_and_a_map_that_reaches_further():
    x, y = np.random.default_rng(1).uniform(0, 1000, (2, 40_000))
    points = pd.DataFrame({"x": x, "y": y, "value": x / 100 + noise(40_000)})
    found = analysed(points, layout="points", columns={key: key for key in points})
    overall = found.table("empirical_variogram").query("direction == 'all'")
    along_x = found.table("variogram_map").query("lag_y == 0 and lag_x > 100")
    assert overall.lag.max() < 400 < 600 < along_x.lag_x.max()
    np.testing.assert_allclose(along_x.gamma, 1 + (along_x.lag_x / 100) ** 2 / 2, rtol=0.05)


@pytest.mark.parametrize("edges", [[1], [2, 1], [-1, 3], [0, np.nan]])
def test_bad_edges_are_refused(edges):
    with pytest.raises(ValueError, match="edges"):
        grid_variogram(noise(4, 4), edges)
