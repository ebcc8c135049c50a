"""The columns of a trial's table as labels, and how their labels recur and nest."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.shared.usual_headers import matching
from fairfield.shared.words import rough_numbers

BLANKS = ("", "NA", "#N/A")


class PlotLabels:
    """A table's labels. Methods take lists of headers, and use the combinations of their labels.

    ``groups`` are the headers that separate trials, and ``places`` those of the row and column.
    A column whose header says nothing may have one of the usual headers among the ``aliases``.
    """

    def __init__(
        self,
        text: pd.DataFrame,
        groups: Sequence[str] = (),
        places: Sequence[str] = (),
        aliases: Mapping[str, str] = {},
    ) -> None:
        self.text, self.headers, self.aliases = text, list(text), aliases
        self.groups, self.places = list(groups), list(places)
        self._codes: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.text)

    @property
    def free_headers(self) -> list[str]:
        """The headers that neither separate trials nor give a place."""
        return [header for header in self.headers if header not in (*self.groups, *self.places)]

    def arranged(self, groups: Sequence[str], places: Sequence[str]) -> "PlotLabels":
        """Return the same labels, with other columns for the trials and the places."""
        other = PlotLabels(self.text, groups, places, self.aliases)
        other._codes = self._codes
        return other

    def only(self, kept: pd.Series) -> "PlotLabels":
        return PlotLabels(self.text[kept], self.groups, self.places, self.aliases)

    def named(self, headers: Iterable[str], *patterns: str) -> list[str]:
        """List the headers that match a pattern, themselves or by their aliases."""
        names = {header: self.aliases.get(header, header) for header in headers}
        found = matching(names.values(), *patterns)
        return [header for name in found for header in names if names[header] == name]

    def cells(self, header: str) -> pd.Series:
        return self.text[header]

    def numbers(self, header: str) -> Floats:
        return rough_numbers(self.cells(header))

    def named_by_words(self, header: str) -> bool:
        return bool(np.isfinite(rough_numbers(self.cells(header).head(200))).mean() < 0.5)

    def codes(self, headers: Sequence[str]) -> np.ndarray:
        """Number the combinations of labels from 0. Those of different trials are different."""
        found = np.zeros(len(self), "int64")
        for header in (*self.groups, *headers):
            if header not in self._codes:
                self._codes[header] = pd.factorize(self.cells(header))[0]
            found = pd.factorize(found * len(self) + self._codes[header])[0]
        return found

    def count(self, headers: Sequence[str]) -> int:
        return int(self.codes(headers).max(initial=-1)) + 1

    def sizes(self, headers: Sequence[str]) -> np.ndarray:
        """Return the number of lines of each combination."""
        return np.bincount(self.codes(headers))

    def varies(self, headers: Sequence[str], within: Sequence[str] = ()) -> bool:
        return self.count([*within, *headers]) > self.count(within)

    def is_filled(self, header: str) -> bool:
        return bool(self.cells(header).isin(BLANKS).mean() < 0.4)

    def irregularity(self, factors: Sequence[str], replicate: Sequence[str]) -> float:
        """Return the share of lines to add or remove so that all replicates have the same labels.

        It is infinite where no trial has two replicates.
        """
        lines = pd.DataFrame(
            {"trial": self.codes([]), "label": self.codes(factors), "rep": self.codes(replicate)}
        )
        lines["reps"] = lines.groupby("trial").rep.transform("nunique")
        lines = lines[lines.reps > 1]
        if lines.empty:
            return np.inf
        cells = lines.groupby(["label", "rep"]).reps.agg(["size", "first"])
        by_label = cells.groupby("label")["size"]
        usual, present = by_label.transform("median"), by_label.transform("size")
        absent = usual * (cells["first"] - present) / present
        return float(((cells["size"] - usual).abs() + absent).sum() / len(lines))

    def completeness(self, factors: Sequence[str], block: Sequence[str]) -> float:
        """Return the share of its trial's treatments that the median block holds."""
        treatments, blocks = pd.Series(self.codes(factors)), self.codes(block)
        in_trial = treatments.groupby(self.codes([])).transform("nunique")
        return float(
            (treatments.groupby(blocks).nunique() / in_trial.groupby(blocks).first()).median()
        )

    @cached_property
    def positions(self) -> np.ndarray | None:
        """The rank of each line's row and column, by [line, axis]; None with no places."""
        if not self.places:
            return None
        ranks = []
        for cells in map(self.cells, self.places):
            numbers = pd.Series(rough_numbers(cells.str.replace(r"^[A-Za-z\W]+", "", regex=True)))
            ordered = numbers.fillna(-1) if numbers.notna().any() else cells
            ranks.append(pd.factorize(ordered, sort=True)[0])
        return np.column_stack(ranks)

    def share_beside_their_like(self, headers: Sequence[str]) -> float:
        """Return the share of lines that have the labels of a neighbour in the field."""
        if self.positions is None:
            return np.nan
        plots = list(zip(self.codes(headers).tolist(), *self.positions.T.tolist(), strict=True))
        taken, steps = set(plots), ((0, 1), (1, 0), (0, -1), (-1, 0))
        beside = [any((k, row + i, col + j) in taken for i, j in steps) for k, row, col in plots]
        return float(np.mean(beside))
