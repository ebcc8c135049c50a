"""The pictures of the README and of the page of concepts."""

import io
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

from fairfield import Analysis, Variogram, grid_variogram, simulate_field
from fairfield.reports.canvas import BLUE, GREY, INK, ORANGE, Picture, logarithmic, styled


def answer(analysis: Analysis, title: str, figure: str, file: Path) -> None:
    """The report's headline beside its figure."""
    drawing = Picture(figure, "", analysis.figure(figure)).files[f"{figure}.png"]
    card = Figure(figsize=(8.4, 3.2))
    axes = card.add_axes((0.47, 0, 0.53, 1))
    axes.imshow(imread(io.BytesIO(drawing)))
    axes.set_axis_off()
    words = textwrap.fill(str(analysis.answer).replace(" m)", "\N{NO-BREAK SPACE}m)"), 36)
    card.text(0.02, 0.88, title, size=17, weight="bold", color=BLUE)
    card.text(0.02, 0.8, words, size=13, va="top", color=INK, linespacing=1.35)
    card.savefig(file, dpi=120, metadata={"Software": None})


def larger_plots(wheat: Analysis, file: Path) -> None:
    units = wheat.table("observations").pivot(index="row", columns="col", values="value").to_numpy()
    shuffled = np.random.default_rng(1).permutation(units.ravel()).reshape(units.shape)
    blocks = wheat.table("block_variances").assign(units=lambda t: t.units_x * t.units_y)
    with styled():
        figure = Figure(figsize=(8.4, 2.9), layout="constrained")
        *maps, curve = figure.subplots(1, 3, width_ratios=[1, 1, 1.5])
        titles = "The field, as harvested", "The same yields, shuffled"
        for axes, values, title in zip(maps, (units, shuffled), titles, strict=True):
            axes.imshow(values, origin="lower", aspect=3.3 / 2.51)
            axes.set_title(title)
            axes.set_axis_off()
        sizes = np.array([1, blocks.units.max()])
        curve.plot(blocks.units, blocks.variance, "o", color=BLUE, label="the field")
        curve.plot(
            sizes, units.var() / sizes, "--", color=ORANGE, label="if units were independent"
        )
        curve.set(xlabel="units in a plot", ylabel="variance among plots")
        logarithmic(curve, "xy")
        curve.legend()
        figure.savefig(file, dpi=130, metadata={"Software": None})


def variogram(file: Path) -> None:
    model = Variogram("spherical", length=20, partial_sill=0.7, nugget=0.3, nugget_area=1)
    values = simulate_field(model, (300, 300), seed=2)
    found = grid_variogram(values, edges=np.arange(0, 37, 3), spacing=(1.0, 1.0))
    lags = np.linspace(1e-6, 36, 100)
    with styled():
        figure = Figure(figsize=(8.4, 3), layout="constrained")
        field, curve = figure.subplots(1, 2, width_ratios=[1, 1.7])
        field.imshow(values[:80, :80], origin="lower")
        field.set(title="A simulated field", xlabel="m", ylabel="m")
        curve.plot(lags, model.gamma(lags, 0 * lags), color=INK)
        curve.plot(found.lag, found.gamma, "o", color=BLUE)
        curve.axhline(1, color=GREY, linestyle=":")
        curve.plot([20, 20], [0, 1], ":", color=GREY)
        for name, x, y in (("nugget", 1, 0.25), ("sill", 1, 1.03), ("range", 20.5, 0.05)):
            curve.text(x, y, name, weight="bold")
        curve.set(xlabel="lag: the distance between two places (m)", ylabel="how much they differ")
        curve.set(xlim=(0, 36), ylim=(0, 1.2), title="Its variogram")
        figure.savefig(file, dpi=130, metadata={"Software": None})
