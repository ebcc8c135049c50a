"""Saying what a job waits for, when Slurm has accepted it and does not start it."""

import re
import subprocess
import sys
import time
from collections import Counter

from fairfield.running.internals import NOTE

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
