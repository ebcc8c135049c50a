"""The scores or roots that a variogram is fitted to, with a random draw for each censored one.

Equal scores for all zeros would hide how the field varies among them, and bias the variogram. So a
variogram is fitted and the censored scores are drawn under it, in turn (stochastic EM).
"""

from dataclasses import replace

from fairfield.geostatistics.conditional.censoring import imputed
from fairfield.geostatistics.sources import source_numbers
from fairfield.preparation.values import less_their_drift
from fairfield.shared.arrays import Floats
from fairfield.shared.seeds import generator
from fairfield.shared.transforms import NORMAL_SCORE
from fairfield.surveys.map_model import MapModel

_ROUNDS = 5


def with_latent_scores(model: MapModel) -> MapModel:
    """Give the observations of a model their `value`. Its variogram is not used."""
    scores, draws = model.values.copy(), generator(0, "censored scores")
    found = _with_values(replace(model, fitted_scale=model.scale), scores)
    for _ in range(_ROUNDS if len(model.censored.positions) else 0):
        own = found.refitted()
        scores[own.censored.positions] = imputed(own.kriger, own.stand_ins, own.censored, draws)
        found = _with_values(found, scores)
    return found


def on_normal_scores(model: MapModel) -> MapModel:
    """Return a model's samples as normal scores, with all its variances in proportion."""
    scored = replace(model, field=replace(model.field, transform=NORMAL_SCORE), fitted_scale=None)
    scored = replace(scored, observations=model.observations.assign(measured=model.measured))
    factor = float(scored.values.var() / model.values.var())
    scored = replace(
        scored,
        model=model.model.scaled(factor),
        errors=tuple(factor * own for own in model.errors),
        sources=model.sources.scaled(factor),
    )
    return with_latent_scores(scored)


def _with_values(model: MapModel, scores: Floats) -> MapModel:
    """Set the observations to these scores, less their least-squares drift."""
    table = model.observations
    terms = model.terms(model.sources.supports(table), model.covariates, source_numbers(table))
    values = less_their_drift(scores, terms)
    field = replace(model.field, mean=float(values.mean()), variance=float(values.var()))
    return replace(model, observations=table.assign(value=values), field=field)
