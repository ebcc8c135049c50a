"""What Slurm said of a job that failed, and the jobs that a run may leave behind."""

import getpass
import re
import shutil
import subprocess
import time
from pathlib import Path
from threading import Lock, Thread
from typing import NamedTuple

from fairfield.running.internals import watch_slurm
from fairfield.running.plan import STATE
from fairfield.running.slurm_queue import queued, tell_of_waits

# The name of the latest run's jobs, then a line for each cluster that they went to.
_JOB_RECORD = STATE / "slurm_jobs"
# In that record: the cluster that Slurm's commands use without `--clusters`.
_DEFAULT_CLUSTER = "-"
_SECONDS_TO_END = 90
_RESOURCES = "after `--`, or in your profile"
# The first pattern that matches Slurm's message applies.
_REFUSALS = {
    "accounting/QOS policy|(QOS|Assoc)(Max|Grp)": (
        "That is a limit on your jobs: on how many may be queued, or on their size or time. Queue "
        f"fewer with `--jobs N` {_RESOURCES}; `sacctmgr show qos` lists the limits."
    ),
    "account": "Correct `slurm_account`: `sshare -U` lists yours. Leave it out if there are none.",
    "partition": "Correct `slurm_partition`: `sinfo -s` lists them.",
    "memory|node configuration|more processors": "Choose a `slurm_partition` with larger nodes.",
    "time limit": "Choose a `slurm_partition` that allows longer jobs.",
    "not found|No such file": "Run on a login node of the cluster, or without `--profile`.",
    "": "Correct the profile or the resources, or ask the cluster's administrators.",
}
_ENDINGS = {
    r"OUT_OF_MEMORY|oom.kill|[Ee]xceeded (\w+ )?memory limit": (
        "ran out of memory",
        f"Ask for more with `--set-resources {{stage}}:mem_mb=N` {_RESOURCES}.",
    ),
    "TIMEOUT|DEADLINE|DUE TO TIME LIMIT": (
        "ran out of time",
        f"Ask for more minutes with `--set-resources {{stage}}:runtime=N` {_RESOURCES}.",
    ),
    "CANCELLED|PREEMPTED": ("was cancelled", "The same command carries on from here."),
    "NODE_FAIL|BOOT_FAIL": ("lost its node", "The same command carries on from here."),
    "": ("failed", "The log says why."),
}


class Verdict(NamedTuple):
    """The plugin's ``message`` on a failed job. It has no ``log`` if it was never accepted."""

    message: str
    log: Path | None

    @property
    def output(self) -> str:
        return self.log.read_text("utf-8", "replace") if self.log and self.log.is_file() else ""

    @property
    def rule(self) -> str | None:
        """The plugin keeps a log under `rule_NAME`, unless the job is a group."""
        found = re.findall(r"/rule_(\w+)/", self.log.as_posix()) if self.log else []
        return found[-1] if found else None

    def cause(self, stage: str) -> str:
        """Return Slurm's own reason, and the mend."""
        if self.log is None:
            quoted = re.search(r"The error message was '(.*?)'\.\n", self.message, re.S)
            reason = " ".join((quoted[1] if quoted else self.message).split()).rstrip(".")
            mend = next(m for words, m in _REFUSALS.items() if re.search(words, reason, re.I))
            return f'Slurm refused the job: "{reason}". {mend}'
        state = re.search(r"SLURM-job '(.+?)'.*?status is: '(.+?)'", self.message, re.S)
        told = f" (Slurm job {state[1]}: {state[2]})" if state else ""
        evidence = self.message + self.output
        ending, mend = next(end for words, end in _ENDINGS.items() if re.search(words, evidence))
        return f"the stage {stage} {ending}{told}. {mend.format(stage=stage)}"


def watched(results: Path) -> dict[str, Verdict]:
    """Return a dict that the run fills with the last verdict on each dataset or study."""
    verdicts: dict[str, Verdict] = {}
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
                verdicts[owner[1]] = Verdict(message, log)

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
