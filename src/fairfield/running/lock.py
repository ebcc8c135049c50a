"""One run at a time in a results folder.

The lock is the kernel's, and ends with its process. Snakemake's own outlives a killed run.
"""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from fairfield.running.plan import STATE


class FolderInUseError(RuntimeError):
    pass


def claim(results: Path) -> BaseFileLock:
    """The folder is held for as long as the returned lock lives."""
    (results / STATE).mkdir(parents=True, exist_ok=True)
    lock = FileLock(results / STATE / "lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise FolderInUseError(
            f"{results} is in use by another run. Wait for it, or choose another `--results`."
        ) from None
    return lock
