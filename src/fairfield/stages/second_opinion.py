"""Marking an answer that depends on a few values or a failed fit, and making it without them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.status import Flag
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.reading.check import place_of
from fairfield.shared.errors import Outcome
from fairfield.shared.field import Field
from fairfield.stages.computed import Computed
from fairfield.stages.graph import MAKERS, Graph, graph_for
from fairfield.storage.tables import Tables

_STATUSES = ("status", "trial_status", "plan_status")
_SOUND = ("ok", "at_edge")
_MISFIT = 1.5


def judged(
    name: str, tables: Tables, setting: Callable[[str], Any], made: dict[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Add any doubt to a stage's answer, and the same answer without the suspect values."""
    answer, without = made[name], made[name][:0]
    of_a_trial = name == "recommendation"
    # A mean falls back on the pilot's variance, and so needs no good fit.
    rests_on_the_fit = of_a_trial or "sampling_plans" in tables
    doubt = _failed_fit(tables, of_a_trial) if len(answer) and rests_on_the_fit else ""
    if len(tables["suspects"]) and len(answer):
        given = _without_suspects(tables)
        stages = graph_for(setting("purpose")).values()
        later = Graph(replace(each, essential=True) for each in stages if not each.opens_files)
        cleaned = Computed(later, setting, given)
        doubt, without = _few_values(tables, cleaned.field), cleaned[name]
    answer = answer.assign(doubt=pd.Series(doubt, answer.index, "str"))
    if doubt:
        for key in answer.columns.intersection(_STATUSES):
            answer[key] = answer[key].mask(answer[key].isin(_SOUND), Outcome.DOUBTFUL)
    return made | {name: answer, f"{name}_without": without}


def _without_suspects(tables: Tables) -> dict[str, pd.DataFrame]:
    """Return the tables of ingest without the suspects. On a grid their units stay, empty."""
    units, out = tables["observations"].copy(), tables["suspects"].observation.to_numpy()
    units.loc[out, units.columns.intersection(["value", "measured"])] = np.nan
    values = units["value"].dropna()
    field = replace(
        tables.field, observations=len(values), mean=values.mean(), variance=values.var(ddof=0)
    )
    units = units if field.gridded else units.dropna(ignore_index=True)
    same = {key: tables[key] for key in tables if MAKERS[key].opens_files}
    return same | {
        "observations": units,
        "field": field.to_frame(),
        "suspects": tables["suspects"][:0],
    }


def _few_values(tables: Tables, rest: Field) -> str:
    suspects, field = tables["suspects"], tables.field
    worst = suspects.iloc[[int((suspects["value"] - rest.mean).abs().argmax())]]
    shown = f"{worst.get('measured', worst['value']).item():.6g} at {place_of(worst)}"
    subject = (
        f"One value, {shown}, holds"
        if len(suspects) == 1
        else f"{len(suspects):,} values, such as {shown}, hold"
    )
    return f"{subject} {min(1 - rest.variance / field.variance, 0.99):.0%} of the variance."


def _failed_fit(tables: Tables, of_a_trial: bool) -> str:
    field, fit = tables.field, tables["point_models"].set_index("hypothesis").loc[COMBINED]
    flags = set(fit.status.split(", "))
    if not fit.parameters:
        return ""
    if Flag.NOT_CONVERGED in flags:
        return "The fit of the variogram did not converge."
    if (
        of_a_trial
        and not field.unit.area
        and flags & {Flag.PURE_NUGGET, Flag.NO_BETTER_THAN_NUGGET}
    ):
        return (
            "The points show no spatial structure, so they cannot say how whole plots would vary."
        )
    if field.gridded and field.extent == field.step.times(field.columns, field.rows):
        predicted = tables["dispersion"].set_index("hypothesis").variance[[COMBINED]].iloc[0]
        if not 1 / _MISFIT < predicted / field.variance < _MISFIT:
            return (
                f"The fitted variogram has {predicted / field.variance:.2g} times the variance of "
                "the data."
            )
    return ""
