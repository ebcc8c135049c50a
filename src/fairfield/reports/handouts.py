"""The files that go to the field: lists, a sheet to print, and shapes for a map or a GPS."""

import json
import math
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd
import shapely

from fairfield.reports.answer import answer_of
from fairfield.reports.canvas import Picture
from fairfield.reports.pages import render
from fairfield.reports.plan_figures import borders
from fairfield.reports.prescription_files import shapefile_zip, task_data_zip
from fairfield.reports.sample_sheet import laboratory_sheet, listed_places, sample_sheet
from fairfield.reports.strip_plan import strip_plan
from fairfield.shared.arrays import Floats
from fairfield.shared.markup import xml_document
from fairfield.storage.export import csv_text
from fairfield.storage.tables import Tables
from fairfield.trials.field_book import COLUMNS, CORNERS, outlines

HANDOUTS = {
    "treatment_means.csv": "the means, for a spreadsheet",
    "entries_by_sites.xlsx": "the entries with their means in every trial, as a workbook",
    "field_books.csv": "the field books of all the sites, in one table",
    "field_books.zip": "the same, with a file for each site",
    "estimates.csv": "the estimates, for a spreadsheet",
    "predictions.csv": "the map, for a spreadsheet",
    "predictions.tif": "the map as a GeoTIFF: estimate, standard error, limits, and any chance",
    "predictions.geojson": "the means of the polygons, for a GIS",
    "zone_means.csv": "the means of the zones, for a spreadsheet",
    "zone_means.geojson": "the same with their outlines, for a GIS",
    "exceedance.csv": "the shares above each threshold, for a spreadsheet",
    "next_plan.html": "the plan for the next trial on this land",
    "field_plan.html": "the plan to print",
    "field_book.csv": "the field book, for a spreadsheet",
    "field_book_app.csv": "the field book, for the Field Book app",
    "field_book.geojson": "the plots, for a map",
    "guidance.geojson": "the line to drive along, down the middle of a pass of the applicator",
    "prescription.zip": "the prescription, as a shapefile",
    "TASKDATA.zip": "the same, as ISO 11783-10 task data. Neither was tried on a real terminal",
    "sample_places.csv": "the places, for a spreadsheet",
    "laboratory_sheet.csv": "the bags, for the laboratory",
    "sample_places.geojson": "the places, for a map",
    "sample_places.gpx": "the places, as GPS coordinates",
}
# Starts the name of each file of the trial that is planned from a harvest.
NEXT = "next_"
_OF_A_TRIAL = [name for name in HANDOUTS if name.startswith("field_") and "books" not in name]
HANDOUTS |= {NEXT + name: f"{HANDOUTS[name]}, of the next trial" for name in _OF_A_TRIAL}
_ON_THE_GROUND = ["offset_x", "offset_y", "width", "height"]
_LENGTHS = [*_ON_THE_GROUND, "x_min", "y_min", "x_max", "y_max", *CORNERS]
_PLACES = [*_LENGTHS, "outline"]


def handouts(name: str, tables: Tables, pictures: Mapping[str, Picture]) -> dict[str, bytes]:
    files: dict[str, str] = {}
    if "field_plan" in pictures:
        files |= _for_a_trial(name, tables, pictures["field_plan"])
    if len(tables.get("sample_places", ())):
        files |= _for_a_survey(name, tables)
    packed = {}
    if "field_plan" in pictures and len(zones := tables.get("prescription", pd.DataFrame())):
        lines, length_unit = tables["guidance_lines"], tables.field.length_unit
        packed = {
            "prescription.zip": shapefile_zip(zones),
            "TASKDATA.zip": task_data_zip(name, zones, lines, length_unit),
        }
    return {file: text.encode() for file, text in files.items()} | packed


def _for_a_trial(name: str, tables: Tables, picture: Picture) -> dict[str, str]:
    book, field, best = tables["field_book"], tables.field, tables.recommendation
    sheet = (strip_plan if "outline" in book else _field_plan)(name, tables, picture)
    measured = _rounded(book.dropna(axis=1, how="all"))
    # Excel needs the mark to read UTF-8, and the app would show a spreadsheet's apostrophes.
    files = {"field_plan.html": sheet, "field_book.csv": "\ufeff" + csv_text(measured)}
    if best.fits and tables.georeference.crs:
        x, y = outlines(book)
        corners = np.stack(tables.georeference.to_degrees(x + field.left, y + field.bottom), 2)
        closed = corners[:, None, [0, 1, 2, 3, 0]]
        if "outline" in book:
            rings = shapely.get_coordinates(shapely.from_wkt(book.outline.to_numpy()))
            closed, files["guidance.geojson"] = (
                rings.reshape(len(book), 1, -1, 2),
                _guidance(tables),
            )
        shown = measured.drop(columns=_PLACES, errors="ignore")
        files["field_book.geojson"] = _geojson("Polygon", closed, shown)
        middles = [f"{east:.8f};{north:.8f}" for east, north in corners.mean(axis=1)]
        measured = measured.assign(geo_coordinates=middles)
    for_the_app = measured.drop(columns=_PLACES, errors="ignore")
    return files | {"field_book_app.csv": for_the_app.to_csv(index=False, lineterminator="\n")}


