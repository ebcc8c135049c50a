"""One run at a time in a results folder.

The lock is the kernel's, and ends with its process. Snakemake's own outlives a killed run. On a
file system without such locks it is a file that names its process.
"""

import sys
from pathlib import Path
from tempfile import TemporaryFile

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from fairfield.running.plan import STATE


class FolderInUseError(RuntimeError):
    pass


def claim(results: Path) -> BaseFileLock:
    """Lock the folder for as long as the returned lock lives."""
    (results / STATE).mkdir(parents=True, exist_ok=True)
    in_use = f"{results} is in use by another run. Wait for it, or choose another `--results`."
    if _has_locks(results / STATE):
        lock: BaseFileLock = FileLock(results / STATE / "lock", thread_local=False)
    else:
        lock = SoftFileLock(results / STATE / "lock_file", thread_local=False)
        in_use += f" If that run has died on another machine, delete {lock.lock_file}."
    try:
        # The first try may only clear away the file of a run that died.
        lock.acquire(timeout=0.3)
    except Timeout:
        raise FolderInUseError(in_use) from None
    return lock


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
