"""Names in a column beside the axes, each joined to its point, so that none covers another."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import isotonic_regression

from fairfield.reports.canvas import GREY, INK, text_width
from fairfield.shared.words import shortened

MOST_NAMED = 60
_LONGEST_NAME = 28
# In points: the size of a name, the height of its line, and its distance from the axes.
_TEXT, _LINE, _GAP = 7, 9.5, 14


def name_beside(
    axes: Axes, points: Mapping[str, tuple[float, float]], colours: Mapping[str, str] | None = None
) -> None:
    """Enlarge the figure to hold the names. Call it once the limits and the scales are set."""
    if not 0 < len(points) <= MOST_NAMED:
        return
    names = shortened(points, _LONGEST_NAME)
    width, height = _enlarge(
        axes, max(text_width(name, _TEXT) for name in names) + 1.5 * _GAP, len(names)
    )
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    wanted = (axes.transScale + axes.transLimits).transform(list(points.values()))[:, 1]
    order, line = np.argsort(wanted, kind="stable"), _LINE / height
    # Less a line for each name below it, the nearest places with room for all are in order.
    below = line * np.arange(len(order))
    places = isotonic_regression(wanted[order] - below).x.clip(0, 1 - below[-1]) + below
    for index, place in zip(order, places, strict=True):
        key = list(points)[index]
        axes.annotate(
            names[index],
            points[key],
            (1 + _GAP / width, place),
            textcoords="axes fraction",
            size=_TEXT,
            va="center",
            color=(colours or {}).get(key, INK),
            annotation_clip=False,
            arrowprops={
                "arrowstyle": "-",
                "color": GREY,
                "lw": 0.4,
                "relpos": (0, 0.5),
                "shrinkB": 2,
            },
        )


def _enlarge(axes: Axes, beside: float, lines: int) -> tuple[float, float]:
    """Add room on the right, and height for so many lines. Return the axes' size in points."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    size = 72 * figure.get_size_inches()
    left, bottom, width, height = axes.get_position(original=True).bounds * np.tile(size, 2)
    taller = max(lines * _LINE - height, 0)
    size += beside, taller
    figure.set_size_inches(*size / 72)
    axes.set_position(tuple(np.array([left, bottom, width, height + taller]) / np.tile(size, 2)))
    return width, height + taller
