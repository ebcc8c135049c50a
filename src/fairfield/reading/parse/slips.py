"""Names of treatments that were mistyped, or that a spreadsheet changed."""

import re

import pandas as pd

from fairfield.reading.parse.dates import DATE
from fairfield.reading.parse.spellings import complete_blocks
from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record

_EXPONENT = r"\d([.,]\d+)?[eE]\+\d+"
# In two blocks, more names than this with one plot each show partial replication.
_FEW = 4
_AS_TEXT = "Restore the names, in a column that is formatted as text."


def warn_of_slips(names: pd.Series, blocks: pd.Series | None, place: str, record: Record) -> None:
    """Warn of names that look mistyped or converted. ``names`` are by line."""
    for rare, usual, gap in _likely_typos(names, blocks):
        record.warn(
            f"In {place}, '{rare}' (line {(names == rare).idxmax()}) has one plot, and '{usual}' "
            f"lacks one{gap}. They are analysed as two entries. If '{rare}' is a typing error, "
            "correct it."
        )
    distinct = list(names.unique())
    dates = [name for name in distinct if re.fullmatch(DATE, name)]
    exponents = [name for name in distinct if re.fullmatch(_EXPONENT, name)]
    for changed, kind in ((dates, "dates"), (exponents, "numbers with an exponent")):
        # Where most names have this form, they are dates of sowing or doses.
        if 0 < len(changed) <= len(distinct) / 2:
            record.warn(
                f"In {place}, some names look like {kind}: {listed(changed)}. A spreadsheet may "
                f"have changed them, and can give two entries one name. {_AS_TEXT}"
            )


def check_doubled_names(
    names: pd.Series, blocks: pd.Series | None, place: str, record: Record
) -> None:
    """Report a name that has the plots of two entries, in a plan that gave each entry as many.

    It is an error if a spreadsheet could have made the name from another, as 1.1 from 1.10.
    """
    counts, where = complete_blocks(names, blocks), "stands twice in every complete block"
    if counts is None:
        counts, where = names.value_counts().to_frame(), "has twice the plots of any other"
    usual = counts.median()
    doubled = (counts == 2 * usual).all(axis=1)
    if counts.shape[1] == 1 and (usual.max() < 2 or (counts[~doubled] > usual).any(axis=None)):
        return
    for name in counts.index[doubled]:
        found = f"In {place}, the name '{name}' {where}, so two entries may have become one."
        if re.fullmatch(DATE, name) or re.fullmatch(rf"\d+[.,]\d+|{_EXPONENT}", name):
            raise InputError(
                f"{found} A spreadsheet does that to names such as 1.1 and 1.10. Give the field "
                "book as the plan wrote it. If one entry was planted twice, put a letter in its "
                "name."
            )
        record.warn(f"{found} They are analysed as one. If they are two: {_AS_TEXT.lower()}")


def _likely_typos(names: pd.Series, blocks: pd.Series | None) -> list[tuple[str, str, str]]:
    """List each name with one plot, the similar name that lacks that plot, and where."""
    counts = complete_blocks(names, blocks)
    if counts is None:
        plots = names.value_counts()
        short = plots.index[(plots == plots.median() - 1) & (plots > 1)]
        pairs = [(rare, usual, "") for rare in plots.index[plots == 1] for usual in short]
    else:
        present = counts > 0
        rare_in = present[present.sum(axis=1) == 1].idxmax(axis=1)
        if present.shape[1] == 2 and len(rare_in) > _FEW:
            return []
        lacking_in = present[(~present).sum(axis=1) == 1].idxmin(axis=1)
        pairs = [
            (rare, usual, f" in that block ({block})")
            for rare, block in rare_in.items()
            for usual in lacking_in.index[lacking_in == block]
        ]
    # With two blocks, each of the two names has one plot.
    once = {frozenset(pair[:2]): pair for pair in pairs if one_key_apart(*pair[:2])}
    return list(once.values())


def one_key_apart(one: str, other: str) -> bool:
    """Return whether one character was added, lost or changed, or two were swapped.

    >>> [one_key_apart("V01", other) for other in ("VO1", "V1", "V10", "V22")]
    [True, True, True, False]
    """
    one, other = one.casefold(), other.casefold()
    same = next((k for k, c in enumerate(one) if c != other[k : k + 1]), len(one))
    a, b = one[same:], other[same:]
    swapped = a[:2] == b[1::-1] and a[2:] == b[2:]
    return a != b and (a[1:] == b[1:] or a[1:] == b or a == b[1:] or swapped)
