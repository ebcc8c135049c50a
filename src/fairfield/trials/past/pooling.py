"""Pool the errors of several trials, and their curves of variance against plot size."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import ClassVar

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.table import structure_table
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.variography.power_law import usual_largest_block
from fairfield.plot_size.block_shapes import Regression
from fairfield.plot_size.smiths_law import law_of_a_model
from fairfield.shared.calibration import constants
from fairfield.shared.errors import InputError, listed
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.record import Record, warnings_of
from fairfield.shared.results import Result, Row
from fairfield.shared.words import size
from fairfield.trials.analysis.plot_error import PlotError
from fairfield.trials.guessed import roomy_extent
from fairfield.trials.past import curves
from fairfield.trials.past.spread import far_errors, outlying, predictive_spread

# A plot is planned of at most so many old ones, where only blocks tell how it would vary.
_MOST_FROM_BLOCKS = 4
_UNKNOWN = PlotError()
# Trials whose b differ by less than this are alike.
_B_DEVIATION = 0.15
_TYPES = dict.fromkeys(("trial", "dataset"), "str") | {"used": "bool", "cause": "str"}
_TYPES |= dict.fromkeys(("entries", "plots", "mean", "standard_deviation", "cv", "df"), "float64")
_TYPES |= {"b": "float64", "b_from": "str", "stands_apart": "bool", "doubtful": "bool"}


class CurveBasis(StrEnum):
    """What tells how the error changes with the size of a plot."""

    PLACES = auto()
    BLOCKS = auto()
    NONE = auto()


@dataclass(frozen=True)
class PastTrial:
    """One old trial. It has an ``error`` on a ``field``, or the ``cause`` that it has none.

    If its plots have places, it has a point ``model`` and an ``observed_b``. ``dataset`` names its
    own results, and ``entries`` has a line for each of its treatments.
    """

    label: str
    dataset: str = ""
    cause: str = ""
    field: Field | None = None
    error: PlotError = _UNKNOWN
    plots: float = math.nan
    entries: pd.DataFrame | None = None
    genetic_variance: float = math.nan
    model: Variogram | None = None
    observed_b: float = math.nan
    doubtful: bool = False
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class PooledError(Row):
    """What to expect of a new trial on such land. `columns.toml` describes each field."""

    trials: int
    variance: float
    cv: float
    deviation: float
    scale: float
    df: float
    public_spread: bool
    absolute: bool
    b: float
    b_from: str
    b_trials: int
    largest_x: int
    largest_y: int
    seen_x: int
    seen_y: int
    block_plots: float
    genetic_variance: float
    entries_from: str
    doubt: str


@dataclass(frozen=True)
class PooledTrials(Result):
    """The old trials, and the typical field that they give: its error and its variogram."""

    STORED_AS: ClassVar = {"pooled": "pooled_error"}

    past_trials: pd.DataFrame
    pooled: PooledError
    pooled_field: pd.DataFrame
    pooled_structures: pd.DataFrame
    past_entries: pd.DataFrame
    pooling_record: pd.DataFrame


def pool_trials(
    trials: Sequence[PastTrial], absolute: bool = False, cautions: Sequence[str] = ()
) -> PooledTrials:
    """Pool the trials' CVs, or their standard deviations if the target is ``absolute``.

    The entries of the last trial that has any are kept for the plan.
    """
    record = Record()
    for text in cautions:
        record.warn(text)
    trials = _with_causes(trials, absolute, record)
    used = [(trial, trial.field) for trial in trials if trial.field and not trial.cause]
    if not used:
        raise InputError(
            f"no trial gives an error to plan from. {trials[0].label}: {trials[0].cause}"
        )
    field = _typical_field([own for _, own in used], absolute)
    as_typical = np.array(
        [(field.mean / own.mean) ** 2 if _is_relative(own, absolute) else 1.0 for _, own in used]
    )
    logs = np.log([trial.error.variance for trial, _ in used] * as_typical)
    df = np.array([trial.error.df for trial, _ in used])
    spread = predictive_spread(logs, df)
    curve = _pooled_curve([trial for trial, _ in used], field, record)
    far = [trial.label for (trial, _), out in zip(used, far_errors(logs, df), strict=True) if out]
    table = _trial_table(trials, curve, far)
    last = next((t for t, _ in reversed(used) if t.entries is not None), PastTrial(""))
    genetic = pd.Series([trial.genetic_variance for trial, _ in used] * as_typical)
    variance = math.exp(spread.centre)
    pooled = PooledError(
        trials=len(used),
        variance=variance,
        cv=float(field.cv(variance)),
        deviation=spread.deviation / 2,
        scale=spread.scale,
        df=float(spread.df),
        public_spread=spread.public,
        absolute=absolute,
        b=curve.b,
        b_from=str(curve.basis),
        b_trials=len(curve.indices),
        largest_x=curve.largest[0],
        largest_y=curve.largest[1],
        seen_x=curve.seen[0],
        seen_y=curve.seen[1],
        block_plots=float(np.median([trial.error.block_plots for trial, _ in used])),
        genetic_variance=genetic.mean(),
        entries_from=last.label,
        doubt=_doubt(table, record),
    )
    for text in warnings_of({trial.label: trial.warnings for trial, _ in used}):
        record.warn(text)
    return PooledTrials(
        table,
        pooled,
        field.to_frame(),
        structure_table({COMBINED: curve.model.scaled(variance)}),
        pd.DataFrame({"treatment": []}, dtype="str") if last.entries is None else last.entries,
        record.to_frame(),
    )


def _is_relative(field: Field, absolute: bool) -> bool:
    """Say whether variances are compared over the mean squared. Those of logarithms already are."""
    return not (absolute or field.transform.logarithmic)


def _with_causes(trials: Sequence[PastTrial], absolute: bool, record: Record) -> list[PastTrial]:
    """Give a cause to each trial that was analysed, and yet cannot be pooled."""
    units = Counter(trial.field.unit for trial in trials if trial.field)
    usual, found = max(units, key=units.__getitem__), []
    for trial in trials:
        if trial.field and (cause := _objection(trial.error, trial.field, usual, absolute)):
            record.warn(f"The trial {trial.label} is left out: {cause}")
            trial = replace(trial, cause=cause)
        found.append(trial)
    return found


def _objection(error: PlotError, field: Field, usual: Rectangle, absolute: bool) -> str:
    if not (error.df > 0 and error.variance > 1e-12 * field.variance):
        return "it shows no error, since no entry is repeated or its plots all have one value."
    if not (field.has_scale or absolute):
        return (
            "its values lie on both sides of 0, so it has no CV. To use it, give "
            "`design.difference: {absolute: …}`."
        )
    if field.unit.area and usual.area and field.unit != usual:
        sizes = (size(each.width, each.height) for each in (field.unit, usual))
        return "its plots are {}, and those of most are {}.".format(*sizes)
    return ""


def _typical_field(fields: Sequence[Field], absolute: bool) -> Field:
    """Return land without limit, with the trials' plot and their geometric mean."""
    first = max(fields, key=lambda each: (each.gridded, each.unit.area))
    plot = first.unit if first.unit.area or first.gridded else Rectangle(1, 1)
    step = first.step if first.gridded else plot
    means = np.array([each.mean for each in fields])
    return Field(
        "none",
        plot,
        step,
        roomy_extent(step),
        mean=float(np.exp(np.log(means).mean()) if _is_relative(first, absolute) else means.mean()),
        length_unit=first.length_unit if first.unit.area or first.gridded else "",
        value_label=first.value_label,
        value_unit=first.value_unit,
        transform=first.transform,
        signed=any(each.signed for each in fields),
        past_trials=len(fields),
    )


