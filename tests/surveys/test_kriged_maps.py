import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from as_a_user import run_config
from examples import POINTS, WHEAT, WHEAT_FILE, analysed, noise
from pyproj import Transformer

from fairfield import KrigingAnswer, Rectangle, Variogram, krige
from fairfield.cli import main
from fairfield.config.loading import validate_config
from fairfield.config.sections import KrigingSettings
from fairfield.reports.kriging_answer import kriging_answer
from fairfield.reports.map_files import map_files
from fairfield.shared.errors import InputError
from fairfield.stages.kriging import kriging
from fairfield.storage.tables import Tables

TRUE = Variogram("exponential", 30, 0.5, 0.1, nugget_area=0)
GIVEN = {"model": "exponential", "length": 30, "partial_sill": 0.5, "nugget": 0.1}
MAP = POINTS | {"purpose": "kriging", "tables": "needed"}
CORNERS = [[0, 0], [200, 0], [200, 50], [80, 120], [0, 120]]
UTM, ORIGIN = "EPSG:32631", np.array([600_000, 5_650_000])


def survey(count=120):
    places = np.random.default_rng(1).random((3 * count, 2)) * [200, 120]
    x, y = places[shapely.contains_xy(shapely.Polygon(CORNERS), *places.T)][:count].T
    covariance = 0.6 - TRUE.gamma(x[:, None] - x, y[:, None] - y)
    return pd.DataFrame(
        {"x": x, "y": y, "value": 3 + np.linalg.cholesky(covariance) @ noise(count)}
    )


SAMPLES = survey()


def mapped(samples=SAMPLES, model=GIVEN, **keys):
    return analysed(samples, {"given": model}, **MAP | keys)


def tables_of(analysis, *more):
    names = ["field", "domain", "boundary", "observations", "georeference", "point_models"]
    names += ["structures", "sources", "targets", "zones", "nodes", "ingest_record", *more]
    return {name: analysis.table(name) for name in names}


def test_the_map_is_krige_on_the_cells_inside_the_boundary():
    found = mapped(boundary=CORNERS, kriging={"resolution": 10, "block": {"x": 10, "y": 10}})
    cells = found.table("predictions")
    x, y = (each.ravel() for each in np.meshgrid(np.arange(5, 200, 10), np.arange(5, 120, 10)))
    inside = shapely.contains_xy(shapely.Polygon(CORNERS), x, y)
    np.testing.assert_allclose(cells[["x", "y"]].T, [x[inside], y[inside]])
    expected = krige(TRUE, *SAMPLES.T.to_numpy(), cells.x, cells.y, Rectangle(10, 10))
    np.testing.assert_allclose(cells[expected.columns], expected)
    np.testing.assert_allclose(cells.upper - cells.estimate, 1.644854 * cells.standard_error, 1e-6)
    answer = found.answer
    assert isinstance(answer, KrigingAnswer) and answer.support == Rectangle(10, 10)
    assert (answer.status, answer.predictions) == ("ok", inside.sum())
    assert 0.82 < answer.coverage < 0.97
    with pytest.raises(dataclasses.FrozenInstanceError):
        answer.samples = 0


def test_a_map_of_a_grid_is_of_its_plots_and_keeps_their_mean():
    found = analysed(
        WHEAT_FILE, ["exponential"], purpose="kriging", kriging={"resolution": 6}, **WHEAT
    )
    assert found.answer.support == Rectangle(2.51, 3.3)
    assert found.answer.mean == pytest.approx(3.949, abs=0.03)


def test_a_block_of_logarithms_is_the_mean_of_its_points(tmp_path):
    """Its limits are for that mean too, and not for the geometric mean."""
    x, y = (each.ravel() for each in np.meshgrid(np.arange(41, 80, 2), np.arange(41, 80, 2)))
    pd.DataFrame({"x": x, "y": y}).to_csv(tmp_path / "points.csv", index=False)
    (tmp_path / "block.csv").write_text("x,y\n60,60\n")
    samples = SAMPLES.assign(value=np.exp(SAMPLES.value))
    points, block = (
        mapped(samples, transform="log", kriging=keys).table("predictions")
        for keys in (
            {"at": tmp_path / "points.csv"},
            {"at": tmp_path / "block.csv", "block": {"x": 40, "y": 40}},
        )
    )
    assert block.estimate[0] == pytest.approx(points.estimate.mean(), rel=0.08)
    assert np.sqrt(block.lower * block.upper)[0] == pytest.approx(block.estimate[0], rel=0.02)


