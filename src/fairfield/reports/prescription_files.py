"""A prescription as the files that terminals load: a shapefile, and ISO 11783-10 task data."""

import io
import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent

import numpy as np
import pandas as pd
import shapefile
import shapely

from fairfield import __version__
from fairfield.shared.domains.shapes import Shape, rings_of
from fairfield.shared.lengths import METRES_A_DEGREE, metres_in
from fairfield.shared.markup import xml_document
from fairfield.storage.export import zipped
from fairfield.trials.prescription import RATE_UNITS

_CELL_METRES, _MOST_CELLS = 1.0, 1_000_000
_GRID, _SHAPEFILE = "GRD00001", "prescription"
# The codes of ISO 11783-10 for kinds of line string, of point and of guidance pattern.
_EXTERIOR, _INTERIOR, _GUIDANCE_PATH = "1", "2", "5"
_CORNER, _POINT_A, _POINT_B, _GUIDANCE_POINT = "2", "6", "7", "9"
_AB_LINE, _CURVE = "1", "3"
# A pattern is repeated to both sides, is extended at both ends, and was made on a computer.
_PATTERN_USE = {"E": "1", "F": "1", "I": "16"}


class _Total(NamedTuple):
    """An amount of product: its ``quantity`` in ISO 11783-11, with its ``steps`` in a unit."""

    quantity: int
    unit: str
    steps: float


# By the quantity of the rate: a mass, a volume or a count.
_TOTALS = {6: _Total(75, "kg", 1000), 1: _Total(72, "l", 1000), 11: _Total(78, "seeds", 1)}


def shapefile_zip(zones: pd.DataFrame) -> bytes:
    from pyproj import CRS

    parts = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, shapeType=shapefile.POLYGON) as writer:
        writer.field("RATE", "N", 14, 3)
        writer.field("UNIT", "C", 10)
        writer.field("PLOT_ID", "C", 20)
        for zone in zones.itertuples():
            clockwise = shapely.orient_polygons(shapely.from_wkt(zone.outline), exterior_cw=True)
            writer.poly([ring.tolist() for ring in rings_of(clockwise)])
            writer.record(zone.rate, zone.unit, zone.plot_id)
    files = {ending: part.getvalue() for ending, part in parts.items()}
    # The table starts with today's date, and the same plan must give the same bytes.
    files["dbf"] = files["dbf"][:1] + bytes([80, 1, 1]) + files["dbf"][4:]
    files["prj"] = CRS(4326).to_wkt("WKT1_ESRI").encode()
    return zipped({f"{_SHAPEFILE}.{ending}": content for ending, content in files.items()})


def task_data_zip(
    name: str, zones: pd.DataFrame, lines: pd.DataFrame, length_unit: str = "m"
) -> bytes:
    """Return task data of version 4, with a grid that holds the rates themselves.

    The spacing of the guidance ``lines`` is in ``length_unit``.
    """
    unit, shapes = zones.unit.iloc[0], shapely.from_wkt(zones.outline.to_numpy())
    base, total = float(zones.rate.iloc[-1]), _TOTALS[RATE_UNITS[unit][0]]
    (quantity, steps), label = RATE_UNITS[unit], _label(name)
    root = Element(
        "ISO11783_TaskData",
        VersionMajor="4",
        VersionMinor="3",
        ManagementSoftwareManufacturer="fairfield",
        ManagementSoftwareVersion=__version__,
        DataTransferOrigin="1",
    )
    # Some terminals list a task only under a customer and a farm.
    SubElement(root, "CTR", A="CTR1", B="Trials")
    SubElement(root, "FRM", A="FRM1", B="Trials", I="CTR1")
    field = _add_field(root, label, shapely.union_all(shapes).buffer(1e-7, join_style="mitre"))
    _add_guidance(field, lines, metres_in(length_unit) or 1.0)
    # Importers take the unit of the rates from the product.
    SubElement(
        root,
        "PDT",
        A="PDT1",
        B=_label(zones["product"].iloc[0]),
        D="VPN2",
        E=f"{total.quantity:04X}",
    )
    SubElement(root, "VPN", A="VPN1", B="0", C=f"{1 / steps:.9f}", D="1", E=unit)
    SubElement(root, "VPN", A="VPN2", B="0", C=f"{1 / total.steps:.9f}", D="1", E=total.unit)
    task = SubElement(root, "TSK", A="TSK1", B=label, C="CTR1", D="FRM1", E="PFD1", G="1")
    # The base rate holds by default and with no position, and nothing outside the field.
    task.attrib |= {"H": "1", "I": "1", "J": "2"}
    for code, rate in enumerate([base, 0]):
        zone = SubElement(task, "TZN", A=str(code + 1))
        SubElement(zone, "PDV", A=f"{quantity:04X}", B=str(round(rate * steps)), C="PDT1", E="VPN1")
    rates, place = _rate_grid(shapes, zones.rate.to_numpy())
    cells = np.rint(rates * steps).astype("<i4").tobytes()
    SubElement(task, "GRD", place, G=_GRID, H=str(len(cells)), I="2", J="1")
    indent(root)
    text = xml_document(root).encode()
    return zipped({"TASKDATA/TASKDATA.XML": text, f"TASKDATA/{_GRID}.BIN": cells})


