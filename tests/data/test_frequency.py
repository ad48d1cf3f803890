import pandas as pd
import pytest

from statsmodels_volext.data.frequency import ordinals


@pytest.mark.parametrize("day", ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"])
def test_weeks_have_the_numbers_that_pandas_gives_them(day):
    times = pd.date_range("1969-12-01", "1970-02-01", freq="7h")
    expected = times.to_period(f"W-{day}").asi8
    for index in (times, times.as_unit("s"), times.tz_localize("Asia/Tokyo")):
        assert (ordinals(index, f"W-{day}") == expected).all()
