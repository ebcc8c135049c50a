"""Step 3: where the numbers lie in the field. Each module here is a layout, known by its name."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from fairfield.reading.layout import FileLayout


@cache
def layouts() -> dict[str, FileLayout]:
    names = [module.name for module in iter_modules(__path__)]
    return {name: import_module(f"{__name__}.{name}").LAYOUT for name in names}
