"""Filling the templates. Whatever is put into one is escaped, so users' text stays text."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from urllib.parse import quote

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup, escape
from platformdirs import user_cache_path

from fairfield import __version__
from fairfield.shared.checksums import checksum
from fairfield.shared.markup import valid_in_markup
from fairfield.shared.words import chance, fixed, number, p_value, size, to_precision


class _CompiledTemplates(FileSystemBytecodeCache):
    """Compiled templates in the user's cache, which spare each run a third of a second.

    Jinja sees a change of a template, but not of the options here, so this file names the folder.
    """

    def __init__(self) -> None:
        super().__init__(str(user_cache_path("fairfield") / "templates" / checksum(Path(__file__))))

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except (OSError, EOFError, ValueError, UnpicklingError):
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)


def render(template: str, **values: object) -> str:
    return valid_in_markup(templates().get_template(f"{template}.html.jinja").render(**values))


@cache
def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_CompiledTemplates(),
    )
    environment.filters.update(
        keys=_keys,
        number=number,
        fixed=fixed,
        chance=chance,
        p_value=p_value,
        to_precision=to_precision,
        path=lambda name: quote(name, safe=""),
    )
    environment.globals.update(size=size, version=__version__)
    return environment


def _keys(message: str) -> Markup:
    """Escape a message, and set the config keys between its backticks as code.

    >>> print(_keys("<b> needs `unit`"))
    &lt;b&gt; needs <code>unit</code>
    """
    return Markup(re.sub("`([^`]*)`", r"<code>\1</code>", str(escape(message))))
