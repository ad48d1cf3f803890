import numpy as np
import pandas as pd
import pytest

from statsmodels_volext.data.dates.trading_time import day_numbers, month_and_day, weekday
from statsmodels_volext.data.frequency import ordinals


@pytest.mark.parametrize("day", ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"])
def test_weeks_have_the_numbers_that_pandas_gives_them(day):
    times = pd.date_range("1969-12-01", "1970-02-01", freq="7h")
    expected = times.to_period(f"W-{day}").asi8
    for index in (times, times.as_unit("s"), times.tz_localize("Asia/Tokyo")):
        assert (ordinals(index, f"W-{day}") == expected).all()


_PERIODS = ["D", "W-FRI", "M", "Q-OCT", "Q-NOV", "Q-DEC", "Y-JAN", "Y-JUN", "Y-DEC"]
_TIMES = pd.date_range("1899-12-30 23:00", "2101-03-02", freq="317h")


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_periods_have_the_numbers_that_pandas_gives_them(unit):
    times = _TIMES.as_unit(unit)
    for freq in _PERIODS:
        expected = times.to_period(freq).asi8
        np.testing.assert_array_equal(ordinals(times, freq), expected)
        np.testing.assert_array_equal(ordinals(times[::-1], freq), expected[::-1])
        np.testing.assert_array_equal(ordinals(times.to_period("D"), freq), expected)
        in_tokyo = times[times.year > 1952].tz_localize("Asia/Tokyo")
        np.testing.assert_array_equal(ordinals(in_tokyo, freq), expected[times.year > 1952])
        assert not ordinals(times[:0], freq).size


def test_day_numbers_give_the_weekday_and_the_date_that_pandas_does():
    days = day_numbers(_TIMES)
    np.testing.assert_array_equal(weekday(days), _TIMES.day_of_week)
    np.testing.assert_array_equal(month_and_day(days), 100 * _TIMES.month + _TIMES.day)
