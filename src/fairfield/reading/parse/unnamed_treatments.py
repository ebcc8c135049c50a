"""The warning of a column that holds treatments, where the config does not name it."""

from collections.abc import Sequence

from fairfield.keys.table import TableKeys
from fairfield.reading.parse.headers import position_headers
from fairfield.reading.parse.table import Table
from fairfield.shared.labels import folded
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import BLOCKS, REPLICATES, ROWS_AND_COLUMNS, matching
from fairfield.trials.recognition.plot_labels import BLANKS, PlotLabels
from fairfield.trials.recognition.recurring import is_square, possible_factors, recurring_factors

# Of a longer table, only the first few replicates are examined.
_MOST_LINES, _FEW_REPLICATES = 30_000, 4


def warn_of_unnamed_treatments(
    table: Table, source: TableKeys, groups: Sequence[str], record: Record
) -> None:
    """Warn of columns that recur once in each replicate. ``groups`` separate the trials."""
    headers = [h for h in table.headers if h and table.headers.count(h) == 1]
    named, columns = set(map(folded, source.headers)), source.columns
    left_out = [header for header in headers if folded(header) not in named]
    if source.layout != "grid" or not left_out:
        return
    given = filter(None, [columns.replicate, columns.block])
    replicate = [*given, *matching(headers, REPLICATES, BLOCKS)][:1]
    groups = [*groups, *filter(None, [columns.season])]
    places = [h for h in (columns.row, columns.col, columns.y, columns.x) if h]
    places = places or list((position_headers(left_out, ROWS_AND_COLUMNS[:-1]) or {}).values())
    replicate, groups, places, factors = (
        [table.headers[table.column(header, "columns")] for header in own]
        for own in (replicate, groups, places, source.factors)
    )
    labels = PlotLabels(table.by_header(), groups, places)
    labels = _some_replicates(labels, replicate[0]) if replicate else labels
    if not 0 < len(labels) <= _MOST_LINES or not (replicate or is_square(labels)):
        return
    candidates = possible_factors(labels, left_out)
    if found := recurring_factors(labels, replicate, factors, candidates).factors:
        record.warn(_message(found, source.factors, replicate))


def _some_replicates(labels: PlotLabels, replicate: str) -> PlotLabels:
    keep = ~labels.cells(replicate).isin(BLANKS)
    if len(labels) > _MOST_LINES:
        keep &= labels.codes([replicate]) < _FEW_REPLICATES
    return labels.only(keep)


def _message(found: list[str], given: list[str], replicate: list[str]) -> str:
    named = " and ".join(f"'{header}'" for header in found)
    where = f"each replicate ('{replicate[0]}')" if replicate else "each row and each column"
    factors = [*given, *found]
    treatment = factors[0] if len(factors) == 1 else f"[{', '.join(factors)}]"
    columns = "columns" if len(found) > 1 else "column"
    return (
        f"The labels of {columns} {named} recur in {where}, as treatments do. "
        "The config leaves them out, so their effects are taken for the field's own variation. "
        f"Give `treatment: {treatment}` in `columns`."
    )
