"""Pictures for the choice of a plot: variance against size, and the cost surface."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from fairfield.reports.canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    ORANGE,
    RED,
    SKY,
    Picture,
    colour_bar,
    logarithmic,
    new_axes,
)
from fairfield.reports.legends import add_legend
from fairfield.shared.field import Field
from fairfield.shared.words import size
from fairfield.trials.recommendation import Recommendation

_MOST_CELLS = 16
_LABELLED_CELLS = 110


def variance_against_size(
    field: Field, blocks: pd.DataFrame, predicted: pd.DataFrame, law: pd.Series
) -> Picture:
    """Draw variance against plot size: observed, ``predicted`` and by Smith's law."""
    in_steps = f"plot size (in {size(field.step.width, field.step.height, field.length_unit)})"
    picture, axes = new_axes(
        "variance_and_size",
        "Variance against plot size. Plots of one size differ by their shape.",
        "plot size (units)" if field.step == field.unit or field.gridded else in_steps,
        f"variance of {field.value_label}",
    )
    if law.get("divisor") == "n-1":
        picture.caption += " The points have the divisor n, and the law has n − 1."
    blocks = blocks[blocks.regressed]
    most = blocks[["units_x", "units_y"]].max().fillna(8)
    predicted = predicted[(predicted.units_x <= most.units_x) & (predicted.units_y <= most.units_y)]
    predicted = predicted[predicted.variance > 0]
    sizes = predicted.units_x * predicted.units_y
    if predicted.lower.notna().any():
        axes.vlines(sizes, predicted.lower, predicted.upper, SKY, alpha=0.35, label="90% interval")
    axes.plot(sizes, predicted.variance, "+", color=BLUE, markersize=7, label="predicted")
    if len(blocks):
        observed = blocks.units_x * blocks.units_y
        axes.plot(observed, blocks.variance, "o", color=INK, markersize=3, label="observed")
    if len(predicted):
        ends = np.array([1.0, max(sizes.max(), 2)])
        first = (blocks if len(blocks) else predicted).variance.iloc[0]
        if law.intercept > 0:
            line = law.intercept * ends**-law.b
            axes.plot(ends, line, color=ORANGE, label=f"Smith's law, b = {law.b:.2f}")
        axes.plot(ends, first / ends, "--", color=GREY, label="independence, b = 1")
        logarithmic(axes, "xy")
    add_legend(axes)
    return picture


def cost_surface(costs: pd.DataFrame, best: Recommendation) -> Picture:
    """Draw the relative cost of each plot shape. ``costs`` holds the rows of `combined`."""
    picture, axes = new_axes(
        "cost_surface",
        "Cost × variance of each plot, relative to the lowest, before any blocking. The box marks "
        "the answer.",
        "units along x",
        "units along y",
    )
    surface = costs.pivot(index="units_y", columns="units_x", values="relative_cost")
    surface = surface.loc[
        : max(_MOST_CELLS, 2 * best.plot.units_y), : max(_MOST_CELLS, 2 * best.plot.units_x)
    ]
    image = axes.imshow(
        surface,
        origin="lower",
        cmap="cividis_r",
        vmin=1,
        vmax=2,
        aspect="auto",
        interpolation="none",
    )
    for axis, sides in ((axes.xaxis, surface.columns), (axes.yaxis, surface.index)):
        ticks = MaxNLocator(8, integer=True, min_n_ticks=1).tick_values(0, len(sides) - 0.9)
        ticks = [int(tick) for tick in ticks if 0 <= tick < len(sides)]
        axis.set_ticks(ticks, [str(sides[tick]) for tick in ticks])
    if surface.size <= _LABELLED_CELLS and len(surface.columns) <= 10:
        for (row, col), value in np.ndenumerate(surface.to_numpy()):
            if not np.isnan(value):
                colour = "white" if value > 1.5 else INK
                axes.text(col, row, f"{value:.2f}", ha="center", va="center", size=7, color=colour)
    col, row = (
        surface.columns.searchsorted(best.plot.units_x),
        surface.index.searchsorted(best.plot.units_y),
    )
    box = (col + np.array([-1, 1, 1, -1, -1]) / 2, row + np.array([-1, -1, 1, 1, -1]) / 2)
    axes.plot(*box, color=RED, linewidth=2.5, clip_on=False, scalex=False, scaley=False, zorder=4)
    colour_bar(axes, image, "relative cost (2 or more is darkest)")
    return picture


def cv_curves(curves: pd.DataFrame, optima: pd.DataFrame) -> Picture:
    caption = "The CV of observed blocks, and the classical curves. Upright lines are their optima."
    picture, axes = new_axes("cv_curves", caption, "plot size (units)", "CV (%)")
    for place, (method, rows) in enumerate(curves.groupby("method", sort=False)):
        if method == "observed":
            axes.plot(rows.units, rows.cv, "o", color=INK, markersize=3, label=method)
            continue
        style: dict = {"color": COLOURS[place - 1], "linestyle": DASHES[place - 1]}
        axes.plot(rows.units, rows.cv, label=method.replace("_", " "), **style)
        for units in optima.units[optima.method == method].dropna():
            axes.axvline(units, ymax=0.15, **style)
    axes.set(xlim=(0, None), ylim=(0, None))
    add_legend(axes)
    return picture
