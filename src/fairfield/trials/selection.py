"""The plot size and the replications that give the most genetic gain from selection."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fairfield.plot_size.candidates import NEAR
from fairfield.plot_size.choice import Choice
from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError
from fairfield.trials.assurance import Horizon
from fairfield.trials.brief import Brief, TrialStatus
from fairfield.trials.plan import TrialPlan
from fairfield.trials.site import Site
from fairfield.trials.sizing import Trials


class GeneticGain(NamedTuple):
    """The entry-mean heritability, and the expected genetic gain (response to selection)."""

    heritability: Floats
    gain: Floats


def genetic_variance(site: Site, brief: Brief) -> float:
    """Return the genetic variance that was given, or else that estimated from an old trial.

    An estimate of 0 is raised slightly, so that the most precise plan is still the best.
    """
    variance = brief.genetic_variance or site.genetic_variance
    if math.isnan(variance):
        raise InputError(
            "`design.objective: selection` needs the variance among the entries, and these data "
            "have no treatments. Give it as `design.genetic_variance`, or choose "
            "`objective: cheapest_trial`."
        )
    return max(variance, 1e-9 * site.field.variance)


def kept(brief: Brief) -> int:
    return min(max(round(brief.keep * brief.entries / 100), 1), max(brief.entries - 1, 1))


def selection_intensity(entries: int, keeping: int) -> float:
    """Return the selection intensity: the mean of the top normal order statistics (Blom).

    >>> round(selection_intensity(10, 1), 2), round(selection_intensity(1000, 100), 2)
    (1.55, 1.75)
    """
    return float(-ndtri((np.arange(keeping) + 0.625) / (entries + 0.25)).mean())


def genetic_gain(trials: Trials, count: float, genetic: float) -> GeneticGain:
    """Return each way's gain by the breeder's equation, at the median error variance."""
    brief, at = trials.brief, trials.place_of(count)
    error = (
        trials.variance(at) * trials.variance_ratio.quantile(Horizon(brief.horizon), 0.5) / count
    )
    heritability = genetic / (genetic + error)
    intensity = selection_intensity(brief.entries, kept(brief))
    return GeneticGain(heritability, intensity * np.sqrt(heritability * genetic))


def selection_plan(trials: Trials, genetic: float) -> TrialPlan:
    """Plan the cheapest trial whose gain is within 5% of the most that land and budget allow."""
    brief, price = trials.brief, trials.price()
    counts = trials.counts[trials.counts <= brief.max_replications]
    counts = np.array([brief.replications]) if brief.replications else counts
    gains = np.array([genetic_gain(trials, count, genetic).gain for count in counts])
    possible, cost = counts[:, None] <= trials.allowed(price), np.outer(counts, price)
    good = (
        possible & (NEAR * gains >= gains[possible].max(initial=0)) if possible.any() else ~possible
    )
    cheapest = good & (cost <= cost[good].min() * (1 + 1e-9))
    at, way = np.unravel_index(np.where(cheapest, gains, -1).argmax(), gains.shape)
    fixed = replace(trials, brief=replace(brief, replications=counts[at].item()))
    status = np.where(possible[at], TrialStatus.OK, TrialStatus.OVER_LIMITS)
    sized = fixed.as_asked._replace(planned=replace(fixed.as_asked.planned, plan_status=status))
    relative = np.where(good[at] & possible[at], cost[at] / cost[at, way], math.nan)
    return TrialPlan(Choice(trials.plots, int(way), relative), fixed, sized, int(way))
