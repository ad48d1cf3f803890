import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx

from .plain import lagged


def noise(index, name, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)), index, name=name)


def matrix(y, x, lags, missing="none", **options):
    return vx.MIDASRegression(y, vx.Midas(x, lags, "flat", **options), missing=missing).lag_matrix()


MONTHS = noise(pd.period_range("2003-01", "2008-12", freq="M", name="date"), "y", 1)


def test_quarters_take_their_own_months_first(gdp, credit):
    found = matrix(gdp, credit, [0, 1, 2, 5])
    assert found.loc["2008Q4"].tolist() == list(
        credit[["2008-12", "2008-11", "2008-10", "2008-07"]]
    )
    assert list(found) == ["credit.L0", "credit.L1", "credit.L2", "credit.L5"]
    assert found.index[0] == pd.Period("1960Q2")


def test_months_of_any_number_of_trading_days_count_back_from_their_last(sp500):
    assert set(sp500["2003":"2008"].resample("ME").size()) == {19, 20, 21, 22, 23}
    expected = lagged(sp500.ret, range(30), "M").loc[MONTHS.index]
    pd.testing.assert_frame_equal(matrix(MONTHS, sp500.ret, range(30)), expected)


def test_holidays_may_be_rows_of_nan(sp500):
    expected = matrix(MONTHS, sp500.ret, range(30))
    pd.testing.assert_frame_equal(matrix(MONTHS, sp500.ret.asfreq("B"), range(30)), expected)


def test_a_series_that_ends_before_a_closing_holiday_is_complete(sp500):
    y = noise(pd.period_range("2010-01", "2013-03", freq="M"), "y")  # Good Friday was the 29th
    assert matrix(y, sp500.ret[:"2013-03"], range(5)).iloc[-1, 0] == sp500.ret["2013-03-28"]
    with pytest.raises(ValueError, match=r"ret ends too early.*after 2013-03-15.*2013-03"):
        matrix(y, sp500.ret[:"2013-03-15"], range(5))


def test_months_of_four_and_five_weeks_take_the_weeks_that_end_in_them():
    x = noise(pd.date_range("2002-01-04", "2009-06-26", freq="W-FRI", name="date"), "x")
    assert set(x.resample("ME").size()) == {4, 5}
    expected = lagged(x, range(6), "M").loc[MONTHS.index]
    pd.testing.assert_frame_equal(matrix(MONTHS, x, range(6)), expected)
    mondays = x.shift(-4, freq="D")
    pd.testing.assert_frame_equal(matrix(MONTHS, mondays, range(6), freq="W-FRI"), expected)


def test_days_take_their_own_hours():
    hours = pd.date_range("2020-01-06", "2020-03-27 23:00", freq="h")
    x = noise(hours[(hours.day_of_week < 5) & (hours.hour > 9) & (hours.hour < 17)], "x")
    y = noise(pd.bdate_range("2020-01-08", "2020-03-27"), "y", 1)
    expected = lagged(x, range(9), "D").iloc[2:]
    assert_array_equal(matrix(y, x, range(9), freq="h"), expected)


def test_hours_may_close_early_but_not_stop_in_the_middle_of_a_month():
    hours = pd.date_range("2003-01-01", "2008-12-31 12:00", freq="h")
    x = noise(hours[(hours.day_of_week < 5) & (hours.hour > 9) & (hours.hour < 17)], "x")
    assert matrix(MONTHS, x, range(9), freq="h").iloc[-1, 0] == x.iloc[-1]
    assert matrix(x.resample("B").sum().rename("y"), x, [0], freq="h").iloc[-1, 0] == x.iloc[-1]
    with pytest.raises(ValueError, match="x ends too early"):
        matrix(MONTHS, x[:"2008-12-15"], range(9), freq="h")


def test_fiscal_years_end_when_freq_says(credit):
    y = noise(pd.date_range("1970-06-30", periods=30, freq="YE-JUN"), "y")
    model = vx.MIDASRegression(y, vx.Midas(credit, range(12), "flat"), freq="Y-JUN")
    assert_array_equal(model.lag_matrix().iloc[0], credit["1969-07":"1970-06"][::-1])


