"""The plan of a trial, to scale."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fairfield.reports.canvas import INK, Picture, new_axes
from fairfield.reports.data_figures import field_map
from fairfield.reports.words import labelled
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.trials.field_book import outlines

# A block's number needs this share of the picture's side.
_LEGIBLE = 0.06
# The picture reaches no further than this many times the plan's own size.
_SURROUNDINGS = 2.5


def plan_map(
    field: Field, grid: Floats, points: pd.DataFrame, book: pd.DataFrame, fits: bool
) -> Picture:
    """Over the field's map if the plan fits there, and else on a plain rectangle."""
    if fits and field.observations:
        picture = field_map(field, grid, points, faint=True)
        axes, caption = picture.figure.axes[0], "The plan on the field's map."
    else:
        picture, axes = new_axes("", "", *(labelled(axis, field.length_unit) for axis in "xy"))
        caption = "The plan, on a plain rectangle since it does not fit the field."
        if fits:
            caption = "The plan in the field."
            axes.update_datalim([(0, 0), (field.extent.width, field.extent.height)])
    corner = [field.left, field.bottom] if fits else [0, 0]
    blocks = block_boxes(book)
    for boxes, width in ((book, 0.4), (blocks, 1.6)):
        corners = np.stack(outlines(boxes), axis=2) + corner
        axes.add_collection(PolyCollection(corners, facecolor="none", edgecolor=INK, lw=width))
    label: dict = {"ha": "center", "va": "center", "size": 8, "weight": "bold"}
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
    axes.margins(0.01)
    axes.autoscale_view()
    if _close_in(axes, corners.reshape(-1, 2)):
        caption = caption.replace("the field's map", "its part of the field's map")
    shown = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    legible = blocks[["width", "height"]].min(axis=None) > _LEGIBLE * shown
    for block, (x, y) in zip(blocks.index, corners.mean(axis=1), strict=True):
        if legible and len(blocks) > 1:
            axes.text(x, y, str(block), bbox=backing, **label)
    axes.set_aspect("equal")
    caption += " Thin lines are plots" + (", and thick ones blocks." if len(blocks) > 1 else ".")
    return Picture("field_plan", caption, picture.figure)


def _close_in(axes: Axes, corners: Floats) -> bool:
    """On a plan that would be lost in its field. Says whether it was."""
    reach = _SURROUNDINGS * np.ptp(corners, axis=0).max() / 2
    if max(axes.dataLim.size) < 3 * reach:
        return False
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    low = np.maximum(middle - reach, axes.dataLim.min)
    high = np.minimum(middle + reach, axes.dataLim.max)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return True


def block_boxes(book: pd.DataFrame) -> pd.DataFrame:
    """The rectangle around the plots of each block, in the book's terms."""
    ends = book.assign(right=book.offset_x + book.width, top=book.offset_y + book.height)
    boxes = ends.groupby("block").agg(
        {"offset_x": "min", "offset_y": "min", "right": "max", "top": "max"}
    )
    return boxes.assign(width=boxes.right - boxes.offset_x, height=boxes.top - boxes.offset_y)
