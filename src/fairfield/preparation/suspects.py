"""The observations without their suspect values, and the doubt that those cast on a plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.preparation.values import analysed
from fairfield.shared.arrays import Integers
from fairfield.shared.field import Field
from fairfield.shared.placed import Placed, place_of
from fairfield.shared.record import Record

# Returns the treatment effects of some plots.
FitEffects = Callable[[Placed], pd.DataFrame]


class WithoutSuspects(NamedTuple):
    """The ``observations`` and their ``field``, with any treatment ``effects`` fitted again."""

    observations: pd.DataFrame
    field: Field
    effects: pd.DataFrame | None


def without_suspects(
    observations: pd.DataFrame, field: Field, suspects: Integers, fit_effects: FitEffects
) -> WithoutSuspects:
    """Leave out the observations at these positions. On a grid their units stay, empty.

    The suspects had a part in any trend, seasons' means and treatment effects that were taken out,
    so those are estimated again.
    """
    units, effects = observations.copy(), None
    units.loc[suspects, units.columns.intersection(["value", "measured"])] = np.nan
    if field.effects or field.seasons > 1 or field.trend != "none":
        plain = _as_measured(units.dropna(subset="value"))
        effects = fit_effects(Placed(plain, field.unit, field.step)) if field.effects else None
        again = analysed(plain, field.transform, field.trend, effects, False, Record())
        units["value"] = again["value"]
    values = units["value"].dropna()
    rest = replace(field, observations=len(values), mean=values.mean(), variance=values.var(ddof=0))
    return WithoutSuspects(
        units if field.gridded else units.dropna(ignore_index=True), rest, effects
    )


def _as_measured(units: pd.DataFrame) -> pd.DataFrame:
    """Return prepared units as they were read, with any seasons in their own order."""
    plain = units.drop(columns="measured").assign(value=units.measured)
    if "season" in plain:
        plain["season"] = pd.Categorical(plain.season, plain.season.unique(), ordered=True)
    return plain


def suspects_doubt(suspects: pd.DataFrame, field: Field, rest: Field) -> str:
    """Say how much of a field's variance its suspects hold. ``rest`` is the field without them."""
    worst = suspects.iloc[[int((suspects["value"] - rest.mean).abs().argmax())]]
    shown = f"{worst.get('measured', worst['value']).item():.6g} at {place_of(worst)}"
    subject = (
        f"One value, {shown}, holds"
        if len(suspects) == 1
        else f"{len(suspects):,} values, such as {shown}, hold"
    )
    return f"{subject} {min(1 - rest.variance / field.variance, 0.99):.0%} of the variance."
