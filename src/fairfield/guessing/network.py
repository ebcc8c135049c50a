"""The keys of several trials that are analysed together, which need not all have one design."""

from fairfield.guessing.guess import NETWORK, Chosen, ColumnProfile, Guess
from fairfield.keys.section import OPEN
from fairfield.shared.usual_headers import BLOCKS, REPLICATES, SITES, YEARS, matching
from fairfield.trials.recognition.plot_labels import BLANKS


def as_network(found: Guess, profile: ColumnProfile, chosen: Chosen) -> None:
    """Complete the guess of a comparison, if it is of several trials."""
    is_a_network = found.keys.get("purpose") == NETWORK or chosen.purpose == NETWORK
    if found.compares and (is_a_network or chosen.several_files):
        if is_a_network or not chosen.purpose:
            found.keys["purpose"] = NETWORK
        _name_the_trials(found, profile, chosen)
    elif not (found.compares and found.columns.keys() & {"site", "year"}):
        return
    for role, pattern in (("replicate", REPLICATES), ("block", BLOCKS)):
        unused = [h for h in matching(profile.headers, pattern) if h not in found.columns.values()]
        partly = [h for h in unused if 0 < profile.cells(h).isin(BLANKS).mean() < 1]
        if partly and role not in found.columns:
            found.suppose(f"columns.{role}", partly[0], "only some of the trials have it")
    # Each trial shows its own design by its blocks.
    if found.keys.get("comparison", {}).get("design") in (None, "incomplete_blocks"):
        found.keys.get("comparison", {}).pop("design", None)
        found.notes.pop("comparison.design", None)
    if "role" in profile.headers and (entry := found.columns["treatment"]) in profile.headers:
        checks = profile.cells(entry)[profile.cells("role") == "check"].unique()
        found.keys |= {"design": {"checks": sorted(checks)}} if len(checks) else {}


def _name_the_trials(found: Guess, profile: ColumnProfile, chosen: Chosen) -> None:
    """Name the sites and years that the first file alone, or its treatments, do not show."""
    free = profile.headers if chosen.several_files else found.groups
    free = [h for h in free if h not in (*chosen.split_by, *found.columns.values())]
    for role, pattern in (("site", SITES), ("year", YEARS)):
        if role not in found.columns and (named := matching(free, pattern)):
            found.columns[role] = named[0]
    groups = [header for header in found.groups if header not in found.columns.values()]
    found.keys.pop("split_by", None)
    found.split_by(groups)
    if not (found.columns.keys() & {"site", "year"} or chosen.several_files):
        found.ask("columns.site", OPEN, "the column that tells the trials apart")
