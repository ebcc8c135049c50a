"""Every use of a name that Snakemake or its Slurm plugin does not promise to keep.

A function is replaced only in a process that is fairfield's own, and only in the version of its
package that was tested. Any other version runs in its plain way, and the run says so once.
"""

import os
import shlex
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, reduce
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from operator import attrgetter
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any, NamedTuple

from fairfield.running.bundle import workflow_root
from fairfield.running.failures import log_signal

# Starts a line of Snakemake's output that is for the terminal too.
NOTE = "fairfield: "
_SLURM = "snakemake_executor_plugin_slurm"
# The plugin gives sbatch the first of these that a job has, as `--clusters`.
_CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")
_SCHEDULER = "snakemake.scheduling.job_scheduler"
_INTERFACE = "snakemake_interface_executor_plugins"
# The versions in requirements.txt, by the name that each package is imported under.
TESTED = {"snakemake": "9.27.2", _INTERFACE: "9.4.0", _SLURM: "2.8.0", f"{_SLURM}_jobstep": "0.6.1"}
# Set once the note has been given, so that the Snakemakes of cluster jobs do not repeat it.
_TOLD = "FAIRFIELD_TOLD_OF_SNAKEMAKE"


class Invocation(NamedTuple):
    """How the Snakefile was called."""

    as_module: bool
    main_process: bool
    own_directory: bool
    config_files: list[str]
    overrides: dict
    snakefile_folder: Path
    runs_jobs: bool
    on_a_cluster: bool


def invocation_of(workflow: Any) -> Invocation:
    """Return how Snakemake was called. The last two fields hold once the Snakefile is read."""

    def read(name: str, otherwise: Any) -> Any:
        try:
            return attrgetter(name)(workflow)
        except AttributeError:
            return otherwise

    only_looks = read("dryrun", False) or read("touch", False)
    return Invocation(
        as_module=not read("modifier.is_main_snakefile", lambda: True)(),
        main_process=read("is_main_process", "--target-jobs" not in sys.argv),
        own_directory=bool(read("overwrite_workdir", None)),
        config_files=read("overwrite_configfiles", []),
        overrides=read("config_settings.config", {}),
        snakefile_folder=Path(str(read("basedir", workflow_root()))),
        runs_jobs=read("executor_plugin", True) is not None and not only_looks,
        on_a_cluster=not read("local_exec", True),
    )


def preload() -> None:
    """Import what Snakemake's preamble to every script does."""
    with suppress(ImportError):
        import_module("snakemake.iocontainers")


def scripts_can_be_offered() -> bool:
    return _installed("snakemake") == TESTED["snakemake"]


def offer_scripts_to(runner: Callable[[str], bool]) -> None:
    """Offer ``runner`` each script that has no environment. It returns whether it ran it.

    Snakemake starts the others, but with the path of Python in quotes, which it forgets. If a
    signal ends a script's process, its log is told which.
    """

    def execute_script(usual: Callable, script: Any, fname: str, *more: Any, **keys: Any) -> None:
        try:
            if script.conda_env or script.container_img or script.env_modules:
                usual(script, fname, *more, **keys)
            elif not runner(fname):
                python = Path(sys.executable).as_posix()
                command = "{python:q} {fname:q}"
                script._execute_cmd(command, python=python, fname=fname, is_python_script=True)
        except CalledProcessError as error:
            for log in script.log:
                log_signal(Path(log), error.returncode)
            raise

    _wrap("snakemake.script", "PythonScript.execute_script", execute_script)


def keep_one_timer() -> None:
    """Let the scheduler have one timer at a time, which does not delay the exit.

    Snakemake starts a timer on each pass over the waiting jobs, and each timer causes another pass.
    In a long run those passes take a core, and the last timer holds the process for a second.
    """
    waiting = threading.Lock()

    def reevaluate(usual: Callable, scheduler: Any, delay: float) -> None:
        def wait() -> None:
            time.sleep(delay)
            waiting.release()
            usual(scheduler, 0)

        if waiting.acquire(blocking=False):
            threading.Thread(target=wait, daemon=True).start()

    _wrap(_SCHEDULER, "JobScheduler._schedule_reevalutation", reevaluate)


def quote_cluster_commands() -> None:
    """Quote the paths in the command of a cluster job, which fails on a space or a `$` in one.

    Snakemake hands a shell the path of Python bare, and other paths in Python's own quotes.
    """

    def python(usual: Callable, executor: Any) -> str:
        return shlex.quote(usual(executor))

    def argument(usual: Callable, value: Any, *more: Any, **keys: Any) -> str:
        given = usual(value, *more, **keys)
        return shlex.quote(value) if isinstance(value, str) and given == repr(value) else given

    if os.name == "posix":
        _wrap(f"{_INTERFACE}.utils", "format_cli_value", argument)
        _wrap(f"{_INTERFACE}.executors.remote", "RemoteExecutor.get_python_executable", python)
    if f"{_SLURM}_jobstep" in sys.modules:
        _wrap(f"{_SLURM}_jobstep", "Executor.get_python_executable", python)


def watch_slurm(
    submitting: Callable[[str, str], None], failed: Callable[[list[str], str, Path | None], None]
) -> None:
    """Call back before a job is submitted, and if it fails.

    ``submitting`` gets its name and its `--clusters`, and ``failed`` its outputs, message and log.
    """

    def run_job(usual: Callable, executor: Any, job: Any) -> None:
        clusters = next(filter(None, map(job.resources.get, _CLUSTER_RESOURCES)), "")
        submitting(executor.run_uuid, str(clusters))
        try:
            usual(executor, job)
        except Exception as error:
            # The plugin's own handler fails on a group job, and the run would wait for ever.
            info = import_module(f"{_INTERFACE}.executors.base").SubmittedJobInfo(job)
            executor.report_job_error(info, msg=f"{error.__context__ or error}\n")

    def report(usual: Callable, executor: Any, info: Any, msg: Any = None, **keys: Any) -> None:
        log = (info.aux or {}).get("slurm_logfile")
        failed([str(file) for file in info.job.output], msg or "", log and Path(log))
        usual(executor, info, msg, **keys)

    if _SLURM in sys.modules:
        _wrap(_SLURM, "Executor.run_job", run_job)
        _wrap(_SLURM, "Executor.report_job_error", report)


def _wrap(module: str, name: str, wrapper: Callable) -> None:
    """Replace a function or method by ``wrapper``, which is given the original first."""
    package = module.split(".")[0]
    if _installed(package) != TESTED[package]:
        _tell_untested(package)
        return
    *classes, last = name.split(".")
    owner: Any = reduce(getattr, classes, import_module(module))
    # A program may make several runs.
    usual = getattr(getattr(owner, last), "replaced", getattr(owner, last))

    def replacement(*given: Any, **keys: Any) -> Any:
        return wrapper(usual, *given, **keys)

    vars(replacement)["replaced"] = usual
    setattr(owner, last, replacement)


@cache
def _installed(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "of an unknown version"


def _tell_untested(package: str) -> None:
    if _TOLD not in os.environ:
        os.environ[_TOLD] = name = package.replace("_", "-")
        print(
            f"{NOTE}{name} {_installed(package)} was not tested with this fairfield, so jobs run "
            "in its plain way. The results are the same, but may take longer. To be rid of this, "
            f"run `pip install {name}=={TESTED[package]}`.",
            file=sys.stderr,
        )
