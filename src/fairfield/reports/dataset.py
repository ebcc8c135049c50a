"""The report on one dataset, by the page that its purpose declares."""

from fairfield.reports.answer import answer_of
from fairfield.reports.gallery import Report, drawn, page_of
from fairfield.reports.methods.context import Settings
from fairfield.reports.methods.paragraph import methods_of
from fairfield.reports.pages import render
from fairfield.storage.tables import Tables

# Where a page has its Methods. Users' text is escaped, and so cannot hold this.
_PLACE = "<!-- methods -->"


def dataset_report(name: str, tables: Tables, settings: Settings | None = None) -> Report:
    page, pictures, files = page_of(tables).report(name, tables := tables.made())
    methods = methods_of(tables, settings or Settings())
    section = render("dataset/methods", methods=methods)
    if next_plan := files.get("next_plan.html"):
        files["next_plan.html"] = next_plan.replace(_PLACE.encode(), section.encode())
    return Report(page.replace(_PLACE, section), pictures, files | methods.files)


def notebook_view(tables: Tables) -> str:
    """Return the answer and the main figures, as a piece of a page."""
    pictures = drawn(tables, page_of(tables).main_figures)
    return render("notebook", answer=answer_of(tables), warnings=tables.warnings, pictures=pictures)
