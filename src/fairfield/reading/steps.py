"""The four steps, in order."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.reading import systems
from fairfield.reading.boundary import Outline, read_boundary
from fairfield.reading.bounding import laid_in, shares_its_system, with_checked_crs, within
from fairfield.reading.check import check_analysable, check_places, check_transformable
from fairfield.reading.detect.formats import Data, detect, name_of
from fairfield.reading.field_book import read_field_book
from fairfield.reading.guidance import guidance_line
from fairfield.reading.harvests import labelled
from fairfield.reading.harvests.by_ids import read_harvest
from fairfield.reading.harvests.environments import own_lines
from fairfield.reading.layout import Around, FileLayout, Placed
from fairfield.reading.layouts import layouts
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record

SIDE_KEYS = ("boundary", "field_book", "guidance", "sample_sheet", "strata", "trial_map")


class SideFiles(NamedTuple):
    """The files that a dataset names beside its data. ``seasons`` are those after the first."""

    boundary: Path | None = None
    field_book: Path | None = None
    guidance: Path | None = None
    seasons: tuple[Path, ...] = ()
    sample_sheet: Path | None = None
    strata: Path | None = None
    at: Path | None = None
    trial_map: Path | None = None

    @property
    def texts(self) -> list[str]:
        """Each path as text, empty for a file that is absent. An empty one ends the seasons."""
        later = ["", *self[4:]] if any(self[4:]) else []
        return [str(file or "") for file in (*self[:3], *self.seasons, *later)]

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "SideFiles":
        boundary, book, line, *rest = (Path(text) if text else None for text in [*texts, *[""] * 4])
        end = rest.index(None)
        later: dict[str, Any] = dict(zip(cls._fields[4:], rest[end + 1 :], strict=False))
        return cls(boundary, book, line, tuple(filter(None, rest[:end])))._replace(**later)


def outline_of(source: Source, boundary: Path | None, record: Record) -> Outline | None:
    outline = read_boundary(source, boundary, record)
    return outline and with_checked_crs(outline, source, record)


def read(
    data: Data,
    source: Source,
    outline: Outline | None,
    files: SideFiles,
    record: Record,
    compares: bool,
) -> Placed:
    """Read one series. One that ``compares`` treatments is a harvest, which needs no grid."""
    placed = _placed(data, source, outline, files, record, compares)
    if placed.farm and compares:
        # Two plots are enough for a difference, though not for a test.
        check_transformable(placed.units["value"], source.scale, name_of(data))
        return placed
    check_analysable(placed.units, source.scale, name_of(data), compares)
    if layouts()[source.layout].scattered:
        check_places(placed.units, record)
    return placed


def _placed(
    data: Data,
    source: Source,
    outline: Outline | None,
    files: SideFiles,
    record: Record,
    compares: bool,
) -> Placed:
    layout = layouts()[source.layout]
    if source.columns.site or source.columns.year:
        # The totals were judged in the whole table, which shows more than one trial's lines do.
        data, source = own_lines(data, source), source.model_copy(update={"totals": False})
    gather = layout.gather
    book = read_field_book(files.field_book, record) if files.field_book else None
    if book and not gather:
        return read_harvest(detect(data, source, record), book, source, compares, record)
    layout = labelled.LAYOUT if compares and not gather else layout
    of_the_data = source.without_labels() if files.trial_map else source
    each = [_of_a_file(own, layout, of_the_data, outline, record) for own in (data, *files.seasons)]
    placed = _as_seasons(each, source.paths) if files.seasons else each[0]
    if not gather:
        return placed
    shape = laid_in(outline, placed.georeference) if outline else None
    line = guidance_line(source, files.guidance, placed, record)
    return gather(placed, Around(shape, line, book, files.trial_map, compares), source, record)


def _of_a_file(
    data: Data, layout: FileLayout, source: Source, outline: Outline | None, record: Record
) -> Placed:
    parsed = layout.parse(detect(data, source, record), source, record)
    located = outline and systems.may_borrow(source, outline.crs)
    if outline and located and shares_its_system(layout.place(parsed, source, Record()), outline):
        record.detected(f"The data are taken to be in the system of {outline.name}.")
        source = source.model_copy(update={"crs": outline.crs})
    placed = layout.place(parsed, source, record)
    return within(placed, outline, source, record) if outline and len(placed.units) else placed


def _as_seasons(files: list[Placed], names: list[str]) -> Placed:
    """Join several files as the seasons of one field, in the frame of the first."""
    if len(set(names)) < len(names):
        names = [f"{number} ({name})" for number, name in enumerate(names, 1)]
    where, parts = files[0].georeference, list[pd.DataFrame]()
    for name, own in zip(names, files, strict=True):
        places = own.georeference.to_data(own.units.x, own.units.y)
        x, y = where.from_data(*places, own.georeference.crs if where.crs else "")
        parts.append(own.units.assign(x=x, y=y, season=name).set_axis(own.lines))
        first = parts[0][["x", "y"]]
        if (
            not (first.min() <= np.median([x, y], 1)).all()
            & (np.median([x, y], 1) <= first.max()).all()
        ):
            raise InputError(
                f"{name} is not of the same field as {names[0]}, or not in like coordinates. Give "
                "each field a dataset of its own."
            )
    units = pd.concat(parts).astype({"season": pd.CategoricalDtype(names, ordered=True)})
    return replace(files[0], units=units, lines=units.index)
