"""Forecast dates are the rows that the market went on to have."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statsmodels_volext.data.future import continued, future_index
from tests.calendars import WEEKS, bars, days

NEW_YORK = [("09:35", "16:00")]
SHANGHAI = [("09:35", "11:30"), ("13:05", "15:00")]


def assert_continues(whole, cut, steps):
    assert list(future_index(whole[:cut], steps)) == list(whole[cut : cut + steps])


@given(old=st.sampled_from(WEEKS), new=st.sampled_from(WEEKS), since=st.integers(35, 300))
def test_days_follow_the_current_week(old, new, since):
    whole = days("2016", "2017-12-31", old).append(days("2018", "2019", new))
    assert_continues(whole, whole.searchsorted(pd.Timestamp("2018") + pd.Timedelta(days=since)), 15)


@pytest.mark.parametrize(
    "closed",
    [
        ["2018-12-10", "2018-12-17", "2018-12-24"],
        pd.date_range("2018-12-05", "2018-12-25"),
    ],
)
def test_holidays_do_not_change_the_week(closed):
    whole = days("2018", "2019-02").difference(pd.DatetimeIndex(closed))
    assert_continues(whole, whole.get_loc("2018-12-28"), 10)


def test_one_session_on_a_saturday_does_not_change_the_week():
    whole = days("2018", "2019-02").union(pd.DatetimeIndex(["2018-12-22"]))
    assert_continues(whole, whole.get_loc("2018-12-24"), 10)


@pytest.mark.parametrize("name", ["shanghai.csv", "latin_america.csv"])
def test_real_holidays_never_change_the_week(shared, name):
    for _, prices in shared(name).iloc[:, -3:].items():
        dates = prices["1993":].dropna().index
        for cut in range(30, len(dates), 37):
            assert set(future_index(dates[:cut], 5).day_of_week) == set(range(5))


@given(
    sessions=st.sampled_from([NEW_YORK, SHANGHAI, [("00:00", "23:55")]]),
    week=st.sampled_from(WEEKS),
    zone=st.sampled_from([None, "Asia/Shanghai"]),
    share=st.floats(0.4, 0.7),
)
def test_bars_follow_the_trading_hours(sessions, week, zone, share):
    whole = bars(days("2018-10", "2018-11-30", week), sessions).tz_localize(zone)
    assert_continues(whole, int(share * len(whole)), 600)


def test_bars_may_be_periods():
    whole = bars(days("2018-10", "2018-11-30"), SHANGHAI).to_period("5min")
    assert_continues(whole, 1000, 300)


def test_a_half_day_and_lost_bars_do_not_change_the_hours():
    whole = bars(days("2018-10", "2018-12-10"), NEW_YORK)
    whole = whole[(whole < "2018-11-23 13:05") | (whole > "2018-11-24")]
    whole = whole.drop(whole[whole < "2018-11-27"][::101])
    assert_continues(whole, whole.get_loc("2018-11-27 09:35"), 500)


def test_bars_follow_hours_that_have_moved():
    local = bars(days("2018-10", "2018-11-30"), NEW_YORK).tz_localize("America/New_York")
    assert_continues(local, local.get_loc("2018-11-01 12:00"), 400)  # clocks change on the 4th
    utc = local.tz_convert("UTC")
    assert_continues(utc, local.get_loc("2018-11-09 09:35"), 400)
    assert future_index(utc[local < "2018-11-06"], 1)[0].day == 6


def test_a_currency_market_runs_from_sunday_evening_to_friday_evening():
    hours = pd.date_range("2018-05-01", "2018-08-31", freq="h")
    of_week = 24 * hours.day_of_week + hours.hour
    whole = hours[(of_week < 4 * 24 + 22) | (of_week >= 6 * 24 + 22)]
    assert_continues(whole, 1500, 400)


@pytest.mark.parametrize("has_freq", [True, False])
@pytest.mark.parametrize("start", ["2018-03-01", "2018-10-25"])
def test_a_market_that_never_closes_runs_through_a_change_of_clocks(start, has_freq):
    whole = pd.date_range(start, periods=400, freq="h", tz="America/New_York")
    assert_continues(whole if has_freq else pd.DatetimeIndex(list(whole)), 200, 200)


def test_rows_at_random_times_go_on_at_their_median_gap():
    gaps = np.random.default_rng(0).integers(1, 4000, 260)
    times = pd.Timestamp("2018") + pd.to_timedelta(gaps.cumsum(), "s")
    assert (future_index(times, 1)[0] - times[-1]).total_seconds() == np.median(gaps[1:])


def test_a_simulation_that_outlasts_the_dates_of_its_unit_is_numbered():
    dates = pd.bdate_range("2200-01-01", periods=300).as_unit("ns")  # these end in 2262
    assert continued(dates, 30_000).equals(pd.RangeIndex(30_000))
