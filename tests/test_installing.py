"""The conda file, the pins and the CI workflow agree with pyproject.toml and with the tree."""

import re
import shlex
import tomllib

import pytest
import yaml
from examples import ROOT
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
CONDA = yaml.safe_load((ROOT / "workflow/envs/fairfield.yaml").read_text("utf-8"))
JOBS = {
    f"{file.stem}.{name}": job
    for file in sorted(ROOT.glob(".github/workflows/*.y*ml"))
    for name, job in yaml.safe_load(file.read_text("utf-8"))["jobs"].items()
}

EXTRAS_IN_CONDA = ("geo", "slurm")
# conda-forge's `matplotlib` is `matplotlib-base` and Qt, and fairfield opens no window.
PYPI_NAMES = {"matplotlib-base": "matplotlib"}


def declared(*extras):
    """Return the requirements of pyproject.toml with these extras."""
    texts = PROJECT["dependencies"] + [text for extra in extras for text in EXTRAS[extra]]
    return [each for each in map(Requirement, texts) if each.name != PROJECT["name"]]


def bounds(requirements):
    """Return each package's name on PyPI, its extras and its versions, in the order of the names."""
    return sorted(
        (PYPI_NAMES.get(each.name, canonicalize_name(each.name)), each.extras, str(each.specifier))
        for each in requirements
    )


def conda_requirements():
    """Return the conda file's requirements for conda, and those for pip."""
    entries = CONDA["dependencies"]
    for_conda = [entry for entry in entries if isinstance(entry, str)]
    for_pip = [text for entry in entries if isinstance(entry, dict) for text in entry["pip"]]
    return list(map(Requirement, for_conda)), list(map(Requirement, for_pip))


def commands(job):
    """Return the words of each line that a job runs."""
    scripts = [step["run"] for step in JOBS[job]["steps"] if "run" in step]
    return [shlex.split(line) for script in scripts for line in script.strip().splitlines()]


def named_paths(command):
    """Return the words of a command that are paths in the checkout."""
    options_with_values = {"-n", "-k", "-m", "--dist"}
    return [
        word
        for before, word in zip(["", *command], command, strict=False)
        if not word.startswith("-")
        and before not in options_with_values
        and ("/" in word or before == "--constraint" or (before and command[0] == "pytest"))
    ]


def python_versions(job):
    """Return the versions of Python that a job sets up, or takes from its container."""
    options = [step.get("with", {}) for step in JOBS[job]["steps"]]
    image = JOBS[job].get("container", {}).get("image", "")
    set_up = [str(each["python-version"]) for each in options if "python-version" in each]
    return set_up + re.findall(r"^python:([\d.]+)", image)


def test_the_conda_file_has_just_the_dependencies_of_the_project_with_the_same_bounds():
    for_conda, for_pip = conda_requirements()
    tools = [Requirement("python" + PROJECT["requires-python"]), Requirement("pip")]
    assert bounds(for_conda + for_pip) == bounds(declared(*EXTRAS_IN_CONDA) + tools)


def test_the_conda_file_takes_conda_forge_alone_and_snakemake_from_pip():
    for_conda, _ = conda_requirements()
    assert CONDA["channels"] == ["conda-forge", "nodefaults"]
    assert [each.name for each in for_conda if each.name.startswith("snakemake")] == []


def test_every_dependency_is_pinned_within_its_bounds():
    lines = (ROOT / "requirements.txt").read_text("utf-8").split()
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    wanted = [(canonicalize_name(each.name), each.specifier) for each in declared(*EXTRAS)]
    assert [name for name, _ in wanted if name not in pins] == []
    assert [name for name, versions in wanted if pins[name] not in versions] == []


@pytest.mark.parametrize(
    ("name", "version"),
    [
        pytest.param("pyshp", "2.3.0", id="pyshp closes the buffers of a shapefile"),
        pytest.param("shapely", "2.0.7", id="shapely has no orient_polygons"),
    ],
)
def test_versions_that_cannot_write_a_prescription_are_excluded(name, version):
    [requirement] = [each for each in declared() if each.name == name]
    assert version not in requirement.specifier


@pytest.mark.parametrize("job", JOBS)
def test_the_paths_that_a_job_names_exist(job):
    paths = [path for command in commands(job) for path in named_paths(command)]
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_windows_and_macos_run_every_folder_of_tests_but_that_of_the_pipeline():
    folders = {f"tests/{file.parent.name}" for file in ROOT.glob("tests/*/test_*.py")}
    named = {path for command in commands("ci.elsewhere") for path in named_paths(command)}
    assert folders - named == {"tests/running"}


def test_the_extras_that_the_jobs_install_exist():
    words = " ".join(word for job in JOBS for command in commands(job) for word in command)
    extras = {name for names in re.findall(r"\.\[(.+?)\]", words) for name in names.split(",")}
    assert extras
    assert extras <= set(EXTRAS)


@pytest.mark.parametrize("job", JOBS)
def test_a_job_has_a_python_that_the_project_allows(job):
    versions, allowed = python_versions(job), SpecifierSet(PROJECT["requires-python"])
    assert versions
    assert [version for version in versions if version not in allowed] == []
