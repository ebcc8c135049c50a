"""From a yield map to a prescription, and from the trial's own map to its answer."""

import shutil

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from as_a_user import fairfield, run_config
from examples import analysed
from isoxml.converter.np_grid import to_numpy_array
from isoxml.models.ddi_entities import DDEntity
from isoxml.util.isoxml_io import isoxml_from_path

from benchmarks.yield_map import COLUMNS, harvest
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import transformed

pytestmark = pytest.mark.xdist_group("strip_trials")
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
    assert field.area == pytest.approx(36 * 9 * 600, rel=0.1)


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
        ({"applicator": 9.4}, "whole passes of an `applicator`"),
    ],
)
def test_a_trial_that_cannot_be_driven_says_why(keys, message):
    with pytest.raises(InputError, match=message):
        analysed(harvest(16, 200, 9, 33), ["ladder"], **(MAP | keys)).table("field_book")


def test_a_farm_gets_three_treatments_unless_it_says():
    book = analysed(harvest(16, 200, 9, 33), ["ladder"], **MAP).table("field_book")
    assert book.treatment.nunique() == 3
