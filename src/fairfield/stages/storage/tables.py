"""The named tables of a dataset, in memory or each read from its file when first asked for."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.table import models_from
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.domain import Domain
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.domains.table import area_from, domain_from
from fairfield.shared.field import Field, Purpose
from fairfield.shared.georeference import Georeference
from fairfield.shared.grids.units import as_grid
from fairfield.stages.storage.files import read_grid, read_table
from fairfield.trials.recommendation import Recommendation


class Tables(Mapping[str, pd.DataFrame]):
    def __init__(self, sources: Mapping[str, Path | pd.DataFrame]) -> None:
        self._sources, self.names = dict(sources), list(sources)

    @classmethod
    def of_files(cls, paths: Iterable[str | Path]) -> "Tables":
        """A table's name is that of its file, without ``.parquet``."""
        return cls({path.stem: path for path in map(Path, paths) if path.suffix == ".parquet"})

    def source(self, name: str) -> Path | pd.DataFrame:
        return self._sources[name]

    def only(self, names: Iterable[str]) -> "Tables":
        """Those of these tables that there are, with what has already been made of them."""
        some = Tables({name: self.source(name) for name in names if name in self})
        if "structures" in some and not isinstance(some.source("structures"), Path):
            some.models = self.models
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

    @cached_property
    def field(self) -> Field:
        return Field.from_frame(self["field"])

    @cached_property
    def domain(self) -> Domain:
        return domain_from(self.field, self["domain"], self["boundary"])

    @cached_property
    def area(self) -> Shape:
        return area_from(self.field, self["domain"], self["boundary"])

    @property
    def purpose(self) -> Purpose:
        """Results from before there were purposes are of a trial."""
        if "treatment_means" in self:
            return Purpose.COMPARISON
        planned = "survey_plan" in self and len(self["survey_plan"])
        return Purpose(self["survey_plan"].purpose.item() if planned else "trial")

    @property
    def answered_in(self) -> str:
        """The table that has the answer for the purpose."""
        return "recommendation" if self.purpose == Purpose.TRIAL else "survey_plan"

    @property
    def warnings(self) -> list[str]:
        records = [self[name] for name in ("ingest_record", "comparison_record") if name in self]
        return [text for record in records for text in record.text[record.kind == "warning"]]

    def next_plan(self) -> "Tables | None":
        """Of a comparison: its tables as those of a plan for a trial, if it has one."""
        if "recommendation" not in self:
            return None
        return self.only(set(self.names) - {"treatment_means", "comparison_record"})

    @cached_property
    def recommendation(self) -> Recommendation:
        return Recommendation.from_frame(self["recommendation"])

    @cached_property
    def georeference(self) -> Georeference:
        return Georeference.from_frame(self["georeference"])

    @cached_property
    def models(self) -> dict[str, Variogram]:
        return models_from(self["structures"])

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
