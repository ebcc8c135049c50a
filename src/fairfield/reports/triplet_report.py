"""The page of a scale-triplet study, after the figures of Skøien and Blöschl (2006)."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairfield.reports.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    Picture,
    logarithmic,
    new_axes,
    styled,
)
from fairfield.reports.legends import add_legend
from fairfield.reports.pages import render
from fairfield.shared.words import counted

_METHODS = {
    "wls": (GREEN, "-", "WLS"),
    "ml": (BLUE, "--", "ML"),
    "nonparametric": (RED, ":", "sample"),
}
_FITTED = {1: ["length"], 2: ["sill", "length"], 3: ["nugget", "sill", "length"]}
_EXPECTED = {"sill": "variance", "length": "integral_scale"}


def triplet_report(name: str, tables: Mapping[str, pd.DataFrame]) -> tuple[str, list[Picture]]:
    quartiles, sections = tables["quartiles"], {}
    counts = sorted(set(quartiles.parameters) - {0}) or [2]
    with styled():
        example = _example(tables["variograms"])
        for (analysis, sampling), rows in quartiles.groupby(["analysis", "sampling"], sort=False):
            expected = tables["expectations"]
            expected = expected[(expected.analysis == analysis) & (expected.sampling == sampling)]
            title = "Spacing and extent" if analysis == "extent" else "Support"
            sections[f"{title}: {sampling} samples"] = [
                _panels(rows[rows.quantity == quantity], expected, count, quantity)
                for count in counts
                for quantity in _FITTED[count]
            ]
    realizations = quartiles.realizations.max()
    page = render(
        "triplet", title=name, example=example, sections=sections, realizations=realizations
    )
    return page, [example, *(picture for pictures in sections.values() for picture in pictures)]


def _example(variograms: pd.DataFrame) -> Picture:
    """Draw the case nearest to the paper's Fig. 2: 100 samples over 5.6 lengths."""
    keys = ["analysis", "sampling", "samples", "extent", "support"]
    cases = dict(list(variograms.groupby(keys, sort=False)))
    case = min(cases, key=lambda c: (c[4], abs(c[2] - 100), abs(c[3] - 5.6)))
    caption = f"Sample variograms of {case[2]} {case[1]} samples over an extent of {case[3]:g}."
    picture, axes = new_axes(
        "variograms", caption, "lag (true lengths)", "semivariance / true sill"
    )
    for _, rows in cases[case].groupby("realization"):
        axes.plot(rows.lag, rows.gamma, color=GREY, linewidth=0.7)
    axes.plot(rows.lag, rows.expected, color=INK, linewidth=2, label="expected")
    axes.set(xlim=(0, None), ylim=(0, None))
    add_legend(axes)
    return picture


def _panels(rows: pd.DataFrame, expected: pd.DataFrame, count: int, quantity: str) -> Picture:
    """Draw a panel for each number of samples."""
    analysis, sampling = expected.analysis.iloc[0], expected.sampling.iloc[0]
    rows, numbers = rows[rows.parameters.isin([0, count])], expected.samples.unique()
    figure = Figure(figsize=(9.6, 2.9))
    panels = figure.subplots(1, len(numbers), sharey=True, squeeze=False)[0]
    figure.subplots_adjust(left=0.08, right=0.99, bottom=0.17, top=0.91, wspace=0.08)
    for axes, samples in zip(panels, numbers, strict=True):
        _panel(axes, rows[rows.samples == samples], expected[expected.samples == samples], quantity)
        axes.set(title=f"{samples} samples", xlabel=f"{analysis} (true lengths)")
    for axes in panels:
        logarithmic(axes, "x" if quantity == "nugget" else "xy")
    panels[0].set_ylabel(f"{quantity} / true {'length' if quantity == 'length' else 'sill'}")
    add_legend(panels[0])
    caption = f"The {quantity} from fits of {counted(count, 'parameter')}."
    return Picture(f"{analysis}_{sampling}_{count}_{quantity}", caption, figure)


def _panel(axes: Axes, rows: pd.DataFrame, expected: pd.DataFrame, quantity: str) -> None:
    analysis = expected.analysis.iloc[0]
    axes.axhline(quantity != "nugget", color=GREY, linewidth=0.6)
    for method, own in rows.sort_values(analysis).groupby("method"):
        colour, dashes, label = _METHODS[method]
        axes.plot(own[analysis], own["median"], dashes, color=colour, marker=".", label=label)
        bounds = own.lower_quartile, own.upper_quartile
        axes.fill_between(own[analysis], *bounds, color=colour, alpha=0.15, linewidth=0)
    if quantity in _EXPECTED:
        line = expected.sort_values(analysis)
        axes.plot(
            line[analysis], line[_EXPECTED[quantity]], color=INK, linewidth=0.8, label="expected"
        )
    if analysis == "support":
        axes.axvline(expected.spacing.iloc[0], color=GREY, linewidth=0.6)
