"""Each module here is a purpose, known by its name."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from fairfield.config.purpose import Purpose


@cache
def purposes() -> dict[str, Purpose]:
    """Return them by name, in the order in which they are tried as the default."""
    modules = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
    found = sorted((module.PURPOSE for module in modules), key=lambda each: each.rank)
    return {purpose.name: purpose for purpose in found}


def purpose_names() -> list[str]:
    """List those that a config can name."""
    return [name for name, purpose in purposes().items() if not purpose.asked_as]
