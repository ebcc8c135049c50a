"""A table in which no header names a place: a matrix, or else a question for the user."""

from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.guessing.traits import traits_of
from fairfield.keys.section import OPEN
from fairfield.keys.table import TableKeys
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.matrix_stack import find_stack, varying_headers
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.reading.parse.table import Table, filtered, find_table, top_lines
from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import BLOCKS, LINES, PLOTS, REPLICATES, TREATMENTS, matching

# As the columns of a matrix are labelled: 1, V1, Col 1, A or IV.
_COUNTING = r"\D{0,12}[\d.,]+\D{0,3}|(\w+\W)?([a-z]{1,2}|[ivxl]+)"
_MOST_COLUMNS = 15
_ONE_REPLICATE = r"(rep(licate)?|r|block|b)[\W_]?(\d+|[ivx]+)"


def table_without_places(sheet: Sheet) -> Table | None:
    """Return the table, or None if the sheet is a matrix."""
    for _, cells in top_lines(sheet):
        if matching(cells, TREATMENTS, LINES) and len(wide := matching(cells, _ONE_REPLICATE)) > 1:
            raise InputError(
                f"{sheet.name} has a column for each replicate: {listed(wide)}. Give it a line for "
                "each plot, with columns for the treatment, the replicate and the value."
            )
        blocking = matching(cells, REPLICATES, BLOCKS)
        if blocking and not matching(cells, r"[\d.,]+") and len(set(cells) - {""}) > 2:
            table = find_table(sheet, list(filter(None, cells)), Record())
            if table.sheet.text[table.headers.index(blocking[0])].duplicated().any():
                return table
    profile = _with_names(sheet)
    if not profile and matching(sheet.text.iloc[:1, :1].to_numpy().ravel(), TREATMENTS):
        raise InputError(
            f"{sheet.name} seems to have a line for each entry, and a column for each site. Give "
            "it a line for each entry at each site, with columns for the site and the value."
        )
    return profile.table if profile else None


def as_matrices(sheet: Sheet, chosen: Chosen) -> Guess:
    """Take the sheet for a matrix, or for several that are each analysed apart."""
    found = Guess({"layout": "matrix"})
    keys = TableKeys.model_construct(where={**chosen.where}, split_by=chosen.split_by)
    try:
        stack = find_stack(sheet, keys)
    except InputError:
        # The config is still written, and the check of it then gives the cause.
        return found
    apart = varying_headers(filtered(stack.labels, keys.conditions, Record()))
    found.split_by(chosen.split_by or apart)
    found.notes["split_by"] = "each matrix apart"
    if apart and stack.by_gaps_alone:
        doubt = "each matrix apart. If they are one field, remove this key"
        found.suppose("split_by", None, doubt)
    return found


def ask_for_places(found: Guess, profile: ColumnProfile) -> None:
    if plots := matching(profile.headers, PLOTS):
        found.columns["plot"] = plots[0]
        found.ask(
            "numbering", OPEN, "straight if each row starts from the same side, or serpentine"
        )
    else:
        question = (
            "which is the row and which the column. For coordinates, give x and y in their place, "
            f"with `layout: points`. The file has {listed(profile.headers, 30)}"
        )
        found.ask("columns", {"row": OPEN, "col": OPEN} | found.columns, question)


def without_places(profile: ColumnProfile, chosen: Chosen) -> Guess:
    found, values = Guess(), traits_of(profile, [])
    found.take("value", values if len(values) == 1 else [], chosen, needed=True)
    found.others["value"] = [header for header in values if header != found.columns["value"]]
    ask_for_places(found, profile)
    return found


def _with_names(sheet: Sheet) -> ColumnProfile | None:
    """Return the table, if most of its columns have real names and not counting labels."""
    try:
        profile = ColumnProfile(find_table(sheet, [], Record()))
    except InputError:
        return None
    text, headers = profile.table.sheet.text, profile.headers
    width = int(text.head(200).apply(looks_numeric).any().sum())
    # The columns of a matrix have no words that repeat, as the labels of treatments and blocks do.
    counting = matching(headers, _COUNTING)
    worded = [profile.cells(h) for h in counting if h not in profile.numeric]
    recur = any(1 < own.nunique() < (~is_missing(own)).sum() > len(own) / 2 for own in worded)
    counting = [] if recur and len(headers) <= _MOST_COLUMNS else counting
    if len(headers) == 3 and not text[0].is_unique and not text[[0, 1]].duplicated().any():
        counting = (
            [] if text[[0, 1]].apply(lambda c: c.str.isdecimal()).all(axis=None) else counting
        )
    named = len(headers) >= max(width, 2) and len(counting) < 0.6 * len(headers)
    return profile if named else None
