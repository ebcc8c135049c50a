"""A yield map's records and its strips, as they lie on the ground."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from fairfield.reading.parse.labels import in_order
from fairfield.reports.canvas import COLOURS, GREY, INK, Picture, colour_bar, new_axes
from fairfield.reports.words import labelled
from fairfield.stages.storage.tables import Tables
from fairfield.trials.field_book import strip_rings

_MOST_POINTS = 20_000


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
    caption = "The strips, over the combine's records. The gaps at their ends are buffers."
    picture, axes, shown = _ground("field_plan", caption, tables)
    axes.scatter(shown.x, shown.y, min(1, 4000 / len(shown)), GREY, linewidths=0, rasterized=True)
    book, where = tables["field_book"], tables.georeference
    rings = np.stack(where.north_up(*strip_rings(book, where)), axis=2)
    names = in_order(list(book.treatment.unique()))
    colours = dict(zip(names, COLOURS, strict=False)) if len(names) <= len(COLOURS) else {}
    faces = [colours.get(name, "white") for name in book.treatment]
    axes.add_collection(PolyCollection(list(rings), facecolors=faces, edgecolor=INK, lw=0.3))
    if colours:
        keys = [Patch(color=colour) for colour in colours.values()]
        axes.legend(keys, names, title="treatment", loc="best")
    return picture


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
    return picture, axes, shown.assign(x=x, y=y)
