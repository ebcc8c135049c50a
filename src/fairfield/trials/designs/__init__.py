"""Each module here is a design, known by its name."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from fairfield.trials.design import Design


@cache
def designs() -> dict[str, Design]:
    """Return the designs by name. Those that `best` tries come first, in its order."""
    found = [import_module(f"{__name__}.{module.name}").DESIGN for module in iter_modules(__path__)]
    return {
        design.name: design
        for design in sorted(found, key=lambda each: (each.rank is None, each.rank or 0))
    }
