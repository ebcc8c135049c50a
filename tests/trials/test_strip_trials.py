"""From a yield map to a prescription, and from the trial's own map to its answer."""

import io
import shutil
import zipfile

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
import yaml
from as_a_user import fairfield, run_config
from examples import ROOT, analysed
from isoxml.converter.np_grid import to_numpy_array
from isoxml.models.ddi_entities import DDEntity
from isoxml.util.isoxml_io import isoxml_from_path, isoxml_from_text

from benchmarks.yield_map import COLUMNS, harvest
from fairfield.reports.dataset import dataset_report
from fairfield.reports.prescription_files import task_data_zip
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import transformed

pytestmark = pytest.mark.xdist_group("strip_trials")
CASES = ROOT / "tests/cases/strips"
MAP = {"layout": "yield_map", "columns": COLUMNS, "crs": 32631}
RATES = {"treatments": [0, 80, 160], "prescription": {"unit": "kg/ha", "base": 120}}
TABLE = harvest(36, 400, 9, 33, radius=400)
DEGREES = transformed(TABLE.x, TABLE.y, "EPSG:32631", "EPSG:4326")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strips")
    TABLE.to_csv(folder / "map.csv", index=False)
    own = MAP | {"path": "map.csv", "applicator": 18, "hypotheses": ["ladder"]}
    design = RATES | {"replications": 8}
    found = run_config(folder, {"datasets": {"Gülle & 1": own | {"design": design}}})
    [(name, analysis)] = found.items()
    return analysis, folder / "results/datasets" / name


def applied(folder):
    """The rate at each record, by GDAL's reading of the shapefile."""
    meta, _, shapes, (rates, *_) = pyogrio.raw.read(folder / "prescription.zip")
    shapes = shapely.from_wkb(shapes)
    assert meta["crs"] == "EPSG:4326" and rates.dtype == float and shapely.is_valid(shapes).all()
    inside = np.array([shapely.contains_xy(shape, *DEGREES) for shape in shapes])
    assert (inside.sum(axis=0) == 1).mean() > 0.999
    return rates @ inside


