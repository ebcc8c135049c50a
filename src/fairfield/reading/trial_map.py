"""The file of a trial that was planned elsewhere: its design polygons, or an as-applied log."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from fairfield.keys.source import Source
from fairfield.keys.table import GEOMETRY, TableKeys
from fairfield.reading.detect.formats import GIS_FORMATS, as_sheet, detect, format_of
from fairfield.reading.detect.gis import read_layer
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.long_table import read_lines
from fairfield.reading.parse.numbers import is_missing, looks_numeric
from fairfield.reading.parse.table import Table
from fairfield.reading.targets import place_headers
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.georeference import WGS84, Georeference
from fairfield.shared.labels import FACTOR, folded
from fairfield.shared.placed import Book
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import BLOCKS, PLOTS, RATES, REPLICATES, TREATMENTS, matching
from fairfield.shared.words import rough_numbers
from fairfield.yield_maps.passes import width_of
from fairfield.yield_maps.tracks import Track, driving_order
from fairfield.yield_maps.treatment_maps import TreatmentMap

_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_WIDEST_BOOM_METRES, _MOST_PLOTS = 40, 2000


def of_a_book(book: Book, where: Georeference) -> TreatmentMap:
    if book.outlines is None:
        raise InputError(
            f"{book.name} (`field_book`) has no column `outline` of polygons. Give the "
            "field_book.csv of a plan that was made from a yield map."
        )
    shapes = _laid_in(book.outlines, where, "")
    labels = book.plots[["treatment"]].rename_axis("plot_id").reset_index()
    return TreatmentMap(book.name, labels, _centres(shapes), shapes, trimmed=True)


def read_trial_map(
    file: Path, source: Source, where: Georeference, metre: float, record: Record
) -> TreatmentMap:
    """Read the map, and lay it in the x and y of the records."""
    sheet = as_sheet(detect(file, TableKeys(layout="points"), Record()))
    headers = place_headers(sheet, source, f"{file.name} (`trial_map`)")
    lines = read_lines(sheet, TableKeys(layout="yield_map", columns=headers), Record())
    placed = lines.frame.notna().all(axis=1)
    labels = with_rates(_labels(lines.table, source, record)[placed].reset_index(drop=True))
    if lines.crs and not where.crs and _in_degrees(lines.frame[["x", "y"]].to_numpy()):
        raise InputError(
            f"{file.name} (`trial_map`) has a coordinate system, and the yield map has none. Give "
            "the yield map's `crs`, as in `crs: EPSG:32631`."
        )
    if (shapes := _polygons(file, sheet)) is not None:
        shapes = _laid_in(shapes[lines.frame.index[placed] - sheet.text.index[1]], where, lines.crs)
        ours = "planting_order" in lines.table.headers
        return TreatmentMap(file.name, labels, _centres(shapes), shapes, trimmed=ours)
    places = _places_in(lines.frame.loc[placed, ["x", "y"]].to_numpy(), where, lines.crs)
    boom = source.applicator or _boom_of(places) or _WIDEST_BOOM_METRES * metre
    record.detected(f"Each point of {file.name} is taken to stand for a pass {boom:.3g} wide.")
    return TreatmentMap(file.name, labels, places, radius=0.6 * boom)


def with_rates(labels: pd.DataFrame) -> pd.DataFrame:
    """Read each factor as rates if its cells are numbers, and else as text. A blank is NaN."""
    factors = {}
    for key in (key for key in labels if key.startswith(FACTOR)):
        cells = labels[key].astype("str")
        some = cells.iloc[:: 1 + len(cells) // 2000]
        if looks_numeric(some[~is_missing(some)]).all():
            factors[key] = rough_numbers(cells)
        else:
            factors[key] = cells.mask(cells.isin(["", "NA", "#N/A", "NULL"]))
    return labels.assign(**factors)


def treatment_headers(headers: Sequence[str]) -> list[str]:
    """List the headers that may name treatments or rates, the likeliest first."""
    return matching(headers, TREATMENTS, *RATES)


def further_factors(table: Table, factors: list[str], used: list[str]) -> list[str]:
    """List the other columns of a design in which each level is repeated with every treatment."""
    text = table.sheet.text
    found: list[str] = []
    used = [*used, *GEOMETRY.values(), *matching(table.headers, REPLICATES, BLOCKS)]
    for header in table.headers if len(text) <= _MOST_PLOTS else ():
        if header and table.headers.count(header) == 1 and header not in (*factors, *used):
            *known, own = (text[table.column(h, "trial_map")] for h in (*factors, *found, header))
            counts = pd.crosstab(known, own).to_numpy()
            if counts.shape[1] > 1 and counts.min() == counts.max() > 1:
                found.append(header)
    return found


def _labels(table: Table, source: TableKeys, record: Record) -> pd.DataFrame:
    name, text = table.sheet.name, table.sheet.text
    headers = [each for each in table.headers if each not in GEOMETRY.values()]

    def cells(header: str) -> pd.Series:
        if folded(header) not in map(folded, headers):
            raise InputError(
                f"{name} (`trial_map`) has no column '{header}'. {suggestion(header, headers)}"
            )
        return text[table.column(header, "trial_map")]

    def varying(likely: list[str]) -> list[str]:
        return [header for header in likely if cells(header).nunique() > 1][:1]

    likely = treatment_headers(headers)
    if not (factors := source.factors or varying(likely) or likely[:1]):
        raise InputError(
            f"{name} (`trial_map`) has no column that is known for a treatment. Name one as "
            f"`columns.treatment`: {listed(headers, 20)}."
        )
    if not source.factors:
        record.warn(f"The treatments are those of '{factors[0]}' in {name} (`columns.treatment`).")
    for header in varying(matching(headers, r"(rate[\W_]?)?units?|uom")):
        raise InputError(
            f"the rates of {name} are in several units: {listed(list(cells(header).unique()))}. "
            "Convert them to one, or save each product as a map of its own."
        )
    design = set(cells("trial_design")) if "trial_design" in headers else set()
    if design - {"rcbd", "crd"}:
        raise InputError(
            f"{name} does not hold the whole design of this trial. Give its field_book.csv as "
            "`field_book`, in place of `trial_map`."
        )
    labels = pd.DataFrame({FACTOR + header: cells(header) for header in factors})
    if "role" in headers:
        labels = labels.mask(cells("role") == "filler", "")
    usual = {
        "replicate": [] if "crd" in design else varying(matching(headers, REPLICATES, BLOCKS)),
        "plot_id": varying(matching(headers, "plot_id", PLOTS)),
    }
    grouping = {key: own[0] for key, own in usual.items() if own} | source.design_columns
    for header in further_factors(table, factors, list(grouping.values())):
        record.warn(
            f"'{header}' in {name} is crossed with the treatments, as another factor would be. If "
            "it is one, list both in `columns.treatment`."
        )
    return labels.assign(**{key: cells(header) for key, header in grouping.items()})


def _polygons(file: Path, sheet: Sheet) -> np.ndarray | None:
    """Return every feature's shape, or None unless the file is of polygons."""
    if sheet.crs is None or (kind := format_of(file)) not in GIS_FORMATS:
        return None
    layer = read_layer(file, kind, None, "a file of one layer", None, Record())
    first = shapely.from_wkb(layer.shapes[:100].to_numpy(), on_invalid="ignore")
    if not np.isin(shapely.get_type_id(first), _POLYGONS).any():
        return None
    return shapely.from_wkb(layer.shapes.to_numpy(), on_invalid="fix")


