"""What a purpose's page is, and its figures, each drawn only when asked for."""

from collections.abc import Callable, Iterable, Sequence
from pkgutil import resolve_name
from typing import NamedTuple

from fairfield.reports.canvas import Picture, styled
from fairfield.storage.tables import Tables

# How to draw each figure, by name.
Gallery = dict[str, Callable[[], Picture]]


class Report(NamedTuple):
    """A page, the pictures in it, and the files that it links to."""

    html: str
    pictures: list[Picture]
    files: dict[str, bytes]


class Page(NamedTuple):
    """A purpose's figures and its ``report``, which takes the dataset's name.

    A notebook shows the ``main_figures``.
    """

    gallery: Callable[[Tables], Gallery]
    report: Callable[[str, Tables], Report]
    main_figures: Sequence[str]


def page_of(tables: Tables) -> Page:
    return resolve_name(tables.purpose.page)


def gallery(tables: Tables) -> Gallery:
    return page_of(tables).gallery(tables.made())


def drawn(tables: Tables, names: Iterable[str] | None = None) -> list[Picture]:
    """Draw those of these figures that there are, or else all."""
    figures = gallery(tables)
    with styled():
        return [figures[name]() for name in names or figures if name in figures]
