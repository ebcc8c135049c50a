"""The results of one series, whether just computed or read from a folder."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.reports.answer import Answer, answer_of
from fairfield.shared.errors import InputError, suggestion, warn
from fairfield.stages.graph import MAKERS
from fairfield.storage.manifest import purpose_in, read_manifest
from fairfield.storage.tables import Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis:
    """What ``analyse`` and ``load_results`` give. A notebook shows its answer and main figures.

    >>> from fairfield import analyse
    >>> soil = {"model": "spherical", "nugget": 0, "partial_sill": 9, "length": 25}
    >>> plan = analyse(unit={"x": 2, "y": 2}, extent={"x": 80, "y": 80}, hypotheses={"soil": soil})
    >>> plan.variogram("soil").model, plan.table("field").extent_x.item()
    ('spherical', 80.0)
    >>> plan.figure("variogram").axes[0].get_xlabel()
    'lag'
    """

    def __init__(self, name: str, tables: Tables, on_request: Tables | None = None) -> None:
        self.name, self._tables = name, tables
        self._on_request = on_request or tables

    @cached_property
    def answer(self) -> Answer:
        """The recommendation. ``str()`` of it is the report's headline."""
        return answer_of(self._tables)

    @property
    def tables(self) -> list[str]:
        """The names of the tables that a run writes."""
        return list(self._tables)

    @property
    def figures(self) -> list[str]:
        """The names that ``figure`` takes."""
        from fairfield.reports.gallery import gallery

        return list(gallery(self._tables))

    @property
    def warnings(self) -> list[str]:
        """What deserves a second look in the data."""
        return self._tables.warnings

    def table(self, name: str) -> pd.DataFrame:
        """Return a copy of the frame that the Parquet file of this ``name`` holds.

        After ``analyse`` with ``tables="needed"``, any other released table is made on request.
        """
        tables = self._having(name)
        frame = tables[name].copy()
        if cause := tables.causes.get(name):
            warn(cause)
        return frame

    def variogram(self, hypothesis: str = COMBINED) -> Variogram:
        """Return the point model of a ``hypothesis``. The answer is based on `combined`."""
        name = "pooled_structures" if self._tables.purpose.pools else "structures"
        tables = self._having(name)
        if tables[name].empty and (cause := tables.causes.get(name)):
            raise InputError(cause)
        return tables.models[_known(hypothesis, list(tables.models), "hypothesis")]

    def figure(self, name: str) -> "Figure":
        """Draw the report's figure of this ``name`` anew, or its first `variogram`."""
        from fairfield.reports.gallery import drawn

        names = self.figures
        if name == "variogram" and "structures" in self.tables:
            name = "variogram_all" if "variogram_all" in names else "variogram_x"
        return drawn(self._tables, [_known(name, names, "figure")])[0].figure

    def _having(self, table: str) -> Tables:
        if table in MAKERS and table not in self._on_request:
            raise InputError(
                f"the table '{table}' was not made for '{self.name}'. Run with `tables: all`; if "
                "it is still missing, it belongs to another `purpose`."
            )
        _known(table, list(self._on_request), "table")
        return self._tables if table in self._tables else self._on_request

    def __repr__(self) -> str:
        return f"<Analysis of {self.name}: {self.answer}>"

    def _repr_html_(self) -> str:
        from fairfield.reports.dataset import notebook_view

        return notebook_view(self._tables)


def load_results(folder: str | os.PathLike[str]) -> dict[str, Analysis]:
    """Load the datasets of a finished run, by name. One that failed is left out, with a warning.

    Args:
        folder: A results folder of any released format.

    >>> load_results("run")
    Traceback (most recent call last):
    fairfield.shared.errors.InputError: run has no manifest.json. Give the folder of a finished run.
    """
    results = Path(folder).expanduser()
    manifest = read_manifest(results)
    for name, failure in manifest["failed"].items():
        warn(f"dataset '{name}' has no results: {failure['cause']}")
    files: dict[str, list[Path]] = {}
    for file in map(Path, manifest["files"]):
        if file.parts[0] == "datasets" and file.suffix == ".parquet":
            if not (results / file).is_file():
                raise InputError(f"{results / file} is missing. Run the analysis again.")
            files.setdefault(file.parts[1], []).append(results.absolute() / file)
    return {
        name: Analysis(name, Tables.of_files(own, purpose_in(manifest, name)))
        for name, own in files.items()
    }


def _known(name: str, names: list[str], kind: str) -> str:
    if name not in names:
        raise InputError(f"there is no {kind} '{name}'. {suggestion(str(name), names)}")
    return name
