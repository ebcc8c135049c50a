"""The error strata of a design that is not declared, as far as the places and the columns show.

A stratum is taken only if chance would seldom give its pattern. One that is merely possible makes
a rival reading of the trial, and the answer is doubtful if the two differ in their verdict.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.trials.analysis.harvest import Harvest, Stratum
from fairfield.trials.analysis.strata import (
    OtherColumns,
    marked_units,
    places_of,
    stratum,
    whole_plot_blocks,
)
from fairfield.trials.groupings import crossed, is_constant, same_groups
from fairfield.trials.recognition.patterns import (
    MAX_CHANCE,
    MAX_CHANCE_OF_BALANCE,
    Pattern,
    Places,
    chance_of_balance,
)

BALANCED_LINES = "treatments share a row or a column too seldom for chance, as in a lattice"
# With no places, a rival reading has whole plots of one factor, or of up to this many.
_MAX_JOINED = 2


class Sign(NamedTuple):
    """Some ``strata``, and the ``evidence`` for them as a clause."""

    strata: tuple[Stratum, ...]
    evidence: str


@dataclass
class FoundDesign:
    """The signs that are ``taken``, and those that are only ``possible``.

    One that is ``assumed`` is taken too, as the more cautious reading, but nothing shows it.
    ``balanced_lines`` says that the rows and columns are incomplete blocks.
    """

    taken: list[Sign] = field(default_factory=list)
    assumed: list[Sign] = field(default_factory=list)
    possible: list[Sign] = field(default_factory=list)
    balanced_lines: bool = False

    @property
    def strata(self) -> tuple[Stratum, ...]:
        return tuple(each for sign in (*self.taken, *self.assumed) for each in sign.strata)


def found_design(harvest: Harvest, columns: OtherColumns, randomized_by_us: bool) -> FoundDesign:
    """Find the strata besides those that the ``harvest`` has. Our own books name all theirs."""
    found = FoundDesign()
    if blocks := whole_plot_blocks(harvest):
        found.taken.append(
            Sign((blocks,), f"each block has one level of {_joined(blocks.headers)}")
        )
    if randomized_by_us:
        return found
    if places := places_of(harvest):
        _read_places(harvest, places, found)
        if not (found.taken or harvest.strata or harvest.factors) and harvest.blocks is None:
            plots = harvest.treatment.codes, harvest.replicate.codes
            chance = chance_of_balance(*plots, places.row, places.col)
            found.balanced_lines = chance < MAX_CHANCE_OF_BALANCE
    else:
        _without_places(harvest, found)
    for marked in marked_units(harvest, columns):
        factors = _joined(harvest.factors_on(marked.groups))
        evidence = f"each label in the column '{marked.headers[0]}' has one level of {factors}"
        if _is_new(marked, harvest, found):
            found.possible.append(Sign((marked,), evidence))
        else:
            found.taken = [_named_by(marked, sign) for sign in found.taken]
    return found


def _read_places(harvest: Harvest, places: Places, found: FoundDesign) -> None:
    sets = list(_factor_sets(harvest, len(harvest.factor_levels)))
    # Where a replicate has several units of a level, the largest units are looked at first.
    whole = {
        own: places.in_even_units(_levels(harvest, own), harvest.replicate.codes) for own in sets
    }
    sizes = {own: pattern.groups.max() for own, pattern in whole.items() if pattern}
    searches = [(own, _lying_together) for own in sets]
    searches += [(own, _in_even_units) for own in sorted(sizes, key=sizes.__getitem__)]
    for factors, search in searches:
        pattern = search(
            harvest, places, _levels(harvest, factors), (*harvest.strata, *found.strata)
        )
        if pattern is None:
            continue
        levels = harvest.within_replicates(_levels(harvest, factors))
        own = stratum(harvest, pattern.groups, factors * same_groups(levels, pattern.groups))
        if not _is_new(own, harvest, found):
            continue
        sign = Sign((own,), f"the plots with the same {' and '.join(factors)} lie together")
        if pattern.chance < MAX_CHANCE and not harvest.contrasts.spans(own.groups):
            found.taken.append(sign._replace(strata=(own, *_crossings(harvest, own, found))))
        elif pattern.everywhere:
            found.possible.append(sign)
    lines, chance = places.complete_lines(harvest.treatment.codes)
    if lines:
        strata = tuple(stratum(harvest, groups, [key]) for key, groups in lines.items())
        evidence = f"the {' and '.join(s.name for s in strata)} each hold every treatment once"
        (found.taken if chance < MAX_CHANCE else found.possible).append(Sign(strata, evidence))


def _levels(harvest: Harvest, factors: tuple[str, ...]) -> Integers:
    return crossed(*(harvest.factor_levels[header] for header in factors))


def _lying_together(
    harvest: Harvest, places: Places, levels: Integers, strata: tuple[Stratum, ...]
) -> Pattern | None:
    """Find whether a level is one unit in each replicate, beyond what the ``strata`` explain."""
    smaller = [each.groups for each in strata if is_constant(levels, each.groups)]
    larger = [each.groups for each in strata if not is_constant(levels, each.groups)]
    groups, within = harvest.within_replicates(levels), harvest.within_replicates(*larger)
    units = min(smaller, key=np.max, default=np.arange(len(levels)))
    if np.median(np.bincount(groups)) == 1 or units.max() <= groups.max():
        return None
    if not is_constant(within, groups):
        # Strips cross larger units. It is no sign of them that each crossing lies together.
        cells = crossed(within, levels)
        crossings = places.lying_together(cells, within, units)
        units = cells if crossings and crossings.everywhere else units
    return places.lying_together(levels, within, units)


def _in_even_units(
    harvest: Harvest, places: Places, levels: Integers, strata: tuple[Stratum, ...]
) -> Pattern | None:
    """Find several units of a level in each replicate, unless one of the ``strata`` has them."""
    if any(is_constant(levels, each.groups) for each in strata):
        return None
    return places.in_even_units(levels, harvest.within_replicates(*(s.groups for s in strata)))


def _crossings(harvest: Harvest, new: Stratum, found: FoundDesign) -> Iterator[Stratum]:
    """Yield the units in which a new stratum crosses others, which have their own error too."""
    for other in found.strata:
        if not (is_constant(other.groups, new.groups) or is_constant(new.groups, other.groups)):
            headers = (*other.headers, *new.headers) if other.headers and new.headers else ()
            own = stratum(harvest, crossed(other.groups, new.groups), [*dict.fromkeys(headers)])
            if len(own) < len(own.groups):
                yield own


def _without_places(harvest: Harvest, found: FoundDesign) -> None:
    """Allow for each way in which the lines of a replicate may have been grouped."""
    if not harvest.has_replicates:
        return
    every = tuple(harvest.factor_levels)
    plots = stratum(harvest, harvest.within_replicates(harvest.treatment.codes), every)
    if np.median(np.bincount(plots.groups)) > 1 and not harvest.plots:
        evidence = "a replicate has several lines of each treatment, and no places"
        found.assumed.append(Sign((plots,), evidence))
    with_a_control = {each.header for each in harvest.structure.factors if each.codes.min() < 0}
    for factors in _factor_sets(harvest, min(len(every) - 1, _MAX_JOINED)):
        own = stratum(harvest, harvest.within_replicates(_levels(harvest, factors)), factors)
        # An added control would have had a whole plot of one plot.
        if _is_new(own, harvest, found) and not with_a_control.intersection(factors):
            found.possible.append(Sign((own,), "there are no places to show the design"))


def _factor_sets(harvest: Harvest, most: int) -> Iterator[tuple[str, ...]]:
    return (own for size in range(most) for own in combinations(harvest.factor_levels, size + 1))


def _is_new(own: Stratum, harvest: Harvest, found: FoundDesign) -> bool:
    known = [*harvest.strata, *found.strata, *(s for sign in found.possible for s in sign.strata)]
    several = np.median(np.bincount(own.groups)) > 1
    return bool(several) and not any(same_groups(own.groups, each.groups) for each in known)


def _named_by(marked: Stratum, sign: Sign) -> Sign:
    """Give the header of a column to any stratum without one that it marks."""
    same = (not s.headers and same_groups(s.groups, marked.groups) for s in sign.strata)
    strata = zip(sign.strata, same, strict=True)
    return sign._replace(
        strata=tuple(replace(s, headers=marked.headers) if named else s for s, named in strata)
    )


def _joined(factors: tuple[str, ...]) -> str:
    return " × ".join(factors)
