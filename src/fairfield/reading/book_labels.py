"""The labels of a field book's plots, after people and spreadsheets have saved the book."""

import re

import pandas as pd

from fairfield.reading.parse.slips import check_doubled_names, warn_of_slips
from fairfield.reading.parse.spellings import usual_spellings
from fairfield.reading.parse.table import joined
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import FACTOR, label_key
from fairfield.shared.record import Record

LABELS = {
    "treatment": "treatment",
    "block": "replicate",
    "incomplete_block": "block",
    "role": "role",
    "trial_design": "design",
}
_ROLES = ("entry", "check", "filler")
# The sign between the levels in a treatment's name, and what it becomes in another encoding.
_CROSSES = (" × ", " Ã— ", " ? ", " \ufffd ", " x ")


def book_labels(
    columns: dict[str, pd.Series], others: dict[str, pd.Series], name: str, record: Record
) -> dict[str, pd.Series]:
    """Return the labels and the factors, by line.

    ``columns`` has the book's columns of `LABELS`, and ``others`` those that may be factors.
    """
    labels = {LABELS[header]: cells for header, cells in columns.items() if (cells != "").any()}
    for key in labels.keys() & {"replicate", "block"}:
        labels[key] = labels[key].str.replace(r"^0*(\d+)([.,]0*)?$", r"\1", regex=True)
    for key in labels.keys() & {"role", "design"}:
        labels[key] = labels[key].map(joined).str.rstrip(".")
    names, blocks = labels["treatment"], labels.get("replicate")
    role = labels.get("role", pd.Series("entry", names.index))
    if blocks is not None and (blank := (blocks == "") & (role != "filler")).any():
        raise InputError(f"{name} (`field_book`), line {blank.idxmax()} has no block. Fill it in.")
    if (strange := ~role.isin([*_ROLES, ""])).any():
        record.warn(
            f"{name}, line {strange.idxmax()}: the role '{role[strange].iloc[0]}' is taken as "
            f"entry. The roles are {listed(_ROLES)}."
        )
    planted, place = role != "filler", f"the field book {name}"
    spelling = usual_spellings(names[planted], blocks, place, record)
    labels["treatment"] = names = names.mask(planted, names.map(spelling))
    check_doubled_names(names[planted & (role != "check")], blocks, place, record)
    warn_of_slips(names[planted], blocks, place, record)
    factors = _joining_to(names, planted, others) or _like_parts(
        names, planted, others, name, record
    )
    return labels | {FACTOR + header: levels for header, levels in factors.items()}


def _joining_to(
    names: pd.Series, planted: pd.Series, others: dict[str, pd.Series]
) -> dict[str, pd.Series]:
    """Return the first columns whose levels, joined, give the treatment's name."""
    for count in range(len(others), 1, -1):
        factors = dict(list(others.items())[:count])
        first, *rest = factors.values()
        if (first.str.cat(rest, _CROSSES[0]) == names)[planted].all():
            return factors
    return {}


def _like_parts(
    names: pd.Series, planted: pd.Series, others: dict[str, pd.Series], name: str, record: Record
) -> dict[str, pd.Series]:
    """Find the column of each part of the names, where columns were moved or their numbers changed.

    The levels are the parts themselves, since a spreadsheet leaves a whole name as it is.
    """
    crosses = (c for c in _CROSSES if names[planted].str.contains(c, regex=False).mean() > 0.5)
    if (cross := next(crosses, None)) is None:
        return {}
    parts = names[planted].str.split(cross, regex=False, expand=True).fillna("")
    keys = {header: cells[planted].map(_level_key) for header, cells in others.items()}
    found, agreeing = {}, pd.Series(True, parts.index)
    for _, levels in parts.loc[:, (parts != "").mean() > 0.5].items():
        same = {h: own == levels.map(_level_key) for h, own in keys.items() if h not in found}
        header = max(same, key=lambda h: same[h].sum(), default="")
        if not header or same[header].mean() < 0.5:
            if cross == _CROSSES[0] and others:
                record.warn(
                    f"{name} has no column with the levels {listed(list(levels.unique()))} of its "
                    "treatments, so they are not analysed as a factorial. If they are one, give "
                    "the field book as the plan wrote it."
                )
            return {}
        found[header], agreeing = (
            levels.reindex(names.index, fill_value=""),
            agreeing & same[header],
        )
    # A check that stands outside the factorial has no levels.
    outside = pd.concat([keys[header] == "" for header in found], axis=1).all(axis=1)
    outside &= parts[1] == ""
    if (wrong := ~agreeing & ~outside).any():
        line = wrong.idxmax()
        given = " and ".join(f"{header} '{others[header][line]}'" for header in found)
        raise InputError(
            f"{name} (`field_book`), line {line}: the treatment '{names[line]}' does not agree "
            f"with its {given}. Correct the one that is wrong."
        )
    return {} if outside.any() else found


def _level_key(level: str) -> str:
    """Return a key that is equal for a level and for what a spreadsheet makes of it."""
    return str(label_key(re.sub(r"(?<=\d)\s?%$", "", level)))
