"""The units of length that can be converted."""

import re

METRES_A_DEGREE = 111_200  # of latitude, roughly
_METRES = {r"m|met(er|re)s?": 1.0, r"ft|f(oo|ee)t": 0.3048, r"km|kilomet(er|re)s?": 1000.0}
_METRES |= {"cm": 0.01, "mm": 0.001, r"yd|yards?": 0.9144, r"in|inch(es)?": 0.0254}


def metres_in(length_unit: str) -> float | None:
    return next((m for word, m in _METRES.items() if re.fullmatch(word, length_unit.lower())), None)
