"""Local jobs forked from a process that has already made their imports.

A job of a 500-plot trial spends more time importing pandas and SciPy than computing. Snakemake has
no setting for how it starts Python, so its one method that does so is replaced. The script, its
inputs and its results are the same; plain `snakemake` and cluster jobs start Python anew.
"""

import os
import runpy
import sys
from multiprocessing import get_context
from multiprocessing.connection import wait
from subprocess import CalledProcessError
from tempfile import gettempdir
from threading import Event, Lock
from typing import Any

# Starts a line of Snakemake's output that is for the terminal too.
NOTE = "fairfield: "
_IMPORTS = ["fairfield.running.warmed"]
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def fork_scripts() -> None:
    """On Linux only: elsewhere the numerical libraries are not safe to fork."""
    # The server listens on a socket among the temporary files, and such a path must be short.
    if sys.platform != "linux" or len(gettempdir()) > 60:
        return
    from snakemake.script import PythonScript

    # As Snakemake would set them for a job of one thread. The libraries read them on import.
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    context, usual, lock = get_context("forkserver"), PythonScript.execute_script, Lock()
    context.set_forkserver_preload(_IMPORTS)

    broken = Event()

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

    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        apart = script.threads > 1 or script.conda_env or script.container_img or script.env_modules
        if apart or (process := started(fname)) is None:
            return usual(script, fname, edit)
        wait([process.sentinel])
        with lock:
            process.join()
        if process.exitcode:
            raise CalledProcessError(process.exitcode, fname)

    PythonScript.execute_script = execute_script
