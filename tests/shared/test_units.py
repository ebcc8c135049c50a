"""No result depends on the unit of length or of value, but for the factor that its dimension asks."""

import numpy as np
import pandas as pd
import pytest
from examples import POINTS
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fairfield import Variogram, analyse, simulate_field

LENGTHS = """x y lag lag_x lag_y width height length unit_length effective_range unit_x unit_y step_x
step_y extent_x extent_y domain_width domain_height spacing_x spacing_y correlation_length
integral_scale expected_integral_scale x_min x_max y_min y_max left bottom offset_x offset_y
pair_distance x1 y1 x2 y2 x3 y3 x4 y4"""
VARIANCES = """variance gamma gamma_same_type nugget partial_sill unit_partial_sill sill lower upper
noise variance_infinite variance_classical expected_variance error_variance intercept"""
POWERS = {
    **dict.fromkeys(LENGTHS.split(), (1, 0)),
    **dict.fromkeys(VARIANCES.split(), (0, 2)),
    **dict.fromkeys(
        ["value", "mean", "cv_rmse", "standard_error", "target", "absolute_margin"], (0, 1)
    ),
    **dict.fromkeys(["histograms.lower", "histograms.upper"], (0, 1)),
    **dict.fromkeys(["planned_absolute_difference", "field_absolute_difference", "sed"], (0, 1)),
    **dict.fromkeys(["area", "planned_area", "field_area", "target_area"], (2, 0)),
}
# These move by a constant with the unit of value, and under logarithms so do the levels.
SHIFTED = {"aic", "restricted_log_likelihood", "log_likelihood"}
LEVELS = {"value", "mean", "histograms.lower", "histograms.upper"}


def analysis(kind, seed, length, value):
    grid = value * (
        10 + simulate_field(Variogram("exponential", 3, 1, 0.5, ratio=0.4), (13, 17), seed=seed)
    )
    size = {"x": 2 * length, "y": 5 * length}
    error = 1.1 * (0.1 if kind == "log" else value)
    # Left to themselves, these spacings and a plot step for points are round numbers of the unit.
    keys = {"sampling": {"spacings": [12 * length], "standard_error": error}}
    keys |= {"purpose": "mean", "survey": {"margin": 2}} if kind == "mean" else {}
    if kind == "points":
        x, y = np.random.default_rng(seed).random((2, grid.size)) + np.indices(grid.shape).reshape(
            2, -1
        )
        points = pd.DataFrame({"x": 5 * length * x, "y": 2 * length * y, "value": grid.ravel()})
        return analyse(points, hypotheses=["exponential"], plot_step=size, **POINTS, **keys)
    grid[8:, 11:] = np.nan
    transform = "log" if kind == "log" else "none"
    return analyse(
        grid, hypotheses=["exponential", "ladder"], unit=size, transform=transform, **keys
    )


@pytest.mark.parametrize("kind", ["grid", "log", "points", "mean"])
@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 1000), st.sampled_from([0.3048, 1e-3, 1000]), st.sampled_from([1e-6, 454]))
def test_every_table_scales_with_its_dimensions(kind, seed, length, value):
    one, other = analysis(kind, seed, 1, 1), analysis(kind, seed, length, value)
    for name in set(one.tables) - {"ingest_record"}:
        for column, expected in one.table(name).items():
            key = f"{name}.{column}" if f"{name}.{column}" in POWERS else column
            found, (of_length, of_value) = other.table(name)[column], POWERS.get(key, (0, 0))
            if key in SHIFTED or (kind == "log" and key in LEVELS):
                expected, found, of_value = expected - expected.mean(), found - found.mean(), 0
            if key == "measured":
                found = found / value
            if expected.dtype == float:
                found = found / length**of_length / (1 if kind == "log" else value**of_value)
                floor = 1e-4 * expected[np.isfinite(expected)].abs().to_numpy().max(initial=1e-6)
                np.testing.assert_allclose(found, expected, 1e-3, floor, err_msg=f"{name}.{column}")
            elif column not in ("note", "support", "equation"):
                assert found.tolist() == expected.tolist(), f"{name}.{column}"
