"""The established filters for a yield map (Sudduth and Drummond 2007; Vega et al. 2019)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.domains.shapes import Shape, outline_of
from fairfield.yield_maps.tracks import Track

_NEIGHBOURS = 12
_AT_ONCE = 100_000
_SPEED_WINDOW = 15
# A pass ends where the machine turns by this many degrees within a swath.
_SHARP = 60


@dataclass(frozen=True)
class Filters:
    """The thresholds of the filters; 0 turns one off. ``edge`` and ``pass_ends`` are lengths."""

    lowest: float
    highest: float | None
    edge: float
    headlands: float
    pass_ends: float
    speed_change: float
    partial_swath: float
    global_outliers: float
    local_outliers: float


def faults(
    records: pd.DataFrame,
    filters: Filters,
    width: float,
    track: Track | None,
    shape: Shape,
    delayed: Mask | None,
) -> dict[str, Mask]:
    """Apply the filters in order, and return the records that each is the first to remove.

    Some filters need columns, or the ``track``. Outliers are judged within each ``zone``, if any.
    ``delayed`` marks the yields that have no place, once the delay of the grain is taken off.
    """
    places, values = records[["x", "y"]].to_numpy(), records["value"].to_numpy()
    found: dict[str, Mask] = {}
    kept = np.ones(len(records), bool)

    def take(reason: str, faulty: Mask) -> None:
        found[reason] = faulty & kept
        kept[faulty] = False

    take(
        "zero or impossible yield",
        ~((values > filters.lowest) & (values <= (filters.highest or 1e100))),
    )
    if delayed is not None:
        take("delay of the grain", delayed)
    if filters.partial_swath and "swath" in records:
        take(
            "partial swath",
            (records.swath < filters.partial_swath / 100 * records.swath.median()).to_numpy(),
        )
    if filters.speed_change and "speed" in records:
        take("abrupt speed", _abrupt(records.speed, filters.speed_change / 100, bool(track)))
    if track:
        turning = track.turning(width)
        if filters.headlands:
            take("turn", turning > filters.headlands)
        if filters.pass_ends:
            take("end of a pass", track.from_an_end(turning, _SHARP) < filters.pass_ends)
    if filters.edge:
        take("edge of the field", ~well_inside(shape, filters.edge, *places.T))
    if "zone" in records:
        usual = records["value"].where(kept).groupby(records.zone).transform("median")
        values = (records["value"] / usual).fillna(1.0).to_numpy()
    if filters.global_outliers and kept.any():
        take(
            "global outlier",
            _are_outliers(values - np.median(values[kept]), kept, filters.global_outliers),
        )
    if filters.local_outliers and kept.sum() > _NEIGHBOURS:
        take(
            "local outlier",
            _are_outliers(_local_residuals(places, values, kept), kept, filters.local_outliers),
        )
    return found


def _abrupt(speeds: pd.Series, share: float, ordered: bool) -> Mask:
    """Mark speeds that differ from those around them, or from the usual by a factor over 2."""
    usual = speeds.median()
    speed = speeds.fillna(usual).to_numpy()
    around = median_filter(speed, _SPEED_WINDOW, mode="nearest") if ordered else speed
    return (np.abs(speed - around) > share * around) | (speed < usual / 2) | (speed > 2 * usual)


def well_inside(shape: Shape, length: float, x: Floats, y: Floats) -> Mask:
    inner = shape.buffer(-length)
    shapely.prepare(inner)
    return shapely.contains_xy(inner, x, y)


def harvested_area(places: Floats, width: float) -> Shape:
    """Return the outline that lies half a swath outside the outermost records."""
    outer = places[outermost(places, width)]
    hull = outline_of(outer, widened=False) or shapely.multipoints(outer).convex_hull
    return hull.buffer(width / 2, quad_segs=2)


def outermost(places: Floats, width: float) -> Integers:
    """Choose the records for an outline: those at the sides of each of some coarse cells."""
    side = max(2 * width, np.sqrt(np.ptp(places, axis=0).prod() / 1000))
    cells = pd.DataFrame(places).groupby((places // side).astype(np.int64) @ [1, 1_000_003])
    return np.unique([cells.idxmin(), cells.idxmax()])


def _local_residuals(places: Floats, values: Floats, kept: Mask) -> Floats:
    """Return each kept record's value less the median of its neighbours."""
    own, known = np.flatnonzero(kept), values[kept]
    tree, residuals = KDTree(places[kept], 32, False, balanced_tree=False), np.zeros(len(values))
    for part in np.array_split(own, 1 + len(own) // _AT_ONCE):
        near = tree.query(places[part], _NEIGHBOURS + 1, workers=2)[1][:, 1:]
        residuals[part] = values[part] - _medians(known[near])
    return residuals


def _medians(rows: Floats) -> Floats:
    """Return the median of each row. For short rows, a sort is quicker than NumPy's median."""
    ordered, count = np.sort(rows, axis=1), rows.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2


def _are_outliers(residuals: Floats, kept: Mask, deviations: float) -> Mask:
    """Mark residuals beyond some robust standard deviations, estimated from the 90% quantile.

    The median distance would be too tight for a field that is even in part and patchy elsewhere.
    """
    spread = np.quantile(np.abs(residuals[kept]), 0.9) / 1.645 or residuals[kept].std()
    return np.abs(residuals) > deviations * spread
