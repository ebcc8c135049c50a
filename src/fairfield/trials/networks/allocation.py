"""The sites, years and replications that gain the most, or detect a difference most cheaply."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtr, stdtrit

from fairfield.shared.arrays import Floats
from fairfield.trials.networks.second_stage import BY_BOTH, BY_SITE, BY_YEAR, ENTRY, RESIDUAL
from fairfield.trials.selection import selection_intensity

# Variance components by source: each is one number, or a draw to an element.
Components = Mapping[str, float | Floats]
DRAWS = 400


@dataclass(frozen=True)
class NetworkBrief:
    """What is asked of the next series of trials, each of which has all the ``entries``.

    With a ``difference`` it is the cheapest that detects it, and without one that with the most
    gain from keeping some entries. Either stays within the ``budget``.
    """

    entries: int
    kept: int
    sites: Sequence[int]
    years: Sequence[int]
    replications: Sequence[int]
    per_trial: float
    per_plot: float
    budget: float
    difference: float | None
    alpha: float
    power: float
    assurance: float


def variance_of_a_mean(
    components: Components, sites: Floats | int, years: Floats | int, replications: Floats | int
) -> Floats:
    """Return the error variance of an entry's mean, as an estimate for all such sites and years.

    >>> float(variance_of_a_mean({"treatment:site": 8, "residual": 12}, 4, 1, 2))
    3.5
    """
    counts = {BY_SITE: sites, BY_YEAR: years, BY_BOTH: sites * years}
    counts[RESIDUAL] = sites * years * replications
    return np.asarray(sum(np.nan_to_num(components.get(k, 0.0)) / n for k, n in counts.items()))


def drawn_components(
    table: pd.DataFrame, covariance: Floats, draws: np.random.Generator
) -> dict[str, float | Floats]:
    """Draw the components that the data allow, none below 0. ``table`` has their `variance`.

    Each is a mean square with `df` degrees of freedom, less a rest. So the draws are skewed.
    """
    own, errors = table.drop(RESIDUAL), np.sqrt(covariance.diagonal().clip(1e-300))
    df, normal = (
        own.df.to_numpy(),
        draws.multivariate_normal(0 * errors, covariance, DRAWS, method="eigh"),
    )
    mean_squares = errors * np.sqrt(df / 2)
    chi_squares = chdtri(df, ndtr((normal / errors).clip(-5, 5)))
    drawn = own.variance.to_numpy() + mean_squares * (df / chi_squares - 1)
    found = {name: drawn[:, k, None].clip(0) for k, name in enumerate(own.index)}
    return found | {RESIDUAL: table.variance[RESIDUAL]}


def allocations(
    components: Mapping[str, float], drawn: Components, brief: NetworkBrief
) -> pd.DataFrame:
    """Tabulate every allocation of two trials or more, and mark the one that is recommended."""
    ways = np.array(list(product(brief.sites, brief.years, brief.replications)))
    sites, years, replications = ways[ways[:, 0] * ways[:, 1] > 1].T
    error, errors = (
        variance_of_a_mean(own, sites, years, replications) for own in (components, drawn)
    )
    intensity = selection_intensity(brief.entries, brief.kept)

    def gain(genetic: float | Floats, error: Floats) -> Floats:
        return np.asarray(intensity * genetic / np.sqrt((genetic + error).clip(1e-300)))

    df = (brief.entries - 1) * (np.maximum(sites, years) - 1)
    factor = math.sqrt(2) * (stdtrit(df, 1 - brief.alpha / 2) + stdtrit(df, brief.power))
    lower, upper = np.quantile(gain(drawn[ENTRY], errors), [0.05, 0.95], axis=0)
    table = pd.DataFrame({"sites": sites, "years": years, "replications": replications}).assign(
        sed=np.sqrt(2 * error),
        heritability=components[ENTRY] / (components[ENTRY] + error).clip(1e-300),
        gain=gain(components[ENTRY], error),
        cost=sites * years * (brief.per_trial + brief.per_plot * brief.entries * replications),
        gain_lower=lower,
        gain_upper=upper,
        detectable_difference=factor * np.sqrt(np.quantile(errors, brief.assurance, axis=0)),
    )
    return table.assign(recommended=table.index == _best(table, brief))


def _best(table: pd.DataFrame, brief: NetworkBrief) -> int:
    """Choose within the budget: the cheapest that detects the difference, or the most precise."""
    possible = table[table.cost <= max(brief.budget * (1 + 1e-9), table.cost.min())]
    enough = possible[possible.detectable_difference <= (brief.difference or -1)]
    if len(enough):
        return int(enough.sort_values(["cost", "sed"], kind="stable").index[0])
    return int(possible.round({"sed": 12}).sort_values(["sed", "cost"], kind="stable").index[0])
