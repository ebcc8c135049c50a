"""Multiple comparisons of means, by the LSD and by Tukey's HSD, as compact letter displays."""

from string import ascii_letters

import numpy as np
from scipy.special import stdtrit

from fairfield.shared.arrays import Floats, Mask
from fairfield.trials.analysis.inference import mean_pair_variance
from fairfield.trials.analysis.models import FittedModel
from fairfield.trials.power import studentized_range

# With more means than this, letters cannot be read.
MAX_LETTERED = 100


class Comparisons:
    """All pairs among some means: those of the treatments, or sums of them by ``weights``.

    A pair differs by the LSD only if it passes both its own and the usual one, which is what a
    report prints. So no difference that is called significant is below the printed LSD.
    """

    def __init__(self, fitted: FittedModel, alpha: float, weights: Floats | None = None) -> None:
        self._fitted, self._alpha, self._weights = fitted, alpha, weights
        estimate = fitted.blues.estimate if weights is None else weights @ fitted.blues.estimate
        self._merit = -estimate if fitted.harvest.lower_is_better else estimate
        self.order = np.argsort(-self._merit, kind="stable")
        self.rank = np.argsort(self.order) + 1
        df = fitted.blues.satterthwaite_df(lambda matrix: mean_pair_variance(self._of(matrix)))
        usual = mean_pair_variance(self._of(fitted.covariance))
        self.lsd = float(np.sqrt(usual) * stdtrit(df, 1 - alpha / 2))

    def _of(self, covariance: Floats) -> Floats:
        return covariance if self._weights is None else self._weights @ covariance @ self._weights.T

    def _errors(self, rows: slice) -> tuple[Floats, Floats]:
        """Return the SED and its df between each mean of these rows and every mean."""

        def variances(matrix: Floats) -> Floats:
            own = self._of(matrix)
            found = own.diagonal()[rows, None] + own.diagonal() - 2 * own[rows]
            found[np.arange(len(own))[rows, None] == np.arange(len(own))] = np.nan
            return found

        fitted = self._fitted
        return np.sqrt(variances(fitted.covariance)), fitted.blues.satterthwaite_df(variances)

    def _lsds(self, rows: slice) -> Floats:
        sed, df = self._errors(rows)
        return np.maximum(sed * stdtrit(df, 1 - self._alpha / 2), self.lsd)

    def against_the_best(self) -> tuple[Floats, Mask]:
        """Return each mean's LSD against the best, and whether it is significantly worse."""
        best = int(self.order[0])
        lsds = self._lsds(slice(best, best + 1))[0]
        return lsds, self._merit[best] - self._merit > lsds

    def lsd_letters(self, protected_by: bool) -> list[str]:
        """Return Fisher's protected LSD groups. Unless the F test is significant, all share one."""
        if len(self.rank) > MAX_LETTERED:
            return [""] * len(self.rank)
        return self._lettered(self._lsds(slice(None)) if protected_by else np.array(np.inf))

    def tukey_letters(self) -> list[str]:
        """Return the groups by Tukey's HSD, with each pair's own error (Tukey-Kramer)."""
        if len(self.rank) > MAX_LETTERED:
            return [""] * len(self.rank)
        sed, df = self._errors(slice(None))
        knots = np.unique(np.geomspace(np.nanmin(df), np.nanmax(df), 8).round(6))
        quantiles = np.log(studentized_range(1 - self._alpha, len(self.rank), knots))
        return self._lettered(np.exp(np.interp(-1 / df, -1 / knots, quantiles)) * sed / np.sqrt(2))

    def _lettered(self, thresholds: Floats) -> list[str]:
        differ = np.abs(self._merit[:, None] - self._merit) > thresholds
        by_rank = compact_letters(differ[np.ix_(self.order, self.order)])
        return [by_rank[rank - 1] for rank in self.rank]


def compact_letters(differ: Mask) -> list[str]:
    """Letter ranked means so that two share a letter exactly where they do not ``differ``.

    With more groups than the alphabet has letters, there are none.

    >>> compact_letters(np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]], bool))
    ['a', 'ab', 'b']
    """
    count, groups = len(differ), []
    unshared = ~differ
    while unshared.any():
        first, second = np.argwhere(unshared)[0]
        members = np.isin(np.arange(count), [first, second])
        for candidate in [*range(first, count), *range(first - 1, -1, -1)]:
            members[candidate] |= not differ[candidate, members].any()
        unshared[np.ix_(members, members)] = False
        groups.append(members)
    if len(groups) > len(ascii_letters):
        return [""] * count
    return ["".join(ascii_letters[k] for k in np.flatnonzero(own)) for own in np.transpose(groups)]
