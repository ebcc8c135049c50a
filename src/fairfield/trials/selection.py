"""The breeder's question: which plot and how many replications gain most from keeping the best?"""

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
from fairfield.trials.plan import Plan
from fairfield.trials.site import Site
from fairfield.trials.sizing import Trials


class Gain(NamedTuple):
    """Of the entries' means; and how far those that are kept truly lie above the mean of all."""

    heritability: Floats
    gain: Floats


def genetic_variance(site: Site, brief: Brief) -> float:
    """Where an old trial shows none, a trace of it makes the most precise plan the best."""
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


def intensity(entries: int, keeping: int) -> float:
    """The mean of the highest of some standard normal values, by Blom's scores.

    >>> round(intensity(10, 1), 2), round(intensity(1000, 100), 2)
    (1.55, 1.75)
    """
    return float(-ndtri((np.arange(keeping) + 0.625) / (entries + 0.25)).mean())


def gain_of(trials: Trials, count: float, genetic: float) -> Gain:
    """By way, with the error variance that is as likely to be exceeded as not."""
    brief, at = trials.brief, trials.place_of(count)
    error = trials.variance(at) * trials.outlook.factor(Horizon(brief.horizon), 0.5) / count
    heritability = genetic / (genetic + error)
    reach = intensity(brief.entries, kept(brief))
    return Gain(heritability, reach * np.sqrt(heritability * genetic))


def selection_plan(trials: Trials, genetic: float) -> Plan:
    """The cheapest trial that gains within 5% of the most that the land and the budget allow."""
    brief, price = trials.brief, trials.price()
    counts = trials.counts[trials.counts <= brief.max_replications]
    counts = np.array([brief.replications]) if brief.replications else counts
    gains = np.array([gain_of(trials, count, genetic).gain for count in counts])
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
    return Plan(Choice(trials.plots, int(way), relative), fixed, sized, int(way))
