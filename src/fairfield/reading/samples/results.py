"""The steps from a file of results to one located value for each place and visit."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fairfield.keys.source import Source
from fairfield.keys.table import Columns
from fairfield.preparation import horizons, repeats
from fairfield.preparation.repeats import with_values_of_bags
from fairfield.preparation.strays import without_strays
from fairfield.reading.boundary import Outline
from fairfield.reading.bounding import frame_of, within
from fairfield.reading.coordinates import in_lengths
from fairfield.reading.detect.formats import GIS_FORMATS, Data, as_sheet, detect, format_of
from fairfield.reading.parse.covariates import with_covariates
from fairfield.reading.parse.long_table import Lines
from fairfield.reading.parse.table import Table
from fairfield.reading.samples import linking, trees
from fairfield.reading.samples.keys import lists_trees, value_headers
from fairfield.reading.samples.lines import LABELS, read_results
from fairfield.reading.samples.sheet import (
    SampleSheet,
    marks_in,
    open_sample_sheet,
    own_outline,
    read_sample_sheet,
)
from fairfield.reading.samples.visits import split_headers
from fairfield.shared.errors import InputError, listed
from fairfield.shared.geometry import Rectangle
from fairfield.shared.georeference import Georeference
from fairfield.shared.labels import COVARIATE, LIMITS, folded
from fairfield.shared.placed import Placed, check_transformable
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import VISITS, YEARS, matching
from fairfield.shared.words import counted

_FEWEST = 2
# Lines within this share of the mean spacing are of one place, but for the error of a GPS.
_ONE_PLACE = 0.1
_DEPTHS = (
    r"(.*[\W_])?(depths?|horizon|layer|top|bottom|tiefe|horizont|profondeur|profundidade?)"
    r"([\W_].*|cm)?|(upper|lower|from|to)([\W_]?cm)?"
)
_TIMES = rf"{YEARS}|{VISITS}|(.*[\W_])?(date|datum|fecha|year|month|day|time|timestamp)([\W_].*)?"
_PER_AREA = (
    r"(?i).*[\W_](t|mg|kg|g|m2|m3|m²|m³)[\W_]*(?:c[\W_]+)?(?:per[\W_]*)?(ha|m2|m²)(?:-1)?\W?"
)


class SurveyResults(NamedTuple):
    """A survey's samples. ``source`` and ``outline`` have been completed from the ``sheet``."""

    placed: Placed
    source: Source
    outline: Outline | None
    sheet: SampleSheet | None
    unreached: pd.DataFrame


def read_samples(
    data: Data,
    source: Source,
    outline: Outline | None,
    sheet_file: Data | None,
    depth: float | None,
    record: Record,
    kriges: bool = False,
) -> SurveyResults:
    """Read results. A file that is itself a sheet of ours needs no ``sheet_file``.

    For a purpose that ``kriges``, the lines of one place are repeated samples.
    """
    cells = as_sheet(detect(data, _with_all_columns(data, source) if kriges else source, record))
    own_lines = bool(marks_in(cells)) and (sheet_file is None or _same(sheet_file, data))
    sheet = None
    if own_lines:
        sheet = read_sample_sheet(cells, source, record)
    elif sheet_file is not None:
        sheet = open_sample_sheet(sheet_file, source, record)
    if sheet:
        source = linking.completed(source, sheet, cells)
        if not (outline or source.extent):
            outline = own_outline(sheet, source, record)
    if sheet and not own_lines:
        linking.check_same_plan(cells, sheet, source)
    read = with_covariates(read_results(cells, source, record), source, record)
    lines = read.frame.rename_axis("line").reset_index()
    if sheet:
        lines = linking.linked(lines, sheet, read.name, own_lines, record)
    lines = repeats.numbered(lines, read.name)
    samples = _samples(lines, read, source, sheet, depth, kriges, record)
    unreached = linking.not_reached(sheet, samples, record)
    support = trees.plot_support(lines, source) if lists_trees(source) else source.support
    placed = _placed(samples, read, source, support, outline, sheet, record)
    if len(placed.units) < _FEWEST:
        raise InputError(
            f"{read.name} has {counted(len(placed.units), 'sample')} with a value, and at least "
            f"{_FEWEST} are needed. Fill in the results, or check `columns.value` and `where`."
        )
    where = placed.georeference
    if sheet and unreached.x.notna().any():
        x, y = where.from_data(unreached.x, unreached.y, sheet.facts.crs if where.crs else "")
        unreached = unreached.assign(x=x, y=y)
    if lists_trees(source):
        source = source.model_copy(update={"value_unit": placed.value_unit})
    return SurveyResults(placed, source, outline, sheet, unreached)


