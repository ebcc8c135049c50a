import json

import numpy as np
import pandas as pd
import pytest
import shapely
from examples import ROOT, noise
from mapping import held, mapped, write_zones

from fairfield import (
    Rectangle,
    Variogram,
    fit_variogram,
    krige,
    simulate_field,
    simulate_samples,
)
from fairfield.geostatistics.fitting.rivals import rivals_of
from fairfield.geostatistics.fitting.status import Fit
from fairfield.geostatistics.support.supports import Supports
from fairfield.reports.dataset import dataset_report
from fairfield.reports.map_files import map_files
from fairfield.shared.errors import InputError

MAPS = ROOT / "tests/cases/maps"
SOC, CELL = {"x": "x", "y": "y", "value": "soc"}, {"x": 1, "y": 1}
TRUE = {"model": "exponential", "length": 12, "partial_sill": 100, "nugget": 9, "support": "point"}
CORES, TRUTH = (pd.read_csv(MAPS / f"{name}.csv") for name in ("cores", "cores_truth"))
AT_CELLS = {"at": MAPS / "cores_truth.csv", "block": CELL}
PARCELS = {"layout": "areas", "columns": {"value": "soc"}}


def polygons_in(file):
    features = json.loads(file.read_text())["features"]
    shapes = np.array([shapely.geometry.shape(own["geometry"]) for own in features])
    return shapes, pd.DataFrame(own["properties"] for own in features)


def test_zones_and_polygons_to_predict_at_are_means_as_in_gstat():
    zones = MAPS / "zones.geojson"
    found = mapped(
        CORES, TRUE, columns=SOC, crs="EPSG:32631", kriging={"at": zones, "zones": zones}
    )
    for table in map(found.table, ("zone_means", "predictions")):
        np.testing.assert_allclose(table.estimate, [51.2, 44.9, 51.8, 45.9, 54.3, 52.6], atol=0.1)
        np.testing.assert_allclose(table.standard_error, [1.6, 1.4, 1.5, 2.4, 1.5, 2.1], atol=0.07)
        np.testing.assert_allclose(table["area"], shapely.area(polygons_in(zones)[0]))
    assert "for the mean of a polygon" in str(found.answer) and found.answer.zones == 6


def test_the_page_has_the_zones_as_text_a_picture_and_a_gis_file(tmp_path):
    shapes, _ = polygons_in(MAPS / "zones.geojson")
    zones = write_zones(tmp_path / "zones.geojson", shapes[2:4], ["<b>$x$", "=1+1"])
    found = mapped(
        CORES, TRUE, columns=SOC, trend="linear", kriging={"zones": zones, "resolution": 10}
    )
    report = dataset_report("cores", found._tables)
    assert "&lt;b&gt;$x$" in report.html and "<b>$x$" not in report.html
    assert "zone_means" in [picture.name for picture in report.pictures]
    assert b"\n'=1+1," in report.files["zone_means.csv"]
    (tmp_path / "out.geojson").write_bytes(report.files["zone_means.geojson"])
    written, table = polygons_in(tmp_path / "out.geojson")
    assert shapely.equals(written, shapes[2:4]).all()
    np.testing.assert_allclose(table.estimate, found.table("zone_means").estimate)


