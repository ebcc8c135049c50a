"""The style that all figures share, and their export as SVG, PNG and PDF."""

import base64
import io
import math
import unicodedata
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from textwrap import fill

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from fairfield.reports.fonts import fallback_fonts
from fairfield.shared.errors import listed, warn
from fairfield.shared.markup import valid_in_markup
from fairfield.shared.words import number

# Okabe and Ito's colours, which colour-blind readers can tell apart. Line styles differ as well.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")
BLUE, ORANGE, GREEN, _, RED, SKY = COLOURS
INK, GREY = "#222222", "#888888"
DASHES = ("-", "--", "-.", ":")

# A label's share of a figure's width, and the inches from an axis down to its label.
_LABEL, _BELOW = 0.04, 0.26
# In points.
LEGEND_TEXT = 8
# In points: the room for a digit of a tick label, and the smallest size of an axis label.
_DIGIT, _SMALLEST_TEXT = 6, 6
SCREEN_DPI, PRINT_DPI = 150, 300
_QUICK_PNG = {"compress_level": 1, "compress_type": zlib.Z_RLE}
_STYLE: dict = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "legend.frameon": False,
    "legend.fontsize": LEGEND_TEXT,
    "lines.markersize": 4,
    # Users' labels are text, even with a $ in them.
    "text.parse_math": False,
    "text.hinting": "none",
    "axes.titley": 1.0,
    "svg.fonttype": "none",
    "svg.hashsalt": "fairfield",
    # TrueType, since journals refuse matplotlib's usual Type 3 fonts.
    "pdf.fonttype": 42,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}


