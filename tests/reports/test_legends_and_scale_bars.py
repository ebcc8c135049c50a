"""Legends and scale bars, measured on the drawn figures of the examples."""

from contextlib import chdir
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from examples import EXPONENTIAL, ROOT, WHEAT, WHEAT_FILE, analysed
from matplotlib.backends.backend_agg import FigureCanvasAgg

from fairfield.config.loading import load_config
from fairfield.reports.canvas import new_axes, styled
from fairfield.reports.gallery import drawn
from fairfield.reports.index import index_pictures
from fairfield.reports.legends import add_legend
from fairfield.reports.scale_bar import ScaleBar

MAPS = ("field", "records", "sample_places", "samples", "error_map", "kriged", "trial_")


def rendered(picture):
    """The figure as it is saved, with the places of its parts known."""
    assert picture.svg
    with styled():
        FigureCanvasAgg(picture.figure).draw()
    return picture.figure


def is_inside(box, figure):
    return figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)


def assert_legends_are_clear(figure):
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    for box in (legend.get_window_extent() for legend in legends):
        assert is_inside(box, figure)
        assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
    return len(legends)


def bars_of(figure):
    """The length that each drawn scale bar states, its words, and its length on the axes."""
    axes, found = figure.axes[0], []
    for bar in (each for each in figure.findobj(ScaleBar) if each.label.get_text()):
        for box in (bar.line.get_window_extent(), bar.label.get_window_extent()):
            others = [*(own.bbox for own in figure.axes), axes.xaxis.label.get_window_extent()]
            assert is_inside(box, figure) and not any(map(box.overlaps, others))
        ends = (bar.line.get_transform() - axes.transData).transform(bar.line.get_xydata())
        stated, words = bar.label.get_text().split(" ", 1)
        found.append((float(stated.replace(",", "")), words, np.hypot(*(ends[1] - ends[0]))))
    return found


@pytest.fixture(scope="module")
def pictures():
    datasets = load_config(ROOT / "config" / "config.yaml").datasets
    found = []
    for name in ("wheat", "barley", "leest", "harvest", "nitrate_map"):
        keys = datasets[name].model_dump(exclude_unset=True, exclude={"hypotheses"})
        hypotheses = None if name == "harvest" else EXPONENTIAL
        with chdir(ROOT / "config"):
            found += drawn(analysed(keys.pop("path"), hypotheses, **keys)._tables)
    return [(picture.name, rendered(picture)) for picture in found]


def test_no_legend_of_the_examples_covers_the_axes_or_leaves_the_figure(pictures):
    assert sum(assert_legends_are_clear(figure) for _, figure in pictures) > 20


def test_no_number_of_an_axis_of_the_examples_leaves_the_figure(pictures):
    for name, figure in pictures:
        axes = figure.axes[0]
        for axis in (axes.xaxis, axes.yaxis):
            assert is_inside(axis.get_tightbbox(), figure), name


def test_only_one_file_places_a_legend():
    files = (ROOT / "src" / "fairfield" / "reports").glob("*.py")
    assert [file.name for file in files if ".legend(" in file.read_text("utf-8")] == ["legends.py"]


@pytest.mark.parametrize(
    "labels",
    [
        ["_first", "$a^$"],
        [f"variety {k}" for k in range(40)],
        ["W" * 90, "a long name " * 9, *"abcde"],
    ],
)
def test_a_legend_has_room_for_many_and_long_labels_and_keeps_them_as_text(labels):
    with styled():
        picture, axes = new_axes("name", "caption", "x", "y")
        add_legend(axes, [axes.plot([0, 1], label=label)[0] for label in labels], title="title")
    assert assert_legends_are_clear(rendered(picture)) == 1
    shown = ["".join(text.get_text().split()) for text in axes.get_legend().get_texts()]
    assert shown == [label.replace(" ", "") for label in labels]
    assert axes.bbox.height / picture.figure.dpi == pytest.approx(0.82 * 3.5)


def test_each_map_of_the_examples_has_a_true_scale_bar_of_a_round_length(pictures):
    maps = [(name, figure) for name, figure in pictures if name.startswith(MAPS)]
    assert len(maps) > 12
    for name, figure in maps:
        ((stated, _, measured),) = bars_of(figure)
        # A harvest is mapped by column, and its plots are 7.53 wide.
        assert measured * (7.53 if name.startswith("trial_") else 1) == pytest.approx(stated), name
        assert f"{stated:e}"[:3] in ("1.0", "2.0", "5.0")


def test_a_stretched_map_has_a_bar_for_each_axis():
    keys = WHEAT | {"unit": {"x": 20, "y": 1}, "length_unit": "ft"}
    (picture,) = drawn(analysed(WHEAT_FILE, EXPONENTIAL, **keys)._tables, ["field"])
    stated, words, measured = zip(*bars_of(rendered(picture)), strict=True)
    assert words == ("ft along x", "ft along y") and measured == pytest.approx(stated)


@pytest.mark.parametrize("sides", [(1, 30), (30, 1)])
def test_the_numbers_on_the_short_side_of_a_map_do_not_overlap(sides):
    with styled():
        picture, axes = new_axes("name", "caption", "x", "y")
        axes.set(xlim=(0, sides[0]), ylim=(0, sides[1]), aspect="equal")
    rendered(picture)
    for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert boxes and not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_long_label_of_the_y_axis_stays_in_the_figure():
    with styled():
        label = "semivariance of above-ground dry matter at harvest (kg/ha)"
        picture, axes = new_axes("name", "caption", "x", label)
    figure = rendered(picture)
    assert is_inside(axes.yaxis.label.get_window_extent(), figure)


def test_the_names_of_datasets_stay_in_the_figure():
    b = dict.fromkeys(["b_observed", "b_predicted", "b_x", "b_y"], (0.1, 1.2))
    summary = pd.DataFrame(
        {"dataset": ["northern field", "southern field"], "purpose": "trial"} | b
    )
    for figure in map(rendered, index_pictures(summary, pd.DataFrame(), {})):
        (axes,) = figure.axes
        assert [is_inside(text.get_window_extent(), figure) for text in axes.texts] == [True, True]
