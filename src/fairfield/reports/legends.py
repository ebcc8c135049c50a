"""Legends that cover no data."""

import math
from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import BboxTransformTo

from fairfield.reports.canvas import LEGEND_TEXT, add_margin, text_width
from fairfield.shared.arrays import Floats

# In points: a line of text, the gap between entries, and a symbol with the space around it.
_LEGEND_LINE, _LEGEND_GAP, _LEGEND_SYMBOL = 10, 2.5, 34
_LEGEND_CHARACTERS = 36


def add_legend(axes: Axes, handles: Sequence[Artist] | None = None, title: str = "") -> None:
    """Add a strip to the top of the figure, and put the legend there, where it covers no data.

    The ``handles`` are by default all that have a label. Give them if a label is the user's,
    since matplotlib passes over one that starts with an underscore.
    """
    figure = axes.figure
    assert isinstance(figure, Figure)
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    if handles:
        add_margin(figure, above=legend_at_top(axes, handles, figure, title))


def legend_at_top(
    axes: Axes, handles: Sequence[Artist], within: Axes | Figure, title: str = ""
) -> float:
    """Draw a legend in as many columns as fit ``within``, and return its height in inches."""
    labels = [fill(str(each.get_label()), _LEGEND_CHARACTERS) for each in handles]
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    widths = np.array([text_width(label, LEGEND_TEXT) + _LEGEND_SYMBOL for label in labels])
    heights = np.array([_LEGEND_LINE * (label.count("\n") + 1) + _LEGEND_GAP for label in labels])
    columns = _columns_that_fit(widths, 72 * within.bbox.width / axes.figure.dpi)
    legend = axes.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0, 0, 1, 1),
        bbox_transform=BboxTransformTo(within.bbox),
        ncols=columns,
        title=title or None,
        frameon=False,
        fontsize=LEGEND_TEXT,
        title_fontsize=LEGEND_TEXT,
        borderpad=0,
        columnspacing=1.4,
        handletextpad=0.5,
        labelspacing=_LEGEND_GAP / LEGEND_TEXT,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    tallest = max(column.sum() for column in np.array_split(heights, columns))
    return float(tallest + _LEGEND_GAP + (_LEGEND_LINE + _LEGEND_GAP if title else 0)) / 72


def _columns_that_fit(widths: Floats, room: float) -> int:
    """Return the fewest columns that give the fewest rows within the room."""
    for rows in range(1, len(widths)):
        columns = math.ceil(len(widths) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            return columns
    return 1