@dataclass
class Picture:
    name: str
    caption: str
    figure: Figure

    @cached_property
    def svg(self) -> bytes:
        with _drawn_with_one_tick(self.figure):
            return self._saved("svg", metadata={"Date": None, "Creator": None})

    def files(self, with_png: bool) -> dict[str, bytes]:
        """Return the figure as SVG, and perhaps as PNG too, by file name."""
        files = {f"{self.name}.svg": self.svg}
        return files | {f"{self.name}.png": self.png()} if with_png else files

    @property
    def uri(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()

    def png(self, dpi: int = SCREEN_DPI) -> bytes:
        return self._with_fonts("png", dpi=dpi, metadata={"Software": None}, pil_kwargs=_QUICK_PNG)

    def pdf(self) -> bytes:
        """Return a PDF with its fonts in it and no date, so that its bytes can be repeated."""
        unsigned = dict.fromkeys(("CreationDate", "Creator", "Producer"))
        return self._with_fonts("pdf", dpi=PRINT_DPI, metadata=unsigned)

    def _with_fonts(self, kind: str, **options: object) -> bytes:
        """Draw with installed fonts where the default lacks a glyph, and say which none has."""
        # The SVG holds as text all that is drawn, tick labels too.
        families, missing = fallback_fonts(self.svg.decode())
        with ExitStack() as undo:
            # Asking for the labels makes the ticks, which the SVG was drawn without.
            with styled():
                for axes in self.figure.axes if families else ():
                    _ = axes.get_xticklabels(), axes.get_yticklabels()
            texts = self.figure.findobj(Text) if families else []
            for text in (each for each in texts if not each.get_text().isascii()):
                undo.callback(text.set_fontfamily, text.get_fontfamily())
                text.set_fontfamily([*text.get_fontfamily(), *families])
            if missing:
                undo.callback(self._report_missing_glyphs(missing, kind).remove)
            if families or missing:
                options["bbox_inches"] = "tight"
            return self._saved(kind, **options)

    def _report_missing_glyphs(self, characters: str, kind: str) -> Text:
        """Warn, and return a note under the figure, which reaches whoever opens the file."""
        codes = [f"U+{ord(each):04X}" for each in characters]
        shown = [f"{each} ({code})" for each, code in zip(characters, codes, strict=True)]
        mend = (
            f"Use {self.name}.svg, or install a font for them (such as Noto Sans for that script), "
            f"delete the folder that holds this {kind.upper()}, and run again."
        )
        cause = f"no installed font has {listed(shown, 30)}"
        warn(f"{self.name}.{kind} shows boxes, since {cause}. {mend}")
        note = f"Boxes stand for characters that no installed font has: {listed(codes, 6)}. {mend}"
        with styled():
            return self.figure.text(0.02, -0.01, fill(note, 85), va="top", size=7, color=RED)

    def _saved(self, kind: str, **options: object) -> bytes:
        buffer = io.BytesIO()
        with styled(), warnings.catch_warnings():
            # An SVG leaves glyphs to the browser, and the other formats warn once of them all.
            warnings.filterwarnings("ignore", "Glyph")
            _widen_margins(self.figure)
            _shrink_long_labels(self.figure)
            self.figure.savefig(buffer, format=kind, **options)  # type: ignore[arg-type]
        saved = buffer.getvalue()
        return valid_in_markup(saved.decode()).encode() if kind == "svg" else saved


class _NotebookFigure(Figure):
    """A figure that a notebook shows. It shows a plain Figure only once pyplot is in use."""

    def _repr_svg_(self) -> str:
        # The user may have changed its ticks, so it is drawn in the usual way.
        return Picture("", "", self)._saved("svg").decode()


class _TicksThatFit(MaxNLocator):
    """Round ticks, without those whose numbers would overlap or run off the figure."""

    def __call__(self) -> Sequence[float]:
        axis, ticks = self.axis, super().__call__()
        assert isinstance(axis, Axis)
        low, high = sorted(axis.get_view_interval())
        slack = 1e-10 * (high - low)
        inside = np.array([tick for tick in ticks if low - slack <= tick <= high + slack])
        if len(inside) < 2:
            return ticks
        side, figure = 0 if axis is axis.axes.xaxis else 1, axis.axes.figure
        lengthwise = side == 0 or axis.get_tick_params().get("rotation")
        digits = max(len(number(tick, 4)) for tick in inside) if lengthwise else 2
        # In pixels: the room that a number takes along the axis, and the place of each.
        room = _DIGIT * digits * figure.dpi / 72
        places = axis.axes.transData.transform(np.column_stack([inside, inside]))[:, side]
        stride = math.ceil(room / abs(places[1] - places[0]))
        return list(inside[places + room / 2 <= figure.bbox.max[side]][::stride])


def _shrink_long_labels(figure: Figure) -> None:
    """Make the label of a y axis or a colour bar smaller, if it is longer than the figure."""
    for axes in figure.axes:
        label, box = axes.yaxis.label, axes.get_position(original=True)
        middle = (box.y0 + box.y1) / 2
        room = 72 * figure.get_figheight() * 2 * min(middle, 1 - middle) - _DIGIT
        size = float(label.get_fontsize())
        # Measuring takes time, and no letter is wider than its size.
        if size * len(label.get_text()) > room:
            fitting = size * room / text_width(label.get_text(), size)
            label.set_fontsize(min(size, max(fitting, _SMALLEST_TEXT)))


def _widen_margins(figure: Figure) -> None:
    """Widen the margins for long tick labels, estimated from their length without drawing."""
    axes, *bars = figure.axes
    if axes.get_subplotspec():
        return
    box, margin = axes.get_position(original=True), _margin(axes)
    left, right = max(box.x0, margin), box.x1
    for bar in bars:
        place = bar.get_position(original=True)
        excess = max(place.x1 + _margin(bar) - 1, 0.0)
        bar.set_position(place.translated(-excess, 0))
        right -= excess
    axes.set_position((left, box.y0, right - left, box.height))
    # Labels that are placed here spare each drawing a pass over the numbers.
    width = figure.get_figwidth()
    beside = ScaledTranslation(-width * (margin - _LABEL), 0, figure.dpi_scale_trans)
    below = ScaledTranslation(0, -_BELOW, figure.dpi_scale_trans)
    axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + beside)
    axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + below)


