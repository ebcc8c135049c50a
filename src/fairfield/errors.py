"""What can go wrong, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class InputError(ValueError):
    """Bad config or data. The message gives the place, the cause and the mend."""


BAD_INPUT = "bad_input"
FAILED = "failed"


class Failure(NamedTuple):
    """Why a dataset has no results. ``status`` is ``BAD_INPUT`` or ``FAILED``."""

    status: str
    cause: str


def suggestion(word: str, known: Iterable[str]) -> str:
    """Point from an unknown word to the nearest known one, or else list them.

    >>> suggestion("sperical", ["spherical", "linear"])
    "Did you mean 'spherical'?"
    """
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), names, n=1):
        return f"Did you mean '{names[nearest[0]]}'?"
    listed = list(names.values())
    return f"Choose from: {', '.join(listed[:30])}{', …' if len(listed) > 30 else ''}."
