"""Running Snakemake, with its output sent to a log and only its progress to the terminal."""

import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from fairfield.running.bundle import workflow_root
from fairfield.running.internals import NOTE, watch_sigterm
from fairfield.running.session import handover
from fairfield.running.warm_start import fork_scripts
from fairfield.stages.storage.manifest import MANIFEST

_PROGRESS = re.compile(r"(\d+) of (\d+) steps")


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
    with chdir(Path.cwd()), _redirected(log, verbose), _interruptible() as note_sigterm:
        first_run = log is not None and not (results / MANIFEST).exists()
        fork_scripts(at_once=first_run)
        from snakemake.cli import main

        watch_sigterm(note_sigterm)
        try:
            main(arguments)
        except SystemExit as end:
            return not end.code
    return True


@contextmanager
def _interruptible() -> Iterator[Callable[[], None]]:
    """End the run with a KeyboardInterrupt on SIGINT (Ctrl-C), SIGHUP or SIGTERM.

    Snakemake cancels its jobs and swallows the interrupt, so it is raised again. Under `nohup` a
    hang-up stays ignored. Once jobs run, Snakemake handles SIGTERM itself and lets them finish:
    the function that is yielded records such a signal.
    """
    names = ("SIGINT", "SIGHUP", "SIGTERM")
    signals = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handled = [each for each in signals if signal.getsignal(each) != signal.SIG_IGN]
    caught: list[int] = []

    def interrupt(number: int, _: object) -> None:
        # A shell passes a hang-up on, so it comes twice, and must not cut the cancelling short.
        repeated = number in caught and number != signal.SIGINT
        caught.append(number)
        if not repeated:
            raise KeyboardInterrupt

    main_thread = threading.current_thread() is threading.main_thread()
    before = {each: signal.signal(each, interrupt) for each in handled if main_thread}
    try:
        yield lambda: caught.append(signal.SIGTERM)
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
    if caught:
        raise KeyboardInterrupt


@contextmanager
def _redirected(log: Path | None, verbose: bool) -> Iterator[None]:
    """Pass all that this process and its children print through ``_relay``."""
    if log is None:
        yield
        return
    log.parent.mkdir(parents=True, exist_ok=True)
    saved, (source, sink) = [os.dup(1), os.dup(2)], os.pipe()
    terminal = os.fdopen(os.dup(2), "w", errors="replace")
    relay = threading.Thread(target=_relay, args=(source, log, terminal, verbose), daemon=True)
    relay.start()
    _redirect_streams([sink, sink])
    os.close(sink)
    try:
        yield
    finally:
        _redirect_streams(saved)
        # A child that was left running may hold the pipe open.
        relay.join(2)


def _redirect_streams(descriptors: list[int]) -> None:
    for stream, number, descriptor in zip(
        (sys.stdout, sys.stderr), (1, 2), descriptors, strict=True
    ):
        stream.flush()
        os.dup2(descriptor, number)


def _relay(source: int, log: Path, terminal: TextIO, verbose: bool) -> None:
    """Copy the output to the log, and its progress and notes to the terminal.

    The pipe is read to its end even if the disk or the terminal fails, or Snakemake would wait.
    """
    shown, redraws = -1, terminal.isatty()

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
            with suppress(OSError):
                file.write(line.encode())
            if verbose or line.startswith(NOTE):
                show(line)
            elif step := _PROGRESS.match(line):
                done, total = int(step[1]), int(step[2])
                if redraws or 4 * done // total > shown:
                    shown = 4 * done // total
                    show(f"{done} of {total} steps" + ("\r" if redraws else "\n"))
        if redraws and shown >= 0:
            show("\n")
