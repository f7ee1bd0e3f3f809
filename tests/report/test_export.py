"""Tables reach each format whole, and labels stay text."""

import csv

import docx
import openpyxl
import pandas as pd
import pytest

from cclogit import CclogitError, export, model_table
from tests.helpers import PAIRED, clogit, pairs

LABEL = "=1+1 <b>&_%|"


@pytest.fixture
def table():
    return model_table({"Crude": clogit(PAIRED, pairs())}, labels={"x": LABEL})


def test_word_and_excel_hold_the_cells_as_text(table, tmp_path):
    export(table, tmp_path / "t.docx")
    export(table, tmp_path / "t.xlsx")
    word = [cell.text for row in docx.Document(tmp_path / "t.docx").tables[0].rows for cell in row.cells]
    excel = {cell.value: cell.data_type for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active for cell in row}
    assert {LABEL, "3.00 (0.61, 14.86)"} <= set(word) & set(excel)
    assert excel[LABEL] == "s"


@pytest.mark.parametrize(
    ("ending", "written"),
    [("html", "=1+1 &lt;b&gt;&amp;_%|"), ("tex", r"\&\_\%"), ("md", r"=1+1 \<b\>\&\_%\|")],
)
def test_labels_are_escaped(table, tmp_path, ending, written):
    export(table, tmp_path / f"t.{ending}")
    text = (tmp_path / f"t.{ending}").read_text(encoding="utf-8")
    assert written in text
    assert "3.00 (0.61, 14.86)" in text


def test_no_cell_of_a_csv_runs_in_a_spreadsheet(table, tmp_path):
    export(table, tmp_path / "t.csv")
    cells = [
        cell for row in csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()) for cell in row
    ]
    assert [cell for cell in cells if LABEL in cell]
    assert not [cell for cell in cells if cell.startswith("=")]


def test_a_failed_export_leaves_the_old_file(tmp_path):
    class Unprintable:
        def __str__(self):
            raise RuntimeError

    (path := tmp_path / "t.docx").write_bytes(b"old")
    with pytest.raises(RuntimeError):
        export(pd.DataFrame({"a": [Unprintable()]}), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
    with pytest.raises(CclogitError, match="docx"):
        export(pd.DataFrame({"a": [1]}), tmp_path / "t.pdf")


def test_a_plain_frame_keeps_what_its_numbers_say(tmp_path):
    frame = pd.DataFrame({"P": [3.4], "odds_ratio": 1.00072, "lower": 1.00044, "upper": 1.001, "pvalue": 1e-5})
    export(frame, tmp_path / "t.md")
    assert "| 3.4000 | 1.0007 | 1.0004 | 1.0010 |" in (tmp_path / "t.md").read_text()


def test_a_greek_letter_is_a_symbol_and_a_greek_word_is_text(tmp_path):
    export(pd.DataFrame({"a": ["\u03c9-3", word := "\u03a9\u03bc\u03ad\u03b3\u03b1"]}), tmp_path / "t.tex")
    assert all(part in (tmp_path / "t.tex").read_text(encoding="utf-8") for part in (r"$\omega$-3", word))
