"""The plots of several trials in one table, for a combined analysis."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from fairfield.reading.detect.formats import detect
from fairfield.reading.harvests import labelled
from fairfield.reading.harvests.environments import TrialFile
from fairfield.shared.errors import InputError
from fairfield.shared.labels import FACTOR, OTHER
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record
from fairfield.trials.networks.checks import in_one_spelling

# These mean nothing unless every trial has them.
_OF_ALL = ("row", "col", "plot_id")


def read_together(trials: Sequence[TrialFile], record: Record) -> Placed:
    """Read each trial as it would be alone, and mark its plots with its site and year."""
    each, parts = [], []
    for trial in trials:
        source = trial.source.model_copy(update={"totals": False})
        try:
            lines = labelled.LAYOUT.parse(detect(trial.sheet, source, record), source, record)
            if lines.frame["value"].isna().all():
                record.warn(f"The trial {trial.label} is left out: it has no value.")
                continue
            each.append(labelled.place(lines, source, record))
        except InputError as error:
            raise InputError(f"in the trial {trial.label}: {error}") from None
        labels = {key: own for key, own in (("site", trial.site), ("year", trial.year)) if own}
        parts.append(each[-1].units.assign(environment=trial.label, **labels))
    if len(parts) < 2:
        raise InputError("fewer than two trials have values. Check `columns.value` and `where`.")
    plots = _with_like_labels(pd.concat(parts, ignore_index=True), record)
    together = Placed.unlocated(plots.drop(columns="environment"), each[0].unit, ["value"])
    return replace(together, value_unit=each[0].value_unit)


def _with_like_labels(plots: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Fill in what only some trials have, and spell each treatment alike in all."""
    plots = plots.drop(columns=[key for key in _OF_ALL if key in plots and plots[key].hasnans])
    if "plot" in plots:
        plots["plot"] = plots["plot"].fillna(plots.index.to_series().astype("str"))
    for key in plots:
        if key in ("replicate", "block", "site", "year") or key.startswith(OTHER):
            plots[key] = plots[key].astype("str").fillna("")
    factors = [key for key in plots if key.startswith(FACTOR)]
    for key in factors or ["treatment"]:
        every = plots[["environment"]].assign(treatment=plots[key].astype("str"))
        cells = every.drop_duplicates()
        usual = dict(zip(cells.treatment, in_one_spelling(cells, record), strict=True))
        plots[key] = every.treatment.map(usual)
    if factors:
        plots["treatment"] = plots[factors[0]].str.cat(plots[factors[1:]], " × ")
    return plots
