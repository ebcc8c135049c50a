"""YAML, read so that every scalar stays the text that was typed.

The schema then converts each value to the type that its key needs. So ``1e-3`` is a number where a
number is wanted, and ``no``, ``007`` or ``1910`` is a name where a name is.
"""

import re
from collections.abc import Sequence
from typing import Any

import yaml
from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from fairfield.shared import limits
from fairfield.shared.errors import InputError

_NULLS = ("", "~", "null", "Null", "NULL")
_DEEPEST = 30
_TOO_DEEP = (
    f"lists or keys are nested over {_DEEPEST} deep, the limit. Look for brackets that are not "
    "closed, or see whether aliases expand without end."
)


class Document:
    """The values of a YAML text, and the line that each key stands on."""

    def __init__(self, text: str, name: str) -> None:
        self._name, self._count = name, 0
        try:
            self._root = yaml.compose(self._without_tabs(text), Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            raise self._error(
                mark.line if mark else 0,
                f"this is not valid YAML ({error.problem}). Check the indentation and brackets "
                "here and just above, and put text that holds : # or \\ in single quotes.",
            ) from None
        except RecursionError:
            raise InputError(f"{name}: {_TOO_DEEP}") from None
        except yaml.YAMLError:
            raise InputError(f"{name} is not YAML text. Save the config as plain text.") from None
        self.values = {} if self._root is None else self._value(self._root, 0)

    def line(self, keys: Sequence[str | int]) -> int | None:
        """Return the line of the deepest of these keys that the text has."""
        node, line = self._root, None
        for key in keys:
            if isinstance(node, MappingNode):
                found = [pair for pair in node.value if pair[0].value == key]
                if not found:
                    break
                line, node = found[0][0].start_mark.line + 1, found[0][1]
            elif isinstance(node, SequenceNode) and isinstance(key, int):
                node = node.value[key]
                line = node.start_mark.line + 1
        return line

    def _without_tabs(self, text: str) -> str:
        # Text pasted from a web page has no-break spaces where YAML needs plain ones.
        spaced = re.sub(r"(?m)(^|[:,-])[ \xa0]+", lambda run: run[0].replace("\xa0", " "), text)
        lines = spaced.splitlines()
        indents = [re.match(r"[ \t]*(?=[^\s#])|", line).group() for line in lines]  # type: ignore[union-attr]
        tabbed = [number for number, indent in enumerate(indents) if "\t" in indent]
        if tabbed and any(indent.startswith(" ") for indent in indents):
            raise self._error(tabbed[0], "indentation mixes tabs and spaces. Use spaces only.")
        return "\n".join(line.replace("\t", "    ") for line in lines) + "\n"

    def _value(self, node: Node, depth: int) -> Any:
        self._count += 1
        if depth > _DEEPEST:
            raise self._error(node.start_mark.line, _TOO_DEEP)
        if self._count > limits.CONFIG_VALUES:
            raise self._error(
                node.start_mark.line,
                f"aliases expand to more than {limits.CONFIG_VALUES:,} values, the limit. "
                "Remove aliases that refer to other aliases.",
            )
        if isinstance(node, ScalarNode):
            return None if node.style is None and node.value in _NULLS else node.value
        if isinstance(node, SequenceNode):
            return [self._value(item, depth + 1) for item in node.value]
        return self._mapping(node, depth)

    def _mapping(self, node: Node, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, item in node.value:
            line = key.start_mark.line
            if not isinstance(key, ScalarNode):
                raise self._error(line, "a key must be a word, not a list or a mapping.")
            value = self._value(item, depth + 1)
            if key.value in own:
                raise self._error(line, f"the key '{key.value}' is given twice. Keep one of them.")
            if key.value != "<<":
                own[key.value] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self._error(line, "`<<` must be followed by the alias of a mapping.")
                merged = part | merged
        return merged | own

    def _error(self, line_from_zero: int, problem: str) -> InputError:
        return InputError(f"{self._name}, line {line_from_zero + 1}: {problem}")
