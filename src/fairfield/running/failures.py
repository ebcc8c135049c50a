"""Which datasets a run left unfinished, and why."""

import signal
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from fairfield.running.slurm_failures import SlurmFailure
from fairfield.shared.errors import Failure, Outcome

# Each starts the line of a log that holds a message for the user: on the input, or on the system.
INPUT_MARK, SYSTEM_MARK = "Cannot go on: ", "Cannot use a file: "
DONE_MARK = "Done.\n"
_SIGNAL_MARK = "The process was ended by "
_RESUME = "The same command carries on from here."
_CRASHES = ("SIGSEGV", "SIGBUS", "SIGABRT", "SIGILL", "SIGFPE")
_BETWEEN_TRACEBACKS = ("During handling of the above", "The above exception was", "--- Logging")

JobFiles = tuple[Sequence[Path], Path]


def failure_of(stages: Iterable[JobFiles], verdict: SlurmFailure | None = None) -> Failure | None:
    """Return why a dataset is unfinished, or None if it is finished.

    ``stages`` has each job's outputs and log, in order. A job that failed has no outputs.
    """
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
        if line.startswith(SYSTEM_MARK):
            return Failure(Outcome.FAILED, line.removeprefix(SYSTEM_MARK))
    if any(line.startswith("Traceback") for line in lines):
        cause = f"the stage {log.stem} failed ({lines[-1]})."
    elif verdict:
        cause = verdict.cause(log.stem)
        _append(log, f"{verdict.message}\n{verdict.output}")
    elif lines and lines[-1].startswith(_SIGNAL_MARK):
        cause = f"the stage {log.stem} {_signal_cause(lines[-1].removeprefix(_SIGNAL_MARK))}"
    else:
        cause = f"the run or its job was stopped before the stage {log.stem} finished. {_RESUME}"
    # A stage that never started has no log.
    if log.is_file():
        cause += f" Its log is {log.as_posix()}."
    return Failure(Outcome.FAILED, cause)


def last_errors(log: str) -> list[str]:
    r"""Return the last lines of Snakemake's log. Of a traceback, only the error itself is left.

    >>> last_errors('Start\nTraceback (most recent call last):\n  File "a"\n    f()\nOSError: full')
    ['Start', 'OSError: full']
    """
    lines, in_a_traceback = [], False
    for line in filter(str.strip, log.splitlines()):
        is_a_frame = line.lstrip().startswith('File "')
        in_a_traceback = "Traceback" in line or is_a_frame or (in_a_traceback and line[0] == " ")
        if not (in_a_traceback or line.startswith(_BETWEEN_TRACEBACKS)):
            lines.append(line)
    return lines[-8:]


def log_signal(log: Path, status: int) -> None:
    """Write in a job's log which signal ended it, if its exit status shows one.

    Python gives the signal n as −n, and a shell as 128 + n.
    """
    with suppress(ValueError):
        name = signal.Signals(-status if status < 0 else status - 128).name
        _append(log, f"\n{_SIGNAL_MARK}{name}\n")


def _signal_cause(name: str) -> str:
    if name == "SIGKILL":
        return (
            "was killed (SIGKILL). The system does that when memory runs out, and so does "
            "`kill -9`. If memory was short, run again with fewer `--cores`, or with more memory."
        )
    if name in _CRASHES:
        return f"crashed ({name}). If it does so again, reinstall fairfield and its dependencies."
    if name == "SIGXCPU":
        return "reached the limit on CPU time (SIGXCPU). Raise that with `ulimit -t`."
    return f"was stopped by a signal ({name}). {_RESUME}"


def _append(log: Path, text: str) -> None:
    """Add text to the log of a job that could not write why it ended."""
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8") as file:
            file.write(text)
