"""Telling the totals, subtotals and means in a long table from its records.

A word such as `Total` only makes a line suspect. Its other cells and its numbers decide.
"""

import math
from collections.abc import Hashable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.reading.parse.table import Table, joined, label_key
from fairfield.reading.parse.total_names import (
    TotalName,
    has_total_word,
    names_a_statistic,
    total_name,
    words_of,
)
from fairfield.reading.parse.total_sums import Agreement, Sums
from fairfield.reading.parse.traits import trait_column
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.shared import limits
from fairfield.shared.arrays import Integers, Mask
from fairfield.shared.errors import InputError, listed

# The greatest chance of a coincidence that is accepted: for `Mean`, and for `Mean Creek`.
_CHANCE_OF_A_TYPICAL_NAME, _CHANCE_OF_ANY_NAME = 0.01, 0.0001
_LINES_COMPARED, _LINES_NAMED = 8, 30
_NEARLY_ALL = 0.9


class _Verdict(Enum):
    TOTAL = auto()
    IN_DOUBT = auto()
    DATA_WITH_A_WARNING = auto()
    DATA = auto()


class _Roles(NamedTuple):
    """Columns by position. Nobody calls a place or a block `Total`, but a name may be anything."""

    places: list[int]
    blocks: list[int]
    treatments: list[int]
    names: list[int]

    @property
    def keys(self) -> list[int]:
        return sorted({*self.places, *self.blocks, *self.treatments, *self.names})


class _Suspects(NamedTuple):
    """The lines, by position, that have one name in one column, apart from its digits.

    They are ``incomplete`` if all lines of that name lack a label that the records have. The name
    ``is_typical`` if it adds at most a label of the table to the word, as `peat mean` does.
    """

    lines: Integers
    column: int
    names: list[TotalName]
    incomplete: bool
    is_typical: bool


def without_totals(
    table: Table, source: Source, record: Record, of_means: bool = False, asks: bool = True
) -> Table:
    """Leave out the lines of totals and means, and name them in a warning.

    A table ``of_means`` may also have lines such as LSD and CV among its entries. Lines in doubt
    are an error that ``asks`` for the key `totals`, or else are kept.
    """
    text = table.sheet.text
    if source.totals is False or table.sheet.crs is not None or text.empty:
        return table
    roles = _roles(table, source)
    worded = _worded_cells(table, source)
    totals, shown = np.zeros(len(text), bool), dict[Hashable, str]()
    if of_means:
        # A published mean may be that of more entries than are listed, so no numbers confirm it.
        totals |= names_a_statistic(text[roles.treatments[0]], not roles.blocks).to_numpy()
        shown |= text[roles.treatments[0]][totals].to_dict()
    for own, verdict in _Evidence(table, worded, totals.copy(), roles, source).verdicts():
        labels = text[own.column].iloc[own.lines]
        if verdict is _Verdict.TOTAL or (verdict is _Verdict.IN_DOUBT and source.totals):
            totals[own.lines] = True
            shown |= labels.to_dict()
        elif verdict is _Verdict.IN_DOUBT and asks:
            raise InputError(
                f"{table.sheet.name}, {_lines(labels)}: this may be a total or a mean, but the "
                "numbers do not confirm it. Add `totals: true` to leave it out, or `totals: false` "
                "to read every line as data."
            )
        elif verdict is not _Verdict.DATA:
            role = "a treatment" if own.column in roles.treatments else "data"
            record.warn(
                f"{table.sheet.name}, {_lines(labels)}: this is taken for {role}, since the "
                "numbers do not show a total or a mean. If it is one, delete it from the file."
            )
    if shown:
        record.warn(
            f"{table.sheet.name}, {_lines(pd.Series(shown).sort_index())}: taken for "
            f"{'totals or other summaries' if len(shown) > 1 else 'a total'} and left out. To read "
            "every line as data, add `totals: false`."
        )
    return table.only(pd.Series(~totals, text.index), "a total", record)


