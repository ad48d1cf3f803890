import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

from .plain import lagged, ols, regressors


def free(y, x, lags, exog=None, delay=0, **options):
    return vx.MIDASRegression(y, vx.Midas(x, lags, "free", delay=delay), exog, **options).fit()


def by_ols(results, y, target, *columns):
    """Mean and 95% interval from a regression on the sample of ``results``."""
    fit = ols(y[results.resid.notna()], *columns).fit()
    frame = fit.get_prediction(regressors(*columns).loc[[target]]).summary_frame()
    return frame[["mean", "obs_ci_lower", "obs_ci_upper"]].iloc[0]


def row(forecast, step):
    return [forecast.predicted_mean.iloc[step], *forecast.conf_int().iloc[step]]


@pytest.mark.parametrize(("first", "delay"), [(0, 0), (3, 0), (4, 0), (0, 1), (2, 4)])
def test_each_horizon_regresses_on_what_is_known_that_far_ahead(gdp, credit, first, delay):
    results = free(gdp, credit, range(first, first + 4), delay=delay, ar=1)
    forecast = results.get_forecast(3)
    assert list(forecast.predicted_mean.index.astype(str)) == ["2009Q4", "2010Q1", "2010Q2"]
    for h, target in enumerate(forecast.predicted_mean.index, 1):
        x = lagged(credit, max(first, 3 * h) + delay + np.arange(4))
        assert_allclose(row(forecast, h - 1), by_ols(results, gdp, target, gdp.shift(h, "Q"), x))


def test_weighted_horizons_are_models_with_later_lags(gdp, credit):
    def fit(own, lags):
        terms = [vx.Midas(gdp, own, "flat"), vx.Midas(credit, lags, "exp")]
        return vx.MIDASRegression(gdp["1965":], terms).fit()

    later = fit([2, 3], range(6, 12))
    expected = later.params.iloc[:2] @ [1, gdp.iloc[-2:].mean()]
    expected += later.lag_coefficients["credit"].to_numpy() @ credit["2009-04":"2009-09"][::-1]
    assert_allclose(fit([1, 2], range(6)).forecast(2)["2010Q1"], expected, rtol=1e-6)


@pytest.mark.parametrize(("last", "unknown"), [("06", 3), ("07", 2), ("08", 1), ("09", 0)])
def test_a_nowcast_uses_the_months_that_are_out(gdp, credit, last, unknown):
    y = gdp[:"2009Q2"]
    results = free(y, credit[: f"2009-{last}"], range(5), ar=1)
    nowcast, target = results.get_nowcast(), pd.Period("2009Q3")
    assert list(nowcast.predicted_mean.index) == [target]
    x = lagged(credit, unknown + np.arange(5))
    assert_allclose(row(nowcast, 0), by_ols(results, y, target, y.shift(1, "Q"), x))


def test_a_nowcast_reads_each_series_to_its_own_end(gdp, credit):
    y, prices = gdp[:"2009Q1"], vx.datasets.load_macro().inflation
    terms = [vx.Midas(x, range(2), "free") for x in (credit[:"2009-08"], prices[:"2009-05"])]
    results = vx.MIDASRegression(y, terms).fit()
    nowcast = results.get_nowcast()
    assert list(nowcast.predicted_mean.index.astype(str)) == ["2009Q2", "2009Q3"]
    for step, (a, b) in enumerate([([0, 1], [1, 2]), ([1, 2], [4, 5])]):
        expected = by_ols(results, y, y.index[-1] + 1 + step, lagged(credit, a), lagged(prices, b))
        assert_allclose(row(nowcast, step), expected)


@pytest.mark.parametrize("form", ["dates", "formula", "arrays"])
def test_later_releases_can_be_passed_to_the_nowcast(gdp, credit, form):
    y, old, new = gdp[:"2009Q2"], credit[:"2009-06"], credit["2009-07":"2009-08"]
    results = free(y, old, range(5), ar=1)
    if form == "formula":
        formula = "gdp ~ midas(credit, range(5), 'free')"
        results = vx.MIDASRegression.from_formula(formula, {"gdp": y, "credit": old}, ar=1).fit()
    elif form == "arrays":
        results, new = free(y.to_numpy(), old.to_numpy(), range(5), ar=1), new.to_numpy()
    expected = free(y, credit[:"2009-08"], range(5), ar=1).nowcast()
    assert_allclose(results.nowcast(terms=new), expected)


def test_daily_data_are_read_as_far_from_the_end_of_earlier_months(sp500):
    y = vx.datasets.load_macro().default_spread.diff()["2000":"2015-08"]
    results = free(y, sp500.ret[:"2015-09-18"], range(3))  # 8 weekdays are left
    target = pd.Period("2015-09")
    expected = by_ols(results, y, target, lagged(sp500.ret, [8, 9, 10], "M"))
    assert_allclose(row(results.get_nowcast(), 0), expected)
    expected = by_ols(results, y, target, lagged(sp500.ret, range(3), "M").shift())
    assert_allclose(row(results.get_forecast(), 0), expected)


