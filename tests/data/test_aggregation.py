"""Realized measures warn of short periods, and following their advice gives the right sums."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx

YEAR = vx.datasets.load_markets().loc["2008", ["sp500", "oil"]]
OCTOBER = (YEAR.index >= "2008-10-03") & (YEAR.index <= "2008-10-29")
MEASURES = {
    "variance": lambda y, freq: vx.realized_variance(y, freq),
    "range": lambda y, freq: vx.realized_range(np.exp(abs(y.iloc[:, 0])), y.iloc[:, 0] ** 0, freq),
    "covariance": lambda y, freq: vx.realized_covariance(y, freq, definite=False),
}
each_measure = pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)


def currency_bars(weeks):
    """Hourly returns from Sunday to Friday at 17:00 in New York, and the trading day of each."""
    days = pd.bdate_range("2023-01-02", periods=5 * weeks).repeat(24)
    hours = days + pd.to_timedelta(np.arange(days.size) % 24 - 7, "h")
    returns = np.random.default_rng(0).normal(size=(days.size, 2))
    return pd.DataFrame(returns, hours.tz_localize("America/New_York"), ["a", "b"]), days


@each_measure
@pytest.mark.parametrize("holed", [YEAR[~OCTOBER], YEAR[~OCTOBER].reindex(YEAR.index)])
def test_a_month_that_is_mostly_missing_is_named(measure, holed):
    with pytest.warns(ValueWarning, match=r"usual 21 values in 1 of 12 .* 2008-10 \(4\)") as caught:
        measure(holed, "M")
    assert len(caught) == 1
    blanked = holed.copy()
    blanked.loc["2008-10"] = np.nan
    result = measure(blanked, "M")
    assert np.isnan(result.loc["2008-10"]).all(axis=None)
    assert_allclose(result.dropna(), measure(YEAR, "M")[result.notna()].dropna())


def test_scattered_gaps_and_gaps_in_the_last_period_or_in_counted_rows_are_named():
    y = YEAR.oil
    with pytest.warns(ValueWarning, match=r"2008-10 \(6\)"):
        vx.realized_variance(y.drop(y["2008-10"].index.difference(y["2008-10"].index[::4])), "M")
    with pytest.warns(ValueWarning, match=r"2008-10 \(4\)"):
        vx.realized_variance(y.mask(OCTOBER)[:"2008-10"], "M")
    with pytest.warns(ValueWarning, match=r"usual 4 values in 1 of 3 .* period 1 \(1\)"):
        vx.realized_variance([1, 1, 1, 1, 1, None, None, None, 1, 1, 1, 1], 4)


@each_measure
@pytest.mark.parametrize("freq", ["W", "M", "Q"])
def test_holidays_and_the_ends_of_a_series_get_no_warning(measure, freq):
    new_year = YEAR["2008-02-06":"2008-02-26"].index
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        measure(YEAR["2008-01-29":"2008-12-02"].drop(new_year), freq)
    assert not caught


@each_measure
@pytest.mark.parametrize(
    ("zone", "stub"), [("America/New_York", "Sunday"), ("Asia/Tokyo", "Satur")]
)
def test_the_advised_shift_joins_a_stub_to_its_trading_day(measure, zone, stub):
    bars, days = currency_bars(8)
    local = bars.tz_convert(zone)
    with pytest.warns(ValueWarning, match=f"in 7 of 48 periods.* 2 more.*{stub}") as caught:
        measure(local, "D")
    hours = int(re.search(r"\.shift\((-?\d+), freq='h'\)", str(caught[0].message))[1])
    assert_allclose(measure(local.shift(hours, freq="h"), "D"), measure(bars, 24))
    assert vx.realized_variance(local.shift(hours, freq="h"), "D").index[0].day == days[0].day


@pytest.mark.parametrize("weeks", [14, 30])
def test_no_shift_is_advised_where_the_opening_moves_with_summer_time(weeks):
    bars, _ = currency_bars(weeks)
    with pytest.warns(ValueWarning, match="market's own zone with tz_convert"):
        vx.realized_variance(bars.tz_convert("UTC"), "D")


def test_the_repeated_hour_is_two_periods():
    times = pd.date_range("2023-11-05", periods=16, freq="15min", tz="America/New_York")
    returns = pd.Series(np.arange(16.0), times)
    hourly = vx.realized_variance(returns, "h")
    assert list(hourly.index) == list(times[::4])
    assert_allclose(hourly, (np.arange(16.0) ** 2).reshape(4, 4).sum(axis=1))


def test_the_error_for_an_unknown_period_advises_an_argument_that_exists():
    with pytest.raises(ValueError, match="pass the number of rows in one as freq"):
        vx.realized_variance(YEAR, "2W")


@pytest.mark.parametrize("log", [False, True])
def test_har_names_stub_days_before_it_fits(log):
    bars, days = currency_bars(30)
    times = bars.index.tz_localize(None) + pd.Timedelta(hours=6)  # one bar on Sunday
    rv = (bars.a**2).groupby(times.normalize()).sum()
    with pytest.warns(ValueWarning, match=r"30 Sundays, from 2023-01-01.*week != 6") as caught:
        model = vx.HAR(rv, log=log)
    assert len(caught) == 1
    assert "stubs" in str(model.fit().summary())
    assert vx.HAR(rv[rv.index.day_of_week != 6], log=log).nobs == days.nunique() - 22


def test_har_takes_quiet_weekends_for_days():
    days = pd.date_range("2023-01-01", periods=200)
    rv = np.random.default_rng(0).gamma(20, size=200) * np.where(days.day_of_week < 5, 1, 0.2)
    assert "stubs" not in str(vx.HAR(pd.Series(rv, days)).fit().summary())
