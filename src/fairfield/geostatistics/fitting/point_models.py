"""The point-model stage: deduce each hypothesis, rank them, and choose `combined`."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.conditioning import MAX_OBSERVATIONS
from fairfield.geostatistics.fitting.deduction import Deduced, deduce, pooled
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.status import Flag, range_flags, status_of
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.hypothesis import COMBINED, VariogramSpec
from fairfield.geostatistics.models.table import structure_table
from fairfield.geostatistics.models.variogram import Structure, Variogram
from fairfield.shared.field import Field


def point_model_tables(
    hypotheses: Mapping[str, VariogramSpec], evidence: Evidence, auxiliary: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tabulate each hypothesis and `combined`, and in a second table their structures.

    `combined` is the best by AIC, unless the data are a grid and the ladder is a hypothesis.
    """
    found = {name: deduce(each, evidence, auxiliary) for name, each in hypotheses.items()}
    null_aic = _likelihood_and_aic(Deduced(_white_noise(evidence), "none", 1), evidence)[1]
    rows = {name: _row(hypotheses[name], each, evidence, null_aic) for name, each in found.items()}
    # With no data there is nothing to rank by, and the order of the config stands.
    order = sorted(rows, key=lambda name: np.nan_to_num(round(rows[name]["aic"], 4), nan=math.inf))
    for rank, name in enumerate(order, 1):
        rows[name] |= {"rank": rank, "basis": name}
    ladders = [name for name, each in hypotheses.items() if each.is_ladder]
    if ladders and evidence.field.gridded:
        found[COMBINED] = pooled(evidence)
        rows[COMBINED] = _row(hypotheses[ladders[0]], found[COMBINED], evidence, null_aic)
        rows[COMBINED] |= {"rank": None, "basis": ladders[0]}
    else:
        rows[COMBINED], found[COMBINED] = rows[order[0]] | {"rank": None}, found[order[0]]
    table = pd.DataFrame([{"hypothesis": name} | row for name, row in rows.items()])
    models = {name: each.model for name, each in found.items()}
    return table.astype({"rank": "Int64"}), structure_table(models)


def _white_noise(evidence: Evidence) -> Variogram:
    return Variogram(NUGGET, nugget=evidence.sample["value"].var() if len(evidence.sample) else 1)


def _likelihood_and_aic(deduced: Deduced, evidence: Evidence) -> tuple[float, float]:
    """Return the restricted log-likelihood and its AIC, or NaN if there is none."""
    if len(evidence.sample) <= 3 or not (score := evidence.at_unit.score(deduced.model, True)):
        return math.nan, math.nan
    if deduced.parameters and len(evidence.sample) == MAX_OBSERVATIONS:
        # Patches can vary more or less than the field: judge a model's shape, not its scale.
        score = score.scaled(score.best_factor)
    return score.log_likelihood, 2 * deduced.parameters - 2 * score.log_likelihood


def _scores(deduced: Deduced, evidence: Evidence) -> dict[str, float]:
    """Return the likelihood and the AIC, and the errors of leave-one-out cross-validation."""
    log_likelihood, aic = _likelihood_and_aic(deduced, evidence)
    rmse = ratio = math.nan
    if not math.isnan(aic):
        rmse, ratio = evidence.at_unit.cross_validation(deduced.model)
    scores = {"restricted_log_likelihood": log_likelihood, "aic": aic}
    return scores | {"cv_rmse": rmse, "cv_ratio": ratio}


def _row(hypothesis: VariogramSpec, deduced: Deduced, evidence: Evidence, null_aic: float) -> dict:
    model, field = deduced.model, evidence.field
    scores = _scores(deduced, evidence)
    flags = list(deduced.flags)
    if deduced.parameters:
        # The rungs of a ladder are basis functions: no one of them is an estimate of a range.
        ranges = range_flags(model, field)
        flags += [f for f in ranges if not hypothesis.is_ladder or f == Flag.PURE_NUGGET]
        if scores["aic"] > null_aic:
            flags.append(Flag.NO_BETTER_THAN_NUGGET)
    if field.observations and math.isnan(scores["aic"]):
        flags.append(Flag.SINGULAR)
    main, seen = _main(model, field), _main(deduced.at_unit, field)
    names = [t.model + (f" along {t.along}" if t.along else "") for t in hypothesis.terms]
    approximate = hypothesis.deduction == "approximate"
    return {
        "model": " + ".join(names) or NUGGET,
        "nugget": model.nugget,
        "partial_sill": model.structured_sill,
        "length": main.length if main else math.nan,
        "status": status_of(flags, deduced.parameters > 0),
        "effective_range": model.effective_range,
        "ratio": main.ratio if main else math.nan,
        "angle": main.angle if main else math.nan,
        "unit_partial_sill": deduced.at_unit.structured_sill if deduced.at_unit else math.nan,
        "unit_length": seen.length if seen else math.nan,
        "deduction": hypothesis.deduction,
        "shorten": hypothesis.shorten if approximate else "practical_range",
        "fit": deduced.fit,
        "parameters": deduced.parameters,
        "log_likelihood": deduced.log_likelihood,
        **scores,
        "likelihood": _likelihood_kind(evidence),
    }


def _main(model: Variogram | None, field: Field) -> Structure | None:
    """Return the structure that varies most within the field."""
    if model is None:
        return None
    lag = (field.extent.width / 3, field.extent.height / 3)
    ranged = [each for each in model.structures if each.model != NUGGET]
    return max(ranged, key=lambda each: float(each.gamma(*lag)), default=None)


def _likelihood_kind(evidence: Evidence) -> str:
    if len(evidence.sample) <= 3:
        return "none"
    kind = "exact" if evidence.at_unit.exact else "Vecchia"
    return f"{kind}, {len(evidence.sample)} of {evidence.field.observations} observations"