@pytest.mark.parametrize(
    ("slow", "fast", "lags"),
    [
        ("Q", "M", [0, 1]),
        ("Q", "M", [4, 5]),
        ("M", "W-FRI", [0, 1]),
        ("M", "B", [0, 1]),
        ("W-FRI", "B", [1, 2]),
        ("B", "B", [1, 2]),
        ("B", "h", [0, 1]),
    ],
)
def test_forecasts_ignore_values_after_their_origin(sp500, slow, fast, lags):
    def at(freq, x):
        offset = {"M": "ME", "Q": "QE"}.get(freq, freq)
        if freq == "h":
            return pd.concat([(x**k).shift(9 + k, freq="h") for k in (1, 2, 3)]).sort_index()
        return x if freq == "B" else x.resample(offset).sum()

    end = "2010-12-31" if slow == "Q" else "2012-08-31"  # the next weekday is a holiday
    y, x = at(slow, sp500.ret.abs()["2008":end]).rename("y"), at(fast, sp500.ret["2007":"2013"])
    cut, whole = (
        vx.MIDASRegression(y, vx.Midas(part, lags, "free", freq=fast), ar=1).fit().forecast(3)
        for part in (x[:end], x)
    )
    pd.testing.assert_series_equal(cut, whole)


@pytest.mark.parametrize(
    ("restamp", "expected"),
    [
        (lambda i: i.to_timestamp(), ["2009-10-01", "2010-01-01"]),
        (lambda i: i.to_timestamp(how="end").normalize(), ["2009-12-31", "2010-03-31"]),
        (
            lambda i: i.to_timestamp() + pd.DateOffset(months=1, days=14),
            ["2009-11-15", "2010-02-15"],
        ),
        (lambda i: i.asfreq("M"), ["2009Q4", "2010Q1"]),
        (lambda i: i.astype(str), ["2009-10-01", "2010-01-01"]),
    ],
)
def test_forecasts_are_labelled_with_their_periods(gdp, credit, restamp, expected):
    found = free(gdp.set_axis(restamp(gdp.index)), credit, [0]).forecast(2)
    assert list(found.index.astype(str)) == expected
    assert_allclose(found, free(gdp, credit, [0]).forecast(2))


def test_labels_that_skip_periods_are_refused(fitted):
    assert_allclose(fitted.forecast(index=["2009-12-15", "2010-03-15"]), fitted.forecast(2))
    with pytest.raises(ValueError, match="consecutive periods from 2009Q4"):
        fitted.forecast(index=["2010-12-31"])


def test_plain_regressors_are_given_or_run_past_the_response(gdp, credit, rate):
    y = gdp[:"2009Q1"]
    short, long = (free(y, credit, [6, 7], z) for z in (rate[:"2009Q1"], rate))
    expected = regressors(rate, lagged(credit, [6, 7]))["2009Q2":"2009Q3"] @ short.params.to_numpy()
    assert_allclose(long.forecast(2), expected)
    assert_allclose(short.forecast(2, exog=rate), expected)
    assert_allclose(short.forecast(2, exog=list(rate[-2:])), expected)
    with pytest.raises(ValueError, match="rate has no value for 2009Q2"):
        short.forecast()


def test_formulas_transform_future_regressors(gdp, credit, rate):
    y, formula = gdp[:"2009Q1"], "gdp ~ np.log(rate) + midas(credit, [6, 7], 'free')"
    expected = free(y, credit, [6, 7], np.log(rate)).forecast(2)
    data = {"gdp": y, "credit": credit, "rate": rate}
    assert_allclose(vx.MIDASRegression.from_formula(formula, data).fit().forecast(2), expected)
    short = vx.MIDASRegression.from_formula(formula, data | {"rate": rate[:"2009Q1"]}).fit()
    assert_allclose(short.forecast(2, exog=rate[-2:]), expected)
    assert_allclose(short.forecast(2, exog=rate[-2:].to_numpy()), expected)


def test_fixed_parameters_forecast_as_given(gdp, credit):
    results = vx.MIDASRegression(gdp, vx.Midas(credit, [3, 4], "flat"), ar=1).fix([1, 0.5, 2])
    expected = 1 + 0.5 * gdp.iloc[-1] + credit["2009-08":"2009-09"].sum()
    assert_allclose(results.forecast(), expected)


def test_a_horizon_beyond_the_sample_is_refused(gdp, credit):
    with pytest.raises(ValueError, match=r"Too few rows.*Ask for fewer steps"):
        free(gdp["2006":], credit, [0], ar=1).forecast(20)


def test_a_nowcast_does_not_read_the_response_past_its_sample(gdp, credit):
    def nowcast(own):
        terms = [vx.Midas(own, 2, "flat"), vx.Midas(credit[:"2006-05"], range(3), "flat")]
        return vx.MIDASRegression(gdp[:"2005"], terms).fit().nowcast()

    pd.testing.assert_series_equal(nowcast(gdp), nowcast(gdp[:"2005"]))


def test_a_labelled_period_that_is_still_running_has_the_usual_length(sp500):
    y = vx.datasets.load_macro().default_spread.diff()["2000":"2015-08"]
    x = sp500.ret["2000":"2015-09-18"]  # 13 of the usual 21 days
    term = vx.Midas(x.to_numpy(), range(3), "free", period=x.index.strftime("%Y%m"))
    results = vx.MIDASRegression(y.to_numpy(), term).fit()
    assert_allclose(results.nowcast(), free(y, x, range(3)).nowcast())


def test_a_day_is_nowcast_from_its_first_hours():
    hours = pd.date_range("2020-01-06", "2020-03-27 23:00", freq="h")
    hours = hours[(hours.day_of_week < 5) & (hours.hour > 9) & (hours.hour < 17)]
    x = pd.Series(np.random.default_rng(0).normal(size=len(hours)), hours, name="x")
    y = (x**2).resample("B").sum().to_period("D").rename("y")[:-1]
    results = vx.MIDASRegression(y, vx.Midas(x[:-3], range(2), "free", freq="h")).fit()
    expected = by_ols(results, y, pd.Period("2020-03-27"), lagged(x, [3, 4], "D"))
    assert_allclose(row(results.get_nowcast(), 0), expected)
