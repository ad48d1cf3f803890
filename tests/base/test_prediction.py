import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import statsmodels_volext as vx

from .conftest import DAYS, OUR_CASES

PARAMS = [0.1, 0.01, 0.2, 0.05, 0.9]


@pytest.mark.parametrize("case", OUR_CASES)
def test_a_range_joins_the_fit_and_the_forecast(fitted, case):
    fit, count = fitted(case), len(fitted(case).fittedvalues)
    inside = fit.conditional_covariance if case.startswith("RealizedV") else fit.fittedvalues
    height, forecast = len(inside) // count, fit.get_forecast(3)
    expected = pd.concat([inside.iloc[-2 * height :], forecast.predicted_mean])
    found = fit.predict(count - 2, count + 2)
    assert found.index.equals(expected.index)
    assert_array_equal(found, expected)
    assert_array_equal(fit.predict(), inside)
    labels = expected.index.get_level_values(0)
    assert_array_equal(fit.predict(labels[0], labels[-1]), expected)
    later = fit.get_prediction(count + 1, count + 2)
    assert_array_equal(later.conf_int(0.1), forecast.conf_int(0.1)[1:])
    frame = later.summary_frame()
    assert_array_equal(frame.iloc[:, 1::4], pd.DataFrame(forecast.se_mean)[1:])
    assert (frame.iloc[:, 2::4].to_numpy() < frame.iloc[:, ::4].to_numpy()).all()


@pytest.mark.parametrize("style", ["dates", "zoned", "periods"])
def test_a_date_stands_for_all_of_its_rows(style):
    oil = DAYS.oil
    oil = {"dates": oil, "zoned": oil.tz_localize("Asia/Tokyo"), "periods": oil.to_period("D")}[
        style
    ]
    fit = vx.GARCHInMean(oil, ar=0).fix(PARAMS)

    def days(*ends):
        return list(fit.predict(*ends).index.strftime("%Y-%m-%d"))

    assert days("2009-03", "2009-03") == list(DAYS.loc["2009-03"].index.strftime("%Y-%m-%d"))
    assert days("2009-12-31", "2010-01-04") == ["2009-12-31", "2010-01-01", "2010-01-04"]
    assert days("2010-01-02") == ["2010-01-04"]
    assert days(datetime.date(2009, 12, 30)) == days(-2) == ["2009-12-30", "2009-12-31"]
    assert len(days("2010", "2010")) == 261
    assert days("2009-12", "2009")[-1] == "2009-12-31"


def test_rows_without_dates_go_by_position():
    fit = vx.GARCHInMean(DAYS.oil.to_numpy()[:200], ar=0).fix(PARAMS)
    assert list(fit.predict(198, 201).index) == [198, 199, 200, 201]
    with pytest.raises(ValueError, match="no dates"):
        fit.predict("2009")


def test_future_regressors_and_dates_reach_the_forecast():
    model = vx.GARCHInMean(DAYS.oil, DAYS[["sp500"]], ar=0)
    params, dates = [0.1, 2.0, 0.0, *PARAMS[2:]], pd.to_datetime(["2010-01-04", "2010-01-05"])
    found = model.predict(params, "2010-01-05", exog=[1.0, 3.0], index=dates)
    assert found.to_dict() == {dates[1]: pytest.approx(6.1)}


def test_intervals_in_the_sample_use_the_model_s_errors(fitted):
    fit = fitted("GARCHMIDAS")
    nu = fit.params["nu"]
    margin = stats.t.ppf(0.95, nu) * np.sqrt((nu - 2) / nu) * fit.conditional_volatility
    assert_allclose(fit.get_prediction().conf_int(0.1).upper, fit.fittedvalues + margin)
    fit = fitted("VLSTAR")
    margin = stats.norm.ppf(0.975) * np.sqrt(fit.sigma_u.loc["oil", "oil"])
    assert_allclose(fit.get_prediction().conf_int()["oil", "lower"], fit.fittedvalues.oil - margin)
    fit = fitted("MIDASRegression")
    assert_allclose(fit.get_prediction(-1).var_pred_mean, (fit.resid**2).sum() / fit.df_resid)


def test_se_mean_carries_earlier_shocks_through_own_lags(fitted):
    fit = vx.GARCHInMean(DAYS.oil, ar=1).fix([0.1, 0.8, 0.0, *PARAMS[2:]])
    forecast = fit.get_forecast(2, simulations=200_000)
    first, second = forecast.variance
    assert_allclose(forecast.se_mean**2, [first, second + 0.64 * first], rtol=5e-3)
    system = fitted("VLSTAR").get_forecast(3)  # its variance is already that of the error
    assert_allclose(system.se_mean**2, system.variance)


@pytest.mark.parametrize("case", ["SVLevelShift, fixed", "RealizedVAR"])
def test_se_mean_is_on_the_scale_of_the_interval(fitted, case):
    forecast = fitted(case).get_forecast(1)
    lower, upper = forecast.conf_int(0.32).iloc[0, :2]  # a standard deviation on either side
    assert np.ravel(forecast.se_mean)[0] == pytest.approx((upper - lower) / 2, rel=0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": 5, "end": 4}, "No row lies"),
        ({"end": "1990"}, "No row lies"),
        ({"start": -1000}, "before the first"),
        ({"start": DAYS}, "position or a date"),
        ({"start": "03/04/2009"}, "position or a date"),
        ({"end": "2200"}, "rows after the sample"),
        ({"exog": [1.0]}, "only serves rows after"),
        ({"dynamic": True}, "one row ahead"),
    ],
)
def test_unclear_ranges_are_refused(fitted, arguments, message):
    with pytest.raises((ValueError, NotImplementedError), match=message):
        fitted("GARCHInMean").predict(**arguments)


def test_matrices_have_no_intervals_in_the_sample(fitted):
    with pytest.raises(ValueError, match="start after the sample"):
        fitted("RealizedVAR").get_prediction().conf_int()
