"""Design-based estimators of an area's mean, and of their variance (Brus 2022)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Floats, Integers

_MIN_SAMPLED_SHARE = 0.1


class Estimate(NamedTuple):
    """A mean with its ``variance``, that variance's ``df``, and the ``estimator`` by name.

    ``approximation`` says why the variance is not exact, if it is not.
    """

    mean: float
    variance: float
    df: float
    estimator: str
    approximation: str = ""


def sampled_share(sampled: float, area: float) -> float:
    """Return the share for the finite population correction, or 0 if it is too small to count."""
    return min(sampled / area, 1.0) if sampled > _MIN_SAMPLED_SHARE * area else 0.0


def simple_random(values: Floats, sampled_share: float = 0.0) -> Estimate:
    """Estimate from a simple random sample, which covers a ``sampled_share`` of a finite area.

    >>> simple_random(np.array([1.0, 2, 6]))[:3]
    (3.0, 2.3333333333333335, 2)
    """
    variance = values.var(ddof=1) / len(values) * (1 - sampled_share)
    return Estimate(float(values.mean()), float(variance), len(values) - 1, "simple random")


def collapsed_strata(values: Floats, places: Floats, sampled_share: float = 0.0) -> Estimate:
    """Estimate from samples that are spread evenly: one to a stratum, or on a grid.

    These have no unbiased estimator of the variance. Neighbours are paired, and each pair is taken
    for a random sample of its own part of the area.
    """
    group = compact_groups(places, 2)
    sizes = np.bincount(group)
    residuals = values - (np.bincount(group, values) / sizes)[group]
    squares = np.bincount(group, np.square(residuals)) * sizes / (sizes - 1)
    variance = squares.sum() / len(values) ** 2 * (1 - sampled_share)
    why = (
        "Evenly spread samples have no exact variance. It is estimated from pairs of neighbours, "
        "which tends to overstate it."
    )
    df = len(values) - len(sizes)
    return Estimate(float(values.mean()), float(variance), df, "collapsed strata", why)


def composites(values: Floats, bag: Integers) -> Estimate:
    """Estimate from bulked samples. Each core has its bag's value, and the bags are the sample."""
    cores = np.bincount(bag)
    results, weights = np.bincount(bag, values) / cores, cores / cores.sum()
    mean, count = float(weights @ results), len(cores)
    variance = np.square(weights * (results - mean)).sum() * count / (count - 1)
    why = (
        "The variance is that among the bags, which includes the laboratory's error. It overstates "
        "the true one if the cores were spread evenly over the area."
    )
    return Estimate(mean, float(variance), count - 1, "composite samples", why)


def stratified(parts: Sequence[Estimate], areas: Floats) -> Estimate:
    """Combine the estimates of the strata, each weighted by its area."""
    weights = areas / areas.sum()
    mean = float(weights @ [each.mean for each in parts])
    variance, df = _summed(np.square(weights) * [each.variance for each in parts], parts)
    own = "stratified random" if parts[0].estimator == "simple random" else ""
    return Estimate(
        mean, variance, df, own or f"stratified, {parts[0].estimator}", parts[0].approximation
    )


def independent_change(before: Estimate, after: Estimate) -> Estimate:
    """Estimate the change between two visits that sampled different places."""
    variance, df = _summed(np.array([before.variance, after.variance]), (before, after))
    estimator = f"{after.estimator}, independent visits"
    return Estimate(after.mean - before.mean, variance, df, estimator, after.approximation)


def _summed(variances: Floats, parts: Sequence[Estimate]) -> tuple[float, float]:
    """Return the sum of independent variances, and its df by Satterthwaite."""
    total, dfs = float(variances.sum()), np.array([each.df for each in parts])
    return total, float(total**2 / (np.square(variances) / dfs).sum() if total else dfs.sum())


def compact_groups(places: Floats, size: int) -> Integers:
    """Number compact groups of ``size`` places, by halving across the longer side again and again.

    What is left over joins one of the groups.
    """
    group, waiting, count = np.empty(len(places), int), [np.arange(len(places))], 0
    while waiting:
        own = waiting.pop()
        if len(own) < 2 * size:
            group[own], count = count, count + 1
            continue
        along = places[own, np.ptp(places[own], axis=0).argmax()]
        waiting += np.split(own[np.argsort(along, kind="stable")], [len(own) // size // 2 * size])
    return group
