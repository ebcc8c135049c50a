"""The findings on other measurements: a total that the values are counts of, or a covariate."""

from collections.abc import Iterator

import numpy as np

from fairfield.shared import usual_headers as usual
from fairfield.shared.arrays import Floats
from fairfield.trials.recognition.recurring import NOT_FACTORS
from fairfield.trials.recognition.roles import EVIDENT, Finding
from fairfield.trials.recognition.view import TrialView

# A count that reaches its total on this many lines is bounded by it.
_TIES = 3
# A measurement that explains more than this share of the error is the same one in another unit.
_THE_SAME = 0.99
_FEWEST_VALUES = 5
# A count follows its total if their correlation is above this.
_CLOSE = 0.5
# A measurement that is not named as an earlier one may be just another trait. Its p-value is
# multiplied by this, and so is the change of a p-value that makes another verdict.
_DISCOUNT = 10


def _measurements(view: TrialView, headers: list[str]) -> Iterator[tuple[str, Floats]]:
    """Yield the columns that have a number wherever there is a value."""
    valued = np.isfinite(view.values)
    labels = view.labels.named(headers, *NOT_FACTORS, usual.TREATMENTS, usual.LINES)
    for header in (header for header in headers if header not in labels):
        if valued.any() and np.isfinite(numbers := view.labels.numbers(header))[valued].all():
            yield header, numbers


def totals(view: TrialView) -> Iterator[Finding]:
    """Find whole numbers that no count exceeds, and that are named as totals or are reached."""
    labels, roles, valued = view.labels, view.roles, np.isfinite(view.values)
    counts = view.values[valued]
    amounts = labels.named([roles.value], usual.AMOUNTS)
    if roles.out_of or amounts or (counts % 1).any() or not (counts > 0).any() or counts.min() < 0:
        return
    free = [header for header in labels.headers if header not in roles.headers]
    named, counted = labels.named(free, usual.TOTALS), labels.named(free, usual.COUNTED)
    for header, numbers in _measurements(
        view, list(dict.fromkeys([*named, *counted, *view.left_out]))
    ):
        own = numbers[valued]
        if (own % 1).any() or (own < counts).any() or (own == counts).all():
            continue
        # Unrelated numbers would have been exceeded on this many lines.
        expected = np.searchsorted(np.sort(own), counts).sum() / len(own)
        reached = ((own == counts) & (counts > 0)).sum() >= _TIES and expected > 0
        sure = header in named or (header in counted and not np.ptp(own))
        bounded = header in counted and not sure and (expected >= 1 or _rise_together(own, counts))
        if sure or reached or bounded:
            evidence = f"'{roles.value}' seems to be a count out of '{header}', never above it"
            yield Finding(header, {"out_of": header}, evidence, sure)
            return


def _rise_together(totals: Floats, counts: Floats) -> bool:
    return bool(np.ptp(counts) and np.corrcoef(totals, counts)[0, 1] > _CLOSE)


def covariates(view: TrialView) -> Iterator[Finding]:
    """Find a measurement that explains much of the error, and that the treatments do not affect."""
    labels, roles = view.labels, view.roles
    earlier = labels.named(view.left_out, usual.EARLIER)
    traits = labels.named(view.left_out, usual.AMOUNTS, usual.GROWTH, usual.TOTALS)
    outcomes = set(traits) - set(earlier)
    for header, numbers in _measurements(view, [h for h in view.left_out if h not in outcomes]):
        if not _is_measured(numbers[np.isfinite(view.values)]):
            continue
        (share, p), sure = view.explained_by(numbers[:, None]), header in earlier
        discount, affected = (1, EVIDENT) if sure else (_DISCOUNT, 0.05)
        explains = p * discount < EVIDENT and share < _THE_SAME
        if (sure or explains) and view.p_of_treatments(numbers) > affected:
            evidence = (
                f"'{header}' explains {share:.0%} of the error and does not differ among the "
                "treatments, so it is a covariate if they cannot have affected it"
            )
            changes = {"covariates": (*roles.covariates, header)}
            yield Finding(header, changes, evidence, sure, p=p * discount, margin=discount)


def _is_measured(numbers: Floats) -> bool:
    """Say whether these are no labels. Numbers of plots or rows each occur about equally often."""
    levels, counts = np.unique(numbers, return_counts=True)
    numbered = np.median(np.diff(levels)) == 1 if levels[1:].size else True
    return len(levels) >= _FEWEST_VALUES and not (
        numbered and (counts == counts.max()).mean() > 0.7
    )