def test_the_mean_of_a_zone_of_logarithms_is_that_of_simulations(tmp_path):
    """Each simulation is drawn from the logarithms' distribution, given the samples."""
    soil, model = Variogram("exponential", 25, 0.6, 0.1, nugget_area=0), TRUE | {"length": 25}
    x, y = np.random.default_rng(1).uniform(400, 500, (2, 60))
    logs = simulate_samples(soil, x, y)[0]
    keys = {"zones": write_zones(tmp_path / "z.json", [shapely.box(420, 420, 480, 460)], ["a"])}
    found = mapped(
        pd.DataFrame({"x": x, "y": y, "soc": np.exp(logs)}),
        model | {"partial_sill": 0.6, "nugget": 0.1},
        columns=SOC,
        transform="log",
        kriging=keys | {"resolution": 50},
    ).table("zone_means")
    nodes = np.mgrid[421:480:2, 421:460:2].reshape(2, -1)
    every = np.hstack([[x, y], nodes])
    # A large constant stands for the unknown mean.
    joint = 100 + 0.6 * np.exp(-np.hypot(*(every[:, :, None] - every[:, None])) / 25)
    weights = np.linalg.solve(joint[:60, :60] + 0.1 * np.eye(60), joint[:60, 60:])
    root = np.linalg.cholesky(joint[60:, 60:] - joint[60:, :60] @ weights)
    means = np.exp(logs @ weights + noise(3000, len(root)) @ root.T + 0.1 / 2).mean(axis=1)
    expected = [means.mean(), *np.quantile(means, [0.05, 0.95])]
    np.testing.assert_allclose(found[["estimate", "lower", "upper"]].iloc[0], expected, rtol=0.03)
    assert found.standard_error[0] == pytest.approx(means.std(), rel=0.1)


def test_rivals_have_akaike_weights():
    aic = {"a": 10, "b": 12, "far": 17, "combined": 10}
    fits = {name: Fit(name, "ok", 3, fit="wls", aic=own) for name, own in aic.items()}
    found = rivals_of(fits, {name: name for name in aic})
    assert [own.model for own in found] == ["a", "b"]
    assert [own.weight for own in found] == pytest.approx([np.e / (1 + np.e), 1 / (1 + np.e)])


def test_a_map_from_parcels_beats_flat_parcels_and_says_what_it_assumes():
    found = mapped(MAPS / "parcels.geojson", kriging=AT_CELLS, **PARCELS)
    cells = found.table("predictions")
    assert np.sqrt(np.mean((cells.estimate - TRUTH.soc) ** 2)) < 7.8
    assert 0.85 < held(cells, TRUTH.soc) < 0.95
    assert "the mean of 1 × 1 m" in str(found.answer) and "the model alone" in str(found.answer)


def test_the_cells_of_a_parcel_average_to_its_value():
    cells = mapped(MAPS / "parcels.geojson", TRUE, kriging={"resolution": 1}, **PARCELS)
    x, y, estimates = cells.table("predictions")[["x", "y", "estimate"]].to_numpy().T
    shapes, table = polygons_in(MAPS / "parcels.geojson")
    means = [estimates[shapely.intersects_xy(shape, x, y)].mean() for shape in shapes]
    np.testing.assert_allclose(means, table.soc, atol=0.3)


def test_a_second_source_has_its_offset_and_its_own_error(tmp_path):
    sensor = TRUTH.assign(soc=TRUTH.soc + 8 + 10 * noise(len(TRUTH)))[:200]
    sensor.to_csv(tmp_path / "sensor.csv", index=False)
    other = {"path": tmp_path / "sensor.csv", "columns": SOC}
    keys = {"columns": SOC, "other_samples": [other], "kriging": {"at": AT_CELLS["at"]}}
    found = mapped(CORES, {"model": "exponential"}, **keys)
    cores, sensor = found.table("source_checks").itertuples()
    assert (
        sensor.offset == pytest.approx(8, abs=2 * sensor.offset_error) and sensor.offset_error < 1.5
    )
    assert sensor.measurement_error == pytest.approx(10, rel=0.2) and not cores.measurement_error
    assert "higher than" in str(found.answer) and "is on the scale of" in str(found.answer)
    assert 0.85 < held(found.table("predictions")[200:], TRUTH.soc[200:]) < 0.95


def test_cores_beside_parcels_measure_what_varies_within_them():
    other = {"path": MAPS / "cores.csv", "columns": SOC, "unit": CELL}
    keys = PARCELS | {"other_samples": [other], "kriging": AT_CELLS}
    found = mapped(MAPS / "parcels.geojson", {"model": "exponential"}, **keys)
    assert 0.85 < held(found.table("predictions"), TRUTH.soc) < 0.96
    assert "the model alone" not in str(found.answer)


