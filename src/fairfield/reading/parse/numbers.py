"""From cells to numbers: decimal marks, thousands separators and missing-value codes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fairfield.keys.table import TableKeys
from fairfield.reading.detect.sheet import Sheet
from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.errors import InputError
from fairfield.shared.labels import DETECTION_LIMIT, UPPER_LIMIT
from fairfield.shared.record import Record

MISSING = (
    *("", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "missing", "<na>", "\\n"),
    *("nd", "n.d."),
    *(".", "..", "*", "-", "--", "---", "–", "—", "?"),
    *("#n/a", "#nv", "#n/d", "#na", "#null!", "#div/0!", "#value!", "#num!", "#ref!"),
)
_LIKELY_CODES = (-9, -99, -99.9, -999, -999.9, -999.25, -9999, -99999, -999999, -32767, -32768)
_LIKELY_CODES_ABOVE = (999, 999.9, 9999, 99999, 999999, 65535)
_BELOW, _ABOVE = r"(<=?|≤)\s*[.,]?\d", r"(>=?|≥)\s*[.,]?\d"
_UNSTATED = r"(?i)(<\s*[a-z.]*|bdl|b\.d\.l?\.?|bl[dq]|bql|lo[dq]|tr|traces?|not detected|below .*)$"
_SUBSTITUTES = {"half": (0.5, "half of it"), "limit": (1.0, "that limit"), "zero": (0.0, "0")}
_HARMFUL_GAPS = {
    r"(?i)#(null|div/0|value|num|ref)!": "It is a spreadsheet's error: see that no value was lost.",
    r"(?i)n\.?d\.?$": "If it means not detected, that raises the mean: write the limit, as in <40.",
    "[<>≤≥]": "That biases the mean: take it out of `missing`, and use `below_limit`.",
}
_GROUPING = "[ '’\u00a0\u202f\u2009]"


def _pattern(mark: str) -> str:
    other = "," if mark == "." else r"\."
    grouped = rf"[1-9]\d{{0,2}}(({other}|{_GROUPING})\d{{3}})+"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if mark == "." else ""
    return rf"[-+]?((\d+|{grouped}{lakhs})([{mark}]\d*)?|[{mark}]\d+)([eEdD][-+]?\d+)?"


_PATTERNS = {mark: _pattern(mark).replace(r"\d", "[0-9]") for mark in ".,"}


def tidy(cells: pd.Series) -> pd.Series:
    """Replace a typeset minus, and remove the marks by which a spreadsheet forces text."""
    return _like(cells, _tidied(cells), cells.dtype)


def looks_numeric(cells: pd.Series) -> pd.Series:
    return _like(cells, _matches(_tidied(cells), *_PATTERNS.values()), bool)


# Arrow is called directly, since pandas takes longer to study a pattern than to apply it.
def _tidied(cells: pd.Series) -> pa.Array:
    plain = pc.replace_substring_regex(
        pa.array(cells, pa.large_string()), r"^[−–]([0-9.,])", r"-\1"
    )
    return pc.replace_substring_regex(plain, r'^\'|^="|"$', "")


def _matches(cells: pa.Array, *patterns: str) -> Mask:
    """Mark the cells that match one of the patterns as a whole."""
    found = pc.match_substring_regex(cells, f"^(?:{'|'.join(patterns)})$")
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def _like(cells: pd.Series, values: Any, dtype: Any) -> pd.Series:
    return pd.Series(values, cells.index, dtype, cells.name)


def is_missing(cells: pd.Series, codes: Sequence[str] = ()) -> pd.Series:
    return cells.str.lower().isin([*MISSING, *(code.lower() for code in codes)]).astype(bool)


class NumberReader:
    """A reader of one sheet's columns, each in the one number format that fits all its cells."""

    def __init__(self, sheet: Sheet, source: TableKeys, record: Record) -> None:
        self.sheet, self.source, self.record = sheet, source, record
        self.decimal, self.missing = source.decimal, source.missing or ()

    def read(self, columns: Sequence[Hashable], what: str) -> Floats:
        """Read measurements by [line, column], with NaN where one is missing."""
        return self._read(columns, what, measured=True)

    def limits(self, column: Hashable, what: str) -> pd.DataFrame:
        """Return by line the limits of cells such as <40 and >500, in a column for any of each."""
        text = tidy(self.sheet.text[column])
        sides = {DETECTION_LIMIT: text.str.match(_BELOW), UPPER_LIMIT: text.str.match(_ABOVE)}
        if not (sides := {name: own.astype(bool) for name, own in sides.items() if own.any()}):
            return pd.DataFrame(index=text.index)
        stated = self.sheet.text.copy()
        stated[column] = text.mask(text.str.match(_UNSTATED).astype(bool), "")
        keys = self.source.model_copy(update={"below_limit": "limit", "above_limit": "limit"})
        read = NumberReader(replace(self.sheet, text=stated), keys, Record()).read([column], what)
        limits = pd.Series(read[:, 0], text.index)
        return pd.DataFrame({name: limits.where(own) for name, own in sides.items()})

    def places(self, columns: Sequence[Hashable], what: str) -> Floats:
        return self._read(columns, what, measured=False)

    def _read(self, columns: Sequence[Hashable], what: str, measured: bool) -> Floats:
        cells = pd.concat([self.sheet.text[column] for column in columns])
        values = np.full(len(cells), np.nan)
        if self.sheet.typed is not None:
            values = self.sheet.typed[list(columns)].to_numpy(float).T.flatten()
        written = np.isnan(values)
        absent = is_missing(cells[written], self.missing).to_numpy()
        if measured:
            self._warn_of_harmful_gaps(cells[written][absent], what)
        written[written] = ~absent
        text, shares = tidy(cells[written]), np.ones(written.sum())
        if measured:
            text, shares = self._uncensored(text, what, int((~np.isnan(values)).sum()))
        mark = self._mark(text, what, measured)
        bare = text.str.replace(f"{_GROUPING}|[{',' if mark == '.' else '.'}]", "", regex=True)
        bare = bare.str.replace(",", ".").str.replace("[dD]", "e", regex=True)
        values[written] = bare.astype("float64[pyarrow]").to_numpy(float) * shares
        if (huge := np.abs(values) > 1e100).any():
            raise self._error(cells[huge], what, "is too large to be a measurement. Correct it.")
        return values.reshape(len(columns), -1).T

    def _warn_of_harmful_gaps(self, absent: pd.Series, what: str) -> None:
        for pattern, harm in _HARMFUL_GAPS.items():
            if len(found := absent[absent.str.match(pattern).to_numpy(bool)]):
                self.record.warn(str(self._error(found, what, f"is taken as no value. {harm}")))

    def _uncensored(self, text: pd.Series, what: str, others: int) -> tuple[pd.Series, Floats]:
        """Return censored values without their signs, and the share of each limit to use."""
        shares, source = np.ones(len(text)), self.source
        below, above, unstated = (
            text.str.match(p).to_numpy(bool) for p in (_BELOW, _ABOVE, _UNSTATED)
        )
        substitute = source.below_limit or ("half" if source.censors else None)
        if unstated.any() and source.below_limit != "zero":
            mend = "Write the limit in its place, as in <40, or add `below_limit: zero`."
            raise self._error(
                text[unstated], what, f"is below a limit that it does not give. {mend}"
            )
        if below.any() and substitute is None:
            mend = "Say what to take for it: `below_limit: half` of the limit, `limit` or `zero`."
            raise self._error(text[below], what, f"is below a limit of detection. {mend}")
        if above.any() and source.above_limit is None and not source.censors:
            mend = "Add `above_limit: limit` to take the limit for it."
            raise self._error(text[above], what, f"is above the range that was measured. {mend}")
        for censored, side, choice in (
            (below | unstated, "below", substitute),
            (above, "above", "limit"),
        ):
            if censored.any():
                shares[censored], taken = _SUBSTITUTES[choice or "limit"]
                use = f"taken as {taken}. The more there are, the less the variance can be trusted"
                if source.censors:
                    counts = taken if side == "below" else "a value that the others suggest"
                    use = (
                        f"kriged as known only to be {side} it. In a mean, each counts as {counts}"
                    )
                self.record.warn(
                    f"Censored: {censored.sum():,} of {len(text) + others:,} values "
                    f"({censored.sum() / (len(text) + others):.0%}) are {side} a limit, and are "
                    f"{use}."
                )
        return text.mask(unstated, "0").str.replace(
            r"^[<>≤≥=]+\s*(\d|[.,]\d)", r"\1", regex=True
        ) if (below | above | unstated).any() else text, shares

    def _mark(self, text: pd.Series, what: str, measured: bool) -> str:
        cells = pa.array(text, pa.large_string())
        fits = {mark: _matches(cells, _PATTERNS[mark]) for mark in self.decimal or ".,"}
        marks = [mark for mark in fits if fits[mark].all()]
        if not marks:
            odd = text[~max(fits.values(), key=np.sum)]
            raise self._error(odd, what, _why_no_number(odd.iloc[:1], measured))
        marked = text[text.str.contains("[.,]").to_numpy(bool)]
        mark = marks[0] if len(marks) == 1 or marked.empty else self._settle(text, marked, what)
        if mark == "," and len(marked):
            self.record.detected("Decimal mark: comma.")
        return mark

    def _settle(self, text: pd.Series, marked: pd.Series, what: str) -> str:
        """Decide whether a mark that always has three digits after it is the decimal mark."""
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


