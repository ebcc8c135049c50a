"""The diagram of the purposes that plan and analyse: from data, to the field, to an answer."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path as Polyline

from fairfield.reports.canvas import BLUE, GREY, INK

Point = tuple[float, float]

# Lengths are pixels of a picture that is 800 wide, measured from its upper left corner.
_WIDTH, _HEIGHT = 800, 500
_BOX_HEIGHT, _ROW_TOPS = 72, (52, 160, 276, 362)
_PANEL_TOP, _PANEL_BOTTOM, _PANEL_MARGIN = 4, 446, 9
DARK_GREEN, _PANEL_GREY = "#00704F", "#F1F3F5"


@dataclass(frozen=True)
class Step:
    """A column of the diagram."""

    heading: str
    left: float
    width: float
    colour: str

    @property
    def middle(self) -> float:
        return self.left + self.width / 2


@dataclass(frozen=True)
class Box:
    step: Step
    row: int
    text: str
    purpose: str = ""
    rows: int = 1

    @property
    def top(self) -> float:
        return _ROW_TOPS[self.row]

    @property
    def bottom(self) -> float:
        return _ROW_TOPS[self.row + self.rows - 1] + _BOX_HEIGHT


_DATA = Step("1. What you have", 13, 152, INK)
_PLAN = Step("2. fairfield plans", 203, 184, BLUE)
_FIELD = Step("3. In the field", 425, 122, INK)
_ANALYSIS = Step("4. fairfield analyses", 585, 202, DARK_GREEN)

_YIELDS = Box(_DATA, 0, "A uniformity trial,\nan old trial\nor a yield map")
_NO_DATA = Box(_DATA, 1, "No data")
_SAMPLES = Box(_DATA, 2, "Some soil samples,\nquadrats or\nmapped plants", rows=2)
_TRIAL = Box(_PLAN, 0, "Plot size, replications\nand a field book", "trial")
_PILOT = Box(_PLAN, 1, "Where to take\nthe first samples", "pilot")
_MEAN = Box(_PLAN, 2, "Sample size and places\nfor the mean of an area", "mean")
_MAP = Box(_PLAN, 3, "Spacing and places of\nthe samples for a map", "map")
_HARVEST = Box(_FIELD, 0, "Plant and\nharvest")
_FIRST_SAMPLES = Box(_FIELD, 1, "Take the\nfirst samples")
_SURVEY = Box(_FIELD, 2, "Take the\nsamples", rows=2)
_COMPARISON = Box(_ANALYSIS, 0, "ANOVA and treatment\nmeans of one trial", "comparison")
_NETWORK = Box(_ANALYSIS, 1, "The best entries over\nsites and years (BLUPs)", "multi_environment")
_ESTIMATE = Box(_ANALYSIS, 2, "Mean, total and change,\nwith confidence intervals", "estimate")
_KRIGING = Box(_ANALYSIS, 3, "The map and\nits standard error", "kriging")

# Each route runs from left to right, along one row.
_ROUTES = (
    (_YIELDS, _TRIAL, _HARVEST, _COMPARISON),
    (_NO_DATA, _PILOT, _FIRST_SAMPLES),
    (_SAMPLES, _MEAN, _SURVEY, _ESTIMATE),
    (_SAMPLES, _MAP, _SURVEY, _KRIGING),
)


def overview(file: Path) -> None:
    figure = Figure(figsize=(_WIDTH / 100, _HEIGHT / 100))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(_HEIGHT, 0))
    axes.set_axis_off()
    for step in (_DATA, _PLAN, _FIELD, _ANALYSIS):
        _draw_panel(axes, step)
    for box in dict.fromkeys([*(box for route in _ROUTES for box in route), _NETWORK]):
        _draw_box(axes, box)
    for route in _ROUTES:
        _draw_route(axes, route)
    _draw_links_between_routes(axes)
    _draw_return_to_the_start(axes)
    figure.savefig(file, dpi=200, metadata={"Software": None})


def _draw_panel(axes: Axes, step: Step) -> None:
    corner = step.left - _PANEL_MARGIN, _PANEL_TOP
    size = step.width + 2 * _PANEL_MARGIN, _PANEL_BOTTOM - _PANEL_TOP
    _draw_rectangle(axes, corner, size, fill=_PANEL_GREY, edge="none")
    _write(axes, (step.middle, 28), step.heading, size=10.5, weight="bold", color=step.colour)


def _draw_box(axes: Axes, box: Box) -> None:
    step, height = box.step, box.bottom - box.top
    fill, edge = (step.colour, "none") if box.purpose else ("white", GREY)
    _draw_rectangle(axes, (step.left, box.top), (step.width, height), fill, edge)
    if box.purpose:
        name = {"size": 12, "weight": "bold", "family": "monospace"}
        _write(axes, (step.middle, box.top + 16), box.purpose, color="white", **name)
        _write(axes, (step.middle, box.top + 47), box.text, color="white", size=10)
    else:
        _write(axes, (step.middle, box.top + height / 2), box.text, color=INK, size=10)


def _draw_route(axes: Axes, route: tuple[Box, ...]) -> None:
    y = route[1].top + _BOX_HEIGHT / 2
    for start, end in pairwise(route):
        _draw_arrow(axes, (start.step.left + start.step.width, y), (end.step.left, y))


def _draw_links_between_routes(axes: Axes) -> None:
    y = (_TRIAL.bottom + _PILOT.top) / 2 + 4
    x = _PLAN.middle
    _draw_arrow(axes, (_DATA.middle, _NO_DATA.top), (_DATA.middle, y), (x, y), (x, _TRIAL.bottom))
    _write_note(axes, (_DATA.middle + 8, y - 9), "with a guessed CV")

    y = (_PILOT.bottom + _MEAN.top) / 2
    start, end = (_FIELD.middle, _FIRST_SAMPLES.bottom), (_DATA.middle, _SAMPLES.top)
    _draw_arrow(axes, start, (_FIELD.middle, y), (_DATA.middle, y), end)
    _write_note(axes, (_PLAN.left + 14, y - 9), "now you have samples")

    x = _ANALYSIS.left + 50
    _draw_arrow(axes, (x, _COMPARISON.bottom), (x, _NETWORK.top))
    _write_note(axes, (x + 10, (_COMPARISON.bottom + _NETWORK.top) / 2), "several trials")


def _draw_return_to_the_start(axes: Axes) -> None:
    y = _PANEL_BOTTOM + 26
    start, end = (_ANALYSIS.middle, _PANEL_BOTTOM), (_DATA.middle, _PANEL_BOTTOM)
    _draw_arrow(axes, start, (_ANALYSIS.middle, y), (_DATA.middle, y), end)
    words = "5. The results are the data for your next plan"
    _write(axes, (_WIDTH / 2, y + 15), words, size=11, weight="bold", color=INK)


def _draw_rectangle(axes: Axes, corner: Point, size: Point, fill: str, edge: str) -> None:
    rounded = "round,pad=0,rounding_size=7"
    axes.add_patch(FancyBboxPatch(corner, *size, rounded, facecolor=fill, edgecolor=edge))


def _draw_arrow(axes: Axes, *points: Point) -> None:
    head = {"arrowstyle": "-|>", "mutation_scale": 13}
    axes.add_patch(FancyArrowPatch(path=Polyline(points), color=INK, linewidth=1.2, **head))


def _write(axes: Axes, centre: Point, text: str, **style: object) -> None:
    axes.text(*centre, text, ha="center", va="center", linespacing=1.25, **style)


def _write_note(axes: Axes, left: Point, text: str) -> None:
    axes.text(*left, text, va="center", size=9.5, style="italic", color=INK)
