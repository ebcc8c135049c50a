"""Whether the numbers of a line are the sums, the means or other statistics of other lines."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.numbers import NumberReader, is_missing, looks_numeric
from fairfield.reading.parse.table import Table
from fairfield.reading.parse.total_names import TotalName, words_of
from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.words import rough_numbers

_LINES_LOOKED_AT, _MOST_COLUMNS, _MOST_LABELS = 200, 20, 5000
# A total that is out of date: off by this share of the sum, or of the standard deviation.
_OUT_OF_DATE = 0.25
_FORMULAS: dict[str, Callable[[Floats], float]] = {
    "count": len,
    "minimum": np.min,
    "maximum": np.max,
    "median": np.median,
    "range": np.ptp,
    "deviation": lambda parts: parts.std(ddof=1),
    "variance": lambda parts: parts.var(ddof=1),
    "error": lambda parts: parts.std(ddof=1) / len(parts) ** 0.5,
    "variation": lambda parts: 100 * parts.std(ddof=1) / (parts.mean() or math.nan),
    # That of a test cannot be worked out from one group.
    "test": lambda _: math.nan,
}


class Agreement(NamedTuple):
    """How a line compares with the groups of lines that it may summarise.

    It is ``exact`` if it is that statistic of a group, up to rounding, and ``chance`` is the
    probability that a real observation agrees as well. It is ``near`` if it is roughly what its
    name says, and ``large`` if it is over twice the largest of the others.
    """

    chance: float = 1.0
    exact: bool = False
    near: bool = False
    large: bool = False


class Sums:
    """A table's numbers and labels. Lines are known by position, and ``plain`` ones are data."""

    def __init__(
        self, table: Table, plain: Mask, places: list[int], keys: list[int], source: TableKeys
    ) -> None:
        self._sheet, self._plain, self._source = table.sheet, plain, source
        self._places, self._keys = places, keys

    @cached_property
    def numeric(self) -> list[int]:
        """The columns in which nearly all the plain lines have a number or nothing."""
        lines = np.flatnonzero(self._plain)
        some = self._sheet.text.iloc[lines[:: 1 + len(lines) // _LINES_LOOKED_AT]]
        filled = {column: some[column][~is_missing(some[column])] for column in some}
        return [
            c for c, cells in filled.items() if len(cells) and looks_numeric(cells).mean() > 0.8
        ]

    @cached_property
    def _measured(self) -> list[Floats]:
        columns = [column for column in self.numeric if column not in self._keys]
        return [self._numbers(column) for column in columns[:_MOST_COLUMNS]]

    @cached_property
    def _positions(self) -> list[Floats]:
        return [self._numbers(column) for column in self._places if column in self.numeric]

    def _numbers(self, column: int) -> Floats:
        cells, values = self._sheet.text[column], np.full(len(self._plain), np.nan)
        known = looks_numeric(cells)
        reader = NumberReader(self._sheet.lines(known), self._source, Record())
        try:
            values[known.to_numpy()] = reader.places([column], "")[:, 0]
        except InputError:
            return rough_numbers(cells)
        return values

    @cached_property
    def _labels(self) -> dict[int, tuple[Integers, dict[str, int]]]:
        """For each column of repeated labels, the code of each line and the code of each label."""
        found = {}
        for column in self._sheet.text:
            if column in self._keys or column not in self.numeric:
                codes, labels = pd.factorize(self._sheet.text[column])
                used = np.unique(codes[self._plain])
                if len(used) <= min(self._plain.sum() - 1, _MOST_LABELS):
                    spelt = {" ".join(words_of(labels[code])): code for code in used}
                    found[column] = codes, {label: code for label, code in spelt.items() if label}
        return found

    def is_a_label(self, subject: str) -> bool:
        return any(subject in labels for _, labels in self._labels.values())

    def agreement(self, line: int, name: TotalName, others: Mask, like: Mask) -> Agreement:
        """Compare a line with groups of the ``others``. ``like`` marks the lines of its name."""
        columns = [
            values
            for values in self._measured
            if not np.isnan(values[line]) and len(np.unique(_known(values[others]))) > 1
        ]
        groups = {own.tobytes(): own for own in self._groups(line, name.subject, others, like)}
        found = [
            _compared(line, group, others, columns, name)
            for group in groups.values()
            if not self._has_its_own_place(line, group, name)
        ]
        return Agreement(
            min(min((own.chance for own in found), default=1) * len(groups), 1),
            any(own.exact for own in found),
            any(own.near for own in found),
            any(abs(values[line]) > 2 * np.nanmax(np.abs(values[others])) for values in columns),
        )

    def _groups(self, line: int, subject: str, others: Mask, like: Mask) -> Iterator[Integers]:
        """Yield all the others, the runs above and below the line, and those of its labels."""
        at = np.arange(len(others))
        above, below = at[others & (at < line)], at[others & (at > line)]
        groups = [at[others]]
        for ends in (at[~others], at[like]):
            if len(above):
                groups.append(above[above > ends[ends < above[-1]].max(initial=-1)])
            if len(below):
                groups.append(below[below < ends[ends > below[0]].min(initial=len(at))])
        shared = others.copy()
        for codes, labels in self._labels.values():
            if codes[line] in labels.values():
                shared &= codes == codes[line]
        yield from (group for group in [*groups, at[shared]] if len(group) > 1)
        for codes, labels in self._labels.values():
            if subject in labels:
                yield at[shared & (codes == labels[subject])]

    def _has_its_own_place(self, line: int, group: Integers, name: TotalName) -> bool:
        """Return whether a line has a position that is not the group's, nor their statistic."""
        if not self._positions or any(np.isnan(own[line]) for own in self._positions):
            return False
        return not all(
            _equal_within(own[line], _known(own[group]), name) for own in self._positions
        )


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _compared(
    line: int, group: Integers, others: Mask, columns: list[Floats], name: TotalName
) -> Agreement:
    """Compare a line with one group. Half of the columns must agree, since some may be ids."""
    chances, near, compared = [], 0, 0
    for values in columns:
        value, parts = values[line], _known(values[group])
        if not len(parts) or (len(parts) > 1 and (parts == value).all()):
            continue
        compared += 1
        near += _is_near(value, parts, name)
        if tolerance := _equal_within(value, parts, name):
            chances.append(_chance(value, tolerance, _known(values[others])))
    agrees = len(chances) >= max(compared / 2, 1)
    chance = math.comb(compared, len(chances)) * math.prod(chances) if agrees else 1.0
    return Agreement(chance, agrees, near >= max(compared / 2, 1))


def _equal_within(value: float, parts: Floats, name: TotalName) -> float:
    """Return the rounding error within which a value is the named statistic; 0 if it is not.

    A sum and a mean pass for each other, since a pivot table calls both `Total`.
    """
    if not (count := len(parts)):
        return 0.0
    own, of_parts = _rounding(np.array([value])), _rounding(parts)
    if name.statistic not in _FORMULAS:
        candidates = [(parts.sum(), count**0.5), (parts.mean(), count**-0.5)]
    else:
        candidates = [(_FORMULAS[name.statistic](parts), 0)] if count > 1 else []
    for statistic, error in candidates:
        if abs(value - statistic) <= (tolerance := own + error * of_parts + 1e-9 * abs(value)):
            return float(tolerance)
    return 0.0


def _rounding(values: Floats) -> float:
    """Return half a unit of the last decimal that the values have."""
    some = values[:_LINES_LOOKED_AT]
    exact = (d for d in range(9) if (np.abs(some - some.round(d)) <= 1e-12 * np.abs(some)).all())
    return 0.5 * 10.0 ** -next(exact, 9)


def _chance(value: float, tolerance: float, column: Floats) -> float:
    """Estimate the share of a column's values that lie within the tolerance of a value."""
    window = max(tolerance, np.subtract(*np.percentile(column, [75, 25])) / 2)
    return float((np.abs(column - value) <= window).mean() * tolerance / window)


def _is_near(value: float, parts: Floats, name: TotalName) -> bool:
    if name.statistic in _FORMULAS:
        return False
    if name.is_mean:
        return bool(abs(value - parts.mean()) <= _OUT_OF_DATE * parts.std())
    above_all = abs(value) > 1.5 * np.abs(parts).max()
    return bool(above_all and abs(value - parts.sum()) <= _OUT_OF_DATE * abs(parts.sum()))
