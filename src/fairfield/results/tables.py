"""Named tables, each read from its file when first asked for."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd

from fairfield.field import Field
from fairfield.models.table import models_from
from fairfield.models.variogram import Variogram
from fairfield.results.files import read_table


class Tables(Mapping[str, pd.DataFrame]):
    """A table's name is that of its file, without ``.parquet``."""

    def __init__(self, paths: Iterable[str | Path]) -> None:
        self._paths = {path.stem: path for path in map(Path, paths) if path.suffix == ".parquet"}
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            self._read[name] = read_table(self._paths[name])
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    @cached_property
    def field(self) -> Field:
        return Field.from_frame(self["field"])

    @cached_property
    def models(self) -> dict[str, Variogram]:
        return models_from(self["structures"])
