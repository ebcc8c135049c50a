"""The exact version of every package that fairfield needs, directly or through another."""

import platform
import re
from importlib.metadata import PackageNotFoundError, distribution

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name

# These are listed even where they are not installed, as the first release did.
_ALWAYS = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "matplotlib", "snakemake", "pydantic"),
    *("pyproj", "rasterio", "python-calamine", "shapely", "pyogrio", "rdata", "pyshp"),
)
_OURS = "fairfield[geo]"
_FIELD = re.compile(r"^(Version|Requires-Dist): *(.*)", re.MULTILINE)
_OF_AN_EXTRA = re.compile(r"extra *== *['\"]([\w.-]+)")


def package_versions() -> dict[str, str | None]:
    """Return Python's version, and then each package's by name, or None if it is absent."""
    found: dict[str, str | None] = {}
    waiting, seen = [Requirement(name) for name in (_OURS, *_ALWAYS)], set()
    while waiting:
        wanted = waiting.pop()
        key = canonicalize_name(wanted.name), frozenset(wanted.extras)
        if key not in seen:
            seen.add(key)
            found[key[0]], needs = _version_and_needs(wanted)
            waiting += needs
    del found["fairfield"]
    return {"python": platform.python_version()} | dict(sorted(found.items()))


def _version_and_needs(wanted: Requirement) -> tuple[str | None, list[Requirement]]:
    """Read the two fields from the text, which spares parsing all of the package's metadata."""
    try:
        package = distribution(wanted.name)
    except PackageNotFoundError:
        return None, []
    fields = _FIELD.findall(package.read_text("METADATA") or "")
    version = next((text for name, text in fields if name == "Version"), None) or package.version
    needs = []
    for text in (text for name, text in fields if name == "Requires-Dist"):
        extras = wanted.extras.intersection(named := _OF_AN_EXTRA.findall(text))
        if named and not extras:
            continue
        try:
            need = Requirement(text)
        except InvalidRequirement:
            continue
        if not need.marker or need.marker.evaluate({"extra": min(extras, default="")}):
            needs.append(need)
    return version.strip(), needs
