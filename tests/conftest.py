import gc
import os

# Before NumPy loads: the tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As for the jobs of a run: glibc keeps freed memory, and need not fault it in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**24))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**26))

import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """One more than the cores, since the tests of Slurm spend much of their time waiting."""
    allowed = getattr(os, "sched_getaffinity", None)
    return (len(allowed(0)) if allowed else os.cpu_count() or 1) + 1


def pytest_collection_finish():
    """As for the jobs of a run: the garbage collector passes over all that is imported."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def _finished_once(tmp_path_factory):
    from as_a_user import fairfield, project

    folder = tmp_path_factory.mktemp("finished")
    fairfield("run", project(folder), cwd=folder)
    return folder


@pytest.fixture
def finished(_finished_once, tmp_path):
    """A copy of the usual project in ``tmp_path``, after its first run."""
    shutil.copytree(_finished_once, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("FAIRFIELD_DATA_DIR"):
        pytest.skip("FAIRFIELD_DATA_DIR is not set; it names a folder with agridat/ and surveys/")
    return Path(os.environ["FAIRFIELD_DATA_DIR"])
