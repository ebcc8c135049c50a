"""Round lengths, and the units of length that can be converted."""

import math
import re

METRES_A_DEGREE = 111_200  # of latitude, roughly
_METRES = {r"m|met(er|re)s?": 1.0, r"ft|f(oo|ee)t": 0.3048, r"km|kilomet(er|re)s?": 1000.0}
_METRES |= {"cm": 0.01, "mm": 0.001, r"yd|yards?": 0.9144, r"in|inch(es)?": 0.0254}


def round_length(longest: float) -> float:
    """Return the longest length within a limit that is 1, 2 or 5 times a power of ten.

    >>> round_length(37), round_length(1000), round_length(0.7)
    (20.0, 1000.0, 0.5)
    """
    limit = longest * (1 + 1e-9)
    decade = 10.0 ** math.floor(math.log10(limit))
    return max(digit * decade for digit in (1, 2, 5) if digit * decade <= limit)


def metres_in(length_unit: str) -> float | None:
    return next((m for word, m in _METRES.items() if re.fullmatch(word, length_unit.lower())), None)
