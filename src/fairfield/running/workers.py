"""A process that runs one script after another, and so keeps its caches and its memory."""

import os
import runpy
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from threading import Lock
from types import ModuleType

# A worker that has used more than this ends after its job, and so gives the memory back.
_MOST_KILOBYTES = 400_000
# Starting one process collects the exit status of the others, which can be read only once.
_STATUSES = Lock()
_serving = False


def in_a_worker() -> bool:
    return _serving


@contextmanager
def as_no_program() -> Iterator[None]:
    """Hide the program that was called, which a new process would import, and so run, again."""
    program = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = program


class Worker:
    """A process that is forked from the server to run jobs, until one fails. It prints here."""

    def __init__(self) -> None:
        context = get_context("forkserver")
        self._scripts, other_end = context.Pipe()
        with _STATUSES, other_end, Connection(os.dup(2)) as output, as_no_program():
            self._process = context.Process(target=_serve, args=(other_end, output), daemon=True)
            self._process.start()

    @property
    def is_alive(self) -> bool:
        with _STATUSES:
            return self._process.is_alive()

    def run(self, script: str) -> int:
        """Run a script, and return its exit status."""
        with suppress(EOFError, OSError):
            self._scripts.send(script)
            return self._scripts.recv()
        return self.end()

    def end(self) -> int:
        self._scripts.close()
        wait([self._process.sentinel])
        with _STATUSES:
            self._process.join()
        return self._process.exitcode or 0


def _serve(scripts: Connection, output: Connection) -> None:
    from resource import RUSAGE_SELF, getrusage

    global _serving
    _serving, path = True, list(sys.path)
    for stream in (1, 2):
        os.dup2(output.fileno(), stream)
    while script := _next_of(scripts):
        # A script may change these, and a warning that was shown once must be shown again.
        with redirect_stdout(sys.stdout), redirect_stderr(sys.stderr), warnings.catch_warnings():
            runpy.run_path(script, run_name="__main__")
        sys.path[:] = path
        if getrusage(RUSAGE_SELF).ru_maxrss > _MOST_KILOBYTES:
            return
        with suppress(OSError):
            scripts.send(0)


def _next_of(scripts: Connection) -> str:
    try:
        return scripts.recv()
    except (EOFError, OSError, KeyboardInterrupt):
        return ""
