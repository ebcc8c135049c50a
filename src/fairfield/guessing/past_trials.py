"""Several old trials to make one plan from: in one table, or in a file each."""

from collections.abc import Sequence

from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.shared.usual_headers import CROPS, SITES, YEARS, matching


def as_past_trials(
    found: Guess,
    profile: ColumnProfile,
    chosen: Chosen,
    places: Sequence[str],
    factors: Sequence[str] = (),
) -> None:
    """Pool the groups that would be analysed apart, if they are trials and a plan is asked for."""
    if chosen.purpose != "trial":
        return
    groups = found.groups
    trials = [h for h in groups if h not in (*chosen.split_by, *matching(groups, CROPS))]
    if _are_seasons(profile, trials, places, factors):
        trials = []
    if trials:
        doubt = "one plan from all these trials. They must be of one crop and plot, on like land"
        found.suppose("columns.trial", trials if trials[1:] else trials[0], doubt)
        del found.keys["split_by"]
        found.split_by([header for header in groups if header not in trials])
    found.pools = bool(trials or (chosen.several_files and factors))


def _are_seasons(
    profile: ColumnProfile, groups: Sequence[str], places: Sequence[str], factors: Sequence[str]
) -> bool:
    """Say whether the groups seem to be of the same plots, which then have one treatment each."""
    if not factors:
        return not matching(groups, SITES)
    labels = profile.labels
    only_years = len(matching(groups, YEARS)) == len(groups)
    return bool(places) and only_years and labels.count([*places, *factors]) == labels.count(places)
