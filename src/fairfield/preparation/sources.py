"""The samples of all a dataset's files as one table, with a row for each support."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fairfield.preparation.covariates import (
    given_and_mapped,
    named_by_place,
    warn_of_codes,
    warn_of_lone_classes,
)
from fairfield.preparation.repeats import REPEATS
from fairfield.shared.covariates import CovariateMap, Covariates, refuse_missing
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.labels import LIMITS
from fairfield.shared.placed import SampleSet
from fairfield.shared.record import Record

_COLUMNS = ("x", "y", "value", "row", "col", "outline", "source")
_OF_A_VALUE = (*REPEATS, *LIMITS)
_SOURCE_TYPES = {"source": "int64", "name": "str", "samples": "int64"}
_SOURCE_TYPES |= dict.fromkeys(("unit_x", "unit_y", "measurement_error"), "float64")


class JoinedSamples(NamedTuple):
    """All ``units``, with their values as measured and a column for each of the ``terms``."""

    units: pd.DataFrame
    terms: Covariates


def joined_samples(
    sets: Sequence[SampleSet], maps: Sequence[CovariateMap], record: Record
) -> JoinedSamples:
    """Join the sets, with the cores of each bag as one sample."""
    parts, covariates = [], []
    for number, own in enumerate(sets):
        units, found = own.placed.units, covariates_of(own, maps, record)
        if "composite" in units:
            found = found.groupby(units.composite, sort=False).mean()
            units = _bags(units, own.placed.unit)
        parts.append(units.assign(source=number) if len(sets) > 1 else units)
        covariates.append(found)
    _refuse_unlike_covariates(covariates, sets)
    units = pd.concat(parts, ignore_index=True)
    units = units.filter(
        [key for key in (*_COLUMNS, *_OF_A_VALUE) if len(sets) == 1 or key not in ("row", "col")]
    )
    for key, plain, kind in (("outline", "", "str"), ("repeats", 1, "int64")):
        if key in units:
            units[key] = units[key].fillna(plain).astype(kind)
    every = pd.concat(covariates, ignore_index=True).fillna(0.0)
    terms = chosen_terms(every, record)
    return JoinedSamples(units.join(terms.columns(every)), terms)


def covariates_of(own: SampleSet, maps: Sequence[CovariateMap], record: Record) -> pd.DataFrame:
    """Return the `expanded` covariates of a set's units, or refuse a unit that lacks one."""
    placed = own.placed
    units = placed.units if placed.lines is None else placed.units.assign(line=placed.lines)
    found = given_and_mapped(units, placed.unit, maps, "sample", record)
    refuse_missing(named_by_place(found, units, placed.georeference), "sample", own.name)
    return found


def chosen_terms(covariates: pd.DataFrame, record: Record) -> Covariates:
    if covariates.columns.empty:
        return Covariates(())
    warn_of_codes(covariates, record)
    warn_of_lone_classes(covariates, record)
    return Covariates.of_samples(covariates)


def _refuse_unlike_covariates(each: Sequence[pd.DataFrame], sets: Sequence[SampleSet]) -> None:
    numbers = [{name for name, level in own.columns if not level} for own in each]
    for own, other in zip(numbers, sets, strict=True):
        for name in sorted(own ^ numbers[0]):
            raise InputError(
                f"the covariate '{name}' has numbers in one of {sets[0].name} and {other.name}, "
                f"and classes in the other. Give it alike in both, or add `classes: [{name}]`."
            )


def _bags(cores: pd.DataFrame, unit: Rectangle) -> pd.DataFrame:
    """Return a row for each bag, whose outline is its cores' points or the union of their units."""
    bag, places = pd.factorize(cores.composite)[0], cores[["x", "y"]].to_numpy()
    half = np.array([unit.width, unit.height]) / 2
    single = (
        shapely.box(*(places - half).T, *(places + half).T) if unit.area else shapely.points(places)
    )
    shapes = pd.Series(single).groupby(bag).agg(shapely.union_all).to_numpy()
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    outlines = np.where(np.bincount(bag) > 1, shapely.to_wkt(shapes, rounding_precision=-1), "")
    values = cores["value"].groupby(bag).first()
    return pd.DataFrame({"x": x, "y": y, "value": values, "outline": outlines})


def sources_table(sets: Sequence[SampleSet], observations: pd.DataFrame) -> pd.DataFrame:
    counts = np.bincount(observations.source) if "source" in observations else [len(observations)]
    rows = [
        (
            number,
            own.name,
            counts[number],
            own.placed.unit.width,
            own.placed.unit.height,
            math.nan if own.measurement_error is None else own.measurement_error,
        )
        for number, own in enumerate(sets)
    ]
    return pd.DataFrame(rows, columns=list(_SOURCE_TYPES)).astype(_SOURCE_TYPES)
