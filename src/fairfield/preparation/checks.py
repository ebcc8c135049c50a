"""Whether the values can be analysed, with warnings of trends and outliers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fairfield.preparation.repeats import REPEATS
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers, squares_about
from fairfield.shared.detrending import polynomial_trend
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError, listed
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import LIMITS
from fairfield.shared.placed import Placed, check_transformable, place_of
from fairfield.shared.record import Record
from fairfield.shared.transforms import Transform

_STRONG_TREND = 0.25
_FAR_OUT = 5
_FEW, _DECISIVE = 0.05, 0.25
_COUNTS = 20
_LARGEST_SAMPLE = 200_000
_PARTLY = 0.25
_FAR_ABOVE_THE_NEXT = 5


def check_analysable(units: pd.DataFrame, transform: Transform, name: str, compares: bool) -> None:
    """Raise an InputError if the values are too few, constant, or cannot be transformed.

    ``units`` has x, y and value, and row and col on a grid. A harvest, which ``compares``
    treatments, may be smaller, and constant.
    """
    min_observations = limits.MIN_COMPARED if compares else limits.MIN_OBSERVATIONS
    values = units["value"].to_numpy()
    if len(values) < min_observations:
        raise InputError(
            f"{name} has too few units with a value: {len(values)}, where an analysis needs "
            f"{min_observations} at the very least. Add data, or check `where`."
        )
    if values.min() == values.max() and not compares:
        raise InputError(
            f"the values of {name} are constant (all {values[0]:g}), so there is no variance to "
            "analyse. Check that `columns.value` names the measurement."
        )
    check_transformable(units["value"], transform, name, units)


def warn_of_trend_and_outliers(
    units: pd.DataFrame, trend: str, layout: str, record: Record, kriges: bool = False
) -> Integers:
    """Warn of a strong trend and of outliers, and return the indices of influential outliers.

    Counts are skewed by nature, as are a map's amounts with many zeros, so none is an outlier.
    """
    values = units["value"].to_numpy()
    some = slice(None, None, 1 + len(values) // _LARGEST_SAMPLE)
    x, y, sample = units.x.iloc[some].to_numpy(), units.y.iloc[some].to_numpy(), values[some]
    if trend == "none" and len(sample) > 12 and sample.var() > 0:
        left = (sample - polynomial_trend(x, y, sample, 2)).var(ddof=6) / sample.var(ddof=1)
        if 1 - left > _STRONG_TREND and kriges:
            record.detected(
                f"Strong trend: a quadratic surface explains {1 - left:.0%} of the variance. "
                "Kriging follows it between the samples; `trend: quadratic` also extends it "
                "beyond them."
            )
        elif 1 - left > _STRONG_TREND:
            # A survey means to sample a trend, and only a trial may want it out.
            (record.detected if layout in ("points", "areas", "events") else record.warn)(
                f"Strong trend: a quadratic surface explains {1 - left:.0%} of the variance. It is "
                "part of the predicted variances, as it should be unless your analysis will take "
                "it out (`trend: quadratic`)."
            )
    counted = layout == "events" or (
        sample.min() == 0 and not (sample % 1).any() and np.median(sample) < _COUNTS
    )
    counted |= kriges and units.get("measured", units["value"]).quantile([0, 0.25]).eq(0).all()
    return np.empty(0, int) if counted else _influential_outliers(units, sample, record)


def _influential_outliers(units: pd.DataFrame, sample: Floats, record: Record) -> Integers:
    """Warn of outliers, and return their indices if a few of them hold much of the variance."""
    values, (low, middle, high) = units["value"].to_numpy(), np.quantile(sample, [0.25, 0.5, 0.75])
    # For normal data the quartiles lie 1.349 standard deviations apart.
    cutoff = _FAR_OUT * ((high - low) / 1.349 or values.std())
    far = np.flatnonzero((values > middle + cutoff) | (values < middle - cutoff))
    if not len(far):
        return far
    farthest = units.iloc[[far[np.abs(values[far] - middle).argmax()]]]
    record.warn(
        f"Outliers: {len(far):,} of the values lie over {_FAR_OUT} robust standard deviations from "
        f"the median, the farthest at {place_of(farthest)}. They are kept, and raise every "
        "variance. Check them against the source."
    )
    share = squares_about(middle, values[far]) / squares_about(middle, values)
    if (
        share < _DECISIVE
        or len(far) > max(3, _FEW * len(values))
        or len(values) - len(far) < limits.MIN_OBSERVATIONS
    ):
        return far[:0]
    # Where there are outliers, a few zeros among positive values are likely errors as well.
    zeros = np.flatnonzero(values == 0)
    return np.union1d(far, zeros) if low > 0 and len(zeros) <= _FEW * len(values) else far


def warn_of_a_decisive_value(units: pd.DataFrame, where: Georeference, record: Record) -> None:
    """Warn of one value far above all others, which its normal score would hide."""
    second, first = units["measured"].nlargest(2).index[::-1]
    excess = units["measured"] - units["measured"].min()
    if excess[first] > _FAR_ABOVE_THE_NEXT * excess[second] > 0:
        x, y = where.to_data(units.x[first], units.y[first])
        record.warn(
            f"The highest value, {units.measured[first]:g} at {float(x):.10g}, {float(y):.10g}, is "
            f"far above the next, {units.measured[second]:g}. It is kept, and raises the means all "
            "over the map. Check it against the source."
        )


def check_places(points: pd.DataFrame, record: Record) -> None:
    if not np.ptp(points[["x", "y"]].to_numpy(), axis=0).any():
        raise InputError("all the points are at one place. Check the `columns` x and y.")
    if repeats := int(points.duplicated(["x", "y"]).sum()):
        record.warn(
            f"Coincident points: {repeats:,} repeat the place of another. Pairs at distance 0 fall "
            "in no bin, and a likelihood uses one point from each place. They count as samples "
            "of their own: for horizons, visits or laboratory repeats, give `purpose: estimate`."
        )


def warn_of_zones_outside(zones: pd.DataFrame, area: Shape, file: str, record: Record) -> None:
    shapely.prepare(area)
    shapes = shapely.from_wkt(zones.outline.to_numpy(object))
    outside = ~shapely.covers(area, shapes)
    outside[outside] = shapely.area(shapes[outside] - area) > _PARTLY * shapely.area(
        shapes[outside]
    )
    if outside.any():
        record.warn(
            f"These zones of {file} lie outside the sampled area, by a quarter or more, so their "
            f"means are extrapolated: {listed(list(zones.zone[outside]))}. Sample them, or delete "
            "them."
        )


def require_places(placed: Placed, name: str) -> None:
    if not placed.located:
        raise InputError(
            f"{name} gives no places, which this purpose needs. "
            "Name `x` and `y` under `columns`, or give the plan's sample_places.csv as "
            "`sample_sheet`. `purpose: estimate` gives the mean without them."
        )


def require_single_samples(units: pd.DataFrame, name: str) -> None:
    for key, found in (("composite", "bulked samples"), ("visit", "several visits")):
        if key in units and units[key].nunique() > 1:
            raise InputError(
                f"{name} has {found}, and a plan or a map needs single samples of one visit. Give "
                "`purpose: estimate`."
            )


def checked_samples(
    placed: Placed,
    transform: Transform,
    name: str,
    needs_places: bool,
    record: Record,
) -> Placed:
    """Refuse samples that the purpose cannot use. Only an estimate takes bags and visits."""
    units = placed.units
    if needs_places:
        require_places(placed, name)
    if not needs_places:
        if placed.located and not np.ptp(units[["x", "y"]].to_numpy(), axis=0).any():
            raise InputError("all the points are at one place. Check the `columns` x and y.")
        if placed.located and units.duplicated(list(units.filter(["x", "y", "visit"]))).any():
            record.warn(
                "Some samples with different ids or bags have the same x and y. They are kept "
                "apart. If they are repeats, give them one id."
            )
        return placed
    require_single_samples(units, name)
    check_analysable(units, transform, name, compares=False)
    check_places(units, record)
    return replace(placed, units=units.filter(["x", "y", "value", "stratum", *REPEATS, *LIMITS]))
