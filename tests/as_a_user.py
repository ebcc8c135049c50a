"""Running fairfield as a user does."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import warm_command
from examples import EXPONENTIAL, ROOT, WHEAT, WHEAT_FILE

from fairfield import load_results
from fairfield.running import warm_start

COMMAND = [sys.executable, "-m", "fairfield"]
ODD = '#2: it\'s "é" $x' if os.name == "posix" else "#2 it's é $x"


# The datasets of a run with few jobs, for a test in which each job starts slowly.
PILOT = {"a": {"purpose": "pilot", "extent": {"x": 50, "y": 50}, "pilot": {"samples": 16}}}
# Each job starts Python anew, as on Windows and macOS.
NOT_FORKED = "from fairfield.running import warm_start; warm_start.AVAILABLE = False"


def fairfield(
    *arguments, cwd=None, status=0, program="fairfield", before="", command=None, **options
):
    """With a ``command`` or any option of subprocess, it starts from nothing.

    ``before`` is some lines of Python to run first.
    """
    words = [str(each) for each in arguments]
    if command or options or not warm_start.AVAILABLE:
        code = f"{before}\nfrom {program}.cli import main\nraise SystemExit(main())"
        command = command or [sys.executable, *(["-c", code] if before else ["-m", program])]
        done = subprocess.run(
            [*command, *words], cwd=cwd, capture_output=True, text=True, **options
        )
    else:
        done = warm_command.run(words, cwd, program, before)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def snakemake(*arguments, **options):
    return fairfield(*arguments, program="snakemake", **options)


def project(folder, names=("a",), **top):
    """A config with a copy of the wheat trial for each name, and one quick hypothesis."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        if not (folder / f"{name}.csv").exists():
            (folder / f"{name}.csv").write_bytes(WHEAT_FILE.read_bytes())
    datasets = {name: {"path": f"{name}.csv", **WHEAT} for name in names}
    config = {"datasets": datasets, "hypotheses": EXPONENTIAL, "tables": "needed"} | top
    (folder / "config.yaml").write_text(json.dumps(config))
    return folder / "config.yaml"


def run_config(folder, config):
    """The results of a config in this folder. Only the needed tables are made, unless it says."""
    (folder / "config.yaml").write_text(json.dumps({"tables": "needed"} | config))
    fairfield("run", "config.yaml", cwd=folder)
    return load_results(folder / "results")


def installed_in(folder):
    """The command, with Python and a copy of the project in ``folder``."""
    for name in ("src", "rules", "scripts", "workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy2(ROOT / "Snakefile", folder)
    # The module venv refuses a colon, for the sake of PATH.
    plain = folder.with_name("environment")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", plain], check=True)
    paths = sysconfig.get_paths("venv", {"base": plain.rename(folder / "env")})
    found = [folder / "src", *filter(None, sys.path[1:])]
    Path(paths["purelib"], "found.pth").write_text("\n".join(map(str, found)), "utf-8")
    return [f"{paths['scripts']}/python", "-m", "fairfield"]


def with_a_line_in(script, folder, line):
    """Lines of Python for ``before``. The job of this script then starts with this line."""
    copy = folder / "copy"
    for name in ("rules", "scripts", "workflow", "profiles"):
        shutil.copytree(ROOT / name, copy / name, dirs_exist_ok=True)
    shutil.copy2(ROOT / "Snakefile", copy)
    file = copy / "scripts" / f"{script}.py"
    start = "as job:\n"
    file.write_text(file.read_text().replace(start, f"{start}    import os, signal; {line}\n"))
    return f"""
import os, pathlib
from fairfield.running import launch
launch.workflow_root = lambda: pathlib.Path({str(copy)!r})
pathlib.Path({str(folder / "pid")!r}).write_text(str(os.getpid()))
"""


def host_workflow(folder, more=""):
    """A Snakefile of the user's, which has ours as a module."""
    (folder / "Snakefile").write_text(
        f"configfile: 'config.yaml'\nmodule plots:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"    config: config\nuse rule * from plots as plots_*\n{more}"
    )


def digests(results, pattern="*.parquet"):
    files = sorted(results.rglob(pattern))
    return {
        str(f.relative_to(results)): hashlib.sha256(f.read_bytes()).hexdigest()
        for f in files
        if f.is_file()
    }


def summary(results):
    return pd.read_parquet(results / "summary.parquet").set_index("dataset")
