"""Places across the 180th meridian, over a continent, and as NMEA writes them."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from examples import ROOT, analysed
from pyproj import Geod

from fairfield.shared.errors import InputError

MAPS = ROOT / "tests" / "cases" / "maps"
ACROSS, CONTINENT = (pd.read_csv(MAPS / f"{name}.csv") for name in ("across_180", "continent"))
NMEA = pd.read_csv(MAPS / "nmea_coordinates.dat", sep="\t")
NMEA.columns = ["latitude", "longitude", "value"]
KEYS = {"layout": "points", "coordinates": "degrees", "purpose": "kriging"}
KEYS |= {"columns": {"x": "longitude", "y": "latitude", "value": "value"}}
KNOWN = {"k": {"model": "exponential", "partial_sill": 4, "length": 1e5, "support": "point"}}
GLOBE = Geod(ellps="WGS84")


def read(table, **keys):
    found = analysed(table, KNOWN, **KEYS | keys)
    found.table("observations")
    return found._tables


def places_of(tables):
    samples = tables["observations"].sort_values("value")
    return np.array(tables.georeference.to_data(samples.x, samples.y))


def area_of(*box):
    return abs(GLOBE.geometry_area_perimeter(shapely.box(*box).segmentize(0.1))[0])


@pytest.mark.parametrize("least", [-180, 0])
def test_a_map_across_the_meridian_keeps_its_longitudes(tmp_path, least):
    given = ACROSS.assign(longitude=(ACROSS.longitude - least) % 360 + least)
    given.to_csv(tmp_path / "at.csv", index=False)
    tables = read(given, kriging={"at": str(tmp_path / "at.csv")})
    assert tables["predictions"].estimate.tolist() == pytest.approx(given.value.tolist(), abs=1e-5)
    assert np.sort(places_of(tables)[0]) == pytest.approx(np.sort(given.longitude))
    elsewhere = read(ACROSS.assign(longitude=ACROSS.longitude % 360 - 100))
    assert tables.area.area == pytest.approx(elsewhere.area.area)


@pytest.mark.parametrize("form", ["corners", "to 360", "polygon", "halves"])
def test_a_boundary_may_cross_the_meridian(tmp_path, form):
    east = 184 if form == "to 360" else -176
    boundary = [[176, -20], [east, -20], [east, -14], [176, -14]]
    if form in ("polygon", "halves"):
        halves = shapely.box(176, -20, 180, -14) | shapely.box(-180, -20, -176, -14)
        shape = halves if form == "halves" else shapely.Polygon(boundary)
        boundary = tmp_path / "area.geojson"
        boundary.write_text(json.dumps(shapely.geometry.mapping(shape)))
    area = read(ACROSS, boundary=boundary).area.area
    assert area == pytest.approx(area_of(0, -20, 8, -14), rel=1e-3)


def test_a_continent_is_projected_and_its_distortion_is_stated():
    tables = read(
        CONTINENT, boundary=[[-10, 34], [80, 34], [170, 34], [170, 72], [80, 72], [-10, 72]]
    )
    assert np.sort(places_of(tables)[0]) == pytest.approx(np.sort(CONTINENT.longitude))
    samples = tables["observations"]
    x, y = samples[["x", "y"]].to_numpy()[np.hypot(samples.x, samples.y).argmax()]
    east, north = tables.georeference.to_data(*turned_a_little(x, y))
    stretch = 1e-4 * np.hypot(x, y) / GLOBE.line_length(east, north)
    (told,) = (text for text in tables.warnings if "too large" in text)
    assert f"up to {100 * (stretch - 1):.0f}." in told
    assert not any("outside" in text for text in tables.warnings)


def turned_a_little(x, y):
    return [x, x - 1e-4 * y], [y, y + 1e-4 * x]


def test_the_whole_globe_is_refused_with_the_limit_and_the_mend():
    with pytest.raises(InputError, match=r"over 10,000 km .* each region apart"):
        read(CONTINENT.assign(longitude=2 * CONTINENT.longitude, latitude=CONTINENT.latitude - 50))


@pytest.mark.parametrize("table", [ACROSS, CONTINENT], ids=["islands", "continent"])
def test_a_mistyped_place_is_blamed_by_its_line(table):
    table = table.copy()
    table.loc[7, ["longitude", "latitude"]] = -100, -table.latitude[7]
    with pytest.raises(InputError, match=r"line 9 lies over 500 km .* Correct or delete"):
        read(table)


@pytest.mark.parametrize("zeros", [True, False])
def test_nmea_coordinates_are_degrees_and_minutes(zeros):
    # Without its zeros, 1° 36.08' looks like 136.08°.
    table = NMEA if zeros else NMEA.assign(longitude=NMEA.longitude.str[2:].str.replace("E", "W"))
    ordered = NMEA.sort_values("value")
    east, north = (ordered[key].str[-10:-1].astype(float) / 60 for key in ("longitude", "latitude"))
    expected = np.sort([11 + east if zeros else -1 - east, 48 + north])
    assert np.sort(places_of(read(table))) == pytest.approx(expected, abs=1e-9)


def test_nmea_coordinates_with_a_slip_or_no_letters_are_refused():
    with pytest.raises(InputError, match=r"line 2: .* too many degrees, minutes"):
        read(NMEA.replace("4812.036763N", "4872.036763N"))
    with pytest.raises(InputError, match=r"NMEA.* add N, S, E or W"):
        read(NMEA.replace("[NE]", "", regex=True))
