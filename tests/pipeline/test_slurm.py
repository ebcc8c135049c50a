import os
import shlex
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from examples import ROOT
from running import COMMAND, digests, fairfield, project

from fairfield.config.loading import load_config
from fairfield.running.resources import Needs
from fairfield.running.screening import make_plan

# This Slurm has no accounting database.
OPTIONS = (
    "--slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2"
)


@pytest.mark.skipif(
    not shutil.which("slurmctld") or os.geteuid(), reason="needs root, and Slurm installed"
)
def test_a_slurm_run_equals_a_local_one_though_a_job_is_cancelled(tmp_path):
    if subprocess.run(["unshare", "--net", "--uts", "--mount", "true"]).returncode:
        pytest.skip("needs the right to make namespaces")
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
