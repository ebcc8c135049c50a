"""The reading of all of a dataset's files: detect the format, parse the cells, and place them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fairfield.keys.source import Source
from fairfield.preparation.transects import along_its_line
from fairfield.reading import systems
from fairfield.reading.boundary import Outline, read_boundary
from fairfield.reading.bounding import (
    frame_of,
    laid_in,
    shares_its_system,
    with_checked_crs,
    within,
)
from fairfield.reading.covariate_maps import read_covariate_map
from fairfield.reading.detect.formats import Data, detect, name_of
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.field_book import read_field_book
from fairfield.reading.harvests import labelled
from fairfield.reading.harvests.by_ids import read_harvest
from fairfield.reading.harvests.environments import trial_files
from fairfield.reading.harvests.joined import read_together
from fairfield.reading.layout import FileLayout
from fairfield.reading.layouts import layouts
from fairfield.reading.layouts.yield_map import read_yield_map
from fairfield.reading.other_samples import read_other_samples
from fairfield.reading.samples.results import SurveyResults, read_samples
from fairfield.reading.side_files import SideFiles
from fairfield.reading.strata import DrawnStrata, read_strata
from fairfield.reading.targets import SampledLand, no_targets, no_zones, read_targets, read_zones
from fairfield.shared.covariates import CovariateMap
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import COVARIATE
from fairfield.shared.placed import Placed, SampleSet
from fairfield.shared.record import Record
from fairfield.shared.value_units import DAY_OF_THE_YEAR
from fairfield.yield_maps.yield_map import YieldMap


@dataclass(frozen=True)
class Reading:
    """All that the files of one series hold, with the ``record`` of reading them.

    ``source`` and ``outline`` have been completed from any sample sheet. The records of a yield
    map are ``placed`` as points, and are still to be gathered. The ``targets`` are the places of
    `kriging.at`. They, the ``zones`` and all samples have their columns of covariates as read.
    """

    name: str
    source: Source
    placed: Placed
    outline: Outline | None
    record: Record
    strata: DrawnStrata | None
    targets: pd.DataFrame
    yield_map: YieldMap | None = None
    results: SurveyResults | None = None
    others: Sequence[SampleSet] = ()
    zones: pd.DataFrame = field(default_factory=no_zones)
    maps: Sequence[CovariateMap] = ()


def read_dataset(
    data: Data | None,
    source: Source,
    files: SideFiles,
    compares: bool = False,
    reads_results: bool = False,
    depth: float | None = None,
    kriges: bool = False,
) -> Reading:
    """Read one series. One that ``compares`` treatments is a harvest, which needs no grid.

    One that ``reads_results`` has a value for each place and visit, of horizons to this ``depth``.
    One that ``kriges`` keeps the count and the variance of the lines at each place.
    """
    record, results, yield_map = Record(), None, None
    outline = read_boundary(source, files.boundary, record)
    outline = outline and with_checked_crs(outline, source, record)
    strata = read_strata(source, files.strata, record) if files.strata else None
    if strata and not (outline or source.extent):
        outline = strata.whole
        record.detected(f"The area is that of the {len(strata.shapes)} strata in {outline.name}.")
    if data is None:
        placed = _without_data(source, outline, record)
    elif source.layout == "points" and (reads_results or source.sample_sheet):
        results = read_samples(data, source, outline, files.sample_sheet, depth, record, kriges)
        placed, source, outline = results.placed, results.source, results.outline
    else:
        placed, yield_map = _placed(data, source, outline, files, record, compares)
    has_area = outline or source.extent or files.other_samples or (results and results.sheet)
    if source.layout == "points" and not (has_area or compares):
        placed = along_its_line(placed, record)
    name, placed = "" if data is None else name_of(data), _with_labels(placed, source)
    read = Reading(name, source, placed, outline, record, strata, no_targets(), yield_map, results)
    return _with_files_of_a_map(read, files)


def _with_files_of_a_map(read: Reading, files: SideFiles) -> Reading:
    """Add any other samples, places to predict at, zones and maps of covariates."""
    placed, record, where = read.placed, read.record, read.placed.georeference
    if not (files.at or files.zones or files.covariate_maps or files.other_samples):
        return read
    if not placed.located or placed.units.empty:
        raise InputError(
            f"{read.name} gives no samples with places, which kriging needs. Name `x` and `y` "
            "under `columns`, and check `where`."
        )
    # A covariate that has classes at the samples has them in every file.
    worded = placed.units.filter(like=COVARIATE).select_dtypes(exclude="number")
    classes = [*read.source.classes, *(column.removeprefix(COVARIATE) for column in worded)]
    source = read.source.model_copy(update={"classes": classes})
    others = [
        read_other_samples(file, keys, source, placed, read.outline, record)
        for file, keys in zip(files.other_samples, source.other_samples, strict=True)
    ]
    around = np.vstack([placed.corners, *(own.placed.corners for own in others)])
    land = SampledLand(where, around.min(axis=0), around.max(axis=0))
    maps = zip(source.covariate_maps.items(), files.covariate_maps, strict=True)
    return replace(
        read,
        others=others,
        targets=read_targets(files.at, source, land, record) if files.at else read.targets,
        zones=read_zones(files.zones, source, land, record) if files.zones else read.zones,
        maps=[
            read_covariate_map(name, file, keys, name in classes, where, record)
            for (name, keys), file in maps
        ],
    )


def _without_data(source: Source, outline: Outline | None, record: Record) -> Placed:
    where, length_unit = frame_of(outline, source, record) if outline else (Georeference(), "")
    units = pd.DataFrame(columns=["x", "y", "value"], dtype=float)
    step = None if source.layout == "points" else source.pitch
    return Placed(units, source.support, step, length_unit=length_unit, georeference=where)


def _with_labels(placed: Placed, source: Source) -> Placed:
    """Name the values and their units as the config does, or else as the file does."""
    # One config may have a yield and a date among its traits, and gives the unit of the yield.
    dated = placed.value_unit == DAY_OF_THE_YEAR
    return replace(
        placed,
        value_name=placed.value_name or _value_name(source),
        value_unit=placed.value_unit if dated else source.value_unit or placed.value_unit,
        length_unit=systems.length_unit(source, source.length_unit or placed.length_unit),
    )


def _value_name(source: Source) -> str:
    visits = source.visit_columns
    name = f"{visits[0]} to {visits[-1]}" if visits else "".join(source.value_columns)
    return f"{name} / {source.columns.out_of}" if source.columns.out_of else name


def _placed(
    data: Data,
    source: Source,
    outline: Outline | None,
    files: SideFiles,
    record: Record,
    compares: bool,
) -> tuple[Placed, YieldMap | None]:
    layout = layouts()[source.layout]
    if (source.trial_headers or files.seasons) and source.layout == "grid":
        if not isinstance(data, Sheet):
            trials = trial_files([data, *files.seasons], source, False, notes := Record())
            if trials[1:]:
                record.include(notes)
                return read_together(trials, record), None
            data = trials[0].sheet
        # The totals were judged in the whole table, which shows more than one trial's lines do.
        source = source.model_copy(update={"totals": False})
    book = read_field_book(files.field_book, record) if files.field_book else None
    if book and not source.in_strips:
        return read_harvest(detect(data, source, record), book, source, compares, record), None
    layout = labelled.LAYOUT if compares and not source.in_strips else layout
    of_the_data = source.without_labels() if files.trial_map else source
    each = [_of_a_file(own, layout, of_the_data, outline, record) for own in (data, *files.seasons)]
    placed = _as_seasons(each, source.paths) if files.seasons else each[0]
    shape = laid_in(outline, placed.georeference) if outline else None
    if source.in_strips:
        return placed, read_yield_map(placed, shape, book, files, source, record)
    return layout.count(placed, shape, source, record) if layout.count else placed, None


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