@dataclass(frozen=True)
class _Curve:
    """A point ``model`` with an error variance of 1 in the old trials' blocks.

    ``indices`` has the b of each trial behind it. It holds for plots up to the ``largest``, and for
    blocks up to the size of a trial, if that was ``seen``.
    """

    basis: CurveBasis
    model: Variogram
    b: float
    indices: dict[str, float]
    largest: tuple[int, int]
    seen: tuple[int, int] = (0, 0)


def _pooled_curve(trials: Sequence[PastTrial], field: Field, record: Record) -> _Curve:
    """Pool the best evidence that there is. The typical public trial counts as one more."""
    placed = [t for t in trials if t.model and t.field and t.field.step == field.step]
    nested = [trial for trial in trials if not math.isnan(trial.error.b)]
    if placed:
        if others := [trial.label for trial in trials if not any(trial is t for t in placed)]:
            record.warn(f"These trials give their error, but no curve of it: {listed(others)}.")
        return _from_places(placed, field)
    if nested:
        return _from_blocks(nested, field)
    return _Curve(CurveBasis.NONE, curves.independent_plots(field), math.nan, {}, (1, 1))


def _from_places(trials: Sequence[PastTrial], field: Field) -> _Curve:
    blocks = [(int(trial.error.block_x), int(trial.error.block_y)) for trial in trials]
    models = [
        curves.with_unit_error(trial.model, field, block)
        for trial, block in zip(trials, blocks, strict=True)
        if trial.model
    ]
    typical = curves.smith_model(constants().typical_b, field)
    model = curves.mean_model([*models, curves.with_unit_error(typical, field, _median(blocks))])
    steps = _median([trial.field.steps for trial in trials if trial.field])
    law = law_of_a_model(model, replace(field, extent=field.step.times(*steps)), Regression())
    indices = {trial.label: trial.observed_b for trial in trials}
    return _Curve(CurveBasis.PLACES, model, law.b, indices, usual_largest_block(steps), steps)


