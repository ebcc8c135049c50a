"""From the first reading of a trial to its config, by the findings that the run checks too."""

import re
from dataclasses import fields, replace

from fairfield.guessing.guess import COMPARISON, NETWORK, Chosen, Guess
from fairfield.keys.section import OPEN
from fairfield.shared import limits
from fairfield.shared.arrays import Floats
from fairfield.shared.labels import as_list, folded
from fairfield.shared.usual_headers import (
    CROPS,
    CUT_WORDS,
    HARVESTS_OF_A_SEASON,
    LINES,
    TREATMENTS,
    YIELDS,
)
from fairfield.trials.analysis.rates import has_rates
from fairfield.trials.groupings import Labels
from fairfield.trials.recognition.findings import EVERY, OF_BLOCKS, OF_TREATMENTS, findings
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import Finding, Roles

_FEWEST_ENTRIES = 4
_ONE_CUT = re.compile(rf"(yield[\W_]*)?({CUT_WORDS})[\W_]*\d+\D*", re.IGNORECASE)


def follow_findings(found: Guess, labels: PlotLabels, values: Floats, chosen: Chosen) -> Roles:
    """Follow each finding that is sure, and ask about the others. Return the roles that result."""
    roles, seen = _first_roles(found, labels, chosen), list[Finding]()
    finders = EVERY if found.compares else OF_TREATMENTS
    if found.pools:
        finders = (*finders, *OF_BLOCKS)
    while finding := next(
        (each for each in findings(labels, values, roles, finders) if _is_new(each, seen)), None
    ):
        seen.append(finding)
        if (finding.sure or finding.question) and _suits(finding, roles, chosen):
            roles = finding.applied_to(roles)
            _write(found, finding)
    if found.compares:
        _write_cuts(found, labels, roles, chosen)
        roles = _write_trials(found, labels, roles, chosen)
    return roles


def _is_new(finding: Finding, seen: list[Finding]) -> bool:
    return all(
        (finding.header, finding.changes.keys()) != (s.header, s.changes.keys()) for s in seen
    )


def _first_roles(found: Guess, labels: PlotLabels, chosen: Chosen) -> Roles:
    """Return the roles so far. In a comparison, the findings settle those of the groups."""
    asked = set(map(folded, chosen.split_by))
    apart = [h for h in labels.groups if folded(h) in asked or labels.named([h], CROPS)]
    named = {
        own.name: found.columns[own.name] for own in fields(Roles) if own.name in found.columns
    }
    named |= dict(zip(("row", "col"), labels.places, strict=False))
    named["treatment"] = tuple(as_list(named["treatment"]))
    return Roles(**named, split_by=tuple(apart if found.compares else labels.groups))


def _suits(finding: Finding, roles: Roles, chosen: Chosen) -> bool:
    """Say whether a finding leaves the user's flags as they are."""
    leaves_one_trial = "visit" in finding.changes and not (roles.site or chosen.several_files)
    if chosen.purpose == NETWORK and roles.year and leaves_one_trial:
        return False
    return not finding.changes.keys() & chosen.columns.keys()


def _write(found: Guess, finding: Finding) -> None:
    given = {key: own for key, own in finding.keys.items() if key.startswith("columns.")}
    last = [key for key, own in given.items() if own][-1:]
    for key, own in given.items():
        role = key.removeprefix("columns.")
        found.notes.pop(key, None)
        if own is None:
            del found.columns[role]
        elif key in last and not finding.sure:
            found.others[role] = [finding.header]
            found.ask(key, OPEN, finding.question)
        elif key in last:
            found.suppose(key, own, finding.evidence)
        else:
            found.columns[role] = own
    for role, others in found.others.items():
        if finding.sure:
            found.others[role] = [header for header in others if header != finding.header]


def _write_cuts(found: Guess, labels: PlotLabels, roles: Roles, chosen: Chosen) -> None:
    """Have the yields of a season added up, be they lines or columns such as Cut 1 and Cut 2."""
    cuts = [header for header in labels.headers if _ONE_CUT.fullmatch(header)]
    stems = {re.sub(r"\d+", "", header) for header in cuts}
    are_columns = len(cuts) > 1 and len(stems) == 1 and roles.value in cuts
    if are_columns and not (roles.visit or "value" in chosen.columns):
        del found.columns["value"]
        found.others.pop("value", None)
        found.notes.pop("columns.value", None)
        found.suppose("columns.visit", cuts, "each is one harvest of the same plots")
    elif not (
        labels.named([roles.visit], HARVESTS_OF_A_SEASON) and labels.named([roles.value], YIELDS)
    ):
        return
    found.suppose("comparison.visits", "total", "the cuts or pickings add up. Or give mean")


def _write_trials(found: Guess, labels: PlotLabels, roles: Roles, chosen: Chosen) -> Roles:
    """Choose between a ranking of entries, one combined analysis, and each trial by itself."""
    trials, entries = list(filter(None, [roles.year, roles.site])), _are_entries(labels, roles)
    is_a_network = chosen.several_files or (trials and entries)
    if chosen.purpose == NETWORK or (is_a_network and not chosen.purpose):
        found.keys["purpose"] = NETWORK
    elif not chosen.several_files and (
        (chosen.purpose == COMPARISON and entries) or len(labels) > limits.TREATED_UNITS
    ):
        for role in ("year", "site"):
            found.columns.pop(role, None)
            found.notes.pop(f"columns.{role}", None)
        roles = replace(roles, site="", year="", split_by=(*roles.split_by, *trials))
    found.keys.pop("split_by", None)
    found.split_by(list(roles.split_by))
    return roles


def _are_entries(labels: PlotLabels, roles: Roles) -> bool:
    if roles.treatment[1:] or not labels.named(roles.treatment, TREATMENTS, LINES):
        return False
    treatment = Labels.from_cells(labels.cells(roles.treatment[0]), roles.treatment[0])
    return len(treatment) >= _FEWEST_ENTRIES and not has_rates(treatment)
