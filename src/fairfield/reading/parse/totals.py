"""Leaving the totals, means and other summaries out of a long table.

A word such as `Total` only makes a line suspect. Its other cells and its numbers decide.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.table import Table, joined
from fairfield.reading.parse.total_evidence import Marks, Roles, TotalEvidence, Verdict
from fairfield.reading.parse.total_names import (
    TotalName,
    has_total_word,
    stands_under_means,
    statistic_names,
    words_of,
)
from fairfield.reading.parse.traits import trait_column
from fairfield.shared import limits
from fairfield.shared.arrays import Mask
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import label_key
from fairfield.shared.record import Record

_LINES_NAMED = 30
_LEAST_SHARE_OF_RECORDS = 0.25


def without_totals(
    table: Table, source: TableKeys, record: Record, of_means: bool = False, asks: bool = True
) -> Table:
    """Leave out the lines of totals and means, and name them in a warning.

    A table ``of_means`` may also have lines such as LSD and CV among its entries. Lines in doubt
    are an error that ``asks`` for the key `totals`, or else are kept.
    """
    text = table.sheet.text
    if source.totals is False or table.sheet.crs is not None or text.empty:
        return table
    roles = _roles(table, source)
    totals, shown = np.zeros(len(text), bool), dict[Hashable, str]()
    if of_means:
        # A published mean may be that of more entries than are listed, so no numbers confirm it.
        totals |= stands_under_means(text[roles.treatments[0]], not roles.blocks).to_numpy()
        shown |= text[roles.treatments[0]][totals].to_dict()
    marks, in_doubt = _marks(table, source, roles, totals.copy()), dict[Hashable, str]()
    for own, verdict in TotalEvidence(table, marks, roles, source).verdicts():
        labels = text[own.column].iloc[own.lines]
        if verdict is Verdict.TOTAL or (verdict is Verdict.IN_DOUBT and source.totals):
            totals[own.lines] = True
            shown |= labels.to_dict()
        elif verdict is Verdict.IN_DOUBT and asks:
            in_doubt |= labels.to_dict()
        elif verdict is not Verdict.DATA:
            role = "a treatment" if own.column in roles.treatments else "data"
            record.warn(
                f"{table.sheet.name}, {_lines(labels)}: this is taken for {role}, since the "
                "numbers do not prove it a summary. If it is one, delete it from the file."
            )
    if in_doubt:
        raise InputError(
            f"{table.sheet.name}, {_lines(pd.Series(in_doubt).sort_index())}: this may be a total "
            "or another summary, but the numbers do not prove it. Add `totals: true` to leave it "
            "out, or `totals: false` to read every line as data."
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


def _roles(table: Table, source: TableKeys) -> Roles:
    def found(*headers: object) -> list[int]:
        wanted = {joined(header) for header in headers if isinstance(header, str)}
        return [column for column, header in enumerate(table.headers) if joined(header) in wanted]

    own = source.columns
    names = [own.site, own.year, own.season, own.stratum, own.composite, own.place, own.visit]
    return Roles(
        found(own.row, own.col, own.x, own.y),
        found(own.replicate, own.block, source.id_header if source.field_book else own.plot),
        found(*source.factors),
        found(*names, *source.where, *source.split_columns),
    )


def _marks(table: Table, source: TableKeys, roles: Roles, settled: Mask) -> Marks:
    """Mark the cells that have the name of a summary."""
    text = table.sheet.text
    header_words = {word for header in table.headers for word in words_of(header)}
    marks = Marks({}, {}, {}, header_words, settled)
    headers, trait = dict(enumerate(table.headers)), trait_column(table.headers)
    unnamed = ~settled
    for column in text:
        cells, header = text[column], headers.get(column, "")
        if header == trait:
            continue
        worded = _unless_selected(has_total_word(cells), cells, header, source)
        if worded.any() and not worded.all():
            marks.totals[column] = worded
        names = _of_known_subjects(statistic_names(cells, header_words), text)
        if column not in (0, *roles.keys, *marks.totals):
            # Here an `n` is a remark, and a `Max` is an observer.
            names = {key: own for key, own in names.items() if own.subject or own.is_unmistakable}
        named = _unless_selected(cells.isin(names), cells, header, source) & ~worded
        # Most lines are no summaries, even if their site is called `N`.
        if named.any() and (unnamed & ~named).mean() >= _LEAST_SHARE_OF_RECORDS:
            marks.statistics[column], unnamed = named, unnamed & ~named
            marks.names.update(names)
    return marks


def _of_known_subjects(names: dict[str, TotalName], text: pd.DataFrame) -> dict[str, TotalName]:
    """Keep `peat Max` if the table has a `peat`. Otherwise it is just a name."""
    labels = {""}
    if subjects := {name.subject for name in names.values()} - labels:
        for column in text:
            spelt = (
                text[column].drop_duplicates().str.lower().str.replace("[ _-]+", " ", regex=True)
            )
            labels |= {*spelt[spelt.isin(subjects)]}
    return {label: name for label, name in names.items() if name.subject in labels}


def _unless_selected(marked: pd.Series, cells: pd.Series, header: str, source: TableKeys) -> Mask:
    """Clear the marks of lines that the config selects, since those are data."""
    conditions = {joined(own): labels for own, labels in source.conditions.items()}
    if joined(header) in {*conditions, *map(joined, source.split_columns)}:
        wanted = set(map(label_key, conditions.get(joined(header), [])))
        for label, count in cells[marked].value_counts().items():
            # So many lines are a series of their own, as the total of a plot's cuts is.
            if label_key(str(label)) in wanted or count >= limits.MIN_OBSERVATIONS:
                marked = marked & (cells != label)
    return marked.to_numpy(bool)
