"""The observed statistics at larger supports, where the data can be aggregated to them."""

import numpy as np
import pandas as pd

from fairfield.geostatistics.variography.bins import Direction
from fairfield.geostatistics.variography.lattice import GridLags
from fairfield.shared.arrays import Floats, squares_about
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.quadrats import densities, quadrats_in
from fairfield.shared.grids.units import block_means
from fairfield.shared.limits import GRID_CELLS

_LONGEST_LAG = 60
_CLASSES = 30


def aggregated_tables(
    field: Field, grid: Floats, events: pd.DataFrame, supports: list[Rectangle]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Tabulate statistics, axial variograms and histograms at each support that the data allow."""
    counted = not events.empty and not np.isnan(grid).any()
    counted = counted and field.as_measured
    whole = counted and "weight" not in events
    statistics, curves, classes = [], [], []
    for support in supports:
        values = _counted(events, field, support) if counted else _averaged(grid, field, support)
        present = np.empty(0, bool) if values is None else ~np.isnan(values)
        if values is None or (count := int(present.sum())) < 2:
            continue
        sides, mean = (support.width, support.height), values.mean(where=present)
        variance = squares_about(mean, values) / count
        ratio = variance / mean if whole and mean > 0 else np.nan
        statistics.append((*sides, count, mean, variance, ratio, ratio * support.area))
        if support != field.unit:
            curves += [(*sides, *row) for row in _axial(values, support)]
        histogram = _histogram(values, count, support.area if whole else None)
        classes += [(*sides, *row) for row in histogram]
    ratios = ["variance_to_mean", "variance_to_mean_of_counts"]
    return (
        _frame(statistics, ["blocks", "mean", "variance", *ratios], blocks="int64"),
        _frame(curves, ["direction", "lag", "pairs", "gamma"], direction="str", pairs="int64"),
        _frame(classes, ["lower", "upper", "blocks"], blocks="int64"),
    )


def _counted(events: pd.DataFrame, field: Field, support: Rectangle) -> Floats | None:
    if not support.area or np.prod(quadrats_in(field.extent, support), dtype=float) > GRID_CELLS:
        return None
    return densities(events, field.extent, support)


def _averaged(grid: Floats, field: Field, support: Rectangle) -> Floats | None:
    if not field.gridded or support == field.unit:
        return grid
    units = np.array([support.width / field.step.width, support.height / field.step.height])
    whole = np.rint(units).astype(int)
    if field.spaced or not (whole.all() and np.allclose(units, whole, rtol=1e-9)):
        return None
    return block_means(grid, *whole)


def _axial(values: Floats, support: Rectangle) -> list[tuple]:
    """Compute the variogram along each axis, lag by lag, to half of its length."""
    rows: list[tuple] = []
    for name, angle, side, count in (
        ("x", 0, support.width, values.shape[-1]),
        ("y", 90, support.height, values.shape[-2]),
    ):
        if count > 1:
            edges = side * np.arange(min(count // 2, _LONGEST_LAG) + 1)
            # A pitch too long to reach the next line keeps the lags on this axis.
            pitch = (side, 2 * edges[-1]) if name == "x" else (2 * edges[-1], side)
            frame = GridLags(values, edges, pitch, "matheron").variogram(Direction(angle, 0))
            rows += [(name, *row) for row in frame.itertuples(index=False)]
    return rows


def _histogram(values: Floats, count: int, area: float | None) -> list[tuple]:
    """Count values in classes of equal width; for densities, each spans equally many counts."""
    classes: int | Floats = min(_CLASSES, 1 + int(np.sqrt(count)))
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if area:
        most = round(highest * area)
        width = most // _CLASSES + 1
        classes = (np.arange(0, most + width + 1, width) - 0.5) / area
    counts, edges = np.histogram(values, classes, (lowest, highest))
    return list(zip(edges[:-1], edges[1:], counts, strict=True))


def _frame(rows: list[tuple], columns: list[str], **types: str) -> pd.DataFrame:
    names = ["width", "height", *columns]
    return pd.DataFrame(rows, columns=names).astype(dict.fromkeys(names, "float64") | types)