def _with_all_columns(data: Data, source: Source) -> Source:
    """Name no columns of a GIS file, so that all are read, and a depth among them is noticed."""
    is_gis = isinstance(data, Path) and format_of(data) in GIS_FORMATS
    return source.model_copy(update={"columns": Columns(), "where": {}}) if is_gis else source


def _same(one: Data, other: Data) -> bool:
    return isinstance(one, Path) and isinstance(other, Path) and one.samefile(other)


def _samples(
    lines: pd.DataFrame,
    read: Lines,
    source: Source,
    sheet: SampleSheet | None,
    depth: float | None,
    kriges: bool,
    record: Record,
) -> pd.DataFrame:
    """Return a row for each place and visit that has a value."""
    if ("value" in lines and lines["value"].isna().all()) or lines.empty:
        raise InputError(
            f"{read.name} has no results yet. Write each in the column "
            f"`{''.join(value_headers(source)[:1]) or 'value'}`, with 0 for an empty plot."
        )
    if depth is not None and "top" not in lines:
        record.warn(
            "`estimate.depth` is not used, since there are no horizons. Name their depths as "
            "`top` and `bottom` under `columns`."
        )
    samples = repeats.described(lines, read.name, record, lists_trees(source))
    if lists_trees(source):
        samples["value"] = trees.per_hectare(lines, read.table, source, record)
    elif "top" in lines:
        header, unit = _name_and_unit(source, sheet)
        stocks = horizons.are_stocks(header, source.value_unit or unit, record)
        samples["value"] = horizons.summed(lines, samples, depth, stocks, read.name, record)
    elif kriges:
        check_transformable(lines.set_index("line")["value"], source.scale, read.name)
        samples = repeats.as_repeated_samples(lines, samples, source.scale, record)
        _doubt_repeats(lines, read.table, source, record)
    else:
        samples["value"] = repeats.repeats_averaged(lines, samples, record)
    samples = samples.assign(**repeats.covariates_of_places(lines, samples, read.name, record))
    if "role" in samples:
        samples = samples[(samples.role != "reserve") | samples["value"].notna()]
        if used := list(samples.place[samples.role == "reserve"].unique()):
            record.warn(f"Reserves were used in place of planned samples: {listed(used, 20)}.")
        samples = samples.assign(role=samples.role.replace("reserve", "sample"))
    if "composite" in samples:
        of_cores = sheet if sheet and sheet.bulked and not sheet.of_bags else None
        if (
            of_cores
            and samples["value"].notna().mean() > 0.5
            and len(samples) > len(of_cores.places) / 2
        ):
            # Where each core has its bag's result, a core with none was not taken.
            samples = samples[samples["value"].notna()]
        elif of_cores:
            samples = linking.with_all_cores(samples, of_cores)
        samples = with_values_of_bags(samples, record)
    record.left_out(samples.line[samples["value"].isna()].dropna().unique(), "no value")
    samples = samples[samples["value"].notna()]
    for key in samples.columns.intersection(["x", "y", "stratum", "composite"]):
        if (lost := samples[key].isna()).any():
            raise InputError(
                f"{read.name}: {repeats.sample_names(samples[lost])[0]} has a value but no {key}. "
                "Fill it in, or delete its lines."
            )
    # A core that has no line of its own is known by a line of its bag.
    first = samples.groupby("composite").line.transform("min") if "composite" in samples else 0
    samples = samples.assign(line=samples.line.fillna(first).astype(int))
    check_transformable(samples.set_index("line")["value"], source.scale, read.name)
    return samples


def _doubt_repeats(lines: pd.DataFrame, table: Table, source: Source, record: Record) -> None:
    """Doubt that the lines of a place are repeats, where they differ in a depth or a time."""
    valued = lines.dropna(subset=["value", "line"])
    named = set(map(folded, [*source.where, *source.value_columns, *source.covariate_names]))
    for header in matching(table.headers, _DEPTHS, _TIMES):
        cells = table.sheet.text[table.headers.index(header)].reindex(valued.line)
        differ = cells.mask(cells == "").groupby(valued["sample"].to_numpy()).nunique() > 1
        close = _differ_where_close(valued, cells) if matching([header], _DEPTHS) else 0
        if (differ.any() or close) and folded(header) not in named:
            taken = "averaged as if they were repeats" if differ.any() else "mapped as one layer"
            return record.doubt(
                f"The lines of {counted(int(differ.sum()) or close, 'place')} differ in "
                f"'{header}', and are {taken}. Add `split_by: {header}` for a map of each, or "
                "choose with `where`."
            )


