from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from examples import ROOT, WHEAT_GRID, analysed
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from fairfield import Variogram, load_results
from fairfield.geostatistics.support.change import variogram_curve
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.reports.variogram_figures import draw_variogram
from fairfield.shared.geometry import POINT, Rectangle

NO_POINTS = pd.DataFrame(columns=["lag", "gamma", "pairs"])
UNIT = {"x": 2.51, "y": 3.3}


def new_axes():
    return FigureCanvasAgg(Figure()).figure.subplots()


def curves_of(figure):
    return {line.get_label(): line for line in figure.axes[0].lines[1:]}


@pytest.mark.parametrize("formula", ["spherical", "gaussian", "exponential"])
@pytest.mark.parametrize("length", [1.5, 12, 60])
@pytest.mark.parametrize("support", [POINT, Rectangle(2, 3)])
@pytest.mark.parametrize("angle", [0, 45])
def test_a_drawn_curve_is_within_1_percent_of_the_model(formula, length, support, angle):
    model = Variogram(formula, length=length, partial_sill=3, nugget=1, nugget_area=6)
    axes = new_axes()
    draw_variogram(axes, NO_POINTS, {"model": variogram_curve(model, support, angle, 100)})
    lags, turn = np.linspace(1e-6, 100, 1500), np.radians(angle)
    exact = regularized_variogram(model, support, lags * np.cos(turn), lags * np.sin(turn))
    assert np.interp(lags, *axes.lines[0].get_data()) == pytest.approx(exact, abs=0.01 * exact[-1])
    start = [0, 1 if support == POINT else 0]
    assert axes.lines[0].get_xydata()[0] == pytest.approx(start, abs=1e-3)


@pytest.mark.parametrize(("bins", "written"), [(1, 1), (30, 30), (200, 40)])
def test_the_numbers_of_pairs_and_the_legend_cover_nothing_on_any_axes(bins, written):
    lags, axes = np.geomspace(0.1, 100, bins), new_axes()
    points = pd.DataFrame({"lag": lags, "gamma": 1.0, "pairs": 123_000 + np.arange(bins)})
    steep = pd.DataFrame({"lag": [0, 100], "gamma": [0, 50]})
    draw_variogram(axes, points, {"_steep": steep, "$a^$": steep})
    axes.figure.canvas.draw()
    names = [text.get_text().strip() for text in axes.get_legend().get_texts()]
    assert names == ["observed", "_steep", "$a^$"]
    assert [text.get_text() for text in axes.texts[:2]] == ["pairs", "123,000"]
    assert len(axes.texts) == 1 + written
    data = Bbox.union([line.get_clip_box() for line in axes.lines])
    assert all(data.contains(*dot) for dot in axes.transData.transform(points[["lag", "gamma"]]))
    boxes = [data, *(each.get_window_extent() for each in [axes.get_legend(), *axes.texts])]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_each_direction_has_its_own_curve_of_every_declared_hypothesis():
    fixed = {"nugget": 0.1, "partial_sill": 0.1, "length": 20, "support": "point"}
    tilted = {"model": "exponential", "ratio": 0.2, "angle": 45} | fixed
    declared = {f"h{k}": tilted | {"length": 20 + k} for k in range(6)}
    settings = {"directions": [45, 135], "cutoff": 70}
    wheat = analysed(WHEAT_GRID, declared, unit=UNIT, variogram=settings)
    best = wheat.table("point_models").basis.iloc[-1]
    for angle in (45, 135):
        curves = curves_of(wheat.figure(f"variogram_{angle}"))
        assert curves.keys() == {f"combined ({best})"} | declared.keys() - {best}
        last = wheat.table("empirical_variogram").query(f"direction == '{angle}'").lag.max()
        dx, dy = last * np.cos(np.radians(angle)), last * np.sin(np.radians(angle))
        exact = regularized_variogram(wheat.variogram(), Rectangle(2.51, 3.3), dx, dy)
        assert curves[f"combined ({best})"].get_xydata()[-1] == pytest.approx([last, exact])


def test_of_the_default_set_only_the_best_two_are_drawn():
    wheat = analysed(WHEAT_GRID[:8, :8], unit=UNIT)
    best = wheat.table("point_models").sort_values("rank").hypothesis[:2]
    assert list(curves_of(wheat.figure("variogram"))) == ["combined (pooled ladder)", *best]


def test_the_results_of_the_first_release_still_draw():
    trial = load_results(ROOT / "tests" / "format_1" / "results")["trial"]
    assert next(iter(curves_of(trial.figure("variogram_x")))).startswith("combined")
    assert trial.figure("change_of_support").axes[0].lines
