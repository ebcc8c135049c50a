"""Sites and years as random: the groups of trials whose interactions are error strata."""

from collections.abc import Sequence

import numpy as np

from fairfield.trials.groupings import Labels, crossed, first_of_each, same_groups


def trials_of(environments: Sequence[Labels]) -> Labels:
    """Return each line's trial, which is a site in a year."""
    codes = crossed(*(each.codes for each in environments))
    names = [" ".join(each.of(line) for each in environments) for line in first_of_each(codes)]
    return Labels(" × ".join(each.header for each in environments), names, codes)


def random_groups(environments: Sequence[Labels]) -> list[Labels]:
    """Return the sites and the years, as far as the trials tell them apart, and then the trials."""
    if not environments:
        return []
    trials, found = trials_of(environments), list[Labels]()
    spanned, rank = np.ones((len(trials), 1)), 1
    for each in environments:
        if same_groups(each.codes, trials.codes):
            continue
        more = np.column_stack(
            [spanned, np.eye(len(each))[each.codes[first_of_each(trials.codes)]]]
        )
        if rank < (new_rank := np.linalg.matrix_rank(more)) < len(trials):
            found.append(each)
            spanned, rank = more, new_rank
    return [*found, trials]
