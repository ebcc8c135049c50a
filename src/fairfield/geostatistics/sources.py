"""The sources of a survey's observations: their supports and their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared import limits
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.geometry import Rectangle
from fairfield.shared.results import Row


@dataclass(frozen=True)
class SampleSource(Row):
    """One file of samples. The dataset's own is ``source`` 0."""

    source: int
    name: str
    samples: int
    unit_x: float
    unit_y: float
    measurement_error: float = math.nan

    @property
    def unit(self) -> Rectangle:
        """Of a sample, or of one core of a composite. Polygons have a point."""
        return Rectangle(self.unit_x, self.unit_y)


@dataclass(frozen=True)
class Sources:
    """What fitting and kriging must know of each source. Each tuple is in the order of ``rows``.

    Attributes:
        areas: The median area of a sample.
        polygons: Whether the samples are all polygons.
        repeat_variances: The pooled variance among the samples of one place; 0 with no repeats.
        unequal: Whether the samples differ in their support or their source.
    """

    rows: tuple[SampleSource, ...]
    areas: tuple[float, ...]
    polygons: tuple[bool, ...]
    repeat_variances: tuple[float, ...]
    unequal: bool

    @classmethod
    def of(
        cls, observations: pd.DataFrame, unit: Rectangle, rows: Sequence[SampleSource] = ()
    ) -> "Sources":
        """Describe the sources of some observations. With no ``rows`` there is one, of ``unit``."""
        own = SampleSource(0, "", len(observations), unit.width, unit.height)
        rows, unequal = tuple(rows) or (own,), bool({"outline", "source"} & {*observations})
        if not (unequal or "repeats" in observations):
            return cls(rows, (unit.area,), (False,), (0.0,), False)
        supports, number = _supports(observations, rows), source_numbers(observations)
        members = [number == row.source for row in rows]
        return cls(
            rows,
            tuple(float(np.median(supports.areas[own])) for own in members),
            tuple(
                not row.unit.area and bool(supports.areas[own].all())
                for row, own in zip(rows, members, strict=True)
            ),
            tuple(_repeat_variance(observations[own]) for own in members),
            unequal,
        )

    def supports(self, observations: pd.DataFrame) -> Supports:
        return _supports(observations, self.rows)

    @property
    def finest(self) -> list[int]:
        """The sources that show the nugget: those on the smallest support that is no polygon."""
        plain = [source for source, drawn in enumerate(self.polygons) if not drawn]
        least = min((self.areas[source] for source in plain), default=0.0)
        return [source for source in plain if math.isclose(self.areas[source], least)]

    @property
    def nugget_area(self) -> float:
        return self.areas[self.finest[0]] if self.finest else 0.0

    @property
    def with_open_errors(self) -> list[int]:
        """The sources whose measurement error is to be estimated.

        Only other sources can show it. That of the one finest source is a part of the nugget.
        """
        if len(self.rows) == 1:
            return []
        not_given = (row.source for row in self.rows if math.isnan(row.measurement_error))
        return [source for source in not_given if [source] != self.finest]

    @property
    def has_errors(self) -> bool:
        """Whether any samples are known to have an error of their own."""
        return any(self.repeat_variances) or any(row.measurement_error > 0 for row in self.rows)

    @property
    def in_nugget(self) -> float:
        """The variance within a place, where it is a part of the nugget."""
        return self.repeat_variances[0] if self.finest[:1] == [0] else 0.0

    def scaled(self, factor: float) -> "Sources":
        """Return the sources with every variance multiplied by ``factor``."""
        rows = (replace(r, measurement_error=r.measurement_error * factor**0.5) for r in self.rows)
        repeats = tuple(factor * own for own in self.repeat_variances)
        return replace(self, rows=tuple(rows), repeat_variances=repeats)

    def without_repeats(self, model: Variogram) -> Variogram:
        """Take the variance within a place out of the nugget: `errors` has it."""
        nugget = max(model.nugget - self.in_nugget, 0.0)
        return replace(model, nugget=nugget) if self.in_nugget else model

    def error_variances(self, estimated: Sequence[float] = ()) -> Floats:
        """Return each source's variance of measurement error: as given, or else ``estimated``."""
        given = np.square([row.measurement_error for row in self.rows])
        return np.where(np.isnan(given), estimated if len(estimated) else 0.0, given)

    def errors_of_one_sample(self, estimated: Sequence[float] = ()) -> Floats:
        """Return the variance of a single sample's own error, by source."""
        # Repeats have each been measured, so their variance holds the measurement error.
        return np.maximum(self.error_variances(estimated), self.repeat_variances)

    def errors(self, observations: pd.DataFrame, estimated: Sequence[float] = ()) -> Floats:
        """Return the variance of each observation's own error."""
        number = source_numbers(observations)
        repeats = observations.repeats.fillna(1).to_numpy() if "repeats" in observations else 1
        shared = self.errors_of_one_sample(estimated) - self.repeat_variances
        return shared[number] + np.array(self.repeat_variances)[number] / repeats


def source_numbers(observations: pd.DataFrame) -> Integers:
    if "source" in observations:
        return observations["source"].to_numpy(np.int64)
    return np.zeros(len(observations), np.int64)


def of_one_source(observations: pd.DataFrame) -> pd.DataFrame:
    """Return the dataset's own samples, for an empirical variogram; if they are too few, all."""
    if "source" not in observations:
        return observations
    own = observations[observations["source"] == 0]
    return own if len(own) >= limits.MIN_OBSERVATIONS else observations


def outlines_in(table: pd.DataFrame) -> np.ndarray:
    """Return the shape of each row, or None where it has no `outline`."""
    if "outline" not in table:
        return np.full(len(table), None)
    texts = table["outline"].fillna("").to_numpy(object)
    return shapely.from_wkt(np.where(texts == "", None, texts))


def _supports(observations: pd.DataFrame, rows: Sequence[SampleSource]) -> Supports:
    units = tuple(row.unit for row in rows)
    plain = Supports(observations[["x", "y"]].to_numpy(float), source_numbers(observations), units)
    return plain.drawn_as(outlines_in(observations)) if "outline" in observations else plain


def _repeat_variance(observations: pd.DataFrame) -> float:
    if "repeats" not in observations or not (df := observations.repeats - 1).sum() > 0:
        return 0.0
    return float((df * observations.repeat_variance).sum() / df.sum())
