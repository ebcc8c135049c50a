"""From a config file to a validated config, or to one clear message."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fairfield.config.schema import Config
from fairfield.config.yaml_text import Document
from fairfield.keys.section import KeyedError, Section
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.text import decode

DEFAULT_CONFIG = Path("config/config.yaml")
Keys = TypeVar("Keys", bound=Section)


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and validate a config file. ``overrides`` replace its top-level keys."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the config {path}: {error.strerror}. Check the path."
        ) from None
    if len(raw) > limits.CONFIG_BYTES:
        raise InputError(f"{path} is over {limits.CONFIG_BYTES:,} bytes, the limit for a config.")
    decoded = decode(raw, str(path))
    document = Document(decoded.text, str(path))
    if decoded.guessed and not repr(document.values).isascii():
        guess = f"{path} is not UTF-8, and is read as {decoded.encoding}"
        print(f"warning: {guess}. If a name looks wrong, save it as UTF-8.", file=sys.stderr)
    if not isinstance(document.values, dict):
        raise InputError(f"{path} is not a config. It must start with a key such as `datasets:`.")
    return validate_config(document.values | dict(overrides or {}), str(path), document)


def validate_config(values: Any, name: str, document: Document | None = None) -> Config:
    return validated(Config, values, name, document)


def validated(
    section: type[Keys], values: Any, name: str, document: Document | None = None
) -> Keys:
    """Return the values as a config or a section of one, or raise the first error in them."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        keys, problem = _explain(error.errors()[0])
    line = document.line(keys) if document else None
    place = [f"{name}, line {line}" if line else name, ".".join(map(str, keys))]
    raise InputError(": ".join([*filter(None, place), problem]))


def _explain(error: ErrorDetails) -> tuple[list[str | int], str]:
    # Pydantic also names the branches of a union in the location; those are not keys.
    keys = [key for key in error["loc"] if not (key == "str" or str(key).endswith("]"))]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):
        return [*keys, *cause.keys], str(cause)
    if cause is not None:
        return keys, str(cause)
    if error["type"] == "missing":
        return keys, "this key is required. Add it."
    given = error["input"]
    shown = "nothing" if given is None else repr(given)[:60]
    if error["type"] in ("model_type", "dict_type"):
        return keys, f"expected keys with values, as in {{x: 2, y: 3}}, but found {shown}."
    if error["type"] == "list_type":
        return keys, f"expected a list in square brackets, but found {shown}."
    if error["type"] == "too_long":
        return keys, f"{len(given):,} entries, but the limit is {error['ctx']['max_length']:,}."
    if error["type"] == "float_parsing":
        return keys, f"expected a number, with a decimal point and no unit, but found {shown}."
    return keys, f"{error['msg'].replace('Input should be', 'expected')}, but found {shown}."
