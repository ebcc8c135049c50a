"""Running Snakemake, with its chatter sent to a log and only its progress to the terminal."""

import os
import re
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from fairfield.running.bundle import workflow_root
from fairfield.running.session import PLAN_KEY
from fairfield.running.warm_start import NOTE, fork_scripts

_PROGRESS = re.compile(r"(\d+) of (\d+) steps")


def run_snakemake(
    results: Path, plan_file: Path, options: Sequence[str], log: Path | None, verbose: bool
) -> bool:
    """Whether all went well. It runs in this process, so that killing this process ends the run."""
    root = workflow_root()
    arguments = [
        *("--snakefile", str(root / "Snakefile"), "--directory", str(results)),
        *("--config", f"{PLAN_KEY}={plan_file}"),
        *("--workflow-profile", str(root / "workflow" / "profiles" / "default")),
        *options,
    ]
    with chdir(Path.cwd()), _diverted(log, verbose):
        from snakemake.cli import main

        fork_scripts()
        try:
            main(arguments)
        except SystemExit as end:
            return not end.code
    return True


@contextmanager
def _diverted(log: Path | None, verbose: bool) -> Iterator[None]:
    """Pass all that this process and its children print through ``_relay``."""
    if log is None:
        yield
        return
    log.parent.mkdir(parents=True, exist_ok=True)
    saved, (source, sink) = [os.dup(1), os.dup(2)], os.pipe()
    terminal = os.fdopen(os.dup(2), "w", errors="replace")
    relay = threading.Thread(target=_relay, args=(source, log, terminal, verbose), daemon=True)
    relay.start()
    _point_streams([sink, sink])
    os.close(sink)
    try:
        yield
    finally:
        _point_streams(saved)
        # A child that was left running may hold the pipe open.
        relay.join(2)


def _point_streams(descriptors: list[int]) -> None:
    for stream, number, descriptor in zip(
        (sys.stdout, sys.stderr), (1, 2), descriptors, strict=True
    ):
        stream.flush()
        os.dup2(descriptor, number)


def _relay(source: int, log: Path, terminal: TextIO, verbose: bool) -> None:
    shown, redraws = -1, terminal.isatty()
    with os.fdopen(source, errors="replace") as lines, log.open("wb", 0) as file, terminal:
        for line in lines:
            # On a full disk the pipe must still be drained, or Snakemake would wait for ever.
            with suppress(OSError):
                file.write(line.encode())
            if verbose or line.startswith(NOTE):
                terminal.write(line)
            elif step := _PROGRESS.match(line):
                done, total = int(step[1]), int(step[2])
                if redraws or 4 * done // total > shown:
                    shown = 4 * done // total
                    terminal.write(f"{done} of {total} steps" + ("\r" if redraws else "\n"))
            terminal.flush()
        if redraws and shown >= 0:
            terminal.write("\n")
