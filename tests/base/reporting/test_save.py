"""Summaries are saved in seven formats, which are read back here by other libraries."""

import csv
import os
import sys

import docx
import openpyxl
import pandas as pd
import pytest

from statsmodels_volext.base.reporting.summary import Summary, facts_table, text_table

EXTENSIONS = [".txt", ".md", ".csv", ".tex", ".html", ".xlsx", ".docx"]
ROWS = [
    ["", "2008", "<b>|a_b"],
    ["=1+1", "-0.120***", "1.50e-07"],
    ["7203", "(0.034)", "12.5%"],
    ["#N/A", "4779", "=2+2"],
]


@pytest.fixture
def summary():
    cells = pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("")
    facts = facts_table("Fit & test", {"Dep. Variable": "0050"}, {"AIC": "-12.50"})
    return Summary([facts, text_table(cells, "=3+3")], ["Zürich, at 5%."])


def saved(summary, path):
    summary.save(path)
    return path


def test_excel_holds_numbers_as_numbers_and_names_as_text(summary, tmp_path):
    sheet = openpyxl.load_workbook(saved(summary, tmp_path / "a.xlsx")).active
    assert [row for row in sheet.values if any(row)] == [
        ("Fit & test", None, None, None),
        ("Dep. Variable:", "0050", "AIC:", -12.5),
        ("=3+3", None, None, None),
        (None, "2008", "<b>|a_b", None),
        ("=1+1", -0.12, 1.5e-7, None),
        ("7203", 0.034, 0.125, None),
        ("#N/A", 4779, "=2+2", None),
        ("[1] Zürich, at 5%.", None, None, None),
    ]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}
    assert sheet["B6"].number_format == '0.000"***";-0.000"***"'
    assert sheet["B7"].number_format.startswith('"("0.000")";')


def test_word_holds_every_cell_title_and_note(summary, tmp_path):
    document = docx.Document(saved(summary, tmp_path / "a.docx"))
    assert [[cell.text for cell in row.cells] for row in document.tables[1].rows] == ROWS
    texts = [paragraph.text for paragraph in document.paragraphs if paragraph.text]
    assert texts == ["Fit & test", "=3+3", "[1] Zürich, at 5%."]


def test_csv_marks_formulas_as_text_and_leaves_negative_estimates(summary, tmp_path):
    path = saved(summary, tmp_path / "a.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    assert ["'=1+1", "-0.120***", "1.50e-07"] in rows


@pytest.mark.parametrize(
    ("extension", "pieces"),
    [
        (".txt", ["<b>|a_b", "-0.120***"]),
        (".md", [r"\<b\>\|a\_b |", r"| -0.120\*\*\* |", r"**Fit \& test**"]),
        (".tex", ["\nFit \\& test\\par", "-0.120$^{***}$", r"\#N/A"]),
        (".HTML", ['<meta charset="utf-8">', "&lt;b&gt;|a_b"]),
    ],
)
def test_text_formats_escape_names_and_keep_notes(summary, tmp_path, extension, pieces):
    text = saved(summary, tmp_path / f"a{extension}").read_text("utf-8")
    for piece in [*pieces, "Zürich, at 5"]:
        assert piece in text


@pytest.mark.parametrize("extension", [".xlsx", ".docx"])
def test_control_characters_in_a_name_become_spaces(tmp_path, extension):
    summary = Summary([facts_table("a\x01b", {"c": "d\x00e"}, {})], ["f\x02g"])
    path = saved(summary, tmp_path / f"a{extension}")
    if extension == ".xlsx":
        assert openpyxl.load_workbook(path).active["B2"].value == "d e"
    else:
        assert docx.Document(path).tables[0].cell(0, 1).text == "d e"


@pytest.mark.parametrize("name", ["a.pdf", "a.xls", "a"])
def test_an_unknown_extension_is_refused_with_the_known_ones(summary, tmp_path, name):
    with pytest.raises(ValueError, match=", ".join(EXTENSIONS)):
        summary.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("extension", "module"), [(".xlsx", "openpyxl"), (".docx", "docx")])
def test_a_missing_extra_gives_its_command(summary, tmp_path, monkeypatch, extension, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"statsmodels-volext\[office\]"):
        summary.save(tmp_path / f"a{extension}")


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_failed_write_keeps_the_old_file(summary, tmp_path, monkeypatch, extension):
    def fail(descriptor):
        raise OSError("No space left on device")

    path = tmp_path / f"a{extension}"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        summary.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
