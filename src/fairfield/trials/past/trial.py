"""One old trial, as far as a plan for another needs it, and whether it can be pooled."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle
from fairfield.shared.words import size
from fairfield.trials.analysis.plot_error import PlotError


@dataclass(frozen=True)
class PastTrial:
    """A trial that was analysed, with the ``error`` of its plots on a ``field``.

    If its plots have places, it has a point ``model`` and an ``observed_b``. ``dataset`` names its
    own results, and ``entries`` has a line for each of its treatments. With a ``cause``, it is not
    pooled.
    """

    label: str
    dataset: str
    field: Field
    error: PlotError
    plots: float
    design: str = ""
    entries: pd.DataFrame | None = None
    genetic_variance: float = math.nan
    model: Variogram | None = None
    observed_b: float = math.nan
    doubtful: bool = False
    warnings: Sequence[str] = ()
    cause: str = ""

    def repeats(self, other: "PastTrial") -> bool:
        figures = ((own.field.mean, own.error.variance, own.plots) for own in (self, other))
        return all(math.isclose(a, b, rel_tol=1e-10) for a, b in zip(*figures, strict=True))


def with_causes(trials: Sequence[PastTrial], absolute: bool) -> list[PastTrial]:
    """Give a cause to each trial that cannot be pooled. An ``absolute`` target needs no CV."""
    units = Counter(trial.field.unit for trial in trials if trial.field.unit.area)
    usual, found = max(units, key=units.__getitem__, default=None), list[PastTrial]()
    for trial in trials:
        found.append(replace(trial, cause=_objection(trial, found, usual, absolute)))
    return found


def _objection(
    trial: PastTrial, earlier: Sequence[PastTrial], usual: Rectangle | None, absolute: bool
) -> str:
    error, field = trial.error, trial.field
    if not (error.df > 0 and error.variance > 1e-12 * field.variance):
        return "it shows no error, since no entry is repeated or its plots all have one value."
    if not (field.has_scale or absolute):
        return (
            "its values lie on both sides of 0, so it has no CV. To use it, give "
            "`design.difference: {absolute: …}`."
        )
    if usual and field.unit.area and field.unit != usual:
        own, others = (size(each.width, each.height) for each in (field.unit, usual))
        return f"its plots are {own}, and those of most are {others}."
    twins = (other.label for other in earlier if trial.repeats(other))
    return next((f"it has the same values as {label}." for label in twins), "")