def _label(name: str) -> str:
    return re.sub(r"[^\w .%-]", "_", name)[:32]


def _add_points(line: Element, places: np.ndarray, kinds: list[str]) -> None:
    for (east, north), kind in zip(places, kinds, strict=True):
        SubElement(line, "PNT", A=kind, C=f"{north:.9f}", D=f"{east:.9f}")


def _add_guidance(field: Element, lines: pd.DataFrame, metres: float) -> None:
    """Add each line as a guidance group of one pattern: ADAPT reads no line outside a group."""
    for number, line in enumerate(lines.itertuples(), 1):
        places = shapely.get_coordinates(shapely.from_wkt(line.outline))
        between = [_GUIDANCE_POINT] * (len(places) - 2)
        kind, millimetres = _CURVE if between else _AB_LINE, round(line.spacing * metres * 1000)
        group = SubElement(field, "GGP", A=f"GGP{number}", B=line.name)
        pattern = SubElement(group, "GPN", A=f"GPN{number}", B=line.name, C=kind)
        pattern.attrib |= _PATTERN_USE
        path = SubElement(pattern, "LSG", A=_GUIDANCE_PATH, B=line.name, C=str(millimetres))
        _add_points(path, places, [_POINT_A, *between, _POINT_B])


def _add_field(root: Element, label: str, field: Shape) -> Element:
    area = field.area * METRES_A_DEGREE**2 * math.cos(math.radians(field.centroid.y))
    part = SubElement(root, "PFD", A="PFD1", C=label, D=str(round(area)), E="CTR1", F="FRM1")
    for piece in shapely.get_parts(field.simplify(1e-6)):
        # In version 4 a polygon has only one exterior.
        polygon = SubElement(part, "PLN", A="1")
        for number, ring in enumerate(rings_of(piece)):
            line = SubElement(polygon, "LSG", A=_INTERIOR if number else _EXTERIOR)
            _add_points(line, ring, [_CORNER] * len(ring))
    return part


def _rate_grid(shapes: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, dict[str, str]]:
    """Return the rates by [row, col] from the south-west, and the attributes that place them.

    A cell in no zone has the rate 0.
    """
    west, south, east, north = shapely.total_bounds(shapes)
    metre = np.array([1 / math.cos(math.radians(south)), 1]) / METRES_A_DEGREE
    sides = np.array([east - west, north - south]) / metre
    step = metre * max(_CELL_METRES, math.sqrt(sides.prod() / _MOST_CELLS))
    cols, rows = np.ceil(sides * metre / step).astype(int)
    x, y = west + (np.arange(cols) + 0.5) * step[0], south + (np.arange(rows) + 0.5) * step[1]
    grid = np.zeros((rows, cols))
    # The strips come first and are painted last. A hair's gap between two zones is no bare land.
    for shape, rate in zip(
        shapely.buffer(shapes[::-1], 5e-8, join_style="mitre"), rates[::-1], strict=True
    ):
        across = slice(*np.searchsorted(x, shape.bounds[::2]))
        up = slice(*np.searchsorted(y, shape.bounds[1::2]))
        grid[up, across][shapely.intersects_xy(shape, x[across], y[up, None])] = rate
    place = {
        "A": f"{south:.9f}",
        "B": f"{west:.9f}",
        "C": f"{step[1]:.14f}",
        "D": f"{step[0]:.14f}",
    }
    return grid, place | {"E": str(cols), "F": str(rows)}
