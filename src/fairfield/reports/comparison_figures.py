"""Pictures of a harvested trial: its ranked means, maps of its plots, and its response curve."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedFormatter, FixedLocator

from fairfield.reports.canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    colour_bar,
    new_axes,
)
from fairfield.reports.comparison_answer import Words
from fairfield.reports.legends import add_legend
from fairfield.reports.response import NAMES, percent, rounded
from fairfield.reports.scale_bar import add_scale_bar
from fairfield.shared.field import Field
from fairfield.shared.grids.units import as_grid
from fairfield.shared.transforms import ANGLE
from fairfield.shared.words import shortened
from fairfield.trials.analysis.response import Bend, ResponseFit, ResponseModel

# The axis reaches this share of the range of rates beyond each end.
_MARGIN = 0.05
_MOST_NAMED = 30
_LONGEST_NAME = 20
_MAPS = {
    "value": "The values of the plots.",
    "field": "The fitted field: what the model puts down to each plot's place.",
    "residual": "The residuals: what neither treatment nor place explains.",
}


def label_of_means(field: Field) -> str:
    """Name the scale of the BLUEs, which for proportions is not that of the tests."""
    of_counts = field.transform is ANGLE
    return (
        field.value_label.replace(ANGLE.prefix, "proportion, ", 1)
        if of_counts
        else field.value_label
    )


def interaction_figure(field: Field, kind: str, means: pd.DataFrame, ranking: list[str]) -> Picture:
    """Draw the best treatments' plain means, in each trial or at each visit."""
    shown, levels = ranking[: len(COLOURS)], list(means.level.unique())
    which = "the treatments" if len(shown) == len(ranking) else f"the best {len(shown)} treatments"
    caption = f"The plain means of {which}, as measured. Where the lines are not parallel, the "
    caption += f"differences change between the {kind}."
    label = field.value_label.removeprefix(field.transform.prefix)
    picture, axes = new_axes(f"means_by_{kind}", caption, means.by.iloc[0], label)
    wide = means.pivot(index="level", columns="treatment", values="mean").loc[levels]
    names = shortened(shown, _LONGEST_NAME)
    for treatment, name, colour in zip(shown, names, COLOURS, strict=False):
        axes.plot(wide[treatment].to_numpy(), "o-", color=colour, ms=4, label=name)
    step = 1 + len(levels) // _MOST_NAMED
    axes.xaxis.set_major_locator(FixedLocator(list(range(0, len(levels), step))))
    axes.xaxis.set_major_formatter(FixedFormatter(shortened(levels[::step], _LONGEST_NAME)))
    axes.tick_params("x", labelrotation=90 if sum(map(len, levels)) > 50 else 0)
    add_legend(axes)
    return picture


def ranked_means(field: Field, means: pd.DataFrame, alpha: float, words: Words) -> Picture:
    means, named = means.sort_values("rank"), len(means) <= _MOST_NAMED
    caption = f"The BLUEs (adjusted means), with {100 * (1 - alpha):g}% intervals."
    picture, axes = new_axes(
        "treatment_means", caption, label_of_means(field), "" if named else "rank"
    )
    kinds = (
        (f"not clearly {words.worse}", BLUE, "o", ~means.below_top & ~means.is_check),
        (f"clearly {words.worse}", GREY, "o", means.below_top & ~means.is_check),
        ("check", ORANGE, "D", means.is_check),
    )
    for label, colour, marker, rows in ((*kind[:3], means[kind[3]]) for kind in kinds):
        if len(rows):
            axes.hlines(rows["rank"], rows.lower, rows.upper, colour, lw=min(1.5, 60 / len(means)))
            dot = 4 if named or label == "check" else 1.5
            axes.plot(rows.estimate, rows["rank"], marker, color=colour, ms=dot, label=label)
    axes.set_ylim(1.02 * len(means) + 0.5, 0.5 - 0.02 * len(means))
    if named:
        names = [
            n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in means.treatment
        ]
        axes.yaxis.set_major_locator(FixedLocator(list(means["rank"])))
        axes.yaxis.set_major_formatter(FixedFormatter(names))
        axes.tick_params("y", labelsize=min(9, 185 / len(means)))
    add_legend(axes)
    return picture


