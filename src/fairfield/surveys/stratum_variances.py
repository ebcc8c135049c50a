"""The mean and the standard deviations that a plan expects in the user's strata."""

import math
from enum import StrEnum, auto

import numpy as np
import pandas as pd
import shapely

from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.geometry import Rectangle
from fairfield.surveys.allocation import MIN_PER_STRATUM
from fairfield.surveys.area import Area
from fairfield.surveys.pilot import Pilot, tail_inflation
from fairfield.surveys.precision import VariogramPrecision, population_size
from fairfield.surveys.request import Scheme

# A stratum with fewer pilot samples does not get their standard deviation.
MIN_PILOT_SAMPLES = 5


class Basis(StrEnum):
    """Where a stratum's standard deviation comes from."""

    PILOT = auto()
    VARIOGRAM = auto()
    WHOLE_AREA = auto()


def unit_variance(area: Area, unit: Rectangle, pilot: Pilot, laboratory_error: float) -> float:
    """Return the variance S² among the samples of an area, with the laboratory's error."""
    if pilot.doubt:
        return max(pilot.variance * pilot.inflation, laboratory_error**2)
    precision = VariogramPrecision(area, pilot.model.scaled(pilot.inflation))
    dispersion = precision.variance_of_mean(Scheme.RANDOM, unit, np.ones(1)).item()
    variance = dispersion / max(1 - 1 / population_size(area, unit), 0.5)
    return variance + max(laboratory_error**2 - precision.noise(unit), 0.0)


def in_strata(samples: pd.DataFrame, strata: pd.DataFrame) -> pd.Series:
    """Return each sample's stratum, by its label or else by the polygons; NaN if it has none."""
    names = strata.stratum.tolist()
    if "stratum" in samples:
        known = {name.casefold(): name for name in names} | {name: name for name in names}
        found = {own: known.get(own, known.get(own.casefold())) for own in samples.stratum.unique()}
        for label in (own for own, name in found.items() if name is None):
            raise InputError(
                f"the data have a stratum '{label}' (`columns.stratum`) that `strata` lacks. "
                f"{suggestion(label, names)}"
            )
        return samples.stratum.map(found)
    labels = pd.Series(index=samples.index, dtype="str")
    for name, outline in zip(names, strata.outline, strict=True):
        if outline:
            labels[shapely.intersects_xy(shapely.from_wkt(outline), samples.x, samples.y)] = name
    return labels


def stratum_estimates(
    strata: pd.DataFrame,
    area: Area,
    unit: Rectangle,
    samples: pd.DataFrame,
    pilot: Pilot,
    laboratory_error: float,
) -> tuple[pd.DataFrame, Pilot]:
    """Add each stratum's standard deviation and its basis, and weight the pilot's mean by area.

    A stratum takes the variance of its own pilot samples; with too few, that of the variogram
    within its polygons; and with no polygons or no sound variogram, that of the whole area.
    """
    for small in strata[strata.area < MIN_PER_STRATUM * unit.area * (1 - 1e-6)].itertuples():
        raise InputError(
            f"the stratum '{small.stratum}' has an area of {small.area:.4g}, too small for "
            f"{MIN_PER_STRATUM} plots of {unit.area:.4g}. Join it to another, or check that its "
            "area is in the squared lengths of `unit`."
        )
    groups = samples["value"].groupby(in_strata(samples, strata))
    own = groups.agg(["size", "mean", "var"]).reindex(strata.stratum).fillna({"size": 0})
    # Differences between strata are no long tail, so the tail is judged within them.
    scores = (samples["value"] - groups.transform("mean")) / groups.transform("std")
    scores = scores[groups.transform("size") >= MIN_PILOT_SAMPLES].dropna().to_numpy()
    unseen = 1 - len(samples) * unit.area / strata.area.sum()
    inflation = tail_inflation(scores, unseen) if scores.any() else 1.0
    whole, rows = unit_variance(area, unit, pilot, laboratory_error), []
    for outline, count, variance in zip(strata.outline, own["size"], own["var"], strict=True):
        if count >= MIN_PILOT_SAMPLES:
            rows.append((max(variance * inflation, laboratory_error**2), Basis.PILOT))
        elif outline and not pilot.doubt:
            part = Area(shapely.from_wkt(outline))
            rows.append((unit_variance(part, unit, pilot, laboratory_error), Basis.VARIOGRAM))
        else:
            rows.append((whole, Basis.WHOLE_AREA))
    table = strata.assign(
        standard_deviation=[math.sqrt(variance) for variance, _ in rows],
        basis=[basis.value for _, basis in rows],
        pilot_samples=own["size"].to_numpy(int),
    )
    if own["size"].any() and not math.isnan(pilot.mean):
        mean = float(np.average(own["mean"].fillna(pilot.mean), weights=strata.area))
        pilot = pilot._replace(mean=mean if mean > 0 else math.nan)
    if (table.basis == Basis.PILOT).all():
        doubt = "Each stratum's variance is that of its own pilot samples."
        pilot = pilot._replace(doubt=doubt, inflation=inflation, small=False, weighted=False)
    return table, pilot
