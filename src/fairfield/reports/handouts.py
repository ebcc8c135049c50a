"""The files that go to the field: lists, a sheet to print, and shapes for a map or a receiver."""

import json
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd

from fairfield.reports.answer import answer_of
from fairfield.reports.canvas import Picture
from fairfield.reports.pages import render
from fairfield.reports.plan_figures import block_boxes
from fairfield.shared.arrays import Floats
from fairfield.stages.storage.export import csv_text
from fairfield.stages.storage.tables import Tables
from fairfield.trials.field_book import outlines

HANDOUTS = {
    "treatment_means.csv": "the means, for a spreadsheet",
    "next_plan.html": "the plan for the next trial on this land",
    "field_plan.html": "the plan to print",
    "field_book.csv": "the field book, for a spreadsheet or the Field Book app",
    "field_book.geojson": "the plots, for a map",
    "sample_places.csv": "the places, for a spreadsheet",
    "sample_places.geojson": "the places, for a map",
    "sample_places.gpx": "the places, for a handheld receiver",
}
_PROPERTIES = ["plot_id", "plot", "block", "row", "column", "treatment", "planting_order"]


def handouts(name: str, tables: Tables, pictures: Mapping[str, Picture]) -> dict[str, bytes]:
    files: dict[str, str] = {}
    if "field_plan" in pictures:
        files |= _for_a_trial(name, tables, pictures["field_plan"])
    if "sample_places" in pictures:
        files |= _for_a_survey(name, tables)
    return {file: text.encode() for file, text in files.items()}


def _for_a_trial(name: str, tables: Tables, picture: Picture) -> dict[str, str]:
    book, field, best = tables["field_book"], tables.field, tables.recommendation
    sheet = render(
        "field_plan",
        title=f"{name}: field plan",
        answer=answer_of(tables),
        field=field,
        best=best,
        picture=picture,
        plots=list(book.itertuples()),
        blocks=list(block_boxes(book).itertuples()),
    )
    # Field Book would take a byte-order mark for part of the first header.
    files = {"field_plan.html": sheet, "field_book.csv": csv_text(book)}
    if best.fits and tables.georeference.crs:
        x, y = outlines(book)
        corners = np.stack(tables.georeference.to_degrees(x + field.left, y + field.bottom), 2)
        rings = corners[:, None, [0, 1, 2, 3, 0]]
        files["field_book.geojson"] = _geojson("Polygon", rings, book[_PROPERTIES])
    return files


def _for_a_survey(name: str, tables: Tables) -> dict[str, str]:
    places, where = tables["sample_places"], tables.georeference
    if not where.crs:
        return {"sample_places.csv": csv_text(places)}
    offsets = places[["offset_x", "offset_y"]].to_numpy()
    degrees = np.column_stack(where.to_degrees(*(offsets + tables.area.bounds[:2]).T))
    return {
        "sample_places.csv": csv_text(
            places.assign(longitude=degrees[:, 0], latitude=degrees[:, 1])
        ),
        "sample_places.geojson": _geojson(
            "Point", degrees, places[["sample_id", "role", "composite"]]
        ),
        "sample_places.gpx": _gpx(name, degrees, places),
    }


def _gpx(name: str, degrees: Floats, places: pd.DataFrame) -> str:
    root = Element(
        "gpx", version="1.1", creator="fairfield", xmlns="http://www.topografix.com/GPX/1/1"
    )
    SubElement(SubElement(root, "metadata"), "name").text = name
    for (longitude, latitude), place in zip(degrees, places.itertuples(), strict=True):
        point = SubElement(root, "wpt", lat=f"{latitude:.8f}", lon=f"{longitude:.8f}")
        SubElement(point, "name").text = place.sample_id
        SubElement(point, "desc").text = f"{place.role.replace('_', ' ')} {place.composite}"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _geojson(kind: str, coordinates: Floats, properties: pd.DataFrame) -> str:
    shapes = [{"type": kind, "coordinates": each} for each in coordinates.round(8).tolist()]
    features = [
        {"type": "Feature", "properties": own, "geometry": shape}
        for own, shape in zip(properties.to_dict("records"), shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
