"""The established filters for a yield map (Sudduth and Drummond 2007; Vega et al. 2019)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape, outline_of

_NEIGHBOURS = 12
_AT_ONCE = 100_000
_SPEED_WINDOW = 15


@dataclass(frozen=True)
class Filters:
    """A filter at 0 is off. ``edge`` and ``pass_ends`` are lengths."""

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
    records: pd.DataFrame, filters: Filters, width: float, ordered: bool, shape: Shape | None
) -> dict[str, Mask]:
    """Each filter that is on, in order, with the records that it is the first to take.

    x lies across the passes and y along them. Some filters need columns, or ``ordered`` records.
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
    if filters.partial_swath and "swath" in records:
        take(
            "partial swath",
            (records.swath < filters.partial_swath / 100 * records.swath.median()).to_numpy(),
        )
    if filters.speed_change and "speed" in records:
        take("abrupt speed", _abrupt(records.speed, filters.speed_change / 100, ordered))
    if filters.headlands and ordered:
        take("headland or turn", _off_line(places, width, filters.headlands))
    if filters.pass_ends and ordered:
        take("end of a pass", _near_an_end(places, width, filters.pass_ends))
    if filters.edge:
        take("edge of the field", _near_the_edge(places, width, filters.edge, shape))
    if filters.global_outliers and kept.any():
        take(
            "global outlier", _far(values - np.median(values[kept]), kept, filters.global_outliers)
        )
    if filters.local_outliers and kept.sum() > _NEIGHBOURS:
        take(
            "local outlier",
            _far(_local_residuals(places, values, kept), kept, filters.local_outliers),
        )
    return found


def _abrupt(speeds: pd.Series, share: float, ordered: bool) -> Mask:
    """Against the records around it, and under half or over twice the usual."""
    usual = speeds.median()
    speed = speeds.fillna(usual).to_numpy()
    around = median_filter(speed, _SPEED_WINDOW, mode="nearest") if ordered else speed
    return (np.abs(speed - around) > share * around) | (speed < usual / 2) | (speed > 2 * usual)


def _headings(places: Floats, width: float) -> tuple[Floats, Floats]:
    """The way gone over about half a swath before each record, and after it."""
    step = np.median(np.hypot(*np.diff(places, axis=0).T))
    count = int(np.clip(width / 2 / (step or width), 1, 30))
    padded = np.pad(places, [(count, count), (0, 0)], mode="edge")
    return places - padded[: -2 * count], padded[2 * count :] - places


def _off_line(places: Floats, width: float, degrees: float) -> Mask:
    """Both before and after it: the last record of a pass is still on its line."""
    off = [
        np.abs(x) > np.tan(np.radians(degrees)) * np.abs(y)
        for x, y in (each.T for each in _headings(places, width))
    ]
    return off[0] & off[1]


def _near_an_end(places: Floats, width: float, length: float) -> Mask:
    """A pass ends where the machine turns, or the record leaps. Grain is slow to come through."""
    across, along = np.diff(places, axis=0).T
    before, after = _headings(places, width)
    leaps = (np.abs(across) > width / 2) | (
        np.abs(along) > max(2 * width, 4 * np.median(np.abs(along)))
    )
    turns = (before[:, 1] * after[:, 1] < 0)[1:]
    by_pass = pd.Series(places[:, 1]).groupby(np.append(0, np.cumsum(leaps | turns)))
    ends = np.abs([places[:, 1] - by_pass.transform(end) for end in ("first", "last")])
    return ends.min(axis=0) < length


def _near_the_edge(places: Floats, width: float, length: float, shape: Shape | None) -> Mask:
    """With no boundary, the edge lies half a swath outside the outermost records."""
    if shape is None:
        shape, length = outline_of(_outermost(places, width), widened=False), length - width / 2
    if shape is None or length <= 0:
        return np.zeros(len(places), bool)
    inner = shape.buffer(-length)
    shapely.prepare(inner)
    return ~shapely.contains_xy(inner, places[:, 0], places[:, 1])


def _outermost(places: Floats, width: float) -> Floats:
    """Few enough to draw an outline around: those at the sides of each of some coarse cells."""
    side = max(2 * width, np.sqrt(np.ptp(places, axis=0).prod() / 1000))
    cells = pd.DataFrame(places).groupby((places // side).astype(np.int64) @ [1, 1_000_003])
    return places[np.unique([cells.idxmin(), cells.idxmax()])]


def _local_residuals(places: Floats, values: Floats, kept: Mask) -> Floats:
    """Each kept record less the median of its neighbours."""
    own, known = np.flatnonzero(kept), values[kept]
    tree, residuals = KDTree(places[kept], balanced_tree=False), np.zeros(len(values))
    for part in np.array_split(own, 1 + len(own) // _AT_ONCE):
        near = tree.query(places[part], range(2, _NEIGHBOURS + 2))[1]
        residuals[part] = values[part] - np.median(known[near], axis=1)
    return residuals


def _far(residuals: Floats, kept: Mask, deviations: float) -> Mask:
    """Nine normal values in ten lie within 1.645 standard deviations of the middle.

    The median distance would be too tight for a field that is calm in part and patchy elsewhere.
    """
    spread = np.quantile(np.abs(residuals[kept]), 0.9) / 1.645 or residuals[kept].std()
    return np.abs(residuals) > deviations * spread
