"""On a results folder of format version 1, which every later version must open and verify."""

import json
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from as_a_user import digests, fairfield, project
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
    assert "files are as the manifest says" in told and "fairfield 0.1.0 (code 0fbbb4f1" in told
    assert "recommendation.parquet: not confirmed" in told and "observations" not in told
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


def forge(results, name, change):
    """Change a table, and every checksum of it: in the manifest and in the tables made from it."""
    file, was = results / name, checksum(results / name)
    if file.suffix == ".csv":
        change(pd.read_csv(file)).to_csv(file, index=False)
    else:
        table = pa.Table.from_pandas(change(pd.read_parquet(file)))
        pq.write_table(table.replace_schema_metadata(pq.read_schema(file).metadata), file)
    replace_checksums(results, {was: checksum(file)})


def replace_checksums(results, changed):
    """``changed`` gives new checksums by the old. Tables that record one change in turn."""

    def forged(text):
        for old, new in changed.items():
            text = text.replace(old.encode(), new.encode())
        return text

    manifest, further = results / "manifest.json", {}
    manifest.write_bytes(forged(manifest.read_bytes()))
    for file in results.rglob("*.parquet"):
        record = pq.read_schema(file).metadata
        if (own := {key: forged(text) for key, text in record.items()}) != record:
            was = checksum(file)
            pq.write_table(pq.read_table(file).replace_schema_metadata(own), file)
            further[was] = checksum(file)
    if further:
        replace_checksums(results, further)


def test_a_forged_table_of_an_earlier_release_is_named_and_fails_when_strict(results):
    name = "datasets/trial/observations.parquet"
    forge(results, name, lambda table: table.assign(value=999.0))
    fairfield("verify", results)
    told = fairfield("verify", results, "--strict", status=1).stdout
    assert f"{name}: not confirmed: its column 'value'" in told


def test_only_a_rerun_finds_what_was_forged_with_its_checksum(finished, tmp_path):
    results = tmp_path / "results"
    assert "not confirmed" not in fairfield("verify", results, "--strict").stdout
    forge(results, "datasets/a/recommendation.parquet", lambda t: t.assign(replications=999))
    forge(results, "datasets/a/assurance.parquet", lambda t: t.drop(columns="chance"))
    forge(results, "datasets/a/field_book.csv", lambda t: t.assign(treatment=1))
    edit_manifest(results, lambda m: m["files"].pop("datasets/a/designs.parquet"))
    edit_manifest(results, lambda m: m.update(code="0" * 64))
    fairfield("verify", results)
    told = fairfield("verify", results, "--rerun", status=1).stderr
    assert "recommendation.parquet: differs: its column 'replications'" in told
    assert "lacks the column 'chance'" in told and "field_book.csv: differs" in told
    assert "designs.parquet: differs: the rerun makes it" in told


def test_a_folder_with_no_manifest_or_a_later_one_is_refused(results):
    assert "no manifest.json" in fairfield("verify", results.parent, status=2).stderr
    edit_manifest(results, lambda m: m.update(format_version=99))
    assert "Upgrade" in fairfield("verify", results, status=2).stderr


def test_a_table_made_under_other_settings_is_named_and_made_again(tmp_path):
    """As if a job of an earlier run had finished late, and a later run had listed its table."""
    results, name = tmp_path / "results", "datasets/a/designs.parquet"
    fairfield("run", project(tmp_path, design={"difference": 5}), cwd=tmp_path)
    earlier = (results / name).read_bytes()
    fairfield("run", project(tmp_path, design={"difference": 20}), cwd=tmp_path)
    right, was = digests(results / "datasets"), checksum(results / name)
    (results / name).write_bytes(earlier)
    manifest = results / "manifest.json"
    manifest.write_text(manifest.read_text().replace(was, checksum(results / name)))
    told = fairfield("verify", results, status=1).stderr
    assert f"{name}: stale: it was made with another `design.difference`" in told
    fairfield("run", "config.yaml", cwd=tmp_path)
    assert digests(results / "datasets") == right
    fairfield("verify", results)
    edit_manifest(results, lambda m: m["config"]["datasets"]["a"]["design"].update(power=0.5))
    assert "another `datasets.a.design.power`" in fairfield("verify", results, status=1).stderr


def test_an_earlier_releases_tables_are_held_against_its_config_too(results):
    edit_manifest(
        results, lambda m: m["config"]["datasets"]["trial"]["design"].update(treatments=9)
    )
    assert "another `design.treatments`" in fairfield("verify", results, status=1).stderr


def test_a_table_with_no_record_of_its_settings_does_not_verify(results):
    was = checksum(results / TABLE)
    pd.read_parquet(results / TABLE).to_parquet(results / TABLE)
    replace_checksums(results, {was: checksum(results / TABLE)})
    assert f"{TABLE}: changed: it has no record" in fairfield("verify", results, status=1).stderr


def test_a_rerun_finds_a_boundary_that_has_moved_with_the_results(tmp_path):
    (tmp_path / "first").mkdir()
    for name in ("leest_nitrate.csv", "leest_boundary.csv"):
        shutil.copy(ROOT / "resources" / name, tmp_path / "first")
    leest = {
        "path": "leest_nitrate.csv",
        "boundary": "leest_boundary.csv",
        "layout": "points",
        "columns": {"x": "x", "y": "y", "value": "nitrate"},
    }
    fairfield("run", project(tmp_path / "first", datasets={"a": leest}), cwd=tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "second")
    assert "as the manifest says" in fairfield("verify", moved / "results", "--rerun").stdout
