"""The design of a harvested trial: as the config or the field book declares it, or as is found."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, permutations
from typing import NamedTuple

import pandas as pd

from fairfield.shared.arrays import Integers
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.labels import OTHER
from fairfield.shared.record import Record
from fairfield.shared.words import as_yaml
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.doubts import Disagreement
from fairfield.trials.analysis.harvest import Harvest, Stratum
from fairfield.trials.analysis.named_designs import NAMED_DESIGNS, NamedDesign
from fairfield.trials.analysis.strata import declared_strata, stratum
from fairfield.trials.analysis.sums_of_squares import PLOTS
from fairfield.trials.analysis.undeclared import BALANCED_LINES, FoundDesign, Sign, found_design
from fairfield.trials.groupings import same_groups

_LINES = [["row"], ["col"]]
# The layouts of our own plans that are analysed under another name.
_AS_ANALYSED = {"alpha": "incomplete_blocks"}


class Designed(NamedTuple):
    """The ``harvest`` with its strata, what was ``found`` of them, and the design in ``words``."""

    harvest: Harvest
    found: FoundDesign
    words: str


def with_its_design(
    harvest: Harvest,
    lines: pd.DataFrame,
    brief: ComparisonBrief,
    record: Record,
) -> Designed:
    """Give the harvest its strata. ``lines`` are the observations that are in it."""
    others = {key.removeprefix(OTHER): _codes(lines[key]) for key in lines if key.startswith(OTHER)}
    name = brief.design or _named_in_the_book(lines, brief)
    named = NAMED_DESIGNS[name] if name else None
    listed = _listed_strata(harvest, name, brief)
    strata = declared_strata(harvest, listed or [], _every_column(lines, brief, listed) | others)
    if "plot" in lines:
        blocks = [] if harvest.blocks is None else [harvest.blocks]
        plots = harvest.within_replicates(*blocks, harvest.treatment.codes, _codes(lines["plot"]))
        strata.append(stratum(harvest, plots, [brief.headers.get("plot", "plot")]))
    row_column = bool(named and named.lines == "incomplete")
    harvest = replace(harvest, strata=tuple(strata), row_column=row_column)
    if name and named:
        _check_named(harvest, name, named)
    found = found_design(harvest, others, randomized_by_us=brief.randomized_by_us)
    if listed is not None:
        undeclared = replace(harvest, strata=harvest.strata[len(listed) :])
        shown = found_design(undeclared, others, brief.randomized_by_us) if listed else found
        found = FoundDesign() if brief.strata is not None else _of_subsamples(found)
        _warn_of_a_contradiction(undeclared, shown, [*harvest.strata, *found.strata], record)
    harvest = replace(harvest, strata=(*harvest.strata, *found.strata))
    if found.balanced_lines:
        harvest = replace(harvest, row_column=True)
        record.warn(
            f"The config does not say so, but {BALANCED_LINES}. So the rows and columns are taken "
            "for incomplete blocks. To confirm that, give `comparison: {design: row_column}`; to "
            "deny it, `rcbd`."
        )
    _record_found(harvest, found, listed is not None or brief.randomized_by_us, record)
    return Designed(harvest, found, named.label if named else _described(harvest))


def _codes(cells: pd.Series) -> Integers:
    return pd.factorize(cells, use_na_sentinel=False)[0]


def _every_column(
    lines: pd.DataFrame, brief: ComparisonBrief, listed: Sequence[Sequence[str]] | None
) -> dict[str, Integers]:
    """Return the columns that `columns` has named, by key and by header, for a stratum to name."""
    for header in {header for headers in listed or () for header in headers}:
        if OTHER + header in lines and (blank := lines[OTHER + header].fillna("") == "").any():
            raise InputError(
                f"{blank.sum():,} lines with a value have no '{header}' (`comparison.strata`), "
                f"such as one of '{lines.treatment[blank].iloc[0]}'. Fill them in."
            )
    keys = [key for key in ("row", "col", "replicate", "block", "plot") if key in lines]
    names = [(key, name) for key in keys for name in (key, brief.headers.get(key)) if name]
    if "plot_id" in lines:
        names.append(("plot_id", brief.headers.get("plot", "plot_id")))
    return {name: _codes(lines[key]) for key, name in reversed(names)}


def _named_in_the_book(lines: pd.DataFrame, brief: ComparisonBrief) -> str | None:
    if "design" not in lines or brief.strata is not None or brief.whole_plots is not None:
        return None
    name = _AS_ANALYSED.get(layout := lines.design.iloc[0], layout)
    return name if name in NAMED_DESIGNS else None


def _listed_strata(
    harvest: Harvest, name: str | None, brief: ComparisonBrief
) -> Sequence[Sequence[str]] | None:
    """Return the headers that mark each declared stratum, or None if no design is declared."""
    factors = list(harvest.factor_levels)
    if name:
        named = NAMED_DESIGNS[name]
        if len(factors) < named.factors:
            raise InputError(
                f"{named.label} (`comparison.design`) has {named.factors} factors or more, and "
                f"this trial has {len(factors)}. List them in `columns.treatment`, from the "
                "largest plots to the smallest."
            )
        for key in (key for key in named.needs if not _has(harvest, key)):
            raise InputError(
                f"`comparison.design: {name}` needs `columns.{key}`, with two labels or more. Name "
                "that column, or choose another design."
            )
        own = [[factors[place] for place in places] for places in named.strata]
        return own + (_LINES if named.lines == "complete" else [])
    if (given := brief.whole_plots) is None:
        return brief.strata
    for header in (header for header in given if header not in factors or not harvest.factors):
        raise InputError(
            f"`comparison.whole_plots` names '{header}', which is no factor of this trial. "
            + (
                suggestion(header, factors)
                if factors[1:]
                else "List the factors in `columns.treatment`."
            )
        )
    return [each for size in range(len(given)) for each in combinations(given, size + 1)]


def _has(harvest: Harvest, key: str) -> bool:
    if key == "replicate":
        return harvest.has_replicates
    return getattr(harvest, {"block": "blocks"}.get(key, key)) is not None


def _check_named(harvest: Harvest, name: str, named: NamedDesign) -> None:
    for key in (key for key in named.refuses if _has(harvest, key)):
        raise InputError(
            f"{named.label} (`comparison.design: {name}`) has no use for `columns.{key}`, or a "
            f"field book's {key}s. Remove that key, or choose the design that the trial had."
        )
    lines = [each for each in harvest.strata if [*each.headers] in _LINES]
    for own in (own for own in lines if not harvest.are_complete(own.groups)):
        raise InputError(
            f"this is not {named.label} (`comparison.design`): its {own.name} do not each hold "
            "every treatment. Check `columns.row` and `columns.col`, or choose `row_column`."
        )


def _of_subsamples(found: FoundDesign) -> FoundDesign:
    """Keep only the signs of subsamples, of which a design's name says nothing."""

    def kept(signs: list[Sign]) -> list[Sign]:
        return [sign for sign in signs if all(each.name == PLOTS for each in sign.strata)]

    return FoundDesign(kept(found.taken), kept(found.assumed), kept(found.possible))


