"""What Snakemake and the jobs load only when they first need it, for the tests' warm server."""

import nbformat  # noqa: F401
import pyogrio  # noqa: F401
import pyproj  # noqa: F401
import smart_open  # noqa: F401
from snakemake.cli import get_argument_parser

from fairfield import Variogram, krige
from fairfield.config.loading import validate_config
from fairfield.running.bundle import code_fingerprint
from fairfield.running.commands import check, export, init, run, verify  # noqa: F401

get_argument_parser()
code_fingerprint()
validate_config({"datasets": {"a": {"purpose": "pilot", "extent": {"x": 9, "y": 9}}}}, "")
krige(Variogram("linear"), [0, 1, 2], [0, 1, 0], [1, 2, 3], [0.5], [0.5], neighbours=2)
