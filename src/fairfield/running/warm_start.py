"""Local jobs forked from a process that has already made their imports.

A job of a 500-plot trial spends more time importing pandas and SciPy than computing. The script,
its inputs and its results are the same; plain `snakemake` and cluster jobs start Python anew.
"""

import os
import runpy
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing import get_context
from multiprocessing.connection import wait
from subprocess import CalledProcessError
from tempfile import gettempdir
from threading import Event, Lock
from typing import Any

from fairfield.running.internals import NOTE, offer_scripts_to

_IMPORTS = ["fairfield.running.warmed"]
# glibc would hand each freed array back to the system, and fault it in again for the next.
_ALLOCATION = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def fork_scripts(at_once: bool) -> None:
    """Have local jobs forked from a server that has made their imports.

    This is for Linux only: elsewhere the numerical libraries are not safe to fork.
    The server starts with the first job, or else ``at_once``, to warm up while Snakemake loads.
    """
    # The server listens on a socket among the temporary files, and such a path must be short.
    if sys.platform != "linux" or len(gettempdir()) > 60:
        return
    # A job's own threads are Python's, and need no more from BLAS, which reads these on import.
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    os.environ.update(_ALLOCATION | os.environ)
    context, lock, broken = get_context("forkserver"), Lock(), Event()
    context.set_forkserver_preload(_IMPORTS)
    if at_once:
        with suppress(OSError):
            import_module("multiprocessing.forkserver").ensure_running()

    def started(fname: str) -> Any:
        process = context.Process(target=runpy.run_path, args=(fname, None, "__main__"))
        # Starting one process collects the exit status of the others, which can be read only once.
        with lock:
            try:
                if not broken.is_set():
                    process.start()
                    return process
            except (OSError, EOFError) as error:
                broken.set()
                print(
                    f"{NOTE}The warm start failed ({error}), so jobs run slower.", file=sys.stderr
                )
        return None

    def run(fname: str) -> bool:
        if (process := started(fname)) is None:
            return False
        wait([process.sentinel])
        with lock:
            process.join()
        if process.exitcode:
            raise CalledProcessError(process.exitcode, fname)
        return True

    offer_scripts_to(run)