def _warn_of_a_contradiction(
    harvest: Harvest, shown: FoundDesign, followed: Sequence[Stratum], record: Record
) -> None:
    """Warn if the places show a stratum that is not among those ``followed``."""
    if shown.balanced_lines and not harvest.row_column:
        record.warn(
            f"The declared design is followed, but {BALANCED_LINES}. If that was planned, give "
            "`comparison: {design: row_column}` in its place, which is more precise."
        )
    for sign in shown.taken:
        if not all(any(same_groups(s.groups, f.groups) for f in followed) for s in sign.strata):
            keys = declaration(harvest, [*harvest.strata, *shown.strata])
            record.warn(
                f"The declared design is followed, but {sign.evidence}, which it does not explain. "
                f"If that was planned, the tests are wrong: give {keys} in its place."
            )
            return


def _record_found(harvest: Harvest, found: FoundDesign, known: bool, record: Record) -> None:
    if signs := [*found.taken, *found.assumed]:
        names = ", ".join(each.name for each in found.strata)
        without = [each for each in harvest.strata if not any(each is s for s in found.strata)]
        evidence, keys = "; ".join(s.evidence for s in signs), declaration(harvest, harvest.strata)
        record.warn(
            f"The config does not say so, but {evidence}. So the analysis allows for: {names}. To "
            f"confirm that, give {keys}; to deny it, {_only(without)}."
        )
    elif not known and harvest.row is None and harvest.structure.parts:
        record.warn(
            "The design is not declared, and there are no places to show it. The factors are taken "
            "to be randomized together. Give `comparison.design` to say so, or "
            "to name a split plot."
        )
    elif not known and harvest.factors:
        for sign in found.possible[:1]:
            record.warn(
                f"The design is not declared, and {sign.evidence}. That may be chance, and is "
                "taken so. If it was planned, give "
                f"{declaration(harvest, [*harvest.strata, *sign.strata])}."
            )