def plot_map(field: Field, plots: pd.DataFrame, column: str) -> Picture:
    picture, axes = new_axes(f"trial_{column}", _MAPS[column], "column", "row")
    grid = as_grid(plots[["row", "col"]].assign(value=plots[column]))
    box = (
        plots.col.min() - 0.5,
        plots.col.max() + 0.5,
        plots.row.min() - 0.5,
        plots.row.max() + 0.5,
    )
    image = axes.imshow(grid, origin="lower", extent=box, interpolation="none")
    shape = len(grid) * field.step.height / (grid.shape[1] * field.step.width)
    axes.set_aspect(field.step.height / field.step.width if 1 / 5 < shape < 5 else "auto")
    axes.locator_params(integer=True, min_n_ticks=1)
    add_scale_bar(axes, field.length_unit, (field.step.width, field.step.height))
    if column != "value":
        largest = max(np.abs(plots[column]).max(), 1e-6 * plots["value"].std())
        image.set(cmap="RdBu", clim=(-largest, largest))
        axes.set_facecolor(GREY)
    if column == "residual" and plots.suspect.any():
        suspects = plots[plots.suspect]
        axes.plot(suspects.col, suspects.row, "o", mfc="none", mec=RED, mew=1.5, ms=12)
        picture.caption += " Suspect plots are ringed."
    colour_bar(axes, image, field.value_label)
    return picture


def response_figure(
    field: Field,
    factor: str,
    levels: pd.DataFrame,
    response: pd.DataFrame,
    curves: pd.DataFrame,
    alpha: float,
) -> Picture:
    """Draw the means of the rates, the curves, and the optimum. Call it inside ``styled``."""
    chosen = ResponseFit.chosen_in(response)
    caption = (
        f"The response to {factor}: the adjusted means with {percent(alpha)} intervals, and the "
        f"fitted curves. The {NAMES[ResponseModel(chosen.model)]} is chosen."
    )
    picture, axes = new_axes("response", caption, factor, label_of_means(field))
    if field.transform is ANGLE:
        curves = curves.assign(value=ANGLE.back(curves["value"]))
    others = iter(DASHES[1:])
    for model, name in NAMES.items():
        curve = curves[curves.model == model]
        if model == chosen.model:
            axes.plot(curve.rate, curve["value"], color=BLUE, lw=2.2, label=name, zorder=3)
        elif len(curve):
            axes.plot(curve.rate, curve["value"], next(others), color=GREY, lw=1, label=name)
    axes.vlines(levels.rate, levels.lower, levels.upper, INK, lw=1, zorder=4)
    axes.plot(levels.rate, levels.estimate, "o", color=INK, zorder=4)
    lowest, highest = levels.rate.min(), levels.rate.max()
    margin = _MARGIN * (highest - lowest)
    axes.set_xlim(lowest - margin, highest + margin)
    if chosen.responds(alpha) and chosen.bend != Bend.INCREASING:
        picture.caption += _mark_optimum(axes, chosen, (lowest, highest), alpha)
    else:
        picture.caption += " The data show no optimum."
    add_legend(axes)
    return picture


def _mark_optimum(axes: Axes, chosen: ResponseFit, tried: tuple[float, float], alpha: float) -> str:
    """Mark as much of the optimum and its limits as the axis shows, and return their caption."""
    left, right = axes.get_xlim()
    start, end = max(chosen.lower, left), min(chosen.upper, right)
    if start < end:
        label = f"{percent(alpha)} limits"
        axes.axvspan(start, end, color=ORANGE, alpha=0.18, lw=0, label=label)
    if left <= chosen.optimum <= right:
        label = f"optimum, {rounded(chosen.optimum, tried)}"
        axes.axvline(chosen.optimum, color=ORANGE, lw=1.5, label=label)
    if chosen.outside:
        return " The optimum lies outside the rates tried."
    beyond = chosen.lower < tried[0] or chosen.upper > tried[1]
    return " The limits of the optimum reach beyond the rates tried." if beyond else ""
