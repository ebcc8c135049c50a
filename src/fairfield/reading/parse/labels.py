"""The columns that name a plot's treatment, season, replicate and block."""

import pandas as pd

from fairfield.reading.parse.table import Table, label_key
from fairfield.reading.record import Record
from fairfield.reading.source import FACTOR, LABELS, Source
from fairfield.shared.errors import InputError, listed


def label_columns(
    table: Table, source: Source, needed: pd.Series, record: Record
) -> dict[str, pd.Series]:
    """Read the label columns. Several factors get a column each, and combine as the treatment."""
    found = {}
    for key in LABELS[1:]:
        if header := getattr(source.columns, key):
            found[key] = labels_in(table, header, f"columns.{key}", needed, record)
    factors = {h: labels_in(table, h, "columns.treatment", needed, record) for h in source.factors}
    if not factors:
        return found
    first, *others = factors.values()
    treatment = first.astype("str").str.cat(others, " × ") if others else first
    named = {FACTOR + header: levels for header, levels in factors.items() if others}
    return {"treatment": treatment} | found | named


def in_order(names: list[str]) -> list[str]:
    """Sort labels: numbers by their size, and then words.

    >>> in_order(["b", "10", "A", "9"])
    ['9', '10', 'A', 'b']
    """
    return sorted(names, key=lambda name: (isinstance(label_key(name), str), label_key(name)))


def labels_in(table: Table, header: str, key: str, needed: pd.Series, record: Record) -> pd.Series:
    """Read ordered labels, each as it is first spelt. `none` is a treatment like any other."""
    cells = table.sheet.text[table.column(header, key)]
    blank = cells.isin(["", "NA", "#N/A"])
    if (blank & needed).any():
        raise InputError(
            f"{table.sheet.name}, line {(blank & needed).idxmax()} has a value but no '{header}' "
            f"(`{key}`). Fill it in, or delete the line."
        )
    first: dict[str | float, str] = {}
    spelling = {word: first.setdefault(label_key(word), word) for word in cells[needed].unique()}
    for word, usual in spelling.items():
        if word != usual:
            record.warn(f"In column '{header}', '{word}' is taken to be the same as '{usual}'.")
    lost = [word for word in cells[~blank].unique() if label_key(word) not in first]
    if lost and key == "columns.treatment":
        record.warn(f"In column '{header}', no plot of these has a value: {listed(lost)}.")
    order = pd.CategoricalDtype(in_order(list(first.values())), ordered=True)
    return cells.map(spelling).astype(order)
