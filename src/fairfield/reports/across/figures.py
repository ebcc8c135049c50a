"""One figure for all datasets: variance against plot size, variograms, and small maps."""

import math
from collections.abc import Mapping
from itertools import cycle, product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.variography.empirical import BLOCK_SIDE
from fairfield.reports.across.labels import MOST_NAMED, name_beside
from fairfield.reports.across.tables import has_a_variogram, is_a_trial
from fairfield.reports.canvas import COLOURS, DASHES, GREY, Picture, logarithmic, new_axes
from fairfield.reports.data_figures import draw_values, set_map_aspect
from fairfield.reports.kriging_figures import draw_predictions
from fairfield.shared.words import labelled, number, shortened
from fairfield.storage.tables import Tables

_MOST_MAPS, _ABREAST, _LONGEST_TITLE = 36, 3, 26
# Variograms share an axis of lengths if their longest lags differ by less than this factor.
_LIKE_LAGS = 3


def across_figures(datasets: Mapping[str, Tables]) -> list[Picture]:
    """Draw each figure that two datasets or more have a part in."""
    variograms = {name: own for name, own in datasets.items() if has_a_variogram(own)}
    trials = {name: own for name, own in variograms.items() if is_a_trial(own)}
    maps = {name: own for name, own in variograms.items() if not own.purpose.lays_out_plots}
    parts = ((_variance_and_size, trials), (_variograms, variograms), (_small_maps, maps))
    return [draw(own) for draw, own in parts if len(own) > 1]


def _variance_and_size(trials: Mapping[str, Tables]) -> Picture:
    caption = (
        "Variance against plot size, over that of one unit. Each point is the geometric mean of "
        "the observed shapes of its size, or off a grid of the predicted ones. The grey line is b "
        "= 1."
    )
    picture, axes = new_axes("variance_and_size", caption, "plot size (units)", "relative variance")
    curves = {name: _relative_variances(own) for name, own in trials.items()}
    ends = np.array([1, max(max(own.index, default=2) for own in curves.values())])
    axes.plot(ends, 1 / ends, "--", color=GREY, linewidth=1)
    _draw_named(picture, axes, curves, "xy")
    return picture


def _relative_variances(tables: Tables) -> pd.Series:
    if tables.field.gridded:
        plots = tables["block_variances"]
        plots = plots[plots.regressed]
    else:
        plots = tables["dispersion"]
        small = (plots.units_x <= BLOCK_SIDE) & (plots.units_y <= BLOCK_SIDE)
        plots = plots[(plots.hypothesis == COMBINED) & small]
    plots = plots[plots.variance > 0]
    logs = np.log(plots.variance).groupby(plots.units_x * plots.units_y).mean()
    return np.exp(logs - logs.get(1, math.nan)).dropna()


def _variograms(datasets: Mapping[str, Tables]) -> Picture:
    curves = {name: _standardized(own) for name, own in datasets.items()}
    units = {own.field.length_unit for own in datasets.values()}
    longest = [own.index.max() for own in curves.values() if len(own)]
    caption = "The empirical variograms, each over the variance of its values."
    alike = len(units) == 1 and max(longest, default=0) < _LIKE_LAGS * min(longest, default=1)
    if not alike:
        caption += " The datasets differ in scale, so each lag is in spacings of the observations."
        curves = {
            n: own.set_axis(own.index / datasets[n].field.spacing) for n, own in curves.items()
        }
    lag = labelled("lag", units.pop() if alike else "spacings")
    picture, axes = new_axes("standardized_variograms", caption, lag, "semivariance / variance")
    axes.axhline(1, linestyle="--", color=GREY, linewidth=1)
    _draw_named(picture, axes, curves, "" if alike else "x")
    return picture


def _standardized(tables: Tables) -> pd.Series:
    bins = tables["empirical_variogram"]
    direction = "all" if (bins.direction == "all").any() else next(iter(bins.direction), "")
    bins = bins[(bins.direction == direction) & (bins.lag > 0)]
    return (bins.set_index("lag").gamma / tables.field.sample_variance).dropna()


def _draw_named(picture: Picture, axes: Axes, curves: dict[str, pd.Series], log: str) -> None:
    curves, colours = {name: own for name, own in curves.items() if len(own)}, {}
    for (name, own), (dashes, colour) in zip(curves.items(), cycle(product(DASHES, COLOURS))):
        axes.plot(own.index, own, marker=".", linestyle=dashes, color=colour, linewidth=0.9, ms=3)
        colours[name] = colour
    logarithmic(axes, log)
    for axis in sorted({"x", "y"} - set(log)):
        axes.set(**{f"{axis}lim": (0, None)})
    name_beside(
        axes, {name: (own.index[-1], own.iloc[-1]) for name, own in curves.items()}, colours
    )
    if len(curves) > MOST_NAMED:
        picture.caption += f" With over {MOST_NAMED} datasets, they are not named."


def _small_maps(datasets: Mapping[str, Tables]) -> Picture:
    shown = dict(list(datasets.items())[:_MOST_MAPS])
    caption = "Each kriged map, or where there is none the values. Each has its own colour scale."
    caption += " A slender map is stretched."
    if len(shown) < len(datasets):
        caption += f" These are the first {_MOST_MAPS} of {len(datasets):,}."
    picture, unused = new_axes("small_maps", caption, "", "")
    unused.remove()
    columns = min(len(shown), _ABREAST)
    rows, figure = math.ceil(len(shown) / columns), picture.figure
    figure.set_size_inches(2.4 * columns, 2.1 * rows)
    cells = figure.add_gridspec(
        rows,
        columns,
        left=0.01,
        right=1 - 0.27 / columns,
        bottom=0.03 / rows,
        top=1 - 0.13 / rows,
        wspace=0.38,
        hspace=0.25,
    )
    titles = shortened(shown, _LONGEST_TITLE)
    for place, (title, tables) in enumerate(zip(titles, shown.values(), strict=True)):
        axes, field = figure.add_subplot(cells[place], title=title), tables.field
        if "predictions" in tables:
            image = draw_predictions(axes, tables, "estimate", "viridis", largest_dot=8)
        else:
            image = draw_values(axes, field, tables.grid, tables.points, largest_dot=8)
        set_map_aspect(axes, field.extent.width, field.extent.height)
        axes.set_axis_off()
        bar = figure.colorbar(image, axes.inset_axes((1.03, 0.1, 0.05, 0.8)))
        bar.locator = MaxNLocator(3)
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        bar.ax.tick_params(labelsize=7)
    return picture
