"""A large text is read in blocks: to the truth, with a small file's warning, in little memory."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx
from statsmodels_volext.data.files import bulk, reader

from .reading import read

GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}


def prices(rows=900, columns=3, freq="B"):
    values = np.random.default_rng(0).normal(1000, 90, (rows, columns)).round(2)
    values[5::97, 0] = np.nan
    dates = pd.date_range("1995-01-02", periods=rows, freq=freq, name="Date", unit="us")
    return pd.DataFrame(values, dates).add_prefix("s")


def with_row(text, number, change):
    lines = text.splitlines()
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


@pytest.fixture(autouse=True)
def _every_text_is_large(monkeypatch):
    monkeypatch.setattr(bulk, "LEAST_CHARACTERS", 0)
    monkeypatch.setattr(bulk, "_BLOCK_ROWS", 400)


@pytest.fixture
def _only_in_bulk(monkeypatch):
    monkeypatch.setattr(reader, "text_grid", lambda *_: pytest.fail("read cell by cell"))


# How a table is written, and a part of the warning.
FORMS = {
    "titles": (lambda t: f"Kurse\n\n{t[::-1].to_csv(**GERMAN)}Quelle: X\n", "904 ('Quelle"),
    "marks": (lambda t: t.to_csv(na_rep="-", **GERMAN), "Took '-' as missing"),
    "dollars": (lambda t: t.to_csv(float_format="${:,.2f}".format), ""),
    "month names": (lambda t: t.to_csv(date_format="%B %d, %Y"), ""),
    "aligned": (lambda t: t.reset_index().to_string(index=False, na_rep=""), ""),
    "row numbers": (lambda t: t.reset_index().to_csv(), ""),
    "R": (lambda t: t.reset_index().set_axis(range(1, 901)).to_csv(index_label=False), ""),
    "second table": (lambda t: f"{t.to_csv()}\nAgain\n{(t + 1).to_csv()}", "second table"),
    "paragraphs": (lambda t: t.assign(note="One,\n2 more").to_csv(), "text in note"),
    "a lone mark": (
        lambda t: with_row(t.to_csv(**GERMAN), 492, lambda row: row.replace(";;", ";n/a;")),
        "Took 'n/a' as missing",
    ),
}


@pytest.mark.usefixtures("_only_in_bulk")
@pytest.mark.parametrize("form", FORMS)
def test_a_regular_file_is_read_in_blocks(form):
    write, note = FORMS[form]
    frame, said = read(write(prices()))
    frame.index = frame.index.as_unit("us")  # pandas 2 reads some spellings in nanoseconds
    pd.testing.assert_frame_equal(frame, prices(), check_exact=True, check_freq=False)
    assert note in said if note else not said


@pytest.mark.usefixtures("_only_in_bulk")
def test_dates_and_times_in_two_columns_and_all_digits_are_kept():
    table = prices(freq="h") / 7e5
    text = table.assign(Time=table.index.strftime("%H:%M")).to_csv(**GERMAN)
    frame, _ = read(text)
    assert list(frame.index) == list(table.index)
    np.testing.assert_array_equal(frame, table)


@pytest.mark.usefixtures("_only_in_bulk")
def test_stacked_assets_are_all_counted():
    table = prices(columns=4)
    table.columns = ["007", "08", "NA", "X"]
    table.iloc[np.arange(900) != 401, 2] = np.nan
    stacked = table.melt(var_name="code", value_name="close", ignore_index=False).dropna()
    frame, said = read(stacked.to_csv(**GERMAN))
    assert "stacks 4 assets" in said
    np.testing.assert_array_equal(frame.pivot(columns="code", values="close"), table)


def stacked_prices(rows, assets):
    table = prices(rows, assets).fillna(1000)
    return table.melt(var_name="ticker", value_name="close", ignore_index=False)


@pytest.mark.parametrize("table", [prices(), stacked_prices(300, 3)], ids=["wide", "stacked"])
def test_rows_in_no_order_are_read_in_blocks_with_a_small_file_s_warning(table, monkeypatch):
    shuffled = table.sample(frac=1, random_state=0)
    text = shuffled.to_csv(**GERMAN)
    with monkeypatch.context() as patch:
        patch.setattr(bulk, "LEAST_CHARACTERS", np.inf)
        _, expected = read(text)
    monkeypatch.setattr(reader, "text_grid", lambda *_: pytest.fail("read cell by cell"))
    frame, said = read(text)
    truth = shuffled.sort_index(kind="stable")
    pd.testing.assert_frame_equal(frame, truth, check_exact=True, check_index_type=False)
    assert said == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda row: row + "x", "in row 402, which is not a number"),
        (lambda row: row + "%", "in row 402, and other units"),
        (lambda row: row + ";5", "Row 402 .* 5 cells under 4 names"),
        (lambda row: row[:11] + "1.5;2;3", "'1.5' in row 402"),
        (lambda row: "31.02" + row[5:], "'31.02.1996' among its dates"),
        (lambda row: "02.01.1995" + row[10:], "Row 402 .* repeats the date"),
    ],
)
def test_one_bad_row_among_many_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        read(with_row(prices().to_csv(**GERMAN), 402, change))


def test_a_mark_that_the_sample_leaves_open_is_not_guessed():
    text = prices().fillna(0).astype(int).to_csv(**GERMAN)
    with pytest.raises(ValueError, match="decimal="):
        read(with_row(text, 402, lambda row: row[:11] + "1.234;2;3"))


@pytest.mark.slow
def test_quarters_are_not_taken_for_months_from_a_sample():
    table = prices(60, 100, "QS")
    labels = pd.Index([f"{date.year}:{date.quarter}" for date in table.index], name="Date")
    assert list(read(table.set_axis(labels).to_csv())[0].index) == list(table.index)


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "columns"), [(200_000, 1), (4000, 500)])
def test_memory_stays_within_ten_times_the_size(rows, columns, monkeypatch):
    monkeypatch.undo()
    options = GERMAN | {"date_format": "%d.%m.%Y %H:%M"}
    content = prices(rows, columns, "h").to_csv(**options).encode()
    tracemalloc.start()
    try:
        frame = vx.read_data(io.BytesIO(content))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert frame.shape == (rows, columns)
    assert peak < 10 * len(content)
