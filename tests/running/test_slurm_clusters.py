"""Cancelling jobs on the clusters that they went to, with stand-ins for scancel and squeue."""

import os
from types import SimpleNamespace

import pytest

from fairfield.running import slurm

plugin = pytest.importorskip("snakemake_executor_plugin_slurm")

# Each cluster has a job for as long as its file exists.
CLUSTER = """#!/bin/sh
cluster=home
for word; do case $word in --clusters=*) cluster=${word#*=};; --name=*) name=${word#*=};; esac; done
[ $name = run1 ] && [ $cluster != down ] || exit 1
"""
SCANCEL = CLUSTER + "rm -f jobs/$cluster"
SQUEUE = CLUSTER + '[ $cluster = home ] || echo "CLUSTER: $cluster"; cat jobs/$cluster'


@pytest.fixture
def submit(tmp_path, monkeypatch):
    """Gives a job with some resources to the plugin's executor, which sends nothing."""
    for folder in ("bin", "jobs", ".fairfield"):
        (tmp_path / folder).mkdir()
    for name, script in (("scancel", SCANCEL), ("squeue", SQUEUE)):
        (tmp_path / "bin" / name).write_text(script)
        (tmp_path / "bin" / name).chmod(0o755)
    for cluster in ("home", "east", "west"):
        (tmp_path / "jobs" / cluster).write_text("7 RUNNING\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.setattr(slurm, "tell_of_waits", lambda _: None)
    monkeypatch.setattr(slurm, "_SECONDS_TO_END", 0)
    for method in ("run_job", "report_job_error"):
        monkeypatch.setattr(plugin.Executor, method, lambda *_: None)
    slurm.watched(tmp_path)
    executor = SimpleNamespace(run_uuid="run1")
    return lambda **given: plugin.Executor.run_job(executor, SimpleNamespace(resources=given))


def after_cancelling(folder):
    """The clusters that still have a job, and whether the record is kept for another try."""
    slurm.cancel_leftovers(folder)
    return sorted(job.name for job in folder.glob("jobs/*")), (
        folder / ".fairfield/slurm_jobs"
    ).exists()


@pytest.mark.parametrize(
    ("jobs", "untouched"),
    [
        ([{}], ["east", "west"]),
        ([{"cluster": "east", "clusters": "west"}], ["home", "west"]),
        ([{"clusters": "east,west"}], ["home"]),
        ([{"slurm_cluster": "west"}, {}], ["east"]),
    ],
)
def test_jobs_are_cancelled_where_they_were_sent(submit, tmp_path, jobs, untouched):
    for resources in jobs:
        submit(**resources)
    assert after_cancelling(tmp_path) == (untouched, False)


def test_a_cluster_that_is_down_does_not_spare_the_jobs_on_another(submit, tmp_path):
    submit(clusters="down,west")
    assert after_cancelling(tmp_path) == (["east", "home"], True)


def test_a_record_with_only_a_name_is_of_the_default_cluster(submit, tmp_path):
    (tmp_path / ".fairfield/slurm_jobs").write_text("run1")
    assert after_cancelling(tmp_path) == (["east", "west"], False)
