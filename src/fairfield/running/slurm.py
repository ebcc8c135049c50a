"""What Slurm said of a job that failed, and the jobs that a run may leave behind."""

import getpass
import re
import shutil
import subprocess
import time
from pathlib import Path
from threading import Lock, Thread

from fairfield.running.internals import watch_slurm
from fairfield.running.plan import STATE
from fairfield.running.slurm_failures import SlurmFailure
from fairfield.running.slurm_queue import queued, tell_of_waits

# The name of the latest run's jobs, then a line for each cluster that they went to.
_JOB_RECORD = STATE / "slurm_jobs"
# In that record: the cluster that Slurm's commands use without `--clusters`.
_DEFAULT_CLUSTER = "-"
_SECONDS_TO_END = 90


def watched(results: Path) -> dict[str, SlurmFailure]:
    """Return a dict that the run fills with the last verdict on each dataset or study."""
    verdicts: dict[str, SlurmFailure] = {}
    followed: dict[str, set[str]] = {}
    # The plugin submits from several threads.
    lock = Lock()

    def submitting(job_name: str, clusters: str) -> None:
        with lock:
            known = followed.setdefault(job_name, set())
            for cluster in set(clusters.replace(",", " ").split() or [_DEFAULT_CLUSTER]) - known:
                known.add(cluster)
                (results / _JOB_RECORD).write_text("\n".join([job_name, *sorted(known)]))
                own = _own_jobs(job_name, cluster)
                Thread(target=tell_of_waits, args=(own,), daemon=True).start()

    def failed(outputs: list[str], message: str, log: Path | None) -> None:
        for file in outputs:
            if owner := re.search("(?:^|/)(?:datasets|studies)/([^/]+)/", file):
                verdicts[owner[1]] = SlurmFailure(message, log)

    watch_slurm(submitting, failed)
    return verdicts


def _own_jobs(job_name: str, cluster: str) -> list[str]:
    """Return the options by which scancel and squeue select a run's jobs on one cluster."""
    where = [] if cluster == _DEFAULT_CLUSTER else [f"--clusters={cluster}"]
    return [f"--name={job_name}", f"--user={getpass.getuser()}", *where]


def cancel_leftovers(results: Path) -> None:
    """End whatever jobs the latest run in this folder still has, and wait until they are gone."""
    record = results / _JOB_RECORD
    if not record.is_file() or not shutil.which("scancel"):
        return
    if words := record.read_text().split():
        job_name, *clusters = words
        # One call for each cluster, so that one which is down does not leave jobs on the others.
        selections = [_own_jobs(job_name, cluster) for cluster in clusters or [_DEFAULT_CLUSTER]]
        cancelled = [
            own
            for own in selections
            if not subprocess.run(["scancel", *own], capture_output=True).returncode
        ]
        deadline = time.monotonic() + _SECONDS_TO_END
        while any(map(queued, cancelled)):
            if time.monotonic() > deadline:
                return
            time.sleep(1)
        if cancelled != selections:
            return
    record.unlink()
