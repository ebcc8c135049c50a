"""The plan, randomized and placed: a row for each plot, in the order of planting."""

import math

import numpy as np
import pandas as pd

from fairfield.shared.field import Field
from fairfield.shared.georeference import Georeference
from fairfield.shared.seeds import generator
from fairfield.trials.brief import Brief
from fairfield.trials.designs import designs
from fairfield.trials.land import Ground

CORNERS = [f"{axis}{corner}" for corner in "1234" for axis in "xy"]
_TYPES = {
    "plot_id": "str",
    **dict.fromkeys(("plot", "block", "row", "column"), "int64"),
    "treatment": "str",
    **dict.fromkeys(("x_min", "y_min", "x_max", "y_max"), "float64"),
    "planting_order": "int64",
    **dict.fromkeys(("offset_x", "offset_y", "width", "height", *CORNERS), "float64"),
}


def no_field_book() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


def field_book(
    ground: Ground, field: Field, brief: Brief, where: Georeference, seed: int
) -> pd.DataFrame:
    """A block's spare places are drawn like the others, and have no row."""
    # Trials that share a seed but not a field or a plan get other draws, and other ids.
    names = (field.steps, field.observations, ground.shape, [int(side) for side in ground.pitch])
    draws = generator(seed, "field book", *names, len(ground.corners), *brief.names)
    design, guard = designs()[brief.layout], brief.plot.guard
    plots = _places(ground, design.blocked)
    tiles, spaces = len(ground.corners), math.prod(ground.shape)
    plots["drawn"] = design.randomized(tiles, spaces, brief.treatments, draws)
    forward = plots.column.where(plots.row % 2 == 1, -plots.column)
    plots = plots.iloc[np.lexsort((forward, plots.row))]
    plots = plots[plots.drawn < brief.treatments]
    within = plots.groupby("block").cumcount() + 1
    number = plots.block * 10 ** max(len(str(within.max())), 2) + within
    book = plots.assign(
        plot=number,
        plot_id=f"T{draws.integers(16**6):06X}_" + number.astype("str"),
        treatment=np.array(brief.names, object)[plots.drawn],
        planting_order=np.arange(1, len(plots) + 1),
        offset_x=(plots.first_x + guard[0]) * field.step.width,
        offset_y=(plots.first_y + guard[1]) * field.step.height,
        width=(ground.pitch[0] - 2 * guard[0]) * field.step.width,
        height=(ground.pitch[1] - 2 * guard[1]) * field.step.height,
    )
    x, y = outlines(book)
    if ground.in_field:
        x, y = where.to_data(x + field.left, y + field.bottom)
    book[CORNERS] = np.stack([x, y], axis=2).reshape(len(book), -1)
    book = book.assign(x_min=x.min(1), y_min=y.min(1), x_max=x.max(1), y_max=y.max(1))
    return book[list(_TYPES)].astype(_TYPES).reset_index(drop=True)


def outlines(book: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """x and y by [plot, corner], anticlockwise, from the lower left corner of the field."""
    x = book.offset_x.to_numpy()[:, None] + np.outer(book.width, [0, 1, 1, 0])
    return x, book.offset_y.to_numpy()[:, None] + np.outer(book.height, [0, 0, 1, 1])


def _places(ground: Ground, blocked: bool) -> pd.DataFrame:
    """The first unit, block, row and column of each plot, tile by tile."""
    tile, across, up = np.indices((len(ground.corners), *ground.shape)).reshape(3, -1)
    first = ground.corners[tile] + np.column_stack([across, up]) * ground.pitch
    plots = pd.DataFrame(first, columns=["first_x", "first_y"]).assign(block=tile * blocked + 1)
    plots["row"] = plots.first_y.rank(method="dense").astype(int)
    return plots.assign(column=plots.groupby("row").first_x.rank().astype(int))
