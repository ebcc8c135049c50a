"""A combine's records, with the guidance line and the map of treatments that go with them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.keys.table import GROUPING_KEYS, TableKeys
from fairfield.keys.yield_map import STRAIGHT, YieldMapKeys
from fairfield.preparation.strays import strays_among
from fairfield.reading import systems
from fairfield.reading.coordinates import in_lengths, look_like_degrees
from fairfield.reading.detect.formats import GIS_FORMATS, Content, format_of
from fairfield.reading.detect.gis import read_layer
from fairfield.reading.layout import TABLE_KEYS, FileLayout, require_columns
from fairfield.reading.parse.long_table import Lines, read_lines
from fairfield.reading.parse.monitors import logged_columns
from fairfield.reading.side_files import SideFiles
from fairfield.reading.trial_map import of_a_book, read_trial_map, treatment_headers, with_rates
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.shapes import Shape
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import POINT
from fairfield.shared.labels import FACTOR
from fairfield.shared.lengths import metres_in
from fairfield.shared.placed import Book, Placed
from fairfield.shared.record import Record
from fairfield.yield_maps.treatment_maps import TreatmentMap
from fairfield.yield_maps.yield_map import Flow, Harvesting, YieldMap

_OPTIONAL = (
    "duration",
    "distance",
    "speed",
    "swath",
    "moisture",
    "season",
    "treatment",
    *GROUPING_KEYS,
)
_LABELS = ("replicate", "block", "plot_id")


def validate(source: Source) -> None:
    columns = source.columns
    if columns.flow and columns.value:
        raise KeyedError(
            "give a yield as `value`, or a `flow` to make one of; not both.", "columns"
        )
    require_columns(source, "x", "y", "flow" if columns.flow else "value", optional=_OPTIONAL)
    per_area = (source.flow_unit or "").endswith(("/ac", "/ha"))
    if columns.flow and not (columns.distance or columns.speed or per_area):
        raise KeyedError("a flow needs a `distance` or a `speed` to become a yield.", "columns")
    if source.flow_unit and not columns.flow:
        raise KeyedError("this key needs `columns.flow`. Remove it.", "flow_unit")
    for key in source.changed & {"unit", "extent"}:
        raise KeyedError("a yield map has its own. Remove the key; `swath` sets the width.", key)
    if len(source.paths) > 1 and (columns.season or source.field_book or source.split_by):
        problem = "several files are seasons to pool, and take no `split_by`, `field_book` or "
        raise KeyedError(f"{problem}`columns.season`. Give one file.", "path")
    if source.field_book and (source.trial_map or columns.treatment or source.design_columns):
        problem = "the field book already gives the plots and their treatments. Remove it, or else"
        raise KeyedError(f"{problem} `trial_map` and the trial's `columns`.", "field_book")
    if (source.trial_map or columns.treatment) and (columns.season or source.paths[1:]):
        raise KeyedError("a trial is of one season. Give each a dataset of its own.", "path")
    for key in () if source.has_treatments else source.design_columns:
        raise KeyedError("name the `treatment` too, or remove this.", "columns", key)
    if source.guidance and source.guidance != STRAIGHT and source.pass_angle is not None:
        raise KeyedError("`guidance` already gives the direction. Remove one.", "pass_angle")


def parse(content: Content, source: TableKeys, record: Record) -> Lines:
    """Read the records. A trial's labels stay text, and may be blank outside its plots."""
    lines = read_lines(content, source.without_labels(), record)
    table, headers = lines.table, {FACTOR + header: header for header in source.factors}
    headers |= source.design_columns
    labels = {
        key: table.sheet.text[table.column(h, "columns.treatment")] for key, h in headers.items()
    }
    for header in () if source.has_treatments else treatment_headers(table.headers):
        if table.sheet.text[table.headers.index(header)].nunique() > 1:
            record.warn(
                f"'{header}' seems to hold the treatments of a trial, and their effects are taken "
                f"for the field's own variation. If so, add `treatment: {header}` to `columns`."
            )
            break
    return replace(lines, frame=lines.frame.assign(**labels))


