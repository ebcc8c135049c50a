"""The second stage of a multi-environment analysis: a mixed model of the trials' means.

mean = environment + entry + interactions + error, where the environments are fixed and each error
has the variance that its own trial found (Möhring and Piepho 2009). Every random term includes the
entry, so the covariance has a block for each entry, and the work grows only with their number.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.reml import by_average_information
from fairfield.trials.groupings import crossed, same_groups

ENTRY, BY_SITE, BY_YEAR = "treatment", "treatment:site", "treatment:year"
BY_BOTH, RESIDUAL = "treatment:site:year", "residual"
_TOLERANCE, _LEAST_VARIANCE = 1e-9, 1e-8


def _indicator(groups: Integers) -> csr_array:
    return csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))


@dataclass(frozen=True)
class TrialMeans:
    """A ``value`` for each entry in each trial, with its ``error`` variance. Codes count from 0."""

    value: Floats
    error: Floats
    entry: Integers
    environment: Integers
    site: Integers
    year: Integers
    entries_differ: bool = True

    @cached_property
    def terms(self) -> dict[str, Integers]:
        """The random terms that can be told apart. The last has a level for each mean."""
        return ({ENTRY: self.entry} if self.entries_differ else {}) | self._interactions()

    def _interactions(self) -> dict[str, Integers]:
        cells, found = np.arange(len(self.value)), dict[str, Integers]()
        if not (self.site.any() and self.year.any()):
            return {BY_YEAR if self.year.any() else BY_SITE: cells}
        for name, codes in ((BY_SITE, self.site), (BY_YEAR, self.year)):
            groups = crossed(self.entry, codes)
            if not any(
                same_groups(groups, other) for other in (cells, self.entry, *found.values())
            ):
                found[name] = groups
        return found | {BY_BOTH: cells}

    @cached_property
    def blocks(self) -> list[Integers]:
        """The means of each entry, by [entry, mean], for each count of means."""
        order, counts = np.argsort(self.entry, kind="stable"), np.bincount(self.entry)
        starts = counts.cumsum() - counts
        return [order[starts[counts == n, None] + np.arange(n)] for n in np.unique(counts)]

    @cached_property
    def group_of_environment(self) -> Integers:
        """Number the groups of trials that entries link, from the one with the most means."""
        shared = _indicator(self.environment).T @ _indicator(self.entry)
        group = connected_components(shared @ shared.T, directed=False)[1]
        return np.argsort(np.argsort(-np.bincount(group[self.environment]), kind="stable"))[group]

    def precision(self, variances: Floats) -> tuple[csr_array, float]:
        """Return the inverse of the covariance, and the logarithm of its determinant."""
        rows, cols, cells, logarithm = [], [], [], 0.0
        for own in self.blocks:
            matrix = self.error[own][:, :, None] * np.eye(own.shape[1])
            for variance, groups in zip(variances, self.terms.values(), strict=True):
                matrix += variance * (groups[own][:, :, None] == groups[own][:, None])
            logarithm += np.linalg.slogdet(matrix)[1].sum()
            cells.append(np.linalg.inv(matrix).ravel())
            rows.append(np.broadcast_to(own[:, :, None], matrix.shape).ravel())
            cols.append(np.broadcast_to(own[:, None], matrix.shape).ravel())
        places = np.concatenate(rows), np.concatenate(cols)
        return csr_array((np.concatenate(cells), places)), logarithm


class NetworkState:
    """The REML likelihood at some variances. ``penalized`` is −2 ln of it, less a constant."""

    def __init__(self, means: TrialMeans, theta: Floats) -> None:
        self.means, self.theta, self._fixed = means, theta, _indicator(means.environment)
        self._precision, logarithm = means.precision(theta)
        self._weighted = self._precision @ self._fixed
        information = (self._fixed.T @ self._weighted).toarray()
        self._inverse = np.linalg.inv(information)
        self.environments = self._inverse @ (self._weighted.T @ means.value)
        self.scores = self._projected(means.value)
        self.penalized = logarithm + np.linalg.slogdet(information)[1] + means.value @ self.scores

    def _projected(self, values: Floats) -> Floats:
        """Apply P: the precision, with the environments projected out."""
        fitted = self._weighted @ (self._inverse @ (self._weighted.T @ values))
        return np.asarray(self._precision @ values - fitted)

    def diagonal(self, groups: Integers) -> Floats:
        """Return the diagonal of Z′PZ, for the indicator Z of some groups."""
        each = _indicator(groups)
        sums = each.T @ self._weighted
        own = (each.T @ self._precision @ each).diagonal()
        return np.asarray(own - sums.multiply(sums @ self._inverse).sum(axis=1))

    def errors_of_predictions(self, levels: Floats) -> Floats:
        """Return each entry's variance of prediction, for its effect plus ``levels`` of trials."""
        each, genetic = _indicator(self.means.entry), self.theta[0]
        rest = levels - genetic * (each.T @ self._weighted).toarray()
        within = genetic - genetic**2 * (each.T @ self._precision @ each).diagonal()
        return np.asarray(within + (rest @ self._inverse * rest).sum(axis=1))

    def gradient_and_information(self) -> tuple[Floats, Floats]:
        terms = self.means.terms.values()
        working = np.array([np.bincount(own, self.scores)[own] for own in terms], float).T
        traces = np.array([self.diagonal(own).sum() for own in terms])
        return traces - self.scores @ working, working.T @ self._projected(working)


