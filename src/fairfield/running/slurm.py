"""Following the jobs on Slurm: what they wait for, which failed, and which are left behind."""

import getpass
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from threading import Lock, Thread

from fairfield.running.internals import NOTE, watch_slurm
from fairfield.running.plan import STATE
from fairfield.running.slurm_failures import SlurmFailure

# Seconds between polls of the queue: soon at first, and then seldom, to spare the controller.
_FIRST_POLL, _LATER_POLLS = 3.0, 120.0
# The first pattern that matches Slurm's reason applies.
_WAITS = {
    "^(Priority|Resources)": "its turn at a free node. `squeue --me --start` says when.",
    "Partition(Time|Node)Limit|PartitionConfig|BadConstraints|Per(Job|Node)": (
        "more than it may have, so it will not start. Press Ctrl-C, and choose another "
        "`slurm_partition` or ask for less with `--set-resources`."
    ),
    "Partition(Down|Inactive)": (
        "its partition, which is closed. Wait, or stop and choose another `slurm_partition`."
    ),
    "QOS|Assoc|PerAccount": "room under a limit on your jobs, which others may free as they end.",
    "ReqNodeNotAvail|DOWN|Reservation": "nodes that are down or reserved. `sinfo -R` says why.",
    "(?i:held)": "someone to release it, with `scontrol release`.",
    "": "something that `squeue --me` and the cluster's administrators can explain.",
}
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


def explained(reason: str, jobs: int) -> str:
    awaited = next(text for words, text in _WAITS.items() if re.search(words, reason))
    subject = "a job. It waits" if jobs == 1 else f"{jobs} jobs. Each waits"
    return f"Slurm ({reason}) has not started {subject} for {awaited}"


def queued(options: list[str]) -> list[str]:
    """Return squeue's line for each job that the options select."""
    listing = subprocess.run(["squeue", "--noheader", *options], capture_output=True, text=True)
    # With `--clusters`, squeue may name each cluster in spite of `--noheader`.
    lines = map(str.strip, listing.stdout.splitlines())
    return [line for line in lines if line and not line.startswith("CLUSTER:")]


def tell_of_waits(own_jobs: list[str]) -> None:
    """Name each reason once, when it has held for two polls. This runs until the process ends."""
    told, before, pause = {"None"}, Counter[str](), _FIRST_POLL
    while True:
        time.sleep(pause)
        try:
            now = Counter(queued(["--states=PENDING", "--format=%r", *own_jobs]))
        except OSError:
            return
        for reason in sorted((now.keys() & before.keys()) - told):
            print(f"{NOTE}{explained(reason, now[reason])}", file=sys.stderr, flush=True)
            told.add(reason)
        before, pause = now, min(1.5 * pause, _LATER_POLLS)
