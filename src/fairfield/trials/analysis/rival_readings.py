"""The run's check of its own config: would another reading of the columns change the answer?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Mask
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field
from fairfield.shared.labels import COVARIATE, FACTOR, OTHER
from fairfield.shared.record import Record
from fairfield.shared.transforms import ANGLE
from fairfield.shared.words import as_yaml
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.harvest_building import harvest_of
from fairfield.trials.analysis.letters import Comparisons
from fairfield.trials.analysis.models import ErrorModel, FittedModel, fitted_by_rule
from fairfield.trials.recognition.findings import EVERY, OF_THE_VALUES, findings
from fairfield.trials.recognition.plot_labels import PlotLabels
from fairfield.trials.recognition.roles import EVIDENT, Finding, Roles

# Two leaders are the same if they share so many of their lines, whatever their names.
_SAME_LEADER = 0.9
Factors = frozenset[str]
_OF_TRIALS = {"site", "year", "visit", "split_by"}
_LABELS = ("replicate", "block", "plot", "row", "col", "site", "year")


class Verdict(NamedTuple):
    """The ``p`` of each effect by its factors, and the ``leader`` among the treatments.

    The masks are of the leader's lines, and of the lines of those that it has clearly ``beaten``.
    """

    p: dict[Factors, float]
    leader: str
    leading: Mask
    beaten: Mask


def table_of(lines: pd.DataFrame, brief: ComparisonBrief) -> tuple[PlotLabels, Roles]:
    """Return the columns of some observations under the user's headers, and their roles."""

    def prefixed(prefix: str) -> dict[str, pd.Series]:
        return {key.removeprefix(prefix): lines[key] for key in lines if key.startswith(prefix)}

    factors, covariates = (
        prefixed(FACTOR) or {brief.treatment: lines.treatment},
        prefixed(COVARIATE),
    )
    named = {key: brief.headers.get(key, key) for key in _LABELS if key in lines}
    columns = {header: lines[key] for key, header in named.items()}
    frame = pd.DataFrame(prefixed(OTHER) | columns | factors | covariates).astype("str").fillna("")
    named |= {key: brief.headers[key] for key in ("visit", "out_of") if key in brief.headers}
    roles = Roles(
        tuple(factors),
        brief.value,
        covariates=tuple(covariates),
        design=brief.design or "declared" * brief.declares_a_design,
        settled=tuple(header for header in frame if brief.has_settled(header)),
        **named,  # type: ignore[arg-type]
    )
    # Each plot has one line by now, so its visits no longer separate any.
    frame = frame.assign(**{roles.visit: ""}) if roles.visit else frame
    return PlotLabels(frame), roles


def reading_doubt(
    fitted: FittedModel,
    lines: pd.DataFrame,
    field: Field,
    brief: ComparisonBrief,
    design_is_doubted: bool,
    record: Record,
) -> str:
    """Return the first reading that changes the answer, in words. Warn of any other sure one."""
    labels, roles = table_of(lines, brief)
    uses_places = roles.places and (fitted.model != ErrorModel.BLOCKS or fitted.harvest.strata)
    if uses_places or design_is_doubted:
        # The places can then add nothing.
        roles = replace(roles, design=roles.design or "found")
    finders = OF_THE_VALUES if brief.randomized_by_us or brief.in_strips else EVERY
    plain = lines.measured.to_numpy() if "subsamples" not in lines else fitted.harvest.values
    own: Verdict | None = None
    for finding in findings(labels, plain, roles, finders):
        if finding.p >= EVIDENT:
            continue
        own = own or _verdict(fitted, brief.alpha)
        other = _under(finding, labels, roles, lines, field, brief)
        if finding.sure and other is None and "year" in finding.changes:
            return warning_of(finding, tried=False)
        if other and (changed := list(_changes(own, other, finding.margin, brief.alpha))):
            return doubt_of(finding, _in_words(own, changed[0]), _in_words(other, changed[0]))
        if other and (near := list(_crossing(own, other, 1, brief.alpha))):
            record.warn(doubt_of(finding, _in_words(own, near[0]), _in_words(other, near[0])))
        elif finding.sure and not finding.changes.keys() & {"row", "covariates"}:
            record.warn(warning_of(finding, tried=other is not None))
        if finding.sure and finding.changes.keys() & _OF_TRIALS:
            # The later findings took these trials or visits for one, and would mislead.
            break
    return ""


def _verdict(fitted: FittedModel, alpha: float) -> Verdict:
    harvest, pairs = fitted.harvest, Comparisons(fitted, alpha)
    p = {frozenset(t.factors): fitted.blues.f_test(t.contrasts).p for t in harvest.effects}
    best, codes = int(pairs.order[0]), harvest.treatment.codes
    beaten = pairs.against_the_best()[1] & (min(p.values()) < alpha)
    return Verdict(p, harvest.treatment.names[best], codes == best, beaten[codes])


