"""`krige` and `krige_areas`: kriging from arrays, with the checks of their arguments."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.kriging.samples import Samples
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.covariates import Covariates, check_estimable, given_covariates
from fairfield.shared.errors import InputError, warn
from fairfield.shared.geometry import POINT, Rectangle

_KINDS = ("Point", "MultiPoint", "Polygon", "MultiPolygon")
# A shape is far from the samples at this many times their own span.
_FAR = 100


def krige(
    model: Variogram,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    to_x: ArrayLike,
    to_y: ArrayLike,
    block: Rectangle | None = None,
    neighbours: int | None = None,
    *,
    support: Rectangle = POINT,
    covariates: Any = None,
    to_covariates: Any = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict by kriging, and return each target's ``estimate`` and ``standard_error``.

    It is ordinary kriging, or with ``covariates`` universal kriging (with an external drift).

    Args:
        model: The point variogram; with covariates, that of the residuals.
        x: The samples' places along x.
        y: Their places along y. Samples that share a place each have a nugget of their own.
        values: Their values. A sample with NaN is left out.
        to_x: The targets' places along x. The rows of the result are in their order.
        to_y: Their places along y.
        block: Predict the mean over this rectangle about each target, not a single sample.
        neighbours: Use the samples at so many of the nearest places; by default, all. Each
            neighbourhood then has its own coefficients, or those of all samples if it cannot
            estimate them.
        support: The area that each sample is the mean over.
        covariates: A frame with a row for each sample. Text and categories are classes.
        to_covariates: The same columns for the targets; of a block, their means over it.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> krige(Variogram("linear"), [0, 4], [0, 0], [10, 30], [1], [0]).round(4)
       estimate  standard_error
    0      15.0          1.2247
    """
    task = at_places((x, y), values, (to_x, to_y), block, support, covariates, to_covariates)
    kriger = Kriger(model, task.samples, neighbours, threads, local_drift=True)
    return _as_frame(kriger.predict(task.targets, task.terms))


