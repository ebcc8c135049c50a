"""The pipeline's stages, run in this process and kept in memory."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.analysis import Analysis
from fairfield.config.loading import validate_config
from fairfield.config.series import Files, Series, located, series_of, share_a_plan
from fairfield.reading.detect.formats import Data, name_of
from fairfield.reading.side_files import SideFiles
from fairfield.reading.steps import Reading
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.shared.threads import one_blas_thread
from fairfield.stages.computed import Computed
from fairfield.stages.graph import Stage, graph_of
from fairfield.stages.network_trials import trials_of, with_its_trials
from fairfield.stages.screening import screened
from fairfield.storage.files import as_stored
from fairfield.storage.tables import Tables

_NAME = "analysis"


def analyse(
    data: str | os.PathLike[str] | pd.DataFrame | ArrayLike | None = None,
    *,
    seed: int = 1,
    hypotheses: Mapping[str, Mapping[str, Any]] | list[str] | None = None,
    lazy: bool = False,
    **keys: Any,
) -> Analysis:
    """Analyse one series as the pipeline does, to the bit, and write no file.

    Args:
        data: A file, a data frame, a grid as a 2-D array ``[row, col]`` with NaN where a unit is
            missing, or None to plan from a known variogram. An array's unit is 1 × 1 unless given.
            A list of files is the seasons of a yield map, or several trials.
        seed: Every random draw follows from it.
        hypotheses: Declarations by name, as in a config; or names from the default set.
        lazy: Run each stage only when one of its tables is first needed. With
            ``tables="needed"``, that is always so for the stages and the hypotheses that the answer
            does not need.
        **keys: A dataset's config keys, such as ``columns``, ``unit`` and ``design``.

    >>> from fairfield import Variogram, simulate_field
    >>> field = 10 + simulate_field(Variogram("exponential", 2, nugget=1, nugget_area=1), (30, 30))
    >>> trial = analyse(field, unit={"x": 2, "y": 3}, hypotheses=["exponential"])
    >>> trial.table("heterogeneity").source.tolist()
    ['observed', 'exponential', 'combined']
    """
    given, keys = _as_config_keys(data, keys)
    declared = hypotheses if isinstance(hypotheses, Mapping) else None
    dataset = keys | {"hypotheses": hypotheses if declared is None else None}
    values = {"seed": seed, "hypotheses": declared, "datasets": {_NAME: dataset}}
    try:
        config = validate_config(values, "analyse")
    except InputError as error:
        raise InputError(re.sub(rf"datasets\.{_NAME}(\.|: )", "", str(error))) from None
    files = located(config.datasets[_NAME], Path(), data_given=given is not None)
    given = files.data if given is None else given
    every = [series for _, series in series_of(config, _NAME, given, files)]
    name = given.stem if isinstance(given, Path) else _NAME
    if given is not None and len(every) == 1 and every[0].is_a_network:
        return _network(name, every[0], given, files, lazy)
    return _analysis_of(name, every, given, files.beside, lazy)


def _as_config_keys(data: Any, keys: dict[str, Any]) -> tuple[Data | None, dict[str, Any]]:
    """Return any data that are in memory, and the keys as a config file would have them."""
    given: Data | None = None
    if isinstance(data, str | os.PathLike):
        keys["path"] = os.fspath(data)
    elif isinstance(data, list) and data and all(isinstance(p, str | os.PathLike) for p in data):
        keys["path"] = list(map(os.fspath, data))
    elif isinstance(data, pd.DataFrame):
        given, keys["path"] = data, name_of(data)
    elif data is not None:
        given = _grid(data)
        keys = {"unit": {"x": 1, "y": 1}} | keys | {"path": name_of(given), "columns": None}
        keys["layout"] = keys.get("layout", "grid").replace("grid", "matrix")
    return given, _with_paths_as_text(keys)


def _with_paths_as_text(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {key: _with_paths_as_text(own) for key, own in given.items()}
    if isinstance(given, list):
        return list(map(_with_paths_as_text, given))
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _analysis_of(
    name: str, every: list[Series], given: Data | None, files: SideFiles, lazy: bool
) -> Analysis:
    """Analyse the first series. Any others are traits that share its plan."""
    # A harvest is screened to settle its stages, and ingest then starts from that reading.
    inputs: list[Data | Reading | None] = [given] * len(every)
    for place, each in enumerate(every):
        if each.compares and not each.is_a_network:
            every[place], inputs[place], _, _ = screened(each, given, files)
    if not all(share_a_plan(every[0], other) for other in every[1:]):
        raise InputError(
            f"these keys give {len(every)} series, and analyse takes one. Name one value "
            "column, and choose a group with `where` in place of `split_by`."
        )
    tables = for_the_answer = _computed(every, inputs, files)
    lean = [each.with_needed_hypotheses() for each in every]
    if every[0].tables == "needed" and lean[0].hypotheses != every[0].hypotheses:
        for_the_answer = _computed(lean, inputs, files)
        tables.borrow_from(for_the_answer)
    _made(for_the_answer, every[0], lazy)
    with_all = [each.model_copy(update={"tables": "all"}) for each in every]
    # A harvest's observations lose their treatment effects only for the next trial's tables.
    same_data = with_all[0].removes_treatment_effects == every[0].removes_treatment_effects
    on_request = _computed(with_all, inputs, files, tables if same_data else None)
    return Analysis(name, tables, on_request)


def _made(tables: Computed, series: Series, lazy: bool) -> Computed:
    """Run the stages that are not to wait until one of their tables is asked for."""
    if not lazy:
        tables.run_stages(only_essential=series.tables == "needed")
    return tables


def _network(name: str, series: Series, data: Data, files: Files, lazy: bool) -> Analysis:
    """Analyse a network, whose trials start from what their screening read."""
    series, trials = trials_of(series, data, files, record := Record())
    reading = screened(series, data, files.beside).reading if series.combines else None
    each: dict[str, Tables] = {}
    for trial in trials:
        if trial.series.removes_treatment_effects and trial.reading:
            # Screening has left the treatments in.
            each[trial.label] = _computed([trial.series], [trial.reading], SideFiles())
        elif trial.tables:
            read = {name: as_stored(frame) for name, frame in trial.tables.items()}
            each[trial.label] = _OnOneThread(graph_of(trial.series), trial.series.setting, read)
    series = with_its_trials(series, trials, list(each), record)
    tables = _computed([series], [reading], files.beside)
    with_all = series.model_copy(update={"tables": "all"})
    on_request = _computed([with_all], [reading], files.beside, tables)
    tables.trials = on_request.trials = each
    return Analysis(name, _made(tables, series, lazy), on_request)


def _computed(
    every: list[Series],
    inputs: list[Data | Reading | None],
    files: SideFiles,
    sharing: Computed | None = None,
) -> Computed:
    """Return the tables of the first series. The others are traits that share its plan."""
    each = [
        _OnOneThread(graph_of(own), own.setting, {}, data=data, files=files)
        for own, data in zip(every, inputs, strict=True)
    ]
    if sharing:
        each[0].share_with(sharing)
    if len(each) > 1:
        names = ["".join(own.source.value_columns) for own in every]
        each[0].traits = dict(zip(names, each, strict=True))
    return each[0]


def _grid(data: ArrayLike) -> Floats:
    try:
        grid = np.ma.filled(np.asanyarray(data, float), np.nan)
    except (TypeError, ValueError):
        grid = np.empty(0)
    if grid.ndim != 2 or not grid.size or np.isinf(grid).any():
        raise InputError(
            "analyse takes a path, a data frame, None, or a 2-D array of finite numbers with NaN "
            "where a unit is missing."
        )
    return grid


class _OnOneThread(Computed):
    def _run(self, stage: Stage) -> None:
        with one_blas_thread():
            super()._run(stage)
