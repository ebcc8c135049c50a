"""Rows and columns that are not plain numbers: R1, IV, C, labels given once, and plot numbers."""

import math
import re

import numpy as np
import pandas as pd

from fairfield.keys.table import Numbering
from fairfield.reading.detect.sheet import letter_number
from fairfield.shared.errors import InputError

_ROMAN = "(?=.)(XC|XL|L?X{0,3})(IX|IV|V?I{0,3})"
_VALUES = {"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}
_NUMBERED = r"(\D*?)[\W_]*(\d{1,6})(?:st|nd|rd|th|\.)?(\D*)"
_LETTERED = r"(?:(\w+?)[\W_]+)?([a-z]{1,8})()"


def counted(labels: pd.Series) -> pd.Series | None:
    """Return the number in each label (NaN if empty), if all have the same words around it."""
    words = [word for word in labels.unique() if word]
    for pattern in (_NUMBERED, _LETTERED):
        parts = [found for word in words if (found := re.fullmatch(pattern, word, re.IGNORECASE))]
        around = {
            "".join(filter(str.isalpha, (part[1] or "") + part[3])).casefold() for part in parts
        }
        if (
            len(parts) == len(words) > 0
            and len(around - {""}) <= 1
            and (numbers := _numbers([part[2].upper() for part in parts]))
        ):
            return labels.map(dict(zip(words, numbers, strict=True))).astype(float)
    return None


def _numbers(counters: list[str]) -> list[int]:
    if counters[0].isdecimal():
        return list(map(int, counters))
    if all(re.fullmatch(_ROMAN, each) for each in counters):
        numbers = list(map(_roman, counters))
        if max(numbers) - min(numbers) <= 2 * len(numbers):
            return numbers
    return list(map(letter_number, counters)) if max(map(len, counters)) <= 2 else []


def _roman(numeral: str) -> int:
    """Convert a Roman numeral to a number.

    >>> _roman("XLIV")
    44
    """
    values = [_VALUES[letter] for letter in numeral]
    return sum(
        -one if one < after else one for one, after in zip(values, [*values[1:], 0], strict=True)
    )


def given_once(labels: pd.Series, repeats: bool) -> bool:
    """Return whether each label heads a run of empty cells, as merged cells are saved.

    With ``repeats``, a label may head several runs, as a row does in each of several years.
    """
    given = (labels != "").to_numpy(bool)
    heads = labels[given]
    if given.all() or not given[0] or heads.nunique() < 2 or given.mean() > 0.5:
        return False
    return bool((heads != heads.shift()).fillna(True).all() if repeats else heads.is_unique)


def rows_and_columns(plots: pd.Series, numbering: Numbering, name: str) -> pd.DataFrame:
    """Convert plot numbers that run 1, 2, 3 …, or 101, 102 … 201, to rows and columns."""
    if (broken := plots.notna() & (plots % 1 != 0)).any():
        raise InputError(
            f"{name}, line {broken.idxmax()}: a plot's number must be whole. Correct it."
        )
    known = plots.dropna()
    bases = (
        b
        for b in (1000, 100, 10)
        if (known // b).min() >= 1 and (known % b).between(1, b - 2).all()
    )
    base = next((base for base in bases if base > 10 or (known // base).nunique() > 1), 0)
    block, place = (
        (plots // base - known.min() // base, plots % base - 1)
        if base
        else (0, plots - min(known.min(), 1))
    )
    if numbering.per_line is None and not (base and (known // base).nunique() > 1):
        raise InputError(
            f"the plot numbers of {name} do not show where a line ends. Say how many plots one "
            f"has: `numbering: {{order: {numbering.order}, per_line: …}}`."
        )
    length = numbering.per_line or place.max() + 1
    line = block * math.ceil((place.max() + 1) / length) + place // length
    turned = (line % 2 == 1) & (numbering.order == "serpentine")
    along = np.where(turned, length - place % length, place % length + 1)
    keys = ["row", "col"] if numbering.along == "rows" else ["col", "row"]
    return pd.DataFrame(dict(zip(keys, (line + 1, along), strict=True)))