def _margin(axes: Axes) -> float:
    """Return the share of a figure's width that the tick labels and the label of a y axis take."""
    if axes.yaxis.get_tick_params().get("rotation"):
        return 0.11
    low, high = sorted(axes.get_ylim())
    ticks = [tick for tick in axes.yaxis.get_majorticklocs() if low <= tick <= high]
    numbers = axes.yaxis.get_major_formatter().format_ticks(ticks)
    return 0.072 + 0.0166 * max(map(_width_in_digits, numbers), default=0)


def _width_in_digits(label: str) -> float:
    return sum(1.6 if unicodedata.east_asian_width(each) in "WF" else 1 for each in label)


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def new_axes(name: str, caption: str, x_label: str, y_label: str) -> tuple[Picture, Axes]:
    """Return a new picture and its axes. Call it inside ``styled``."""
    # No layout engine is used, because one doubles the time to draw.
    figure = _NotebookFigure(figsize=(4.8, 3.5))
    axes = figure.add_axes((0.16, 0.14, 0.81, 0.82), xlabel=x_label, ylabel=y_label)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(_TicksThatFit(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 4)))
    return Picture(name, caption, figure), axes


def logarithmic(axes: Axes, which: str) -> None:
    """Make "x", "y" or "xy" logarithmic, with plain numbers. Call it after the data are drawn."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis: Axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        steps = (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5) if high < 400 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=9))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))


def turn_y_numbers(axes: Axes) -> None:
    """Write the numbers of the y axis along it, since coordinates are long."""
    axes.tick_params("y", labelrotation=90)
    # Later ticks copy the first.
    axes.yaxis.get_major_ticks(1)[0].label1.set_verticalalignment("center")


def add_margin(figure: Figure, above: float = 0.0, below: float = 0.0) -> None:
    """Make a figure taller by so many inches. Its axes keep their size."""
    old = figure.get_figheight()
    new = old + above + below
    figure.set_figheight(new)
    for axes in figure.axes:
        left, bottom, width, height = axes.get_position(original=True).bounds
        axes.set_position((left, (bottom * old + below) / new, width, height * old / new))


def text_width(label: str, size: float) -> float:
    """Return the width in points of a label, without drawing it."""
    font = FontProperties(size=size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        measure = partial(text_to_path.get_text_width_height_descent, prop=font, ismath=False)
        return max(measure(line)[0] for line in label.split("\n"))


def colour_bar(axes: Axes, image: object, label: str) -> None:
    _, bottom, _, height = axes.get_position(original=True).bounds
    axes.set_position((0.14, bottom, 0.62, height))
    beside = axes.figure.add_axes((0.81, bottom + 0.075 * height, 0.025, 0.85 * height))
    bar = axes.figure.colorbar(image, beside, label=label)  # type: ignore[arg-type]
    bar.locator = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10])
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 4)))


@contextmanager
def _drawn_with_one_tick(figure: Figure) -> Iterator[None]:
    """Within the block, each axis moves its first tick along, and makes no others.

    This is for the axes of ``new_axes``, whose labels have fixed places and whose ticks are alike.
    """
    axes = figure.axes[0]
    with ExitStack() as undo:
        for axis in () if axes.get_subplotspec() else (axes.xaxis, axes.yaxis):
            vars(axis)["draw"] = partial(_draw, axis)
            undo.callback(vars(axis).pop, "draw")
        yield


def _draw(axis: Axis, renderer: RendererBase) -> None:
    if not axis.get_visible():
        return
    (low, high), (tick,) = sorted(axis.get_view_interval()), axis.get_major_ticks(1)
    places, slack = list(axis.get_majorticklocs()), 1e-10 * (high - low)
    for place, label in zip(places, axis.get_major_formatter().format_ticks(places), strict=True):
        if low - slack <= place <= high + slack:
            tick.update_position(place)
            tick.label1.set_text(label)
            tick.label2.set_text(label)
            tick.draw(renderer)
    axis.label.draw(renderer)
