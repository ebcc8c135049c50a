"""Names of datasets and studies as folders, which Windows is stricter about than the rest."""

import os
import re
from collections.abc import Iterable

ON_WINDOWS = os.name == "nt"
_FORBIDDEN = re.compile(r'[<>:*?"|]|[. ]$')
_DEVICE = re.compile(r"^(CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)


def portable(name: str) -> str:
    """Return a name that can be a folder on any system.

    >>> portable("site: north?"), portable("con"), portable("Aux.2"), portable("control")
    ('site_ north_', 'con_', 'Aux_.2', 'control')
    """
    return _DEVICE.sub(r"\1_", _FORBIDDEN.sub("_", name))


def folder_name(name: str, taken: Iterable[str]) -> str:
    """Return the name as this system allows it, numbered if it would share a folder.

    >>> folder_name("trial-a", ["trial-A"])
    'trial-a_2'
    """
    base = portable(name) if ON_WINDOWS else name
    used = {each.casefold() for each in taken}
    candidates = [base, *(f"{base}_{number}" for number in range(2, len(used) + 2))]
    return next(each for each in candidates if each.casefold() not in used)


def caution(name: str, folder: str) -> list[str]:
    """Return any warning about a name."""
    if folder != name:
        return [f"'{name}' cannot have a folder of its own, so its results are under '{folder}'."]
    if portable(name) != name:
        return [f"Windows cannot open a folder of this name. '{portable(name)}' would serve."]
    return []
