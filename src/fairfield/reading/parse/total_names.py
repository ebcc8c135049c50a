"""The words by which people label a total, a mean or another statistic."""

import re
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from fairfield.shared.labels import folded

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
# Most of these are also names of treatments or places, as `N`, `Max` and `SE` are.
_STATISTICS = {
    "count": "count|anzahl|n",
    "minimum": "min|minimum",
    "maximum": "max|maximum",
    "median": "median",
    "range": "range",
    "deviation": "s ?d|std|st ?d? ?dev|standard deviation",
    "variance": "var|variance",
    "error": "s ?e( ?m)?|st ?d? ?err(or)?|standard error",
    "variation": "c ?v|coefficient of variation",
    "whole": "overall|combined|pooled|all",
    "test": "s ?e ?d|prob|r2|h2",
}
_TRIALS = "(all|across|over)( all)? (sites|locations|trials|years|environments)"
_TESTS = r"[lh] ?s ?d( [p\d ]+)?|[pf] (value|test|prob)|r squared?|heritability"
_ONLY_STATISTICS = f"{_TRIALS}|{_TESTS}|st ?d? ?(dev|err(or)?)|standard (deviation|error)"
_ANY_STATISTIC = "|".join([*_STATISTICS.values(), _ONLY_STATISTICS])
# Excel writes `peat Count` under a group, and `Max of pH` in a pivot table. `Var 1` is a name.
_OF_A_GROUP = "count|min|max|median|sd|se|stddev|var"
_WITH_A_SUBJECT = f"(.+) (?:{_OF_A_GROUP})|(?:{_OF_A_GROUP}) (?:of )?([a-z]{{2}}.*)"
_IN_A_TABLE_OF_MEANS = (
    r"(?i)(l\.?s\.?d|c\.?v|s\.?e\.?[dm]?)\.?[ (@]*(p ?[=<] ?)?(0?\.(05|10?|01)|(1|5|10)? ?%)?\)?"
)
_PUBLISHED_MEANS = f"((checks?|test|location|entry) )?({_MEANS})( of .+)?"


class TotalName(NamedTuple):
    """A label that has a word for a total. ``subject`` is the rest, as `peat` in `Total peat`.

    The ``statistic`` is `sum`, `mean`, or another such as `count`.
    """

    statistic: str
    subject: str
    is_unmistakable: bool

    @property
    def is_mean(self) -> bool:
        return self.statistic in ("mean", "whole")


def has_total_word(cells: pd.Series) -> pd.Series:
    """Mark the cells that have a word for a total or a mean anywhere in them."""
    return cells.str.contains(_ANY).fillna(False).astype(bool)


def stands_under_means(cells: pd.Series, with_means: bool) -> pd.Series:
    """Mark the labels that stand under a table of means: `LSD (5%)`, `CV` and perhaps `Mean`."""
    pattern = _IN_A_TABLE_OF_MEANS + (f"|{_PUBLISHED_MEANS}" if with_means else "")
    return cells.str.fullmatch(pattern).astype(bool)


def statistic_names(cells: pd.Series, header_words: Collection[str]) -> dict[str, TotalName]:
    """Return the labels that may name a statistic other than a total or a mean.

    >>> statistic_names(pd.Series(["Var 1", "peat Count", "50 kg N"]), {"carbon"})
    {'peat Count': TotalName(statistic='count', subject='peat', is_unmistakable=False)}
    """
    # Numbers and ids such as `P104` are passed over, since there may be a million.
    labels = cells[cells.str.contains(r"(?i)[a-z]{2}|^[a-z](?:\W|2?$)")].drop_duplicates()
    if labels.empty:
        return {}
    spelt = labels.str.lower().str.replace(r"[\s._()%=<@:,-]+", " ", regex=True).str.strip()
    likely = spelt.str.fullmatch(f"{_ANY_STATISTIC}|{_WITH_A_SUBJECT}")
    return {
        label: _statistic_name(words, header_words)
        for label, words in zip(labels[likely], spelt[likely], strict=True)
    }


def _statistic_name(words: str, header_words: Collection[str]) -> TotalName:
    subject = ""
    if not re.fullmatch(_ANY_STATISTIC, words) and (found := re.fullmatch(_WITH_A_SUBJECT, words)):
        subject = " ".join(own for own in words_of(found[1] or found[2]) if own not in header_words)
        words = words.split()[-1 if found[1] else 0]
    named = (name for name, pattern in _STATISTICS.items() if re.fullmatch(pattern, words))
    unmistakable = not subject and bool(re.fullmatch(_ONLY_STATISTICS, words))
    return TotalName(next(named, "test"), subject, unmistakable)


def words_of(label: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(label))


def total_name(label: str, header_words: Collection[str]) -> TotalName:
    """Take a label apart. The words of the table's headers are no part of its subject.

    >>> total_name("Mean of stratum peat", {"stratum", "nitrate"})
    TotalName(statistic='mean', subject='peat', is_unmistakable=False)
    """
    words = words_of(label)
    own = [word for word in words if not re.fullmatch(f"{_SUMS}|{_MEANS}|{_JOINING}", word)]
    return TotalName(
        "mean" if any(re.fullmatch(_MEANS, word) for word in words) else "sum",
        " ".join(word for word in own if word not in header_words),
        bool(re.fullmatch(_UNMISTAKABLE, " ".join(words))),
    )
