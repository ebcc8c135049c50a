"""Delimited text: finding the delimiter, and splitting lines into cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from statistics import mode

import pandas as pd

from fairfield.reading.detect.sheet import Sheet, text_frame
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record

_NAMES = {"tab": "\t", "space": " "}
_NUMBER_LIKE = re.compile(r"\s*[-+−]?[.,]?\d([\d.,' \u00a0\u202f]*\d)?([eE][-+]?\d+)?\s*")
# The advanced export, and the basic one.
_AG_LEADER = (
    "LONGITUDE LATITUDE FLOW TIME CYCLES DISTANCE SWATH MOISTURE STATUS PASS SERIAL FIELD LOAD "
    "CROP GPS PDOP ALTITUDE",
    "LONGITUDE LATITUDE DRY_BU_AC MOISTURE SERIAL FIELD LOAD CROP",
)
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')


def read_delimited(text: str, name: str, delimiter: str | None, record: Record) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    text = _without_geoeas_header(text, record)
    mark = _NAMES.get(delimiter, delimiter) if delimiter else _delimiter(text)
    word = next((word for word, known in _NAMES.items() if known == mark), f"'{mark}'")
    record.detected(f"Delimiter: {word}.")
    lines, rows, widest = [], [], 1
    try:
        for line, cells in _split(text, mark):
            lines.append(line)
            rows.append(cells)
            widest = max(widest, len(cells))
            if len(rows) * widest > limits.GRID_CELLS:
                raise InputError(
                    f"{name}, line {line}: the table passes {limits.GRID_CELLS:,} cells, the "
                    "limit. Remove the columns that are not needed."
                )
    except csv.Error:
        raise InputError(
            f"{name}, line {lines[-1] + 1 if lines else 1}: a quotation mark is not closed "
            "where its cell ends. Close it or remove it."
        ) from None
    if header := _ag_leader_header(rows[:50]):
        record.detected("Format: an Ag Leader monitor's text export, which has no header.")
        lines, rows = [0, *lines], [header, *rows]
    widths = pd.Series([len(cells) for cells in rows], index=lines, dtype="int64")
    return Sheet(name, text_frame(rows, lines), widths=widths, delimiter=mark)


def _ag_leader_header(rows: list[list[str]]) -> list[str]:
    """Return the headers of an Ag Leader export, or none for another file.

    It is recognized by its field and load, as F0:NAME and L0:NAME. The names are those of its
    shapefiles.
    """
    for names in map(str.split, _AG_LEADER):
        at = names.index("FIELD")
        marked = [row for row in rows if re.match(r"F\d*:.*\nL\d*:", "\n".join(row[at:]))]
        headed = any(
            len(row) > at and row[0] and not any(map(_NUMBER_LIKE.fullmatch, row)) for row in rows
        )
        if marked and not headed:
            return names[: len(marked[0])]
    return []


def _without_geoeas_header(text: str, record: Record) -> str:
    """Replace a GeoEAS header (a title, a count and a name on each line) by one line of names."""
    counted = re.match(r"[^\n]*\n[ \t]*([1-9]\d{0,2})([ \t][^\n]*)?\n", text)
    count = int(counted[1]) if counted else 0
    *lines, rest = text.split("\n", count + 2)
    names, first = [line.strip() for line in lines[2:]], rest.lstrip().partition("\n")[0].split()
    named = len(names) == count > 1 and all(re.match(r"[^\W\d]", name) for name in names)
    if not (named and len(first) == count and all(map(_NUMBER_LIKE.fullmatch, first))):
        return text
    record.detected(f"Format: GeoEAS, titled '{lines[0].strip()}'.")
    # A name may be followed, after a run of spaces, by its unit or a description.
    header = " ".join(
        '"{}"'.format(re.split(r"\s{2,}", name)[0].replace('"', "")) for name in names
    )
    return "\n" * (count + 1) + header + "\n" + rest.replace("\t", " ")


def _split(text: str, mark: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the number of the line that it starts on."""
    if mark == " ":
        for number, line in enumerate(io.StringIO(text), 1):
            found = _SPACED_CELL.findall(line.rstrip("\n"))
            yield number, [quoted.replace('""', '"') or bare for quoted, bare in found]
        return
    # A comment is free text: a stray quote in it must not join the lines below to it.
    lines = (line.replace('"', "") if line[:1] == "#" else line for line in io.StringIO(text))
    reader, start = csv.reader(lines, delimiter=mark, skipinitialspace=True), 1
    for cells in reader:
        if reader.line_num > start and _holds_whole_rows(cells, mark):
            raise csv.Error
        yield start, cells
        start = reader.line_num + 1


