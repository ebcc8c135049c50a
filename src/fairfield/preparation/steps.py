"""The steps from placed observations to the values that are analysed, and to their field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from fairfield.preparation.checks import check_analysable, check_places, warn_of_trend_and_outliers
from fairfield.preparation.cover import cover_of, outer_places
from fairfield.preparation.extent import around_grid, around_points, around_shape, stepped
from fairfield.preparation.values import analysed, are_signed, residuals_of
from fairfield.shared.arrays import Integers, Mask, squares_about
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.domains.table import domain_tables
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.grids.units import as_grid
from fairfield.shared.placed import Placed, SampleSet
from fairfield.shared.record import Record
from fairfield.shared.transforms import AS_MEASURED, Transform
from fairfield.shared.words import labelled


@dataclass(frozen=True)
class Preparation:
    """How the values are to be prepared, and what the user says of their field.

    An ``extent`` of 0 × 0 is found from the data. Candidate plots on no grid grow by ``plot_step``.
    """

    layout: str
    transform: Transform = AS_MEASURED
    trend: str = "none"
    extent: Rectangle = POINT
    plot_step: Rectangle | None = None
    kriges: bool = False


@dataclass(frozen=True)
class PreparedData:
    """The ``observations`` in their ``field``, with the positions of any ``suspects`` among them.

    A domain that is no rectangle is the cells ``inside`` a grid, or else a ``shape``.
    """

    observations: pd.DataFrame
    field: Field
    shape: Shape | None = None
    inside: Mask | None = None
    suspects: Sequence[int] | Integers = ()

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """Return all its tables but `field`, which also stores a yield map's machinery."""
        suspects = np.asarray(self.suspects, int)
        return {
            "observations": self.observations,
            **domain_tables(self.field, self.inside, self.shape),
            "suspects": self.observations.iloc[suspects].assign(observation=suspects),
        }


def prepare_units(
    placed: Placed,
    how: Preparation,
    shape: Shape | None,
    effects: pd.DataFrame | None,
    compares: bool,
    record: Record,
) -> PreparedData:
    """Prepare the units of a field, less any treatment ``effects``. ``shape`` is its boundary.

    A harvest that ``compares`` treatments keeps them in, unless their effects are given.
    """
    plans = effects is not None or not compares
    units = analysed(placed.units, how.transform, how.trend, effects, plans, record)
    field = _field(placed, units, how)
    if not placed.located:
        return PreparedData(units, field, shape)
    # A comparison has suspects of its own, and its analysis allows for a trend.
    notes = Record() if compares else record
    suspects, inside = (
        warn_of_trend_and_outliers(units, how.trend, how.layout, notes, how.kriges),
        None,
    )
    if placed.step is None:
        field, shape = around_points(field, units, shape, record)
    else:
        grid = as_grid(units) if placed.grid is None else placed.grid
        field, inside = around_grid(field, grid, shape, how.layout == "yield_map", record)
    return PreparedData(units, field, shape, inside, suspects)


def prepare_samples(
    placed: Placed, how: Preparation, shape: Shape | None, record: Record
) -> PreparedData:
    """Prepare the results of a survey, which may have no places, or several visits to one."""
    measured = placed.units["value"]
    values = how.transform.forward(measured)
    if how.trend != "none":
        plain = placed.units[["x", "y"]].assign(value=values)
        values = analysed(plain, AS_MEASURED, how.trend, None, False, record)["value"].to_numpy()
    samples = placed.units.assign(value=values, measured=measured)
    field = _field(placed, samples, how)
    if not placed.located:
        return PreparedData(samples, field if shape is None else around_shape(field, shape), shape)
    suspects = warn_of_trend_and_outliers(samples, how.trend, how.layout, record, how.kriges)
    field, shape = around_points(field, samples.drop_duplicates(["x", "y"]), shape, record)
    return PreparedData(samples, field, shape, suspects=suspects)


def prepare_sources(
    sets: Sequence[SampleSet],
    units: pd.DataFrame,
    how: Preparation,
    shape: Shape | None,
    record: Record,
) -> PreparedData:
    """Prepare the joined ``units`` of some ``sets``, less their trend, covariates and offsets."""
    first, names = sets[0].placed, [own.name for own in sets]
    check_analysable(units, how.transform, " with ".join(names[:2]), compares=False)
    if len(sets) == 1 and first.step is None and "outline" not in units:
        check_places(units, record)
    if how.transform.caution and not how.kriges:
        record.warn(how.transform.caution)
    placed = replace(first, units=units, step=first.step if len(sets) == 1 else None)
    values = residuals_of(units, how.transform.forward(units["value"]), how.trend, names, record)
    units = units.assign(value=values, measured=units["value"])
    if how.layout == "areas":
        placed = replace(placed, unit=_typical_square(first.units))
    field = _field(placed, units, how)
    suspects = warn_of_trend_and_outliers(units, how.trend, how.layout, record, how.kriges)
    if placed.step is not None:
        field, inside = around_grid(field, as_grid(units), shape, False, record)
        return PreparedData(units, field, shape, inside, suspects)
    shape = shape or cover_of(sets, field, record)
    field, shape = around_points(field, outer_places(sets), shape, record)
    return PreparedData(units, field, shape, suspects=suspects)


def _typical_square(polygons: pd.DataFrame) -> Rectangle:
    """Return the unit that stands for polygons in figures. Fits and maps use their outlines."""
    side = math.sqrt(np.median(shapely.area(shapely.from_wkt(polygons.outline.to_numpy(object)))))
    return Rectangle(*[float(f"{side:.3g}")] * 2)


def prepare_without_data(
    empty: Placed,
    how: Preparation,
    shape: Shape | None,
    mean: float,
    guessed_cv: float,
    record: Record,
) -> PreparedData:
    """Describe a field that is planned for from a known variogram, or from a guessed CV."""
    field = replace(_field(empty, empty.units, how), mean=mean, guessed_cv=guessed_cv)
    field = field if shape is None else around_shape(field, shape)
    if not field.extent.holds(field.unit):
        raise InputError(
            f"the `unit` is larger than the area, which spans {field.extent.width:.4g} × "
            f"{field.extent.height:.4g}. Give a smaller one, in the same lengths as the area."
        )
    field = replace(field, continuous=how.layout == "points")
    return PreparedData(empty.units, stepped(field, record), shape)


def _field(placed: Placed, units: pd.DataFrame, how: Preparation) -> Field:
    """Describe the field from the prepared ``units``. An unknown extent or step is 0 × 0."""
    values, name = units["value"].to_numpy(), placed.value_name or "value"
    seasons = units["season"].nunique() if "season" in units else 1
    label = labelled(name, "% of the season's mean" if seasons > 1 else placed.value_unit)
    treated = units.filter(["season", "treatment"]) if "treatment" in units else units[:0]
    return Field(
        how.layout if len(values) else "none",
        placed.unit,
        step=placed.step or how.plot_step or placed.unit,
        extent=how.extent,
        observations=len(values),
        mean=values.mean() if len(values) else math.nan,
        variance=squares_about(values.mean(), values) / len(values) if len(values) else math.nan,
        length_unit=placed.length_unit,
        value_unit=placed.value_unit,
        value_label=how.transform.prefix + label,
        transform=how.transform,
        trend=how.trend,
        signed=are_signed(placed.units["value"].to_numpy()),
        seasons=seasons,
        effects=max(len(treated.drop_duplicates()) - seasons, 0),
    )
