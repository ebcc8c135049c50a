"""What a run says when it, or one of its jobs, gets a signal."""

import os

import pytest
from as_a_user import fairfield, installed_in, project, summary
from examples import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these signals are POSIX's")
# Two threads keep a job from being forked, so that a shell starts it.
NOT_FORKED = ["--cores", "2", "--", "--set-threads", "ingest=2"]


@pytest.fixture(autouse=True)
def only_the_copy_is_imported(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def signalling(folder, line):
    """The command of a copy of fairfield whose first job starts with this line."""
    command, script = installed_in(folder / "copy"), folder / "copy/scripts/ingest.py"
    script.write_text(f"import os, signal\n{line}\n{script.read_text()}")
    return command


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("SIGTERM", [], "ingest was stopped by a signal (SIGTERM)"),
        ("SIGTERM", NOT_FORKED, "ingest was stopped by a signal (SIGTERM)"),
        ("SIGKILL", [], "ingest was killed (SIGKILL)"),
    ],
)
def test_a_job_is_told_by_its_signal_and_only_sigkill_suggests_memory(
    name, options, words, tmp_path
):
    command = signalling(tmp_path, f"os.kill(os.getpid(), signal.{name})")
    done = fairfield("run", project(tmp_path), *options, cwd=tmp_path, command=command, status=1)
    assert words in done.stderr and ("memory" in done.stderr) == (name == "SIGKILL")
    assert name in (tmp_path / "results/logs/a/ingest.log").read_text()


def test_sigterm_to_the_run_stops_it_and_blames_no_stage(tmp_path):
    command = signalling(tmp_path, "os.kill(int(os.environ['RUN']), signal.SIGTERM)")
    with_its_id = ["sh", "-c", 'export RUN=$$; exec "$@"', "sh", *command]
    done = fairfield("run", project(tmp_path), cwd=tmp_path, command=with_its_id, status=1)
    assert done.stderr.endswith("Stopped. The same command carries on from here.\n")
    cause = summary(tmp_path / "results").cause["a"]
    assert "was stopped before the stage" in cause and "memory" not in cause + done.stderr
    (tmp_path / "copy/scripts/ingest.py").write_text((ROOT / "scripts/ingest.py").read_text())
    fairfield("run", project(tmp_path), cwd=tmp_path, command=command)
    assert summary(tmp_path / "results").status["a"] == "ok"
