"""The page of standard charts."""

from collections.abc import Mapping

import pandas as pd

from fairfield.reports.canvas import COLOURS, DASHES, INK, Picture, logarithmic, new_axes, styled
from fairfield.reports.legends import add_legend
from fairfield.reports.pages import render
from fairfield.shared.words import number

_LABELS = {
    "size": "area / length²",
    "complement": "1 − F",
    "units": "W / w",
    "exact": "V(W) / V(w)",
    "optimum_over_cost_ratio": "n0 / K",
    "units_x": "units along x",
    "units_y": "units along y",
    "shape_effect": "RV (%)",
    "length_over_spacing": "length / spacing",
    "standardized": "kriging variance / (C0 + C1)",
    "place": "place between two samples (spacings)",
    "variance": "kriging variance / (slope × spacing)",
}
_TABULATED = [0.1, 0.2, 0.5, 1, 2, 5, 10]


def chart_report(name: str, tables: Mapping[str, pd.DataFrame]) -> tuple[str, list[Picture]]:
    with styled():
        sections = {
            "Variance and support (Zhang, Warrick and Myers 1990)": _support(tables),
            "Plot shape and cost (Zhang, Warrick and Myers 1994)": _cost(tables),
            "Kriging variance (Warrick and Myers 1987; Hemyari and Nofziger 1987)": _kriging(
                tables
            ),
        }
    entries = tables["kriging_chart"].query(f"length_over_spacing in {_TABULATED}")
    keys = ["model", "relative_nugget", "neighbours"]
    rows = [(*key, *group.standardized) for key, group in entries.groupby(keys, sort=False)]
    page = render("charts", title=name, sections=sections, ratios=_TABULATED, kriging=rows)
    return page, [picture for pictures in sections.values() for picture in pictures]


def _curves(
    name: str, caption: str, table: pd.DataFrame, x: str, y: str, by: str, log: str
) -> Picture:
    x_label, y_label, title = (_LABELS.get(key, key.replace("_", " ")) for key in (x, y, by))
    picture, axes = new_axes(name, caption, x_label, y_label)
    for place, (label, rows) in enumerate(table.groupby(by, sort=False)):
        text = label if isinstance(label, str) else number(label)
        axes.plot(rows[x], rows[y], DASHES[place % 4], color=COLOURS[place % 6], label=text)
    logarithmic(axes, log)
    add_legend(axes, title="" if by == "model" else title)
    return picture


def _support(tables: Mapping[str, pd.DataFrame]) -> list[Picture]:
    chart, indices = tables["auxiliary_chart"], tables["b_chart"]
    squares = chart[(chart["shape"] == 1) & (chart.model != "linear")]
    pictures = [
        _curves(
            "complement", "Fig. 3. 1 − F of squares.", squares, "size", "complement", "model", "xy"
        )
    ]
    for model, rows in chart.groupby("model", sort=False):
        y, figure = (
            ("F", "Fig. 5. F") if model == "linear" else ("complement", "After Fig. 4. 1 − F")
        )
        caption = f"{figure} of rectangles, {model} model."
        pictures.append(_curves(f"shapes_{model}", caption, rows, "size", y, "shape", "xy"))
    caption = (
        "Fig. 6. Variance against size, spherical model. The thin lines are b_R and the regression."
    )
    ratios = _curves("ratios", caption, tables["variance_ratios"], "units", "exact", "size", "xy")
    for (_, rows), colour in zip(tables["variance_ratios"].groupby("size"), COLOURS, strict=False):
        lines = rows[["by_b_R", "by_regression"]]
        ratios.figure.axes[0].plot(rows.units, lines, color=colour, linewidth=0.5)
    return [
        *pictures,
        ratios,
        _curves("b_R", "Fig. 7A. b by Eq. 16, with R = 100.", indices, "size", "b_R", "model", "x"),
        _curves(
            "b", "Fig. 7B. b by regression over 1 to 64 units.", indices, "size", "b", "model", "x"
        ),
    ]


def _cost(tables: Mapping[str, pd.DataFrame]) -> list[Picture]:
    shapes = tables["shape_effects"].query("units_y in [1, 2, 4, 6, 10]")
    caption = "Fig. 3. The shape effect, for b_x = 0.3 and b_y = 0.6."
    pictures = [_curves("shape_effect", caption, shapes, "units_x", "shape_effect", "units_y", "")]
    caption, y = "Fig. 4. The optimum size over the cost ratio.", "optimum_over_cost_ratio"
    pictures.append(_curves("optimum", caption, tables["b_chart"], "size", y, "model", "xy"))
    for model, rows in tables["relative_costs"].groupby("model", sort=False):
        caption = f"Fig. 5. The cost of z times the optimum size, {model} model. Dots are peaks."
        pictures.append(_curves(f"cost_{model}", caption, rows, "size", "relative_cost", "z", "x"))
        peaks = tables["cost_peaks"][tables["cost_peaks"].model == model]
        pictures[-1].figure.axes[0].plot(peaks["size"], peaks.relative_cost, "o", color=INK)
    return pictures


def _kriging(tables: Mapping[str, pd.DataFrame]) -> list[Picture]:
    chart = tables["kriging_chart"].query("neighbours == 25 and model != 'linear'")
    plain, spherical = chart.query("relative_nugget == 0"), chart.query("model == 'spherical'")
    axes, lines = ("length_over_spacing", "standardized"), tables["transects"].query("length >= 5")
    lines = lines[lines.length != 20]
    largest = "The largest variance of a square grid, from 25 neighbours"
    along = "On a transect, for equal slopes at the origin and a length of 5 spacings."
    return [
        _curves("kriging", f"{largest}.", plain, *axes, "model", "x"),
        _curves(
            "kriging_nugget", f"{largest}: spherical.", spherical, *axes, "relative_nugget", "x"
        ),
        _curves("transect", along, lines, "place", "variance", "model", ""),
        _curves(
            "transect_weights",
            "How far its weights are from linear interpolation.",
            lines,
            "place",
            "largest_weight_difference",
            "model",
            "",
        ),
    ]
