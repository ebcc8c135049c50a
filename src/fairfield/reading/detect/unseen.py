"""What a workbook holds that its values do not show: errors, bare formulas and hidden rows."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring, iterparse

from fairfield.reading.detect.sheet import letter_number
from fairfield.reading.detect.typed import check_table_size
from fairfield.shared import limits
from fairfield.shared.errors import InputError


class Unseen(NamedTuple):
    """A sheet's errors and hidden parts: ``faults`` by (row, column), and hidden ``rows``.

    All count from 0.
    """

    faults: dict[tuple[int, int], str]
    rows: list[int]
    columns: bool


def unseen_in(path: Path) -> dict[str, Unseen]:
    """Find the errors and hidden parts of each sheet, and refuse a workbook that is too large.

    A small workbook can unpack to gigabytes, or have a value a million rows down.
    """
    if not zipfile.is_zipfile(path):
        return _of_xls(path)
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.TEXT_BYTES:
            raise InputError(f"{path.name} unpacks to over {limits.TEXT_BYTES:,} bytes, the limit.")
        try:
            if "content.xml" in archive.namelist():
                return dict(_of_ods(archive))
            if "xl/workbook.xml" not in archive.namelist():
                return {}
            return {name: _of_xlsx(archive, member, path.name) for name, member in _sheets(archive)}
        except (ParseError, KeyError):
            raise zipfile.BadZipFile from None


def _plain(element: Element) -> tuple[str, dict[str, str]]:
    """Return an element's tag and attributes, without their namespaces."""
    attributes = {key.rpartition("}")[2]: value for key, value in element.items()}
    return element.tag.rpartition("}")[2], attributes


def _sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for _, sheet in map(_plain, fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")):
        yield sheet["name"], str(PurePosixPath("/xl", targets[sheet["id"]])).lstrip("/")


def _of_xlsx(archive: zipfile.ZipFile, member: str, file: str) -> Unseen:
    faults, rows, columns, row, last = {}, [], False, -1, (0, 0)
    with archive.open(member) as xml:
        for _, element in iterparse(xml):
            hidden = element.get("hidden") in ("1", "true")
            columns |= hidden and element.tag.endswith("}col")
            if not element.tag.endswith("}row"):
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            if hidden:
                rows.append(row)
            for cell in element:
                letters = re.match("[A-Z]*", cell.get("r", ""))[0]  # type: ignore[index]
                column = letter_number(letters) - 1 if letters else column + 1
                last = (max(last[0], row), max(last[1], column)) if len(cell) else last
                if fault := _xlsx_fault(cell):
                    faults[row, column] = fault
            element.clear()
    check_table_size(last[0] + 1, last[1] + 1, file)
    return Unseen(faults, rows, columns)


def _xlsx_fault(cell: Element) -> str:
    if cell.get("t") == "e":
        return cell.findtext("{*}v") or "#ERROR!"
    if len(cell) and cell[0].tag.endswith("}f"):
        stored = cell.findtext("{*}v")
        if not stored and not (stored == "" and cell.get("t") == "str"):
            return f"={cell[0].text or '…'}"
    return ""


def _of_ods(archive: zipfile.ZipFile) -> Iterator[tuple[str, Unseen]]:
    faults, rows, columns, row = dict[tuple[int, int], str](), list[int](), False, 0
    with archive.open("content.xml") as xml:
        for _, element in iterparse(xml):
            tag, own = _plain(element)
            hidden = own.get("visibility", "visible") != "visible"
            columns |= hidden and tag == "table-column"
            if tag == "table-row":
                repeats = int(own.get("number-rows-repeated", 1))
                rows += range(row, row + repeats * hidden)
                faults |= {(row, column): text for column, text in _ods_faults(element)}
                row += repeats
                element.clear()
            if tag == "table":
                yield own.get("name", ""), Unseen(faults, rows, columns)
                faults, rows, columns, row = {}, [], False, 0


def _ods_faults(row: Element) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in row:
        own = _plain(cell)[1]
        if "error" in cell.attrib.values():
            yield column, "".join(cell.itertext()).strip() or "#ERROR!"
        elif "formula" in own and "value" not in own and not len(cell):
            yield column, "=" + own["formula"].partition("=")[2]
        column += int(own.get("number-columns-repeated", 1))


def _of_xls(path: Path) -> dict[str, Unseen]:
    import xlrd

    found = {}
    # The reader of the values says what is wrong with a file that this one cannot open.
    with contextlib.suppress(Exception):
        for sheet in xlrd.open_workbook(path, io.StringIO(), formatting_info=True).sheets():
            cells = (
                (r, c, cell) for r in range(sheet.nrows) for c, cell in enumerate(sheet.row(r))
            )
            errors = (
                (r, c, cell.value) for r, c, cell in cells if cell.ctype == xlrd.XL_CELL_ERROR
            )
            found[sheet.name] = Unseen(
                {(r, c): xlrd.error_text_from_code[code] for r, c, code in errors},
                [row for row, facts in sheet.rowinfo_map.items() if facts.hidden],
                any(facts.hidden for facts in sheet.colinfo_map.values()),
            )
    return found
