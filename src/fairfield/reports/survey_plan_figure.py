"""The picture of a survey's plan: its places with their ids, its bags, strata and reserves."""

import math
from itertools import cycle, product
from textwrap import shorten

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from fairfield.reports.canvas import BLUE, COLOURS, GREY, INK, RED, SKY, Picture
from fairfield.reports.legends import add_legend
from fairfield.reports.survey_figures import area_axes
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import Shape, rings_of
from fairfield.shared.field import Field
from fairfield.surveys.planned_survey import SurveyPlan

# Past the first count of places the picture is larger, and past the second it has no ids.
_FEW, _MOST_IDS = 40, 300
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_CIRCLE = np.array([[np.cos(t), np.sin(t)] for t in np.linspace(0, 2 * np.pi, 24)]) / 2
_BAG_STYLES = list(product("o^sv", COLOURS))
_FILLS = ("#D9E9F4", "#FBEBC8", "#D2EDE4", "#F3DFEA", "#E4E4E4", "#F8F5C4", "#F5D8C4", "#DEDAF0")
# In points: the size of an id, the width of one of its digits, and the radius kept clear of a dot.
_TEXT, _DIGIT, _CLEAR = 6.5, 4.3, 2.5
_SIDES = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [1, 0], [-1, 0], [0, 1.4], [0, -1.4]])


def sample_map(
    field: Field,
    shape: Shape,
    places: pd.DataFrame,
    plan: SurveyPlan,
    taken: pd.DataFrame | None = None,
    reserves: pd.DataFrame | None = None,
    strata: pd.DataFrame | None = None,
) -> Picture:
    """Draw the sample places. In a second round, some samples are already ``taken``."""
    picture, axes = area_axes("sample_places", "Where to sample.", field, shape)
    centres = _centres(places, shape)
    extra, dot = (places.role == "close_pair").to_numpy(), min(5, 50 / np.sqrt(len(places)))
    bags = places.composite.nunique() if plan.cores > 1 else 0
    key = _draw_strata(picture, axes, strata) if strata is not None and len(strata) else []
    if 0 < bags <= len(_BAG_STYLES):
        key += _draw_bags(axes, centres, places.composite, dot)
        picture.caption += " Cores with one symbol go into one bag."
    elif plan.shape and plan.width > np.sqrt(shape.area) / 100:
        outline = (_CIRCLE if plan.shape == "circle" else _SQUARE) * [plan.width, plan.height]
        plots = PolyCollection(centres[:, None] + outline, facecolor=SKY, edgecolor=BLUE, lw=0.5)
        axes.add_collection(plots)
        picture.caption += " The plots are to scale."
    else:
        axes.plot(*centres[~extra].T, "o", color=BLUE, markersize=dot)
    if extra.any():
        axes.plot(*centres[extra].T, "x", color=RED, markersize=dot)
        picture.caption += " Crosses are the close pairs."
    if taken is not None:
        axes.plot(taken.x, taken.y, "o", color=GREY, markersize=0.7 * dot, zorder=0)
        picture.caption += " Grey dots are the samples so far."
    if "cluster" in places:
        for number, first in places.drop_duplicates("cluster").cluster.items():
            axes.annotate(str(first), centres[number], (5, 5), textcoords="offset points", size=7)
        picture.caption += " The numbers are the clusters'."
        return picture
    ids = places.sample_id.str[1:].str.lstrip("0")
    ids = list(ids + "/" + places.composite.astype("str") if bags > len(_BAG_STYLES) else ids)
    if reserves is not None and len(reserves):
        spare = _centres(reserves, shape)
        axes.plot(*spare.T, "D", color=INK, markersize=0.9 * dot, fillstyle="none", mew=0.7)
        picture.caption += " Open diamonds are the reserves."
        centres, ids = np.vstack([centres, spare]), [*ids, *reserves.sample_id]
    if _FEW < len(places) <= _MOST_IDS:
        _enlarge(picture, axes, shape)
    add_legend(axes, key)
    if len(places) <= _MOST_IDS:
        crowded = _write_ids(picture, axes, centres, ids) < len(ids)
        picture.caption += " The numbers are the ids" + (", where there is room" if crowded else "")
        picture.caption += ", with the bag after the stroke." if bags > len(_BAG_STYLES) else "."
    return picture


def _centres(places: pd.DataFrame, shape: Shape) -> Floats:
    return places[["offset_x", "offset_y"]].to_numpy() + shape.bounds[:2]


def _draw_strata(picture: Picture, axes: Axes, strata: pd.DataFrame) -> list[Artist]:
    """Shade the strata, and return them for the key if each has a colour of its own."""
    patches: list[Artist] = []
    for name, outline, fill in zip(strata.stratum, strata.outline, cycle(_FILLS), strict=False):
        part = shapely.from_wkt(outline)
        # A hole is left unfilled only if its ring runs against the outer one.
        rings = rings_of(shapely.normalize(part.simplify(math.sqrt(part.area) / 1000)))
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        label = name if len(name) <= 20 else shorten(name, 20, placeholder="…")
        patch = PathPatch(path, facecolor=fill, edgecolor=GREY, lw=0.5, zorder=0, label=label)
        patches.append(axes.add_patch(patch))
    picture.caption += " The shaded parts are the strata."
    return patches if len(patches) <= len(_FILLS) else []


def _draw_bags(axes: Axes, centres: Floats, bags: pd.Series, dot: float) -> list[Artist]:
    return [
        axes.plot(*centres[bags == bag].T, mark, color=colour, ms=1.2 * dot, label=f"bag {bag}")[0]
        for bag, (mark, colour) in zip(np.unique(bags), _BAG_STYLES, strict=False)
    ]


def _enlarge(picture: Picture, axes: Axes, shape: Shape) -> None:
    """Make the figure as wide as a page, and as tall as the area needs. Its margins stay."""
    left, bottom, right, top = shape.bounds
    box, old = axes.get_position(original=True), picture.figure.get_figheight()
    tall = float(np.clip(6.1 * (top - bottom) / (right - left), 2, 6.5))
    new = tall + (1 - box.height) * old
    picture.figure.set_size_inches(7.5, new)
    axes.set_position((box.x0, box.y0 * old / new, box.width, tall / new))


def _write_ids(picture: Picture, axes: Axes, centres: Floats, ids: list[str]) -> int:
    """Write each id on a side of its place where it covers nothing else, and count those."""
    axes.apply_aspect()
    points = axes.transData.transform(centres) * 72 / picture.figure.dpi
    middles, halves = points, np.full(points.shape, _CLEAR)
    for centre, point, name in zip(centres, points, ids, strict=True):
        half = np.array([_DIGIT * (len(name) + 0.7), _TEXT]) / 2
        shifts = _SIDES * (half + np.where(_SIDES.all(axis=1), 0.7, 1.2)[:, None] * _CLEAR)
        covers = (abs((point + shifts)[:, None] - middles) < 0.85 * (half + halves)).all(axis=2)
        for shift in shifts[~covers.any(axis=1)][:1]:
            style: dict = {"size": _TEXT, "ha": "center", "va": "center_baseline"}
            axes.annotate(name, centre, tuple(shift), textcoords="offset points", **style)
            middles, halves = np.vstack([middles, point + shift]), np.vstack([halves, half])
    return len(middles) - len(points)
