"""The entries as random effects: BLUPs, and the heritability of Cullis et al. (2006)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fairfield.shared.arrays import Floats
from fairfield.trials.analysis.covariance import Covariance, RandomTerm
from fairfield.trials.analysis.inference import mean_pair_variance
from fairfield.trials.analysis.models import FittedModel
from fairfield.trials.analysis.reml import ErrorContrasts, fit_reml

MIN_ENTRIES = 6


class Genetics(NamedTuple):
    """The genetic variance, the heritability, and the BLUPs (means shrunk toward the average).

    ``blups`` is by treatment. A check keeps its BLUE.
    """

    variance: float
    heritability: float
    blups: Floats
    converged: bool


def heritability_and_blups(fitted: FittedModel) -> Genetics | None:
    """Refit the model with random entries, to estimate the heritability and the BLUPs.

    Return None for a factorial, for several trials, or for few entries.
    """
    harvest, before = fitted.harvest, fitted.fit
    is_entry = ~np.isin(np.arange(len(harvest.treatment)), harvest.checks)
    if harvest.factors or harvest.environments or is_entry.sum() < MIN_ENTRIES:
        return None
    entry = np.where(is_entry, np.cumsum(is_entry) - 1, -1)[harvest.treatment.codes]
    fixed = np.unique(np.where(entry < 0, harvest.treatment.codes, -1), return_inverse=True)[1]
    contrasts = ErrorContrasts(fixed, harvest.fixed_effects)
    terms = before.covariance.terms
    covariance = Covariance(
        [*terms, RandomTerm("entries", entry)], before.covariance.surface, before.covariance.prior
    )
    estimate = fitted.adjusted_means()[0]
    noise = mean_pair_variance(fitted.blues.unadjusted[np.ix_(is_entry, is_entry)]) / 2
    likely = max(estimate[is_entry].var(ddof=1) - noise, noise / 10) / before.scale**2
    theta = np.where(before.covariance.logarithmic, before.state.theta, before.state.theta.clip(0))
    start = np.insert(theta, len(terms), likely), before.scale
    fit = fit_reml(harvest.values, contrasts, covariance, start)

    relative = fit.state.theta[len(terms)]
    members = csr_array(contrasts.of((entry[:, None] == np.arange(is_entry.sum())) * 1.0).T)
    effects = fit.scale * relative * (members @ fit.state.scores)
    # 1 − (the mean variance of a predicted difference) / (2 σ²), in a form that holds at σ² = 0.
    heritability = relative * mean_pair_variance(members @ (members @ fit.state.projection).T) / 2
    blups = estimate.copy()
    blups[is_entry] = estimate[is_entry].mean() + effects
    return Genetics(relative * fit.scale**2, heritability, blups, fit.converged)
