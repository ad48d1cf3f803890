"""Intraday rows match by the instant, and daily rows by their local date."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_volext as vx
from statsmodels_volext.data.dates.index import extended, format_date
from statsmodels_volext.data.design import regressors_for
from statsmodels_volext.data.future import future_index

NEW_YORK = "America/New_York"
ZONES = st.sampled_from(
    ["UTC", NEW_YORK, "Europe/London", "Asia/Kolkata", "Australia/Lord_Howe", "America/Havana"]
)
# Shortly before the clocks change in some of those zones.
STARTS = st.sampled_from(["2023-03-12", "2023-04-01 10:00", "2023-10-28 20:00", "2023-11-05"])
HOURS = pd.date_range("2023-10-20", periods=500, freq="h", tz=NEW_YORK)
REPEAT = 386  # the second pass of 01:00 on 5 November
Y = pd.Series(vx.datasets.load_sp500().ret.to_numpy()[:500], HOURS, name="y")
X = pd.Series(np.random.default_rng(0).normal(size=500), HOURS, name="x")


@settings(max_examples=60, deadline=None)
@given(
    STARTS,
    st.sampled_from(["h", "30min", "7min"]),
    ZONES,
    ZONES,
    st.sampled_from(["s", "us", "ns"]),
    st.integers(1, 59),
)
def test_intraday_rows_match_by_the_instant(start, step, zone, other, unit, cut):
    times = pd.date_range(start, periods=60, freq=step, tz="UTC").tz_convert(zone)
    rows = pd.Series(np.arange(60.0), times, name="x")
    abroad = rows.set_axis(times.tz_convert(other).as_unit(unit))
    matched = regressors_for(abroad, times[cut:], times[cut:], "none")
    assert_array_equal(matched.x, np.arange(cut, 60))
    joined = extended(rows.iloc[:cut], abroad.iloc[cut:], "x", overlap=False)
    assert list(joined.index) == list(times)
    assert joined.index.tz == times.tz
    assert_array_equal(joined, rows)


@settings(max_examples=30, deadline=None)
@given(STARTS, ZONES, ZONES, st.sampled_from([9, 16, 23]), st.integers(3, 9))
def test_daily_rows_match_by_their_local_date(start, zone, other, hour, cut):
    days = pd.date_range(start, periods=10, normalize=True) - pd.Timedelta(days=5)
    times = (days + pd.Timedelta(hours=hour)).tz_localize(zone)
    abroad = pd.Series(np.arange(10.0), (days + pd.Timedelta(hours=4)).tz_localize(other), name="x")
    assert_array_equal(regressors_for(abroad, times, times, "none").x, np.arange(10))
    joined = extended(abroad.set_axis(times).iloc[:cut], abroad.iloc[cut:], "x", overlap=False)
    assert list(joined.index.date) == list(days.date)


@pytest.mark.parametrize("origin", [REPEAT - 3, REPEAT - 1, REPEAT, REPEAT + 21])
def test_future_hours_pass_twice_through_the_repeated_one(origin):
    with_gap = HOURS[: origin + 1].delete(30)
    assert list(future_index(with_gap, 30)) == list(HOURS[origin + 1 : origin + 31])


def test_a_model_appends_forecasts_and_saves_across_zones():
    whole = vx.GARCH(Y, X).fit()
    early = vx.GARCH(Y[:REPEAT], X.tz_convert("Asia/Tokyo")).fix(whole.params)
    mean = whole.params["const"] + whole.params["x"] * X
    assert_allclose(early.forecast(1, exog=X.tz_convert("UTC")), mean.iloc[[REPEAT]])
    later = early.append(Y[REPEAT:].tz_convert("UTC"), exog=X.tz_convert("Europe/London"))
    pd.testing.assert_series_equal(
        pickle.loads(pickle.dumps(later)).resid, Y - mean, check_names=False, check_freq=False
    )


def test_times_without_a_zone_match_by_the_clock_unless_it_is_ambiguous():
    clock = X.tz_localize(None)
    assert_array_equal(regressors_for(clock[:99], HOURS[:99], HOURS[:99], "none").x, X[:99])
    assert list(extended(X[:50], clock[50:99], "x", False).index) == list(HOURS[:99])
    with pytest.raises(ValueError, match=r"01:00:00 occurs twice in America/New_York.*tz_localize"):
        regressors_for(clock[~clock.index.duplicated()], HOURS, HOURS, "none")
    with pytest.raises(ValueError, match="skip or repeat that time"):
        extended(X[:REPEAT], clock[REPEAT:], "x", False)


def test_messages_tell_the_repeated_hours_apart():
    assert [format_date(time)[11:] for time in HOURS[REPEAT - 1 : REPEAT + 2]] == [
        "01:00:00-04:00",
        "01:00:00-05:00",
        "02:00:00",
    ]


HOURLY_MODELS = {
    "GARCH-MIDAS": lambda y, x: vx.GARCHMIDAS(y, vx.Midas(x, 3, "flat", freq="h")),
    "HAR": lambda y, x: vx.HAR(y**2, x, freq="h"),
    "regression": lambda y, x: vx.MIDASRegression(y, vx.Midas(x, 3, "flat", freq="h"), freq="h"),
}


@pytest.mark.parametrize("build", HOURLY_MODELS.values(), ids=HOURLY_MODELS)
@pytest.mark.parametrize("zone", [NEW_YORK, "Asia/Kolkata"])
def test_hourly_periods_follow_the_instant(build, zone):
    plain = build(Y.tz_convert(None), X.tz_convert(None))
    model = build(Y, X.tz_convert(zone))
    params = plain.start_params + 0.01
    assert_allclose(model.loglikeobs(params), plain.loglikeobs(params))


def test_the_hours_of_a_day_end_at_the_local_midnight():
    daily = X.groupby(HOURS.tz_localize(None).normalize())
    y = (2 * daily.last()).iloc[:-1] + 1e-6 * np.cos(np.arange(daily.ngroups - 1))
    results = vx.MIDASRegression(y.rename("y"), vx.Midas(X, [0], "flat", freq="h")).fit()
    assert results.params.iloc[-1] == pytest.approx(2, abs=1e-4)
