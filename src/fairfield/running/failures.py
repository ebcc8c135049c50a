"""Which datasets a run left unfinished, and why."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from fairfield.errors import Failure, Outcome

# Starts the line of a log that holds a message for the user.
INPUT_MARK = "Cannot go on: "
DONE_MARK = "Done.\n"

Stage = tuple[Sequence[str], str]


def failure_of(stages: Iterable[Stage]) -> Failure | None:
    """``stages`` has each job's outputs and log, in order. A job that failed has no outputs."""
    logs = [Path(log) for outputs, log in stages if not all(Path(o).exists() for o in outputs)]
    if not logs:
        return None
    # When jobs run as a group, those that had finished lose their outputs with the one that failed.
    texts = {log: log.read_text("utf-8", "replace") if log.is_file() else "" for log in logs}
    log = next((log for log, text in texts.items() if not text.endswith(DONE_MARK)), logs[0])
    lines = texts[log].splitlines()
    for line in lines:
        if line.startswith(INPUT_MARK):
            return Failure(Outcome.BAD_INPUT, line.removeprefix(INPUT_MARK))
    crashed = any(line.startswith("Traceback") for line in lines)
    cause = (
        f"failed ({lines[-1]})" if crashed else "was stopped, perhaps for want of memory or time"
    )
    return Failure(Outcome.FAILED, f"the stage {log.stem} {cause}. Its log is {log}.")
