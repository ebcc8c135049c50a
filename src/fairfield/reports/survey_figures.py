"""Pictures of a survey: what its samples cost, and the error of its map by place and spacing."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fairfield.reports.canvas import (
    COLOURS,
    DASHES,
    INK,
    Picture,
    colour_bar,
    logarithmic,
    new_axes,
    turn_y_numbers,
)
from fairfield.reports.legends import add_legend
from fairfield.reports.scale_bar import add_scale_bar
from fairfield.shared.domains.shapes import Shape, rings_of
from fairfield.shared.field import Field
from fairfield.shared.words import labelled, size


def draw_outline(axes: Axes, shape: Shape, colour: str = INK, width: float = 1) -> None:
    rings = rings_of(shape.simplify(np.sqrt(shape.area) / 1000))
    axes.add_collection(LineCollection(rings, color=colour, linewidth=width))
    axes.autoscale_view()


def area_axes(name: str, caption: str, field: Field, shape: Shape) -> tuple[Picture, Axes]:
    picture, axes = new_axes(name, caption, *(labelled(axis, field.length_unit) for axis in "xy"))
    draw_outline(axes, shape)
    axes.locator_params(nbins=4, prune="both")
    turn_y_numbers(axes)
    axes.set_aspect("equal")
    add_scale_bar(axes, field.length_unit)
    return picture, axes


def error_map(field: Field, shape: Shape, errors: pd.DataFrame) -> Picture:
    caption = "The standard error of the map that this plan will give. It is largest at the edges."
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
    add_legend(axes)
    return picture


def error_against_spacing(field: Field, variances: pd.DataFrame, plans: pd.DataFrame) -> Picture:
    target = size(variances.width.iloc[0], variances.height.iloc[0], field.length_unit)
    picture, axes = new_axes(
        "kriging",
        f"The largest error of kriging to {target}, inside a grid of samples.",
        labelled("spacing along x", field.length_unit),
        f"standard error of {field.value_label}",
    )
    groups = variances.sort_values("spacing_x").groupby(["hypothesis", "neighbours"])
    lines = []
    for place, ((name, count), rows) in enumerate(groups):
        style: dict = {"color": COLOURS[place % 6], "linestyle": DASHES[place % 4], "marker": "."}
        lines += axes.plot(
            rows.spacing_x, rows.standard_error, label=f"{name}, {count} neighbours", **style
        )
    met = plans[plans.status == "ok"]
    if len(met):
        lines += axes.plot(
            met.spacing_x, met.standard_error, "D", color=INK, label="meets a target"
        )
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    logarithmic(axes, "x")
    add_legend(axes, lines)
    return picture
