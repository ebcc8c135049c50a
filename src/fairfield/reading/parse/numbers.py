"""From cells to numbers: decimal marks, thousands separators and missing-value codes."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from fairfield.arrays import Floats
from fairfield.errors import InputError
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.record import Record

MISSING = (
    *("", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "missing", "<na>", "\\n"),
    *("nd", "n.d."),
    *(".", "..", "*", "-", "--", "---", "–", "—", "?"),
    *("#n/a", "#nv", "#n/d", "#na", "#null!", "#div/0!", "#value!", "#num!", "#ref!"),
)
_LIKELY_CODES = (-9, -99, -99.9, -999, -999.9, -999.25, -9999, -99999, -999999, -32767, -32768)
_LIKELY_CODES_ABOVE = (999, 999.9, 9999, 99999, 999999, 65535)
_GROUPING = "[ '’\u00a0\u202f\u2009]"


def _pattern(mark: str) -> str:
    other = "," if mark == "." else r"\."
    grouped = rf"[1-9]\d{{0,2}}(({other}|{_GROUPING})\d{{3}})+"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if mark == "." else ""
    return rf"[-+]?((\d+|{grouped}{lakhs})([{mark}]\d*)?|[{mark}]\d+)([eEdD][-+]?\d+)?"


_PATTERNS = {mark: _pattern(mark).replace(r"\d", "[0-9]") for mark in ".,"}


def tidy(cells: pd.Series) -> pd.Series:
    """Cells without a typeset minus, or the marks by which a spreadsheet forces text."""
    plain = cells.str.replace(r"^[−–]([0-9.,])", r"-\1", regex=True)
    return plain.str.replace(r'^\'|^="|"$', "", regex=True)


def looks_numeric(cells: pd.Series) -> pd.Series:
    return tidy(cells).str.fullmatch(f"({_PATTERNS['.']})|({_PATTERNS[',']})").astype(bool)


def rough_numbers(cells: pd.Series) -> Floats:
    """For a look at labels or places: either mark is the decimal one, and the rest is NaN."""
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    return numbers.to_numpy(float, na_value=np.nan)


def is_missing(cells: pd.Series, codes: Sequence[str] = ()) -> pd.Series:
    return cells.str.lower().isin([*MISSING, *(code.lower() for code in codes)]).astype(bool)


class NumberReader:
    """Reads the columns of one sheet, each in the one way that fits all its cells."""

    def __init__(
        self, sheet: Sheet, decimal: str | None, missing: Sequence[str] | None, record: Record
    ) -> None:
        self.sheet, self.decimal, self.missing, self.record = sheet, decimal, missing, record

    def read(self, columns: Sequence[Hashable], what: str) -> Floats:
        """Some columns as [line, column], with NaN where a value is missing."""
        cells = pd.concat([self.sheet.text[column] for column in columns])
        values = np.full(len(cells), np.nan)
        if self.sheet.typed is not None:
            values = self.sheet.typed[list(columns)].to_numpy(float).T.flatten()
        written = np.isnan(values) & ~is_missing(cells, self.missing or ()).to_numpy()
        text = tidy(cells[written])
        mark = self._mark(text, what)
        bare = text.str.replace(f"{_GROUPING}|[{',' if mark == '.' else '.'}]", "", regex=True)
        bare = bare.str.replace(",", ".").str.replace("[dD]", "e", regex=True)
        values[written] = bare.astype("float64[pyarrow]").to_numpy(float)
        if (huge := np.abs(values) > 1e100).any():
            raise self._error(cells[huge], what, "is too large to be a measurement. Correct it.")
        return values.reshape(len(columns), -1).T

    def _mark(self, text: pd.Series, what: str) -> str:
        fits = {m: text.str.fullmatch(_PATTERNS[m]).to_numpy(bool) for m in self.decimal or ".,"}
        marks = [mark for mark in fits if fits[mark].all()]
        if not marks:
            odd = text[~max(fits.values(), key=np.sum)]
            if looks_numeric(odd.iloc[:1]).all():
                mend = "does not use the decimal mark of the other values (`decimal`). Correct it."
            else:
                mend = (
                    "is not a number. Correct it, or if it stands for no value, add "
                    f"`missing: [{_quoted(odd.iloc[0])}]`."
                )
            raise self._error(odd, what, mend)
        marked = text[text.str.contains("[.,]").to_numpy(bool)]
        mark = marks[0] if len(marks) == 1 or marked.empty else self._settle(text, marked, what)
        if mark == "," and len(marked):
            self.record.detected("Decimal mark: comma.")
        return mark

    def _settle(self, text: pd.Series, marked: pd.Series, what: str) -> str:
        """Every mark has three digits after it, so it may be decimal or may group thousands."""
        others = pd.concat([column.iloc[:5000] for _, column in self.sheet.text.items()])
        point, comma = (others.str.fullmatch(_PATTERNS[mark]).to_numpy(bool) for mark in ".,")
        if (point & ~comma).any() != (comma & ~point).any():
            return "." if (point & ~comma).any() else ","
        # Beside plain hundreds, 1.234 is more likely a thousand than it is one.
        beside_hundreds = text.str.fullmatch("[-+]?[0-9]{3}").any()
        dotted = "." in marked.iloc[0]
        if dotted and self.sheet.delimiter != ";" and not beside_hundreds:
            return "."
        raise self._error(
            marked,
            what,
            "may have a decimal mark or a thousands separator. Say which mark is the decimal one: "
            "`decimal: '.'` or `decimal: ','`.",
        )

    def _error(self, cells: pd.Series, what: str, problem: str) -> InputError:
        more = f" (and {len(cells) - 1:,} more)" if len(cells) > 1 else ""
        shown = cells.iloc[0][:40]
        return InputError(
            f"{self.sheet.name}, line {cells.index[0]}: '{shown}'{more} in {what} {problem}"
        )


def without_codes(values: Floats, missing: Sequence[str] | None, name: str) -> Floats:
    """Blank the declared numeric codes; with none declared, refuse a value that looks like one."""
    if missing is not None:
        codes = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").dropna()
        # A raster of single precision holds a code only to that precision.
        both = [*codes, *codes[codes.abs() < 3.5e38].astype("float32")]
        return np.where(np.isin(values, both), np.nan, values)
    known = values[~np.isnan(values)]
    for code in (known.min(), known.max()) if known.size else ():
        if round(float(code), 3) not in (*_LIKELY_CODES, *_LIKELY_CODES_ABOVE):
            continue
        rest = known[known != code]
        if rest.size and (code < 0 <= rest.min() or np.abs(rest - code).min() > np.ptp(rest)):
            raise InputError(
                f"{name} has the value {code:g}, far from all others, which looks like a code for "
                f"no value. If it is one, add `missing: [{code:g}]`; if not, `missing: []`."
            )
    return values


def _quoted(text: str) -> str:
    return "'" + text[:40].replace("'", "''") + "'"
