"""The command line. Exit status: 0 done, 2 bad config or data, 1 anything else."""

import argparse
import io
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

from fairfield import __version__
from fairfield.running import own_process
from fairfield.running.stopping import STOPPED, stoppable
from fairfield.shared.errors import InputError, system_cause


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    split = words.index("--") if "--" in words and words[0] == "run" else len(words)
    options = _parser().parse_args(words[:split])
    options.snakemake = words[split + 1 :]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    own_process.set_up()
    try:
        with own_process.without_users_modules():
            return _execute(options)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except OSError as error:
        print(system_cause(error), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(STOPPED, file=sys.stderr)
        return 1


def _execute(options: argparse.Namespace) -> int:
    with stoppable() if options.command in ("run", "verify") else nullcontext():
        if options.command == "run" and not options.dry_run:
            # The server for the jobs makes its imports on one core while we make ours on another.
            import_module("fairfield.running.warm_start").start_server()
        return import_module(f"fairfield.running.commands.{options.command}").execute(options)


def _cores(word: str) -> str:
    if word != "all" and not (word.isdecimal() and int(word) > 0):
        raise argparse.ArgumentTypeError("give a whole number of 1 or more, or 'all'")
    return word


class _Once(argparse.Action):
    """An option that is refused if it is given twice, where argparse would drop the first."""

    def __call__(
        self, parser: object, options: argparse.Namespace, value: object, flag: str | None = None
    ) -> None:
        if flag and getattr(options, self.dest) not in (None, value):
            raise argparse.ArgumentError(self, "give it once. Add any others in the config")
        setattr(options, self.dest, value)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fairfield", description="Plot size, plot shape and sampling design."
    )
    parser.add_argument("--version", action="version", version=f"fairfield {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run", help="run an analysis", epilog="Arguments after -- go to Snakemake."
    )
    run.add_argument(
        "config", nargs="?", type=Path, help="default: config/config.yaml, or else the example"
    )
    run.add_argument("--results", type=Path, default=Path("results"), metavar="DIR")
    run.add_argument("--cores", type=_cores, metavar="N", help="default: all")
    run.add_argument("--profile", metavar="NAME", help="a Snakemake profile, such as slurm")
    run.add_argument("--dry-run", action="store_true", help="list the jobs, and run none")
    run.add_argument("--verbose", action="store_true", help="show what Snakemake prints")

    init = commands.add_parser("init", help="write a commented config, from a file if one is given")
    init.register("action", None, _Once)
    init.add_argument(
        "data_file", nargs="*", type=Path, help="or several trials, or a yield map for each season"
    )
    init.add_argument("--output", type=Path, metavar="CONFIG", help="default: config/config.yaml")
    init.add_argument(
        "--purpose",
        metavar="NAME",
        help="the question, such as comparison (analyse a harvest) or trial (plan the next)",
    )
    init.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook")
    init.add_argument("--layer", metavar="NAME", help="which layer of a GIS file, or R object")
    layouts = ("grid", "matrix", "points", "events", "areas", "raster", "yield_map")
    init.add_argument("--layout", choices=layouts)
    for role in ("row", "col", "x", "y", "value"):
        init.add_argument(f"--{role}", metavar="HEADER", help=f"the column to take for {role}")
    for flag, shown, meaning in (
        ("--treatment", "HEADER", "that of the treatments; again for each further factor"),
        ("--split-by", "HEADER", "analyse each of its labels apart"),
        ("--where", "HEADER=LABEL", "keep only these lines"),
    ):
        init.add_argument(flag, action="append", default=[], metavar=shown, help=meaning)

    examples = commands.add_parser("examples", help="copy out the manual's example data")
    examples.add_argument("folder", nargs="?", type=Path, default=Path("examples"))

    check = commands.add_parser("check", help="validate a config and read its data; run nothing")
    check.add_argument("config", type=Path)

    verify = commands.add_parser("verify", help="are these results what their manifest says?")
    verify.add_argument("results", type=Path, help="a results folder, or an archive")
    verify.add_argument("--rerun", action="store_true", help="recompute them, and compare")
    verify.add_argument("--strict", action="store_true", help="rerun; fail unless all is confirmed")
    verify.add_argument("--cores", type=_cores, metavar="N", help="for the rerun; default: all")

    export = commands.add_parser(
        "export", help="write the tables, the figures or an archive of a run"
    )
    export.add_argument("results", type=Path)
    export.add_argument(
        "--format",
        choices=("xlsx", "csv", "png", "pdf", "archive"),
        default="xlsx",
        help="png (300 dpi) and pdf give the figures; archive is one zip that reruns",
    )
    export.add_argument("--output", type=Path, metavar="DIR", help="default: RESULTS/export")
    return parser
