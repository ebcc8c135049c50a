"""The user's choices for a file, and the guesses of `init` about the rest."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from fairfield.keys.section import OPEN
from fairfield.keys.table import TableKeys
from fairfield.reading.parse.angles import are_angles
from fairfield.reading.parse.long_table import place_column
from fairfield.reading.parse.numbers import NumberReader, is_missing, looks_numeric
from fairfield.reading.parse.table import Table
from fairfield.shared.errors import InputError
from fairfield.shared.labels import as_list
from fairfield.shared.record import Record
from fairfield.shared.words import rough_numbers
from fairfield.trials.recognition.plot_labels import PlotLabels

COMPARISON, NETWORK = "comparison", "multi_environment"
_LINES_LOOKED_AT = 2000


@dataclass(frozen=True)
class Chosen:
    """The choices given as flags. ``columns`` has a header by role, or a list of factors."""

    columns: dict[str, Any] = field(default_factory=dict)
    layout: str | None = None
    where: dict[str, str] = field(default_factory=dict)
    split_by: list[str] = field(default_factory=list)
    sheet: str | None = None
    layer: str | None = None
    purpose: str | None = None
    several_files: bool = False


@dataclass
class Guess:
    """A guessed dataset: ``keys`` go in its config, and ``notes`` beside them.

    A key within a section is written as ``comparison.design``. ``others`` has, by role, the
    further columns that could have had it. ``entries`` are the treatments of an old trial.
    ``hints`` has the text of keys that are written only as comments. A dataset ``pools`` several
    old trials into one plan.
    """

    keys: dict[str, Any] = field(default_factory=lambda: {"layout": "grid", "columns": {}})
    notes: dict[str, str] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)
    entries: list[str] | dict[str, list[str]] = field(default_factory=list)
    hints: dict[str, str] = field(default_factory=dict)
    pools: bool = False

    @property
    def groups(self) -> list[str]:
        """The headers by which the lines are analysed apart."""
        return as_list(self.keys.get("split_by"))

    @property
    def trials(self) -> list[str]:
        """The headers of the old trials that are pooled."""
        return as_list(self.keys.get("columns", {}).get("trial"))

    @property
    def is_a_uniformity_trial(self) -> bool:
        treated = "treatment" in self.keys.get("columns", {}) or "field_book" in self.keys
        return self.keys["layout"] in ("grid", "matrix", "raster") and not treated

    @property
    def compares(self) -> bool:
        return self.keys.get("purpose") in (COMPARISON, NETWORK)

    @property
    def columns(self) -> dict[str, Any]:
        return self.keys["columns"]

    def take(self, role: str, headers: list[str], chosen: Chosen, needed: bool = False) -> None:
        """Give a role the chosen header, or else the first. A ``needed`` one may stay open."""
        if taken := chosen.columns.get(role) or next(iter(headers), OPEN * needed):
            self.columns[role] = taken
            self.others[role] = [header for header in headers if header != taken]

    def split_by(self, headers: list[str]) -> None:
        """Have each group of these columns analysed apart, if there are any."""
        if headers:
            self.keys["split_by"] = headers if len(headers) > 1 else headers[0]

    def suppose(self, key: str, value: Any, doubt: str) -> None:
        """Set a key that the user should check. With no value, there is only the note."""
        self._set(key, value, f"CHECK: {doubt}")

    def ask(self, key: str, value: Any, question: str) -> None:
        self._set(key, value, f"CHOOSE: {question}")

    def _set(self, key: str, value: Any, note: str) -> None:
        section, _, name = key.rpartition(".")
        self.notes[key] = note
        if value is not None:
            (self.keys.setdefault(section, {}) if section else self.keys)[name] = value


@dataclass(frozen=True)
class ColumnProfile:
    """A table's columns, by header."""

    table: Table

    def cells(self, header: str) -> pd.Series:
        return self.table.sheet.text[self.table.column(header, "init")]

    def numbers(self, header: str) -> pd.Series:
        """Read a column's numbers as the reader does, or leniently where it would refuse."""
        sheet, column = self.table.sheet, self.table.column(header, "init")
        try:
            found = NumberReader(sheet, TableKeys.model_construct(), Record()).places([column], "")[
                :, 0
            ]
        except InputError:
            found = rough_numbers(sheet.text[column])
        return pd.Series(found, sheet.text.index)

    def places(self, headers: dict[str, str]) -> pd.DataFrame:
        """Read the columns of a place, by role. Angles become decimal degrees."""
        return pd.DataFrame({key: self._place(key, header) for key, header in headers.items()})

    def _place(self, key: str, header: str) -> pd.Series:
        if are_angles(self.cells(header)):
            reader = NumberReader(self.table.sheet, TableKeys.model_construct(), Record())
            with suppress(InputError):
                column = self.table.column(header, "init")
                return place_column(self.table, key, column, reader, Record())
        return self.numbers(header)

    def only(self, keep: pd.Series) -> "ColumnProfile":
        return ColumnProfile(self.table.only(keep, "", Record()))

    @cached_property
    def labels(self) -> PlotLabels:
        return PlotLabels(self.table.by_header())

    @cached_property
    def headers(self) -> list[str]:
        return [each for each in self.table.headers if each and self.table.headers.count(each) == 1]

    @cached_property
    def numeric(self) -> list[str]:
        return [header for header in self.headers if mostly_numbers(self.cells(header))]


def mostly_numbers(cells: pd.Series) -> bool:
    cells = cells[cells != ""]
    some = cells.iloc[:: 1 + len(cells) // _LINES_LOOKED_AT]
    some = some[~is_missing(some)]
    return bool(len(some) and looks_numeric(some).mean() > 0.5)