def test_a_given_measurement_error_is_taken_out_of_the_nugget_by_any_fit():
    keys = {"columns": SOC, "kriging": {"resolution": 60}}
    for method in ("wls", "reml"):
        model = {"model": "gaussian", "fit": method}
        plain, known = (
            mapped(CORES, model, **keys, **more).variogram("combined").nugget
            for more in ({}, {"measurement_error": 2})
        )
        assert plain - known == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({"resolution": 5}, True),
        ({"resolution": 10, "block": {"x": 0, "y": 0}}, True),
        ({"resolution": 10}, False),
        ({"resolution": 5, "block": {"x": 10, "y": 10}}, False),
    ],
)
def test_moving_means_of_pixels_are_called_so(keys, warned):
    told = str(
        mapped(MAPS / "pixels.csv", TRUE, columns=SOC, unit={"x": 10, "y": 10}, kriging=keys).answer
    )
    assert "for the mean of 10 × 10." in told and ("`kriging.block`" in told) == warned


def test_the_variance_within_a_place_counts_for_a_single_sample():
    truth = MAPS / "repeated_places_truth.csv"
    keys = {"columns": SOC | {"value": "price"}, "kriging": {"at": truth}}
    found = mapped(MAPS / "repeated_places.csv", {"model": "exponential"}, **keys)
    assert 0.87 < held(found.table("predictions"), pd.read_csv(truth).iloc[:, 2]) < 0.93


def test_a_map_of_mixed_depths_is_doubtful():
    keys = {"columns": SOC | {"value": "carbon"}, "kriging": {"resolution": 50}}
    answer = mapped(MAPS / "point_depths.csv", TRUE, **keys).answer
    assert answer.status == "doubtful" and "`split_by: depth`" in str(answer)


def with_heights(table, seed):
    height = table.x % 100 / 20 + noise(len(table), seed=seed)
    return table.assign(height=height, soc=table.soc + 10 * height)


def test_covariates_give_their_slope_a_comparison_and_a_mark_beyond_the_samples(tmp_path):
    samples, places = with_heights(CORES, 1), with_heights(TRUTH, 2)
    places.to_csv(tmp_path / "at.csv", index=False)
    keys = {"columns": SOC | {"covariates": ["height"]}, "kriging": {"at": tmp_path / "at.csv"}}
    found = mapped(samples, {"model": "exponential"}, **keys)
    slope = found.table("coefficients").set_index("term").loc["height"]
    assert slope.estimate == pytest.approx(10, abs=2 * slope.standard_error)
    assert found.answer.rmse < 0.7 * found.answer.rmse_without
    beyond = ~places.height.between(samples.height.min(), samples.height.max())
    assert beyond.any() and found.table("predictions").extrapolated.equals(beyond)

    given = samples.x, samples.y, samples.soc
    fit = fit_variogram(*given, "exponential", covariates=samples[["height"]])
    assert fit.method == "reml" and fit.model.sill == pytest.approx(
        found.variogram("combined").sill, 1e-3
    )
    frames = {"covariates": samples[["height"]], "to_covariates": places}
    expected = krige(found.variogram("combined"), *given, places.x, places.y, **frames)
    np.testing.assert_allclose(found.table("predictions")[list(expected)], expected, atol=1e-8)


def test_the_restricted_likelihood_of_covariates_peaks_where_the_textbook_one_does():
    samples = with_heights(CORES, 1)
    given = samples.x, samples.y, samples.soc
    model = fit_variogram(
        *given, "exponential", method="reml", covariates=samples[["height"]]
    ).model
    apart = np.hypot(*(samples[[key]].to_numpy() - samples[key].to_numpy() for key in "xy"))
    terms = np.column_stack([np.ones(len(samples)), samples.height])

    def cost(nugget, sill, length):
        inverse = np.linalg.inv(sill * np.exp(-apart / length) + nugget * np.eye(len(apart)))
        normal = terms.T @ inverse @ terms
        left = samples.soc - terms @ np.linalg.solve(normal, terms.T @ inverse @ samples.soc)
        return np.linalg.slogdet(normal)[1] - np.linalg.slogdet(inverse)[1] + left @ inverse @ left

    best = np.array([model.nugget, model.partial_sill, model.length])
    moved = [(best + 0.2 * step).clip(0) for step in np.vstack([np.eye(3), -np.eye(3)])]
    assert cost(*best) <= min(cost(*own) for own in moved)


