"""The default run, from a built wheel in an empty folder, and what its results hold."""

import html
import json
import subprocess
import sys
import venv
from importlib.metadata import distribution, distributions

import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from as_a_user import digests, fairfield, summary
from examples import ROOT
from packaging.requirements import Requirement
from PIL import Image

from fairfield import analyse, load_results

pytestmark = pytest.mark.xdist_group("example")
PROMISED = {
    "observations": "x y value row col",
    "empirical_variogram": "direction lag pairs gamma",
    "point_models": "hypothesis model nugget partial_sill length status",
    "auxiliary": "hypothesis width height F",
    "regularized_variograms": "hypothesis width height direction lag gamma",
    "dispersion": "hypothesis units_x units_y variance lower upper",
    "block_variances": "units_x units_y blocks variance cv",
    "heterogeneity": "source b b_x b_y b_s",
    "optimum_plots": "method source units units_x units_y recommended",
}


def required(texts, extras=()):
    """The installed distributions that these requirements bring in, with their own."""
    for each in map(Requirement, texts or []):
        if not each.marker or any(each.marker.evaluate({"extra": e}) for e in ("", *extras)):
            yield (found := distribution(each.name))
            yield from required(found.requires, each.extras)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The wheel in an environment of its own, with links to just the packages that it asks for."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True
    )
    venv.create(folder / "env", symlinks=True)
    site, python = next(folder.glob("env/lib/*/site-packages")), folder / "env/bin/python"
    install = ["-m", "pip", "--python", python, "install", "--no-deps", "--no-index"]
    subprocess.run([sys.executable, *install, *folder.glob("*.whl")], check=True)
    before = digests(site / "fairfield", "*")
    for each in {
        d.name: d for d in required(next(distributions(path=[str(site)])).requires)
    }.values():
        for top in {file.parts[0] for file in each.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(each.locate_file(top))
    (folder / "empty").mkdir()
    options = {"cwd": folder / "empty", "command": [folder / "env/bin/fairfield"]}
    done = fairfield("run", "--cores", 2, **options)
    assert digests(site / "fairfield", "*") == before
    return folder / "empty" / "results", done, options


def test_the_wheel_runs_its_own_example_and_writes_only_under_results(run):
    results, done, _ = run
    assert [path.name for path in results.parent.iterdir()] == ["results"]
    assert (
        "site-packages/fairfield/bundle"
        in json.loads((results / "manifest.json").read_text())["data"]["wheat"]["path"]
    )
    assert summary(results).status.to_dict() == dict.fromkeys(
        [
            "wheat_variogram",
            "wheat",
            "tomato",
            "barley",
            "leest",
            "rain_forest",
            "harvest",
            "nitrate_map",
        ],
        "ok",
    )
    assert "results/index.html" in done.stdout and "jobid" not in done.stdout + done.stderr


def test_table_2_comes_out_and_b_from_the_variogram_alone_is_near_observed(run):
    wheat = summary(run[0]).loc["wheat"]
    assert [round(wheat[key], 3) for key in ("b_x", "b_y", "b_s")] == [0.607, 0.359, 0.960]
    laws = pd.read_parquet(run[0] / "datasets/wheat/heterogeneity.parquet").set_index("source")
    assert laws.b["ladder"] == pytest.approx(wheat.b_observed, abs=0.05)


def test_the_tables_have_their_promised_columns_descriptions_and_provenance(run):
    folder = run[0] / "datasets/wheat"
    for name, columns in PROMISED.items():
        assert set(columns.split()) <= set(pq.read_schema(folder / f"{name}.parquet").names)
    for file in run[0].rglob("*.parquet"):
        schema = pq.read_schema(file)
        assert schema.metadata[b"fairfield.format_version"] == b"1"
        assert json.loads(schema.metadata[b"fairfield.provenance"])["rule"]
        assert all(field.metadata[b"description"] for field in schema)
    predicted = pd.read_parquet(folder / "dispersion.parquet")
    assert (
        predicted.query("units_x <= 8 and units_y <= 8").groupby("hypothesis").size() == 64
    ).all()
    assert predicted.variance.between(predicted.lower, predicted.upper).all()


def test_needed_draws_each_figure_once_and_export_draws_it_as_png(run, tmp_path):
    def figures(folder, suffix):
        return {f.relative_to(folder).with_suffix("").as_posix() for f in folder.rglob(suffix)}

    drawn = figures(run[0], "*.svg")
    assert {"datasets/wheat/figures/cost_surface", "index_figures/agreement"} <= drawn
    assert figures(run[0], "*.png") == set()
    fairfield("export", run[0], "--format", "png", "--output", tmp_path)
    assert figures(tmp_path, "*.png") == drawn
    with Image.open(tmp_path / "datasets/wheat/figures/cost_surface.png") as image:
        assert image.size == (1440, 1050)
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_the_tables_export_whole(run, tmp_path):
    for kind in ("csv", "xlsx"):
        fairfield("export", run[0], "--format", kind, "--output", tmp_path, **run[2])
    stored = pd.read_parquet(run[0] / "datasets/wheat/heterogeneity.parquet")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "datasets/wheat/heterogeneity.csv"), stored
    )
    pd.testing.assert_frame_equal(
        pd.read_excel(tmp_path / "datasets/wheat.xlsx", "heterogeneity", engine="openpyxl"), stored
    )


def test_snakemake_makes_its_own_report(run):
    fairfield("run", "--", "--report", "report.html", **run[2])
    assert "rain_forest" in (run[0] / "report.html").read_text()


def test_importing_fairfield_loads_nothing_heavy():
    code = "import fairfield, sys; print([m for m in ('numpy', 'pandas', 'snakemake') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_analyse_gives_the_pipelines_tables_to_the_bit(run):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    for name, stored in load_results(run[0]).items():
        keys = config["datasets"][name] | {"tables": config["tables"]}
        if keys.get("purpose") != "variogram":
            keys["design"] = config["design"] | keys.get("design", {})
        if keys.get("hypotheses", ["default"]) != ["default"]:
            keys["hypotheses"] = {key: config["hypotheses"][key] for key in keys["hypotheses"]}
        beside = keys.keys() & {"boundary", "field_book", "sample_sheet"}
        keys |= {key: ROOT / "config" / keys[key] for key in beside}
        found = analyse(ROOT / "config" / keys.pop("path") if "path" in keys else None, **keys)
        assert sorted(found.tables) == sorted(stored.tables) and found.answer == stored.answer
        for table in found.tables:
            file = run[0] / "datasets" / name / f"{table}.parquet"
            pd.testing.assert_frame_equal(
                found.table(table), pd.read_parquet(file), check_exact=True
            )
        page = (run[0] / "datasets" / name / "report.html").read_text()
        assert str(found.answer) in html.unescape(page)