def _differ_where_close(lines: pd.DataFrame, cells: pd.Series) -> int:
    """Count the lines that differ from one at all but the same place, if most lines do."""
    places = lines.reindex(columns=["x", "y"]).to_numpy(float)
    if len(places) < _FEWEST or not np.isfinite(places).all() or cells.nunique() > len(cells) / 3:
        return 0
    apart, nearest = (own[:, 1] for own in KDTree(places).query(places, 2))
    close = apart < _ONE_PLACE * np.hypot(*np.ptp(places, axis=0)) / math.sqrt(len(places))
    differ = close & (cells.to_numpy() != cells.to_numpy()[nearest])
    return int(differ.sum()) if differ.mean() > 0.5 else 0


def _placed(
    samples: pd.DataFrame,
    read: Lines,
    source: Source,
    support: Rectangle,
    outline: Outline | None,
    sheet: SampleSheet | None,
    record: Record,
) -> Placed:
    order = samples.filter(["visit", "y", "x", "place", "composite", "stratum", "value"])
    samples = samples.sort_values(list(order), ignore_index=True)
    if located := "x" in samples:
        samples, where, length_unit = _in_lengths(samples, read, source, outline, record)
    else:
        samples = samples.assign(x=math.nan, y=math.nan)
        where, length_unit = frame_of(outline, source, record) if outline else (Georeference(), "")
    labels = list(samples.filter([*LABELS, "role"]))
    further = [
        *samples.filter([*repeats.REPEATS, *LIMITS]),
        *samples.filter(like=COVARIATE),
    ]
    name, unit = _name_and_unit(source, sheet)
    placed = Placed(
        samples[["x", "y", "value", *labels, *further]].astype(dict.fromkeys(labels, "str")),
        support,
        length_unit=length_unit,
        value_name=name,
        value_unit=unit,
        lines=pd.Index(samples.line),
        georeference=where,
        located=located,
    )
    return (
        within(placed, outline, source, record) if outline and located and len(samples) else placed
    )


def _in_lengths(
    samples: pd.DataFrame, read: Lines, source: Source, outline: Outline | None, record: Record
) -> tuple[pd.DataFrame, Georeference, str]:
    crs = read.crs
    middle = shapely.Point(samples.x.median(), samples.y.median())
    unknown = not (crs or source.coordinates or source.crs)
    if unknown and outline and outline.crs and outline.shape.envelope.intersects(middle):
        record.detected(f"The data are taken to be in the system of {outline.name}.")
        crs = outline.crs
    written = samples.set_index("line")[["x", "y"]]
    # One line may stand for several samples, and a message names it once.
    distinct = written.drop_duplicates()
    distinct = distinct if distinct.index.is_unique else distinct.reset_index(drop=True)
    true, where, length_unit = in_lengths(distinct, crs, source, read.name, record)
    # A boundary says for itself what lies too far out.
    choice = source.strays or ("keep" if outline else None)
    kept = distinct[without_strays(true, distinct, choice, read.name, record)]
    samples = samples[np.isin(written.to_numpy() @ [1, 1j], kept.to_numpy() @ [1, 1j])]
    x, y = where.from_data(samples.x, samples.y)
    return samples.assign(x=x, y=y).reset_index(drop=True), where, length_unit


def _name_and_unit(source: Source, sheet: SampleSheet | None) -> tuple[str, str]:
    if lists_trees(source):
        return trees.name_and_unit(source)
    headers = value_headers(source)
    name = (split_headers(headers)[0] or "value") if len(headers) > 1 else headers[0]
    if found := re.fullmatch(_PER_AREA, name):
        # Nothing is weighed in milligrams to the hectare.
        amount = "Mg" if found[1].lower() == "mg" and found[2].lower() == "ha" else found[1]
        return name, f"{amount}/{found[2].lower()}".replace("2", "²").replace("3", "³")
    return name, sheet.facts.value_unit if sheet and name == "value" else ""