def test_a_grid_takes_covariates_too():
    soil, (row, col) = Variogram("exponential", 3, 1), np.indices((14, 14)).reshape(2, -1)
    values, height = simulate_field(soil, (14, 14)).ravel(), noise(196, seed=3)
    keys = {"support": Rectangle(1, 1), "covariates": {"height": height}}
    plain, hidden = (
        fit_variogram(col, row, own, "exponential", **keys).model
        for own in (values, values + 9 * height)
    )
    assert hidden.sill == pytest.approx(plain.sill, rel=1e-3)


def test_a_cubic_is_averaged_exactly_over_a_polygon_with_a_hole():
    shape = shapely.box(0, 0, 4, 2) - shapely.box(1, 0.5, 2, 1)
    found = Supports.of_shapes(np.array([shape])).means_of(lambda x, y: np.c_[x**2 * y])
    assert found.item() == pytest.approx((64 / 3 * 2 - 7 / 3 * 0.375) / 7.5)


def test_a_covariate_corrects_the_mean_of_samples_that_lie_high(tmp_path):
    height = simulate_field(Variogram("exponential", 2, 1), (50, 50), seed=2)
    ground = 30 + 6 * height + noise(50, 50)
    row, col = np.nonzero(height + noise(50, 50, seed=5) > 2.6)
    write_raster(tmp_path / "height.asc", height, (400, 400), 1)
    samples = pd.DataFrame({"x": col + 400.5, "y": row + 400.5, "soc": ground[row, col]})
    keys = {"boundary": [[400, 400], [450, 400], [450, 450], [400, 450]], "columns": SOC}
    keys |= {"purpose": "estimate", "covariate_maps": {"height": tmp_path / "height.asc"}}
    mean = mapped(samples, **keys).table("estimates").iloc[0]
    assert mean.lower < ground.mean() < mean.upper < samples.soc.mean() - 4


def write_raster(file, values, corner, side):
    header = f"ncols {values.shape[1]}\nnrows {len(values)}\nxllcorner {corner[0]}"
    np.savetxt(
        file, values[::-1], header=f"{header}\nyllcorner {corner[1]}\ncellsize {side}", comments=""
    )
    return file


def test_a_mean_of_exponentials_has_the_spread_of_its_covariate_however_it_is_asked_for(tmp_path):
    height = noise(12, 12)
    col, row = ((CORES[["x", "y"]] - [500_000, 5_000_000]) // 10).astype(int).to_numpy().T
    samples = CORES.assign(soc=np.exp(height[row, col] + 0.01 * noise(100, seed=4)))
    square = shapely.box(500_000, 5_000_000, 500_080, 5_000_080)
    zones, centre = write_zones(tmp_path / "z.json", [square], ["a"]), tmp_path / "centre.csv"
    centre.write_text("x,y\n500040,5000040\n")
    maps = {"height": write_raster(tmp_path / "h.asc", height, square.bounds, 10)}
    keys = {"columns": SOC, "transform": "log", "covariate_maps": maps}
    model = TRUE | {"partial_sill": 1e-5, "nugget": 1e-4}
    as_a_block = mapped(samples, model, kriging={"at": centre, "block": {"x": 80, "y": 80}}, **keys)
    as_polygons = mapped(samples, model, kriging={"at": zones, "zones": zones}, **keys)
    found = [
        as_a_block.table("predictions"),
        *map(as_polygons.table, ("predictions", "zone_means")),
    ]
    np.testing.assert_allclose(pd.concat(found).estimate, np.exp(height[:8, :8]).mean(), rtol=0.03)


def beside_the_cores(file, table, **keys):
    table.to_csv(file, index=False)
    other = {"path": file, "columns": SOC} | keys
    given = {"columns": SOC, "other_samples": [other], "kriging": {"resolution": 60}}
    return mapped(CORES, {"model": "exponential"}, **given).answer


def test_a_source_in_another_unit_is_doubted(tmp_path):
    answer = beside_the_cores(tmp_path / "percent.csv", TRUTH[:150].assign(soc=TRUTH.soc / 10))
    assert answer.status == "doubtful" and "Give them all in one unit" in str(answer)


def test_an_error_above_the_spread_of_the_values_is_doubted(tmp_path):
    answer = beside_the_cores(tmp_path / "more.csv", TRUTH[:30], measurement_error=25)
    assert answer.status == "doubtful" and "not a variance" in str(answer)


def test_samples_in_two_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="have 5 samples with the same place and value"):
        beside_the_cores(tmp_path / "again.csv", pd.concat([CORES[:5], TRUTH[:20]]))


