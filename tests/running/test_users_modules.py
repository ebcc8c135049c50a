"""No Python file in a user's folders is imported by a run."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest
from as_a_user import (
    COMMAND,
    NOT_FORKED,
    PILOT,
    digests,
    fairfield,
    host_workflow,
    project,
    snakemake,
    summary,
)
from examples import ROOT

# Modules that jobs import, and some that they look for and do without.
NAMES = ("statistics", "random", "scipy", "secrets", "numexpr", "zstandard", "brotli")
SNAKEMAKE = [shutil.which("snakemake", path=sysconfig.get_path("scripts"))]


@pytest.fixture
def folder(tmp_path):
    """A project with the user's files in its folder and in its results."""
    project(tmp_path / "work")
    (tmp_path / "work/results").mkdir()
    for place in ("work", "work/results"):
        for name in NAMES:
            mark = str(tmp_path / f"imported {name}")
            (tmp_path / place / f"{name}.py").write_text(f"open({mark!r}, 'w').close()\n")
    return tmp_path / "work"


def imported(folder):
    assert summary(folder / "results").status["a"] == "ok"
    return [mark.name for mark in folder.parent.glob("imported *")]


@pytest.mark.parametrize(
    "command", [[shutil.which("fairfield", path=sysconfig.get_path("scripts"))], COMMAND]
)
def test_the_command(command, folder):
    fairfield("run", "config.yaml", cwd=folder, command=command)
    assert imported(folder) == []


@pytest.mark.parametrize("forking", ["", NOT_FORKED], ids=["warm", "anew"])
def test_a_program_that_calls_the_command_is_not_run_again(forking, folder):
    """It has its own folder on its path, but makes its own imports without that."""
    project(folder, datasets=PILOT)
    (folder / "program.py").write_text(
        "import sys\nown = sys.path.pop(0)\nfrom fairfield.cli import main\n"
        f"{forking}\nsys.path.insert(0, own)\nopen('runs', 'a').write('once')\n"
        "sys.exit(main(['run', 'config.yaml']))"
    )
    subprocess.run([sys.executable, "program.py"], cwd=folder, check=True)
    assert imported(folder) == [] and [runs.read_text() for runs in folder.rglob("runs")] == [
        "once"
    ]


def test_plain_snakemake(folder):
    given = ["--snakefile", ROOT / "Snakefile", "--configfile", "config.yaml", "--cores", 2]
    snakemake(*given, cwd=folder, command=SNAKEMAKE)
    assert imported(folder) == []


def test_the_jobs_of_a_module_import_none_and_give_the_same_bytes(finished, folder):
    """Its jobs start Python anew, and its rules have other names.

    Snakemake has the host import from its own folder. Here the files appear after that.
    """
    hidden = [file.rename(file.with_suffix(".hidden")) for file in folder.glob("*.py")]
    showing = "".join(f"    os.rename({f.name!r}, {f.stem + '.py'!r})\n" for f in hidden)
    mine = 'rule mine:\n    default_target: True\n    input: "results/summary.parquet"\n'
    host_workflow(folder, f"{mine}onstart:\n    import os\n{showing}")
    snakemake("--cores", 2, cwd=folder, command=SNAKEMAKE)
    assert imported(folder) == [] and (folder / "random.py").exists()
    own, results = folder.parent / "results", folder / "results"
    for pattern in ("*.parquet", "datasets/**/*"):
        assert digests(results, pattern) == digests(own, pattern) != {}
    manifests = [json.loads((each / "manifest.json").read_text()) for each in (own, results)]
    for manifest in manifests:
        del manifest["data"]["a"]["path"], manifest["plan"]["files"]
        del manifest["plan"]["config"]["datasets"]["a"]["path"]
    assert manifests[0] == manifests[1]
    for file in folder.glob("*.py"):
        file.unlink()
    fairfield("verify", results)
    assert "Nothing to be done" in snakemake("--cores", 2, "plots_all", cwd=folder).stderr
