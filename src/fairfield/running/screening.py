"""Making a plan: find each file, split it into series, and read them before anything is written.

Snakemake deletes a job's old output before it starts the job. Data that cannot be used are
therefore turned away here, and the results that they once gave stay as they are.
"""

import re
from collections.abc import Callable
from pathlib import Path

from fairfield import limits
from fairfield.config.schema import Config, Dataset
from fairfield.config.series import Series
from fairfield.config.source import Source
from fairfield.errors import BAD_INPUT, Failure, InputError
from fairfield.reading.pinned import local_file, pinned_file
from fairfield.running.plan import Plan

Observer = Callable[[str, str, list[str]], None]


def make_plan(
    config: Config, folder: Path, passed: Plan | None = None, observer: Observer | None = None
) -> Plan:
    """``folder`` is the config's. A series that has ``passed`` unchanged is not read again.

    ``observer`` is told the name, a description and the warnings of each series that is read.
    """
    plan = Plan(
        order=[],
        series={},
        files={},
        sizes={},
        refused={},
        studies=config.studies,
        seed=config.seed,
    )
    for name, dataset in config.datasets.items():
        try:
            file, checksum = _located(dataset, folder)
            sources = _sources(name, dataset, file)
        except InputError as error:
            _refuse(plan, name, error)
            continue
        for part, source in sources:
            if part.casefold() in map(str.casefold, [*plan.order, *plan.studies]):
                raise InputError(f"two datasets or studies would be called '{part}'. Rename one.")
            series = Series(
                source=source,
                checksum=checksum,
                hypotheses=config.hypotheses_of(dataset),
                seed=config.seed,
                **config.sections_of(dataset),
            )
            try:
                if passed and part in passed.sizes and _same_data(passed.series[part], series):
                    plan.sizes[part] = passed.sizes[part]
                else:
                    plan.sizes[part] = _read(part, series, file, observer)
            except InputError as error:
                _refuse(plan, part, error)
                continue
            plan.order.append(part)
            plan.series[part] = series
            plan.files.update({part: str(file)} if file else {})
    return plan


def _same_data(one: Series, other: Series) -> bool:
    """Whether all that screening looks at is the same."""
    return all(getattr(one, k) == getattr(other, k) for k in ("source", "checksum", "variogram"))


def _refuse(plan: Plan, name: str, error: InputError) -> None:
    plan.order.append(name)
    plan.refused[name] = Failure(BAD_INPUT, str(error))


def _located(dataset: Dataset, folder: Path) -> tuple[Path | None, str | None]:
    if dataset.url and dataset.sha256:
        return pinned_file(dataset.url, dataset.sha256), dataset.sha256.lower()
    return (
        (None, None) if dataset.path is None else local_file(dataset.path, folder, dataset.sha256)
    )


def _sources(name: str, dataset: Dataset, file: Path | None) -> list[tuple[str, Source]]:
    """A source for each value column and each group. Where the file lies is no part of it."""
    keys = dataset.model_dump(include=set(Source.model_fields), exclude_unset=True)
    keys = {key: value for key, value in keys.items() if key not in ("url", "sha256", "split_by")}
    if file is None:
        return [(name, Source(**keys))]
    keys["path"] = file.name
    variants = [(name, keys)]
    if dataset.split_by:
        from fairfield.reading.long_table import split_labels

        variants = [
            (_named(name, label), keys | {"where": dataset.where | {dataset.split_by: label}})
            for label in split_labels(file, dataset)
        ]
    if len(variants) * len(dataset.value_columns) > limits.SERIES:
        raise InputError(f"`split_by` gives over {limits.SERIES:,} series, the limit. Check it.")
    if len(dataset.value_columns) > 1:
        variants = [
            (_named(part, value), own | {"columns": own["columns"] | {"value": value}})
            for part, own in variants
            for value in dataset.value_columns
        ]
    return [(part, Source(**own)) for part, own in variants]


def _named(dataset: str, label: str) -> str:
    return f"{dataset}-" + re.sub(r"[^\w.-]+", "_", label)[:40]


def _read(name: str, series: Series, file: Path | None, observer: Observer | None) -> int:
    from fairfield.reading.ingest import ingest
    from fairfield.variography.empirical import lag_edges

    found = ingest(series.source, file)
    field = found.field
    if field.observations:
        lag_edges(field, found.observations, series.variogram)
    if observer:
        grid = f" on a grid of {field.columns} columns × {field.rows} rows" if field.gridded else ""
        values = f"{field.observations:,} values{grid}, mean {field.mean:.6g}"
        described = f"{values}, variance {field.variance:.6g}" if file else "no data file"
        observer(name, described, found.record.warnings)
    return max(field.observations, field.rows * field.columns)
