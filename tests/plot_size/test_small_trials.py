import tracemalloc

import numpy as np
import pandas as pd
import pytest
from examples import EXPONENTIAL, KNOWN, ROOT, WHEAT_GRID, analysed, indices, noise

from fairfield import smiths_b
from fairfield.config.loading import validate_config
from fairfield.plot_size.block_shapes import Regression
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.storage.tables import Tables

SIX_BY_SIX = ROOT / "tests/cases/six_by_six.csv"
CURVES = ["linear_plateau", "quadratic_plateau", "maximum_curvature"]
TILING = {"shapes": "tiling"}


def six_by_six(**keys):
    unit = {"x": 1, "y": 1}
    return analysed(SIX_BY_SIX, EXPONENTIAL, layout="matrix", unit=unit, heterogeneity=keys)


def optima(analysis):
    return analysis.table("optimum_plots").query("source == 'observed'").set_index("method")


def shapes_in(analysis, column):
    blocks = analysis.table("block_variances").query(column)
    return list(zip(blocks.units_x, blocks.units_y, strict=True))


@pytest.fixture(scope="module")
def small():
    return six_by_six()


def test_the_plateaus_of_a_small_trial_come_from_the_shapes_that_tile_it(small):
    assert optima(small).units[CURVES[:2]].tolist() == pytest.approx([8.23, 11.85], abs=0.005)
    assert set(optima(small).status[CURVES]) == {"ok"}
    assert len(shapes_in(small, "in_cv_curves")) == 15
    assert shapes_in(small, "regressed") == [(1, 1), (1, 2), (2, 1), (2, 2)]


def test_r_squared_is_that_of_the_sample_cvs(small):
    grid, shapes = np.loadtxt(SIX_BY_SIX, delimiter=","), shapes_in(small, "in_cv_curves")
    totals = [grid.reshape(6 // y, y, 6 // x, x).sum(axis=(1, 3)) for x, y in shapes]
    cv = [each.std(ddof=1) / each.mean() for each in totals]
    row = optima(small).loc["linear_plateau"]
    descent = np.minimum(np.prod(shapes, axis=1), row.units)
    assert row.r_squared == pytest.approx(np.corrcoef(descent, cv)[0, 1] ** 2)


def test_the_page_has_each_equation_and_renders_without_them(small):
    tables = {name: small.table(name) for name in small.tables}
    page = dataset_report("small", Tables(tables, "trial")).html
    for row in optima(small).loc[[*CURVES, "smith"]].itertuples():
        assert row.equation.replace(">", "&gt;") in page
        assert f"<td>{row.r_squared:.3f}</td>" in page
    for name in ("block_variances", "heterogeneity", "optimum_plots"):
        new = ["in_cv_curves", "equation", "r_squared"]
        tables[name] = tables[name].drop(columns=new, errors="ignore")
    assert "fitted equations" not in dataset_report("small", Tables(tables, "trial")).html


@pytest.mark.parametrize(
    ("sides", "along_x", "along_y"),
    [
        ((6, 8), {1, 2, 3, 6}, {1, 2, 4, 8}),
        ((8, 8), {1, 2, 4, 8}, {1, 2, 4, 8}),
        ((8, 12), {1, 2, 4, 8}, {1, 2, 3, 4, 6, 12}),
        ((6, 7), {1, 2, 3, 6}, {1, 7}),
        ((7, 7), {1, 2, 3, 6, 7}, {1, 2, 3, 6, 7}),
        ((9, 9), {1, 2, 3, 4, 8, 9}, {1, 2, 3, 4, 8, 9}),
        ((5, 13), {1, 2, 4, 5}, {1, 2, 3, 4, 6, 12, 13}),
        ((12, 12), {1, 2, 3, 4}, {1, 2, 3, 4}),
    ],
)
def test_the_default_sides_of_the_blocks_for_the_cv_curves(sides, along_x, along_y):
    x, y = zip(*Regression().shapes_for_cv_curves(sides), strict=True)
    assert (set(x), set(y)) == (along_x, along_y)


def test_max_units_is_followed_and_too_few_sizes_are_not_ok():
    limited = six_by_six(max_units={"x": 2, "y": 2})
    assert len(shapes_in(limited, "in_cv_curves")) == 4
    assert set(optima(limited).status[CURVES]) == {"too_few_sizes"}
    both = six_by_six(max_units={"x": 4, "y": 1}, **TILING)
    for column in ("in_cv_curves", "regressed"):
        assert shapes_in(both, column) == [(1, 1), (2, 1), (3, 1)]


def test_a_field_with_prime_sides_has_too_few_tiling_shapes():
    found = optima(analysed(20 + noise(7, 7), EXPONENTIAL, heterogeneity=TILING)).loc[CURVES]
    assert set(found.status) == {"too_few_sizes"}
    assert found.units.isna().all()


def test_the_keys_do_not_change_the_plan(small):
    other = six_by_six(divisor="n-1", **TILING)
    for name in ("recommendation", "point_models"):
        pd.testing.assert_frame_equal(other.table(name), small.table(name))
    assert indices(other).shapes.tolist() == [15] * 3
    assert np.isfinite(indices(other)[["b_lower", "b_upper"]]).all(axis=None)


def test_the_long_blocks_of_several_seasons_are_averaged():
    grids = 20 + noise(2, 6, 10)
    season, row, col = np.indices(grids.shape).reshape(3, -1)
    table = pd.DataFrame({"season": season, "row": row, "col": col, "value": grids.ravel()})
    found = analysed(table, EXPONENTIAL, columns={key: key for key in table}, unit={"x": 1, "y": 1})
    rows = found.table("observations").groupby(["season", "row"]).value.mean()
    block = found.table("block_variances").query("units_x == 10 and units_y == 1").iloc[0]
    assert block.in_cv_curves
    assert block.variance == pytest.approx(rows.groupby("season").var(ddof=0).mean())


def test_units_with_gaps_between_them_are_tiled_unless_they_are_too_many():
    keys = {"unit": {"x": 1, "y": 1}, "spacing": {"x": 2, "y": 2}, "heterogeneity": TILING}
    assert indices(analysed(WHEAT_GRID, KNOWN, **keys)).shapes.tolist() == [17] * 3
    with pytest.raises(InputError, match=r"heterogeneity\.max_units"):
        indices(analysed(None, KNOWN, extent={"x": 400, "y": 120}, **keys))


def test_the_memory_for_tiling_shapes_is_a_few_times_that_of_the_field():
    grid = noise(720, 720)
    tracemalloc.start()
    shapes = len(smiths_b(grid, **TILING).block_variances)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shapes == 30 * 30 - 1
    assert peak < 10 * grid.nbytes


@pytest.mark.parametrize("at_the_top", [[], ["auxiliary"], ["auxiliary", "heterogeneity"]])
def test_tiling_shapes_are_refused_with_the_rational_approximations(at_the_top):
    own = {"heterogeneity": TILING, "auxiliary": {"method": "rational"}}
    top = {key: own.pop(key) for key in at_the_top}
    dataset = {"path": "a.csv", "layout": "matrix", "unit": {"x": 1, "y": 1}} | own
    with pytest.raises(InputError, match=r"heterogeneity\.shapes: `auxiliary\.method: rational`"):
        validate_config(top | {"datasets": {"a": dataset}}, "config")
