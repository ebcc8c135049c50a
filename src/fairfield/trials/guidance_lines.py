"""The lines for a tractor to follow: one for each part of the field that has strips."""

import math

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.georeference import Georeference

_TYPES = {
    "name": "str",
    **dict.fromkeys(("x", "y_start", "y_end", "spacing"), "float64"),
    "outline": "str",
}
_MOST_POINTS = 1000
# A line whose length is this far from that of the one it lies beside is close to folding.
_FOLDING = 2.0


def no_guidance_lines() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


def guidance_lines(
    book: pd.DataFrame, guard: tuple[float, float], boom: float, where: Georeference
) -> pd.DataFrame:
    """Lay each line down the middle of a pass of the boom, along all the strips of its part."""
    rows = []
    for part, strips in book.groupby(where.part_at(book.offset_x)):
        start = strips.offset_y.min() - guard[1]
        end = (strips.offset_y + strips.height).max() + guard[1]
        middles = np.unique(strips.offset_x) - guard[0] + boom / 2
        x = _easiest(middles, start, end, boom, where.of_part(part))
        rows.append({"x": x, "y_start": start, "y_end": end, "spacing": boom})
    lines = pd.DataFrame(rows)
    names = [f"guidance {k + 1}" for k in range(len(rows))] if rows[1:] else ["guidance"]
    outlines = [_on_the_ground(line, where) for _, line in lines.iterrows()]
    return lines.assign(name=names, outline=outlines)[list(_TYPES)].astype(_TYPES)


def along(line: pd.Series, where: Georeference) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y of the points that draw a line: only its ends, if it is straight."""
    step = where.of_part(int(where.part_at(line.x))).bend_step
    count = min(math.ceil((line.y_end - line.y_start) / step) + 2, _MOST_POINTS)
    return np.full(count, line.x), np.linspace(line.y_start, line.y_end, count)


def _easiest(
    middles: np.ndarray, start: float, end: float, boom: float, frame: Georeference
) -> float:
    """Choose the central pass; on a curve, the one that is furthest from folding."""
    if frame.bend is None:
        return float(middles[(len(middles) - 1) // 2])
    y = np.linspace(start, end, _MOST_POINTS) + frame.shift_y
    stretch = frame.bend.stretch(middles[:, None] + frame.shift_x, y)
    worst = np.abs(np.log(stretch.clip(1e-9))).max(axis=1)
    x = middles[worst.argmin()]
    if worst.min() > math.log(_FOLDING):
        x -= round((x + frame.shift_x) / boom) * boom
    return float(x)


def _on_the_ground(line: pd.Series, where: Georeference) -> str:
    to_ground = where.to_degrees if where.crs else where.to_data
    places = np.column_stack(to_ground(*along(line, where)))
    return str(shapely.to_wkt(shapely.linestrings(places), 8 if where.crs else 3))