@given(
    pair=st.sampled_from([("Y", "Q"), ("Y", "M"), ("Q", "M"), ("M", "M"), ("Q", "D"), ("M", "D")]),
    lags=st.lists(st.integers(0, 14), min_size=1, max_size=4, unique=True).map(sorted),
    delay=st.integers(0, 4),
    start=st.integers(0, 400),
    stamps=st.tuples(*[st.sampled_from(["start", "end", None])] * 2),
)
def test_lags_follow_the_calendar_wherever_the_stamps_are(pair, lags, delay, start, stamps):
    first = pd.Timestamp("1990-01-01") + pd.Timedelta(days=start)
    slow = pd.period_range(first, periods=34, freq=pair[0])
    x = noise(pd.period_range(first, slow[-1].end_time, freq=pair[1]), "x")
    y = noise(slow, "y", 1)
    expected = lagged(x, np.add(lags, delay), pair[0]).dropna()
    y, x = (s.to_timestamp(how=how) if how else s for s, how in zip((y, x), stamps, strict=True))
    found = matrix(y, x, lags, delay=delay)
    assert_array_equal(found, expected)
    assert list(found) == list(expected)
    assert found.index.equals(y.index[-len(expected) :])


@given(
    ratio=st.integers(1, 12), first=st.integers(0, 5), count=st.integers(1, 9), told=st.booleans()
)
def test_undated_rows_go_by_their_ratio(ratio, first, count, told):
    y, x = np.random.default_rng(0).normal(size=30), np.arange(30.0 * ratio)
    lags = np.arange(first, first + count)
    expected = x[ratio - 1 :: ratio, None] - lags
    found = matrix(y, x, lags, freq=ratio if told else None)
    assert_array_equal(found, expected[expected.min(axis=1) >= 0])


@pytest.mark.parametrize("index", [MONTHS.index, pd.bdate_range("2020-01-06", periods=72)])
def test_a_dated_response_takes_an_undated_series_by_ratio(index):
    found = matrix(MONTHS.set_axis(index), np.arange(72.0 * 4), [0, 1])
    assert found.index.equals(index)
    assert_array_equal(found["x.L0"], np.arange(3, 288, 4))


def test_labels_stand_in_for_dates(sp500):
    x = sp500.ret["2003":"2008"]
    found = matrix(MONTHS.to_numpy(), x.to_numpy(), range(25), period=x.index.strftime("%Y %b"))
    assert_array_equal(found, lagged(x, range(25), "M").dropna())


def test_a_pause_in_daily_data_is_an_error_or_drops_the_rows_that_reach_it(sp500):
    x = sp500.ret.drop(sp500["2005-03-10":"2005-06-10"].index)
    with pytest.raises(ValueError, match=r"ret has no value for 2005-03-1\d.*missing='drop'"):
        matrix(MONTHS, x, range(20))
    expected = matrix(MONTHS, sp500.ret, range(20)).drop(MONTHS["2005-03":"2005-06"].index)
    pd.testing.assert_frame_equal(matrix(MONTHS, x, range(20), "drop"), expected)


def test_dropped_periods_do_not_shift_own_lags(gdp, credit):
    holed = gdp.drop(pd.Period("1980Q2"))
    model = vx.MIDASRegression(holed, vx.Midas(credit, [0]), ar=1, missing="drop")
    expected = gdp.shift().drop(pd.PeriodIndex(["1960Q1", "1980Q2", "1980Q3"], freq="Q"))
    assert_array_equal(model.exog[:, 1], expected)


def test_standardizing_uses_only_the_values_in_the_sample(gdp, credit):
    used = credit["1960-01":"2009-09"]
    expected = (matrix(gdp, credit, range(6)) - used.mean()) / used.std()
    assert_allclose(matrix(gdp, credit, range(6), standardize=True), expected)


def test_undated_history_is_pointed_out():
    with pytest.warns(ValueWarning, match="last 8 periods are unused"):
        matrix(MONTHS.to_numpy(), np.arange(240.0), [0], freq=3)
