"""A series written in any locale and layout comes back equal or is refused, and never differs."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from .reading import read, workbook

DAILY = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y"),
    *("%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%b %d, %Y", "%d%b%Y", "%Y年%m月%d日", "%Y. %m. %d."),
]
MONTHLY = ["%Y-%m", "%Y%m", "%Ym%m", "%Y %b", "%b-%y", "%Y.%m", "%m/%Y", "%Y年%m月", "%Y:%m"]
# The decimal mark, the thousands mark and the separators that go with them.
LOCALES = [(".", "", ",;\t|"), (".", ",", ",\t"), (",", "", ";\t,"), (",", ".", ";\t")]
LOCALES += [(",", "\N{NO-BREAK SPACE}", ";"), (".", "'", ";")]


@st.composite
def files(draw, least_rows, decimals):
    """The contents of a file, and the table that it was written from."""
    freq = draw(st.sampled_from(["B", "D", "MS"]))
    start = draw(st.dates(pd.Timestamp("1965").date(), pd.Timestamp("2015").date()))
    dates = pd.date_range(start, periods=draw(st.integers(least_rows, 60)), freq=freq)
    form = draw(st.sampled_from(DAILY + MONTHLY if freq == "MS" else DAILY))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    places, scale = draw(st.sampled_from(decimals)), draw(st.sampled_from([1, 100, 2000, 1e6]))
    values = rng.normal(draw(st.sampled_from([0, scale * 5])), scale, (len(dates), 2)).round(places)
    values[1:-1][rng.random((max(len(dates) - 2, 0), 2)) < 0.05] = np.nan
    table = pd.DataFrame(values, dates, ["close", "open"])

    decimal, thousands, separators = draw(st.sampled_from(LOCALES))
    marks = str.maketrans({".": decimal, ",": thousands})
    unit, missing = (
        draw(st.sampled_from(["{}", "${}", "{} €", "{}%"])),
        draw(st.sampled_from("-.:")),
    )
    rows = [
        [date.strftime(form)]
        + [
            missing if np.isnan(v) else unit.format(f"{v:,.{places}f}".translate(marks))
            for v in row
        ]
        for date, row in zip(dates, values, strict=True)
    ]
    head = [[draw(st.sampled_from(["Date", "Fecha", "日期", "Data", "", "Zeitpunkt"])), *table]]
    head += draw(st.sampled_from([[], [["unit", "USD", "USD"]]]))
    rows = head + rows[:: draw(st.sampled_from([1, -1]))]
    rows += draw(st.sampled_from([[], [["Total", "12", "34"]]]))
    if draw(st.booleans()):
        rows = [[*row[1:], row[0]] for row in rows]
    margin = [""] * draw(st.integers(0, 1))
    rows = [margin + row for row in rows]
    rows = (
        draw(st.sampled_from([[], [["Prices, 1965 to 2020"], []], [["As of", "2024-01-31"]]]))
        + rows
    )
    rows += draw(st.sampled_from([[], [[], ["Source: a bank, 2024"]]]))
    if draw(st.integers(0, 9)) == 9:
        return workbook(data=rows), table
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=draw(st.sampled_from(separators)), quoting=quoting).writerows(rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))), table


def assert_equal(frame, table):
    assert list(frame.index) == list(table.index)
    assert list(frame) == list(table)
    np.testing.assert_allclose(frame, table, rtol=1e-15)


@settings(max_examples=120)
@given(files(least_rows=32, decimals=[2, 4]))
def test_an_ordinary_file_is_read_back(file):
    content, table = file
    assert_equal(read(content)[0], table)


@settings(max_examples=120)
@given(files(least_rows=2, decimals=[0, 1, 3]))
def test_a_short_or_ambiguous_file_is_read_back_or_refused(file):
    content, table = file
    try:
        frame, _ = read(content)
    except ValueError as error:
        assert any(remedy in str(error) for remedy in ("dayfirst=", "decimal=", "full years"))  # noqa: PT017
    else:
        assert_equal(frame, table)
