"""Why Slurm refused or ended a job, and what the user can do about it."""

import re
from pathlib import Path
from typing import NamedTuple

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


class SlurmFailure(NamedTuple):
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
