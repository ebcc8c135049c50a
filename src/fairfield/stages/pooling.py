"""Pool the errors of several old trials, and their curves of variance against plot size."""

import re
from collections.abc import Mapping

import pandas as pd

from fairfield.geostatistics.models.hypothesis import COMBINED, LADDER, OBSERVED
from fairfield.shared.labels import FACTOR, YEAR_IN_A_NAME
from fairfield.shared.record import Record
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.harvest_building import without_fillers
from fairfield.trials.analysis.models import ErrorModel
from fairfield.trials.analysis.plot_error import PlotError
from fairfield.trials.analysis.result import TreatmentComparison
from fairfield.trials.past.pooling import pool_trials
from fairfield.trials.past.trial import PastTrial


def pooling(
    _: Tables,
    environments: list[dict[str, str]],
    cautions: list[str],
    absolute: bool,
    trials: Mapping[str, Tables],
) -> dict[str, pd.DataFrame]:
    analysed = [own for own in environments if own["dataset"]]
    analysed.sort(key=lambda own: re.findall(YEAR_IN_A_NAME, own["site"]))
    found = [
        _past_trial(own["site"], own["dataset"], trials[own["dataset"]].made()) for own in analysed
    ]
    refused, record = {own["site"]: own["cause"] for own in environments if own["cause"]}, Record()
    for text in cautions:
        record.warn(text)
    return pool_trials(found, refused, absolute, record).to_tables()


def _past_trial(label: str, dataset: str, tables: Tables) -> PastTrial:
    known = _of_a_harvest(tables) if "plot_error" in tables else _of_a_uniformity_trial(tables)
    if "heterogeneity" in tables:
        # `combined` is already shrunk toward the typical curve, which the pooling does once.
        ladders = (name for name, fit in tables.fits.items() if fit.model == LADDER)
        known["model"] = tables.models[next(ladders, COMBINED)]
        known["observed_b"] = tables["heterogeneity"].set_index("source").b[OBSERVED]
    return PastTrial(label, dataset, field=tables.field, warnings=tables.warnings, **known)


def _of_a_harvest(tables: Tables) -> dict:
    result, lines = TreatmentComparison.from_tables(tables), tables["observations"]
    labels = ["treatment", *(key for key in lines if key.startswith(FACTOR))]
    entries = without_fillers(lines, Record())[labels].drop_duplicates(ignore_index=True)
    return {
        "error": result.plot_error,
        "plots": result.model.replications * len(entries),
        "design": result.model.design,
        "entries": entries,
        "genetic_variance": result.trial_models.set_index("model").genetic_variance[
            ErrorModel.BLOCKS
        ],
        "doubtful": bool(result.doubt),
    }


def _of_a_uniformity_trial(tables: Tables) -> dict:
    """Take the whole field for one block."""
    field = tables.field
    error = PlotError(
        field.sample_variance, field.observations - 1, field.observations, *field.steps
    )
    return {"error": error, "plots": field.observations, "doubtful": len(tables["suspects"]) > 0}