def _from_blocks(trials: Sequence[PastTrial], field: Field) -> _Curve:
    indices = {trial.label: trial.error.b for trial in trials}
    b = float(np.mean([*indices.values(), constants().typical_b]))
    block = curves.compact_block(np.median([trial.error.block_plots for trial in trials]), field)
    model = curves.with_unit_error(curves.smith_model(b, field), field, block)
    most = min(round(np.median([trial.error.nested_plots for trial in trials])), _MOST_FROM_BLOCKS)
    return _Curve(CurveBasis.BLOCKS, model, b, indices, (most, most))


def _median(shapes: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """Return the shape with the median number of plots."""
    return sorted(shapes, key=math.prod)[len(shapes) // 2]


def _trial_table(trials: Sequence[PastTrial], curve: _Curve, far: list[str]) -> pd.DataFrame:
    indices = pd.Series(curve.indices, dtype=float).dropna()
    apart = {*far, *indices.index[outlying(indices.to_numpy(), _B_DEVIATION)]}
    rows = []
    for trial in trials:
        row: dict = {"trial": trial.label, "dataset": trial.dataset, "cause": trial.cause}
        row |= {"used": not trial.cause, "stands_apart": trial.label in apart, "b_from": ""}
        row |= {"doubtful": trial.doubtful, "plots": trial.plots, "df": trial.error.df}
        if own := trial.field:
            row["mean"] = float(own.transform.back(np.array(own.mean)))
            row["standard_deviation"] = math.sqrt(max(trial.error.variance, 0))
            row["cv"] = float(own.cv(trial.error.variance))
        if trial.entries is not None:
            row["entries"] = len(trial.entries)
        if not math.isnan(b := trial.observed_b if trial.model else trial.error.b):
            row |= {"b": b, "b_from": str(CurveBasis.PLACES if trial.model else CurveBasis.BLOCKS)}
        rows.append(row)
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def _doubt(table: pd.DataFrame, record: Record) -> str:
    """Warn of the trials that need a look. The plan is doubtful if most of them are."""
    used = table[table.used]
    if apart := list(used.trial[used.stands_apart]):
        record.warn(
            f"These trials stand apart from the rest in their error or their b: {listed(apart)}. "
            "They are kept. If they are of other land, or went wrong, leave them out with `where`."
        )
    doubtful = list(used.trial[used.doubtful])
    told = f"The analyses of these trials are doubtful. See their pages: {listed(doubtful)}."
    if 2 * len(doubtful) > len(used):
        return told
    if doubtful:
        record.warn(told)
    return ""
