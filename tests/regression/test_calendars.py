"""Closed markets, and series with other holidays than the response."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_volext as vx

from ..calendars import WEEKS, days, market, noise
from .plain import lagged, ols

DAILY = noise(days("1996", "1999-12-31").difference(days("1999-02-06", "1999-02-28")), "x")
WEEKLY = vx.realized_variance(DAILY, "W-FRI").rename("x")
MONTHS = noise(pd.period_range("1996-06", "1999-11", freq="M"), "y", 1)


def free(y, x, lags, **options):
    return vx.MIDASRegression(y, vx.Midas(x, lags, "free"), **options)


@given(
    week=st.sampled_from(WEEKS),
    freq=st.sampled_from(["D", "W-SUN"]),
    lags=st.sets(st.integers(0, 12), min_size=1, max_size=4).map(sorted),
    seed=st.integers(0, 999),
)
def test_a_closure_of_up_to_three_weeks_is_skipped(week, freq, lags, seed):
    dates = market(np.random.default_rng(seed), "1996", "1999-12-31", week)
    x = noise(dates.to_period(freq).unique(), "x")
    assert_array_equal(free(MONTHS, x, lags).lag_matrix(), lagged(x, lags, "M").loc[MONTHS.index])


def test_a_longer_pause_is_missing_data():
    with pytest.raises(ValueError, match=r"no value for 1999-02-2\d.*over three weeks"):
        free(MONTHS, DAILY.drop("1999-03-01"), range(5))
    with pytest.raises(ValueError, match="no value for 1999-02"):
        free(MONTHS, WEEKLY.drop(pd.Period("1999-03-01", "W-FRI")), range(5))


def test_a_weekly_response_counts_its_open_weeks():
    y = WEEKLY.rename("y")
    results = free(y, DAILY, [5, 6], ar=1).fit()
    expected = ols(y, y.shift(), lagged(DAILY, [5, 6], "W-FRI")).fit()
    assert results.nobs == len(y) - 1
    assert_allclose(results.params, expected.params)
    before = free(y[:"1999-02-05"], DAILY, [5, 6], ar=1).fix(results.params)
    after = y["1999-03-01":]
    assert_allclose(before.forecast(index=after.index[:1]), results.fittedvalues[after.index[0]])
    assert_allclose(before.append(after).fittedvalues, results.fittedvalues)


def test_missing_drop_takes_absent_weeks_for_missing():
    assert free(WEEKLY.rename("y"), DAILY, [5], ar=1, missing="drop").nobs == len(WEEKLY) - 2


def test_a_forecast_from_inside_a_closure_is_one_step_ahead():
    y = noise(days("1998", "1999-02-17"), "y", 1)
    known = DAILY.reindex(y.index, method="ffill")
    fit = ols(y, DAILY.reindex(y.index.insert(0, "1997-12-31"), method="ffill").shift()).fit()
    forecast = free(y, DAILY, [0]).fit().forecast()
    assert_allclose(forecast, fit.params.to_numpy() @ [1, known.iloc[-1]])


@pytest.mark.parametrize("x", [DAILY, WEEKLY], ids=["days", "weeks"])
def test_a_backtest_can_stand_inside_a_closure(x):
    def forecasts(term):
        model = vx.MIDASRegression.from_formula(f"y ~ {term}", {"y": MONTHS, "x": x})
        return vx.backtest({"model": model}, start="1999-01", refit_every=1).variance()

    # With a constant, centring changes no forecast. It makes each window cut its data.
    cut, whole = (forecasts(f"midas({name}, range(3), 'flat')") for name in ("center(x)", "x"))
    assert cut.notna().all(axis=None)
    assert_allclose(cut, whole)


def test_shanghai_keeps_its_spring_festivals(shared):
    returns = vx.log_returns(shared("shanghai.csv").close)
    y, x = np.log(vx.realized_variance(returns, "M"))["1993":], returns.abs()
    found = vx.MIDASRegression(y, vx.Midas(x, range(66))).lag_matrix()
    assert_array_equal(found, lagged(x, range(66), "M").loc[y.index])
