"""A table in which no header names a place: a matrix, or else a question for the user."""

from fairfield.guessing.guess import Chosen, Guess, Look
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.numbers import looks_numeric
from fairfield.reading.parse.table import find_table
from fairfield.reading.parse.traits import trait_column
from fairfield.reading.record import Record
from fairfield.shared.errors import InputError, listed
from fairfield.shared.keys import OPEN

_PLOTS = r"plot(s|[\W_]?(no|nr|number|id)\.?)?|parcel+[ae]"
# As the columns of a matrix are labelled: 1, V1, Col 1, A or IV.
_COUNTING = r"\D{0,12}[\d.,]+\D{0,3}|(\w+\W)?([a-z]{1,2}|[ivxl]+)"
_OF_OUR_BOOKS = r"T[0-9A-F]{6}_\d+"


def without_places(sheet: Sheet, chosen: Chosen) -> Guess:
    look = None if chosen.layout == "matrix" else _with_names(sheet)
    if look is None:
        return Guess({"layout": "matrix"})
    found, plots = Guess(), matching(look.headers, _PLOTS)
    values = [] if trait_column(look.headers) else [h for h in look.numeric if h not in plots]
    found.take("value", values if len(values) == 1 else [], chosen, needed=True)
    found.others["value"] = [header for header in values if header != found.columns["value"]]
    if not plots:
        question = (
            "which is the row and which the column. For coordinates, give x and y in their place, "
            f"with `layout: points`. The file has {listed(look.headers, 30)}"
        )
        found.ask("columns", {"row": OPEN, "col": OPEN} | found.columns, question)
    elif look.cells(plots[0]).str.fullmatch(_OF_OUR_BOOKS).any():
        found.columns["plot"] = plots[0]
        found.ask("field_book", OPEN, "the field_book.csv of the plan that these ids are from")
    else:
        found.columns["plot"] = plots[0]
        found.ask(
            "numbering", OPEN, "straight if each row starts from the same side, or serpentine"
        )
    return found


def _with_names(sheet: Sheet) -> Look | None:
    """Return the table, if most of its columns have real names and not counting labels."""
    try:
        look = Look(find_table(sheet, [], Record()))
    except InputError:
        return None
    text, headers = look.table.sheet.text, look.headers
    width = int(text.head(200).apply(looks_numeric).any().sum())
    counting = matching(headers, _COUNTING)
    if len(headers) == 3 and not text[0].is_unique and not text[[0, 1]].duplicated().any():
        counting = (
            [] if text[[0, 1]].apply(lambda c: c.str.isdecimal()).all(axis=None) else counting
        )
    named = len(headers) >= max(width, 2) and len(counting) < 0.6 * len(headers)
    return look if named else None
