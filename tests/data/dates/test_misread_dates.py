"""Dates that are easily misread come out right or with a warning, from a file and from pandas."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from statsmodels_volext.data.checks import as_frame
from statsmodels_volext.data.dates.spellings import fields

from ..files.reading import read

DAYS = pd.bdate_range("2017-11-01", "2018-03-30")
YEARS_OF_DAYS = pd.bdate_range("2000-01-03", "2020-12-31")[::9]
QUARTERS = pd.date_range("1990-01", periods=12, freq="QS").delete(4)
CENTURY = pd.date_range("1871-01", "2020-12", freq="6MS")
BARS = pd.DatetimeIndex(
    [f"2021-03-0{day} {time}" for day in (1, 2) for time in ("00:00", "00:05", "09:30", "19:01")]
)


def from_pandas(table):
    """The frame that a model makes of a table, and what its warnings said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValueWarning)
        frame = as_frame(table, "data")
    return frame, " ".join(str(warning.message) for warning in caught)


def from_file(table):
    return read(table.to_csv(index=False, sep=";"))


def from_index(table):
    return from_pandas(table.set_index(table.columns[0]))


def numbered(labels, title="date"):
    return pd.DataFrame({title: labels, "x": np.arange(len(labels)) + 0.5})


def assert_dated(frame, dates):
    """The rows of ``numbered`` have these dates, in order."""
    assert list(frame.index) == list(dates)
    assert list(frame.x) == list(np.arange(len(dates)) + 0.5)


