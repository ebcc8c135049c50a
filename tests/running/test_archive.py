"""An archive of a run: written, read by others, verified and rerun."""

import hashlib
import json
import shutil
import stat
import zipfile

import pandas as pd
import pytest
import shapefile
import yaml
from as_a_user import digests, fairfield, run_config
from examples import EXPONENTIAL, ROOT, WHEAT, WHEAT_FILE
from rocrate.rocrate import ROCrate

from fairfield.cli import main
from fairfield.shared import limits
from fairfield.shared.checksums import checksum

pytestmark = pytest.mark.xdist_group("archive")
CRATE, MANIFEST = "ro-crate-metadata.json", "results/manifest.json"
URL = "https://data.invalid/pinned.csv"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Of a project that is then deleted: a shapefile, a boundary, and two files of one name."""
    top = tmp_path_factory.mktemp("archived")
    folder, kept = top / "project", top / "kept"
    (folder / "old é").mkdir(parents=True)
    nitrate = pd.read_csv(ROOT / "resources/leest_nitrate.csv")
    with shapefile.Writer(folder / "cores") as file:
        file.field("nitrate", "N", decimal=3)
        for core in nitrate.itertuples():
            file.point(core.x, core.y)
            file.record(core.nitrate)
    shutil.copy(ROOT / "resources/leest_boundary.csv", folder / "my data.csv")
    shutil.copy(WHEAT_FILE, folder / "old é/my data.csv")
    nitrate.to_csv(folder / "pinned.csv", index=False)
    cores = {"layout": "points", "purpose": "estimate", "boundary": str(folder / "my data.csv")}
    datasets = {
        "cores": cores | {"path": "cores.shp", "columns": {"value": "nitrate"}},
        "pinned": cores
        | {
            "url": URL,
            "sha256": checksum(folder / "pinned.csv"),
            "columns": {"x": "x", "y": "y", "value": "nitrate"},
        },
        "wheat": WHEAT | {"path": "old é/my data.csv", "purpose": "variogram"},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FAIRFIELD_DATA_DIR", str(folder))
        run_config(folder, {"datasets": datasets, "hypotheses": EXPONENTIAL})
        assert (
            main(["export", str(folder / "results"), "--format", "archive", "--output", str(kept)])
            == 0
        )
    shutil.rmtree(folder)
    return kept / "archive.zip"


def contents(archive):
    with zipfile.ZipFile(archive) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def rewritten(archive, folder, changes, mends_the_crate=False):
    files = {name: own for name, own in (contents(archive) | changes).items() if own is not None}
    for name in changes if mends_the_crate else ():
        old, new = (
            hashlib.sha256(own).hexdigest().encode()
            for own in (contents(archive)[name], files[name])
        )
        files[CRATE] = files[CRATE].replace(old, new)
    with zipfile.ZipFile(folder / "other.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return str(folder / "other.zip")


def test_it_reruns_with_the_originals_gone(archive, tmp_path):
    told = fairfield("verify", archive, "--strict", cwd=tmp_path).stdout
    assert "files are as the manifest says" in told and "note" not in told
    assert not list(tmp_path.iterdir())


def test_its_config_gives_the_same_results_and_those_the_same_archive(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    fairfield("run", "config.yaml", "--results", "new", cwd=tmp_path)
    assert digests(tmp_path / "new") == digests(tmp_path / "results")
    for name in ("new", "results"):
        assert main(["export", str(tmp_path / name), "--format", "archive"]) == 0
    assert checksum(tmp_path / "new/export/archive.zip") == checksum(
        tmp_path / "results/export/archive.zip"
    )


def test_the_rocrate_package_reads_it_and_it_names_no_folder_of_this_machine(archive):
    files, crate = contents(archive), ROCrate(archive)
    listed = {entity["sha256"] for entity in crate.data_entities}
    assert listed == {
        hashlib.sha256(own).hexdigest() for name, own in files.items() if name != CRATE
    }
    assert crate.get("data/pinned.csv")["contentUrl"] == URL and "data/cores.dbf" in files
    assert yaml.safe_load(files["config.yaml"])["datasets"]["wheat"]["path"].endswith(
        "/my data.csv"
    )
    assert (
        f"\npandas=={pd.__version__}\n" in (pins := files["requirements.txt"].decode())
        and "llvmlite==" in pins
    )
    assert not [name for name, own in files.items() if archive.parents[1].name.encode() in own]


@pytest.mark.parametrize(
    ("name", "content", "mended", "told"),
    [
        ("data/pinned.csv", b"x", False, "not the file that was archived"),
        ("data/pinned.csv", b"x", True, "not the file that the run read"),
        ("config.yaml", b"seed: 2", True, "not the config that the manifest records"),
        ("results/index.html", b"x", True, "not the file that the run wrote"),
        ("data/cores.dbf", None, False, "missing"),
    ],
)
def test_an_altered_file_is_named(archive, tmp_path, capsys, name, content, mended, told):
    assert main(["verify", rewritten(archive, tmp_path, {name: content}, mended)]) == 1
    assert told in capsys.readouterr().err


def test_its_config_is_held_to_the_limit_on_aliases(archive, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(limits, "CONFIG_VALUES", 1000)
    merged = "&a0 {datasets: overridden}"
    for level in range(10):
        merged = f"&a{level + 1} {{<<: [{merged}, *a{level}]}}"
    config = f"<<: {merged}\n".encode() + contents(archive)["config.yaml"]
    assert main(["verify", rewritten(archive, tmp_path, {"config.yaml": config}, True)]) == 1
    assert "not the config that the manifest records" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["../x", "/x", "a/../../x", "C:/x", "a\\..\\..\\x"])
def test_a_name_that_leads_out_is_refused(archive, tmp_path, capsys, name):
    assert main(["verify", rewritten(archive, tmp_path, {name: b"x"})]) == 2
    assert "lead out of its folder" in capsys.readouterr().err


def test_a_link_a_bomb_and_a_broken_zip_are_refused(archive, tmp_path, capsys, monkeypatch):
    link = zipfile.ZipInfo("data/link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    assert main(["verify", rewritten(archive, tmp_path, {link: b"elsewhere"})]) == 2
    monkeypatch.setattr(limits, "ANY_ARCHIVE_BYTES", 1000)
    monkeypatch.setattr(limits, "ARCHIVE_GROWTH", 10)
    assert main(["verify", rewritten(archive, tmp_path, {"zeros": bytes(20_000_000)})]) == 2
    (tmp_path / "cut.zip").write_bytes(archive.read_bytes()[:5000])
    assert main(["verify", str(tmp_path / "cut.zip")]) == 2
    link, bomb, cut = capsys.readouterr().err.splitlines()
    assert (
        "is a link" in link
        and "the limit for a zip of its size" in bomb
        and "not a whole zip" in cut
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: plan["files"].update(wheat=str(WHEAT_FILE)),
        lambda plan: plan["beside"].update(wheat=["data/../../x"]),
        lambda plan: plan["series"].update({"../x": plan["series"]["wheat"]}),
        lambda plan: plan["series"]["wheat"].update(purpose="os:system"),
    ],
)
def test_a_manifest_that_reaches_beyond_the_archive_is_refused(archive, tmp_path, capsys, change):
    change((manifest := json.loads(contents(archive)[MANIFEST]))["plan"])
    other = rewritten(archive, tmp_path, {MANIFEST: json.dumps(manifest).encode()}, True)
    assert main(["verify", other, "--rerun"]) == 2
    assert "Ask for the archive anew" in capsys.readouterr().err


@pytest.mark.parametrize("key", ["code", "packages", "failed", "config", "jobs", "data"])
def test_a_manifest_that_lacks_a_part_is_called_damaged(archive, tmp_path, capsys, key):
    manifest = json.loads(contents(archive)[MANIFEST]) | {key: None}
    assert (
        main(
            [
                "verify",
                rewritten(archive, tmp_path, {MANIFEST: json.dumps(manifest).encode()}, True),
            ]
        )
        == 2
    )
    assert "is damaged" in capsys.readouterr().err


def test_code_that_was_added_is_not_unpacked(archive, tmp_path, capsys):
    assert (
        main(
            ["verify", rewritten(archive, tmp_path, {"results/Snakefile": b"raise SystemExit(9)"})]
        )
        == 0
    )
    assert (
        "'results/Snakefile' is no part of this archive, and is not unpacked"
        in capsys.readouterr().out
    )


def test_results_of_the_first_format_are_archived_unless_they_were_altered(tmp_path, capsys):
    results = shutil.copytree(ROOT / "tests/format_1", tmp_path / "copy") / "results"
    assert main(["export", str(results), "--format", "archive"]) == 0
    assert main(["verify", str(results / "export/archive.zip")]) == 0
    (results / "index.html").write_text("mine")
    assert main(["export", str(results), "--format", "archive"]) == 2
    assert "index.html (changed" in capsys.readouterr().err