def _under(
    finding: Finding,
    labels: PlotLabels,
    roles: Roles,
    lines: pd.DataFrame,
    field: Field,
    brief: ComparisonBrief,
) -> Verdict | None:
    """Analyse the trial as a finding reads it. Return None if it cannot be analysed so."""
    changes, other = finding.changes, finding.applied_to(roles)
    if "split_by" in changes:
        return None
    taken = [OTHER + header for header in other.headers]
    taken += [key for key, header in changes.items() if not header]
    lines = lines.drop(columns=[key for key in lines if key.startswith(FACTOR) or key in taken])
    factors = [labels.cells(header) for header in other.treatment]
    new = {FACTOR + str(cells.name): cells for cells in factors}
    new["treatment"] = factors[0].str.cat(factors[1:], " × ") if factors[1:] else factors[0]
    for key in (key for key in _LABELS if changes.get(key)):
        cells = labels.cells(changes[key])
        new[key] = labels.numbers(changes[key]).astype(int) if key in ("row", "col") else cells
    for header in changes.get("covariates", ()):
        new[COVARIATE + header] = labels.numbers(header)
    if "visit" in changes:
        within = labels.arranged([], []).codes([*other.blocks, *other.places, *other.treatment])
        new["plot"] = within.astype("str")
    if "out_of" in changes:
        totals = np.maximum(labels.numbers(other.out_of), 1)
        new |= {"out_of": totals, "measured": lines.measured / totals}
        field = replace(field, transform=ANGLE)
    asked = replace(brief, treatment=" × ".join(other.treatment), rate=None, price_ratio=None)
    asked = replace(asked, contrasts={}, headers={**brief.headers, **_headers(finding)})
    if changes.keys() & {"design", "treatment", "replicate", "block", "site", "year"}:
        # A declared design was of other columns, and would refuse these.
        asked = replace(asked, design=changes.get("design"), strata=None, whole_plots=None)
    try:
        harvest = harvest_of(lines.assign(**new), field, asked, Record())[0].harvest
    except InputError:
        return None
    found = _verdict(fitted_by_rule(harvest, brief.model), brief.alpha)
    if len(roles.treatment) == len(other.treatment) == 1:
        return found._replace(p={frozenset(roles.treatment): p for p in found.p.values()})
    return found


def _headers(finding: Finding) -> dict[str, str]:
    return {key: own for key, own in finding.changes.items() if key in _LABELS and own}


def _crossing(own: Verdict, other: Verdict, margin: float, alpha: float) -> Iterator[Factors]:
    """Yield each effect that is significant under only one reading, by more than the margin."""
    for factors in (factors for factors in own.p if factors in other.p):
        low, high = sorted([own.p[factors], other.p[factors]])
        if low < alpha <= high and high > margin * low:
            yield factors


def _changes(own: Verdict, other: Verdict, margin: float, alpha: float) -> Iterator[Factors]:
    """Yield each effect whose verdict changes. The first of all stands for another leader."""
    yield from _crossing(own, other, margin, alpha)
    # An effect that the config does not know of is another verdict too.
    yield from (factors for factors, p in other.p.items() if factors not in own.p and p < EVIDENT)
    overlap = (own.leading & other.leading).sum() / min(own.leading.sum(), other.leading.sum())
    clear = min(*own.p.values(), *other.p.values()) < alpha
    if overlap < _SAME_LEADER and (clear if margin == 1 else other.beaten[own.leading].all()):
        yield next(iter(own.p))


def _in_words(verdict: Verdict, factors: Factors) -> str:
    p, term = verdict.p.get(factors), " × ".join(sorted(factors))
    tested = "no test" if p is None else f"p = {p:.2g}"
    return f"there is {tested} for {term}, and {verdict.leader} leads"


def doubt_of(finding: Finding, own: str, other: str) -> str:
    """Word a finding that changes the answer, with both answers and the keys that settle it."""
    return (
        f"The config may misread the file: {finding.evidence}. As it stands, {own}. With "
        f"{_keys(finding)}, {other}. Give that; or if the config is right, {_denial(finding)}."
    )


def warning_of(finding: Finding, tried: bool) -> str:
    same = " That would change neither the verdict nor the winner." if tried else ""
    return (
        f"The config may misread the file: {finding.evidence}. If so, give {_keys(finding)}.{same} "
        f"If not, give {_denial(finding)}."
    )


def _keys(finding: Finding) -> str:
    given = [f"`{key}: {as_yaml(own)}`" for key, own in finding.keys.items() if own]
    removed = [f" in place of `{key}`" for key, own in finding.keys.items() if not own]
    return " and ".join(given) + "".join(removed)


def _denial(finding: Finding) -> str:
    if not finding.header:
        return "`comparison.design: rcbd`"
    places = [finding.changes[key] for key in ("row", "col") if key in finding.changes]
    return f"`columns.settled: {as_yaml(places or [finding.header])}`"
