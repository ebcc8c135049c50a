"""Saying what a job waits for, when Slurm has accepted it and does not start it."""

import re
import subprocess
import sys
import time
from collections import Counter

from fairfield.running.internals import NOTE

# Seconds between looks at the queue: soon at first, and then seldom, to spare the controller.
_FIRST_LOOK, _LATER_LOOKS = 3.0, 120.0
# By what Slurm's reason holds, the first that applies.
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


def tell_of_waits(own_jobs: list[str]) -> None:
    """Name each reason once, when it has held for two looks. Runs until the process ends."""
    told, before, pause = {"None"}, Counter[str](), _FIRST_LOOK
    while True:
        time.sleep(pause)
        try:
            queue = ["squeue", "--noheader", "--states=PENDING", "--format=%r", *own_jobs]
            now = Counter(subprocess.run(queue, capture_output=True, text=True).stdout.splitlines())
        except OSError:
            return
        for reason in sorted((now.keys() & before.keys()) - told):
            print(f"{NOTE}{explained(reason, now[reason])}", file=sys.stderr, flush=True)
            told.add(reason)
        before, pause = now, min(1.5 * pause, _LATER_LOOKS)
