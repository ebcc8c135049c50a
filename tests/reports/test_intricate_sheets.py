"""The sample sheet of an area whose outline has many corners."""

import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely

from fairfield import analyse
from fairfield.reports.handouts import handouts
from fairfield.shared.domains.shapes import rings_of
from fairfield.shared.errors import InputError

SOIL = {"model": "spherical", "nugget": 60, "partial_sill": 100, "length": 150, "support": "point"}


@cache
def planned(teeth):
    """Return the filled sheet of a comb with teeth of 2 × 20 m, and the comb's area."""
    left = 500_000 + 4 * np.arange(teeth)
    back = shapely.box(left[0], 5_649_990, left[-1] + 4, 5_650_000)
    comb = shapely.union_all([back, *shapely.box(left, 5_650_000, left + 2, 5_650_020)])
    plan = analyse(
        boundary=[ring.tolist() for ring in rings_of(comb)],
        crs=32631,
        purpose="mean",
        mean=50,
        hypotheses={"soil": SOIL},
        survey={"margin": 8, "scheme": "random"},
        tables="needed",
        lazy=True,
    )
    text = handouts("a", plan._tables, {"sample_places": None})["sample_places.csv"]
    sheet = pd.read_csv(io.BytesIO(text))
    return sheet.assign(value=40.5 + np.arange(len(sheet)) % 17), teeth * (4 * 10 + 2 * 20)


def back(sheet):
    return analyse(sheet, columns={"value": "value"}, purpose="estimate", lazy=True)


@pytest.mark.parametrize(("teeth", "exact"), [(200, True), (700, False)])
def test_a_sheet_keeps_the_true_area_and_accepts_its_own_places(teeth, exact):
    sheet, area = planned(teeth)
    found = back(sheet)
    assert sheet.outline.str.len().max() < 32_767
    assert found.answer.total == pytest.approx(area * sheet.value.mean(), rel=1e-6)
    warnings = " ".join(found._tables.warnings)
    assert ("simplified outline" not in warnings) == exact and "observations lie" not in warnings


def test_a_mistyped_place_is_still_refused():
    sheet, _ = planned(700)
    with pytest.raises(InputError, match=r"1 of the .* lie outside"):
        back(sheet.assign(y=sheet.y + 100 * (sheet.index == 3))).table("observations")


def test_an_earlier_sheet_with_a_simplified_outline_is_read_with_a_warning():
    sheet, _ = planned(200)
    facts = json.loads(sheet.plan[0])
    del facts["outline_error"]
    coarse = shapely.box(500_000, 5_649_990, 500_800, 5_650_010).segmentize(10.1)
    found = back(sheet.assign(plan=json.dumps(facts), outline=coarse.wkt))
    assert (sheet.y > 5_650_015).any() and len(found.table("observations")) == len(sheet)
    assert "may then be off by several percent" in " ".join(found._tables.warnings)
