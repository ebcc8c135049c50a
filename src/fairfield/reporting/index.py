"""The page over all datasets."""

import pandas as pd

from fairfield.reporting.canvas import BLUE, GREY, ORANGE, Picture, new_axes, styled
from fairfield.reporting.pages import render


def index_page(
    summary: pd.DataFrame, additivity: pd.DataFrame, studies: list[str]
) -> tuple[str, list[Picture]]:
    """The page, and the pictures in it."""
    compared = summary.dropna(subset=["b_observed", "b_predicted"])
    pictures = []
    with styled():
        if len(compared) > 1:
            pictures += [_agreement(compared), _anisotropy(compared)]
        if len(additivity):
            pictures.append(_additivity(compared, additivity.iloc[0]))
    page = render(
        "index",
        title="fairfield results",
        rows=list(summary.itertuples()),
        additivity=next(additivity.itertuples(), None),
        pictures=pictures,
        studies=studies,
    )
    return page, pictures


def _scatter(name: str, caption: str, x: pd.Series, y: pd.Series) -> Picture:
    picture, axes = new_axes(name, caption, str(x.name), str(y.name))
    axes.axline((0.5, 0.5), slope=1, color=GREY, linestyle="--", linewidth=1, label="equal")
    axes.plot(x, y, "o", color=BLUE)
    # One scale for both axes, from no gain to at least that of independent units.
    values = pd.concat([x, y, pd.Series([0.0, 1.0])])
    ends = (min(values.min() * 1.05, 0), values.max() * 1.05)
    axes.set(xlim=ends, ylim=ends)
    return picture


def _agreement(rows: pd.DataFrame) -> Picture:
    x, y = rows.b_observed.rename("observed b"), rows.b_predicted.rename("predicted b")
    return _scatter("agreement", "Predicted against observed b. The dashed line is equality.", x, y)


def _anisotropy(rows: pd.DataFrame) -> Picture:
    caption = "Observed b_y against b_x. Below the line, plots should be long along x."
    return _scatter("anisotropy", caption, rows.b_x, rows.b_y)


def _additivity(rows: pd.DataFrame, test: pd.Series) -> Picture:
    total = (rows.b_x + rows.b_y).rename("b_x + b_y")
    picture = _scatter("additivity", "b_s against b_x + b_y, as observed.", total, rows.b_s)
    axes, ends = picture.figure.axes[0], total.agg(["min", "max"])
    axes.plot(ends, test.intercept + test.slope * ends, color=ORANGE, label="regression")
    axes.legend(loc="upper left")
    return picture