def place(lines: Lines, source: Source, record: Record) -> Placed:
    headers = source.columns.x or "", source.columns.y or ""
    undeclared = not (systems.of_points(source, lines.crs) or source.coordinates or source.boundary)
    if undeclared and look_like_degrees(lines.frame, *headers):
        raise InputError(
            f"the coordinates of {lines.name} look like degrees. Add `coordinates: degrees`, or "
            "`crs`."
        )
    records = lines.frame.assign(**logged_columns(lines.table))
    records, where, length_unit = in_lengths(records, lines.crs, source, lines.name, record)
    for reason, keys in (
        ("no place", ["x", "y"]),
        ("no value", ["flow" if "flow" in records else "value"]),
    ):
        record.left_out(records.index[records[keys].isna().any(axis=1)], reason)
        records = records.dropna(subset=keys)
    if records.empty:
        raise InputError(f"{lines.name} has no record with a place and a yield. Check `columns`.")
    stray = strays_among(records[["x", "y"]].to_numpy()) & (source.strays != "keep")
    record.left_out(records.index[stray], "far from all the others")
    records = records[~stray]
    dry = "dry matter" if source.columns.moisture else "yield"
    return Placed(
        records,
        POINT,
        length_unit=length_unit,
        value_name=f"{dry} from {source.columns.flow}" if source.columns.flow else "",
        value_unit="t/ha" if source.flow_unit else "",
        lines=records.index,
        georeference=where,
    )


def read_yield_map(
    placed: Placed,
    boundary: Shape | None,
    book: Book | None,
    files: SideFiles,
    source: Source,
    record: Record,
) -> YieldMap:
    """Read the files beside the records, and lay all in an x and y about the records' middle."""
    line = _guidance_line(source, files.guidance, placed, record)
    records = placed.units.set_axis(placed.lines)
    middle = records[["x", "y"]].median().to_numpy()
    records[["x", "y"]] -= middle
    ground = placed.georeference.moved(*middle)
    metre = 1 / (metres_in(placed.length_unit or source.length_unit) or 1.0)
    own = [key for key in records if key.startswith(FACTOR) or key in _LABELS]
    applied = None
    if book:
        applied = of_a_book(book, ground)
    elif files.trial_map:
        applied = read_trial_map(files.trial_map, source, ground, metre, record)
    elif own:
        labels, places = with_rates(records[own].reset_index(drop=True)), records[["x", "y"]]
        applied = TreatmentMap("the yield map", labels, places.to_numpy(), of_the_records=True)
    return YieldMap(
        records.drop(columns=own),
        ground,
        _harvesting(source, metre),
        boundary and shapely.transform(boundary, lambda xy: xy - middle),
        None if line is None else line - middle,
        applied,
        book,
    )


def _harvesting(source: Source, metre: float) -> Harvesting:
    header, by_distance = source.columns.flow, bool(source.columns.distance)
    return Harvesting(
        metre,
        source.swath,
        source.applicator,
        source.pass_angle,
        straight=source.guidance == STRAIGHT,
        smoothing=source.smoothing,
        flow=Flow(header, source.flow_unit, source.yield_factor, by_distance) if header else None,
        delay=source.cleaning.delay,
        level=source.cleaning.level,
        filters=source.cleaning.model_dump(exclude_none=True, exclude={"delay", "level"}),
    )


def _guidance_line(
    source: YieldMapKeys, file: Path | None, placed: Placed, record: Record
) -> Floats | None:
    """Return the guidance line in the x and y of the records, or None if there is none."""
    if file is None and not isinstance(source.guidance, list):
        return None
    places, crs = _of_a_file(file, record) if file else (np.array(source.guidance), "")
    where, records = placed.georeference, placed.units[["x", "y"]].to_numpy()
    line = np.column_stack(where.from_data(places[:, 0], places[:, 1], crs if where.crs else ""))
    field = shapely.box(*records.min(axis=0), *records.max(axis=0))
    usable = np.isfinite(line).all() and np.ptp(line, axis=0).any()
    if not (usable and shapely.linestrings(line).distance(field) < field.length):
        raise InputError(
            "the `guidance` line has no length, or lies far from the records. Give two or more "
            "places in the data's coordinates, with x first; or give the data their `crs`."
        )
    return line


def _of_a_file(file: Path, record: Record) -> tuple[Floats, str]:
    parts, crs = [], ""
    if (kind := format_of(file)) in GIS_FORMATS:
        layer = read_layer(file, kind, None, "guidance", None, record)
        shapes = shapely.get_parts(shapely.from_wkb(layer.shapes.to_numpy(), on_invalid="ignore"))
        parts, crs = [each for each in shapes if each.geom_type == "LineString"], layer.crs
    if not parts:
        raise InputError(
            f"{file.name} (`guidance`) has no line. Give a GIS file that has one, or its places as "
            "`guidance: [[x, y], [x, y]]`."
        )
    if len(parts) > 1:
        record.warn(f"{file.name} has {len(parts)} lines, and the strips follow the longest.")
    return shapely.get_coordinates(max(parts, key=shapely.length)), crs


_KEYS = TABLE_KEYS | {"cleaning", "swath", "pass_angle", "smoothing", "yield_factor", "strays"}
_KEYS |= {"flow_unit", "guidance", "applicator", "field_book", "trial_map"}
LAYOUT = FileLayout(_KEYS, validate, parse, place)