def swapped(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


def era(day):
    letter, start = ("R", 2018) if day.year > 2018 else ("H", 1988)
    return f"{letter}{day.year - start}.{day.month}.{day.day}"


# The dates, their column's title, their spelling and a part of the warning, or none.
SPELLINGS = {
    "year first": (DAYS, "date", lambda d: f"{d:%y-%b-%d}", ""),
    "year first, for decades": (YEARS_OF_DAYS, "date", lambda d: f"{d:%y %b %d}", ""),
    "year last": (YEARS_OF_DAYS, "date", lambda d: f"{d:%d-%b-%y}", ""),
    "year last, in one month": (DAYS[:9], "date", lambda d: f"{d:%d-%b-%y}", ""),
    "short and full years": (DAYS, "date", lambda d: f"{d:%d-%b-%{'Yy'[d.day > 9]}}", ""),
    "swapped": (DAYS, "date", lambda d: f"{swapped(d):%d/%m/%Y}", "swapped back"),
    "150 short years": (CENTURY, "date", lambda d: f"{d:%b-%y}", "from 1871 to 2020"),
    "early short years": (CENTURY[60:240], "date", lambda d: f"{d:%m/%d/%y}", "1901 to 1990"),
    "quarters": (QUARTERS, "date", lambda d: f"{d.year}-{d.quarter}", ""),
    "padded quarters": (QUARTERS, "date", lambda d: f"{d.year}:0{d.quarter}", "as quarters"),
    "quarters in digits": (QUARTERS, "date", lambda d: 100 * d.year + d.quarter, "as quarters"),
    "three quarters": (QUARTERS[5:8], "date", lambda d: f"{d.year}:{d.quarter}", "as quarters"),
    "named quarters": (QUARTERS[:3], "Quarter", lambda d: f"{d.year}-0{d.quarter}", ""),
    "a few months": (pd.date_range("2024", periods=4, freq="MS"), "date", "{:%Y-%m}".format, ""),
    "short eras": (YEARS_OF_DAYS[-80:], "基準日", era, ""),
    "day numbers": (DAYS, "date", lambda d: f"{d:%Y-%j}", ""),
    "unpadded day numbers": (YEARS_OF_DAYS, "date", lambda d: f"{d.year}/{d.day_of_year}", ""),
    "day numbers in digits": (DAYS[50:], "date", lambda d: int(f"{d:%Y%j}"), ""),
    "a time without colons": (BARS, "date", lambda d: f"{d:%Y%m%d %H%M%S}", ""),
    "ISO's basic form": (BARS, "date", lambda d: f"{d:%Y%m%dT%H%MZ}", ""),
}
ROUTES = pytest.mark.parametrize("route", [from_file, from_pandas, from_index])
TABLES = pytest.mark.parametrize("route", [from_file, from_pandas])


@ROUTES
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_labels_decide_their_reading(spelling, route):
    dates, title, spell, warning = SPELLINGS[spelling]
    table = numbered(list(map(spell, dates)), title)
    frame, said = route(table[::-1] if route is from_index else table)
    assert_dated(frame, dates)
    assert warning in said if warning else not said


@pytest.mark.parametrize("form", ["%m/%d/%y", "%d/%m/%y"])
@pytest.mark.parametrize("freq", ["MS", "QS", "6MS"])
@pytest.mark.parametrize("latest", ["2028-01-02", "2028-01-08", "2028-07-01", "2028-12-31"])
def test_the_turn_of_the_century_does_not_decide_the_order_of_fields(
    monkeypatch, latest, freq, form
):
    # Two-digit years change century on a day that moves with the clock, here within the sample.
    monkeypatch.setattr(fields, "latest_plausible_date", lambda: pd.Timestamp(latest))
    dates = pd.date_range("1927-01", "1930-12", freq=freq)
    assert_dated(from_file(numbered(dates.strftime(form)))[0], dates)


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y"])
@pytest.mark.parametrize("start", ["1990-01", "1990-07"])
@pytest.mark.parametrize("rows", [4, 5, 20, 21])
def test_half_years_are_not_taken_for_two_days_of_each_january(rows, start, form):
    dates = pd.date_range(start, periods=rows, freq="6MS")
    assert_dated(from_file(numbered(dates.strftime(form)))[0], dates)


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%y"])
@pytest.mark.parametrize("freq", ["MS", "QS", "6MS"])
def test_periods_with_gaps_are_not_taken_for_days_of_each_january(freq, form):
    dates = pd.date_range("1990-01", periods=30, freq=freq).delete([3, 8, 9, 20])
    assert_dated(from_file(numbered(dates.strftime(form)))[0], dates)


@pytest.mark.parametrize("freq", ["YS", "YE"])
def test_years_with_gaps_are_not_silently_taken_for_days_of_one_month(freq):
    dates = pd.date_range("2013", periods=10, freq=freq).delete([2, 5])
    for form in ("%y/%m/%d", "%d/%m/%y"):
        with pytest.raises(ValueError, match="could start or end with the year"):
            from_file(numbered(dates.strftime(form)))
    assert "If the year is first" in from_file(numbered(dates.strftime("%y-%b-%d")))[1]


@ROUTES
def test_a_date_out_of_place_is_named(route):
    labels = list(DAYS.strftime("%d %b %Y"))
    labels[5] = "08 Nov 2016"
    assert "2016-11-08 came after 2017-11-07" in route(numbered(labels))[1]


@ROUTES
@pytest.mark.parametrize("convert", [str, pd.Timestamp])
def test_the_advice_on_swapped_days_restores_them(route, convert):
    frame, said = route(numbered([convert(swapped(day)) for day in DAYS]))
    frame.index = eval(re.search(r"\[d\.replace.*?\]", said)[0], {"dates": frame.index})
    assert_dated(frame.sort_index(), DAYS)


@ROUTES
def test_the_century_that_pandas_gives_the_sixties_is_doubted(route):
    labels = pd.date_range("1965", "1975", freq="MS").strftime("%m/%d/%y")
    _, said = route(numbered(pd.to_datetime(labels, format="%m/%d/%y")))
    assert re.search("1969-01-01 came after 2068-12-01.*wrong century", said)


def test_stacked_assets_need_not_run_one_way():
    table = pd.concat([numbered(DAYS[40:]).assign(code="a"), numbered(DAYS).assign(code="b")])
    assert "neither" not in from_file(table)[1]


@pytest.mark.parametrize("dates", [DAYS[:9], pd.date_range("2003", "2020", freq="YS")])
def test_the_advice_on_a_year_at_either_end_gives_the_other_reading(dates):
    text = numbered(dates.strftime("%y-%b-%d")).to_csv(index=False)
    assert re.search("format='mixed', yearfirst=True.*dates=False", read(text)[1])
    frame, _ = read(text, dates=False)
    assert_dated(frame.set_axis(pd.to_datetime(frame.date, format="mixed", yearfirst=True)), dates)


@ROUTES
@pytest.mark.parametrize(
    ("labels", "months"),
    [
        (["1990:1", "1990:2", "1990:3"], ["1990-01", "1990-04", "1990-07"]),
        (["1990-03", "1990-04", "1991-01"], ["1990-07", "1990-10", "1991-01"]),
        (["1990-3", "1990-4", "1991-1"], ["1990-03", "1990-04", "1991-01"]),
        ([1990.1, 1990.2, 1990.3], ["1990-01", "1990-02", "1990-03"]),
    ],
)
def test_the_advice_on_quarters_or_months_gives_the_other_reading(route, labels, months):
    _, said = route(numbered(labels))
    frame, said = route(numbered(labels, re.search(r"column or index '(\w+)'", said)[1]))
    assert_dated(frame, pd.DatetimeIndex(months))
    assert not said


@pytest.mark.parametrize(
    ("dates", "period"),
    [
        (QUARTERS, QUARTERS.quarter),
        (QUARTERS, "Q" + QUARTERS.quarter.astype(str)),
        (YEARS_OF_DAYS, YEARS_OF_DAYS.day_of_year),
    ],
)
def test_a_column_named_beside_the_year_need_not_hold_months(dates, period):
    table = numbered(dates.year, "y").assign(p=period)
    assert_dated(read(table.to_csv(index=False), dates=["y", "p"])[0], dates)


@TABLES
@pytest.mark.parametrize("title", ["DOY", "Day"])
def test_a_year_and_a_day_number_date_the_rows(route, title):
    assert_dated(route(numbered(DAYS.year, "Year").assign(**{title: DAYS.day_of_year}))[0], DAYS)


@pytest.mark.parametrize("label", ["2017-366", "2017-000", "2017-30\N{SUPERSCRIPT TWO}"])
def test_a_day_that_the_year_lacks_is_refused(label):
    with pytest.raises(ValueError, match=f"{label}' among its dates"):
        from_file(numbered(["2017-299", "2017-300", label]))


@TABLES
@pytest.mark.parametrize("form", ["%H%M", "%H%M%S", "%H%M%S000"])
@pytest.mark.parametrize("kind", [str, int])
def test_a_column_of_times_needs_no_colons(route, form, kind):
    table = numbered(BARS.strftime(form).astype(kind), "<TIME>")
    frame, said = route(table.assign(**{"<DATE>": BARS.strftime("%Y%m%d").astype(kind)}))
    assert_dated(frame, BARS)
    assert not said


def test_times_without_colons_may_be_named():
    table = numbered(BARS.strftime("%d.%m.%Y"), "a").assign(b=BARS.strftime("%H%M"), c="noon")
    text = table.to_csv(index=False)
    assert_dated(read(text.replace("01.03", "28.02"), dates=["a", "b"])[0][4:] - 4, BARS[4:])
    with pytest.raises(ValueError, match=r"'c' .* no times of day"):
        read(text, dates=["a", "c"])


def test_a_time_that_no_clock_shows_is_refused():
    text = numbered(BARS.strftime("%Y%m%d")).assign(time=BARS.strftime("%H%M")).to_csv(index=False)
    with pytest.raises(ValueError, match=r"09:70:00\.000' among its dates"):
        read(text.replace("0930", "0970"))


@ROUTES
def test_the_hour_that_autumn_repeats_is_told_apart_by_its_offset(route):
    times = pd.date_range("2020-11-01", periods=8, freq="30min", tz="America/New_York")
    frame, said = route(numbered(times.astype(str)))
    assert "UTC-05:00" in said
    assert_dated(frame, times)
    assert list(frame.tz_convert("America/New_York").index.hour) == [0, 0, 1, 1, 1, 1, 2, 2]


def test_markets_an_hour_apart_keep_their_local_dates():
    labels = [f"{day:%F} 00:00:00+0{hour}:00" for day in DAYS[:4] for hour in (1, 0)]
    frame, _ = from_file(numbered(labels).assign(market=["DAX", "FTSE"] * 4))
    assert list(frame.index) == list(DAYS[:4].repeat(2))


@pytest.mark.parametrize("labels", [[1e308, -1e308, 5.0], ["1" * 100_000 + "x"] * 2])
def test_huge_labels_are_no_dates(labels):
    frame, _ = from_index(numbered(labels))
    assert list(frame.index) == labels


def test_whole_prices_after_a_space_are_no_times():
    frame, _ = read("date x\n2024-01-30 1234\n2024-01-31 1235\n")
    assert frame.x.to_dict() == {pd.Timestamp("2024-01-30"): 1234, pd.Timestamp("2024-01-31"): 1235}


SECOND_DATES = {
    "text": lambda days: days.strftime("%d %b %Y"),
    "digits": lambda days: days.strftime("%Y%m%d").astype(int),
    "serial": lambda days: (days - pd.Timestamp("1899-12-30")).days,
    "Unix": lambda days: days.as_unit("s").asi8,
}


def side_by_side(spelling, title, second=DAYS[1:]):
    spell = SECOND_DATES[spelling]
    return numbered(spell(DAYS[:-1])).assign(**{title: spell(second), "y": 7.5})


@pytest.mark.parametrize("spelling", SECOND_DATES)
def test_series_side_by_side_are_refused_with_advice_that_parts_them(spelling):
    text = side_by_side(spelling, "other").to_csv(index=False).replace("other", "date")
    with pytest.raises(ValueError, match=r"different dates in 'date' and 'date\.1'.*dates=False"):
        read(text)
    frame, _ = read(text, dates=False)
    assert list(vx.log_returns(frame.set_index("date.1").y).index) == list(DAYS[2:])
    assert list(read(text, dates="date.1")[0].index) == list(DAYS[1:])


@TABLES
@pytest.mark.parametrize("spelling", ["digits", "serial", "Unix"])
def test_dates_of_its_own_under_any_title_are_warned_of(route, spelling):
    assert "different dates in 'date' and 'when'" in route(side_by_side(spelling, "when"))[1]
    assert "different" not in route(side_by_side(spelling, "when", DAYS[:-1]))[1]


def test_dates_after_their_values_are_warned_of():
    table = side_by_side("text", "when")[["x", "date", "y", "when"]]
    assert "different dates in 'date' and 'when'" in from_file(table)[1]


def test_a_second_year_and_month_are_refused():
    text = "Year,Month,x,Year,Month,y\n2020,1,1,2020,2,1\n2020,2,1,2020,3,1\n2020,3,1,2020,4,1"
    with pytest.raises(ValueError, match=r"different dates .* 'Month\.1'"):
        vx.read_data(io.StringIO(text))


def test_the_month_of_each_date_is_no_second_calendar():
    ends = pd.date_range("2020-01", periods=14, freq="ME")
    assert not from_file(numbered(ends).assign(month=ends.strftime("%Y%m"), y=1))[1]


@pytest.mark.parametrize("freq", ["B", "D"])
def test_the_turn_of_a_month_is_no_change_of_century(freq):
    dates = pd.date_range("2007-11-09", periods=45, freq=freq)
    labelled = pd.Series(100.0 + np.arange(45), dates.strftime("%y-%b-%d"))
    assert list(vx.log_returns(labelled).index) == list(dates[1:])


def test_a_second_column_of_dates_is_noted_beside_a_dated_index():
    days = pd.bdate_range("2020", periods=30)
    later = (days + pd.Timedelta(days=7)).strftime("%Y%m%d").astype(int)
    frame = pd.DataFrame({"gold": 100.0 + np.arange(30), "date2": later}, days)
    with pytest.warns(UserWarning, match="different dates in 'index' and 'date2'"):
        vx.log_returns(frame)