def _field_plan(name: str, tables: Tables, picture: Picture) -> str:
    book, field, best = tables["field_book"], tables.field, tables.recommendation
    small = "incomplete_block" in book and book.incomplete_block.notna().any()
    groups = [["block"], *([["block", "incomplete_block"]] if small else [])]
    rings = [borders(book, keys, best, field) for keys in groups]
    around = np.vstack([ring for _, ring in rings[0]])
    return render(
        "field_plan",
        title=f"{name}: field plan",
        answer=answer_of(tables),
        field=field,
        best=best,
        machinery=tables.machinery,
        picture=picture,
        plots=list(book.reindex(columns=COLUMNS).fillna({"role": ""}).itertuples()),
        rings=rings,
        bounds=[*around.min(axis=0), *around.max(axis=0)],
        factors={f"{name}:": book[name].tolist() for name in book.columns.drop(COLUMNS)},
    )


def _guidance(tables: Tables) -> str:
    lines = tables["guidance_lines"]
    places = [shapely.get_coordinates(shapely.from_wkt(text)) for text in lines.outline]
    return _geojson("LineString", places, lines[["name", "spacing"]].round(3))


def _rounded(book: pd.DataFrame) -> pd.DataFrame:
    """Round lengths to two decimals, or to as many more as place a plot to 1% of its side."""
    extents = np.minimum(book.x_max - book.x_min, book.y_max - book.y_min)
    least = dict.fromkeys(_LENGTHS, extents.min())
    least |= dict.fromkeys(_ON_THE_GROUND, book[["width", "height"]].min(axis=None))
    return book.round(
        {key: max(2 - math.floor(math.log10(side)), 2) for key, side in least.items()}
    )


def _for_a_survey(name: str, tables: Tables) -> dict[str, str]:
    places, where, bags = listed_places(tables), tables.georeference, laboratory_sheet(tables)
    files = {} if bags is None else {"laboratory_sheet.csv": _sheet_text(bags)}
    if not where.crs or places.x.isna().any():
        return {"sample_places.csv": _sheet_text(sample_sheet(places, tables))} | files
    offsets = places[["offset_x", "offset_y"]].to_numpy()
    degrees = np.column_stack(where.to_degrees(*(offsets + tables.area.bounds[:2]).T))
    located = places.assign(longitude=degrees[:, 0], latitude=degrees[:, 1])
    shown = places.filter(["sample_id", "role", "composite", "stratum"])
    return {
        "sample_places.csv": _sheet_text(sample_sheet(located, tables)),
        **files,
        "sample_places.geojson": _geojson("Point", degrees, shown),
        "sample_places.gpx": _gpx(name, degrees, shown),
    }


def _sheet_text(sheet: pd.DataFrame) -> str:
    """Return CSV, with the mark that Excel needs to read any letters beyond ASCII as UTF-8."""
    text = csv_text(sheet)
    return text if text.isascii() else "\ufeff" + text


def _gpx(name: str, degrees: Floats, places: pd.DataFrame) -> str:
    root = Element(
        "gpx", version="1.1", creator="fairfield", xmlns="http://www.topografix.com/GPX/1/1"
    )
    SubElement(SubElement(root, "metadata"), "name").text = name
    for (longitude, latitude), place in zip(degrees, places.itertuples(), strict=True):
        point = SubElement(root, "wpt", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
        SubElement(point, "name").text = place.sample_id
        words = place.role.replace("_", " "), place.composite, getattr(place, "stratum", "")
        SubElement(point, "desc").text = " ".join(str(word) for word in words if word)
    return xml_document(root)


def _geojson(kind: str, coordinates: Iterable[Floats], properties: pd.DataFrame) -> str:
    shapes = [{"type": kind, "coordinates": each.round(8).tolist()} for each in coordinates]
    features = [
        {"type": "Feature", "properties": own, "geometry": shape}
        for own, shape in zip(properties.to_dict("records"), shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
