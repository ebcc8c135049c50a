"""Does a harvest or a field book, as people and spreadsheets save it, read as the clean one?"""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from fairfield import analyse
from fairfield.config.loading import validate_config
from fairfield.config.series import located, series_of
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.stages.screening import ingested_without_fits
from fairfield.storage.tables import Tables

RESOURCES = Path(__file__).resolve().parents[1] / "resources"
OUTCOMES = ("same", "refused", "misread")
_NUMBER = r"-?\d+(\.\d+)?"
Rows = list[list[str]]


class Sample(NamedTuple):
    """A clean ``file``, the config ``key`` that names it, and the other keys of its dataset."""

    file: Path
    key: str
    others: dict[str, Any]


def ingested(**keys: Any) -> Tables:
    """Run only the ingest stage, on a dataset with one series."""
    config = validate_config({"datasets": {"a": keys}}, "config")
    files = located(config.datasets["a"], Path())
    [(_, series)] = series_of(config, "a", files.data, files)
    return ingested_without_fits(series, files.data, files.beside)[1]


def _text(rows: Rows, encoding: str = "utf-8", **dialect: Any) -> bytes:
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def _each_cell(rows: Rows, change: Callable[[str], str]) -> Rows:
    return [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def _each_number(rows: Rows, change: Callable[[str], str]) -> Rows:
    return _each_cell(rows, lambda cell: change(cell) if re.fullmatch(_NUMBER, cell) else cell)


def _with_column(rows: Rows, header: str, cell: str, at: int) -> Rows:
    return [[*row[:at], cell if line else header, *row[at:]] for line, row in enumerate(rows)]


def _with_total(rows: Rows) -> Rows:
    columns = list(zip(*rows[1:], strict=True))[1:]
    numeric = [own if all(re.fullmatch(_NUMBER, c) for c in own) else () for own in columns]
    return [*rows, ["Total", *(f"{sum(map(float, own)):g}" if own else "" for own in numeric)]]


def _workbook(rows: Rows, with_notes: bool = False) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_numbers": True, "in_memory": True}) as book:
        if with_notes:
            book.add_worksheet("Notes").write_column(0, 0, ["Rain in mm", *range(12)])
        sheet = book.add_worksheet("Trial")
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
    return content.getvalue()


def _zipped(rows: Rows) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("trial/data.csv", _text(rows))
        archive.writestr("trial/photos/1.jpg", b"\xff\xd8")
    return content.getvalue()


def _with_commas(rows: Rows) -> Rows:
    return _each_number(rows, lambda cell: cell.replace(".", ","))


def _in_full_width(rows: Rows) -> Rows:
    wide = {ord(digit): ord(digit) + 0xFEE0 for digit in "0123456789."}
    return [*_each_number(rows[:2], lambda cell: cell.translate(wide)), *rows[2:]]


# Each way of saving changes no value and no label.
WAYS: dict[str, Callable[[Rows], bytes]] = {
    "semicolons": lambda rows: _text(rows, delimiter=";"),
    "tabs": lambda rows: _text(rows, delimiter="\t"),
    "every cell quoted": lambda rows: _text(rows, quoting=csv.QUOTE_ALL),
    "a sep= line": lambda rows: b"sep=;\n" + _text(rows, delimiter=";"),
    "decimal commas": lambda rows: _text(_with_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: _text(_with_commas(rows)),
    "two decimals": lambda rows: _text(_each_number(rows, lambda cell: f"{float(cell):.2f}")),
    "full-width digits": lambda rows: _text(_in_full_width(rows)),
    "Windows": lambda rows: _text(rows, "cp1252", lineterminator="\r\n"),
    "German Excel": lambda rows: _text(_with_commas(rows), "cp1252", delimiter=";"),
    "a byte-order mark": lambda rows: _text(rows, "utf-8-sig"),
    "UTF-16": lambda rows: _text(rows, "utf-16", delimiter="\t"),
    "old Mac line ends": lambda rows: _text(rows, lineterminator="\r"),
    "separate accents": lambda rows: unicodedata.normalize("NFD", _text(rows).decode()).encode(),
    "no-break spaces": lambda rows: _text(_each_cell(rows, lambda c: c.replace(" ", "\xa0"))),
    "padded cells": lambda rows: _text(_each_cell(rows, lambda cell: f" {cell} ")),
    "title rows": lambda rows: _text([["Wheat trial, 2026"], ["Sown", "12 March"], [], *rows]),
    "a row of units": lambda rows: _text([rows[0], [""] * (len(rows[0]) - 1) + ["kg"], *rows[1:]]),
    "a total": lambda rows: _text(_with_total(rows)),
    "a note below": lambda rows: _text([*rows, [], ["Weighed on 3 August"]]),
    "the header again": lambda rows: _text([*rows[:9], [], rows[0], *rows[9:]]),
    "headers as words": lambda r: _text([[h.replace("_", " ").title() for h in r[0]], *r[1:]]),
    "sorted": lambda rows: _text([rows[0], *sorted(rows[1:], reverse=True)]),
    "columns reversed": lambda rows: _text([row[::-1] for row in rows]),
    "a first column added": lambda rows: _text(_with_column(rows, "remark", "sown late", 0)),
    "coordinates added": lambda rows: _text(_with_column(rows, "geo_coordinates", "5.1;52.2", 1)),
    "quoted coordinates": lambda rows: _text(
        _with_column(rows, "geo_coordinates", "5.1;52.2", 1), quoting=csv.QUOTE_ALL
    ),
    "a workbook": _workbook,
    "a workbook with a title": lambda rows: _workbook([["Trial"], [], *_with_total(rows)]),
    "a workbook of two sheets": lambda rows: _workbook(rows, with_notes=True),
    "a zip with photos": _zipped,
}


def samples(folder: Path) -> dict[str, Sample]:
    """Return the example's harvest and book, a split-plot book, and two plain tables."""
    harvest, book = RESOURCES / "simulated_harvest.csv", RESOURCES / "simulated_field_book.csv"
    grain = {"columns": {"value": "grain"}}
    split_harvest, split_book = _split_plot(folder)
    table = pd.read_csv(book).merge(pd.read_csv(harvest))
    table[["block", "row", "column", "treatment", "grain"]].to_csv(folder / "a.csv", index=False)
    table[["treatment", "block", "grain"]].to_csv(folder / "b.csv", index=False)
    labels = {"value": "grain", "treatment": "treatment", "replicate": "block"}
    unplaced = {"purpose": "comparison", "columns": labels}
    placed = {"columns": labels | {"row": "row", "col": "column"}, "unit": {"x": 7.53, "y": 3.3}}
    return {
        "harvest sheet": Sample(harvest, "path", grain | {"field_book": str(book)}),
        "field book": Sample(book, "field_book", grain | {"path": str(harvest)}),
        "split-plot book": Sample(split_book, "field_book", grain | {"path": str(split_harvest)}),
        "table with places": Sample(folder / "a.csv", "path", unplaced | placed),
        "table without places": Sample(folder / "b.csv", "path", unplaced),
    }


def _split_plot(folder: Path) -> tuple[Path, Path]:
    """Plan a split plot on the example's wheat field, and write a harvest and the book."""
    factors = {"nitrogen": ["0", "60.5", "120"], "variety": ["Müller", "Ada", "Bo 2"]}
    plan = analyse(
        RESOURCES / "mercer_hall_wheat.csv",
        columns={"row": "row", "col": "col", "value": "grain"},
        unit={"x": 2.51, "y": 3.3},
        hypotheses=["ladder"],
        design={"layout": "split_plot", "treatments": factors, "replications": 4},
        lazy=True,
    )
    harvest, book = folder / "split_harvest.csv", folder / "split_book.csv"
    book.write_bytes(dataset_report("a", plan._tables)[2]["field_book.csv"])
    ids = plan.table("field_book")[["plot_id"]]
    ids.assign(grain=(5 + np.sin(ids.index)).round(2)).to_csv(harvest, index=False)
    return harvest, book


def _as_read(sample: Sample, file: Path) -> pd.DataFrame:
    """Return the observations, without the columns that a way of saving may add.

    A replicate keeps its spelling, so that 1.00 counts as the same as 1.
    """
    found = ingested(**sample.others, **{sample.key: str(file)})["observations"]
    found = found[[key for key in found if not key.startswith("column: ")]]
    found = found.assign(replicate=found.replicate.astype(float))
    return found.rename(columns=str.lower).sort_index(axis=1).round(9)


def outcomes(sample: Sample, folder: Path) -> Iterator[tuple[str, str]]:
    """Yield each way of saving the sample, and whether it is the same, refused or misread."""
    rows = list(csv.reader(io.StringIO(sample.file.read_text("utf-8-sig"))))
    clean, saved = _as_read(sample, sample.file), folder / "saved"
    for way, save in WAYS.items():
        saved.write_bytes(save(rows))
        try:
            yield way, "same" if _as_read(sample, saved).equals(clean) else "misread"
        except InputError:
            yield way, "refused"


def summary() -> dict[str, object]:
    """Count the outcomes over all samples, and name the ways of saving that were refused."""
    with TemporaryDirectory() as name:
        each = samples(Path(name))
        found = [pair for sample in each.values() for pair in outcomes(sample, Path(name))]
    counts = Counter(outcome for _, outcome in found)
    refused = sorted({way for way, outcome in found if outcome == "refused"})
    sizes = {"samples": len(each), "ways": len(WAYS), "files": len(found)}
    return {**sizes, **{key: counts[key] for key in OUTCOMES}, "refused_ways": ", ".join(refused)}
