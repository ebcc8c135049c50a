"""Names of datasets and studies as folders, which Windows is stricter about than the rest."""

import os
import re
from collections.abc import Iterable
from itertools import chain, count

ON_WINDOWS = os.name == "nt"
_FORBIDDEN = re.compile(r'[<>:*?"|]|[. ]$')
_DEVICE = re.compile(r"^(CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)
# Snakemake takes a name that ends in twenty repeats for an endless chain of rules, and stops.
_PERIODIC = re.compile(r"(.+)\1{19}$")


def portable(name: str) -> str:
    """Return a name that can be a folder on any system.

    >>> portable("site: north?"), portable("con"), portable("Aux.2"), portable("control")
    ('site_ north_', 'con_', 'Aux_.2', 'control')
    """
    return _DEVICE.sub(r"\1_", _FORBIDDEN.sub("_", name))


def folder_name(name: str, taken: Iterable[str]) -> str:
    """Return the name as this system allows it, numbered if it would share a folder or is periodic.

    >>> folder_name("trial-a", ["trial-A"]), folder_name("x" * 20, [])
    ('trial-a_2', 'xxxxxxxxxxxxxxxxxxxx_2')
    """
    base = portable(name) if ON_WINDOWS else name
    used = {each.casefold() for each in taken}
    candidates = chain([base], (f"{base}_{number}" for number in count(2)))
    return next(
        one for one in candidates if one.casefold() not in used and not _PERIODIC.search(one)
    )


def caution(name: str, folder: str) -> list[str]:
    """Return any warning about a name."""
    if _PERIODIC.search(name):
        return [f"Snakemake refuses a name that ends in 20 repeats, so the folder is '{folder}'."]
    if folder != name:
        return [f"'{name}' cannot have a folder of its own, so its results are under '{folder}'."]
    if portable(name) != name:
        return [f"Windows cannot open a folder of this name. '{portable(name)}' would serve."]
    return []
