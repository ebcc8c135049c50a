"""Polygons, other samples and covariates, from the config to the tables of ingest."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from examples import analysed, field_of, noise
from pyproj import Transformer

from fairfield.reading.covariate_maps import raster_map
from fairfield.reading.side_files import SideFiles
from fairfield.shared import limits
from fairfield.shared.domains.shapes import shape_from
from fairfield.shared.errors import InputError
from fairfield.shared.grids.zonal import pixel_weights

UTM, EAST, NORTH = "EPSG:32631", 500_000, 5_000_000
XY = {"x": "x", "y": "y", "value": "soc"}
PIXELS = noise(12, 12, seed=5) + 20
BOW_TIE = shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])
RING = shapely.box(11, 12, 75, 58) - shapely.Point(40, 30).buffer(9, quad_segs=2)
TWO_PARTS = shapely.box(3, 70, 28, 95) | shapely.Polygon([(60, 65), (110, 80), (70, 115)])
PARCELS = [shapely.box(x, y, x + 30, y + 30) for y in range(0, 120, 30) for x in range(0, 120, 30)]


def on_ground(shape):
    return shapely.transform(shape, lambda xy: xy + np.array([EAST, NORTH]))


def gis_file(path, shapes, crs=UTM, **columns):
    to_crs = Transformer.from_crs(UTM, crs, always_xy=True).transform
    shapes = shapely.transform(on_ground(np.array(shapes)), to_crs, interleaved=False)
    features = [
        {
            "type": "Feature",
            "properties": {key: own[k] for key, own in columns.items()},
            "geometry": shape and shapely.geometry.mapping(shape),
        }
        for k, shape in enumerate(shapes)
    ]
    system = {"type": "name", "properties": {"name": crs}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": system, "features": features}))
    return path


def raster_file(path, values=PIXELS):
    """Pixels of 10 m, from 0, 0. The first row of the values is the southernmost."""
    rows, cols = values.shape
    place = rasterio.Affine(10, 0, EAST, 0, -10, NORTH + 10 * rows)
    with rasterio.open(path, "w", "GTiff", cols, rows, 1, UTM, place, "float64") as raster:
        raster.write(values[::-1], 1)
    return path


def slow_mean(shape, values=PIXELS):
    row, col = np.indices(values.shape) * 10
    areas = shapely.area(shapely.intersection(shape, shapely.box(col, row, col + 10, row + 10)))
    return (areas * values).sum() / areas.sum()


def cores(count=40, seed=1):
    x, y = np.random.default_rng(seed).uniform(2, 118, (2, count)).round(2)
    soc = 50 + noise(count, seed=seed)
    return pd.DataFrame({"x": x + EAST, "y": y + NORTH, "soc": soc})


def kriged(data=None, covariates=None, **keys):
    columns = XY | {"covariates": covariates}
    usual = {"purpose": "kriging", "layout": "points", "columns": columns, "crs": UTM}
    return analysed(cores() if data is None else data, **usual | keys)


def of_parcels(folder, shapes=PARCELS, **keys):
    file = gis_file(folder / "parcels.json", shapes, soc=list(50 + noise(len(shapes))))
    return analysed(file, **{"layout": "areas", "columns": {"value": "soc"}} | keys)


def saved(frame, path):
    frame.to_csv(path, index=False)
    return path


def refusal(analyse, *arguments, **keys):
    with pytest.raises(InputError) as raised:
        analyse(*arguments, **keys).table("observations")
    return str(raised.value)


def least_squares_residuals(values, *terms):
    design = np.column_stack([np.ones(len(values)), *terms])
    return values - design @ np.linalg.lstsq(design, values)[0] + values.mean()


def test_zonal_means_equal_the_sum_over_each_pixel_of_its_intersection():
    shapes = [RING, TWO_PARTS, shapely.box(41, 41, 42, 43), shapely.Point(0, 60).buffer(75)]
    weights = pixel_weights(shapely.transform(np.array(shapes), lambda xy: xy / 10), 12, 12)
    covered = weights.means(np.ones((12, 12)), 4)
    inside = [(own & shapely.box(0, 0, 120, 120)).area / own.area for own in shapes]
    assert covered == pytest.approx(inside)
    assert weights.means(PIXELS, 4) / covered == pytest.approx(list(map(slow_mean, shapes)))


def test_zones_keep_their_holes_parts_names_and_order_from_any_system(tmp_path):
    shapes = [RING, TWO_PARTS, RING]
    file = gis_file(tmp_path / "z.json", shapes, "EPSG:4326", owner=["x", "y", "z"], zone=[*"BAB"])
    zones = kriged(kriging={"zones": file}).table("zones")
    assert zones.zone.tolist() == ["B", "A", "B"]
    assert (
        shapely.hausdorff_distance(shapely.from_wkt(zones.outline), on_ground(shapes)).max() < 1e-6
    )


def test_places_may_be_points_and_polygons_with_the_covariates_mean_over_each(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(raster_map, "_WINDOW_PIXELS", 30)
    at = gis_file(tmp_path / "at.json", [shapely.Point(15, 25), RING])
    maps = {"height": raster_file(tmp_path / "dem.tif")}
    targets = kriged(kriging={"at": at}, covariate_maps=maps).table("targets")
    assert targets.outline[0] == "" and shapely.from_wkt(targets.outline[1]).equals(on_ground(RING))
    assert targets.x.tolist() == pytest.approx([EAST + 15, EAST + RING.centroid.x], abs=1e-6)
    assert targets["covariate: height"].tolist() == pytest.approx([PIXELS[2, 1], slow_mean(RING)])


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (BOW_TIE, "is not valid: self-intersection at 500005, 5000005"),
        (None, "is empty"),
        (shapely.Point(1, 1), "is a Point"),
        (shapely.box(9000, 0, 9010, 10), "lies far from the samples"),
    ],
)
def test_a_bad_zone_is_named(tmp_path, shape, cause):
    file = gis_file(tmp_path / "z.json", [RING, shape], name=["good", "bad"])
    assert f"polygon 2 ('bad') {cause}" in refusal(kriged, kriging={"zones": file})


@pytest.mark.parametrize(
    ("limit", "cause"), [("POLYGONS", "16 polygons"), ("VERTICES", "80 corners")]
)
def test_too_many_polygons_or_corners_are_refused(tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 15)
    assert f"has {cause}, over the limit of 15" in refusal(of_parcels, tmp_path)


def test_areas_are_their_polygons_and_the_area_is_their_union_without_slivers(tmp_path):
    drawn = [own.buffer(-0.05, join_style="mitre") for own in PARCELS[:-1]]
    parcels = of_parcels(tmp_path, drawn)
    found = parcels.table("observations")
    assert shapely.equals(shapely.from_wkt(found.outline), on_ground(drawn)).all()
    assert found.x.tolist() == pytest.approx([EAST + own.centroid.x for own in drawn], abs=1e-6)
    (area,) = shape_from(parcels.table("boundary")).geoms
    assert not area.interiors and area.area == pytest.approx(119.9**2 - 900)
    assert parcels.table("empirical_variogram").pairs.sum() > 0


def test_equal_or_stray_areas_are_refused_and_polygons_as_points_get_a_warning(tmp_path):
    twice, stray = [*PARCELS, PARCELS[2].reverse()], [*PARCELS, shapely.box(9e3, 0, 9010, 9)]
    assert "polygon 3 and polygon 17 are the same" in refusal(of_parcels, tmp_path, twice)
    assert "polygon 17: the place" in refusal(of_parcels, tmp_path, stray)
    assert "`layout: areas`" in " ".join(of_parcels(tmp_path, layout="points").warnings)


def test_other_samples_join_in_one_frame_with_an_offset_each(tmp_path):
    own = cores(12).assign(bag=np.repeat([*"abcd"], 3), soc=np.repeat([60.0, 62, 61, 67], 3))
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(own.x, own.y)
    bags = {
        "path": saved(own.assign(x=lon, y=lat), tmp_path / "bags.csv"),
        "coordinates": "degrees",
    }
    bags |= {"columns": XY | {"composite": "bag"}, "measurement_error": 0.5}
    wider = {"path": raster_file(tmp_path / "r.tif", noise(2, 15) + 40), "layout": "raster"}
    joined = of_parcels(tmp_path, other_samples=[bags, wider])
    found, sources = joined.table("observations"), joined.table("sources")
    assert sources.samples.tolist() == [16, 4, 30] and sources.unit_x.tolist() == [0, 0, 10]
    assert sources.measurement_error.fillna(-1).tolist() == [-1, 0.5, -1]
    first_bag = shapely.from_wkt(found.outline[found.measured == 60].item())
    assert first_bag.hausdorff_distance(shapely.multipoints(own[["x", "y"]][:3])) < 1e-6
    assert found[found.source == 2].x.max() == EAST + 145 and "row" not in found
    within = found.measured - found.groupby("source").measured.transform("mean")
    assert found.value.to_numpy() == pytest.approx(within + found.measured.mean())
    assert shape_from(joined.table("boundary")).area == pytest.approx(120**2 + 30 * 20)


def test_a_raster_with_other_samples_is_scattered_and_keeps_its_unit(tmp_path):
    other = {"path": saved(cores(5), tmp_path / "cores.csv"), "columns": XY}
    file = raster_file(tmp_path / "r.tif")
    joined = analysed(file, layout="raster", purpose="kriging", other_samples=[other])
    found, field = joined.table("observations"), field_of(joined)
    assert field.scattered and field.unit.area == 100 and field.extent.area == 120**2
    assert sorted(found.x[found.source == 1]) == pytest.approx(sorted(cores(5).x - EAST))


def test_a_bag_of_quadrats_is_one_sample_with_the_mean_of_their_covariates(tmp_path):
    own = cores(30).assign(bag=np.arange(30) // 3, soc=np.repeat(noise(10), 3))
    keys = {"columns": XY | {"composite": "bag"}, "unit": {"x": 0.5, "y": 0.5}}
    keys |= {
        "covariate_maps": {"h": raster_file(tmp_path / "r.tif")},
        "kriging": {"resolution": 20},
    }
    found = kriged(own, **keys).table("observations")
    shapes = shapely.transform(shapely.from_wkt(found.outline), lambda xy: xy - [EAST, NORTH])
    assert shapely.area(shapes) == pytest.approx([0.75] * 10)
    assert found["covariate: h"].tolist() == pytest.approx(list(map(slow_mean, shapes)))


def with_columns(frame):
    soil = np.where(frame.x < EAST + 60, "clay", "none")
    return frame.assign(wet=noise(len(frame), seed=9), soil=soil, rock=np.arange(len(frame)) % 3)


def test_the_value_is_the_residual_of_trend_numbers_and_classes_together(tmp_path):
    own, places = with_columns(cores()), with_columns(cores(60, seed=2))
    zones = gis_file(tmp_path / "z.json", [RING], wet=[7.5])
    keys = {"kriging": {"at": saved(places, tmp_path / "at.csv"), "zones": zones}}
    keys |= {"trend": "linear", "transform": "log", "classes": ["rock"]}
    analysis, own = kriged(own, ["wet", "soil", "rock"], **keys), own.sort_values("y")
    terms = own.x - EAST, own.y - NORTH, own.wet, own.soil == "none", own.rock == 1, own.rock == 2
    expected = least_squares_residuals(np.log(own.soc), *terms)
    assert analysis.table("observations").value.to_numpy() == pytest.approx(expected)
    assert field_of(analysis).variance == pytest.approx(expected.var(ddof=0))
    few_places, constant_within = analysis.warnings
    assert "too few" in few_places and "taken to be constant" in constant_within
    assert (analysis.table("targets")["covariate: rock: 2 against 0"] == (places.rock == 2)).all()
    zone, inside = (
        analysis.table("zones").iloc[0],
        shapely.intersects_xy(on_ground(RING), places.x, places.y),
    )
    assert zone["covariate: wet"] == 7.5 and zone.zone == "1"
    share = (places.soil[inside] == "none").mean()
    assert zone["covariate: soil: none against clay"] == pytest.approx(share)


def test_a_grid_has_covariates_and_codes_get_a_warning():
    row, col = np.indices((6, 5)).reshape(2, -1)
    plots = pd.DataFrame({"row": row, "col": col, "v": noise(30), "rock": (row * col) % 4})
    columns = {"row": "row", "col": "col", "value": "v", "covariates": ["rock"]}
    grid = analysed(plots[::-1], purpose="variogram", columns=columns, unit={"x": 1, "y": 1})
    expected = least_squares_residuals(plots.v, plots.rock)
    assert grid.table("observations").value.to_numpy() == pytest.approx(expected)
    assert field_of(grid).gridded and "`classes: [rock]`" in " ".join(grid.warnings)


def test_a_class_of_one_sample_gets_a_warning():
    own = with_columns(cores())
    own.loc[3, "soil"] = "cley"
    assert "'cley' of 'soil'" in " ".join(kriged(own, ["soil"], purpose="variogram").warnings)


def test_a_missing_or_collinear_covariate_is_named():
    own = with_columns(cores()).assign(east=lambda own: own.x / 2)
    own.loc[3, "wet"] = np.nan
    missing = refusal(kriged, own, ["wet"], purpose="variogram")
    assert "'wet' is missing at 1 sample" in missing and "(line 5)" in missing
    collinear = refusal(kriged, own, ["east"], purpose="variogram", trend="linear")
    assert "'east' follows from 'the trend's x'" in collinear


def test_cells_have_class_shares_and_are_left_out_where_they_cannot_be_predicted(tmp_path):
    east = shapely.box(45, 0, 120, 100).segmentize(1)
    soils = [shapely.box(0, 0, 45, 100), east, shapely.box(0, 100, 60, 120)]
    file = gis_file(tmp_path / "soils.json", soils, "EPSG:4326", kind=["clay", "peat", "sand"])
    keys = {
        "covariate_maps": {"soil": file},
        "kriging": {"resolution": 20, "block": {"x": 20, "y": 20}},
    }
    square = shapely.get_coordinates(on_ground(shapely.box(0, 0, 120, 120)))
    analysis = kriged(cores().query(f"y < {NORTH + 99}"), boundary=square, **keys)
    cells = analysis.table("targets")
    expected = np.tile([0, 0, 0.75, 1, 1, 1], 5)
    assert cells["covariate: soil: peat against clay"].to_numpy() == pytest.approx(
        expected, abs=1e-4
    )
    warned = " ".join(analysis.warnings)
    assert "leaves out 6 of its 36 cells" in warned and "'soil' is missing at 3 cells" in warned
    assert "class 'sand'" in warned


def test_an_estimate_gets_the_class_shares_of_its_area_and_keeps_its_values(tmp_path):
    codes = np.where(PIXELS > 20, 7.0, 3.0)
    keys = {"covariate_maps": {"use": raster_file(tmp_path / "r.tif", codes)}, "classes": ["use"]}
    corners = shapely.get_coordinates(on_ground(area := shapely.box(1, 1, 119, 118.5)))
    analysis = kriged(purpose="estimate", boundary=corners, **keys)
    found = analysis.table("observations")
    assert (found.value == found.measured).all()
    share = analysis.table("zones")["covariate: use: 7 against 3"].item()
    assert share == pytest.approx(slow_mean(area, codes == 7))


def test_repeats_are_averaged_on_the_analysed_scale_and_depths_are_doubted():
    own = cores(12)
    lines = pd.concat([own.assign(depth=10), own[:1].assign(soc=own.soc[0] * np.e**2, depth=30)])
    analysis = kriged(lines, transform="log")
    found = analysis.table("observations").set_index("x")
    place = found.loc[own.x[0]]
    assert (place.repeats, found.repeats.sum(), found.repeat_variance.count()) == (2, 13, 1)
    assert (place.measured, place.repeat_variance) == pytest.approx((own.soc[0] * np.e, 2))
    (doubt,) = analysis.table("ingest_record").query("kind == 'doubt'").text
    assert "`split_by: depth`" in doubt and doubt in analysis.warnings
    assert "repeats" not in kriged(lines, where={"depth": 10}).table("observations")


OTHER = {"path": "o.csv", "columns": XY}
MAPS = {"covariate_maps": {"h": "h.tif"}}


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"covariates": ["wet"]}, "`kriging.at`"),
        ({"covariates": ["wet"], "purpose": "estimate"}, "`covariate_maps`"),
        (MAPS | {"purpose": "estimate", "estimate": {"scheme": "random"}}, "`estimate.scheme`"),
        (MAPS | {"purpose": "mean"}, "only for the purposes"),
        (MAPS | {"classes": ["H"]}, "Did you mean 'h'"),
        ({"purpose": "variogram", "measurement_error": 1}, "`purpose: kriging`"),
        ({"other_samples": [OTHER | {"trend": "linear"}]}, "do not take this key"),
        ({"other_samples": [OTHER], "split_by": "year"}, "every series"),
        ({"columns": XY | {"composite": "bag"}, "transform": "log"}, "not the mean of the log"),
        ({"layout": "areas", "columns": {"value": "v"}, "purpose": "mean"}, "`layout: points`"),
    ],
)
def test_a_key_that_would_not_be_followed_is_refused(keys, mend):
    assert mend in refusal(kriged, **keys)


def test_side_files_come_back_from_their_texts_and_from_those_of_a_release(tmp_path):
    a, b, c = (tmp_path / name for name in "abc")
    files = SideFiles(seasons=(a,), zones=b, covariate_maps=(c, a), other_samples=(b,))
    assert SideFiles.of_texts(files.texts) == files
    assert SideFiles.of_texts(["", "", "", "", "", "", str(a), ""]) == SideFiles(at=a)