def _lines(labels: pd.Series) -> str:
    named = [f"{line} ('{label}')" for line, label in labels.items()]
    return f"{'lines' if len(named) > 1 else 'line'} {listed(named, _LINES_NAMED)}"


def _roles(table: Table, source: Source) -> _Roles:
    def found(*headers: object) -> list[int]:
        wanted = {joined(header) for header in headers if isinstance(header, str)}
        return [column for column, header in enumerate(table.headers) if joined(header) in wanted]

    own = source.columns
    names = [own.site, own.year, own.season, own.stratum, own.composite, own.place, own.visit]
    return _Roles(
        found(own.row, own.col, own.x, own.y),
        found(own.replicate, own.block, source.id_header if source.field_book else own.plot),
        found(*source.factors),
        found(*names, *source.where, *source.split_columns),
    )


def _worded_cells(table: Table, source: Source) -> dict[int, Mask]:
    """Mark, by column, the cells with a word for a total. What the config selects is data."""
    conditions = {joined(header): labels for header, labels in source.conditions.items()}
    apart = {*conditions, *map(joined, source.split_columns)}
    headers, trait, found = dict(enumerate(table.headers)), trait_column(table.headers), {}
    for column in table.sheet.text:
        cells, header = table.sheet.text[column], headers.get(column, "")
        if header == trait or not (worded := has_total_word(cells)).any():
            continue
        if joined(header) in apart:
            wanted = set(map(label_key, conditions.get(joined(header), [])))
            for label, count in cells[worded].value_counts().items():
                # So many lines are a series of their own, as the total of a plot's cuts is.
                if label_key(str(label)) in wanted or count >= limits.MIN_OBSERVATIONS:
                    worded &= cells != label
        if worded.any() and not worded.all():
            found[column] = worded.to_numpy(bool)
    return found


