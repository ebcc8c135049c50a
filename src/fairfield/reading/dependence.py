"""Lines that a plan would take for independent samples, though they are bulked or of one plot."""

import pandas as pd

from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.long_table import Lines
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import BAGS

# Where places have more lines than this on average, the lines are hardly stems of one tree.
_STEMS_OF_A_TREE = 4


def refuse_bulked_samples(lines: Lines) -> None:
    """Raise an InputError where each bag's one result stands beside all its cores."""
    table, values = lines.table, lines.frame["value"].dropna()
    for header in matching(table.headers, BAGS):
        bags = table.sheet.text.loc[values.index, table.headers.index(header)]
        own = values[bags != ""].groupby(bags)
        if own.ngroups > 1 and own.size().median() > 1 and (own.nunique() == 1).all():
            raise InputError(
                f"{lines.name} has {len(values):,} cores but only {own.ngroups:,} results, one for "
                f"each '{header}', so its lines are not independent samples. Give `purpose: "
                f"estimate` with `columns: {{composite: {header}, …}}`."
            )


def warn_of_trees_by_plot(events: pd.DataFrame, record: Record) -> None:
    places = len(events.drop_duplicates(["x", "y"]))
    if len(events) > _STEMS_OF_A_TREE * places:
        record.warn(
            f"The {len(events):,} individuals stand at only {places:,} places, and are taken for "
            "a census of the whole area. If they are the trees of sample plots, that is far too "
            "low: give `purpose: estimate` and `layout: points`, with `columns.place`."
        )
