"""The columns that label a table's lines: its groups, and a trial's treatments and factors."""

import pandas as pd

from fairfield.guessing.guess import Chosen, Guess, Look
from fairfield.reading.lattice import separating_columns
from fairfield.reading.parse.groups import group_labels
from fairfield.reading.parse.headers import matching
from fairfield.shared.usual_headers import CROPS, GROUPS, YEARS

_TREATMENTS = (
    r"(gen|geno|genotypes?|var|variet(y|ies|[ae]d?|é)|variété|cultivars?|entry|hybrids?|clones?"
    r"|accessions?|germplasm|treat(ments?)?|trt|sorte|tratamiento|tratamento|traitement)"
    r"([\W_]?(name|no|id|code))?"
)
_BLOCKS = r"(sub|i|inc|main|whole|row|col)?[\W_]?(rep\w*|bl[ok]\w*|plot|wdh|wiederholung)([\W_].*)?"
_MAX_LEVELS = 12


def groups_of(look: Look, places: pd.DataFrame, of_yields: bool) -> list[str]:
    """Find the columns that separate repeated places, years or sites.

    Crops separate only yields, since one soil may lie under many crops.
    """
    named = list(group_labels(look.table))
    found = []
    if places.duplicated().mean() > 0.2:
        found = [look.table.headers[k] for k in separating_columns(places, look.table)]
    for header in matching(named, YEARS, GROUPS):
        counts = of_yields or not matching([header], CROPS)
        if counts and header not in found and _varies_within(look, header, found):
            found.append(header)
    return found


def with_treatments(found: Guess, look: Look, groups: list[str], chosen: Chosen) -> list[str]:
    """Guess the treatment columns, and return those that were taken or could have been."""
    named = [h for h in matching(look.headers, _TREATMENTS) if h not in groups]
    named = [header for header in named if _varies_within(look, header, groups)]
    named.sort(key=lambda header: -look.cells(header).nunique())
    taken = chosen.columns.get("treatment") or named[:1]
    if taken and not chosen.columns.get("treatment"):
        used = [*groups, *found.columns.values(), *matching(look.headers, _BLOCKS, GROUPS)]
        for header in (header for header in look.headers if header not in used):
            taken = taken + [header] * _is_another_factor(look, header, taken, groups)
    if taken:
        found.columns["treatment"] = taken if len(taken) > 1 else taken[0]
        found.others["treatment"] = [header for header in named if header not in taken]
        found.entries = look.cells(taken[0]).nunique() if len(taken) == 1 else 0
    return [*taken, *named]


def _frame(look: Look, headers: list[str]) -> pd.DataFrame:
    return pd.DataFrame({place: look.cells(header) for place, header in enumerate(headers)})


def _varies_within(look: Look, header: str, groups: list[str]) -> bool:
    combinations = len(_frame(look, [*groups, header]).drop_duplicates())
    return combinations > (len(_frame(look, groups).drop_duplicates()) if groups else 1)


def _is_another_factor(look: Look, header: str, factors: list[str], groups: list[str]) -> bool:
    """Return whether a column is crossed with the treatments, about evenly and with replication."""
    levels = look.cells(header).nunique()
    if not 2 <= levels <= _MAX_LEVELS or header in factors:
        return False
    counts = _frame(look, [*groups, *factors, header]).value_counts()
    crossed = len(counts) == levels * len(_frame(look, [*groups, *factors]).drop_duplicates())
    return bool(crossed and counts.median() >= 2 and (counts == counts.median()).mean() >= 0.8)
