import os
import shlex
import shutil
import subprocess

import pytest
from examples import ROOT
from running import COMMAND, digests, fairfield, project

from fairfield.running import resources

# This Slurm has no accounting database.
OPTIONS = (
    "--slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2"
)


@pytest.mark.skipif(
    not shutil.which("slurmctld") or os.geteuid(), reason="needs root, and Slurm installed"
)
def test_a_slurm_run_equals_a_local_one_though_a_job_is_cancelled(tmp_path):
    config = project(tmp_path, "ab")
    fairfield("run", config, "--results", "local", cwd=tmp_path)
    run = shlex.join(
        [*COMMAND, "run", str(config), "--profile", "slurm", "--verbose", "--", *OPTIONS.split()]
    )
    script = f"""
        {run} & run=$!
        until ls results/datasets/*/empirical_variogram.parquet || ! kill -0 $run; do sleep 0.2; done 2>/dev/null
        scancel $(squeue --noheader --states R --format %i | head -1)
        wait $run; status=$?
        squeue --noheader --states all --sort i --format '%T %m' >jobs
        exit $status
    """
    subprocess.run(
        [ROOT / "tests/with_slurm.sh", "timeout", "200", "bash", "-c", script],
        cwd=tmp_path,
        check=True,
    )
    assert digests(tmp_path / "results") == digests(tmp_path / "local")
    states, memory = zip(*map(str.split, (tmp_path / "jobs").read_text().splitlines()), strict=True)
    # One batch job for each dataset, and one retry that asks for more.
    assert sorted(states) == ["CANCELLED", "COMPLETED", "COMPLETED"]
    assert int(memory[2].rstrip("M")) == 2 * int(memory[0].rstrip("M"))


def test_resources_grow_with_the_input_and_the_attempt():
    assert (
        resources.memory_mb(4096**2, 1)
        > 4000
        > resources.memory_mb(500, 2)
        > resources.memory_mb(500, 1)
    )
    assert resources.minutes(10**6, True, False, 1) > resources.minutes(10**6, False, False, 1)
    assert (
        resources.threads(10**6, True),
        resources.threads(10**6, False),
        resources.threads(99, True),
    ) == (8, 1, 1)