class EntryMeans(NamedTuple):
    """A mean of each entry over the environments of its group, and its standard error."""

    mean: Floats
    standard_error: Floats


@dataclass(frozen=True)
class NetworkFit:
    """The fitted model. Its ``state`` is that of the means divided by ``scale``."""

    state: NetworkState
    scale: float
    converged: bool

    @property
    def variances(self) -> dict[str, float]:
        found = np.where(self.state.theta > _LEAST_VARIANCE, self.state.theta, 0) * self.scale**2
        return dict(zip(self.state.means.terms, found.tolist(), strict=True))

    @cached_property
    def covariance(self) -> Floats:
        """The asymptotic covariance of the variances."""
        return 2 * np.linalg.pinv(self.state.gradient_and_information()[1]) * self.scale**4

    @property
    def environments(self) -> Floats:
        return self.state.environments * self.scale

    @cached_property
    def group_of_entry(self) -> Integers:
        means = self.state.means
        return means.group_of_environment[means.environment[np.unique(means.entry, True)[1]]]

    @cached_property
    def blups(self) -> EntryMeans:
        """The best linear unbiased predictions, which are shrunk toward their group's mean."""
        state, genetic = self.state, self.state.theta[0]
        group = state.means.group_of_environment
        levels = (self.group_of_entry[:, None] == group) / np.bincount(group)[group]
        effects = genetic * np.bincount(state.means.entry, state.scores)
        errors = state.errors_of_predictions(levels).clip(0)
        mean = levels @ state.environments + effects
        return EntryMeans(self.scale * mean, self.scale * np.sqrt(errors))

    @cached_property
    def blues(self) -> EntryMeans:
        """The means by generalized least squares, with the entries fixed."""
        means = self.state.means
        precision = means.precision(np.append(0, self.state.theta[1:]))[0]
        entries, trials = _indicator(means.entry), _indicator(means.environment)
        weights = entries.T @ precision
        totals = weights.sum(axis=1)
        shares = (weights @ trials).toarray() / totals[:, None]
        plain = weights @ means.value / totals
        # With the entries absorbed, the environments' effects add up to 0 in each group.
        normal = (trials.T @ precision @ trials).toarray() - shares.T @ (totals[:, None] * shares)
        inverse = np.linalg.pinv(normal, 1e-10, hermitian=True)
        effects = inverse @ (trials.T @ (precision @ means.value) - shares.T @ (totals * plain))
        errors = 1 / totals + (shares @ inverse * shares).sum(axis=1)
        return EntryMeans(self.scale * (plain - shares @ effects), self.scale * np.sqrt(errors))

    @property
    def heritability(self) -> float:
        """Cullis's, within the groups: 1 less the variance of a difference of BLUPs over 2σ²."""
        explained = self.state.theta[0] * self.state.diagonal(self.state.means.entry).sum()
        return float(explained / self.df[ENTRY]) if self.variances[ENTRY] else 0.0

    @property
    def df(self) -> dict[str, int]:
        """About how many degrees of freedom each variance rests on."""
        entries, terms = len(self.group_of_entry), self.state.means.terms
        found = {name: max(int(groups.max()) + 1 - entries, 1) for name, groups in terms.items()}
        return found | {ENTRY: max(entries - int(self.group_of_entry.max()) - 1, 1)}

    @property
    def p_of_entries(self) -> float:
        """The likelihood-ratio test that the entries do not differ."""
        without, _ = _fitted(replace(self.state.means, entries_differ=False))
        return float(chdtrc(1, max(without.penalized - self.state.penalized, 0)) / 2)


def fitted_network(means: TrialMeans) -> NetworkFit:
    centres = np.bincount(means.environment, means.value) / np.bincount(means.environment)
    scale = float((means.value - centres[means.environment]).std()) or 1.0
    codes = means.entry, means.environment, means.site, means.year
    scaled = TrialMeans(means.value / scale, means.error / scale**2, *codes)
    state, converged = _fitted(scaled)
    return NetworkFit(state, scale, converged and math.isfinite(state.penalized))


def _fitted(scaled: TrialMeans) -> tuple[NetworkState, bool]:
    count = len(scaled.terms)
    lowest = np.append(np.zeros(count - 1), _LEAST_VARIANCE)
    return by_average_information(
        lambda theta: NetworkState(scaled, theta),
        np.full(count, 1 / (count + 1)),
        lowest,
        np.zeros(count, bool),
        _TOLERANCE,
    )
