"""The plan without a suspect value is the plan from data that never had it."""

import numpy as np
import pandas as pd
import pytest
from examples import LADDER_ONLY, analysed, noise

ROW, COL = np.indices((8, 12)).reshape(2, -1) + 1
DRAWS = np.random.default_rng(3)
PLOTS = pd.DataFrame({"row": ROW, "col": COL}).assign(
    entry=np.concatenate([DRAWS.permutation(12) for _ in range(8)]),
    year=np.where(ROW > 4, 9, 10),
    y=lambda plots: 6 + plots.entry / 10 + plots.row / 10 + noise(96) / 3,
)
PLACES = {"row": "row", "col": "col", "value": "y"}


def planned(plots, columns, **keys):
    return analysed(plots, LADDER_ONLY, columns=PLACES | columns, unit={"x": 2, "y": 5}, **keys)


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"treatment": "entry"}, {"design": {"objective": "selection", "treatments": 12}}),
        ({}, {"trend": "quadratic"}),
        ({"season": "year"}, {}),
    ],
    ids=["treatments", "trend", "seasons"],
)
def test_what_was_taken_out_of_the_values_is_estimated_again(columns, keys):
    plots = PLOTS.assign(row=(PLOTS.row - 1) % 4) if "season" in columns else PLOTS
    slip = plots.index == 40
    found = planned(plots.assign(y=plots.y.mask(slip, 20)), columns, **keys)
    blank = planned(plots.assign(y=plots.y.mask(slip)), columns, **keys)
    assert len(found.table("suspects")) == 1
    figures = ["units_x", "units_y", "cv", "planned_replications", "genetic_variance"]
    pd.testing.assert_frame_equal(
        found.table("recommendation_without")[figures], blank.table("recommendation")[figures]
    )


def test_a_season_with_no_variance_but_its_suspect_gets_a_doubt_and_no_second_plan():
    plots = PLOTS.assign(row=(PLOTS.row - 1) % 4, y=PLOTS.y.mask(PLOTS.year == 10, 6))
    found = planned(plots.assign(y=plots.y.mask(plots.index == 40, 20)), {"season": "year"})
    assert found.table("recommendation_without").empty
    assert "too few are left to plan without them" in found.answer.headline
    assert found.table("recommendation").status.item() == "doubtful"