def design_keys(harvest: Harvest, strata: Sequence[Stratum]) -> tuple[dict, list[str]] | None:
    """Return the keys of `comparison` that declare these strata, and the factors in their order.

    Return None if no header marks one of them.
    """
    several = [each for each in strata if len(each) < len(each.groups)]
    own, factors = {frozenset(each.headers) for each in several}, list(harvest.factor_levels)
    if frozenset() in own:
        return None
    if not own and harvest.row_column:
        return {"design": "row_column"}, factors
    if not own:
        blocks = "incomplete_blocks" if harvest.blocks is not None else "rcbd"
        return {
            "design": blocks if harvest.has_replicates or _has(harvest, "block") else "crd"
        }, factors
    complete = bool(several) and all(harvest.are_complete(each.groups) for each in several)
    for name, named in NAMED_DESIGNS.items():
        if complete != (named.lines == "complete"):
            continue
        for order in permutations(factors) if len(factors) >= named.factors else ():
            listed = [[order[k] for k in each] for each in named.strata if len(each) < len(factors)]
            if own == set(map(frozenset, listed + (_LINES if named.lines == "complete" else []))):
                return {"design": name}, list(order)
    return {
        "strata": [list(headers) for headers in dict.fromkeys(s.headers for s in several)]
    }, factors


def declaration(harvest: Harvest, strata: Sequence[Stratum]) -> str:
    """Say what to put in the config for a trial with these strata."""
    if (found := design_keys(harvest, strata)) is None:
        return "a column that numbers those units, in `comparison.strata`"
    (key, value), factors = next(iter(found[0].items())), found[1]
    told = f"`comparison: {{{key}: {as_yaml(value)}}}`"
    reordered = factors != list(harvest.factor_levels)
    return told + (f" with `columns.treatment: {as_yaml(factors)}`" if reordered else "")


def _only(strata: Sequence[Stratum]) -> str:
    marked = [each.headers for each in strata if each.headers]
    return f"`comparison: {{strata: {as_yaml(marked)}}}`"


def doubt_in_words(harvest: Harvest, differing: Disagreement) -> str:
    sign, term, *p_values = differing
    with_, without = (f"p = {p:.2g}" if pd.notna(p) else "no test" for p in p_values)
    plain = [each for each in harvest.strata if not any(each is own for own in sign.strata)]
    subsamples = any(each.name == PLOTS for each in sign.strata)
    first = declaration(harvest, [*plain, *sign.strata])
    first = f"the plots' column as `columns.plot`, or else {first} alone" if subsamples else first
    others = harvest.row is None and harvest.factors and not subsamples
    more = " If other factors had larger plots too, name that design instead." if others else ""
    second = _only(plain) if subsamples else declaration(harvest, plain)
    return (
        f"The config does not give the whole design, and {sign.evidence}. If the "
        f"{' and '.join(each.name for each in sign.strata)} were units of the design, there is "
        f"{with_} for {term}; if not, {without} and another LSD. Settle it with "
        f"`comparison.design` or `comparison.strata`: in the first case give {first}, and in the "
        f"second {second}.{more}"
    )


def _described(harvest: Harvest) -> str:
    keys = (design_keys(harvest, harvest.strata) or ({}, []))[0]
    if "design" in keys:
        return NAMED_DESIGNS[keys["design"]].label
    strata = (*harvest.complete_blocks, *harvest.error_strata)
    names = [each.name for each in strata if not each.of_trials]
    return f"a design with {' and '.join(names)}" + (
        " that hold subsamples" if names[-1:] == [PLOTS] else ""
    )
