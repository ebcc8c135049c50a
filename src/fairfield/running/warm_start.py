"""Local jobs, run by workers that are forked from a process which has made their imports.

A job of a 500-plot trial spends more time importing pandas and SciPy than computing. The script,
its inputs and its results are the same. Cluster jobs, and those of a workflow that uses this one
as a module, start Python anew.
"""

import os
import sys
from contextlib import suppress
from multiprocessing import forkserver
from pathlib import Path
from queue import Empty, SimpleQueue
from subprocess import CalledProcessError
from tempfile import gettempdir
from threading import Event, Lock

from fairfield.running.internals import NOTE, scripts_can_be_offered
from fairfield.running.job_process import SERVER_OF
from fairfield.running.streams import output_to
from fairfield.running.workers import Worker, as_no_program

_IMPORTS = ["fairfield.running.job_process", "fairfield.running.warmed"]
# glibc would hand each freed array back to the system, and fault it in again for the next.
_ALLOCATION = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Elsewhere the numerical libraries are not safe to fork. The server listens on a socket among the
# temporary files, and such a path must be short.
AVAILABLE = sys.platform == "linux" and len(gettempdir()) <= 60

_idle: SimpleQueue[Worker] = SimpleQueue()
_starting, _in_use = Lock(), Event()


def start_server() -> bool:
    """Start the server if it can be used, and say so. It makes its imports while we go on."""
    if not (AVAILABLE and scripts_can_be_offered()):
        return False
    # A job's own threads are Python's, and need no more from BLAS, which reads these on import.
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    os.environ.update(_ALLOCATION | os.environ)
    forkserver.set_forkserver_preload(_IMPORTS)
    os.environ[SERVER_OF] = str(os.getpid())
    # Whoever reads our output waits until every process has closed it, and the server ends last.
    with (
        suppress(OSError),
        Path(os.devnull).open("wb") as nowhere,
        output_to(nowhere.fileno()),
        as_no_program(),
    ):
        forkserver.ensure_running()
    del os.environ[SERVER_OF]
    return True


def use_workers() -> None:
    """Have local jobs run by workers from now on. Call it before the output is redirected."""
    if start_server():
        _in_use.set()


def end_workers() -> None:
    _in_use.clear()
    while not _idle.empty():
        _idle.get().end()


def run_in_a_worker(script: str) -> bool:
    """Run a script in a worker if there can be one, and say whether there was."""
    if (worker := _free_worker()) is None:
        return False
    if status := worker.run(script):
        raise CalledProcessError(status, script)
    _idle.put(worker)
    return True


def _free_worker() -> Worker | None:
    with suppress(Empty):
        while True:
            if (worker := _idle.get_nowait()).is_alive:
                return worker
    with _starting:
        try:
            return Worker() if _in_use.is_set() else None
        except (OSError, EOFError) as error:
            _in_use.clear()
            print(f"{NOTE}The warm start failed ({error}), so jobs run slower.", file=sys.stderr)
    return None
