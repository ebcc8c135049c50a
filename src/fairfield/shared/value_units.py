"""Units of measured values: masses, amounts per area, concentrations and dates."""

import re
from typing import NamedTuple

DAY_OF_THE_YEAR = "day of the year"
KILOGRAMS = {"kg": 1.0, "lb": 0.45359237, "t": 1000.0}
SQUARE_METRES = {"ha": 1e4, "ac": 4046.8564224, "m": 1.0, "km": 1e6, "ft": 0.09290304}
_BY_A_SLASH = r"\s*(?:/|\bper\b)\s*(?:(ha|ac)(?:re)?|(k?m|ft)(?:²|\^?2))(?![a-z\d])"
_BY_A_POWER = r"[\s.·*]+(?:(ha|ac)\^?(?:[-−]1|⁻¹)|(k?m|ft)\^?(?:[-−]2|⁻²))"
_CONCENTRATION = (
    r"(?i).*(conc|%|percent|ppm|density|(^|[\W_])(pct|perc)\b"
    r"|[mµu]?g[\W_]*(c[\W_]+)?(per[\W_]*)?(kg|g|l|[cd]m\W?[3³])(?![a-z])).*|ph([\W_].*)?"
)


class PerArea(NamedTuple):
    """The unit of the ``amount``, and the ``square_metres`` that it is for."""

    amount: str
    square_metres: float


def per_area(unit: str) -> PerArea | None:
    """
    >>> per_area("Mg C ha-1"), per_area("kg N/ha/yr").amount, per_area("g/kg")
    (PerArea(amount='Mg C', square_metres=10000.0), 'kg N/yr', None)
    """
    for pattern in (_BY_A_SLASH, _BY_A_POWER):
        if found := re.search(pattern, unit, re.IGNORECASE):
            amount = unit[: found.start()] + unit[found.end() :]
            return PerArea(amount.strip(), SQUARE_METRES[(found[1] or found[2]).lower()])
    return None


def is_a_concentration(unit_or_header: str) -> bool:
    """
    >>> [is_a_concentration(each) for each in ("%", "g C/kg", "soc_pct", "pH", "t C/ha", "soc")]
    [True, True, True, True, False, False]
    """
    return bool(re.fullmatch(_CONCENTRATION, unit_or_header)) and not per_area(unit_or_header)
