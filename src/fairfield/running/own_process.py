"""Settings for a process that is fairfield's own. A workflow that hosts ours gets none of them."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

_INSTALLED_IN = Path(__file__).resolve().parents[2]


def set_up() -> None:
    # These processes are short and mostly imports. At its usual pace the collector would sweep the
    # growing heap of modules for a tenth of their time. Nor need it sweep them on the way out.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    # numba would otherwise keep its compiled code inside the installed package.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(user_cache_path("fairfield") / "numba"))
    # A Python that is started with `-c` or `-m` would import from the working folder first.
    os.environ["PYTHONSAFEPATH"] = "1"


def is_plain_snakemake() -> bool:
    """Say whether this process is the command `snakemake`, and not a program that calls it."""
    called = Path(sys.argv[0])
    return called.stem == "snakemake" or called.parts[-2:] == ("snakemake", "__main__.py")


def stop_importing_from(*folders: Path) -> None:
    """Take folders off Python's path, so that a user's `random.py` is not taken for Python's."""
    unwanted = {folder.resolve() for folder in folders} - {_INSTALLED_IN}
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() not in unwanted]


@contextmanager
def without_users_modules() -> Iterator[None]:
    """In this block, import nothing from the working folder or from that of the calling program."""
    before, program = list(sys.path), getattr(sys.modules["__main__"], "__file__", None)
    stop_importing_from(Path.cwd(), Path(program or "none").parent)
    try:
        yield
    finally:
        sys.path[:] = before
