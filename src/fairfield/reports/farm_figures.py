"""A yield map's records and its strips, as they lie on the ground."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from fairfield.reports.canvas import COLOURS, GREY, INK, Picture, colour_bar, new_axes
from fairfield.reports.legends import add_legend
from fairfield.reports.scale_bar import add_scale_bar
from fairfield.shared.labels import in_order
from fairfield.shared.words import labelled, shortened
from fairfield.storage.tables import Tables
from fairfield.trials.field_book import strip_rings
from fairfield.trials.guidance_lines import along

_MOST_POINTS, _NUMBERED_BLOCKS, _MOST_SHADES = 20_000, 40, 12
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.6}


def yield_records(name: str, tables: Tables, only_kept: bool) -> Picture:
    """Draw the records before or after cleaning. Both maps have the same axes and colours."""
    caption = "The records that were kept." if only_kept else "The records as they were read."
    picture, axes, shown = _ground(name, caption, tables)
    kept = shown[shown.removed == ""]
    dots, dot = kept if only_kept else shown, min(30, 25_000 / len(shown))
    image = axes.scatter(dots.x, dots.y, dot, dots["value"], linewidths=0, rasterized=True)
    image.set_clim(*kept["value"].quantile([0.01, 0.99]))
    field = tables.field
    colour_bar(axes, image, field.value_label if field.seasons == 1 else "yield")
    return picture


def strip_map(tables: Tables) -> Picture:
    caption = "The strips, over the combine's records, with north at the top."
    picture, axes, shown = _ground("field_plan", caption, tables)
    axes.scatter(shown.x, shown.y, min(1, 4000 / len(shown)), GREY, linewidths=0, rasterized=True)
    book, where = tables["field_book"], tables.georeference
    rings = np.stack(where.north_up(*strip_rings(book, where)), axis=2)
    colours = _colours(book.treatment)
    faces = [colours.get(name, "white") for name in book.treatment]
    axes.add_collection(PolyCollection(list(rings), facecolors=faces, edgecolor=INK, lw=0.3))
    firsts = book.sort_values(["offset_y", "offset_x"]).drop_duplicates("block")
    for k, strip in enumerate(firsts.itertuples() if len(firsts) <= _NUMBERED_BLOCKS else ()):
        # Neighbouring numbers are staggered, so that they do not touch.
        up = strip.height * (0.2 + 0.3 * (k % 3))
        x, y = where.north_up(strip.offset_x + strip.width / 2, strip.offset_y + up)
        axes.text(
            float(x), float(y), str(strip.block), size=6, ha="center", va="center", bbox=_BACKING
        )
    lines = tables.get("guidance_lines", pd.DataFrame())
    for _, line in lines.iterrows():
        axes.plot(*where.north_up(*along(line, where)), "--", color=INK, linewidth=1.2)
    if len(lines):
        picture.caption += " The dashes are the line to follow, and the numbers are blocks."
    _name_colours(axes, colours)
    return picture


def counted_records(tables: Tables) -> Picture:
    caption = "The records that count, by treatment. The grey ones do not."
    picture, axes, shown = _ground("counted_records", caption, tables)
    counted = shown.removed == ""
    colours, dot = _colours(shown.treatment[counted]), min(12, 15_000 / len(shown))
    faces = [colours.get(name, INK) for name in shown.treatment[counted]]
    for own, face in ((shown[~counted], "0.85"), (shown[counted], faces)):
        axes.scatter(own.x, own.y, dot, face, linewidths=0, rasterized=True)
    _name_colours(axes, colours)
    return picture


def _colours(treatments: pd.Series) -> dict[str, Any]:
    names = in_order(list(treatments.unique()))
    if len(names) <= len(COLOURS):
        return dict(zip(names, COLOURS, strict=False))
    shades = colormaps["viridis"](np.linspace(0, 1, len(names)))
    return dict(zip(names, map(tuple, shades), strict=True)) if len(names) <= _MOST_SHADES else {}


def _name_colours(axes: Axes, colours: dict[str, Any]) -> None:
    named = zip(shortened(colours, 20), colours.values(), strict=True)
    add_legend(axes, [Patch(color=colour, label=name) for name, colour in named])


def _ground(name: str, caption: str, tables: Tables) -> tuple[Picture, Axes, pd.DataFrame]:
    """Return empty axes of the ground, and a sample of the last season's records."""
    records, unit = tables["yield_records"], tables.field.length_unit
    if "season" in records:
        records = records[records.season == (last := records.season.iloc[-1])]
        caption += f" The records are those of {last}."
    shown = records.iloc[:: math.ceil(len(records) / _MOST_POINTS)]
    x, y = tables.georeference.north_up(shown.x, shown.y)
    picture, axes = new_axes(name, caption, labelled("east", unit), labelled("north", unit))
    axes.update_datalim([(x.min(), y.min()), (x.max(), y.max())])
    axes.set_aspect("equal")
    add_scale_bar(axes, unit)
    return picture, axes, shown.assign(x=x, y=y)
