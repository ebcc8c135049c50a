import json

import numpy as np
import pandas as pd
import pytest
import shapely
from as_a_user import digests, fairfield
from examples import EXPONENTIAL, LADDER_ONLY, ROOT, analysed, field_of, from_init, recommended

from benchmarks.yield_map import COLUMNS, harvest, shares_removed
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError


def mapped(table, columns=COLUMNS, **keys):
    return analysed(table, ["ladder"], layout="yield_map", columns=columns, **keys)


@pytest.mark.parametrize(
    ("width", "angle", "seed"), [(9, 33, 1), (6.1, 90, 2), (12, 0, 3), (18, 141, 4)]
)
def test_the_passes_are_found_the_faults_go_and_the_good_records_stay(width, angle, seed):
    table = harvest(24, 250, width, angle, seed)
    found = mapped(table)
    faulty, good = shares_removed(table, found.table("ingest_record"))
    assert faulty >= 0.95 and good <= 0.05
    for each in (found, mapped(table.sample(frac=0.5, random_state=1))):
        assert field_of(each).unit.width == pytest.approx(width, rel=0.01)
        turn = each.table("georeference").angle.item() + 90 - angle
        assert (turn + 90) % 180 - 90 == pytest.approx(0, abs=0.2)


def test_each_filter_can_be_turned_off_and_each_record_is_accounted_for():
    table = harvest(16, 200, 9, 33)
    filters = "edge headlands pass_ends speed_change partial_swath global_outliers local_outliers"
    records = mapped(table, cleaning=dict.fromkeys(filters.split(), 0)).table("yield_records")
    assert (records.removed != "").tolist() == (table.fault == "zero").tolist()
    found = mapped(table)
    gone = found.table("yield_records").query("removed != ''").set_index("line").removed
    listed = found.table("ingest_record").query("kind == 'left_out'").set_index("line").text
    assert gone.to_dict() == listed.to_dict() and gone.nunique() >= 6


def test_a_flow_becomes_a_yield():
    table = harvest(16, 200, 9, 33).assign(seconds=2, metres=lambda t: 2 * t.speed)
    table["flow"] = table["value"] * table.speed * table.swath
    columns = {
        "x": "x",
        "y": "y",
        "swath": "swath",
        "flow": "flow",
        "duration": "seconds",
        "distance": "metres",
    }
    np.testing.assert_allclose(
        mapped(table, columns).table("observations"), mapped(table).table("observations")
    )


def test_the_answer_is_strips_on_the_passes_in_the_fields_own_coordinates():
    table = harvest(30, 300, 9, 33)
    found = mapped(table, crs=32631, design={"treatments": 3, "objective": "cheapest_trial"})
    best, book = recommended(found), found.table("field_book")
    assert (
        best.height >= 30
        and (best.block_x, best.block_y) == (3, 1)
        and "strips" in str(found.answer)
    )
    strips = shapely.polygons(book.filter(regex=r"^[xy]\d").to_numpy().reshape(-1, 4, 2))
    assert shapely.multipoints(table[["x", "y"]]).convex_hull.covers(strips).all()
    assert shapely.area(strips) == pytest.approx(9 * best.units_x * best.height, rel=0.01)
    passes = np.repeat(np.arange(30), 300)[shapely.contains_xy(strips[0], table.x, table.y)]
    assert len(set(passes)) == best.units_x
    page, pictures, files = dataset_report("a", found._tables)
    assert "smooths" in page and "field_book.geojson" in files
    assert {"records_before", "records_after"} <= {picture.name for picture in pictures}


def test_records_on_no_passes_ask_for_a_swath():
    table = pd.DataFrame(
        500 * np.random.default_rng(1).random((4000, 3)), columns=["x", "y", "value"]
    )
    with pytest.raises(InputError, match=r"no passes.*`swath`"):
        mapped(table, {key: key for key in table}).table("field")


def as_init_has_it(file, folder):
    dataset = from_init(folder, file)
    assert dataset.layout == "yield_map"
    return dataset.columns, analysed(file, ["ladder"], **dataset.model_dump(exclude_unset=True))


def test_init_knows_the_barley_for_a_yield_map(tmp_path):
    _, found = as_init_has_it(ROOT / "resources/barley_yield_map.csv", tmp_path)
    kept = found.table("yield_records").query("removed == ''")["value"]
    assert kept.mean() == pytest.approx(3.62, rel=0.05) and 0.3 < kept.std() / kept.mean() < 0.41


def test_init_takes_a_shapefiles_yield_and_makes_one_of_a_flow(tmp_path, public_data):
    columns, found = as_init_has_it(public_data / "gis/yield-simple1.shp", tmp_path / "a")
    assert columns.value == "Yld_Vol_Dr" and found.answer.status == "ok"
    assert found.table("yield_records")["value"].mean() == pytest.approx(59.712, abs=1e-3)
    columns, found = as_init_has_it(public_data / "agridat/gartner.corn.txt", tmp_path / "b")
    assert (columns.flow, columns.distance, columns.duration) == ("mass", "dist", "seconds")
    # Its publishers give the swath as 360 inches.
    assert field_of(found).unit.width == pytest.approx(9.144, rel=0.02)


def test_a_strip_trial_keeps_away_from_the_headlands():
    table = harvest(30, 300, 9, 33)
    design = {"objective": "cheapest_trial", "treatments": 3, "replications": 4}
    found = analysed(table, LADDER_ONLY, layout="yield_map", columns=COLUMNS, design=design)
    strips = shapely.from_wkt(found.table("field_book").outline.to_numpy())
    edge = shapely.multipoints(table[["x", "y"]]).convex_hull.exterior
    assert shapely.distance(edge, strips).min() > 1.25 * 9


def test_a_large_map_that_screening_hands_to_its_job_gives_the_same_bytes(tmp_path):
    harvest(60, 900, 9, 33).to_parquet(tmp_path / "a.parquet")
    own = {"path": "a.parquet", "layout": "yield_map", "columns": COLUMNS}
    config = json.dumps({"datasets": {"a": own}, "hypotheses": EXPONENTIAL})
    (tmp_path / "c.yaml").write_text(config)
    made = []
    # The second time the data have passed unchanged, so the job reads them itself.
    for _ in range(2):
        fairfield("run", "c.yaml", "--", "--until", "ingest", "--forceall", cwd=tmp_path)
        made.append(digests(tmp_path / "results"))
    assert made[0] == made[1] and "datasets/a/yield_records.parquet" in made[0]
