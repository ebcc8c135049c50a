"""The plots of a trial that was planned elsewhere, and any blocks that they lie in."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fairfield.reading.record import Record
from fairfield.reading.yield_maps.season import YieldMapSeason
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import listed

# A piece with fewer records is a splinter, where a rate was passing by.
_FEWEST_RECORDS = 8
# A piece so many times a small plot's size, with this share of the land, is the rest of the field.
_OVERSIZE, _LARGE = 8, 0.08
# The rest of the field is the control if it lies beside this share of the plots, within 3 swaths.
_FLANKED, _FLANK = 0.8, 3
_SAME_WIDTH = 0.25


def found_plots(
    season: YieldMapSeason, zones: Integers, labels: pd.DataFrame, record: Record
) -> tuple[Integers, pd.DataFrame]:
    """Return each record's plot or −1, and the plots' labels. ``labels`` are by record."""
    across = _across(season)
    sizes = np.bincount(zones[zones >= 0], minlength=1)
    zones = np.where((zones >= 0) & (sizes[zones] >= _FEWEST_RECORDS), zones, -1)
    if (zones >= 0).any():
        zones, labels = _without_the_rest(season, zones, labels, record)
    if (zones >= 0).any() and "replicate" not in labels:
        zones, labels = _in_blocks(zones, labels, across, season.width, record)
    inside = zones >= 0
    middles = pd.Series(across[inside]).groupby(zones[inside]).median().sort_values(kind="stable")
    plot = np.where(inside, middles.index.get_indexer(zones), -1)
    plots = labels[inside].groupby(plot[inside]).first()
    if "plot_id" not in plots or plots.plot_id.duplicated().any():
        plots["plot_id"] = [f"P{number + 1}" for number in range(len(plots))]
    _warn_of_one_order(plots, record)
    return plot, plots


def _across(season: YieldMapSeason) -> Floats:
    """Return each record's place across the usual direction of the passes."""
    usual = np.exp(0.5j * np.angle(np.square(season.directions).sum()))
    return np.asarray((season.places @ [1, 1j] / (usual if usual.imag < 0 else -usual)).imag)


def _without_the_rest(
    season: YieldMapSeason, zones: Integers, labels: pd.DataFrame, record: Record
) -> tuple[Integers, pd.DataFrame]:
    """Leave out the land around the plots, or keep what flanks each if it is their control."""
    sizes = np.bincount(zones[zones >= 0])
    small = np.quantile(sizes[sizes > 0], 0.25, method="lower")
    rest = (zones >= 0) & (sizes[zones] > max(_OVERSIZE * small, _LARGE * sizes.sum()))
    plots = (zones >= 0) & ~rest
    if not rest.any():
        return zones, labels
    around, others = labels.treatment[rest].unique(), labels.treatment[plots].unique()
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


def _in_blocks(
    zones: Integers, labels: pd.DataFrame, across: Floats, swath: float, record: Record
) -> tuple[Integers, pd.DataFrame]:
    """Find complete blocks among strips that lie side by side, or return all as it is.

    Where two blocks meet, two strips of one treatment may lie together, and seem one.
    """
    inside = zones >= 0
    own = pd.Series(across[inside]).groupby(zones[inside])
    strips = pd.DataFrame({"left": own.quantile(0.02), "right": own.quantile(0.98)})
    strips["treatment"] = labels.treatment[inside].groupby(zones[inside]).first()
    strips = strips.sort_values("left")
    widths = (strips.right - strips.left + swath).to_numpy()
    ratios = widths / np.median(widths[widths < 1.6 * widths.min()])
    counts = np.where(np.abs(ratios - 2) < 2 * _SAME_WIDTH, 2, 1)
    sequence, size = np.repeat(strips.treatment.to_numpy(), counts), strips.treatment.nunique()
    side_by_side = (strips.left.to_numpy()[1:] > strips.right.to_numpy()[:-1]).all()
    blocks = [sequence[start : start + size] for start in range(0, len(sequence), size)]
    if not (side_by_side and len(blocks) > 1 and all(len(set(each)) == size for each in blocks)):
        return zones, labels
    place = strips.index.get_indexer(zones)
    second = (counts[place] == 2) & (across > ((strips.left + strips.right) / 2).to_numpy()[place])
    number = (counts.cumsum() - counts)[place] + second
    record.detected(f"The strips lie in {len(blocks)} complete blocks, and are analysed so.")
    return np.where(inside, number, -1), labels.assign(replicate=(number // size + 1).astype(str))


def _warn_of_one_order(plots: pd.DataFrame, record: Record) -> None:
    orders = plots.groupby("replicate").treatment.agg(tuple) if "replicate" in plots else ()
    if len(orders) > 2 and len(set(orders)) == 1 and len(next(iter(orders))) > 1:
        record.warn(
            "The treatments lie in the same order in every block, so they were not randomized. A "
            "trend across the field would look like an effect, and the tests cannot allow for that."
        )
