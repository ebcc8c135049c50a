"""Surveys along lines: the tracks of a sensor, and transects."""

import numpy as np
import pandas as pd
import pytest
from examples import EXPONENTIAL, POINTS, ROOT, analysed, noise

from fairfield.shared.domains.shapes import outline_of
from fairfield.shared.georeference import turned, turned_places

MAPS = ROOT / "tests" / "cases" / "maps"
EVEN = np.arange(0, 101, 20)
OBLIQUE = pd.read_csv(MAPS / "oblique_transect.csv").rename(columns={"moisture": "value"})


def tracks(levels, length=100, step=1.0, scatter=0.1, wave=0):
    x, y = np.meshgrid(np.arange(0, length + step / 2, step), levels)
    return np.column_stack([x.flat, (y + wave * np.sin(x / 16)).flat]) + scatter * noise(x.size, 2)


def test_sensor_lines_cover_their_field():
    lines = pd.read_csv(MAPS / "sensor_lines.csv").rename(columns={"eca": "value"})
    found = analysed(lines, purpose="estimate", estimate={"scheme": "grid"}, **POINTS)
    assert found.answer.total == pytest.approx(10_000 * lines.value.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("places", "error"),
    [
        (turned_places(tracks(EVEN), 30), 0.03),
        (tracks([0, 8, 16, 50, 60, 100]), 0.03),
        (tracks([0, 100]), 0.03),
        (tracks(EVEN, wave=12), 0.06),
        (tracks(EVEN, step=0.2, scatter=1), 0.1),
    ],
    ids=["oblique", "uneven", "two", "curved", "scattered"],
)
def test_an_outline_spans_the_gaps_between_lines(places, error):
    assert outline_of(places).area == pytest.approx(10_000, rel=error)


def test_a_concave_survey_keeps_its_outline():
    lines, points = tracks(np.arange(0, 401, 20), 400), np.random.default_rng(1).random((800, 2))
    assert outline_of(lines[(lines < 201).any(axis=1)]).area == pytest.approx(120_000, rel=0.03)
    like_a_u = points[(abs(points[:, 0] - 0.5) > 0.3) | (points[:, 1] < 0.2)]
    assert outline_of(like_a_u).area == pytest.approx(1 - 0.6 * 0.8, rel=0.1)


@pytest.mark.parametrize("purpose", ["kriging", "variogram", "estimate"])
def test_an_oblique_transect_gives_the_answer_of_that_line_along_x(purpose):
    keys = POINTS | {
        "purpose": purpose,
        "hypotheses": EXPONENTIAL if purpose != "estimate" else None,
    }
    keys |= {"kriging": {"resolution": 2}} if purpose == "kriging" else {}
    oblique = analysed(OBLIQUE, **keys)
    along = analysed(OBLIQUE.assign(x=4.0 * np.arange(100), y=0.0), **keys)
    assert str(oblique.answer) == str(along.answer) and oblique.answer.status == "ok"
    assert oblique._tables.area.area == pytest.approx(396 * 4)
    assert "at 36.9° from x" in oblique._tables.warnings[0]
    if purpose == "kriging":
        cells = oblique.table("predictions")
        assert abs(0.8 * (cells.y - 500) - 0.6 * (cells.x - 1000)).max() == pytest.approx(1)


@pytest.mark.parametrize("angle", [0, 37, 120])
def test_a_transect_with_gps_errors_has_a_narrow_area(angle):
    along, across = np.array([4.0 * np.arange(100), np.zeros(100)]) + 2 * noise(2, 100)
    x, y = turned(along, across, angle)
    found = analysed(OBLIQUE.assign(x=x, y=y), EXPONENTIAL, purpose="variogram", **POINTS)
    assert found._tables.area.area == pytest.approx(np.ptp(along) * np.ptp(across), rel=0.1)
    assert found.answer.status == "ok" and "lie on a line" in str(found.answer)


def test_the_unsampled_part_of_a_transect_is_named_by_the_compass():
    along = np.r_[0:200:2, 340:400:2]
    x, y = turned(along, 0 * along, 80)
    line = pd.DataFrame({"x": x, "y": y, "value": noise(len(x))})
    found = analysed(line, purpose="estimate", estimate={"scheme": "grid"}, **POINTS)
    assert "A part in the north of" in str(found.answer)
