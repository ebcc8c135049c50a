"""Making a plan: find each file, split it into series, and read them before anything is written.

Snakemake deletes a job's old output before it starts the job. Data that cannot be used are
therefore turned away here, and the results that they once gave stay as they are.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fairfield.config.folder_names import caution, folder_name
from fairfield.config.purposes import purposes
from fairfield.config.schema import Config
from fairfield.config.series import (
    Files,
    Series,
    located,
    named_after,
    series_of,
    share_a_plan,
    with_whole_paths,
)
from fairfield.running.bundle import code_fingerprint
from fairfield.running.handed_tables import KeptTables
from fairfield.running.plan import RunPlan
from fairfield.shared.errors import Failure, InputError, Outcome
from fairfield.shared.record import Record, warnings_of
from fairfield.stages.network_trials import trials_of, with_its_trials
from fairfield.stages.screening import screened

_SCREENED = (
    "source",
    "checksum",
    "companions",
    "variogram",
    "purpose",
    "comparison",
    "estimate",
    "kriging",
)
Observer = Callable[[str, str, list[str]], None]


def make_plan(
    config: Config,
    folder: Path,
    passed: RunPlan | None = None,
    observer: Observer | None = None,
    keep: KeptTables | None = None,
) -> RunPlan:
    """Read the data from the config's ``folder``, except any series that has ``passed`` before.

    ``observer`` is told the name, a description and the warnings of each series that is read.
    The tables that were made are offered to ``keep``.
    """
    plan = RunPlan(order=[], series={}, files={}, beside={}, companions={}, sizes={}, refused={})
    plan.studies, plan.seed, plan.code = {}, config.seed, code_fingerprint()
    plan.config = config.model_dump(mode="json", exclude_unset=True, exclude={"datasets"})
    plan.config["datasets"] = {}
    passed = passed if passed and passed.code == plan.code else None
    for name, study in config.studies.items():
        own = folder_name(name, plan.studies)
        plan.studies[own] = study
        if observer:
            observer(own, "a study", caution(name, own))
    for name, dataset in config.datasets.items():
        try:
            files = located(dataset, folder)
            parts = series_of(config, name, files.data, files)
        except InputError as error:
            _refuse(plan, name, error)
            continue
        passing, before = [], len(plan.series)
        for wanted, series in parts:
            part = folder_name(wanted, [*plan.order, *plan.studies])
            try:
                if series.is_a_network:
                    _add_network(plan, part, series, files, observer)
                    continue
                if passed and part in passed.sizes and _same_data(passed.series[part], series):
                    plan.sizes[part] = passed.sizes[part]
                    series = series if passed.series[part].plans else series.without_a_plan()
                else:
                    cautions = caution(wanted, part)
                    series, plan.sizes[part] = _read(part, series, files, observer, cautions, keep)
            except InputError as error:
                _refuse(plan, part, error)
                continue
            _add(plan, part, series, files)
            passing.append(part)
        _join_traits(plan, passing)
        if len(plan.series) > before:
            plan.config["datasets"][name] = with_whole_paths(dataset, files)
    _tell_sites_apart(plan)
    return plan


def _add(plan: RunPlan, name: str, series: Series, files: Files) -> None:
    plan.order.append(name)
    plan.series[name] = series
    plan.files.update({name: str(files.data)} if files.data else {})
    plan.beside.update({name: files.beside.texts} if any(files.beside) else {})
    if others := {str(f): sha for f, sha in files.checksums.items() if f != files.data}:
        plan.companions[name] = others


def _add_network(
    plan: RunPlan, name: str, network: Series, files: Files, observer: Observer | None
) -> None:
    """Add the network, and after it a series for each trial that can be analysed."""
    assert files.data
    network, trials = trials_of(network, files.data, files, record := Record())
    names: list[str] = []
    warnings = [*record.warnings, *warnings_of({trial.label: trial.warnings for trial in trials})]
    size = sum(trial.tables.field.observations for trial in trials if trial.tables)
    described = f"{size:,} values in {sum(not trial.cause for trial in trials):,} trials"
    if network.combines:
        _, _, tables, warnings = screened(network, files.data, files.beside)
        size = tables.field.observations
        described = f"{size:,} values in {len(trials):,} trials"
    _add(plan, name, network, files)
    for trial in trials:
        if trial.tables and isinstance(trial.file, Path):
            names.append(folder_name(named_after(name, trial.label), [*plan.order, *plan.studies]))
            _add(plan, names[-1], trial.series, Files(trial.file))
            plan.sizes[names[-1]] = trial.tables.field.observations
    first = next(
        own
        for own, each in plan.series.items()
        if own == name or (network.trial and each.trial == network.trial)
    )
    network = network.model_copy(update={"books_in": first if first != name else ""})
    plan.series[name] = with_its_trials(network, trials, names, record)
    plan.sizes[name] = size
    if observer:
        observer(name, described, warnings)


def _join_traits(plan: RunPlan, names: list[str]) -> None:
    for name in names:
        own = plan.series[name]
        sharing = [other for other in names if share_a_plan(own, plan.series[other])]
        if len(sharing) > 1:
            traits = {plan.series[other].source.value_columns[0]: other for other in sharing}
            plan.series[name] = own.model_copy(update={"traits": traits})


def _tell_sites_apart(plan: RunPlan) -> None:
    """Name each site that would share its draws. The first of a size keeps them, and its book."""
    first_of_size: dict[int, str] = {}
    for name, series in plan.series.items():
        if series.in_a_network or series.is_a_network or purposes()[series.purpose].only_describes:
            continue
        site = next(iter(series.traits.values()), name)
        if first_of_size.setdefault(plan.sizes[site], site) != site:
            plan.series[name] = series.model_copy(update={"site": site})


def _same_data(one: Series, other: Series) -> bool:
    """Say whether all that screening looks at is the same."""
    return all(getattr(one, k) == getattr(other, k) for k in _SCREENED)


def _refuse(plan: RunPlan, name: str, error: InputError) -> None:
    plan.order.append(name)
    plan.refused[name] = Failure(Outcome.BAD_INPUT, str(error))


def _read(
    name: str,
    series: Series,
    files: Files,
    observer: Observer | None,
    cautions: list[str],
    keep: KeptTables | None,
) -> tuple[Series, int]:
    if keep:
        keep.make_room()
    series, _, tables, warnings = screened(series, files.data, files.beside)
    field = tables.field
    if keep:
        keep.add(name, series, tables)
    if observer:
        grid = f" on a grid of {field.columns} columns × {field.rows} rows" if field.gridded else ""
        mean, variance = field.mean, field.variance
        if series.kriges and field.transform.may_censor:
            # Those of scores, or of censored roots, would say nothing of the data.
            measured = tables["observations"].measured
            mean, variance = measured.mean(), measured.var(ddof=0)
        scale = ""
        if series.compares and field.transform.changes_values:
            plots = tables["observations"]
            plain = plots.get("plain_mean", plots.measured)
            mean = np.average(plain, weights=plots.get("out_of"))
        elif field.transform.changes_values and not (series.kriges and field.transform.may_censor):
            scale = f" (of {field.transform.result}s)"
        values = f"{field.observations:,} values{grid}, mean {mean:.6g}{scale}"
        spread = f"{field.effects + field.seasons:,} treatments"
        spread = spread if field.effects else f"variance {variance:.6g}"
        described = f"{values}, {spread}" if files.data else "no data file"
        observer(name, described, [*cautions, *warnings])
    return series, max(field.observations, field.rows * field.columns)