@pytest.mark.parametrize("crs", [None, UTM, "EPSG:4326"])
def test_gdal_finds_each_cell_of_the_geotiff_at_its_place(crs):
    x, y = (SAMPLES[["x", "y"]] + ORIGIN).T.to_numpy()
    x, y = Transformer.from_crs(UTM, crs or UTM, always_xy=True).transform(x, y)
    found = mapped(SAMPLES.assign(x=x, y=y), crs=crs, kriging={"resolution": 8})
    files = map_files(Tables(tables_of(found, "predictions", "kriging_record")))
    cells = pd.read_csv(io.BytesIO(files["predictions.csv"]))
    assert x.min() - np.ptp(x) / 4 < cells.x.min() < cells.x.max() < x.max() + np.ptp(x) / 4
    with rasterio.open(io.BytesIO(files["predictions.tif"])) as file:
        places = cells.x.to_numpy(), cells.y.to_numpy()
        if crs:
            places = Transformer.from_crs(crs, file.crs.to_wkt(), always_xy=True).transform(*places)
        rows, columns = rasterio.transform.rowcol(file.transform, *places)
        np.testing.assert_allclose(file.xy(rows, columns), places, atol=1e-3, rtol=0)
        read = file.read(masked=True)
        np.testing.assert_allclose(read[:, rows, columns].T, cells[list(file.descriptions)], 1e-6)
        assert read[0].count() == len(cells) < read[0].size


@pytest.mark.parametrize(("target", "told"), [(0.6, "which meets that"), (0.2, "% more")])
def test_a_sheet_gives_the_block_and_the_promise(target, told):
    facts = {"purpose": "map", "scheme": "grid", "target": target, "target_percent": np.nan}
    facts |= {"statistic": "p90", "block_x": 20.0, "block_y": 10.0}
    given = tables_of(mapped()) | {"sheet_facts": pd.DataFrame([facts])}

    def answer(**keys):
        settings = KrigingSettings(resolution=10, **keys)
        made = kriging(Tables(given), settings)
        return kriging_answer(Tables(given | made)), made["predictions"].standard_error

    found, errors = answer()
    assert (found.support, found.promised) == (Rectangle(20, 10), target) and told in str(found)
    assert found.achieved == pytest.approx(errors.quantile(0.9), rel=1e-3)
    assert answer(block={"x": 0, "y": 0})[0].promised is None


def test_limits_that_hold_too_few_samples_make_the_answer_doubtful():
    small = GIVEN | {"partial_sill": 0.05, "nugget": 0.01}
    answer = mapped(model=small, kriging={"resolution": 20}).answer
    assert answer.status == "doubtful" and str(answer).startswith("Do not rely")


@pytest.mark.parametrize(
    ("keys", "places", "told"),
    [
        ({"trend": "rows_and_columns"}, "", "no rows or columns"),
        ({"purpose": "mean", "kriging": {"resolution": 5}}, "", "Add `purpose: kriging`"),
        ({"kriging": {"resolution": 1e-9}}, "", "over 4,000,000 cells.* Give 0.0\\d+ or more"),
        ({"kriging": {"resolution": 1e4}}, "", "no cell has its centre"),
        ({"kriging": {"at": "at.csv"}}, "a,b\n1,2\n", "at.csv .* has no columns x and y"),
        ({"kriging": {"at": "at.csv"}}, "x,y\n1,2\n3,\n4,5\n", "at.csv, line 3"),
        ({"kriging": {"at": "at.csv"}}, "x,y\n1,2\n600000,5\n", "far from the samples: 600000"),
    ],
)
def test_what_cannot_be_mapped_is_refused(keys, places, told, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "at.csv").write_text(places)
    with pytest.raises(InputError, match=told):
        mapped(**keys).table("predictions")


def test_places_at_the_top_of_a_config_are_refused():
    config = {"kriging": {"at": "at.csv"}, "datasets": {"a": MAP | {"path": "a.csv"}}}
    with pytest.raises(InputError, match="Move the key"):
        validate_config(config, "config")


def test_a_run_keeps_the_order_of_the_places_and_check_refuses_a_huge_grid(tmp_path):
    SAMPLES.to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "at.csv").write_text("name;Easting;Northing\nb;150,5;20\na;10;90\nb;150,5;20\n")
    own = MAP | {"path": "a.csv", "kriging": {"at": "at.csv"}}
    found = run_config(tmp_path, {"hypotheses": {"given": GIVEN}, "datasets": {"a": own}})["a"]
    expected = krige(TRUE, *SAMPLES.T.to_numpy(), [150.5, 10, 150.5], [20, 90, 20])
    written = pd.read_csv(tmp_path / "results/datasets/a/predictions.csv")
    np.testing.assert_allclose(written[expected.columns], expected)
    assert str(found.answer) in (tmp_path / "results/datasets/a/report.html").read_text("utf-8")
    (tmp_path / "fine.yaml").write_text(
        "datasets: {a: {path: a.csv, layout: points, columns: {x: x, y: y, value: value}, "
        "purpose: kriging, kriging: {resolution: 0.001}}}"
    )
    assert main(["check", str(tmp_path / "fine.yaml")]) == 2


def test_places_in_degrees_for_samples_with_no_system_are_warned_of(tmp_path):
    (tmp_path / "at.geojson").write_text(
        '{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {},'
        ' "geometry": {"type": "Point", "coordinates": [4.001, 51.0004]}}]}'
    )
    found = mapped(kriging={"at": tmp_path / "at.geojson"})
    assert any("give the samples' `crs`" in text for text in found.warnings)
    assert "has 1 place," in str(found.answer)
