"""The plan of a trial, and what more plots would buy."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fairfield.reports.canvas import COLOURS, INK, RED, Picture, new_axes
from fairfield.reports.data_figures import field_map, set_map_aspect
from fairfield.reports.legends import add_legend
from fairfield.reports.scale_bar import add_scale_bar
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.words import labelled, size
from fairfield.storage.tables import Tables
from fairfield.trials.field_book import outlines
from fairfield.trials.recommendation import Recommendation

# A block's number needs this share of the picture's side.
_LEGIBLE = 0.06
# The picture reaches no further than this many times the plan's own size.
_SURROUNDINGS = 2.5


def plan_map(tables: Tables) -> Picture:
    """Over the field's map if the plan fits there, and else on a plain rectangle."""
    field, book, best = tables.field, tables["field_book"], tables.recommendation
    fits = best.fits and not field.past_trials
    if fits and field.observations:
        picture = field_map(field, tables.grid, tables.points, faint=True)
        axes, caption = picture.figure.axes[0], "The plan on the field's map."
    else:
        picture, axes = new_axes("", "", *(labelled(axis, field.length_unit) for axis in "xy"))
        add_scale_bar(axes, field.length_unit)
        caption = "The plan, on a plain rectangle since it does not fit the field."
        caption = "The plan." if field.past_trials else caption
        if fits:
            caption = "The plan in the field."
            axes.update_datalim([(0, 0), (field.extent.width, field.extent.height)])
    corner = [field.left, field.bottom] if fits else [0, 0]
    blocks, corners = borders(book, ["block"], best, field), np.stack(outlines(book), 2) + corner
    for rings, width in ((corners, 0.4), ([ring + corner for _, ring in blocks], 1.6)):
        axes.add_collection(PolyCollection(rings, facecolor="none", edgecolor=INK, lw=width))
    label: dict = {"ha": "center", "va": "center", "size": 8, "weight": "bold"}
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
    axes.margins(0.01)
    axes.autoscale_view()
    if _close_in(axes, corners.reshape(-1, 2)):
        caption = caption.replace("the field's map", "its part of the field's map")
    shown = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    legible = min(np.ptp(ring, axis=0).min() for _, ring in blocks) > _LEGIBLE * shown
    for block, ring in blocks if legible and len(blocks) > 1 else ():
        x, y = (ring.min(axis=0) + ring.max(axis=0)) / 2 + corner
        axes.text(x, y, str(block), bbox=backing, **label)
    thick = ", and thick ones replications." if len(blocks) > 1 else "."
    caption += f" Thin lines are plots{thick}"
    caption += set_map_aspect(axes, np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    return Picture("field_plan", caption, picture.figure)


def _close_in(axes: Axes, corners: Floats) -> bool:
    """Zoom in on a plan that is too small to see in its field, and say whether it was."""
    margin = _SURROUNDINGS * np.ptp(corners, axis=0).max() / 2
    if max(axes.dataLim.size) < 3 * margin:
        return False
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    low = np.maximum(middle - margin, axes.dataLim.min)
    high = np.minimum(middle + margin, axes.dataLim.max)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return True


def borders(
    book: pd.DataFrame, keys: list[str], best: Recommendation, field: Field
) -> list[tuple[int, Floats]]:
    """Return the outline of each group of plots with their guards, and the group's last key."""
    guard = np.multiply(
        [best.asked.guard_x, best.asked.guard_y], [field.step.width, field.step.height]
    )
    found = []
    offsets = book[["offset_x", "offset_y"]].to_numpy()
    for names, rows in sorted(book.groupby(keys).indices.items()):
        low = offsets[rows]
        margin = guard + 1e-6 * best.plot.width
        high = low + np.array([best.plot.width, best.plot.height])
        boxes = shapely.box(*(low - margin).T, *(high + margin).T)
        parts = shapely.get_parts(shapely.union_all(boxes).simplify(1e-4 * best.plot.width))
        found += [(np.atleast_1d(names)[-1], np.array(part.exterior.coords)) for part in parts]
    return found


def precision_curves(field: Field, precision: pd.DataFrame, best: Recommendation) -> Picture:
    key, label, target = "planned_difference", "detects (% of the mean)", best.asked.difference
    if best.selects:
        key, label, target = "gain", labelled("expected gain", field.value_unit), math.nan
    elif best.asked.is_absolute:
        key, label = "planned_absolute_difference", labelled("detects", field.value_unit)
        target = best.asked.absolute_difference
    caption = "The precision of larger trials. Each dot is a trial, and the ring marks the plan."
    if not precision.allowed.all():
        caption += " Hollow ones exceed the land or the limits."
    if target > 0:
        caption += " The level line is the target."
    picture, axes = new_axes("precision", caption, "plots in the trial", label)
    by_plot = precision.groupby(["units_x", "units_y"], sort=False)
    for colour, (sides, rows) in zip(COLOURS, by_plot, strict=False):
        axes.plot(rows.plots, rows[key], color=colour, label=f"plots of {size(*sides)} units")
        faces = np.where(rows.allowed, colour, "white")
        axes.scatter(rows.plots, rows[key], 14, faces, edgecolors=colour, zorder=3)
    chosen = precision[precision.chosen]
    axes.scatter(chosen.plots, chosen[key], 130, "none", edgecolors=RED, lw=1.8, zorder=4)
    if target > 0:
        axes.axhline(target, color=INK, lw=0.8)
    axes.set(xlim=(0, None), ylim=(0, 1.08 * axes.get_ylim()[1]))
    add_legend(axes)
    return picture
