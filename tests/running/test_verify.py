"""On a results folder of format version 1, which every later version must open and verify."""

import json
import shutil

import pandas as pd
import pytest
from as_a_user import fairfield
from examples import ROOT

from fairfield.shared.checksums import checksum

TABLE = "datasets/trial/dispersion.parquet"


@pytest.fixture
def results(tmp_path):
    return shutil.copytree(ROOT / "tests/format_1", tmp_path / "copy") / "results"


def edit_manifest(results, change):
    manifest = json.loads((results / "manifest.json").read_text())
    change(manifest)
    (results / "manifest.json").write_text(json.dumps(manifest))


def test_stored_results_open_verify_and_come_out_again(results, monkeypatch):
    # The rerun stays on this machine.
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(ROOT / "profiles/slurm"))
    fairfield("check", results.parent / "config.yaml")
    told = fairfield("verify", results, "--rerun").stdout
    # Its intervals and its plan are from before they were calibrated.
    assert "files are as the manifest says" in told and "have been revised" in told
    fairfield("export", results)
    assert all(pd.read_parquet(file).columns.size for file in results.rglob("*.parquet"))


def test_a_changed_and_a_missing_file_are_named(results):
    pd.read_parquet(results / TABLE).to_parquet(results / TABLE)
    (results / "index.html").unlink()
    lines = fairfield("verify", results, status=1).stderr.splitlines()
    assert [line.split(": ")[:2] for line in lines[:-1]] == [
        [TABLE, "changed"],
        ["index.html", "missing"],
    ]


def test_what_was_made_from_another_version_is_stale(results):
    (results / TABLE).write_text("other")
    edit_manifest(results, lambda m: m["files"][TABLE].update(sha256=checksum(results / TABLE)))
    assert "heterogeneity.parquet: stale" in fairfield("verify", results, status=1).stderr


def test_results_of_changed_data_are_stale(results):
    edit_manifest(
        results, lambda m: m["data"]["trial"].update(path=str(results.parent / "trial.csv"))
    )
    (results.parent / "trial.csv").write_text("other")
    assert "trial.csv has changed" in fairfield("verify", results, status=1).stderr


def test_only_a_rerun_finds_a_table_that_was_changed_with_its_checksum(results):
    pd.read_parquet(results / "summary.parquet").assign(b_observed=0.123).to_parquet(
        results / "summary.parquet"
    )
    edit_manifest(
        results,
        lambda m: m["files"]["summary.parquet"].update(
            sha256=checksum(results / "summary.parquet")
        ),
    )
    fairfield("verify", results)
    assert (
        "summary.parquet: differs: its column 'b_observed'"
        in fairfield("verify", results, "--rerun", status=1).stderr
    )


def test_a_folder_with_no_manifest_or_a_later_one_is_refused(results):
    assert "no manifest.json" in fairfield("verify", results.parent, status=2).stderr
    edit_manifest(results, lambda m: m.update(format_version=99))
    assert "Upgrade" in fairfield("verify", results, status=2).stderr
