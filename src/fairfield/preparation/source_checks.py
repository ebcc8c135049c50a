"""Checks of a map's sources: samples that are given twice, and errors that cannot be right."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fairfield.shared.errors import InputError
from fairfield.shared.placed import SampleSet
from fairfield.shared.record import Record
from fairfield.shared.transforms import Transform
from fairfield.shared.words import number

_FEWEST_COPIES, _FEWEST_FOR_A_SPREAD = 3, 10
# Places are the same to this many decimals, whatever a projection has done to them.
_DECIMALS = 4


def check_sources(sets: Sequence[SampleSet], transform: Transform, record: Record) -> None:
    for one, other in combinations(sets, 2):
        _refuse_copies(one, other)
    for own in sets[1:]:
        doubt_large_error(own, transform, record)


def doubt_large_error(own: SampleSet, transform: Transform, record: Record) -> None:
    values = own.placed.units["value"].dropna()
    if not own.measurement_error or len(values) < _FEWEST_FOR_A_SPREAD:
        return
    spread = np.std(transform.forward(values[~transform.cannot_take(values)]), ddof=1)
    if own.measurement_error > spread:
        scale = f" in the {transform.result}s" if transform.changes_values else ""
        record.doubt(
            f"The `measurement_error` of {own.name}, {number(own.measurement_error)}, is more than "
            f"the standard deviation of its values{scale}, {number(spread)}. Give a standard "
            f"deviation{scale}, not a variance or a percentage."
        )


def _refuse_copies(one: SampleSet, other: SampleSet) -> None:
    """Refuse two sets in which most of the samples that share a place also share their value."""
    first, second = (own.placed.units[["x", "y", "value"]].round(_DECIMALS) for own in (one, other))
    together = first.merge(second, on=["x", "y"])
    copies = together[together.value_x == together.value_y]
    if len(copies) >= _FEWEST_COPIES and len(copies) > len(together) / 2:
        x, y = one.placed.georeference.to_data(copies.x.iloc[0], copies.y.iloc[0])
        raise InputError(
            f"{one.name} and {other.name} (`other_samples`) have {len(copies):,} samples with the "
            f"same place and value, first at {float(x):.10g}, {float(y):.10g}. A sample can count "
            "only once: delete them from one file."
        )
