import os
import shlex
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from as_a_user import COMMAND, ODD, digests, fairfield, installed_in, project, summary
from examples import ROOT

from fairfield.config.loading import load_config
from fairfield.running.resources import Needs
from fairfield.running.screening import make_plan
from fairfield.running.slurm_failures import SlurmFailure
from fairfield.stages.graph import STAGES

pytestmark = pytest.mark.xdist_group("slurm")
# This Slurm has no accounting database.
OPTIONS = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]


@pytest.fixture
def in_slurm(tmp_path):
    """Runs a shell script beside a real one-node Slurm."""
    if not shutil.which("slurmctld") or os.geteuid():
        pytest.skip("needs root, and Slurm installed")
    if subprocess.run(["unshare", "--net", "--uts", "--mount", "true"]).returncode:
        pytest.skip("needs the right to make namespaces")
    command = [ROOT / "tests/with_slurm.sh", "timeout", "200", "bash", "-c"]
    return lambda script: subprocess.run([*command, script], cwd=tmp_path, check=True)


def on_slurm(config, results, *more, command=COMMAND):
    words = [
        *command,
        "run",
        config,
        "--results",
        results,
        "--profile",
        "slurm",
        "--",
        *OPTIONS,
        *more,
    ]
    return shlex.join(map(str, words))


def test_a_slurm_run_in_odd_paths_equals_a_local_one_though_its_job_is_cancelled(
    in_slurm, tmp_path
):
    config, results = project(tmp_path, [f"a {ODD}"]), tmp_path / f"results {ODD}"
    fairfield("run", config, "--results", "local", cwd=tmp_path)
    in_slurm(f"""
        {on_slurm(config, results, command=installed_in(tmp_path / ODD))} & run=$!
        until [[ -n $(squeue --noheader --states R) ]] || ! kill -0 $run; do sleep 0.2; done
        scancel $(squeue --noheader --format %i)
        wait $run; status=$?
        squeue --noheader --states all --sort i --format '%T %m' >jobs
        exit $status
    """)
    assert digests(results) == digests(tmp_path / "local")
    states, memory = zip(*map(str.split, (tmp_path / "jobs").read_text().splitlines()), strict=True)
    # One batch job for the dataset, and one retry that asks for more.
    assert states == ("CANCELLED", "COMPLETED")
    assert int(memory[1].rstrip("M")) == 2 * int(memory[0].rstrip("M"))


def test_a_refused_or_killed_job_ends_the_run_with_slurms_reason_and_the_mend(in_slurm, tmp_path):
    config = project(tmp_path)
    tight = [f"{rule}:mem_mb=40" for rule in (*STAGES, "report")]
    cases = {
        "account": ["--default-resources", "slurm_account=soyls"],
        "partition": ["--default-resources", "slurm_partition=shrot"],
        "memory": ["--retries", "0", "--set-resources", *tight],
    }
    # In place of the accounting database.
    (tmp_path / "sacctmgr").write_text("#!/bin/sh\necho soils\n")
    (tmp_path / "sacctmgr").chmod(0o755)
    runs = [f"{on_slurm(config, name, *more)} 2>{name}.txt &" for name, more in cases.items()]
    in_slurm("\n".join(['PATH="$PWD:$PATH"', *runs, "wait"]))
    causes = {name: summary(tmp_path / name).cause["a"] for name in cases}
    assert all(cause in (tmp_path / f"{name}.txt").read_text() for name, cause in causes.items())
    assert (
        all(name in causes["account"] for name in ("soyls", "soils"))
        and "Correct `slurm_account`" in causes["account"]
    )
    assert "invalid partition specified: shrot" in causes["partition"]
    assert "Correct `slurm_partition`" in causes["partition"]
    assert "ran out of memory" in causes["memory"] and ":mem_mb=N" in causes["memory"]
    log = tmp_path / "memory" / causes["memory"].split("Its log is ")[1].rstrip(".")
    assert "memory limit" in log.read_text()


def test_neither_a_dropped_terminal_nor_a_killed_run_leaves_a_job_to_run_twice(in_slurm, tmp_path):
    run = on_slurm(project(tmp_path), "results")
    in_slurm(f"""
        scontrol update PartitionName=main State=DOWN
        waiting() {{ squeue --noheader --format %i; }}
        start() {{ {run} 2>told & run=$!; until waiting | grep -qx $1; do kill -0 $run || exit; sleep 0.2; done; }}
        start 1; kill -KILL $run; wait $run; waiting >killed
        start 2; waiting >again
        until grep -q waits told; do kill -0 $run || exit; sleep 0.2; done
        kill -HUP $run; wait $run; waiting >dropped
    """)
    assert [(tmp_path / name).read_text() for name in ("killed", "again", "dropped")] == [
        "1\n",
        "2\n",
        "",
    ]
    assert "Slurm (PartitionDown) has not started a job" in (tmp_path / "told").read_text()


def test_a_limit_on_jobs_is_not_blamed_on_the_account():
    said = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
    told = SlurmFailure(f"The error message was 'sbatch: error: {said}'.\n", None).cause("ingest")
    assert "`--jobs N`" in told and "slurm_account" not in told


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ("OUT_OF_MEMORY", "ingest:mem_mb=N"),
        ("TIMEOUT", "ingest:runtime=N"),
        ("NODE_FAIL", "lost its node"),
    ],
)
def test_each_way_that_a_job_ends_has_its_mend(state, words, tmp_path):
    told = SlurmFailure(
        f"SLURM-job '7' failed, SLURM status is: '{state}'.", tmp_path / "7.log"
    ).cause("ingest")
    assert words in told and f"Slurm job 7: {state}" in told


def test_resources_grow_with_the_input_and_the_attempt(tmp_path):
    points = {
        "path": "a.csv",
        "layout": "points",
        "columns": {"x": "col", "y": "row", "value": "grain"},
    }
    plan = make_plan(load_config(project(tmp_path, datasets={"a": points})), tmp_path)
    needs, job = Needs(SimpleNamespace(plan=plan)), SimpleNamespace(dataset="a")

    def asked(attempt):
        return (
            needs.memory(job, attempt),
            needs.minutes("empirical_variogram")(job, attempt),
            needs.threads(job),
        )

    small, again = asked(1), asked(2)
    assert again == (2 * small[0], 2 * small[1], 1)
    plan.sizes["a"] = 10**6
    assert all(large > before for large, before in zip(asked(1), small, strict=True))
