"""Making a plan: find each file, split it into series, and read them before anything is written.

Snakemake deletes a job's old output before it starts the job. Data that cannot be used are
therefore turned away here, and the results that they once gave stay as they are.
"""

from collections.abc import Callable
from pathlib import Path

from fairfield.config.folder_names import caution, folder_name
from fairfield.config.schema import Config
from fairfield.config.series import Files, Series, located, series_of
from fairfield.geostatistics.variography.empirical import lag_edges
from fairfield.running.plan import Plan
from fairfield.shared.errors import Failure, InputError, Outcome
from fairfield.stages.graph import STAGES
from fairfield.stages.storage.tables import Tables

_SCREENED = ("source", "checksum", "companions", "variogram")
Observer = Callable[[str, str, list[str]], None]


def make_plan(
    config: Config, folder: Path, passed: Plan | None = None, observer: Observer | None = None
) -> Plan:
    """``folder`` is the config's. A series that has ``passed`` unchanged is not read again.

    ``observer`` is told the name, a description and the warnings of each series that is read.
    """
    plan = Plan(order=[], series={}, files={}, boundaries={}, companions={}, sizes={}, refused={})
    plan.studies, plan.seed = {}, config.seed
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
        for wanted, series in parts:
            part = folder_name(wanted, [*plan.order, *plan.studies])
            try:
                if passed and part in passed.sizes and _same_data(passed.series[part], series):
                    plan.sizes[part] = passed.sizes[part]
                else:
                    plan.sizes[part] = _read(part, series, files, observer, caution(wanted, part))
            except InputError as error:
                _refuse(plan, part, error)
                continue
            plan.order.append(part)
            plan.series[part] = series
            plan.files.update({part: str(files.data)} if files.data else {})
            plan.boundaries.update({part: str(files.boundary)} if files.boundary else {})
            if others := {str(f): sha for f, sha in files.checksums.items() if f != files.data}:
                plan.companions[part] = others
    return plan


def _same_data(one: Series, other: Series) -> bool:
    """Whether all that screening looks at is the same."""
    return all(getattr(one, k) == getattr(other, k) for k in _SCREENED)


def _refuse(plan: Plan, name: str, error: InputError) -> None:
    plan.order.append(name)
    plan.refused[name] = Failure(Outcome.BAD_INPUT, str(error))


def _read(
    name: str, series: Series, files: Files, observer: Observer | None, cautions: list[str]
) -> int:
    made = STAGES["ingest"].run(
        Tables({}), series.setting, data=files.data, boundary=files.boundary
    )
    tables = Tables(made)
    field, record = tables.field, tables["ingest_record"]
    if field.observations:
        lag_edges(field, tables.points, series.variogram.binning)
    if observer:
        grid = f" on a grid of {field.columns} columns × {field.rows} rows" if field.gridded else ""
        values = f"{field.observations:,} values{grid}, mean {field.mean:.6g}"
        spread = f"variance {field.variance:.6g}" + " with the treatments in it" * (
            field.effects > 0
        )
        described = f"{values}, {spread}" if files.data else "no data file"
        observer(name, described, [*cautions, *record.text[record.kind == "warning"]])
    return max(field.observations, field.rows * field.columns)
