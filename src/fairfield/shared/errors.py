"""What can go wrong, and help in wording it."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple


class InputError(ValueError):
    """Bad config or data. The message gives the place, the cause and the remedy."""


class HeldOpenError(PermissionError):
    """A file cannot be replaced. Windows allows that only once no program has the file open."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path.absolute()} is open in another program, or is protected from writing. Close "
            "it, then run again."
        )


def system_cause(error: OSError) -> str:
    """Word an error of the system, such as a full disk, for the user."""
    if isinstance(error, HeldOpenError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. Mend that, then run again."


class Outcome(StrEnum):
    OK = "ok"
    DOUBTFUL = "doubtful"
    BAD_INPUT = "bad_input"
    FAILED = "failed"


class Failure(NamedTuple):
    """Why a dataset has no results."""

    status: Outcome
    cause: str


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(
        f'{what} need the extra `{extra}`. Install it with `pip install "fairfield[{extra}]"`, or '
        f'in a checkout `pip install ".[{extra}]"`.'
    )


def warn(message: str) -> None:
    """Issue a UserWarning that points at the caller's line, from any depth in the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fairfield."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggest the known word that is nearest to an unknown one, or else list them all.

    >>> suggestion("sperical", ["spherical", "linear"])
    "Did you mean 'spherical'?"
    """
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), names, n=1):
        return f"Did you mean '{names[nearest[0]]}'?"
    listed = list(names.values())
    return f"Choose from: {', '.join(listed[:30])}{', …' if len(listed) > 30 else ''}."


def listed(names: Sequence[object], most: int = 8) -> str:
    """Join the first few names with commas, and count the rest.

    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
