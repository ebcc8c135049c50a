"""Cleaned records, gathered into units along the passes. A unit is as wide as a strip."""

import math
from dataclasses import replace
from itertools import count
from statistics import median_low

import numpy as np
import pandas as pd
import shapely

from fairfield.shared import limits
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record
from fairfield.yield_maps.header import OVERHANG
from fairfield.yield_maps.machinery import Machinery
from fairfield.yield_maps.parts import Parts
from fairfield.yield_maps.passes import Passes
from fairfield.yield_maps.season import YieldMapSeason
from fairfield.yield_maps.strip_land import (
    cropped_land,
    inside_the_headlands,
    strip_land,
    without_holes,
)
from fairfield.yield_maps.yield_map import GatheredMap, YieldMap

_RECORDS_A_UNIT = 2.5
# A header is as wide as some passes of the boom within these shares: if given, and if estimated.
_SAME, _ABOUT_THE_SAME = 0.005, 0.03
# A strip of this many swaths holds a whole pass, wherever the combine drives.
ROOMY = 2 - 2 * OVERHANG
# A record counts for a wide unit if it lies this many swaths inside it.
_WELL_WITHIN = 0.3
_COLUMNS_BETWEEN_PARTS = 3


def strip_width(swath: float, boom: float, regular: bool = True, exact: bool = True) -> float:
    """Return the fewest whole passes of the boom that hold a whole pass of the combine.

    They may be just one swath wide only if the passes are ``regular``.

    >>> [strip_width(9, boom) for boom in (9, 13.5, 28)], strip_width(9, 9, regular=False)
    ([9, 27.0, 28], 18)
    """
    same = _SAME if exact else _ABOUT_THE_SAME
    widths = (booms * boom for booms in count(1))
    return next(w for w in widths if w >= ROOMY * swath or (regular and abs(w / swath - 1) <= same))


def in_units(
    seasons: list[YieldMapSeason],
    parts: Parts,
    given: YieldMap,
    record: Record,
) -> GatheredMap:
    """Straighten each part along its passes, lay the parts side by side, and average in units."""
    last, swath = seasons[-1], parts.passes[0].width
    boom, regular = given.harvesting.applicator or swath, all(each.regular for each in parts.passes)
    width = strip_width(swath, boom, regular, last.exact)
    records = pd.concat([_straightened(season, parts) for season in seasons], ignore_index=True)
    kept = records[records.removed == ""]
    length = median_low(
        _unit_length(season, kept[kept.season == season.name], swath) for season in seasons
    )
    cropped = cropped_land(seasons, last.shape if given.boundary else None)
    unit, inner = Rectangle(width, length), inside_the_headlands(without_holes(cropped), swath)
    frames, starts = _side_by_side(records, parts, inner, unit, given)
    means = _unit_means(records[records.counts], unit, by_season=bool(last.name))
    _describe(parts, unit, records.counts.sum() / len(means), record)
    of_the_last, cells = records[records.season == last.name], (means.row.max(), means.col.max())
    found = not given.has_a_direction and last.track is not None
    room = inner.intersection(cropped.buffer(-swath / 2))
    land = np.zeros(cells, bool)
    for number, frame in enumerate(frames):
        own = (of_the_last.part == number).to_numpy()
        headings = None if last.headings is None else last.headings[own]
        land |= strip_land(
            of_the_last[own], headings, parts, number, frame, room, unit, cells, found
        )
    _note_bare_land(cropped, swath, record)
    edge = shapely.transform(cropped, lambda xy: np.column_stack(given.ground.to_data(*xy.T)))
    shown = records.filter(
        ["line", "x", "y", "value", "removed", *(["season"] if last.name else [])]
    )
    where = _on_the_ground(Georeference.of_parts(frames, starts), given.ground)
    return GatheredMap(
        replace(Placed.on_grid(means, unit, unit), georeference=where),
        shown.sort_values([*shown.filter(["season"]), "line"]),
        Machinery(swaths=max(int(width / swath + 0.05), 1), swath=swath, boom=boom),
        land,
        edge,
    )


def _straightened(season: YieldMapSeason, parts: Parts) -> pd.DataFrame:
    own = season.records.filter(["value", "removed", "treatment", "season"])
    part, framed = parts.at(season.places), np.empty(season.places.shape)
    for number, passes in enumerate(parts.passes):
        framed[part == number] = np.column_stack(
            passes.frame.from_data(*season.places[part == number].T)
        )
    own = own.assign(season=own.get("season", ""), part=part)
    own[["x", "y", "east", "north"]] = np.hstack([framed, season.places])
    return own.rename_axis("line").reset_index()


