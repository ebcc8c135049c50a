"""Filling the templates. Whatever is put into one is escaped, so users' text stays text."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from fairfield import __version__
from fairfield.shared.markup import valid_in_markup
from fairfield.shared.words import chance, fixed, number, p_value, size, to_precision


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
