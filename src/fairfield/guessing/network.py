"""A table of entries at several sites or in several years, or a file for each site."""

from fairfield.guessing.guess import NETWORK, Chosen, ColumnProfile, Guess
from fairfield.keys.section import OPEN
from fairfield.reading.parse.headers import matching
from fairfield.reading.parse.plot_labels import BLANKS, PlotLabels
from fairfield.shared.usual_headers import BLOCKS, LINES, REPLICATES, SITES, TREATMENTS, YEARS

# This share of the entries must be in two trials or more.
_SHARED = 0.2
_FEWEST_ENTRIES = 4


def as_network(found: Guess, profile: ColumnProfile, chosen: Chosen) -> None:
    """Turn the guess of a comparison into that of a network, if its trials share their entries."""
    groups, several_files = found.groups, chosen.several_files
    named = profile.headers if several_files else [*groups, *matching(profile.headers, YEARS)]
    named = [header for header in named if header not in chosen.split_by]
    roles = {"site": matching(named, SITES), "year": matching(named, YEARS)}
    trials = {role: headers[0] for role, headers in roles.items() if headers}
    asked = chosen.purpose == NETWORK
    proposed = several_files or _share_entries(found, profile, trials)
    if not (found.compares and (asked or (proposed and not chosen.purpose))):
        return
    found.keys["purpose"] = NETWORK
    found.columns.update(trials)
    if not (trials or several_files):
        found.ask("columns.site", OPEN, "the column that tells the trials apart")
    found.keys.pop("split_by", None)
    found.split_by([header for header in groups if header not in trials.values()])
    # The trials need not all have one design, and each shows its own by its blocks.
    for role, pattern in (("replicate", REPLICATES), ("block", BLOCKS)):
        unused = [h for h in matching(profile.headers, pattern) if h not in found.columns.values()]
        partly = [h for h in unused if 0 < profile.cells(h).isin(BLANKS).mean() < 1]
        if partly and role not in found.columns:
            found.suppose(f"columns.{role}", partly[0], "only some of the trials have it")
    if found.keys.get("comparison", {}).get("design") in (None, "incomplete_blocks"):
        found.keys.get("comparison", {}).pop("design", None)
        found.notes.pop("comparison.design", None)
    if "role" in profile.headers and isinstance(entry := found.columns["treatment"], str):
        checks = profile.cells(entry)[profile.cells("role") == "check"].unique()
        found.keys |= {"design": {"checks": sorted(checks)}} if len(checks) else {}


def _share_entries(found: Guess, profile: ColumnProfile, trials: dict[str, str]) -> bool:
    """Say whether these are separate trials of the same entries, and not the same plots again."""
    entry, headers = found.columns.get("treatment"), list(trials.values())
    if not (trials and isinstance(entry, str) and matching([entry], TREATMENTS, LINES)):
        return False
    labels = PlotLabels(profile.table, [], [])
    pairs = profile.table.sheet.text[[profile.table.column(h, "init") for h in (entry, *headers)]]
    counts = pairs.drop_duplicates().iloc[:, 0].value_counts()
    places = [found.columns[key] for key in ("row", "col", "x", "y") if key in found.columns]
    plots = [*places, *filter(None, [trials.get("site")])]
    perennial = bool(places) and labels.count([*plots, entry]) == labels.count(plots)
    same_plots = perennial and labels.count(plots) < labels.count([*plots, *headers])
    return len(counts) >= _FEWEST_ENTRIES and (counts > 1).mean() >= _SHARED and not same_plots
