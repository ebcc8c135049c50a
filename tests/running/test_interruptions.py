"""FAIRFIELD_KILL_POINTS sets how many of the seeded kill points to try."""

import os
import random
import shlex
import signal
import subprocess
import time

import pytest
from as_a_user import COMMAND, digests, fairfield, project

pytestmark = pytest.mark.xdist_group("interruptions")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder, start = tmp_path_factory.mktemp("whole"), time.perf_counter()
    fairfield("run", project(folder), "--cores", 2, cwd=folder, command=COMMAND)
    return digests(folder / "results"), time.perf_counter() - start


@pytest.mark.parametrize("seed", range(int(os.environ.get("FAIRFIELD_KILL_POINTS", 4))))
def test_after_a_kill_the_same_command_finishes_the_job(undisturbed, tmp_path, seed):
    expected, seconds = undisturbed
    arguments = ["run", str(project(tmp_path)), "--cores", "2"]
    process = subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, start_new_session=True)
    time.sleep(random.Random(seed).uniform(0.1, 1) * seconds)
    # Every other time only the scheduler dies, and its jobs run on beside the next run.
    (os.kill if seed % 2 else os.killpg)(process.pid, signal.SIGKILL)
    process.wait()
    fairfield(*arguments, cwd=tmp_path)
    assert digests(tmp_path / "results") == expected
    fairfield("verify", tmp_path / "results")


@pytest.mark.parametrize("kilobytes", [60, 400])
def test_after_a_full_disk_the_same_command_finishes_the_job(undisturbed, tmp_path, kilobytes):
    (tmp_path / "disk").mkdir()
    mount = f"mount -t tmpfs -o size={kilobytes}k none disk"
    if subprocess.run(
        f"unshare -m {mount}", shell=True, cwd=tmp_path, capture_output=True
    ).returncode:
        pytest.skip("a small disk needs the right to mount one")
    run = shlex.join([*COMMAND, "run", str(project(tmp_path)), "--results", "disk"])
    script = f"{mount}; {run} 2>full; echo $? >status; mount -o remount,size=99m disk; {run} && cp -r disk results"
    subprocess.run(["unshare", "-m", "sh", "-c", script], cwd=tmp_path, check=True, timeout=240)
    told = (tmp_path / "full").read_text()
    assert (
        (tmp_path / "status").read_text() == "1\n" and "space" in told and "Traceback" not in told
    ), told
    assert digests(tmp_path / "results") == undisturbed[0]