def _side_by_side(
    records: pd.DataFrame, parts: Parts, inner: Shape, unit: Rectangle, given: YieldMap
) -> tuple[list[Georeference], list[float]]:
    """Move each part's records beyond those of the last, and mark those that a unit `counts`.

    Return each part's frame, and the x at which it starts.
    """
    frames, starts, reached = [], [], -math.inf
    records["counts"] = False
    for number, passes in enumerate(parts.passes):
        rows = records.part == number
        own = records[rows]
        side = _side_of_a_strip(own, passes, inner, given)
        within = (own.x - side) % unit.width
        margin = _WELL_WITHIN * passes.width if unit.width >= ROOMY * passes.width else 0
        counts = (own.removed == "") & within.between(margin, unit.width - margin)
        first = own[counts] if counts.any() else own
        left = side + (first.x.min() - side) // unit.width * unit.width
        if number:
            lowest = reached + _COLUMNS_BETWEEN_PARTS * unit.width + left - own.x.min()
            left -= math.ceil(lowest / unit.width) * unit.width
        corner = float(left), float(first.y.min())
        records.loc[rows, ["x", "y"]] -= np.array(corner)
        records.loc[rows, "counts"] = counts
        frames.append(passes.frame.moved(*corner))
        starts.append(float(reached + unit.width) if number else 0.0)
        reached = own.x.max() - left
    return frames, starts


def _side_of_a_strip(own: pd.DataFrame, passes: Passes, inner: Shape, given: YieldMap) -> float:
    """Return an x at which a strip can start: beside the user's line, or inside the headland."""
    if given.guidance is not None and (boom := given.harvesting.applicator):
        return passes.offset - boom / 2
    some = own.iloc[:: 1 + len(own) // 20_000]
    inside = some.x[shapely.contains_xy(inner, some.east, some.north)]
    first = inside.quantile(0.002) if len(inside) else passes.offset
    return passes.offset + (round((first - passes.offset) / passes.width) - 0.5) * passes.width


def _unit_length(season: YieldMapSeason, kept: pd.DataFrame, width: float) -> float:
    """Return a unit's length: the whole swaths that hold two or three records of a pass."""
    if season.track:
        step = season.track.step
    else:
        coarse = len(pd.unique(kept.x // (4 * width) + 1j * (kept.y // (8 * width))))
        step = 32 * width * coarse / len(kept)
    return width * max(math.ceil(_RECORDS_A_UNIT * step / width - 0.25), 1)


def _unit_means(records: pd.DataFrame, unit: Rectangle, by_season: bool) -> pd.DataFrame:
    """Average the records in each unit; in a trial, those of the unit's commonest treatment."""
    cells = pd.DataFrame({"row": records.y // unit.height + 1, "col": records.x // unit.width + 1})
    if cells.max().prod() > max(limits.SPARSENESS * len(records), limits.SPARSE_CELLS):
        raise InputError(
            "the records lie in fields far apart. Take one at a time, with `boundary` or `where`."
        )
    keys = ([records.season] if by_season else []) + [cells[key].astype("int64") for key in cells]
    if "treatment" not in records:
        return records["value"].groupby(keys, observed=True).mean().reset_index()
    each = records.groupby([*keys, "treatment"])["value"].agg(value="mean", records="size")
    each = each.reset_index().sort_values("records", ascending=False, kind="stable")
    return each.drop_duplicates(["row", "col"]).drop(columns="records")


def _describe(parts: Parts, unit: Rectangle, records_a_unit: float, record: Record) -> None:
    for number, passes in enumerate(parts.passes, 1):
        which = f" of part {number}" if len(parts.passes) > 1 else ""
        way = f"run at {passes.frame.angle + 90:.1f}° anticlockwise from x"
        way = "curve" if passes.frame.guide else way
        told = f"The passes{which} {way}, {passes.width:.3g} apart."
        if not passes.regular:
            told += " They do not keep to even lines, so strips are two swaths wide or more."
        record.detected(told)
    record.detected(
        f"The field is laid out so that y runs along the passes. Units of {unit.width:.3g} × "
        f"{unit.height:.3g} hold {records_a_unit:.1f} records on average."
    )


def _note_bare_land(cropped: Shape, swath: float, record: Record) -> None:
    if (bare := without_holes(cropped).area - cropped.area) > swath**2:
        record.detected(
            f"{bare / (bare + cropped.area):.1%} of the land within the field has no records of a "
            "crop. It gets no strips, and no rate."
        )


def _on_the_ground(frame: Georeference, ground: Georeference) -> Georeference:
    """Chain a frame about the records' middle to the transformation from there to the data."""
    placed = ground.moved(frame.origin_x, frame.origin_y)
    own = {key: getattr(frame, key) for key in ("angle", "guide", "shift_x", "shift_y", "parts")}
    return replace(placed, **own)
