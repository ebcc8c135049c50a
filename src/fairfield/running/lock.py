"""One run at a time in a results folder.

The lock is the kernel's, and ends with its process. Snakemake's own outlives a killed run. On a
file system without such locks it is a file that names its process.
"""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from fairfield.running.plan import STATE

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class FolderInUseError(RuntimeError):
    pass


def claim(results: Path) -> BaseFileLock:
    """The folder is held for as long as the returned lock lives."""
    (results / STATE).mkdir(parents=True, exist_ok=True)
    in_use = f"{results} is in use by another run. Wait for it, or choose another `--results`."
    try:
        return _held(FileLock(results / STATE / "lock", thread_local=False), in_use)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    return _held(SoftFileLock(results / STATE / "lock_file", thread_local=False), in_use)


def _held(lock: BaseFileLock, in_use: str) -> BaseFileLock:
    try:
        # The first try may only clear away the file of a run that died.
        lock.acquire(timeout=0.3)
    except Timeout:
        if isinstance(lock, SoftFileLock):
            in_use += f" If that run has died on another machine, delete {lock.lock_file}."
        raise FolderInUseError(in_use) from None
    return lock
