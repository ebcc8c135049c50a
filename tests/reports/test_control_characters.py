"""A control character in a user's text spoils no file. expat and openpyxl read what was written."""

import io
from xml.etree.ElementTree import fromstring

import numpy as np
import openpyxl
import pandas as pd
import pytest
from examples import analysed, noise

from fairfield.reports.dataset import dataset_report
from fairfield.storage.export import workbook_bytes

CORNERS = np.add([[0, 0], [600, 0], [600, 400], [0, 400]], [500_000, 5_650_000]).tolist()
CHARACTERS = ["\x01", "\x0b", "\x1b", "\uffff"]


@pytest.mark.parametrize("character", CHARACTERS)
def test_the_figures_and_the_page_show_a_mark_in_the_name_of_a_stratum(character):
    name = f"wet{character}peat"
    found = analysed(
        pd.DataFrame({"stratum": [name, "Löß"] * 10, "value": 9 + noise(20)}),
        purpose="estimate",
        columns={"value": "value", "stratum": "stratum"},
        strata={name: 100, "Löß": 200},
        estimate={"scheme": "stratified"},
    )
    report = dataset_report("a", found._tables)
    drawn = " ".join(text for own in report.pictures for text in fromstring(own.svg).itertext())
    assert "wet\ufffdpeat" in drawn and "Löß" in drawn
    assert "wet\ufffdpeat" in report.html and character not in report.html
    assert name in set(found.table("observations").stratum)


def test_a_gpx_file_is_xml_whatever_its_name():
    found = analysed(None, purpose="pilot", boundary=CORNERS, crs=32631)
    gpx = dataset_report("a" + "".join(CHARACTERS), found._tables).files["sample_places.gpx"]
    assert fromstring(gpx).findtext("{*}metadata/{*}name") == "a" + 4 * "\ufffd"


def test_sheets_whose_names_differ_by_control_characters_can_be_opened():
    tables = {f"a{each}b": pd.DataFrame({each: [f"<r>{each}</r>", each]}) for each in CHARACTERS}
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(tables)))
    assert book.sheetnames[0] == "a\ufffdb"
    assert [sheet.max_row for sheet in book] == [3] * len(CHARACTERS)
