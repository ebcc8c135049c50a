"""What is replaced in Snakemake, where, and in which of its versions."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from as_a_user import PILOT, digests, fairfield, host_workflow, project, snakemake
from examples import ROOT

from fairfield.running import internals

# Lines of Python that list Snakemake's functions whose code is fairfield's.
REPLACED = """
import inspect, sys
def replaced():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("snakemake")]
    classes = [own for module in modules for own in vars(module).values() if inspect.isclass(own)]
    found = [item for owner in modules + classes for item in vars(owner).items()]
    return sorted({
        name for name, own in found
        if inspect.isfunction(own) and own.__module__ == "fairfield.running.internals"
    })
"""
READ = {
    "modifier": SimpleNamespace(is_main_snakefile=lambda: True),
    "is_main_process": True,
    "overwrite_workdir": None,
    "overwrite_configfiles": [],
    "config_settings": SimpleNamespace(config={}),
    "basedir": ROOT,
}


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_the_tested_versions_are_those_that_are_pinned():
    pins = (ROOT / "requirements.txt").read_text().lower().replace("-", "_").splitlines()
    assert {f"{name}=={version}" for name, version in internals.TESTED.items()} <= set(pins)


def test_a_host_workflow_keeps_its_snakemake_and_its_process(tmp_path):
    project(tmp_path)
    state = "(gc.get_threshold(), {k for k in os.environ if 'PYTHON' in k or 'NUMBA' in k})"
    host_workflow(tmp_path, f"{REPLACED}\nprint('replaced:', replaced(), {state} == before)\n")
    file = tmp_path / "Snakefile"
    file.write_text(f"import gc, os\nbefore = {state}\n{file.read_text()}")
    plain = [sys.executable, "-m", "snakemake"]
    done = snakemake("-n", cwd=tmp_path, command=plain)
    assert "replaced: [] True" in done.stdout and "localrules" not in done.stdout + done.stderr


@pytest.mark.parametrize("fault", [{"sed": 1}, {"datasets": {"a": {"path": "absent.csv"}}}])
def test_a_bad_config_is_an_error_that_the_host_can_catch(fault, tmp_path):
    project(tmp_path, **fault)
    host_workflow(tmp_path)
    code = """
from snakemake.cli import main
try:
    main(["--cores", "1"])
except SystemExit as end:
    print("the host lives on after", end.code)
"""
    done = python(code, tmp_path)
    assert "the host lives on after 1" in done.stdout
    assert "fairfield: " in done.stderr and "Traceback" not in done.stderr


def test_another_version_of_snakemake_runs_in_its_plain_way_with_the_same_bytes(tmp_path):
    code = f"""{REPLACED}
from fairfield.cli import main
from fairfield.running import internals
%s
assert main(["run", "config.yaml", "--results", %r]) == 0
print("replaced:", *replaced())
"""
    project(tmp_path, datasets=PILOT)
    tested = python(code % ("", "tested"), tmp_path)
    assert tested.stdout.endswith("replaced: _schedule_reevalutation execute_script\n")
    assert "was not tested" not in tested.stderr
    other = python(code % ("internals.TESTED['snakemake'] = '9.0'", "other"), tmp_path)
    assert other.stdout.endswith("replaced:\n") and other.stderr.count("was not tested") == 1
    assert digests(tmp_path / "other/datasets", "*") == digests(tmp_path / "tested/datasets", "*")
    fairfield("verify", tmp_path / "other")


@pytest.mark.parametrize("gone", READ)
def test_each_name_that_is_read_may_go(gone):
    rest = {name: value for name, value in READ.items() if name != gone}
    whole = internals.invocation_of(SimpleNamespace(**READ))
    assert internals.invocation_of(SimpleNamespace(**rest)) == whole
