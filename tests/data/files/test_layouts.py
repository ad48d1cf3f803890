"""Rows of unequal length, blocks, paragraphs and sheets give the truth, a warning or a refusal."""

import csv
import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy import nan

from .reading import assert_holds, read, workbook

DAYS = ["2024-01-15", "2024-01-16", "2024-01-17"]
MONTHS = pd.date_range("2001-01", periods=5, freq="MS")


@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.reset_index().to_string(index=False, na_rep=""),
        lambda table: table.to_csv(sep=" "),
        lambda table: table.reset_index().iloc[:, [1, 2, 3, 0]].to_string(index=False, na_rep=""),
    ],
    ids=["aligned", "one space", "dates last"],
)
@pytest.mark.parametrize(
    "columns",
    [
        {"a": [1.5, nan, -3.5], "b": [10.5, 2.5, 3.5], "c": [7.5, 8.5, nan]},
        {"a": [nan, 2.5, nan], "b": [10.5, nan, 3.5], "c": [7.5, 8.5, 9.5]},
        {"a": [nan, nan, nan], "b": [10.5, 2.5, 3.5], "c": [7.5, 8.5, 9.5]},
    ],
    ids=["some blanks", "no full row", "a blank column"],
)
def test_blank_cells_between_spaces_keep_their_columns(write, columns):
    table = pd.DataFrame(columns, pd.DatetimeIndex(DAYS, name="date"))
    assert_holds(read(write(table))[0], DAYS, columns)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Date,a,b\n{},4780.5,1.5\n{},4781.5,1.6\n{},47", "Row 4 has 2 cells instead of 3"),
        ("Date;a;b\n{};1,5;2,5\n{};2,6\n{};1,7;2,7\n", "Row 3 has 2 cells instead of 3"),
        ("Date a b\n{} 1.5 2.5\n{} 2.6\n{} 1.7 2.7\n", "Row 3 has 2 cells instead of 3"),
        ("Date,a,b\n{},1.5\n{},1.6\n{},1.7\n", "Row 2 has 2 cells instead of 3, and 2 more"),
        ("{},998.5\n{},999.5\n{},1,000.5\n", "Row 3 has 3 cells instead of 2"),
        ("x,{},{},{}\na,1.5,2.5,3.5\nb,1.5,3.5\n", "Row 3 has 3 cells instead of 4"),
    ],
)
def test_a_row_of_another_length_is_named(text, note):
    assert note in read(text.format(*DAYS))[1]


def test_separators_at_the_ends_of_rows_lose_nothing():
    frame, said = read("Date,a,\n{},1,\n{},2\n{},3,,\n".format(*DAYS))
    assert_holds(frame, DAYS, {"a": [1, 2, 3]})
    assert not said


def test_decimal_commas_between_spaces_do_not_separate():
    frame, _ = read("Kurs Datum\n5,10 15.01.2024\n5,11 16.01.2024\n5,12 17.01.2024\n")
    assert_holds(frame, DAYS, {"Kurs": [5.1, 5.11, 5.12]})


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "paragraph",
    [
        'It starts in\nMarch 2020, and "lasts"; a\n\n12, or 13\tweeks.',
        "In 2020, rates fell.\n" * 7000,
    ],
    ids=["dates at the starts of lines", "long"],
)
def test_quoted_paragraphs_are_single_cells(separator, paragraph):
    table = pd.DataFrame({"date": DAYS, "text": ["a", paragraph, "b"], "tone": [0.25, -0.75, 0.1]})
    limit = csv.field_size_limit()
    frame, _ = read(table.to_csv(index=False, sep=separator))
    assert_holds(frame, DAYS, {"tone": [0.25, -0.75, 0.1]})
    assert csv.field_size_limit() == limit


@pytest.mark.slow
def test_a_csv_of_7000_columns_is_read():
    values = np.random.default_rng(0).normal(size=(3, 7000))
    table = pd.DataFrame(values, DAYS).add_prefix("s")
    np.testing.assert_allclose(read(table.to_csv())[0], values, rtol=1e-12)


@pytest.mark.parametrize(
    "second",
    [
        "Monthly,2001-04,2001-05\nA,4,5\nB,9,10\n",
        "\nContinued,2001-04,2001-05,\nA,4,5,\nB,9,10,\n",
        "Monthly,2001-05,2001-04\nB,10,9\nA,5,4\n",
    ],
)
def test_blocks_of_dates_across_are_joined(second):
    frame, said = read("Monthly,2001-01,2001-02,2001-03\nA,1,2,3\nB,6,7,8\n" + second)
    assert_holds(frame, MONTHS, {"A": [1, 2, 3, 4, 5], "B": [6, 7, 8, 9, 10]})
    assert "dates from rows 1, " in said


def test_a_block_across_that_repeats_dates_and_series_is_a_second_table():
    frame, said = read("x,2001,2002,2003\nA,1,2,3\n\nIn percent\nx,2001,2002,2003\nA,7,8,9\n")
    assert_holds(frame, ["2001", "2002", "2003"], {"A": [1, 2, 3]})
    assert "second table, from row 5" in said


def test_values_that_look_like_years_start_no_block():
    frame, _ = read("x,2001,2002,2003\nA,1,2,3\nB,2004,2005,2006\nC,7,8,9\n")
    columns = {"A": [1, 2, 3], "B": [2004, 2005, 2006], "C": [7, 8, 9]}
    assert_holds(frame, ["2001", "2002", "2003"], columns)


def test_a_table_of_contents_is_passed_over():
    contents = [["Sheet", "Series", "Latest"], ["a", 1, "3/15/2021"], ["b", 2, "3/16/2021"]]
    data = {t: [["Date", t], *([datetime.fromisoformat(d), 1.5] for d in DAYS)] for t in "ab"}
    frame, said = read(workbook(Contents=contents, **data))
    assert_holds(frame, DAYS, {"a": [1.5] * 3})
    assert "sheet 'a'" in said


@pytest.mark.parametrize(
    ("labels", "names"),
    [({7: "IBM", 9: "KO"}, ["IBM", "KO"]), ({7: "IBM"}, ["IBM", "9"]), ({}, ["7", "9"])],
)
def test_stata_value_labels_name_assets_and_leave_numbers_alone(labels, names):
    days = pd.to_datetime(DAYS).repeat(2)
    table = pd.DataFrame({"day": days, "firm": [7, 9] * 3, "crisis": [0, 0, 1, 1, 0, 0]})
    file = io.BytesIO()
    value_labels = {"crisis": {0: "no", 1: "yes"}} | ({"firm": labels} if labels else {})
    table.to_stata(file, write_index=False, convert_dates={"day": "td"}, value_labels=value_labels)
    frame, _ = read(file.getvalue())
    assert list(frame.firm) == names * 3
    assert list(frame.crisis) == [0, 0, 1, 1, 0, 0]


def test_a_clean_csv_gets_the_checks_of_its_dates():
    days = pd.bdate_range("2024-01-15", periods=9).strftime("%Y-%m-%d").to_list()
    text = "date,x\n" + "".join(f"{day},1.5\n" for day in days)
    assert "2042-01-18" in read(text.replace("2024-01-18", "2042-01-18"))[1]
    rows = (f"{day},1.5,2023020{i + 1},2.5\n" for i, day in enumerate(days))
    assert "different dates" in read("date,x,when,y\n" + "".join(rows))[1]
