"""Running Snakemake, with its output sent to a log and only its progress to the terminal."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from fairfield.running.bundle import workflow_root
from fairfield.running.internals import NOTE
from fairfield.running.progress import Progress
from fairfield.running.session import handover
from fairfield.running.stopping import raise_if_asked
from fairfield.running.streams import output_to
from fairfield.running.warm_start import end_workers, use_workers


def run_snakemake(
    results: Path, plan_file: Path, options: Sequence[str], log: Path | None, verbose: bool
) -> bool:
    """Run Snakemake, and return whether it succeeded.

    It runs in this process, so that killing this process ends the run.
    """
    root = workflow_root()
    arguments = [
        *("--snakefile", str(root / "Snakefile"), "--directory", str(results)),
        *("--config", handover(plan_file)),
        *("--workflow-profile", str(root / "profiles" / "default")),
        *options,
    ]
    if log:
        use_workers()
    with chdir(Path.cwd()), _redirected(log, verbose):
        from snakemake.cli import main

        try:
            main(arguments)
        except SystemExit as end:
            raise_if_asked()
            return not end.code
        finally:
            end_workers()
    return True


@contextmanager
def _redirected(log: Path | None, verbose: bool) -> Iterator[None]:
    """Pass all that this process and its children print through ``_relay``."""
    if log is None:
        yield
        return
    log.parent.mkdir(parents=True, exist_ok=True)
    source, sink = os.pipe()
    terminal = os.fdopen(os.dup(2), "w", errors="replace")
    relay = threading.Thread(target=_relay, args=(source, log, terminal, verbose), daemon=True)
    relay.start()
    try:
        with output_to(sink):
            yield
    finally:
        os.close(sink)
        # A child that was left running may hold the pipe open.
        relay.join(2)


def _relay(source: int, log: Path, terminal: TextIO, verbose: bool) -> None:
    """Copy the output to the log, and its progress and notes to the terminal.

    The pipe is read to its end even if the disk or the terminal fails, or Snakemake would wait.
    """
    progress, log_is_whole = Progress(redraws=terminal.isatty()), True

    def show(text: str) -> None:
        with suppress(OSError):
            terminal.write(text)
            terminal.flush()

    with (
        suppress(OSError),
        os.fdopen(source, errors="replace") as lines,
        log.open("wb", 0) as file,
        terminal,
    ):
        for line in lines:
            try:
                file.write(line.encode())
            except OSError as error:
                # The log will lack the cause of what fails next, so it is said here.
                if log_is_whole:
                    show(f"{progress.end_line()}{NOTE}Cannot write {log}: {error.strerror}.\n")
                log_is_whole = False
            if verbose or line.startswith(NOTE):
                show(progress.end_line() + line)
            elif news := progress.read(line):
                show(news)
        show(progress.end_line())
