"""The record of a step: what it detected, what it left out, and what the user should check."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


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

    def left_out(self, lines: Iterable[int], reason: str) -> None:
        numbers = np.asarray(lines if isinstance(lines, pd.Index) else list(lines), float)
        self._entries.append(("left_out", numbers, reason))

    def _add(self, kind: str, text: str) -> None:
        if all(text != entry[2] for entry in self._entries):
            self._entries.append((kind, np.array([np.nan]), text))

    @property
    def warnings(self) -> list[str]:
        return [text for kind, _, text in self._entries if kind == "warning"]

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
