import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml
from examples import ROOT, from_init, noise

from fairfield.config.loading import validate_config
from fairfield.guessing.first_look import guess
from fairfield.guessing.guess import Chosen

MAPS = ROOT / "tests" / "cases" / "maps"


@pytest.mark.parametrize("given", [["small_raster.asc"], ["pixels.csv", "--layout", "grid"]])
def test_a_map_from_pixels_is_of_the_means_of_its_cells(tmp_path, given):
    found = from_init(tmp_path, MAPS / given[0], *given[1:], "--purpose", "kriging")
    # 10,000 cells on 120 × 120 have a side of 1.2.
    assert (found.purpose, found.kriging.resolution) == ("kriging", 1)
    assert (found.kriging.block.x, found.kriging.block.y) == (1, 1)


def test_a_map_from_a_numbered_grid_asks_for_its_lengths(tmp_path, capsys):
    from_init(tmp_path, MAPS.parent / "grid_clean.csv", "--purpose", "kriging")
    said = capsys.readouterr().out
    assert "Set `unit`" in said and "Set `resolution`" in said


def test_polygons_with_values_are_areas(tmp_path):
    file = MAPS / "parcels.geojson"
    for purpose in (None, "kriging", "variogram"):
        keys = guess([file], Chosen(purpose=purpose)).keys
        assert (keys["layout"], keys["purpose"]) == ("areas", purpose or "kriging")
        assert keys["columns"] == {"value": "soc"}
    assert guess([file], Chosen(layout="points")).keys["layout"] == "points"
    plots = json.loads(file.read_text())
    for k, feature in enumerate(plots["features"]):
        feature["properties"] |= {"variety": f"V{k % 10}", "rep": k // 10}
    (tmp_path / "plots.geojson").write_text(json.dumps(plots))
    assert guess([tmp_path / "plots.geojson"], Chosen()).keys["purpose"] == "comparison"


@pytest.fixture
def samples(tmp_path):
    x, y, zinc, height = noise(4, 30)
    columns = {"id": np.arange(30), "name": [f"P{k}" for k in range(30)], "x": x, "y": y}
    columns |= {"zinc": zinc, "elevation": height, "soil": ["clay", "peat", "sand"] * 10}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    return tmp_path / "a.csv"


@pytest.mark.parametrize("purpose", ["kriging", "variogram"])
def test_possible_covariates_are_listed_and_not_taken(tmp_path, capsys, samples, purpose):
    assert not from_init(tmp_path, samples, "--purpose", purpose).columns.covariates
    assert "could serve as covariates: elevation, soil\n" in capsys.readouterr().out
    assert "# covariates: [elevation, soil]" in (tmp_path / "c.yaml").read_text()


def test_the_commented_keys_of_a_map_are_valid(tmp_path, samples):
    from_init(tmp_path, samples, "--purpose", "kriging")
    text = (tmp_path / "c.yaml").read_text()
    text, count = re.subn("# (covariate_maps|other_samples|kriging):", r"\1:", text)
    assert count == 3
    validate_config(yaml.safe_load(text), "c.yaml")


def test_nmea_coordinates_are_degrees(tmp_path, capsys):
    assert from_init(tmp_path, MAPS / "nmea_coordinates.dat").coordinates == "degrees"
    assert "40 values" in capsys.readouterr().out
