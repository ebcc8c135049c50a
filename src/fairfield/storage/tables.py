"""The named tables of a dataset, in memory or each read from its file when first asked for."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from fairfield.config.purpose import Purpose
from fairfield.config.purposes import purposes
from fairfield.geostatistics.fitting.status import Fit
from fairfield.geostatistics.models.table import models_from
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.covariates import stored_terms
from fairfield.shared.domains.domain import Domain
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.domains.table import area_from, domain_from
from fairfield.shared.field import Field
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import as_grid
from fairfield.shared.record import WARNING_KINDS
from fairfield.storage.files import read_grid, read_table, why_not_made
from fairfield.surveys.planned_survey import SurveyPlan
from fairfield.surveys.sheet_facts import SheetPlan
from fairfield.trials.past.pooled_error import PooledError
from fairfield.trials.recommendation import Recommendation
from fairfield.yield_maps.machinery import Machinery


class Tables(Mapping[str, pd.DataFrame]):
    """The tables of one series, which were made for the ``purpose`` of this name."""

    def __init__(self, sources: Mapping[str, Path | pd.DataFrame], purpose: str = "") -> None:
        self._sources, self.names, self._purpose = dict(sources), list(sources), purpose
        self._causes: dict[str, str] = {}

    @classmethod
    def of_files(cls, paths: Iterable[str | Path], purpose: str = "") -> "Tables":
        """Take each Parquet file as the table of its name."""
        files = {path.stem: path for path in map(Path, paths) if path.suffix == ".parquet"}
        return cls(files, purpose)

    def source(self, name: str) -> Path | pd.DataFrame:
        return self._sources[name]

    def only(self, names: Iterable[str], purpose: str = "") -> "Tables":
        """Return those of these tables that there are, perhaps for another ``purpose``."""
        sources = {name: self.source(name) for name in names if name in self}
        some = Tables(sources, purpose or self._purpose)
        for name, parsed in (("field", "field"), ("structures", "models")):
            if isinstance(table := sources.get(name), pd.DataFrame) and not why_not_made(table):
                setattr(some, parsed, getattr(self, parsed))
        return some

    @property
    def causes(self) -> dict[str, str]:
        """Why each table was not made, of those whose stage has failed so far."""
        for name in (self._sources.keys() & self.names) - self._causes.keys():
            self._causes[name] = why_not_made(self._sources[name])
        return {name: cause for name, cause in sorted(self._causes.items()) if cause}

    def made(self) -> "Tables":
        """Return these tables without those whose stage failed. Their causes are kept."""
        sources = {name: self.source(name) for name in self}
        failed = self.causes.keys() & sources
        if not failed:
            return self
        some = self.only(name for name in sources if name not in failed)
        some._causes = dict(self._causes)
        return some

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(source := self.source(name), Path):
            self._sources[name] = read_table(source)
        return self._sources[name]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def _own_or_pooled(self, name: str) -> pd.DataFrame:
        return self[name if name in self or "pooled_error" not in self else f"pooled_{name}"]

    @cached_property
    def field(self) -> Field:
        return Field.from_frame(self._own_or_pooled("field"))

    @cached_property
    def machinery(self) -> Machinery:
        return Machinery.from_frame(self._own_or_pooled("field"))

    @cached_property
    def domain(self) -> Domain:
        return domain_from(self.field, self["domain"], self["boundary"])

    @cached_property
    def area(self) -> Shape:
        return area_from(self.field, self["domain"], self["boundary"])

    @property
    def purpose(self) -> Purpose:
        return purposes()[self._purpose]

    @property
    def warnings(self) -> list[str]:
        names = ("ingest_record", "comparison_record", "estimate_record", "network_record")
        records = [self[name] for name in (*names, "pooling_record") if name in self]
        found = [text for own in records for text in own.text[own.kind.isin(WARNING_KINDS)]]
        return [*found, *dict.fromkeys(self.causes.values())]

    @property
    def drift_terms(self) -> list[str]:
        """The terms of the covariates that a map or a variogram was fitted with."""
        if not len(self.get("sources", ())):
            return []
        source = self.source("observations")
        names = pq.read_schema(source).names if isinstance(source, Path) else source.columns
        return list(stored_terms(pd.DataFrame(columns=names)))

    @property
    def doubts(self) -> list[str]:
        """The warnings from reading the data that make the answer doubtful."""
        record = self["ingest_record"]
        return list(record.text[record.kind == "doubt"])

    @cached_property
    def recommendation(self) -> Recommendation:
        return Recommendation.from_frame(self["recommendation"])

    @cached_property
    def pooled_error(self) -> PooledError:
        return PooledError.from_frame(self["pooled_error"])

    @cached_property
    def survey_plan(self) -> SurveyPlan:
        return SurveyPlan.from_frame(self["survey_plan"])

    @property
    def sheet_plan(self) -> SheetPlan | None:
        return SheetPlan.if_any(self["sheet_facts"])

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {fit.hypothesis: fit for fit in Fit.rows_of(self["point_models"])}

    @cached_property
    def georeference(self) -> Georeference:
        known = "georeference" in self
        return Georeference.from_frame(self["georeference"]) if known else Georeference()

    @cached_property
    def models(self) -> dict[str, Variogram]:
        return models_from(self._own_or_pooled("structures"))

    @cached_property
    def grid(self) -> Floats:
        """The values by [row, col], or of several seasons [season, row, col]; empty off a grid."""
        source = self.source("observations")
        if not self.field.gridded:
            return np.empty((0, 0))
        if isinstance(source, Path) and self.field.seasons == 1:
            return read_grid(source, (self.field.rows, self.field.columns))
        return as_grid(self["observations"])

    @property
    def points(self) -> pd.DataFrame:
        """The scattered observations; empty on a grid."""
        if self.field.gridded:
            return pd.DataFrame(columns=["x", "y", "value"], dtype=float)
        return self["observations"]
