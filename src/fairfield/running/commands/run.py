"""fairfield run: make a plan, hand it to Snakemake, and say what came of it."""

import os
import re
import sys
import tempfile
import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from fairfield.config.loading import DEFAULT_CONFIG, load_config
from fairfield.running.bundle import workflow_root
from fairfield.running.changes import finished_jobs, rerun_in_a_line
from fairfield.running.failures import last_errors
from fairfield.running.handed_tables import KeptTables
from fairfield.running.launch import run_snakemake
from fairfield.running.lock import FolderInUseError, claim
from fairfield.running.own_data import refuse_early
from fairfield.running.plan import PLAN_FILE, RunPlan
from fairfield.running.preparing import held, prepared
from fairfield.running.screening import make_plan
from fairfield.running.set_aside import setting_aside
from fairfield.running.writing import Writer
from fairfield.shared.errors import InputError, Outcome
from fairfield.storage.files import read_table

_WIDTH = 79
_OWN_OPTIONS = {"--config", "-C", "--configfile", "--configfiles", "--directory", "-d"}
# With these Snakemake answers a question and runs no job.
_QUESTIONS = {"-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--lint"}
_QUESTIONS |= {"--summary", "--list-rules", "--report", "--help", "--version"}
_FORCING = re.compile(r"--force|-[a-zA-Z]*[FfR]")


def execute(options: Namespace) -> int:
    passed_on = {word.split("=")[0] for word in options.snakemake}
    if clash := passed_on & _OWN_OPTIONS:
        raise InputError(f"{min(clash)} cannot go to Snakemake. Use CONFIG and `--results`.")
    config = options.config or _default_config()
    results = options.results.absolute()
    screened = KeptTables()
    earlier = _earlier_plan(results)
    plan = make_plan(load_config(config), config.parent, earlier, _warn, screened)
    for message in plan.refusals:
        print(message, file=sys.stderr)
    if not (plan.series or plan.studies):
        return 2
    arguments = _snakemake_arguments(options, results)
    refuse_early(plan, earlier, results, forced=any(map(_FORCING.match, arguments)))
    log = results / "logs" / "snakemake.log"
    try:
        if "--report" in passed_on and results.is_dir():
            return _report(plan, results, arguments)
        if options.dry_run or passed_on & _QUESTIONS:
            return _ask(plan, results, arguments)
        with held(results), screened.handed_over(results, plan), prepared(options.results, plan):
            before, finished = _written(results), finished_jobs(results)
            done = run_snakemake(results, results / PLAN_FILE, arguments, log, options.verbose)
    except FolderInUseError as error:
        print(error, file=sys.stderr)
        return 1
    if not done and _written(results) in (before, None):
        last = last_errors(log.read_text("utf-8", "replace"))
        print(*last, f"Snakemake did not finish. Its log is {log}.", sep="\n", file=sys.stderr)
        return 1
    if earlier:
        print(rerun_in_a_line(earlier, plan, finished, finished_jobs(results)), file=sys.stderr)
    return _tell(plan, options.results, done)


def _default_config() -> Path:
    return DEFAULT_CONFIG if DEFAULT_CONFIG.is_file() else workflow_root() / DEFAULT_CONFIG


def _earlier_plan(results: Path) -> RunPlan | None:
    try:
        return RunPlan.read(results / PLAN_FILE)
    except (OSError, ValueError):
        return None


def _warn(name: str, _: str, warnings: list[str]) -> None:
    for warning in warnings:
        print(f"{name}: warning: {warning}", file=sys.stderr)


def _snakemake_arguments(options: Namespace, results: Path) -> list[str]:
    arguments = []
    if options.profile:
        packaged = workflow_root() / "profiles" / options.profile
        own = Path(options.profile, "config.yaml").is_file() or not packaged.is_dir()
        arguments += ["--profile", options.profile if own else str(packaged)]
    if options.cores or not options.profile:
        arguments += ["--cores", options.cores or "all"]
    # Without its record Snakemake goes by file times alone, and would miss a changed setting.
    if (results / "datasets").is_dir() and not (results / ".snakemake" / "metadata").is_dir():
        arguments.append("--forceall")
    return [*arguments, *(["--dry-run"] if options.dry_run else []), *options.snakemake]


def _ask(plan: RunPlan, results: Path, arguments: list[str]) -> int:
    """Let Snakemake speak for itself, and make no results folder where there is none."""
    with tempfile.TemporaryDirectory() as scratch:
        plan.write(Path(scratch, "plan.json"))
        folder = results if results.is_dir() else Path(scratch)
        answered = run_snakemake(folder, Path(scratch, "plan.json"), arguments, None, True)
    return 1 if not answered else 2 if plan.refused else 0


def _report(plan: RunPlan, results: Path, arguments: list[str]) -> int:
    """Have Snakemake write its report elsewhere, so that a ``Writer`` puts it among the results."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--report", nargs="?", const="report.html")
    asked, others = parser.parse_known_args(arguments)
    target = Path(os.path.normpath(results / asked.report))
    if not target.is_relative_to(results):
        return _ask(plan, results, arguments)
    with claim(results), setting_aside(results), tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch, target.name)
        status = _ask(plan, results, [*others, "--report", str(made)])
        if made.is_file():
            Writer(results, "snakemake_report").move(made, target)
            print(f"Report: {target}")
    return status


def _written(results: Path) -> int | None:
    manifest = results / "manifest.json"
    return manifest.stat().st_mtime_ns if manifest.exists() else None


def _tell(plan: RunPlan, results: Path, done: bool) -> int:

    if not (results / "summary.parquet").exists():
        return 2 if plan.refused else 0
    summary = read_table(results / "summary.parquet")
    failed = summary[~summary.status.isin([Outcome.OK, Outcome.DOUBTFUL])]
    late = failed[~failed.dataset.isin(list(plan.refused))]
    for cause, names in late.groupby("cause", sort=False).dataset:
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        print(f"dataset '{names.iloc[0]}'{others}: {cause}", file=sys.stderr)
    for name, cause in summary.set_index("dataset").not_made.items():
        _warn(name, "", [cause] if cause else [])
    within = [name for name, series in plan.series.items() if series.in_a_network]
    print(answers(summary[~summary.dataset.isin(within)], list(plan.studies), results))
    if not done and late.empty:
        print(f"A step failed. See {results / 'logs' / 'snakemake.log'}.", file=sys.stderr)
        return 1
    return 0 if failed.empty else 2 if (failed.status == Outcome.BAD_INPUT).all() else 1


def answers(summary: pd.DataFrame, studies: list[str], results: Path) -> str:
    lines = []
    for row in summary.itertuples():
        told = row.answer or f"no answer ({row.status.replace('_', ' ')})"
        lines += textwrap.wrap(f"{row.dataset}: {told}", _WIDTH, subsequent_indent="  ")
    lines += [f"study {name}: {results / 'studies' / name / 'report.html'}" for name in studies]
    return "\n".join(["", *lines, "", f"Report: {results / 'index.html'}"])
