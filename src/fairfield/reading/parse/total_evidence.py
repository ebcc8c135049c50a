"""What the labels and the numbers of a table show about the lines that may be summaries."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.table import Table
from fairfield.reading.parse.total_names import TotalName, total_name
from fairfield.reading.parse.total_sums import Agreement, Sums
from fairfield.shared.arrays import Integers, Mask

# The greatest chance of a coincidence that is accepted: for `Mean`, and for `Mean Creek`.
_CHANCE_OF_A_TYPICAL_NAME, _CHANCE_OF_ANY_NAME = 0.01, 0.0001
_LINES_COMPARED = 8
_NEARLY_ALL, _MOST = 0.9, 0.6
_UNNAMED = TotalName("sum", "", False)


class Verdict(Enum):
    TOTAL = auto()
    IN_DOUBT = auto()
    DATA_WITH_A_WARNING = auto()
    DATA = auto()


class Roles(NamedTuple):
    """Columns by position. Nobody calls a place or a block `Total`, but a name may be anything."""

    places: list[int]
    blocks: list[int]
    treatments: list[int]
    names: list[int]

    @property
    def keys(self) -> list[int]:
        return sorted({*self.places, *self.blocks, *self.treatments, *self.names})


class Marks(NamedTuple):
    """The cells, by column, with a word for ``totals`` or one of the ``names`` of ``statistics``.

    ``settled`` marks the lines that are summaries already.
    """

    totals: dict[int, Mask]
    statistics: dict[int, Mask]
    names: dict[str, TotalName]
    header_words: set[str]
    settled: Mask


class Suspects(NamedTuple):
    """The lines, by position, that have one name in one column, apart from its digits.

    They are ``incomplete`` if all lines of that name lack a label that the records have. The name
    ``is_typical`` if it adds at most a label of the table to the word, as `peat mean` does.
    """

    lines: Integers
    column: int
    names: list[TotalName]
    incomplete: bool
    is_typical: bool

    def outnumber(self, records: Mask) -> bool:
        """Return whether these lines are more than the other records."""
        return bool(len(self.lines) > records.sum() - records[self.lines].sum())


class TotalEvidence:
    """What a table shows about its suspect lines."""

    def __init__(self, table: Table, marks: Marks, roles: Roles, source: TableKeys) -> None:
        self._text, self._marks, self._roles = table.sheet.text, marks, roles
        marked = [marks.settled, *marks.totals.values(), *marks.statistics.values()]
        self._plain = ~np.logical_or.reduce(marked)
        self._sums = Sums(table, self._plain, roles.places, roles.keys, source)
        self._totals = marks.settled.copy()

    def verdicts(self) -> Iterator[tuple[Suspects, Verdict]]:
        """Judge each name. A line with two such names is a total if either shows it."""
        if not self._plain.any():
            return
        for step in (self._unnamed_lines, self._named_totals, self._named_statistics):
            for own, verdict in step():
                if len(lines := own.lines[~self._totals[own.lines]]):
                    self._totals[lines] = verdict is Verdict.TOTAL
                    yield own._replace(lines=lines), verdict

    def _unnamed_lines(self) -> Iterator[tuple[Suspects, Verdict]]:
        """Judge the lines that lack a label, and have no word. Only their numbers can tell."""
        lacking = np.flatnonzero(self._lacking(_MOST) & self._plain)
        complete = self._plain.copy()
        complete[lacking] = False
        if not (len(lacking) and complete.any()):
            return
        empty = (self._text.iloc[lacking] == "").to_numpy(bool)
        blanks, kinds = np.unique(empty, axis=0, return_inverse=True)
        for kind, blank in enumerate(blanks[:_LINES_COMPARED]):
            lines, column = lacking[kinds.ravel() == kind], self._text.columns[blank.argmin()]
            own = Suspects(lines, column, [_UNNAMED] * len(_some(lines)), True, False)
            found = self._agreements(own, complete)
            if _joint_chance(found) < _CHANCE_OF_ANY_NAME:
                all_fit = all(each.exact for each in found)
                yield own, Verdict.TOTAL if all_fit else Verdict.IN_DOUBT

    def _named_totals(self) -> Iterator[tuple[Suspects, Verdict]]:
        plain, open_questions = self._plain & ~self._totals, []
        for own in self._suspects(self._marks.totals):
            if self._is_shown_by_its_labels(own) or self._by_numbers(own, plain) is Verdict.TOTAL:
                yield own, Verdict.TOTAL
            else:
                open_questions.append(own)
        # A variety `Total N` or a site `Mean Creek` is itself a part of the totals.
        records = ~self._totals
        for own in open_questions:
            if own.is_typical and not self._recurs(own):
                records[own.lines] = False
        later = []
        for own in open_questions:
            readings = [records]
            if own.column in self._marks.statistics:
                # The `N` beside a mean may be a treatment, or a count.
                readings.append(self._without_statistics(records, own.column))
            verdicts = (self._by_numbers(own, reading) for reading in readings)
            later.append((own, min(verdicts, key=lambda verdict: verdict.value)))
        yield from sorted(later, key=lambda pair: pair[1].value)

    def _named_statistics(self) -> Iterator[tuple[Suspects, Verdict]]:
        """Judge names such as `SD` and `n`. The clear ones come first, and vouch for the others."""
        for own in self._suspects(self._marks.statistics):
            if self._is_a_statistic_by_its_labels(own):
                yield own, Verdict.TOTAL
        rest = {column: own & ~self._totals for column, own in self._marks.statistics.items()}
        every = list(self._suspects(rest))
        found = [
            self._agreements(own, self._without_statistics(~self._totals, own.column))
            for own in every
        ]
        exact = [all(each.exact for each in agreements) for agreements in found]
        for own, agreements, is_exact in zip(every, found, exact, strict=True):
            if is_exact and _joint_chance(agreements) < _CHANCE_OF_A_TYPICAL_NAME:
                yield own, Verdict.TOTAL
        for own, agreements, is_exact in zip(every, found, exact, strict=True):
            if not self._labels_lines(own):
                continue
            totals_above, totals_below = self._totals_in_the_same_run(own.column)
            beside_totals = (totals_above | totals_below)[own.lines].all()
            if is_exact and (beside_totals or (own.names[0].subject and not self._recurs(own))):
                yield own, Verdict.TOTAL
            elif totals_above[own.lines].all() or (is_exact and not self._recurs(own)):
                yield own, Verdict.IN_DOUBT
            elif all(each.near for each in agreements):
                yield own, Verdict.DATA_WITH_A_WARNING

    def _without_statistics(self, lines: Mask, column: int) -> Mask:
        statistics = self._marks.statistics.get(column)
        return lines if statistics is None else lines & ~statistics

    def _totals_in_the_same_run(self, column: int) -> tuple[Mask, Mask]:
        """Mark the lines that have a total above them, and below, with no record between."""
        run = np.cumsum(self._without_statistics(~self._totals, column))
        totals = pd.Series(self._totals).groupby(run)
        above = totals.cumsum()
        return (above > 0).to_numpy(), (totals.transform("sum") > above).to_numpy()

    def _lacking(self, share: float) -> Mask:
        """Mark the lines that lack a label which that share of the plain lines have."""
        blank = (self._text[sorted({0, *self._roles.keys})] == "").to_numpy(bool)
        usual = (~blank[self._plain & ~self._totals]).mean(axis=0) >= share
        return blank[:, usual].any(axis=1)

    def _suspects(self, marked: dict[int, Mask]) -> Iterator[Suspects]:
        for column, worded in marked.items():
            lines = np.flatnonzero(worded)
            lacking = self._lacking(_NEARLY_ALL)[lines]
            cells = self._text[column].iloc[lines].reset_index(drop=True)
            patterns = cells.str.lower().str.replace(r"\d+", "0", regex=True)
            complete = set(patterns[~lacking])
            for (pattern, _), own in cells.groupby([patterns, lacking], sort=False):
                names = [self._name(label) for label in _some(own.to_numpy())]
                typical = all(not n.subject or self._sums.is_a_label(n.subject) for n in names)
                yield Suspects(lines[own.index], column, names, pattern not in complete, typical)

    def _name(self, label: str) -> TotalName:
        return self._marks.names.get(label) or total_name(label, self._marks.header_words)

    def _recurs(self, own: Suspects) -> bool:
        """Return whether a name is repeated, as that of a treatment is. An id never is."""
        cells = self._text[own.column]
        among_ids = own.column not in self._roles.treatments and cells[self._plain].is_unique
        return not (cells.iloc[own.lines].is_unique or among_ids)

    def _lies_inside_its_blocks(self, own: Suspects) -> bool:
        """`Average` between `Low` and `High` is a level. A summary would begin or end its block."""
        if not (self._roles.blocks and self._recurs(own)):
            return False
        blocks = self._text[sorted({*self._roles.blocks, *self._roles.names} - {own.column})]
        plain = pd.Series(self._plain, blocks.index)
        inside = np.ones(len(blocks), bool)
        for step in (1, -1):
            alike = (blocks == blocks.shift(step)).all(axis=1)
            inside &= (alike & plain.shift(step, fill_value=False)).to_numpy(bool)
        return bool(inside[own.lines].any())

    def _is_a_statistic_by_its_labels(self, own: Suspects) -> bool:
        numbered = own.column in {*self._roles.places, *self._roles.blocks} & {*self._sums.numeric}
        evident = own.incomplete or own.names[0].is_unmistakable
        return numbered or (evident and self._labels_lines(own))

    def _is_shown_by_its_labels(self, own: Suspects) -> bool:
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

    def _labels_lines(self, own: Suspects) -> bool:
        """Return whether a name stands where lines are named, as `peat mean` does under `peat`."""
        is_filled = (self._text[own.column][self._plain] != "").mean() >= _NEARLY_ALL
        is_no_score = own.names[0].subject or own.names[0].is_unmistakable
        return self._identifies(own.column) or bool(is_filled and is_no_score)

    def _agreements(self, own: Suspects, records: Mask) -> list[Agreement]:
        if own.outnumber(records):
            return [Agreement()]
        like = np.zeros(len(records), bool)
        like[own.lines] = True
        others = records & ~like
        return [
            self._sums.agreement(line, name, others, like)
            for line, name in zip(_some(own.lines), own.names, strict=True)
        ]

    def _by_numbers(self, own: Suspects, records: Mask) -> Verdict:
        if own.outnumber(records):
            return Verdict.DATA
        found = self._agreements(own, records)
        chance, is_mean = _joint_chance(found), own.names[0].is_mean
        all_fit = all(each.near or each.exact for each in found)
        if chance < _CHANCE_OF_ANY_NAME:
            return Verdict.TOTAL if all_fit else Verdict.IN_DOUBT
        if own.incomplete and all_fit:
            return Verdict.TOTAL
        if own.is_typical and self._labels_lines(own):
            verdict = _of_a_typical_name(found, own.names[0], self._recurs(own))
            is_a_level = verdict is Verdict.IN_DOUBT and self._lies_inside_its_blocks(own)
            return Verdict.DATA_WITH_A_WARNING if is_a_level else verdict
        # Many real observations are near a mean, so that alone is no reason to warn.
        suspicious = all_fit and (chance < 1 or not is_mean)
        return Verdict.DATA_WITH_A_WARNING if suspicious else Verdict.DATA


def _of_a_typical_name(found: list[Agreement], name: TotalName, recurs: bool) -> Verdict:
    """Judge a name such as `Total` or `peat mean`. One that ``recurs`` may be a treatment."""
    near, exact = all(each.near for each in found), all(each.exact for each in found)
    no_coincidence = _joint_chance(found) < _CHANCE_OF_A_TYPICAL_NAME
    if near and not name.is_mean:
        return Verdict.TOTAL
    # A pivot table calls its means `peat Total`, but one `Total` may equal a mean by chance.
    if exact and (no_coincidence if recurs else name.is_mean or name.subject):
        return Verdict.TOTAL
    if near or no_coincidence or (exact and not recurs) or all(each.large for each in found):
        return Verdict.IN_DOUBT
    # One sample may be called `Mean`, but hardly several, and none `peat mean`.
    unlikely_name = not recurs and (name.subject or len(found) > 1)
    return Verdict.IN_DOUBT if unlikely_name else Verdict.DATA_WITH_A_WARNING


def _some(items: np.ndarray) -> np.ndarray:
    """Return a few items, evenly spread."""
    return items[:: math.ceil(len(items) / _LINES_COMPARED)]


def _joint_chance(found: list[Agreement]) -> float:
    """Return the chance that as many real observations agree; 1 unless most of the lines do."""
    chances = [each.chance for each in found if each.chance < 1]
    if len(chances) <= len(found) / 2:
        return 1.0
    return min(math.comb(len(found), len(chances)) * math.prod(chances), 1.0)
