"""One run at a time in a results folder, which stays locked while any job of that run lives.

The locks are the kernel's, and end with their processes. Snakemake's own outlives a killed run. On
a file system without such locks, each is a file that names its process.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from fairfield.running.plan import STATE

# A lock for each process that runs jobs, named after its run's process and its own.
_JOBS = STATE / "jobs"
_SECONDS_FOR_JOBS_TO_END = 5


class FolderInUseError(RuntimeError):
    pass


def claim(results: Path) -> BaseFileLock:
    """Lock the folder for as long as the returned lock lives."""
    (results / _JOBS).mkdir(parents=True, exist_ok=True)
    in_use = f"{results} is in use by another run. Wait for it, or choose another `--results`."
    has_locks = _has_locks(results / STATE)
    lock = _lock_at(results / STATE / ("lock" if has_locks else "lock_file"), has_locks)
    if not has_locks:
        in_use += f" If that run has died on another machine, delete {lock.lock_file}."
    try:
        # The first try may only clear away the file of a run that died.
        lock.acquire(timeout=0.3)
    except Timeout:
        raise FolderInUseError(in_use) from None
    for process in live_jobs(results, "*", _SECONDS_FOR_JOBS_TO_END):
        lock.release()
        raise FolderInUseError(
            f"{results} is in use by a job of a run that was stopped. End process {process}, "
            "then run again."
        )
    return lock


@cache
def hold_for_jobs(results: Path, run: int) -> BaseFileLock:
    """Keep the folder locked for as long as this process lives."""
    (results / _JOBS).mkdir(parents=True, exist_ok=True)
    lock = _lock_at(results / _JOBS / f"{run}_{os.getpid()}", _has_locks(results / STATE))
    lock.acquire()
    return lock


def live_jobs(results: Path, run: str, patience: float = 0) -> Iterator[int]:
    """Yield the processes that run jobs for a ``run``, or for any. Clear away those that ended."""
    files = list((results / _JOBS).glob(f"{run}_*"))
    has_locks = bool(files) and _has_locks(results / STATE)
    for file in files:
        try:
            with _lock_at(file, has_locks).acquire(timeout=patience), suppress(OSError):
                file.unlink()
        except Timeout:
            yield int(file.name.split("_")[1])


def _lock_at(file: Path, has_locks: bool) -> BaseFileLock:
    return (FileLock if has_locks else SoftFileLock)(file, thread_local=False)


def _has_locks(folder: Path) -> bool:
    """filelock would fall back by itself, but some versions then delete a live run's lock."""
    if sys.platform == "win32":
        return True
    import fcntl

    with TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
