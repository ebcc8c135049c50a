"""The tracks of the machines: the order of their records, their turns and their gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask

_ANCHORS, _MACHINES, _AHEAD = 3000, 4, 8
# A step this many times the usual one leaves a gap in the record.
_GAP = 4


@dataclass(frozen=True)
class Track:
    """A machine's track. ``places`` are complex numbers, in driving order."""

    places: np.ndarray

    @cached_property
    def _steps(self) -> Floats:
        return np.abs(np.diff(self.places))

    @cached_property
    def step(self) -> float:
        return float(np.median(self._steps[self._steps > 0]))

    @cached_property
    def driven(self) -> Floats:
        return np.append(0, self._steps.cumsum())

    def runs(self, breaks: Mask | None = None) -> Integers:
        """Number each record's unbroken run. Each of the ``breaks`` is a run of its own."""
        ends = self._steps > _GAP * self.step
        ends = ends if breaks is None else ends | breaks[1:] | breaks[:-1]
        return np.append(0, ends.cumsum())

    def ends(self, runs: Integers) -> tuple[Floats, Floats]:
        """Return the distance driven at the start of each record's run, and at its end."""
        first = np.flatnonzero(np.diff(runs, prepend=-1))
        return self.driven[first][runs], self.driven[np.append(first[1:], 0) - 1][runs]

    def from_an_end(self, turning: Floats, sharp: float) -> Floats:
        """Return each record's distance from a gap, or from the apex of a ``sharp`` turn."""
        start, end = self.ends(self.runs())
        apex = (turning > sharp) & (turning == maximum_filter1d(turning, 3))
        marks = np.concatenate([[-np.inf], self.driven[apex], [np.inf]])
        after = np.searchsorted(marks, self.driven)
        start, end = np.maximum(start, marks[after - 1]), np.minimum(end, marks[after])
        return np.minimum(self.driven - start, end - self.driven)

    def chords(self, length: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the displacement over this length before and after each record, in its run."""
        start, end = self.ends(self.runs())
        before, after = (
            np.interp((self.driven + way).clip(start, end), self.driven, self.places)
            for way in (-length, length)
        )
        return self.places - before, after - self.places

    def headings(self, length: float) -> np.ndarray:
        """Return each record's heading as a complex number of size 1, or 0 if it is isolated."""
        way = np.add(*self.chords(length))
        return way / np.abs(way).clip(1e-300)

    def turning(self, length: float) -> Floats:
        """Return the degrees turned within this length, or 0 too near the end of a run."""
        before, after = self.chords(length)
        known = np.minimum(np.abs(before), np.abs(after)) > length / 2
        return np.degrees(np.abs(np.angle(after * before.conj()))) * known


def driving_order(
    places: Floats, times: Floats | None = None, bearings: Floats | None = None
) -> Integers | None:
    """Find the driving order: by the file or the times, then by machine, or else by headings."""
    orders: list[Integers] = [np.arange(len(places))]
    orders += [] if times is None else [np.argsort(times, kind="stable")]
    some = places[np.random.default_rng(0).permutation(len(places))[:_ANCHORS]]
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    near, points = 2 * np.median(tree.query(some, [3])[0]), places @ [1, 1j]
    for order in orders:
        if _goes_on(points[order], near):
            return order
    for order in orders:
        if _goes_on(points[apart := order[_by_machine(points[order])]], near):
            return apart
    if bearings is not None and _goes_on(points[order := _by_heading(tree, bearings)], near):
        return order
    return None


def _goes_on(points: np.ndarray, near: float) -> bool:
    """Return whether each record lies next to the one before it, in a steady direction."""
    steps = np.diff(points)
    moved = steps[steps != 0]
    onward = (moved[1:] * moved[:-1].conj()).real > 0
    return bool(len(moved) > 2 and np.median(np.abs(moved)) < near and onward.mean() > 0.8)


def _by_machine(points: np.ndarray) -> Integers:
    """Sort records by machine, where several log to one file in turn.

    Each record follows the nearest of those just before it.
    """
    own = np.arange(len(points))
    earlier = (own - np.arange(1, 2 * _MACHINES)[:, None]).clip(0)
    gaps = np.abs(points[earlier] - points)
    least = gaps.min(axis=0)
    first = np.where(least < _GAP * np.median(least), earlier[gaps.argmin(axis=0), own], own)
    return np.argsort(_to_the_end(first)[0], kind="stable")


def _by_heading(tree: KDTree, bearings: Floats) -> Integers:
    """Sort records by linking each to the nearest one ahead of it with the same heading."""
    points, ways = tree.data @ [1, 1j], 1j * np.exp(-1j * np.radians(np.nan_to_num(bearings)))
    own, near = np.arange(len(points)), tree.query(tree.data, range(2, _AHEAD + 2))[1]
    ahead = np.abs(np.angle((points[near] - points[:, None]) / ways[:, None])) < np.pi / 5
    ahead &= ((ways[near] / ways[:, None]).real > 0.8) & (points[near] != points[:, None])
    last, left = _to_the_end(np.where(ahead.any(axis=1), near[own, ahead.argmax(axis=1)], own))
    return np.lexsort((-left, last))


def _to_the_end(links: Integers) -> tuple[Integers, Integers]:
    """Return where each chain of links ends, and after how many links."""
    count = (links != np.arange(len(links))).astype(int)
    for _ in range(len(links).bit_length()):
        links, count = links[links], count + count[links]
    return links, count


def with_sections_merged(records: pd.DataFrame, widest: float) -> pd.DataFrame:
    """Merge the records of one instant, where the file has one for each section of the header.

    A merged record stands on the line of its first section. ``widest`` is the widest header.
    """
    by_time = "time" in records and records.duplicated("time").mean() > 0.3
    if not (by_time or (records.section.diff() != 0).mean() > 0.5):
        return records
    if by_time:
        again = records.groupby(["time", "section"], dropna=False).cumcount()
        instant = records.groupby(["time", again], dropna=False).ngroup()
    else:
        instant = (records.section.diff().fillna(0) <= 0).cumsum()
    records = records.iloc[np.argsort(instant.to_numpy(), kind="stable")]
    apart = np.hypot(records.x.diff(), records.y.diff()) > widest
    instant = ((instant[records.index].diff() != 0) | apart).cumsum()
    groups, widths = records.groupby(instant), records.get("swath", pd.Series(1.0, records.index))
    shares = (widths / widths.groupby(instant).transform("sum")).fillna(0)
    merged = groups.first()
    means, sums = (records.columns.intersection(keys) for keys in (["value"], ["swath", "flow"]))
    merged[means] = records[means].mul(shares, axis=0).groupby(instant).sum()
    merged[["x", "y"]], merged[sums] = groups[["x", "y"]].mean(), groups[list(sums)].sum()
    merged["swath"] = merged.get("swath", groups.size())
    return merged.set_axis(records.index[~instant.duplicated()]).sort_index()
