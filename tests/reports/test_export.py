"""Users' text stays text in a spreadsheet. openpyxl and the csv module read what was written."""

import csv

import openpyxl
import pandas as pd

from fairfield.storage.export import csv_bytes, workbook_bytes

FORMULAS = ["=SUM(2)", "+N", "-P", "@home"]
OTHER_TEXT = ["{=SUM(2)}", "https://example.org", "mailto:a@example.org", "<r>a & b</r>", "self"]
TEXTS = FORMULAS + OTHER_TEXT
TABLE = pd.DataFrame([TEXTS], columns=TEXTS)


def test_headers_and_cells_of_a_workbook_are_neither_formulas_nor_links(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook_bytes({"table": TABLE}))
    rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["table"].rows
    found = [[(cell.value, cell.data_type, cell.hyperlink) for cell in row] for row in rows]
    assert found == 2 * [[(text, "s", None) for text in TEXTS]]


def test_headers_and_cells_of_a_csv_file_are_guarded_and_negative_numbers_are_not(tmp_path):
    (tmp_path / "a.csv").write_bytes(csv_bytes(TABLE.assign(number=-1.5)))
    headers, cells = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    guarded = ["'=SUM(2)", "'+N", "'-P", "'@home", *OTHER_TEXT]
    assert (headers, cells) == ([*guarded, "number"], [*guarded, "-1.5"])
    assert TABLE.iloc[0].tolist() == TEXTS
