"""The process of a job: it ends with its run, and imports nothing from the user's folders.

Import this before anything slow. In a script of a rule, and in the server that workers are forked
from, the import itself sets the process up.
"""

import ctypes
import os
import signal
import sys
import time
from functools import cache
from threading import Thread
from typing import Any

import psutil

from fairfield.running import own_process

# Keys of the config that a script is given: the process of the Snakemake that started the job, and
# whether that is the run itself and not a job on a cluster.
STARTED_BY, IS_LOCAL = "fairfield_process", "fairfield_is_local"
# In the environment of the server: the process that started it.
SERVER_OF = "FAIRFIELD_SERVER_OF"
_PR_SET_PDEATHSIG = 1
_SECONDS_BETWEEN_LOOKS = 0.2


def set_up_job(snakemake: Any) -> None:
    _drop_snakemakes_path()
    _follow(snakemake.config[STARTED_BY])


def exit_unless_alive(pid: int) -> None:
    try:
        alive = _process(pid).is_running() and _process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        alive = False
    if not alive:
        os._exit(1)


_process = cache(psutil.Process)


@cache
def _follow(pid: int) -> None:
    """End this process when that one has ended."""

    def watch() -> None:
        while True:
            exit_unless_alive(pid)
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    own_process.set_up()
    _end_with_parent()
    Thread(target=watch, daemon=True).start()
    # Ctrl-C reaches every process of the run, and is no fault of the job's.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _end_with_parent() -> None:
    """Linux can end a process even while compiled code keeps its other threads waiting."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL), 0, 0, 0)


def _drop_snakemakes_path() -> None:
    """Snakemake adds its own path to a script's, and that has the folder of the user's Snakefile.

    The addition starts with the folder that Snakemake is installed in, which is there already.
    """
    installed = os.path.dirname(sys.modules["snakemake"].__path__[0])  # noqa: PTH120
    if sys.path.count(installed) > 1:
        del sys.path[sys.path.index(installed, sys.path.index(installed) + 1) :]


if _parent := os.environ.pop(SERVER_OF, None):
    own_process.set_up()
    _end_with_parent()
    exit_unless_alive(int(_parent))
elif STARTED_BY in getattr(
    _script := getattr(sys.modules["__main__"], "snakemake", None), "config", ()
):
    set_up_job(_script)
