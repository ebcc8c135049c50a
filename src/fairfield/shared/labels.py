"""Comparing and sorting the user's labels, and naming the columns that hold them."""

import re
import unicodedata

# Starts the name of the column that holds one factor of the treatments.
FACTOR = "factor: "
# These start the names of a covariate's column, and of any other column of a harvest's table.
COVARIATE, OTHER = "covariate: ", "column: "
# Starts the name of the column that holds a harvest's values at one visit.
VISIT = "visit: "
# The columns of samples that have the limit that a value is below, or above; or else NaN.
DETECTION_LIMIT, UPPER_LIMIT = "detection_limit", "upper_limit"
LIMITS = (DETECTION_LIMIT, UPPER_LIMIT)
FILLER = r"(?i)fill(er)?s?[\W_]*\d*"
YEAR_IN_A_NAME = r"(?<![^\W_])(?:19|20)\d\d(?![^\W_])"


def as_list(given: str | list[str] | None) -> list[str]:
    """Return the headers of a key that takes one, a list or none."""
    return [given] if isinstance(given, str) else given or []


def folded(header: str) -> str:
    """Return a header without its case, stray spaces or comment sign."""
    return " ".join(unicodedata.normalize("NFKC", header).casefold().lstrip("#").split())


def label_key(label: str) -> str | float:
    """Return a key that is equal for equivalent labels: 1930 and 1930.0, or Wheat and wheat."""
    if re.fullmatch(r"[-+]?[0-9]{1,15}([.,][0-9]+)?", label.strip()):
        return float(label.replace(",", "."))
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def in_order(names: list[str]) -> list[str]:
    """Sort labels: numbers by their size, and then words.

    >>> in_order(["b", "10", "A", "9"])
    ['9', '10', 'A', 'b']
    """
    return sorted(names, key=lambda name: (isinstance(key := label_key(name), str), key, name))
