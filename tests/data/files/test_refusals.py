"""A file that cannot be read names the cause, and the option that decides gives the result."""

import gzip
import io
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest

import statsmodels_volext as vx
from statsmodels_volext.data.files import source

from .reading import assert_holds, read, workbook

CLEAN = "date,x\n2024-01-29,1\n2024-01-30,2\n2024-01-31,3\n"


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "options", "dates", "values"),
    [
        ("date,x\n01/02/2024,1\n02/02/2024,2", {"dayfirst": True}, ["02-01", "02-02"], [1, 2]),
        ("date,x\n01/02/2024,1\n02/02/2024,2", {"dayfirst": False}, ["01-02", "02-02"], [1, 2]),
        ("date,x\n13/02/24,1\n14/02/24,2", {"dayfirst": True}, ["02-13", "02-14"], [1, 2]),
        ('date,x\n2024-01-30,"1,234"', {"decimal": "."}, ["01-30"], [1234]),
        ('date,x\n2024-01-30,"1,234"', {"decimal": ","}, ["01-30"], [1.234]),
        ("Data,x\n30.01.2024,25.069", {"decimal": ","}, ["01-30"], [25069]),
        (
            "a,x,b,y\n2024-01-29,1,2024-01-30,\n2024-01-30,2,2024-01-31,",
            {"dates": "b"},
            ["01-30", "01-31"],
            [1, 2],
        ),
    ],
)
def test_two_readings_name_the_option_that_decides(text, options, dates, values):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        read(text)
    assert_holds(read(text, **options)[0][["x"]], [f"2024-{d}" for d in dates], {"x": values})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("date,x\n", "no rows of numbers"),
        ("<!DOCTYPE html><html>404</html>", "web page"),
        (b"\x89PNG\0\0\0\x01", "not a text"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be opened"),
        (b"<stata_dta> cut short", "cannot be opened"),
        (zipped(a=CLEAN, b=CLEAN), "holds a, b"),
        (CLEAN.replace(",2", ",about 2"), "'x' .* 'about 2' in row 3"),
        (CLEAN.replace(",2", ",2%"), "'2%' in row 3, and other units"),
        (CLEAN.replace(",2", ",2,345.5"), "Row 3 .* 3 cells under 2 names"),
        (CLEAN.replace(",1", ",1,345.5"), "Row 2 .* 3 cells under 2 names"),
        ("when,x\n2024-01-29,1,5\n2024-01-30,2,5", "Row 2 .* 3 cells under 2 names"),
        (CLEAN.replace(",1", ',"1'), "Row 2 .* quotation mark"),
        ("date;x\n2024-01-29;1,5\n2024-01-30;2.5\n2024-01-31;3,5", "'2.5' in row 3"),
        (CLEAN.replace("01-30", "02-30"), "'2024-02-30' among its dates"),
        (CLEAN.replace("2024-01-29", "2024-0129"), "'2024-0129' among its dates"),
        (CLEAN.replace("2024-01-31", "20244-01-31"), "'20244-01-31' among its dates"),
        (CLEAN.replace("2024-01-30", ""), "Row 3 .* without a date"),
        (CLEAN.replace("01-30", "01-29"), "Row 3 .* repeats the date 2024-01-29"),
        ("Year,Month,x\n2023,11,1\n2023,12,2\n2023,13,3", "Year 2023, Month 13"),
        ("when,x\n2024 spring,1\n2024 fall,2", "'2024 spring', which looks like a date"),
        ("date,x\n20457,1\n20458,2", "'1960-01-01' for Stata.*dates=False"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_library_warning_that_is_raised_does_not_pass_for_damage(monkeypatch):
    def read_stata(*args, **options):
        warnings.warn("A default will change.", DeprecationWarning, stacklevel=1)

    monkeypatch.setattr(pd, "read_stata", read_stata)
    with pytest.raises(DeprecationWarning, match="A default will change"):
        read(b"<stata_dta> whole")


@pytest.mark.parametrize(
    "options",
    [
        {"dates": "when"},
        {"dates": "x"},
        {"dates": True},
        {"dayfirst": "no"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"sheet": 0},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(CLEAN, **options)


def test_dates_names_columns_or_none():
    frame, _ = read("a,b,x\n2024,2,1\n2024,1,2", dates=["a", "b"])
    assert_holds(frame, ["2024-01", "2024-02"], {"x": [2, 1]})
    frame, _ = read("date,x\n20458,1\n20457,2", dates=False)
    dates = pd.to_datetime(frame.date, unit="D", origin="1960-01-01")
    assert list(dates) == [pd.Timestamp("2016-01-05"), pd.Timestamp("2016-01-04")]


def test_sheet_chooses_by_name_or_position():
    book = workbook(**{t: [["date", t], ["2024-01-30", 1], ["2024-01-31", 2]] for t in "ab"})
    assert [list(read(book, sheet=sheet)[0]) for sheet in (None, "b", 1)] == [["a"], ["b"], ["b"]]
    with pytest.raises(ValueError, match=r"no sheet 'c'.*\['a', 'b'\]"):
        read(book, sheet="c")


def test_paths_open_files_and_archives_agree(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "x.csv").write_text(CLEAN)
    packed = [io.BytesIO(gzip.compress(CLEAN.encode())), io.BytesIO(zipped(x=CLEAN))]
    for path in [tmp_path / "x.csv", "~/x.csv", io.StringIO(CLEAN), *packed]:
        assert_holds(vx.read_data(path), pd.date_range("2024-01-29", periods=3), {"x": [1, 2, 3]})


def test_a_large_file_is_refused_unread(tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(250_000_001)
    with pytest.raises(ValueError, match=r"large\.csv has more than 250 MB"):
        vx.read_data(tmp_path / "large.csv")


def test_a_file_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 20_000)
    for content in (workbook(a=[[1] * 20] * 50), gzip.compress(b"1" * 30_000)):
        with pytest.raises(ValueError, match="unpacks to more than"):
            read(content)


def test_a_far_cell_is_refused_before_its_sheet_is_loaded():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["CV600000"] = 1
    book.save(file)
    with pytest.raises(ValueError, match="spans 60,000,000 cells"):
        read(file.getvalue())


def test_a_date_among_titles_without_any_table_is_refused():
    with pytest.raises(ValueError, match="no table of numbers"):
        read("2024-01-31\nThe export failed")