def krige_areas(
    model: Variogram,
    shapes: ArrayLike,
    values: ArrayLike,
    to_shapes: ArrayLike,
    *,
    neighbours: int | None = None,
    covariates: Any = None,
    to_covariates: Any = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict the means over some shapes from those over others: ``estimate``, ``standard_error``.

    Shapes are Shapely's points and polygons, mixed freely, in one unit of length. Holes and several
    parts count. A MultiPoint is a composite of equal cores.

    Args:
        model: The point variogram. A point has its whole nugget, and a polygon of area W has the
            share ``nugget_area`` / W of it; or none, if all the samples are points.
        shapes: What each value is the mean over.
        values: One for each shape. A shape with NaN is left out.
        to_shapes: The targets. The rows of the result are in their order.
        neighbours: Use so many of the nearest samples, and for a large polygon all in and around
            it; by default, all.
        covariates: As for ``krige``; of a polygon, their means over it.
        to_covariates: The same columns for the targets.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> from shapely import Point, box
    >>> parcels, soil = [box(0, 0, 10, 10), box(10, 0, 30, 10)], Variogram("exponential", 8)
    >>> krige_areas(soil, parcels, [30, 60], [box(0, 0, 30, 10), Point(2, 5)]).round(2)
       estimate  standard_error
    0     50.00            0.00
    1     25.21            0.61
    """
    task = over_shapes(shapes, values, to_shapes, covariates, to_covariates)
    kriger = Kriger(model, task.samples, neighbours, threads, local_drift=True)
    return _as_frame(kriger.predict(task.targets, task.terms))


class KrigingTask(NamedTuple):
    """The checked arguments: the ``samples``, the ``targets`` and any ``terms`` of their drift."""

    samples: Samples
    targets: Supports
    terms: Floats | None


def at_places(
    places: tuple[ArrayLike, ArrayLike],
    values: ArrayLike,
    to_places: tuple[ArrayLike, ArrayLike],
    block: Rectangle | None,
    support: Rectangle,
    covariates: Any,
    to_covariates: Any,
) -> KrigingTask:
    check_rectangles(block=block, support=support)
    known = known_samples(Supports.alike(places_of(*places), support), values, covariates)
    goal = support if block is None or block == POINT else block
    targets = Supports.alike(places_of(*to_places, "to_x and to_y"), goal)
    terms = known.terms_at(to_covariates, len(targets), to_places[0])
    return KrigingTask(known.samples, targets, terms)


def over_shapes(
    shapes: ArrayLike, values: ArrayLike, to_shapes: ArrayLike, covariates: Any, to_covariates: Any
) -> KrigingTask:
    supports = _supports(shapes, "shapes", limits.VERTICES)
    if len(supports.shapes) > limits.POLYGONS:
        raise InputError(f"shapes has over {limits.POLYGONS:,} polygons, the limit. Split it.")
    targets = _supports(to_shapes, "to_shapes", 5 * limits.MAP_CELLS)
    known = known_samples(supports, values, covariates)
    _warn_if_far(known.samples.supports, targets)
    samples = replace(known.samples, sources=known.samples.supports.is_drawn.astype(np.int64))
    return KrigingTask(samples, targets, known.terms_at(to_covariates, len(targets), to_shapes))


class KnownSamples(NamedTuple):
    """The ``samples`` that have a value, and their ``positions`` among all."""

    samples: Samples
    positions: Integers
    covariates: Covariates | None

    def terms_at(self, given: Any, count: int, beside: Any) -> Floats | None:
        """Return the terms of the targets, from the argument `to_covariates`."""
        if (given is None) != (self.covariates is None):
            raise InputError("covariates and to_covariates go together. Give both, or neither.")
        if self.covariates is None:
            return None
        wanted = [term.covariate for term in self.covariates.terms]
        places = given_covariates(given, count, "to_covariates", wanted, beside)
        self.covariates.check(places, "to_covariates")
        return self.covariates.design(places)


def known_samples(supports: Supports, values: ArrayLike, covariates: Any = None) -> KnownSamples:
    beside, values = values, np.asarray(values, float).ravel()
    if len(values) != len(supports) or np.isinf(values).any() or np.isnan(values).all():
        raise ValueError(
            f"values must be a finite number or NaN for each of the {len(supports)} places, with "
            "at least one number"
        )
    known = np.flatnonzero(~np.isnan(values))
    if covariates is None:
        return KnownSamples(Samples.of(supports.take(known), values[known]), known, None)
    given = given_covariates(covariates, len(values), "covariates", beside=beside).iloc[known]
    found = Covariates.of_samples(given)
    samples = Samples.of(supports.take(known), values[known], found.design(given))
    if pd.Index(samples.supports.places @ [1, 1j]).has_duplicates:
        check_estimable(samples.merged()[0].terms, [term.name for term in found.terms])
    return KnownSamples(samples, known, found)


def places_of(x: ArrayLike, y: ArrayLike, names: str = "x and y") -> Floats:
    x, y = np.asarray(x, float), np.asarray(y, float)
    if x.shape != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError(f"{names} must be finite coordinates, as many of one as of the other")
    return np.column_stack([x.ravel(), y.ravel()])


def check_rectangles(**given: Rectangle | None) -> None:
    for name, own in given.items():
        if own is not None and not (isinstance(own, Rectangle) and (own.area or own == POINT)):
            mend = ". For polygons, use krige_areas" if isinstance(own, shapely.Geometry) else ""
            raise ValueError(f"{name} must be a Rectangle with both sides above 0, not {own}{mend}")


def _supports(given: Any, name: str, most_corners: int) -> Supports:
    """Check some shapes, and name the first that is no valid point or polygon."""
    shapes = np.array(getattr(given, "geometry", given), object).ravel()
    kinds = [shapely.GeometryType[kind.upper()] for kind in _KINDS]
    usable = shapely.is_geometry(shapes)
    usable[usable] = np.isin(shapely.get_type_id(shapes[usable]), kinds)
    for index in np.flatnonzero(~usable)[:1]:
        kind = type(shapes[index]).__name__
        raise InputError(f"{name}[{index}] is a {kind}. Give Shapely's points or polygons.")
    if shapely.get_num_coordinates(shapes).sum() > most_corners:
        raise InputError(
            f"{name} has over {most_corners:,} corners, the limit. Thin them with shapely.simplify."
        )
    for index in np.flatnonzero(shapely.is_empty(shapes))[:1]:
        raise InputError(f"{name}[{index}] is empty. Leave it out.")
    for index in np.flatnonzero(~shapely.is_valid(shapes))[:1]:
        cause = shapely.is_valid_reason(shapes[index])
        raise InputError(f"{name}[{index}] is invalid: {cause}. Mend it, as by shapely.make_valid.")
    return Supports.of_shapes(shapes)


def _warn_if_far(samples: Supports, targets: Supports) -> None:
    span = max(np.ptp(samples.places, axis=0).max(), np.sqrt(samples.areas.max()))
    far = np.hypot(*(targets.places - samples.places.mean(axis=0)).T) > _FAR * span
    if span and far.any():
        warn(
            f"to_shapes[{far.argmax()}] lies far from all samples. Check that both are in one "
            "coordinate system."
        )


def _as_frame(kriged: Kriged) -> pd.DataFrame:
    return pd.DataFrame({"estimate": kriged.estimates, "standard_error": np.sqrt(kriged.variances)})
