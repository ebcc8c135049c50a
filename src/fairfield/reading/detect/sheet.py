"""The cells of a file, before anything is made of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fairfield.shared.arrays import Floats


@dataclass(frozen=True)
class Sheet:
    """Trimmed text by line number and column, with "" for an empty cell.

    ``typed`` holds the cells that the file itself stores as numbers, in formats that have types.
    ``widths`` is the number of cells on each line of delimited text. Only a GIS file has a
    ``crs``, which is empty if it does not say. A point pattern has the rings of its ``window``.
    The ``shapes`` of a GIS file are well-known binary, and the first is that of line 2.
    """

    name: str
    text: pd.DataFrame
    typed: pd.DataFrame | None = None
    widths: pd.Series | None = None
    delimiter: str | None = None
    crs: str | None = None
    window: Sequence[Floats] = ()
    shapes: Any = None

    def lines(self, keep: "pd.Series | slice") -> "Sheet":
        """Return the sheet with only some of its lines."""
        text = self.text.loc[keep]
        return replace(
            self,
            text=text,
            typed=None if self.typed is None else self.typed.loc[text.index],
            widths=None if self.widths is None else self.widths.loc[text.index],
        )


def text_frame(rows: list[list[str]], lines: list[int]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    frame = pd.DataFrame(rows, index=lines, dtype=object).astype("string[pyarrow]")
    return frame.apply(lambda column: column.str.strip().str.strip("\u00a0\u200b\ufeff "))


def letter_number(letters: str) -> int:
    """Convert letters to a number as a spreadsheet does: A is 1, Z is 26 and AA is 27."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
