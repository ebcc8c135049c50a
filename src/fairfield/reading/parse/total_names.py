"""The words by which people label a total or a mean."""

import re
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from fairfield.reading.detect.sheet import folded

_SUMS = "(?:sub)?totals?|totale|totaal|sums?|(?:zwischen)?summe|gesamt|(?:gesamt)?ergebnis"
_MEANS = "means?|averages?|avg|mittel(?:wert)?|moyenne|promedio|gemiddelde"
# These are names of varieties as often as they are sums.
_ALSO_NAMES = "soma|suma"
_ANY = rf"(?i)(?:^|[\W_])(?:{_SUMS}|{_MEANS}|{_ALSO_NAMES})(?:[\W_]|$)"
_JOINING = "of|for|the|all|per|by|grand|overall|sub|trial|site|block|rep"
_UNMISTAKABLE = (
    rf"(grand|overall|trial|site|block|rep|sub) ({_SUMS}|{_MEANS})|subtotals?|zwischensumme"
    r"|gesamtergebnis"
)
_STATISTICS = (
    r"(?i)(l\.?s\.?d|c\.?v|s\.?e\.?[dm]?)\.?[ (@]*(p ?[=<] ?)?(0?\.(05|10?|01)|(1|5|10)? ?%)?\)?"
)


class TotalName(NamedTuple):
    """A label that has a word for a total. ``subject`` is the rest, as `peat` in `Total peat`."""

    is_mean: bool
    subject: str
    is_unmistakable: bool


def has_total_word(cells: pd.Series) -> pd.Series:
    """Mark the cells that have a word for a total or a mean anywhere in them."""
    return cells.str.contains(_ANY).fillna(False).astype(bool)


def names_a_statistic(cells: pd.Series, with_means: bool) -> pd.Series:
    """Mark the labels that stand under a table of means: `LSD (5%)`, `CV` and perhaps `Mean`."""
    return cells.str.fullmatch(f"{_STATISTICS}|{_MEANS}" if with_means else _STATISTICS).astype(
        bool
    )


def words_of(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(label))


def total_name(label: str, header_words: Collection[str]) -> TotalName:
    """Take a label apart. The words of the table's headers are no part of its subject.

    >>> total_name("Mean of stratum peat", {"stratum", "nitrate"})
    TotalName(is_mean=True, subject='peat', is_unmistakable=False)
    """
    words = words_of(label)
    own = [word for word in words if not re.fullmatch(f"{_SUMS}|{_MEANS}|{_JOINING}", word)]
    return TotalName(
        any(re.fullmatch(_MEANS, word) for word in words),
        " ".join(word for word in own if word not in header_words),
        bool(re.fullmatch(_UNMISTAKABLE, " ".join(words))),
    )