def _why_no_number(cell: pd.Series, measured: bool) -> str:
    """Say why a cell is not a number. Only one with no digit may be a code for no value."""
    text = cell.iloc[0]
    if looks_numeric(cell).all():
        return "does not use the decimal mark of the other values (`decimal`). Correct it."
    if text.startswith("="):
        return "is a formula with no stored result. Open the file in a spreadsheet, and save it."
    if text.startswith(("#", "Err:")):
        return "is a spreadsheet's error. Correct the formula there, or empty the cell."
    if not measured:
        return "is not a number, nor a label that counts as the others do. Correct it."
    if any(map(str.isdigit, text)):
        return "is not a plain number. Write the number alone, with no unit, range or remark."
    return (
        "is not a number. Correct it, or if it stands for no value, add `missing: "
        f"[{_quoted(text)}]`."
    )


def without_codes(values: Floats, missing: Sequence[str] | None, name: str) -> Floats:
    """Blank the declared numeric codes; with none declared, refuse a value that looks like one."""
    if missing is not None:
        codes = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").dropna()
        # A raster of single precision holds a code only to that precision.
        both = [*codes, *codes[codes.abs() < 3.5e38].astype("float32")]
        return np.where(np.isin(values, both), np.nan, values)
    present = ~np.isnan(values)
    for code in (np.nanmin(values), np.nanmax(values)) if present.any() else ():
        if round(float(code), 3) not in (*_LIKELY_CODES, *_LIKELY_CODES_ABOVE):
            continue
        rest = values[present & (values != code)]
        if rest.size and (code < 0 <= rest.min() or np.abs(rest - code).min() > np.ptp(rest)):
            raise InputError(
                f"{name} has the value {code:g}, far from all others, which looks like a code for "
                f"no value. If it is one, add `missing: [{code:g}]`; if not, `missing: []`."
            )
    return values


def _quoted(text: str) -> str:
    return "'" + text[:40].replace("'", "''") + "'"