def test_strips_are_whole_passes_of_both_machines_inside_the_headlands(planned):
    found, folder = planned
    rates = pd.Series(applied(folder))
    assert set(rates) == {0, 80, 120, 160} and TABLE.interior[rates != 120].mean() > 0.9
    assert "2 swaths wide (18 m)" in str(found.answer)
    for strip in shapely.from_wkt(found.table("field_book").outline.to_numpy()):
        passes = np.unique(np.flatnonzero(shapely.contains_xy(strip, *DEGREES)) // 400)
        assert len(passes) == 2 and passes.min() >= 2 and passes.max() <= 33
    assert "real terminal" in (folder / "report.html").read_text("utf-8")


def test_an_independent_reader_finds_the_same_rates_in_the_task_data(planned, tmp_path):
    shutil.unpack_archive(planned[1] / "TASKDATA.zip", tmp_path)
    data, files = isoxml_from_path(tmp_path / "TASKDATA")
    [task], [field] = data.tasks, data.partfields
    [grid], [variable] = task.grids, task.treatment_zones[0].process_data_variables
    quantity = DDEntity.from_bytes(variable.process_data_ddi)
    assert quantity.unit == "mg/m²" and variable.process_data_value == 12_000
    rates = to_numpy_array(files[grid.filename], grid, [quantity])[:, :, 0] / 100
    col = ((DEGREES[0] - float(grid.minimum_east_position)) // grid.cell_east_size).astype(int)
    row = ((DEGREES[1] - float(grid.minimum_north_position)) // grid.cell_north_size).astype(int)
    assert (rates[row, col] == applied(planned[1])).mean() > 0.995
    [product], [group] = data.products, field.guidance_groups
    [pattern] = group.guidance_patterns
    [line], kinds = pattern.line_strings, ["GuidanceReferenceA", "GuidanceReferenceB"]
    assert data.version_major.value == "4" and not field.line_strings
    assert (pattern.type.name, line.type.name, line.width) == ("Curve", "GuidancePattern", 18_000)
    kinds[1:1] = ["GuidancePoint"] * (len(line.points) - 2)
    assert [point.type.name for point in line.points] == kinds
    assert variable.product_id_ref == product.id and product.designator == "Trial product"
    drawn = shapely.from_geojson((planned[1] / "guidance.geojson").read_text("utf-8"))
    points = [(float(point.east), float(point.north)) for point in line.points]
    np.testing.assert_allclose(points, shapely.get_coordinates(drawn), atol=1e-8)
    assert field.area == pytest.approx(36 * 9 * 600, rel=0.1)


def test_straight_lines_are_ab_lines_and_each_piece_of_land_is_a_polygon():
    pieces = shapely.box([3, 3.002], 51, [3.001, 3.003], 51.001)
    zones = pd.DataFrame({"outline": shapely.to_wkt(pieces), "rate": 80, "unit": "kg/ha"})
    outlines = [f"LINESTRING ({east} 51, {east} 51.001)" for east in (3.0005, 3.0025)]
    lines = pd.DataFrame({"name": ["west", "east"], "spacing": 60, "outline": outlines})
    zones["product"] = "urea\x01"
    with zipfile.ZipFile(io.BytesIO(task_data_zip("a\x0b", zones, lines, "ft"))) as task:
        [field] = isoxml_from_text(task.read("TASKDATA/TASKDATA.XML").decode()).partfields
    assert [len(polygon.line_strings) for polygon in field.polygons] == [1, 1]
    patterns = [own for group in field.guidance_groups for own in group.guidance_patterns]
    assert [(own.id, own.designator, own.type.name) for own in patterns] == [
        ("GPN1", "west", "AB"),
        ("GPN2", "east", "AB"),
    ]
    assert {own.propagation_direction.name for own in patterns} == {"BothDirections"}
    assert [own.line_strings[0].width for own in patterns] == [18_288] * 2


def test_the_trials_own_map_gives_back_the_effects_of_its_rates(planned, tmp_path):
    gain = pd.Series(applied(planned[1])).map({0: -4.0, 80: -0.5, 120: 0.0, 160: 0.3})
    TABLE.assign(value=TABLE["value"] + gain * (TABLE["value"] > 0)).to_csv(tmp_path / "a.csv")
    own = MAP | {"path": "a.csv", "field_book": str(planned[1] / "field_book.csv")}
    found = run_config(tmp_path, {"datasets": {"a": own}})["a"]
    means = found.table("treatment_means").query("chosen").set_index("treatment").estimate
    np.testing.assert_allclose(means[["0", "80"]] - means["160"], [-4.3, -0.8], atol=0.3)
    fairfield("verify", "results", "--rerun", cwd=tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crs": None, "design": RATES}, "Give its `crs`"),
        ({"design": RATES | {"treatments": ["a", "b"]}}, "a rate for each treatment"),
        ({"design": RATES | {"prescription": {"unit": "kg", "base": 1}}}, "kg/ha"),
    ],
)
def test_a_trial_that_cannot_be_driven_says_why(keys, message):
    with pytest.raises(InputError, match=message):
        analysed(harvest(16, 200, 9, 33), ["ladder"], **(MAP | keys)).table("field_book")


def case(name, **keys):
    """The plan of a sample config, and its records."""
    config = yaml.safe_load((CASES / f"{name}.yaml").read_text("utf-8"))
    dataset = config["datasets"]["f"] | keys
    file = CASES / dataset.pop("path")
    return analysed(file, ["ladder"], design=config["design"], **dataset), pd.read_csv(file)


def on_the_ground(outlines):
    def projected(xy):
        return np.column_stack(transformed(*xy.T, "EPSG:4326", "EPSG:32631"))

    return shapely.transform(shapely.from_wkt(outlines.to_numpy()), projected)


def test_the_line_runs_down_the_middle_of_a_pass_of_the_boom():
    found, _ = case("guidance")
    x = (
        shapely.get_coordinates(on_the_ground(found.table("guidance_lines").outline))[:, 0]
        - 500_000
    )
    assert (found.table("field_book").x_min - 500_000).round().isin([45]).any()
    np.testing.assert_allclose((x - 51.75 + 1) % 13.5, 1, atol=0.1)


@pytest.mark.parametrize(("boom", "width"), [(28, 28), (30, 30), (12, 24), (9.4, 18.8), (4.5, 9)])
def test_a_strip_is_whole_booms_wide_and_holds_a_whole_pass(boom, width):
    found, records = case("boom28", applicator=boom)
    assert found.answer.fits and found.answer.plot.width == pytest.approx(width)
    for strip in found.table("field_book").itertuples():
        assert records.easting.between(strip.x_min + 4.3, strip.x_max - 4.3).any()


def test_each_part_of_a_field_gets_its_own_line_and_whole_passes():
    found, records = case("bend")
    lines = on_the_ground(found.table("guidance_lines").outline)
    points = shapely.points(records.easting, records.northing)
    assert len(lines) == 2 and shapely.is_simple(lines).all()
    for strip in on_the_ground(found.table("field_book").outline):
        assert (
            np.median(shapely.distance(strip.exterior, points[shapely.contains(strip, points)])) > 4
        )


@pytest.mark.parametrize(("difference", "hopeless"), [(0.3, True), (1.2, False)])
def test_a_field_that_cannot_detect_twice_the_difference_says_so_first(difference, hopeless):
    keys = MAP | {"columns": {"x": "easting", "y": "northing", "value": "yield"}}
    answer = analysed(
        CASES / "map.csv", ["ladder"], design={"difference": difference}, **keys
    ).answer
    assert answer.status == "limited"
    assert str(answer).startswith("This field will not answer the question.") == hopeless


def test_a_pond_and_the_land_outside_get_no_rate():
    found, records = case("pond")
    pond, zones = (
        shapely.Point(500_108, 5_800_280),
        on_the_ground(found.table("prescription").outline),
    )
    assert shapely.distance(pond, shapely.points(records.easting, records.northing)).min() > 25
    assert shapely.distance(pond, zones).min() > 20
    assert shapely.contains_xy(
        shapely.union_all(zones).buffer(0.01), records.easting, records.northing
    ).all()
    with zipfile.ZipFile(
        io.BytesIO(dataset_report("a", found._tables).files["TASKDATA.zip"])
    ) as task:
        cells = np.frombuffer(task.read("TASKDATA/GRD00001.BIN"), "<i4")
    rated = shapely.area(zones[found.table("prescription").rate > 0]).sum()
    assert (cells > 0).sum() == pytest.approx(rated, rel=0.01)


def test_strips_run_the_length_of_the_field_unless_costs_are_given():
    keys = MAP | {"columns": {"x": "easting", "y": "northing", "value": "yield"}}
    usual, by_cost = (
        analysed(CASES / "map.csv", ["ladder"], design={"difference": 10} | own, **keys).answer
        for own in ({}, {"cost": {"per_plot": 4}})
    )
    assert usual.plot.height > 280 > 3 * by_cost.plot.height and usual.planned_replications == 3


def test_the_printed_plan_is_in_the_units_of_the_rates():
    design = RATES | {"prescription": {"unit": "lb/ac", "base": 1}}
    found = analysed(harvest(16, 200, 9, 33), ["ladder"], design=design, **MAP)
    page = dataset_report("a", found._tables).files["field_plan.html"].decode()
    assert " acres" in page and "29.5 ft apart" in page


def test_a_farm_gets_three_treatments_unless_it_says():
    book = analysed(harvest(16, 200, 9, 33), ["ladder"], **MAP).table("field_book")
    assert book.treatment.nunique() == 3
