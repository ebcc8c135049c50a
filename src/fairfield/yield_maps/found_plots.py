"""The plots of a trial that was planned elsewhere, and any blocks that they lie in."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.errors import listed
from fairfield.shared.record import Record
from fairfield.yield_maps.season import YieldMapSeason

# A piece with fewer records is a splinter, where a rate was passing by.
_FEWEST_RECORDS = 8
# A piece of this many small plots, with this share of the land, is the rest of the field.
_OVERSIZE, _LARGE = 8, 0.08
# The rest of the field is the control if it lies beside this share of the plots, within 3 swaths.
_FLANKED, _FLANK = 0.8, 3
# A piece across this share of the trial, and this many times the usual width, is the rest too.
_AROUND, _WIDER = 0.8, 4
_SAME_WIDTH = 0.25


def found_plots(
    season: YieldMapSeason, zones: Integers, labels: pd.DataFrame, record: Record
) -> tuple[Integers, pd.DataFrame]:
    """Return each record's plot or −1, and the plots' labels. ``labels`` are by record."""
    along, across = _along_and_across(season)
    sizes = np.bincount(zones[zones >= 0], minlength=1)
    zones = np.where((zones >= 0) & (sizes[zones] >= _FEWEST_RECORDS), zones, -1)
    if (zones >= 0).any():
        zones, labels = _without_the_rest(season, zones, labels, along, across, record)
    if (zones >= 0).any() and "replicate" not in labels:
        zones, labels = _in_blocks(zones, labels, across, season.width, record)
    inside = zones >= 0
    middles = pd.Series(across[inside]).groupby(zones[inside]).median().sort_values(kind="stable")
    plot = np.where(inside, middles.index.get_indexer(zones), -1)
    plots = labels[inside].groupby(plot[inside]).first()
    if "plot_id" not in plots or plots.plot_id.duplicated().any():
        plots["plot_id"] = [f"P{number + 1}" for number in range(len(plots))]
    if inside.any() and _side_by_side(_strips(plot, labels, across, season.width)):
        plots = plots.assign(row=1, col=np.arange(len(plots)) + 1)
    _warn_of_one_order(plots, record)
    return plot, plots


def _along_and_across(season: YieldMapSeason) -> tuple[Floats, Floats]:
    """Return each record's place along the usual direction of the passes, and across it."""
    usual = np.exp(0.5j * np.angle(np.square(season.directions).sum()))
    turned = season.places @ [1, 1j] / (usual if usual.imag < 0 else -usual)
    return turned.real, turned.imag


def _without_the_rest(
    season: YieldMapSeason,
    zones: Integers,
    labels: pd.DataFrame,
    along: Floats,
    across: Floats,
    record: Record,
) -> tuple[Integers, pd.DataFrame]:
    """Leave out the land around the plots, but for any part of it that serves as plots too."""
    sizes = np.bincount(zones[zones >= 0])
    rest = _the_rest(zones, _strips(zones, labels, across, season.width))
    plots = (zones >= 0) & ~rest
    if not rest.any():
        return zones, labels
    around, others = labels.treatment[rest].unique(), labels.treatment[plots].unique()
    if len(around) == 1 < len(others):
        strips = _strips(np.where(plots, zones, -1), labels, across, season.width)
        ends = pd.Series(along[plots]).groupby(zones[plots]).agg(["min", "max"]).median()
        level = rest & (along >= ends["min"]) & (along <= ends["max"])
        between = _between_strips(strips, np.where(level, across, np.nan), around[0], season.width)
        if (between >= 0).any():
            record.warn(
                f"'{around[0]}' is also the rest of the field. Its plots are taken to be the "
                "strips of it that lie among the others, and the land around them is left out."
            )
            return np.where(rest, np.where(between >= 0, between + len(sizes), -1), zones), labels
    tree = KDTree(season.places[plots], balanced_tree=False)
    away, nearest = tree.query(season.places[rest], distance_upper_bound=_FLANK * season.width)
    beside = np.full(len(zones), -1)
    beside[rest] = np.where(np.isfinite(away), np.append(zones[plots], -1)[nearest], -1)
    flanks = np.bincount(beside[beside >= 0], minlength=len(sizes)) >= sizes / 2
    is_control = len(around) == 1 and around[0] not in others
    if not (
        is_control and (len(others) == 1 or flanks[np.unique(zones[plots])].mean() >= _FLANKED)
    ):
        record.warn(
            f"The large areas of {listed(list(around))} are taken for the rest of the field, and "
            "are left out. To choose the plots yourself, give their polygons as `trial_map`."
        )
        return np.where(rest, -1, zones), labels
    record.warn(
        f"'{around[0]}' is the rest of the field. Its plots are taken to be the {_FLANK} passes on "
        "each side of each other plot."
    )
    if len(others) == 1 and "replicate" not in labels:
        labels = labels.assign(
            replicate=(pd.factorize(np.where(rest, beside, zones))[0]).astype(str)
        )
    return np.where(rest, np.where(beside >= 0, beside + len(sizes), -1), zones), labels


