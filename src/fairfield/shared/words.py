"""Numbers and sizes as people write them."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats


def shortened(names: Iterable[str], longest: int) -> list[str]:
    """Cut the middle out of long names, but no more than leaves them distinct.

    >>> shortened(["Research station North", "Research station South", "Hill"], 13)
    ['Resear… North', 'Resear… South', 'Hill']
    >>> shortened(["Line 1 of cross A", "Line 2 of cross A"], 9)
    ['Line 1…ross A', 'Line 2…ross A']
    """
    whole, kept = list(names), (longest - 1) // 2
    while True:
        cut = [
            f"{n[:kept]}…{n[-kept:]}" if len(n) > max(longest, 2 * kept + 1) else n for n in whole
        ]
        if len(set(cut)) == len(set(whole)):
            return cut
        kept += 1


def aligned(rows: list[list[str]]) -> str:
    """Lay out a table as text, with its first and last column to the left and others to the right.

    >>> print(aligned([["a", "1", "x"], ["bcd", "23", ""]]))
    a     1  x
    bcd  23
    """
    first, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = (
        [name.ljust(first), *map(str.rjust, numbers, widths), note] for name, *numbers, note in rows
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)


def number(value: Any, digits: int = 3) -> str:
    """Significant digits, with no exponent where one can be avoided, and a dash for no value.

    >>> [number(v) for v in (0.20960, 11764.2, 8.0, -6.18445e-5, float("nan"))]
    ['0.21', '11,764', '8', '−6.18e−05', '–']
    """
    if value is None or pd.isna(value):
        return "–"
    if math.isinf(value):
        return "∞"
    whole = 10**digits - 0.5 <= abs(value) < 1e12
    return (f"{value:,.0f}" if whole else f"{value:.{digits}g}").replace("-", "−")


def fixed(value: Any, decimals: int = 2) -> str:
    return "–" if value is None or pd.isna(value) else f"{value:z,.{decimals}f}".replace("-", "−")


def chance(value: float) -> str:
    """
    >>> chance(0.796), chance(0.999), chance(0.001)
    ('79%', 'over 99%', 'under 1%')
    """
    percent = math.floor(100 * value + 1e-9)
    return "over 99%" if value > 0.99 else f"{percent}%" if percent else "under 1%"


def size(width: float, height: float, length_unit: str = "") -> str:
    """
    >>> size(10.04, 3.3, "m"), size(0, 0)
    ('10 × 3.3 m', 'a point')
    """
    if width == 0 and height == 0:
        return "a point"
    if math.isinf(width):
        return "infinite"
    return f"{number(width)} × {number(height)} {length_unit}".strip()


def labelled(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def to_precision(value: float, error: float) -> str:
    """Format a number with the decimals that show two digits of its error.

    >>> to_precision(5.1077, 0.265), to_precision(1283.6, 62), to_precision(-0.001, 0.3)
    ('5.11', '1,284', '0.00')
    """
    return fixed(value, max(1 - math.floor(math.log10(error)), 0))


def p_value(p: float) -> str:
    """
    >>> p_value(0.0312), p_value(1e-9)
    ('p = 0.031', 'p < 0.001')
    """
    if math.isnan(p):
        return "–"
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def with_article(amount: str) -> str:
    """Put "a" or "an" before a number, as it is spoken.

    >>> [with_article(each) for each in ("8%", "10%", "18.5%", "110%")]
    ['an 8%', 'a 10%', 'an 18.5%', 'a 110%']
    """
    return f"an {amount}" if re.match(r"8|1[18](?!\d)", amount) else f"a {amount}"


def counted(count: float, noun: str, plural: str = "") -> str:
    """
    >>> counted(1, "site"), counted(1.25, "replication"), counted(1200, "entry", "entries")
    ('1 site', '1.25 replications', '1,200 entries')
    """
    amount = f"{count:,.0f}" if count % 1 == 0 else f"{count:g}"
    return f"{amount} {noun}" if count == 1 else f"{amount} {plural or noun + 's'}"


def as_yaml(value: str | Sequence) -> str:
    """Write a header, or nested lists of them, as a config would have it."""
    if not isinstance(value, str):
        return f"[{', '.join(map(as_yaml, value))}]"
    return value if re.fullmatch(r"[A-Za-z_]\w*", value) else json.dumps(value, ensure_ascii=False)


def rough_numbers(cells: pd.Series) -> Floats:
    """Read numbers leniently, for labels or places: either decimal mark, and NaN for the rest."""
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    return numbers.to_numpy(float, na_value=np.nan)
