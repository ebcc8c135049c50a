"""The field book: the randomized plan, with a row for each plot in the order of planting."""

import math
from itertools import product

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.field import Field
from fairfield.shared.georeference import Georeference
from fairfield.shared.seeds import generator
from fairfield.trials.brief import Brief
from fairfield.trials.design import FILLER, Allocation, TrialGround
from fairfield.trials.designs import designs
from fairfield.trials.spaces import Spaces

CORNERS = [f"{axis}{corner}" for corner in "1234" for axis in "xy"]
_TYPES = {
    "plot_id": "str",
    **dict.fromkeys(("plot", "block", "row", "column"), "int64"),
    "treatment": "str",
    **dict.fromkeys(("x_min", "y_min", "x_max", "y_max"), "float64"),
    "planting_order": "int64",
    **dict.fromkeys(("offset_x", "offset_y", "width", "height", *CORNERS), "float64"),
    "incomplete_block": "Int64",
    "role": "str",
    "trial_design": "str",
}


COLUMNS = list(_TYPES)
# An outline must fit in a spreadsheet's cell.
_POINTS_A_SIDE = 500


def no_field_book() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


def field_book(
    ground: TrialGround,
    field: Field,
    brief: Brief,
    where: Georeference,
    seed: int,
    site: str = "",
    strips: bool = False,
) -> pd.DataFrame:
    """Randomize the trial, and list its plots with their coordinates.

    ``site`` names a trial that would otherwise share its draws and its ids with another.
    """
    design, guard, spaces = designs()[brief.layout], brief.plot.guard, ground.spaces
    draws = _draws(ground, field, brief, seed, site)
    plots = _listed(spaces, design.blocked, design.arranged(ground, brief, draws))
    plots = plots[plots.drawn != FILLER] if brief.plain else plots
    within = plots.groupby("block").cumcount() + 1
    number = plots.block * 10 ** max(len(str(within.max())), 2) + within
    book = plots.assign(
        plot=number,
        plot_id=f"T{draws.integers(16**6):06X}_" + number.astype("str"),
        treatment=np.array([*brief.names, "filler"], object)[plots.drawn],
        role=np.append(np.where(brief.is_check, "check", "entry"), "filler")[plots.drawn],
        trial_design=design.name,
        planting_order=np.arange(1, len(plots) + 1),
        offset_x=(plots.first_x + guard[0]) * field.step.width,
        offset_y=(plots.first_y + guard[1]) * field.step.height,
        width=(spaces.pitch[0] - 2 * guard[0]) * field.step.width,
        height=(spaces.pitch[1] - 2 * guard[1]) * field.step.height,
    )
    x, y = outlines(book)
    if ground.in_field:
        x, y = where.to_data(x + field.left, y + field.bottom)
    book[CORNERS] = np.stack([x, y], axis=2).reshape(len(book), -1)
    book = book.assign(x_min=x.min(1), y_min=y.min(1), x_max=x.max(1), y_max=y.max(1))
    levels = {name: own[plots.drawn] for name, own in _levels(brief).items()}
    if strips and ground.in_field:
        levels["outline"] = shapely.to_wkt(strip_shapes(book, where), 8 if where.crs else 3)
    return book[list(_TYPES)].astype(_TYPES).assign(**levels).reset_index(drop=True)


def _draws(
    ground: TrialGround, field: Field, brief: Brief, seed: int, site: str
) -> np.random.Generator:
    """Return the random stream of a trial. What goes into it must stay the same in every release.

    Treatments go in by their place in the list, so that a name can be corrected after planting.
    """
    spaces = ground.spaces
    land = [
        field.steps,
        field.observations,
        ground.shape,
        list(spaces.pitch),
        spaces.tile.max() + 1,
    ]
    places = range(1, brief.treatments + 1)
    # Other values are another site, in whichever config.
    values = [f"{field.mean:.6g}", f"{field.variance:.6g}", brief.layout]
    own = values if brief.named or not brief.plain else []
    return generator(seed, "field book", *land, *places, *own, *([site] if site else []))


def strip_shapes(
    book: pd.DataFrame, where: Georeference, buffer: tuple[float, float] = (0, 0)
) -> np.ndarray:
    """Return the strips as polygons along the passes, in degrees or the data's coordinates."""
    to_ground = where.to_degrees if where.crs else where.to_data
    return shapely.polygons(np.stack(to_ground(*strip_rings(book, where, buffer)), axis=2))


def strip_rings(
    book: pd.DataFrame, where: Georeference, buffer: tuple[float, float] = (0, 0)
) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y around each strip, by [plot, point]: up one side and down the other."""
    width, height = book.width.iloc[0] + 2 * buffer[0], book.height.iloc[0] + 2 * buffer[1]
    along = np.linspace(0, height, min(math.ceil(height / where.bend_step) + 2, _POINTS_A_SIDE))
    x, y = np.repeat([width, 0], len(along)), np.append(along, along[::-1])
    return np.add.outer(book.offset_x.to_numpy() - buffer[0], x), np.add.outer(
        book.offset_y.to_numpy() - buffer[1], y
    )


def outlines(book: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y by [plot, corner], anticlockwise, from the field's lower left corner."""
    x = book.offset_x.to_numpy()[:, None] + np.outer(book.width, [0, 1, 1, 0])
    return x, book.offset_y.to_numpy()[:, None] + np.outer(book.height, [0, 0, 1, 1])


def _listed(spaces: Spaces, blocked: bool, layout: Allocation) -> pd.DataFrame:
    """List the plots in the order of planting: along a row, and back along the next."""
    small = pd.NA if layout.block is None else layout.block + 1
    plots = pd.DataFrame({"first_x": spaces.first_x, "first_y": spaces.first_y})
    plots = plots.assign(
        block=spaces.tile * blocked + 1, incomplete_block=small, drawn=layout.treatment
    )
    plots["row"] = plots.first_y.rank(method="dense").astype(int)
    plots["column"] = plots.groupby("row").first_x.rank().astype(int)
    forward = plots.column.where(plots.row % 2 == 1, -plots.column)
    return plots.iloc[np.lexsort((forward, plots.row))]


def _levels(brief: Brief) -> dict[str, np.ndarray]:
    """Return each factor's level for each treatment, and then for a filler.

    A filler has no level, and nor has a check that is outside the factorial.
    """
    combinations = list(product(*(levels for _, levels in brief.factors)))
    blanks = [""] * (brief.treatments + 1 - len(combinations))
    return {
        name: np.array([*(each[place] for each in combinations), *blanks], object)
        for place, (name, _) in enumerate(brief.factors)
    }