def _strips(zones: Integers, labels: pd.DataFrame, across: Floats, swath: float) -> pd.DataFrame:
    """Tabulate the pieces from left to right, with the ``count`` of strips that each seems to be.

    Where two blocks meet, two strips of one treatment may lie together, and seem one.
    """
    inside = zones >= 0
    own = pd.Series(across[inside]).groupby(zones[inside])
    strips = pd.DataFrame({"left": own.quantile(0.02), "right": own.quantile(0.98)})
    strips["treatment"] = labels.treatment[inside].groupby(zones[inside]).first()
    strips["width"] = widths = strips.right - strips.left + swath
    strips["single"] = widths[widths < 1.6 * widths.min()].median()
    strips["count"] = np.where(np.abs(widths / strips.single - 2) < 2 * _SAME_WIDTH, 2, 1)
    return strips.sort_values("left")


def _side_by_side(strips: pd.DataFrame) -> bool:
    return bool((strips.left.to_numpy()[1:] > strips.right.to_numpy()[:-1]).all())


def _are_complete_blocks(sequence: Sequence[str]) -> bool:
    size = len(set(sequence))
    blocks = [sequence[start : start + size] for start in range(0, len(sequence), size)]
    return len(blocks) > 1 and all(len(set(each)) == size for each in blocks)


def _the_rest(zones: Integers, pieces: pd.DataFrame) -> Mask:
    """Mark the pieces that are far larger than a plot, or that reach round all the others."""
    sizes = np.bincount(zones[zones >= 0])
    small = np.quantile(sizes[sizes > 0], 0.25, method="lower")
    large = sizes > max(_OVERSIZE * small, _LARGE * sizes.sum())
    span = pieces.right.max() - pieces.left.min()
    wide = pieces.width > max(_AROUND * span, _WIDER * pieces.width.median())
    return (zones >= 0) & (large[zones] | np.isin(zones, pieces.index[wide]))


def _between_strips(strips: pd.DataFrame, across: Floats, base: str, swath: float) -> Integers:
    """Number the records ``across`` that fill gaps of a strip or two. The others get −1.

    The land beside the first or the last strip is taken too, if that completes the blocks.
    """
    single, found = strips.single.iloc[0], np.full(len(across), -1)
    lefts, rights = strips.left.to_numpy() - swath / 2, strips.right.to_numpy() + swath / 2
    counts = np.rint((lefts[1:] - rights[:-1]) / single).astype(int)
    if not (_side_by_side(strips) and 0 < counts.max(initial=0) <= 2):
        return found
    sequence: list[str] = []
    for treatment, own, gap in zip(strips.treatment, strips["count"], [*counts, 0], strict=True):
        sequence += [treatment] * own + [base] * gap
    ends = [(0, 0), (1, 0), (0, 1), (1, 1)]
    complete = (e for e in ends if _are_complete_blocks([base] * e[0] + sequence + [base] * e[1]))
    first, last = next(complete, (0, 0))
    starts, stops = [lefts[0] - single, *rights], [*lefts, rights[-1] + single]
    for gap in np.flatnonzero([first, *counts, last]):
        found[(across > starts[gap]) & (across < stops[gap])] = gap
    return found


def _in_blocks(
    zones: Integers, labels: pd.DataFrame, across: Floats, swath: float, record: Record
) -> tuple[Integers, pd.DataFrame]:
    """Find complete blocks among strips that lie side by side, or return all as it is."""
    inside, strips = zones >= 0, _strips(zones, labels, across, swath)
    counts, size = strips["count"].to_numpy(), strips.treatment.nunique()
    if not (_side_by_side(strips) and _are_complete_blocks(list(strips.treatment.repeat(counts)))):
        return zones, labels
    place = strips.index.get_indexer(zones)
    second = (counts[place] == 2) & (across > ((strips.left + strips.right) / 2).to_numpy()[place])
    number = (counts.cumsum() - counts)[place] + second
    record.detected(
        f"The strips lie in {counts.sum() // size} complete blocks, and are analysed so."
    )
    return np.where(inside, number, -1), labels.assign(replicate=(number // size + 1).astype(str))


def _warn_of_one_order(plots: pd.DataFrame, record: Record) -> None:
    orders = plots.groupby("replicate").treatment.agg(tuple) if "replicate" in plots else ()
    if len(orders) > 2 and len(set(orders)) == 1 and len(next(iter(orders))) > 1:
        record.warn(
            "The treatments lie in the same order in every block, so they were not randomized. A "
            "trend across the field would look like an effect, and the tests cannot allow for that."
        )
