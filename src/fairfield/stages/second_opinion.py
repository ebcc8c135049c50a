"""Marking an answer that depends on a few values or a failed fit, and making it without them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from fairfield.geostatistics.fitting.status import fit_doubt
from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.preparation.suspects import suspects_doubt, without_suspects
from fairfield.shared.errors import InputError, Outcome
from fairfield.stages.computed import Computed
from fairfield.stages.graph import MAKERS, Graph, graph_for
from fairfield.storage.tables import Tables
from fairfield.yield_maps.machinery import field_table

_STATUSES = ("status", "trial_status", "plan_status")
# These stages are not run again. Their tables are given, less the suspects.
_OF_THE_DATA = ("ingest", "treatment_effects")
_SOUND = ("ok", "at_edge")


def judged(
    name: str, tables: Tables, setting: Callable[[str], Any], made: dict[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Add any doubt to a stage's answer, and the same answer without the suspect values."""
    answer, without = made[name], made[name][:0]
    if "pooled_error" in tables:
        return made | _with_doubt(name, answer, tables.pooled_error.doubt, without)
    of_a_trial = name == "recommendation"
    # A mean falls back on the pilot's variance, and so needs no good fit.
    rests_on_the_fit = of_a_trial or "sampling_plans" in tables
    doubt = _failed_fit(tables, of_a_trial) if len(answer) and rests_on_the_fit else ""
    # Samples that are added to a kriged map have that map's own doubts.
    if len(tables["suspects"]) and len(answer) and "predictions" not in tables:
        doubt, cleaned = _without_suspects(tables, setting)
        without = without if cleaned is None else cleaned[name]
    if of_a_trial and tables.field.seasons > 1:
        doubt = " ".join(filter(None, [*tables.doubts, doubt]))
    return made | _with_doubt(name, answer, doubt, without)


def _with_doubt(
    name: str, answer: pd.DataFrame, doubt: str, without: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    answer = answer.assign(doubt=pd.Series(doubt, answer.index, "str"))
    if doubt:
        for key in answer.columns.intersection(_STATUSES):
            answer[key] = answer[key].mask(answer[key].isin(_SOUND), Outcome.DOUBTFUL)
    return {name: answer, f"{name}_without": without}


def _without_suspects(tables: Tables, setting: Callable[[str], Any]) -> tuple[str, Computed | None]:
    """Return the doubt, and the tables without the suspects unless too few values are then left."""
    # Only a dataset with suspects pays for importing the mixed models.
    from fairfield.trials.treatment_effects import treatment_effects

    suspects, field = tables["suspects"], tables.field
    refit = partial(treatment_effects, transform=field.transform, seed=setting("seed"))
    try:
        units, rest, effects = without_suspects(
            tables["observations"], field, suspects.observation.to_numpy(), refit
        )
    except InputError:
        return "Some values are suspect, and too few are left to plan without them.", None
    given = {key: tables[key] for key in tables if MAKERS[key].name in _OF_THE_DATA}
    given |= {"observations": units, "field": field_table(rest, tables.machinery)}
    if effects is not None:
        given["treatment_effects"] = effects
    stages = graph_for(setting("purpose")).values()
    later = Graph(replace(own, essential=True) for own in stages if own.name not in _OF_THE_DATA)
    cleaned = Computed(later, setting, given | {"suspects": suspects[:0]})
    return suspects_doubt(suspects, field, rest), cleaned


def _failed_fit(tables: Tables, of_a_trial: bool) -> str:
    variances = tables["dispersion"]
    of_a_unit = variances[
        (variances.hypothesis == COMBINED) & (variances.units_x * variances.units_y == 1)
    ]
    return fit_doubt(tables.fits[COMBINED], tables.field, of_a_unit.variance.max(), of_a_trial)
