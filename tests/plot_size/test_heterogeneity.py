import numpy as np
import pandas as pd
import pytest
from examples import (
    EXPONENTIAL,
    LADDER_ONLY,
    WHEAT,
    WHEAT_FILE,
    WHEAT_GRID,
    analysed,
    field_of,
    indices,
    noise,
    recommended,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from fairfield import Variogram, simulate_field
from fairfield.geostatistics.support.plots import shapes_up_to
from fairfield.geostatistics.variography.blocks import block_variances
from fairfield.geostatistics.variography.power_law import heterogeneity_indices

INDICES = ["b", "b_x", "b_y", "b_s"]
SEEDS = st.integers(0, 1000)


def trial(seed):
    return 10 + simulate_field(Variogram("exponential", 3, 1, 0.5, ratio=0.4), (13, 17), seed=seed)


def test_blocks_tile_from_the_first_unit_and_drop_what_is_left_over():
    found = (
        analysed(WHEAT_GRID, EXPONENTIAL)
        .table("block_variances")
        .query("units_x == 4 and units_y == 3")
        .iloc[0]
    )
    means = [
        WHEAT_GRID[r : r + 3, c : c + 4].mean() for r in range(0, 18, 3) for c in range(0, 24, 4)
    ]
    assert (found.blocks, found.variance, found.cv) == pytest.approx(
        (36, np.var(means), 100 * np.std(means) / np.mean(means))
    )


@pytest.mark.parametrize("missing", [0.1, 0.3])
def test_random_gaps_do_not_bias_b(missing):
    shapes, shifts = shapes_up_to(6, 6), []
    for seed in range(150):
        whole = simulate_field(Variogram("exponential", 3, 1, 1), (36, 36), seed=seed)
        holed = np.where(np.random.default_rng(seed).random(whole.shape) < missing, np.nan, whole)
        one, other = (
            heterogeneity_indices(*shapes, block_variances(g, *shapes).variance.to_numpy())
            for g in (whole, holed)
        )
        shifts.append(np.subtract(other[:4], one[:4]))
    np.testing.assert_allclose(np.mean(shifts, axis=0), 0, atol=0.012)


def test_federer_weights_are_the_degrees_of_freedom():
    found = analysed(WHEAT_GRID, EXPONENTIAL, heterogeneity={"weights": "federer"})
    blocks = found.table("block_variances").query("regressed")
    slope = np.polyfit(
        np.log(blocks.units_x * blocks.units_y),
        np.log(blocks.variance),
        1,
        w=np.sqrt(blocks.blocks - 1),
    )[0]
    assert indices(found).b["observed"] == pytest.approx(-slope)


@settings(max_examples=4)
@given(SEEDS)
def test_transposing_the_field_swaps_the_axes(seed):
    hypotheses = EXPONENTIAL | LADDER_ONLY
    one = analysed(trial(seed), hypotheses, unit={"x": 2, "y": 5})
    other = analysed(trial(seed).T, hypotheses, unit={"x": 5, "y": 2})
    np.testing.assert_allclose(
        indices(one)[INDICES], indices(other)[["b", "b_y", "b_x", "b_s"]], atol=1e-5
    )
    assert (recommended(one).units_x, recommended(one).units_y) == (
        recommended(other).units_y,
        recommended(other).units_x,
    )


@settings(max_examples=5)
@given(SEEDS)
def test_the_order_of_the_lines_does_not_matter(seed):
    shuffled = analysed(pd.read_csv(WHEAT_FILE).sample(frac=1, random_state=seed), **WHEAT)
    pd.testing.assert_frame_equal(
        shuffled.table("observations"),
        analysed(WHEAT_FILE, **WHEAT).table("observations"),
        check_exact=True,
    )
    assert field_of(shuffled) == field_of(analysed(WHEAT_FILE, **WHEAT))


def test_row_effects_make_b_x_small_and_b_y_large():
    found = indices(analysed(noise(40, 1) * 2 + noise(40, 40, seed=2), hypotheses=None))
    for source in ("observed", "rows_and_columns", "combined"):
        assert found.b_x[source] < 0.2 < 0.8 < found.b_y[source]


@pytest.mark.parametrize("shape", [(1, 40), (40, 2), (3, 3)])
def test_the_narrowest_fields_still_get_an_answer(shape):
    found = analysed(5 + noise(*shape))
    assert recommended(found).units >= 1
    assert np.isnan(indices(found).b_y["observed"]) == (shape[0] == 1)
