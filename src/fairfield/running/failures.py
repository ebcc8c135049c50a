"""Which datasets a run left unfinished, and why."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fairfield.shared.errors import Failure, Outcome

if TYPE_CHECKING:
    from fairfield.running.slurm import Verdict

# Starts the line of a log that holds a message for the user.
INPUT_MARK = "Cannot go on: "
DONE_MARK = "Done.\n"

Stage = tuple[Sequence[Path], Path]


def failure_of(stages: Iterable[Stage], verdict: "Verdict | None" = None) -> Failure | None:
    """``stages`` has each job's outputs and log, in order. A job that failed has no outputs."""
    logs = [log for outputs, log in stages if not all(file.exists() for file in outputs)]
    if not logs:
        return None
    if verdict and verdict.log is None:
        return Failure(Outcome.FAILED, verdict.cause(logs[0].stem))
    # When jobs run as a group, those that had finished lose their outputs with the one that failed.
    texts = {log: log.read_text("utf-8", "replace") if log.is_file() else "" for log in logs}
    log = next((log for log, text in texts.items() if not text.endswith(DONE_MARK)), logs[0])
    lines = texts[log].splitlines()
    for line in lines:
        if line.startswith(INPUT_MARK):
            return Failure(Outcome.BAD_INPUT, line.removeprefix(INPUT_MARK))
    if any(line.startswith("Traceback") for line in lines):
        cause = f"the stage {log.stem} failed ({lines[-1]})."
    elif verdict:
        cause = verdict.cause(log.stem)
        _append(log, f"{verdict.message}\n{verdict.output}")
    else:
        cause = f"the stage {log.stem} was killed, which the system does when memory runs out."
        _append(log, "The process ended without a word.\n")
    return Failure(Outcome.FAILED, f"{cause} Its log is {log.as_posix()}.")


def _append(log: Path, text: str) -> None:
    """A killed job cannot say why it ended."""
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8") as file:
            file.write(text)
