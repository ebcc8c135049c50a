"""Odd paths and names, and other systems."""

import errno
import os
import subprocess
import sys

import pandas as pd
import pytest
from as_a_user import ODD, digests, fairfield, installed_in, project, summary
from examples import ROOT, WHEAT, WHEAT_FILE

from fairfield.config import folder_names
from fairfield.config.loading import load_config
from fairfield.running.lock import FolderInUseError, claim
from fairfield.running.screening import make_plan


def test_odd_paths_give_the_same_bytes_with_and_without_fork(tmp_path):
    command = installed_in(tmp_path / f"install {ODD}")
    config, results = project(tmp_path / f"data {ODD}"), tmp_path / f"results {ODD}"
    options = {"cwd": config.parent}
    fairfield("run", config, "--results", results, command=command, **options)
    forked = digests(results / "datasets", "*")
    assert forked
    # No socket fits in so long a path, so each job starts anew, as on Windows and macOS.
    (temporary := tmp_path / ("long" * 16)).mkdir()
    cold = options | {"command": command, "env": os.environ | {"TMPDIR": str(temporary)}}
    fairfield("run", config, "--results", results, "--", "--forcerun", "optimum_plots", **cold)
    assert digests(results / "datasets", "*") == forked
    fairfield("verify", results, **options)


def test_a_name_of_twenty_repeats_stops_no_run(tmp_path):
    wheat = pd.read_csv(WHEAT_FILE)
    pd.concat([wheat.assign(site=site) for site in ("x" * 20, "b")]).to_csv(tmp_path / "sites.csv")
    datasets = {"a": {"path": "sites.csv", "split_by": "site", **WHEAT}}
    fairfield("run", project(tmp_path, datasets=datasets), cwd=tmp_path)
    assert summary(tmp_path / "results").status.to_dict() == {f"a-{'x' * 20}_2": "ok", "a-b": "ok"}


@pytest.mark.parametrize(
    ("windows", "folders"),
    [
        (False, ["site: north?", "CON", "con_2", "plots-a_b", "plots-A_b_2"]),
        (True, ["site_ north_", "CON_", "con__2", "plots-a_b", "plots-A_b_2"]),
    ],
)
def test_any_released_name_gets_a_folder_of_its_own(windows, folders, tmp_path, monkeypatch):
    monkeypatch.setattr(folder_names, "ON_WINDOWS", windows)
    wheat = pd.read_csv(WHEAT_FILE)
    pd.concat([wheat.assign(part=part) for part in ("a/b", "A?b")]).to_csv(tmp_path / "parts.csv")
    datasets = {name: {"path": "a.csv", **WHEAT} for name in ("site: north?", "CON", "con")}
    datasets["plots"] = {"path": "parts.csv", "split_by": "part", **WHEAT}
    warned = {}
    plan = make_plan(
        load_config(project(tmp_path, datasets=datasets)),
        tmp_path,
        observer=lambda name, _, warnings: warned.update({name: bool(warnings)}),
    )
    assert [name.casefold() for name in plan.series] == [name.casefold() for name in folders]
    assert list(warned.values()) == [True, True, True, False, True]


@pytest.mark.skipif(os.name != "posix", reason="flock is not how this system locks")
@pytest.mark.parametrize("error", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_live_run_holds_the_folder_and_a_dead_one_does_not(
    error, tmp_path, monkeypatch
):
    code = f"""
import fcntl, os, pathlib
def refuse(*_):
    raise OSError({error}, "no locks here")
fcntl.flock = refuse
from fairfield.running.lock import claim
lock = claim(pathlib.Path({str(tmp_path)!r}))
print("held", flush=True)
input()
"""

    def refuse(*_):
        raise OSError(error, "no locks here")

    monkeypatch.setattr("fcntl.flock", refuse)
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        assert other.stdout.readline() == b"held\n"
        with pytest.raises(FolderInUseError, match="in use"):
            claim(tmp_path)
        other.kill()
    with claim(tmp_path) as lock:
        assert lock.is_locked


def test_the_project_has_no_link_and_no_shell_rule():
    assert not [path for path in ROOT.iterdir() if path.is_symlink()]
    assert not [rules for rules in (ROOT / "rules").iterdir() if "shell:" in rules.read_text()]
