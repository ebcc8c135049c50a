"""Pictures of a survey: where its samples go, what they cost, and the error of its map."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from fairfield.reports.canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    RED,
    Picture,
    colour_bar,
    logarithmic,
    new_axes,
)
from fairfield.reports.words import labelled
from fairfield.shared.domains.shapes import Shape, rings_of
from fairfield.shared.field import Field

_NAMED_PLACES = 40
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_CIRCLE = np.array([[np.cos(t), np.sin(t)] for t in np.linspace(0, 2 * np.pi, 24)]) / 2


def draw_outline(axes: Axes, shape: Shape) -> None:
    rings = rings_of(shape.simplify(np.sqrt(shape.area) / 1000))
    axes.add_collection(LineCollection(rings, color=INK, linewidth=1))
    axes.autoscale_view()


def area_axes(name: str, caption: str, field: Field, shape: Shape) -> tuple[Picture, Axes]:
    picture, axes = new_axes(name, caption, *(labelled(axis, field.length_unit) for axis in "xy"))
    draw_outline(axes, shape)
    axes.locator_params(nbins=4)
    axes.tick_params("y", labelrotation=90)
    axes.set_aspect("equal")
    return picture, axes


def sample_map(
    field: Field,
    shape: Shape,
    places: pd.DataFrame,
    plan: pd.Series,
    taken: pd.DataFrame | None = None,
) -> Picture:
    """Draw the sample places. In a second round, some samples are already ``taken``."""
    picture, axes = area_axes("sample_places", "Where to sample.", field, shape)
    centres = places[["offset_x", "offset_y"]].to_numpy() + shape.bounds[:2]
    extra, dot = (places.role == "close_pair").to_numpy(), min(5, 50 / np.sqrt(len(places)))
    visible = plan["shape"] and plan.width > np.sqrt(shape.area) / 100
    if visible:
        outline = (_CIRCLE if plan["shape"] == "circle" else _SQUARE) * [plan.width, plan.height]
        axes.add_collection(PolyCollection(centres[:, None] + outline, facecolor=BLUE))
        picture.caption += " The plots are to scale."
    else:
        axes.plot(*centres[~extra].T, "o", color=BLUE, markersize=dot)
    if extra.any():
        axes.plot(*centres[extra].T, "x", color=RED, markersize=dot)
        picture.caption += " Crosses are the close pairs."
    if taken is not None:
        axes.plot(taken.x, taken.y, "o", color=GREY, markersize=0.7 * dot, zorder=0)
        picture.caption += " Grey dots are the samples so far."
    if "cluster" in places:
        for number, first in places.drop_duplicates("cluster").cluster.items():
            axes.annotate(str(first), centres[number], (5, 5), textcoords="offset points", size=7)
        picture.caption += " The numbers are the clusters'."
        return picture
    for name, centre in zip(places.sample_id, centres, strict=True):
        if len(places) <= _NAMED_PLACES:
            axes.annotate(name[1:].lstrip("0"), centre, (3, 3), textcoords="offset points", size=7)
    return picture


def error_map(field: Field, shape: Shape, errors: pd.DataFrame) -> Picture:
    caption = "The standard error of the map that this grid will give. It is largest at the edges."
    picture, axes = area_axes("error_map", caption, field, shape)
    table = errors.pivot(index="y", columns="x", values="standard_error")
    image = axes.pcolormesh(table.columns, table.index, table, cmap="cividis", rasterized=True)
    colour_bar(axes, image, "standard error")
    return picture


def cost_against_size(field: Field, designs: pd.DataFrame) -> Picture:
    """Draw the cost of the ``designs`` that meet the margin, against the size of a sample."""
    bulked = designs.cores.max() > 1
    area = np.where(designs["shape"] == "circle", np.pi / 4, 1) * designs.width * designs.height
    squared = f"{field.length_unit}²" if field.length_unit else ""
    label = "cores in a sample" if bulked else labelled("area of a plot", squared)
    caption = "What it costs to meet the margin, with the best shape of each size."
    picture, axes = new_axes(
        "survey_costs", caption.split(",")[0] + "." if bulked else caption, label, "cost"
    )
    sizes = designs.cores if bulked else area.map(lambda size: float(f"{size:.2g}"))
    for place, (scheme, rows) in enumerate(designs.groupby("scheme", sort=False)):
        least = rows.cost.groupby(sizes).min()
        axes.plot(least, DASHES[place], marker="o", color=COLOURS[place], label=scheme)
    logarithmic(axes, "xy")
    axes.legend()
    return picture
