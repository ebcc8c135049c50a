"""The error strata of a design that is declared: by name, by its whole plots, or one by one."""

from collections.abc import Mapping, Sequence

import numpy as np

from fairfield.shared.arrays import Integers
from fairfield.shared.errors import InputError, suggestion
from fairfield.trials.analysis.harvest import Harvest, Stratum
from fairfield.trials.analysis.sums_of_squares import PLOTS
from fairfield.trials.groupings import NEARLY_ALL, crossed, is_constant
from fairfield.trials.recognition.patterns import Places

# The codes of each column of the table that is not a factor, by header.
OtherColumns = Mapping[str, Integers]
LINE_NAMES = {"row": "rows", "col": "columns"}


def stratum(harvest: Harvest, groups: Integers, headers: Sequence[str] = ()) -> Stratum:
    """Name a stratum by the factors that were applied to its units."""
    factors = harvest.factors_on(groups)
    if len(factors) == len(harvest.factor_levels):
        name = PLOTS
    elif factors:
        name = f"whole plots of {' × '.join(factors)}"
    else:
        name = " × ".join(LINE_NAMES.get(header, header) for header in headers)
    return Stratum(name, groups, tuple(headers))


def declared_strata(
    harvest: Harvest, listed: Sequence[Sequence[str]], columns: OtherColumns
) -> list[Stratum]:
    """Return the stratum that each list of headers marks within a replicate."""
    known, found = {**columns, **harvest.factor_levels}, list[Stratum]()
    for header in (header for headers in listed for header in headers if header not in known):
        raise InputError(
            f"`comparison.strata` names '{header}', which is no column of this trial. "
            + suggestion(header, known)
        )
    for headers in sorted(listed, key=len):
        labels = [known[header] for header in headers]
        groups = harvest.within_replicates(*labels)
        if set(headers) <= harvest.factor_levels.keys():
            larger = [each.groups for each in found if set(each.headers) < set(headers)]
            groups = _units_of(harvest, crossed(groups, *larger), columns)
        elif groups.max() + 1 == len(groups):
            # Such as the columns of a Latin square whose rows are given as the replicates.
            groups = crossed(*labels)
        found.append(stratum(harvest, groups, headers))
    return found


def whole_plot_blocks(harvest: Harvest) -> Stratum | None:
    """Return the blocks that were given, if they are whole plots."""
    if harvest.blocks is None or not (factors := harvest.factors_on(harvest.blocks)):
        return None
    levels = crossed(*(harvest.factor_levels[header] for header in factors))
    held = crossed(harvest.blocks, harvest.treatment.codes).max() + 1
    each = len(harvest.treatment) / (levels.max() + 1)
    # Smaller blocks lie within the whole plots.
    whole = held > NEARLY_ALL * each * (harvest.blocks.max() + 1) or not harvest.has_replicates
    groups = harvest.blocks if whole else harvest.within_replicates(levels)
    return stratum(harvest, groups, factors)


def marked_units(harvest: Harvest, columns: OtherColumns) -> list[Stratum]:
    """Return the units of several lines, with one level of some factor, that other columns mark."""
    found = []
    for header, labels in columns.items():
        groups = harvest.within_replicates(labels)
        repeats = np.median(np.bincount(groups)) > 1
        # A column that only names the treatments, or a factor, in another way marks nothing.
        if (
            repeats
            and harvest.factors_on(groups)
            and not is_constant(labels, harvest.treatment.codes)
        ):
            found.append(stratum(harvest, groups, [header]))
    return found


def places_of(harvest: Harvest) -> Places | None:
    if harvest.row is None or harvest.col is None:
        return None
    if crossed(harvest.replicate.codes, harvest.row, harvest.col).max() + 1 < len(harvest.values):
        return None
    return Places(harvest.row, harvest.col, harvest.replicate.codes)


def _units_of(harvest: Harvest, groups: Integers, columns: OtherColumns) -> Integers:
    """Return the units that some factors were applied to. ``groups`` are their levels by replicate.

    With no replicates a level's plots are not one unit, so the blocks, another column or the places
    must tell its units apart.
    """
    factors, blocks = harvest.factors_on(groups), whole_plot_blocks(harvest)
    if blocks and set(blocks.headers) <= set(factors):
        return crossed(groups, blocks.groups)
    if harvest.blocks is not None and not harvest.has_replicates:
        return crossed(groups, harvest.blocks)
    if harvest.has_replicates and not harvest.contrasts.spans(groups):
        return groups
    marked = [s for s in marked_units(harvest, columns) if harvest.factors_on(s.groups) == factors]
    if marked:
        return min(marked, key=len).groups
    places = places_of(harvest)
    pattern = places and places.in_even_units(groups, harvest.replicate.codes)
    return pattern.groups if pattern else groups