def test_a_farm_beside_its_fields_is_refused(tmp_path):
    given = json.loads((MAPS / "parcels.geojson").read_text())
    farm = shapely.union_all(polygons_in(MAPS / "parcels.geojson")[0][:2])
    given["features"].append(given["features"][0] | {"geometry": farm.__geo_interface__})
    (tmp_path / "both.geojson").write_text(json.dumps(given))
    with pytest.raises(InputError, match="polygon 51 is made up of polygon 1, polygon 2"):
        mapped(tmp_path / "both.geojson", **PARCELS).table("observations")


def test_the_covariates_of_a_zone_from_a_few_places_are_doubted(tmp_path):
    with_heights(TRUTH[:5], 2).to_csv(tmp_path / "at.csv", index=False)
    whole = write_zones(tmp_path / "z.json", [shapely.box(500_000, 5e6, 500_400, 5_000_120)], ["a"])
    keys = {"at": tmp_path / "at.csv", "zones": whole}
    found = mapped(
        with_heights(CORES, 1), TRUE, columns=SOC | {"covariates": ["height"]}, kriging=keys
    )
    assert found.answer.status == "doubtful" and "too few, or too uneven" in str(found.answer)
    assert any("by a quarter or more" in text for text in found.warnings)


def test_depths_are_noticed_through_the_scatter_of_a_gps():
    table = pd.read_csv(MAPS / "point_depths.csv")
    table[["x", "y"]] += 0.3 * noise(len(table), 2)
    answer = mapped(
        table, TRUE, columns=SOC | {"value": "carbon"}, kriging={"resolution": 50}
    ).answer
    assert answer.status == "doubtful" and "mapped as one layer" in str(answer)


def test_a_raster_and_a_zone_may_cross_the_180th_meridian(tmp_path):
    east, north = np.random.default_rng(1).uniform(0.001, 0.019, (2, 40))
    height = noise(4, 4)
    values = height[(north / 0.005).astype(int), (east / 0.005).astype(int)] + 0.01 * noise(40)
    samples = pd.DataFrame({"x": (east + 359.99) % 360 - 180, "y": north - 17, "soc": values})
    raster = {"path": write_raster(tmp_path / "h.asc", height, (179.99, -17), 0.005), "crs": "4326"}
    zone = shapely.Polygon(
        [(179.995, -16.995), (-179.995, -16.995), (-179.995, -16.985), (179.995, -16.985)]
    )
    keys = {"zones": write_zones(tmp_path / "z.geojson", [zone], ["a"]), "resolution": 500}
    model = TRUE | {"partial_sill": 1e-5, "nugget": 1e-4}
    found = mapped(
        samples,
        model,
        columns=SOC,
        coordinates="degrees",
        covariate_maps={"h": raster},
        kriging=keys,
    )
    assert found.table("zone_means").estimate[0] == pytest.approx(height[1:3, 1:3].mean(), abs=0.01)
    (tmp_path / "out.json").write_bytes(map_files(found._tables)["zone_means.geojson"])
    assert polygons_in(tmp_path / "out.json")[0][0].area == pytest.approx(1e-4, rel=1e-3)
