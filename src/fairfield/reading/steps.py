"""The four steps, in order."""

from pathlib import Path
from typing import NamedTuple

from fairfield.reading import systems
from fairfield.reading.boundary import Outline, read_boundary
from fairfield.reading.bounding import believed, laid_in, shares_its_system, within
from fairfield.reading.check import look_over_places, refuse_unfit
from fairfield.reading.detect.formats import Data, detect, name_of
from fairfield.reading.field_book import read_field_book
from fairfield.reading.harvest import read_harvest
from fairfield.reading.layout import Placed
from fairfield.reading.layouts import layouts
from fairfield.reading.record import Record
from fairfield.reading.source import Source
from fairfield.shared import limits


class SideFiles(NamedTuple):
    """The files that a dataset names beside its data."""

    boundary: Path | None = None
    field_book: Path | None = None


def outline_of(source: Source, boundary: Path | None, record: Record) -> Outline | None:
    outline = read_boundary(source, boundary, record)
    return outline and believed(outline, source, record)


def read(
    data: Data,
    source: Source,
    outline: Outline | None,
    book: Path | None,
    record: Record,
    fewest: int = limits.FEWEST_OBSERVATIONS,
) -> Placed:
    placed = _placed(data, source, outline, book, record)
    refuse_unfit(placed.units, source.transform, name_of(data), fewest)
    if layouts()[source.layout].scattered:
        look_over_places(placed.units, record)
    return placed


def _placed(
    data: Data, source: Source, outline: Outline | None, book: Path | None, record: Record
) -> Placed:
    layout = layouts()[source.layout]
    content = detect(data, source, record)
    if book:
        return read_harvest(content, read_field_book(book, record), source, record)
    parsed = layout.parse(content, source, record)
    located = outline and systems.may_borrow(source, outline.crs)
    if outline and located and shares_its_system(layout.place(parsed, source, Record()), outline):
        record.detected(f"The data are taken to be in the system of {outline.name}.")
        source = source.model_copy(update={"crs": outline.crs})
    placed = layout.place(parsed, source, record)
    if outline and len(placed.units):
        placed = within(placed, outline, source, record)
    if layout.gather:
        shape = laid_in(outline, placed.georeference) if outline else None
        placed = layout.gather(placed, shape, source, record)
    return placed
