"""The report on one dataset, by the page that its purpose declares."""

from fairfield.reports.answer import answer_of
from fairfield.reports.gallery import Report, drawn, page_of
from fairfield.reports.pages import render
from fairfield.storage.tables import Tables


def dataset_report(name: str, tables: Tables) -> Report:
    return page_of(tables).report(name, tables.made())


def notebook_view(tables: Tables) -> str:
    """Return the answer and the main figures, as a piece of a page."""
    pictures = drawn(tables, page_of(tables).main_figures)
    return render("notebook", answer=answer_of(tables), warnings=tables.warnings, pictures=pictures)
