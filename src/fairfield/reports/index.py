"""The page over all datasets."""

from collections.abc import Mapping

import pandas as pd

from fairfield.config.purposes import purposes
from fairfield.reports.across.figures import across_figures
from fairfield.reports.across.labels import name_beside
from fairfield.reports.across.tables import METHODS, Across
from fairfield.reports.canvas import BLUE, GREY, ORANGE, Picture, new_axes, styled
from fairfield.reports.legends import add_legend
from fairfield.reports.pages import render
from fairfield.storage.tables import Tables

FIGURES, WORKBOOK = "index_figures", "across_datasets.xlsx"
_AGREEMENT = (
    "The b that each plan depends on, against the observed b. The dashed line is equality. The one "
    "is made partly from the other, so their agreement is no test."
)


def index_page(
    summary: pd.DataFrame,
    additivity: pd.DataFrame,
    traits: Mapping[str, pd.DataFrame],
    studies: list[str],
    across: Across,
    datasets: Mapping[str, Tables],
) -> tuple[str, list[Picture]]:
    """Return the index page, and the pictures in it. ``traits`` are by trial."""
    with_b, pictures = _purposes_with_b(), index_pictures(summary, additivity, datasets)
    page = render(
        "index",
        title="fairfield results",
        with_b=with_b,
        any_trial=summary.purpose.isin(with_b).any(),
        rows=list(summary.itertuples()),
        additivity=next(additivity.itertuples(), None),
        pictures=pictures,
        studies=studies,
        across=across,
        methods=METHODS,
        workbook=WORKBOOK,
        traits={name: (list(own), own.to_numpy().tolist()) for name, own in traits.items()},
    )
    return page, pictures


def index_pictures(
    summary: pd.DataFrame, additivity: pd.DataFrame, datasets: Mapping[str, Tables]
) -> list[Picture]:
    with styled():
        return [*across_figures(datasets), *_of_smiths_b(summary, additivity)]


def _of_smiths_b(summary: pd.DataFrame, additivity: pd.DataFrame) -> list[Picture]:
    """Draw the figures that compare Smith's b between datasets, if several have one."""
    trials = summary[summary.purpose.isin(_purposes_with_b())]
    compared = trials.dropna(subset=["b_observed", "b_predicted"]).set_index("dataset")
    if len(compared) < 2:
        return []
    tested = [_additivity(compared, additivity.iloc[0])] if len(additivity) else []
    return [_agreement(compared), _anisotropy(compared), *tested]


def _purposes_with_b() -> list[str]:
    return [
        name for name, each in purposes().items() if "heterogeneity" in (*each.needs, *each.shows)
    ]


def _scatter(name: str, caption: str, x: pd.Series, y: pd.Series) -> Picture:
    picture, axes = new_axes(name, caption, str(x.name), str(y.name))
    axes.axline((0.5, 0.5), slope=1, color=GREY, linestyle="--", linewidth=1, label="equal")
    axes.plot(x, y, "o", color=BLUE)
    # One scale for both axes, from no gain to at least that of independent units.
    values = pd.concat([x, y, pd.Series([0.0, 1.0])])
    ends = (min(values.min() * 1.05, 0), values.max() * 1.05)
    axes.set(xlim=ends, ylim=ends)
    known = (x + y).dropna().index
    name_beside(axes, {dataset: (x[dataset], y[dataset]) for dataset in known})
    return picture


def _agreement(rows: pd.DataFrame) -> Picture:
    x, y = rows.b_observed.rename("observed b"), rows.b_predicted.rename("predicted b")
    return _scatter("agreement", _AGREEMENT, x, y)


def _anisotropy(rows: pd.DataFrame) -> Picture:
    caption = "Observed b_y against b_x. Below the line, plots should be long along x."
    return _scatter(
        "anisotropy",
        caption,
        rows.b_x.rename("b_x, for plots that grow along x"),
        rows.b_y.rename("b_y, for plots that grow along y"),
    )


def _additivity(rows: pd.DataFrame, test: pd.Series) -> Picture:
    total = (rows.b_x + rows.b_y).rename("b_x + b_y")
    picture = _scatter("additivity", "b_s against b_x + b_y, as observed.", total, rows.b_s)
    axes, ends = picture.figure.axes[0], total.agg(["min", "max"])
    axes.plot(ends, test.intercept + test.slope * ends, color=ORANGE, label="regression")
    add_legend(axes)
    return picture
