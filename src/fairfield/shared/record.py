"""The record of a step: what it detected, what it left out, and what the user should check."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from fairfield.shared.errors import listed

WARNING_KINDS = ("warning", "doubt")
_WARNINGS = 6


class Record:
    def __init__(self) -> None:
        self._entries: list[tuple[str, np.ndarray, str]] = []

    def copy(self) -> "Record":
        other = Record()
        other._entries = list(self._entries)
        return other

    def detected(self, text: str) -> None:
        self._add("detected", text)

    def warn(self, text: str) -> None:
        self._add("warning", text)

    def doubt(self, text: str) -> None:
        """Warn of something that makes the answer doubtful."""
        self._add("doubt", text)

    def include(self, other: "Record", name: str = "") -> None:
        """Add the record of another file, under its ``name`` if it has one."""
        for kind, lines, text in other._entries:
            self._entries.append(
                (kind, lines, text if text.startswith(name) else f"{name}: {text}")
            )

    def left_out(self, lines: Iterable[int], reason: str) -> None:
        numbers = np.asarray(lines if isinstance(lines, pd.Index) else list(lines), float)
        self._entries.append(("left_out", numbers, reason))

    def _add(self, kind: str, text: str) -> None:
        if all(text != entry[2] for entry in self._entries):
            self._entries.append((kind, np.array([np.nan]), text))

    @property
    def warnings(self) -> list[str]:
        return [text for kind, _, text in self._entries if kind in WARNING_KINDS]

    def to_frame(self) -> pd.DataFrame:
        kinds, lines, texts = zip(*self._entries, ("", np.empty(0), ""), strict=True)
        entry = np.repeat(np.arange(len(lines)), [len(numbers) for numbers in lines])
        return pd.DataFrame(
            {
                "kind": pd.array(kinds, "str").take(entry),
                "line": pd.array(np.concatenate(lines), "Int64"),
                "text": pd.array(texts, "str").take(entry),
            }
        )


def warnings_of(trials: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the first warnings of some trials, each once, with the trials that have it."""
    found: dict[str, list[str]] = {}
    for label, own in trials.items():
        for text in own:
            found.setdefault(text, []).append(label)
    told = [f"{listed(labels, 3)}: {text}" for text, labels in found.items()]
    rest = [f"The trials' own pages have {len(told) - _WARNINGS:,} more warnings."]
    return told if len(told) <= _WARNINGS + 1 else told[:_WARNINGS] + rest
