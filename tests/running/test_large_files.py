"""A large file is read once, and stored and worked through in parts. The results do not show it."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from as_a_user import digests, fairfield, run_config
from examples import LADDER_ONLY, ROOT

from benchmarks.yield_map import harvest, write_shapefile
from fairfield import analyse
from fairfield.config.loading import validate_config
from fairfield.running import handed_tables
from fairfield.running.screening import make_plan
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.units import units_of
from fairfield.storage.files import read_grid, store_table


def test_the_tables_that_screening_hands_over_are_those_that_the_job_would_write(tmp_path):
    values = np.random.default_rng(1).normal(9, 1, (230, 240)).round(2)
    values[3, 4] = -9999
    header = "ncols 240\nnrows 230\nxllcorner 0\nyllcorner 0\ncellsize 0.3\nNODATA_value -9999"
    np.savetxt(tmp_path / "a.asc", values, "%g", header=header, comments="")
    dataset = {"path": "a.asc", "layout": "raster"}
    config = {"datasets": {"a": dataset}, "hypotheses": LADDER_ONLY, "tables": "needed"}
    stored = run_config(tmp_path, config)["a"].table("observations")
    log, handed = tmp_path / "results/logs/a/ingest.log", digests(tmp_path / "results")
    assert "first read" in log.read_text()
    assert stored.dtypes.tolist() == [float, float, float, int, int]
    assert stored.iloc[241].tolist() == pytest.approx([0.45, 0.45, values[-2, 1], 2, 2])
    (tmp_path / "results/datasets/a/observations.parquet").unlink()
    fairfield("run", "config.yaml", cwd=tmp_path)
    assert "first read" not in log.read_text()
    assert digests(tmp_path / "results") == handed


def test_tables_that_still_have_their_treatment_effects_are_not_handed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(handed_tables, "_WORTH_HANDING", 1)
    columns = {"row": "row", "col": "col", "value": "yield"}
    plain = {"path": "simulated_variety_trial.csv", "columns": columns, "unit": {"x": 1, "y": 4}}
    datasets = {"plain": plain, "treated": plain | {"columns": columns | {"treatment": "variety"}}}
    kept, config = handed_tables.KeptTables(), validate_config({"datasets": datasets}, "config")
    plan = make_plan(config, ROOT / "resources", keep=kept)
    with kept.handed_over(tmp_path, plan):
        handed = {
            name: bool(
                handed_tables.handed_files(tmp_path, name, plan.code, plan.ingest_settings(name))
            )
            for name in datasets
        }
    assert handed == {"plain": True, "treated": False}


def test_a_grid_of_over_a_million_cells_is_stored_whole(tmp_path):
    grid = np.random.default_rng(1).random((1100, 1000))
    grid[grid < 0.05] = np.nan
    file = tmp_path / "observations.parquet"
    store_table(file, file.stem, units_of(grid, Rectangle(0.1, 3), coded=True), {})
    assert pq.ParquetFile(file).num_row_groups == 2
    np.testing.assert_array_equal(read_grid(file, grid.shape), grid)
    row, col = np.nonzero(~np.isnan(grid))
    places = {"x": (col + 0.5) * 0.1, "y": (row + 0.5) * 3, "value": grid[row, col]}
    expected = pd.DataFrame(places | {"row": row + 1, "col": col + 1})
    pd.testing.assert_frame_equal(pd.read_parquet(file), expected, check_exact=True)


def test_a_shapefile_that_is_read_in_two_threads_gives_the_same_records(tmp_path, monkeypatch):
    write_shapefile(tmp_path / "map.shp", harvest(20, 150, 9, 33))

    def records():
        keys = {"layout": "yield_map", "columns": {"value": "value", "speed": "speed"}}
        return analyse(tmp_path / "map.shp", lazy=True, **keys).table("yield_records")

    in_one_thread = records()
    monkeypatch.setattr("fairfield.reading.detect.gis._SHAPES_AT_ONCE", 700)
    monkeypatch.setattr("fairfield.reading.detect.typed._WORTH_TWO_THREADS", 700)
    assert len(in_one_thread) == 3000
    pd.testing.assert_frame_equal(records(), in_one_thread)