def _in_degrees(places: Floats) -> bool:
    """Say whether places can be longitudes and latitudes of one field."""
    return bool(len(places) and np.abs(places).max() <= 360 and np.ptp(places, axis=0).max() < 1)


def _places_in(places: Floats, where: Georeference, crs: str) -> Floats:
    """Convert places to the records' x and y. With no system, they are degrees or the data's."""
    if crs in ("", WGS84):
        # A GeoJSON file is said to be in degrees, whatever its numbers are.
        crs = WGS84 if _in_degrees(places) else ""
    with np.errstate(invalid="ignore"):
        laid = np.column_stack(
            where.from_data(places[:, 0], places[:, 1], crs if where.crs else "")
        )
    if np.isfinite(places).all() and not np.isfinite(laid).all():
        raise InputError(
            "the trial's map (`trial_map`) names no coordinate system, and its places are not in "
            "that of the yield map. Export it again with its system: a shapefile needs its .prj."
        )
    return laid


def _laid_in(shapes: np.ndarray, where: Georeference, crs: str) -> np.ndarray:
    return shapely.transform(shapes, lambda places: _places_in(places, where, crs))


def _centres(shapes: np.ndarray) -> Floats:
    bounds = shapely.bounds(shapes)
    return (bounds[:, :2] + bounds[:, 2:]) / 2


def _boom_of(places: Floats) -> float | None:
    if len(places) < 100 or not np.isfinite(places).all():
        return None
    if (order := driving_order(places)) is None:
        return width_of(places, None, None)
    track = Track(places[order] @ [1, 1j])
    return width_of(places[order], track.headings(3 * track.step), None)