class _Evidence:
    """What a table shows about its suspect lines. ``statistics`` marks lines such as LSD."""

    def __init__(
        self, table: Table, worded: dict[int, Mask], statistics: Mask, roles: _Roles, source: Source
    ) -> None:
        self._text, self._worded, self._roles = table.sheet.text, worded, roles
        self._statistics = statistics
        self._plain = ~np.logical_or.reduce([statistics, *worded.values()])
        self._sums = Sums(table, self._plain, roles.places, roles.keys, source)
        self._header_words = {word for header in table.headers for word in words_of(header)}

    def verdicts(self) -> Iterator[tuple[_Suspects, _Verdict]]:
        """Judge each name. A line with two such names is a total if either shows it."""
        if not (self._worded and self._plain.any()):
            return
        every, totals = list(self._suspects()), self._statistics.copy()
        open_questions = []
        for own in every:
            if (
                self._is_shown_by_its_labels(own)
                or self._by_numbers(own, self._plain) is _Verdict.TOTAL
            ):
                totals[own.lines] = True
                yield own, _Verdict.TOTAL
            else:
                open_questions.append(own)
        # A variety `Total N` or a site `Mean Creek` is itself a part of the totals.
        records = ~totals
        for own in open_questions:
            if own.is_typical and not self._recurs(own):
                records[own.lines] = False
        later = [(own, self._by_numbers(own, records)) for own in open_questions]
        for own, verdict in sorted(later, key=lambda pair: pair[1].value):
            if len(lines := own.lines[~totals[own.lines]]):
                totals[lines] = verdict is _Verdict.TOTAL
                yield own._replace(lines=lines), verdict

    def _suspects(self) -> Iterator[_Suspects]:
        blank = (self._text[self._roles.keys] == "").to_numpy(bool)
        lacking = blank[:, (~blank[self._plain]).mean(axis=0) >= _NEARLY_ALL].any(axis=1)
        for column, worded in self._worded.items():
            lines = np.flatnonzero(worded)
            cells = self._text[column].iloc[lines].reset_index(drop=True)
            patterns = cells.str.lower().str.replace(r"\d+", "0", regex=True)
            complete = set(patterns[~lacking[lines]])
            for (pattern, _), own in cells.groupby([patterns, lacking[lines]], sort=False):
                names = [total_name(label, self._header_words) for label in _some(own.to_numpy())]
                typical = all(not n.subject or self._sums.is_a_label(n.subject) for n in names)
                yield _Suspects(lines[own.index], column, names, pattern not in complete, typical)

    def _recurs(self, own: _Suspects) -> bool:
        return not self._text[own.column].iloc[own.lines].is_unique

    def _is_shown_by_its_labels(self, own: _Suspects) -> bool:
        """Return whether lines cannot be records, whatever their numbers."""
        roles, among_numbers = self._roles, own.column in self._sums.numeric
        if own.column in roles.places or (own.column in roles.blocks and among_numbers):
            return True
        if not own.is_typical:
            return own.incomplete and self._identifies(own.column)
        return (
            own.incomplete
            or own.column in roles.blocks
            or (among_numbers and own.column in {0, *roles.names} - {*roles.treatments})
            or (own.names[0].is_unmistakable and self._identifies(own.column))
        )

    def _identifies(self, column: int) -> bool:
        """Return whether a column names the records. One of remarks or of scores does not."""
        cells = self._text[column][self._plain]
        distinct = (cells != "").mean() >= _NEARLY_ALL and cells.nunique() > len(cells) / 2
        return bool(column in (0, *self._roles.keys) or distinct)

    def _by_numbers(self, own: _Suspects, records: Mask) -> _Verdict:
        like = np.zeros(len(records), bool)
        like[own.lines] = True
        if len(own.lines) > (others := records & ~like).sum():
            return _Verdict.DATA
        found = [
            self._sums.agreement(line, name, others, like)
            for line, name in zip(_some(own.lines), own.names, strict=True)
        ]
        chance, is_mean = _joint_chance(found), own.names[0].is_mean
        all_fit = all(each.near or each.exact for each in found)
        if chance < _CHANCE_OF_ANY_NAME:
            return _Verdict.TOTAL if all_fit else _Verdict.IN_DOUBT
        if own.incomplete and all_fit:
            return _Verdict.TOTAL
        if own.is_typical and self._identifies(own.column):
            return _of_a_typical_name(found, own.names[0], self._recurs(own))
        # Many real observations are near a mean, so that alone is no reason to warn.
        suspicious = all_fit and (chance < 1 or not is_mean)
        return _Verdict.DATA_WITH_A_WARNING if suspicious else _Verdict.DATA


def _of_a_typical_name(found: list[Agreement], name: TotalName, recurs: bool) -> _Verdict:
    """Judge a name such as `Total` or `peat mean`. One that ``recurs`` may be a treatment."""
    near, exact = all(each.near for each in found), all(each.exact for each in found)
    no_coincidence = _joint_chance(found) < _CHANCE_OF_A_TYPICAL_NAME
    if near and not name.is_mean:
        return _Verdict.TOTAL
    # A pivot table calls its means `peat Total`, but one `Total` may equal a mean by chance.
    if exact and (no_coincidence if recurs else name.is_mean or name.subject):
        return _Verdict.TOTAL
    if near or no_coincidence or (exact and not recurs) or all(each.large for each in found):
        return _Verdict.IN_DOUBT
    return _Verdict.DATA_WITH_A_WARNING


def _some(items: np.ndarray) -> np.ndarray:
    """Return a few items, evenly spread."""
    return items[:: math.ceil(len(items) / _LINES_COMPARED)]


def _joint_chance(found: list[Agreement]) -> float:
    """Return the chance that as many real observations agree; 1 unless most of the lines do."""
    chances = [each.chance for each in found if each.chance < 1]
    if len(chances) <= len(found) / 2:
        return 1.0
    return min(math.comb(len(found), len(chances)) * math.prod(chances), 1.0)