def _holds_whole_rows(cells: list[str], mark: str) -> bool:
    """Return whether a cell of several lines holds what look like whole records."""
    lines = (line.split(mark) for cell in cells for line in cell.split("\n")[1:])
    return any(sum(bool(_NUMBER_LIKE.fullmatch(part)) for part in line) >= 2 for line in lines)


def _delimiter(text: str) -> str:
    """Detect the delimiter. Commas and spaces need more evidence than tabs, semicolons and bars."""
    top = list(islice(io.StringIO(text), 500))
    sample = [line for line in top if re.search(r"\d", line)]
    bare = _without_quoted_text(top)
    with_digits = [line for line in bare if re.search(r"\d", line)]
    numbers, even = {}, {}
    for mark in "\t;|, ":
        split = [len(_cells(line, mark)) > 1 for line in with_digits]
        even[mark] = sum(split) > len(split) / 2
        if mark in ", ":
            rows = [_cells(line, mark) for line in sample]
            numbers[mark] = sum(bool(_NUMBER_LIKE.fullmatch(cell)) for row in rows for cell in row)
        if mark == "\t" and even[mark] and _tabs_only_align(sample):
            return " "
        if mark in "\t;|" and even[mark] and not _is_within_cells(mark, bare):
            return mark
    if even[" "] and even[","] and len(agreeing := _agreeing_with_header(text, sample)) == 1:
        return agreeing[0]
    return " " if even[" "] and (not even[","] or numbers[" "] > numbers[","]) else ","


def _without_quoted_text(lines: list[str]) -> list[str]:
    """Replace each quoted cell by one character: a digit if it has any, or else a letter.

    >>> _without_quoted_text(['"A","-96.5;39.1"'])
    ['x,0']
    """
    text = "".join(line for line in lines if line[:1] != "#")
    return _QUOTED_CELL.sub(lambda c: "0" if re.search(r"\d", c[0]) else "x", text).split("\n")


def _is_within_cells(mark: str, lines: list[str]) -> bool:
    """Return whether the header lacks a mark, and commas split it as they split the records.

    >>> _is_within_cells(";", ["plot,place,grain", "1,5.1;52.2,4.3", "2,5.1;52.3,4.6"])
    True
    """
    lines = [line for line in lines if line.strip()]
    first = next(place for place, line in enumerate(lines) if mark in line)
    usual = mode(line.count(",") for line in lines[first:])
    return first > 0 and lines[first - 1].count(",") == lines[first].count(",") == usual > 1


def _agreeing_with_header(text: str, sample: list[str]) -> list[str]:
    """List which of comma and space split the header into as many cells as most records have."""
    header = ""
    for line in islice(io.StringIO(text), 200):
        if any(map(_NUMBER_LIKE.fullmatch, re.split(r"[, ]", line))) and header:
            break
        header = line if line.strip() else header
    usual = {mark: mode(len(_cells(line, mark)) for line in sample) for mark in ", "}
    named = not any(map(_NUMBER_LIKE.fullmatch, re.split(r"[, ]", header)))
    return [mark for mark in usual if named and len(_cells(header, mark)) == usual[mark]]


def _tabs_only_align(lines: list[str]) -> bool:
    """Return whether tabs and spaces only pad the columns, so that a tab is not one boundary."""
    by_tab = {len(line.rstrip().split("\t")) for line in lines}
    return len(by_tab) > 1 and len({len(line.split()) for line in lines}) == 1


def _cells(line: str, mark: str) -> list[str]:
    if mark != " " and '"' not in line:
        return line.rstrip("\n").split(mark)
    try:
        return next(_split(line, mark), (0, []))[1]
    except csv.Error:
        return []
