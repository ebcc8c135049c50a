"""A stopped run stops, and says what stopped it or one of its jobs."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
from as_a_user import NOT_FORKED, fairfield, project, summary, with_a_line_in

from fairfield.running import lock

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these signals are POSIX's")
# It says that it has started, and then spends hours in compiled code, where Python hears no signal.
ENDLESS = "open('../started', 'w').close(); sum(range(10**13))"
# Far more than is promised, so that a busy machine passes. An endless job does not.
PATIENCE = 120
EACH_WAY_TO_START_JOBS = pytest.mark.parametrize("forking", ["", NOT_FORKED], ids=["warm", "anew"])


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def in_an_endless_job(folder, forking):
    """Yield the run, and all the processes that it has started."""
    code = with_a_line_in("point_models", folder, ENDLESS) + forking
    code += "\nfrom fairfield.cli import main\nraise SystemExit(main())"
    with (folder / "told").open("w") as told:
        run = subprocess.Popen(
            [sys.executable, "-c", code, "run", project(folder)],
            cwd=folder,
            stderr=told,
            start_new_session=True,
            # A shell has its background jobs ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    started = []
    try:
        wait_for((folder / "started").exists)
        started = psutil.Process(run.pid).children(recursive=True)
        assert started
        yield run, started
    finally:
        run.kill()
        run.wait()
        for process in filter(is_alive, started):
            process.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere compiled code delays the end")
@EACH_WAY_TO_START_JOBS
def test_no_process_outlives_a_killed_run(forking, tmp_path):
    with in_an_endless_job(tmp_path, forking) as (run, started):
        run.kill()
        wait_for(lambda: not any(map(is_alive, started)))
    fairfield("run", project(tmp_path), cwd=tmp_path)
    fairfield("verify", tmp_path / "results")


@pytest.mark.parametrize(
    ("send", "name", "forking"),
    [
        ("kill", "SIGTERM", ""),
        ("kill", "SIGTERM", NOT_FORKED),
        ("kill", "SIGINT", ""),
        ("killpg", "SIGINT", ""),
    ],
)
def test_a_signal_ends_the_run_and_its_job_and_blames_no_stage(send, name, forking, tmp_path):
    with in_an_endless_job(tmp_path, forking) as (run, started):
        getattr(os, send)(run.pid, getattr(signal, name))
        assert run.wait(PATIENCE) == 1
        wait_for(lambda: not any(map(is_alive, started)))
    told = (tmp_path / "told").read_text()
    assert "\nStopping.\n" in told and "memory" not in told and "Traceback" not in told
    assert told.endswith("Stopped. Repeat the command to finish the work.\n")
    fairfield("run", project(tmp_path), cwd=tmp_path)
    assert summary(tmp_path / "results").status["a"] == "ok"


def test_the_folder_is_locked_while_a_job_of_an_ended_run_lives(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_SECONDS_FOR_JOBS_TO_END", 0.1)
    code = f"""
import pathlib
from fairfield.running.lock import hold_for_jobs
hold_for_jobs(pathlib.Path({str(tmp_path)!r}), 1)
print("held", flush=True)
input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as job:
        assert job.stdout.readline() == b"held\n"
        with pytest.raises(lock.FolderInUseError, match=f"End process {job.pid},"):
            lock.claim(tmp_path)
        job.kill()
    with lock.claim(tmp_path) as claimed:
        assert claimed.is_locked


@pytest.mark.parametrize(
    ("name", "forking", "words"),
    [
        ("SIGTERM", "", "ingest was stopped by a signal (SIGTERM)"),
        ("SIGTERM", NOT_FORKED, "ingest was stopped by a signal (SIGTERM)"),
        ("SIGKILL", "", "ingest was killed (SIGKILL)"),
    ],
)
def test_a_job_is_told_by_its_signal_and_only_sigkill_suggests_memory(
    name, forking, words, tmp_path
):
    before = with_a_line_in("ingest", tmp_path, f"os.kill(os.getpid(), signal.{name})") + forking
    done = fairfield("run", project(tmp_path), cwd=tmp_path, before=before, status=1)
    assert words in done.stderr and ("memory" in done.stderr) == (name == "SIGKILL")
    assert name in (tmp_path / "results/logs/a/ingest.log").read_text()
