"""A harvest that was recorded against the plot ids of a field book that fairfield wrote."""

from pathlib import Path

from fairfield.guessing.comparison import write_direction
from fairfield.guessing.guess import COMPARISON, Chosen, ColumnProfile, Guess
from fairfield.guessing.labels import groups_of
from fairfield.guessing.traits import doubtful_traits, traits_of
from fairfield.keys.section import OPEN
from fairfield.reading.field_book import read_field_book
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import matching
from fairfield.trials.field_book import COLUMNS

_OF_OUR_BOOKS = r"(?i)T[0-9A-F]{6}_\d+"
_BOOKS, _MOST_BOOKS = "*field_book*.csv", 20


def plot_ids_in(profile: ColumnProfile) -> str | None:
    """Return the header of the column that has the ids of a field book, if one has."""
    headers = matching(profile.headers, "plot_id", ".*")
    ours = (h for h in headers if profile.cells(h).head(50).str.fullmatch(_OF_OUR_BOOKS).any())
    return next(ours, None)


def as_harvest(profile: ColumnProfile, ids: str, chosen: Chosen, file: Path) -> Guess:
    found = Guess({"layout": "grid", "purpose": chosen.purpose or COMPARISON})
    found.keys["columns"] = {"plot": ids}
    profile = profile.only(profile.cells(ids).str.fullmatch(_OF_OUR_BOOKS).astype(bool))
    marks = profile.table.sheet.text[
        [profile.table.column(h, "init") for h in (ids, trait_column(profile.headers)) if h]
    ].add_prefix("mark ")
    repeated = marks.duplicated().mean() > 0.2
    groups = chosen.split_by or (groups_of(profile, marks, True) if repeated else [])
    found.split_by(groups)
    used = [*COLUMNS, *groups, *_factors(profile)]
    found.take("value", traits_of(profile, used), chosen, needed=True)
    found.others["value"] += doubtful_traits(profile, [*used, found.columns["value"]])
    if found.columns["value"] == OPEN and not (
        found.others["value"] or trait_column(profile.headers)
    ):
        raise InputError(
            f"{profile.table.sheet.name} is a list of plots with no results yet. Add a column for "
            "each trait, or name the trait's column with `--value`."
        )
    if found.columns["value"] == OPEN:
        question = f"the trait to analyse. The file has {listed(profile.headers, 30)}"
        found.ask("columns.value", OPEN, question)
    _write_book(found, set(profile.cells(ids).str.upper()), file)
    if found.compares:
        write_direction(found)
    return found


def _factors(profile: ColumnProfile) -> list[str]:
    """List the numeric columns that the treatment determines, as it does its factors' levels."""
    if "treatment" not in profile.headers:
        return []
    labels = profile.labels
    if labels.count(["treatment"]) == len(labels):
        return []
    return [header for header in profile.numeric if not labels.varies([header], ["treatment"])]


def _write_book(found: Guess, ids: set[str], file: Path) -> None:
    if _is_the_book_of(file, ids):
        found.keys["field_book"] = file
        found.notes["field_book"] = "the same file: it gives the places, treatments and blocks"
        return
    beside = sorted(file.parent.glob(_BOOKS))[:_MOST_BOOKS]
    if len(books := [book for book in beside if _is_the_book_of(book, ids)]) == 1:
        found.suppose("field_book", books[0], f"{books[0].name} has these plot ids")
    else:
        found.ask("field_book", OPEN, "the field_book.csv of the plan that these ids are from")


def _is_the_book_of(file: Path, ids: set[str]) -> bool:
    try:
        book = read_field_book(file, Record())
    except (InputError, OSError):
        return False
    # The app's copy of a book lacks the sizes of the plots, and so would give no spatial model.
    return book.unit is not None and len(ids & set(book.plots.index.str.upper())) > len(ids) / 2
