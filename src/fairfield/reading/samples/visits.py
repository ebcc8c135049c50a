"""The names and the order of the visits to an area."""

import re
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import label_key
from fairfield.shared.record import Record

_DAYS_APART = 21
_FIRST = r"(?i)(base[\W_]?line|before|initial|pre|start|first|original|old)([\W_].*)?"
_LAST = r"(?i)(after|final|post|end|last|new)([\W_].*)?"
_DATES = ["%Y-%m-%d", "%Y/%m/%d", "%Y-%m", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y"]
_DATES += ["%d/%m/%y", "%m/%d/%y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%b %Y", "%B %Y", "%b-%y"]


def in_time_order(visits: Sequence[str], name: str) -> list[str]:
    """Sort visits, which are given as they first appear, from the earliest.

    >>> in_time_order(["resample", "Baseline"], ""), in_time_order(["t10", "t2"], "")
    (['Baseline', 'resample'], ['t2', 't10'])
    """
    if all(isinstance(label_key(visit), float) for visit in visits):
        return sorted(visits, key=label_key)
    orders = {tuple(dates) for form in _DATES if (dates := _by_date(visits, form))}
    if len(orders) > 1:
        raise InputError(
            f"{name}: the order of the visits {listed(visits)} depends on whether the day or the "
            "month comes first. Write them as in 2024-03-01."
        )
    if orders:
        return list(orders.pop())
    alike = len({re.sub(r"\d+", "", visit).casefold() for visit in visits}) == 1
    numbers = [re.findall(r"\d+" if alike else r"(?:19|20)\d\d", visit) for visit in visits]
    if all(numbers):
        return sorted(visits, key=lambda visit: list(map(int, numbers[visits.index(visit)])))
    return sorted(
        visits, key=lambda own: bool(re.fullmatch(_LAST, own)) - bool(re.fullmatch(_FIRST, own))
    )


def campaigns(lines: pd.DataFrame, record: Record) -> dict[str, str]:
    """Join dates that are days of one campaign: close in time, and at different places.

    Return the first day of its campaign for each later day.
    """
    visits, marks = [own for own in lines.visit.unique() if own], lines.filter(["place"])
    marks = lines.filter(["x", "y"]) if marks.empty else marks
    dates = next(filter(None, (_by_date(visits, form) for form in _DATES)), {})
    joined, first, last, seen = {}, "", "", set[tuple]()
    for visit, date in dates.items():
        places = set(marks[lines.visit == visit].itertuples(index=False))
        if first and (date - dates[last]).days <= _DAYS_APART and places and not places & seen:
            joined[visit] = first
        else:
            first, seen = visit, set()
        last, seen = visit, seen | places
    if joined:
        record.warn(
            f"Days that follow one another at different places are taken for one visit, under its "
            f"first day: {listed(list(dict.fromkeys(joined.values())))}. If they are not, name the "
            "visits in a column of their own."
        )
    return joined


def _by_date(visits: Sequence[str], form: str) -> dict[str, datetime]:
    """Return the dates from the earliest, or none unless all the visits have this form."""
    try:
        dates = {own: datetime.strptime(re.split(r"[ T]\d\d?:", own)[0], form) for own in visits}
    except ValueError:
        return {}
    return dict(sorted(dates.items(), key=lambda each: each[1]))


def _shared_start(lists: list[list[str]]) -> int:
    same = [len(set(items)) == 1 for items in zip(*lists, strict=False)]
    return [*same, False].index(False)


def split_headers(headers: Sequence[str]) -> tuple[str, list[str]]:
    """Split the headers of several visits into what they share, and the name of each visit.

    >>> split_headers(["soc_2019", "soc_2024"]), split_headers(["before", "after"])
    (('soc', ['2019', '2024']), ('', ['before', 'after']))
    """
    words = [re.findall(r"[^\W\d_]+|\d+|.", header) for header in headers]
    start = _shared_start(words)
    end = _shared_start([own[start:][::-1] for own in words])
    names = ["".join(own[start : len(own) - end]).strip(" _.-") for own in words]
    shared = "".join(words[0][:start]).rstrip(" _.-") + "".join(words[0][len(words[0]) - end :])
    return (shared.strip(" _.-"), names) if all(names) else ("", list(headers))
